"""The station's settings, as the station file and the console spell them."""

from datetime import time
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from endec.station.console_settings import ConsoleSettings
from endec.station.fields import AnyCase, Code, Location, Section
from endec.station.ipaws_settings import IpawsSettings, SpeechSettings
from endec.station.plant_settings import Contact, Mqtt, Recipient, TextOutput

Weekday = Annotated[
    Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"], AnyCase
]
Action = Annotated[Literal["automatic", "timed-relay", "manual", "log"], AnyCase]
StationClass = Annotated[Literal["full", "lpfm", "class-d", "lptv"], AnyCase]


class Station(Section):
    call_sign: str
    timezone: str
    locations: tuple[Location, ...] = Field(min_length=1, max_length=31)
    mode: Annotated[Literal["automatic", "manual"], AnyCase] = "automatic"
    reset_seconds: int = Field(120, ge=120, le=1800)  # 11.33(a)(9)
    station_class: StationClass = "full"
    rmt_script_only: bool = False  # allowed where the station is decoder-only
    sign_on: time | None = None  # both set: a daytime-only station
    sign_off: time | None = None
    latitude: float | None = Field(None, ge=-90, le=90)  # for local sunset
    longitude: float | None = Field(None, ge=-180, le=180)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def decoder_only(self) -> bool:
        """11.61(a)(1)(i), (a)(2)(ii): owes no weekly test, and only the monthly test's script."""
        return self.station_class != "full"


class Port(Section):
    device: str
    channels: tuple[int, ...] = Field((1, 2), min_length=1, max_length=2)


class Audio(Section):
    program: Port | None = None
    air: Port | None = None
    level_dbfs: float = Field(-6.0, ge=-40, le=0)  # peak of our bursts and attention signal
    buffer_ms: int = Field(160, ge=20, le=1000)


class Monitor(Section):
    name: str
    device: str | None = None
    channel: int = Field(1, ge=1, le=128)
    url: str | None = None
    pipe: str | None = None  # a named pipe of raw signed 16-bit mono
    pipe_rate_hz: int = Field(22_050, ge=8000, le=96_000)
    description: str = ""  # such as "WQDR-FM 94.7"
    assigned: bool = True  # by the state plan, so a test is expected from it each week
    silence_seconds: int = Field(120, ge=0)  # 0: quiet by design, never an alarm


class Rule(Section):
    """An empty list matches everything; empty `locations` means the station's own."""

    events: tuple[Code, ...] = ()
    originators: tuple[Code, ...] = ()
    locations: tuple[Location, ...] = ()
    monitors: tuple[str, ...] = ()  # "IPAWS" names the feed
    action: Action
    delay_seconds: int = Field(300, ge=0, le=3600)  # timed-relay; over 900 only for an RMT


class WeeklyTest(Section):
    automatic: bool = False
    days: tuple[Weekday, ...] = ("monday", "tuesday", "wednesday", "thursday", "friday")
    earliest: time = time(8, 30)
    latest: time = time(17, 0)


class LogSettings(Section):
    week_starts: Weekday = "sunday"
    keep_recordings_days: int = Field(731, ge=1)
    etrs_form_two_hours: int = Field(24, ge=1)
    etrs_form_three_days: int = Field(45, ge=1)


class Settings(Section):
    station: Station
    audio: Audio = Audio()
    monitors: tuple[Monitor, ...] = Field((), max_length=8)
    rules: tuple[Rule, ...] = ()
    weekly_test: WeeklyTest = WeeklyTest()
    ipaws: IpawsSettings | None = None
    speech: SpeechSettings = SpeechSettings()
    log: LogSettings = LogSettings()
    console: ConsoleSettings = ConsoleSettings()
    contacts: tuple[Contact, ...] = ()
    text_outputs: tuple[TextOutput, ...] = ()
    recipients: tuple[Recipient, ...] = ()
    mqtt: Mqtt | None = None
