"""The building's settings, as the station file and the console spell them."""

from collections.abc import Iterator
from typing import Self

from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from endec.errors import EndecError
from endec.protocol.codes import EVENTS
from endec.station.audio_settings import Audio as Audio
from endec.station.audio_settings import Port as Port
from endec.station.console_settings import ConsoleSettings
from endec.station.contact_settings import Contact
from endec.station.fields import FieldError, Section, check_names_differ, did_you_mean
from endec.station.fields import Weekday as Weekday
from endec.station.ipaws_settings import IPAWS, IpawsSettings, SpeechSettings
from endec.station.monitor_settings import Monitor as Monitor
from endec.station.monitoring_settings import Mqtt, Snmp
from endec.station.notice_settings import Recipient
from endec.station.plant_settings import Command, TextOutput, check_plant
from endec.station.sister_settings import Sister
from endec.station.spelling import event_hint
from endec.station.station_settings import MAX_RULES, Acceptance, WiringFault
from endec.station.station_settings import LogSettings as LogSettings
from endec.station.station_settings import Rule as Rule
from endec.station.station_settings import Station as Station
from endec.station.station_settings import WeeklyTest as WeeklyTest

MAX_MONITORS = 16
MAX_STATIONS = 8


class Settings(Section):
    station: Station = Field(title="Station")
    audio: Audio = Field(Audio(), title="Audio")
    monitors: tuple[Monitor, ...] = Field((), max_length=MAX_MONITORS, title="Monitors")
    rules: tuple[Rule, ...] = Field((), max_length=MAX_RULES, title="Rules")
    weekly_test: WeeklyTest = Field(WeeklyTest(), title="Weekly test")
    ipaws: IpawsSettings | None = Field(None, title="IPAWS")
    speech: SpeechSettings = Field(SpeechSettings(), title="Speech")
    log: LogSettings = Field(LogSettings(), title="Log")
    console: ConsoleSettings = Field(ConsoleSettings(), title="Network")
    contacts: tuple[Contact, ...] = Field((), max_length=64, title="Contacts")
    text_outputs: tuple[TextOutput, ...] = Field((), max_length=32, title="Text outputs")
    commands: tuple[Command, ...] = Field((), max_length=48, title="Automation commands")
    recipients: tuple[Recipient, ...] = Field((), max_length=16, title="Notices")
    mqtt: Mqtt | None = Field(None, title="MQTT")
    snmp: Snmp | None = Field(None, title="SNMP")
    stations: tuple[Sister, ...] = Field((), max_length=MAX_STATIONS - 1, title="Other stations")
    accepted: tuple[Acceptance, ...] = Field((), max_length=400, title="Accepted cautions")
    wiring_faults: tuple[WiringFault, ...] = Field((), max_length=100, title="Wiring faults")

    @property
    def call_signs(self) -> tuple[str, ...]:
        return (self.station.call_sign, *(sister.call_sign for sister in self.stations))

    @property
    def sources(self) -> tuple[Monitor, ...]:
        """The monitors that alerts come from: all but those tuned to our own stations."""
        return tuple(monitor for monitor in self.monitors if monitor.hears is None)

    @property
    def languages(self) -> tuple[str, ...]:
        """The first station's own, and then any second one."""
        ipaws = self.ipaws or IpawsSettings()
        chosen = (self.station.language or ipaws.language, ipaws.second_language)
        return tuple(dict.fromkeys(filter(None, chosen)))

    def each_station(self) -> tuple["Settings", ...]:
        """Each station's settings as if it were alone in the building, the first one first."""
        return (self._alone(None), *map(self._alone, self.stations))

    def of_station(self, call_sign: str | None) -> "Settings":
        """With no call sign, the first station's."""
        return self.each_station()[self.station_number(call_sign)]

    def station_number(self, call_sign: str | None) -> int:
        """Counts from 0. Raises EndecError for a station that is not ours."""
        known = [spelled_alike(each) for each in self.call_signs]
        if call_sign and spelled_alike(call_sign) not in known:
            ours = ", ".join(self.call_signs)
            raise EndecError(f"There is no station {call_sign[:40]} here: choose from {ours}.")
        return known.index(spelled_alike(call_sign)) if call_sign else 0

    def _alone(self, sister: Sister | None) -> "Settings":
        station = sister.as_station(self.station) if sister else self.station
        number = self.station_number(station.call_sign)
        chosen = {name.lower() for name in sister.monitors} if sister else set()
        weekly_test = (sister and sister.weekly_test) or self.weekly_test

        def is_its(item: Contact | TextOutput | Command) -> bool:
            return self.station_number(item.station) == number

        def listens_to(monitor: Monitor) -> bool:
            if monitor.hears:
                return self.station_number(monitor.hears) == number
            return not chosen or monitor.name.lower() in chosen

        return self.model_copy(
            update={
                "station": station,
                "audio": Audio() if station.witness else (sister or self).audio,
                "monitors": tuple(filter(listens_to, self.monitors)),
                "rules": sister.rules if sister and sister.rules is not None else self.rules,
                "weekly_test": WeeklyTest() if station.witness else weekly_test,
                "contacts": tuple(filter(is_its, self.contacts)),
                "text_outputs": tuple(filter(is_its, self.text_outputs)),
                "commands": tuple(filter(is_its, self.commands)),
                "stations": (),
            }
        )

    @field_validator("monitors")
    @classmethod
    def _names_differ(cls, monitors: tuple[Monitor, ...]) -> tuple[Monitor, ...]:
        check_names_differ([monitor.name for monitor in monitors], "monitors")
        return monitors

    @field_validator("rules")
    @classmethod
    def _can_match(cls, rules: tuple[Rule, ...], info: ValidationInfo) -> tuple[Rule, ...]:
        """A slip here would otherwise show only on the day that a warning does not air."""
        if "station" not in info.data or "monitors" not in info.data:
            return rules  # their own faults come first
        return _checked_rules(rules, info.data["station"], info.data["monitors"])

    @field_validator("stations")
    @classmethod
    def _sisters_fit(cls, sisters: tuple[Sister, ...], info: ValidationInfo) -> tuple[Sister, ...]:
        if "station" not in info.data or "monitors" not in info.data:
            return sisters
        first, monitors = info.data["station"], info.data["monitors"]
        taken, checked = {spelled_alike(first.call_sign)}, []
        for index, sister in enumerate(sisters):
            if spelled_alike(sister.call_sign) in taken:
                complaint = f"the call sign {sister.call_sign} is used twice"
                raise FieldError(complaint, index, "call_sign")
            taken.add(spelled_alike(sister.call_sign))
            try:
                checked.append(_checked_sister(sister, first, monitors))
            except FieldError as fault:
                raise FieldError(str(fault), index, *fault.path) from None
        return tuple(checked)

    @model_validator(mode="after")
    def _plant_agrees(self) -> Self:
        check_plant(self.contacts, self.text_outputs, self.commands, self.recipients)
        return self

    @model_validator(mode="after")
    def _stations_agree(self) -> Self:
        for call_sign, path in self._stations_named():
            try:
                self.station_number(call_sign)
            except EndecError:
                ours = ", ".join(self.call_signs)
                raise FieldError(f"{call_sign} is not one of ours ({ours})", *path) from None
        _check_outputs_differ(self)
        return self

    def _stations_named(self) -> Iterator[tuple[str | None, tuple[str | int, ...]]]:
        for index, monitor in enumerate(self.monitors):
            yield monitor.hears, ("monitors", index, "hears")
        for section in ("contacts", "text_outputs", "commands"):
            for index, item in enumerate(getattr(self, section)):
                yield item.station, (section, index, "station")


def spelled_alike(call_sign: str) -> str:
    """WXYZ-FM, wxyz fm and a header's WXYZ/FM are one station."""
    return "".join(filter(str.isalnum, call_sign.upper()))


def _check_outputs_differ(settings: Settings) -> None:
    users: dict[tuple[str, int], str] = {}
    for number, alone in enumerate(settings.each_station()):
        where = ("stations", number - 1, "audio") if number else ("audio",)
        for path in alone.audio.paths:
            user = f"{alone.station.call_sign} {path.name}".strip()
            for channel in path.air.channels:
                other = users.setdefault((path.air.device.strip().lower(), channel), user)
                if other != user:
                    output = f"output {channel} of {path.air.device}"
                    raise FieldError(f"{other} and {user} both use {output}", *where)


def _checked_sister(sister: Sister, first: Station, monitors: tuple[Monitor, ...]) -> Sister:
    try:
        station = sister.as_station(first)
    except ValidationError as error:
        cause = error.errors()[0]
        raise cause.get("ctx", {}).get("error") or FieldError(cause["msg"]) from None
    names = [monitor.name for monitor in monitors]
    update: dict[str, object] = {"monitors": _as_named(sister.monitors, names, "monitors")}
    if sister.rules is not None:
        update["rules"] = _checked_rules(sister.rules, station, monitors, "rules")
    return sister.model_copy(update=update)


def _checked_rules(
    rules: tuple[Rule, ...], station: Station, monitors: tuple[Monitor, ...], *path: str
) -> tuple[Rule, ...]:
    """The rules, with their monitors spelled as they are named."""
    events = {*EVENTS, *station.extra_events}
    sources = [*(monitor.name for monitor in monitors if monitor.hears is None), IPAWS]
    checked = []
    for index, rule in enumerate(rules):
        for code in rule.events:
            if code not in events:
                hint = event_hint(code) or "."
                advice = "A new one goes in station.extra_events"
                complaint = f"{code} is not an event code{hint} {advice}"
                raise FieldError(complaint, *path, index, "events")
        named = _as_named(rule.monitors, sources, *path, index, "monitors")
        checked.append(rule.model_copy(update={"monitors": named}))
    return tuple(checked)


def _as_named(typed: tuple[str, ...], names: list[str], *path: str | int) -> tuple[str, ...]:
    spelling = {name.lower(): name for name in names}
    for name in typed:
        if name.lower() not in spelling:
            raise FieldError(f"there is no monitor named {name}{did_you_mean(name, names)}", *path)
    return tuple(spelling[name.lower()] for name in typed)
