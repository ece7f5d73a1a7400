"""One station's side of the engine: its relay machine, and carrying out what that commands."""

from collections.abc import Iterable
from typing import Any

from endec.audio.voice.voice import Voice
from endec.engine.airing.air_log import AirLog
from endec.engine.airing.schedule import Schedule
from endec.engine.airing.transmitter import Transmitter
from endec.engine.alarms import Alarms
from endec.engine.hearing.failover import Failover, resume_position
from endec.engine.hearing.hearing import Hearing
from endec.engine.log_keeper import LogKeeper
from endec.engine.ports import Ports
from endec.engine.recorder import new_copy_id
from endec.errors import EndecError
from endec.logbook.entries import Entry, Kind
from endec.protocol.header import Header
from endec.protocol.text import describe
from endec.relay import commands, events
from endec.relay.events import Copy, Event, Now
from endec.relay.machine import RelayMachine
from endec.relay.originate import originated_header
from endec.station.settings import Settings


class AiringStation:
    """`settings` are the station's own, from `Settings.each_station`."""

    def __init__(
        self,
        settings: Settings,
        ports: Ports,
        hearing: Hearing,
        log: LogKeeper,
        alarms: Alarms,
        now: Now,
    ) -> None:
        self.machine = RelayMachine(settings)
        self.playout = ports.new_playout(ports.air_rate_hz)
        self.transmitter = Transmitter(self.playout, hearing.recorder)
        self.schedule = Schedule(ports, now)
        self.air_available = False
        self._ports = ports
        self._hearing = hearing
        self._log_keeper = log
        self._alarms = alarms
        self._failover = Failover()
        self._source: Copy | None = None  # whose voice is on air
        self._adopt(settings)

    @property
    def call_sign(self) -> str:
        return self.settings.station.call_sign

    def resume(self, snapshot: dict[str, Any], now: Now) -> None:
        try:
            self.machine, owed = RelayMachine.restore(self.settings, snapshot, now)
        except EndecError as damage:  # new alerts must still air
            self.log.add(Entry(now.wall, Kind.FAULT, str(damage), details={"key": "memory"}))
        else:
            self.carry_out(owed, now)

    def tell(self, event: Event, now: Now) -> None:
        """Raises `Refused` for an operator's order that cannot be obeyed."""
        self.carry_out(self.machine.handle(event, now), now)

    def step(self, now: Now) -> None:
        for event in self.transmitter.step(now):
            self.tell(event, now)
        if self.transmitter.transmission is None:
            self._source = None

    def tick(self, now: Now) -> None:
        self.tell(events.Tick(), now)
        self._watch_national_source(now)
        if self.schedule.weekly_test_is_due(now) and self._is_idle(now):
            self.schedule.weekly_test_begun(now)
            self.originate(self._weekly_test_header(now), Voice.of(None), None, now)

    def set_air_available(self, available: bool, now: Now) -> None:
        if available != self.air_available:
            self.air_available = available
            self.tell(events.AirAvailable(available), now)
            for event in () if available else self.transmitter.abandon(now):
                self.tell(event, now)

    def apply(self, settings: Settings, now: Now) -> None:
        self._adopt(settings)
        self.schedule.reconsider()
        self.tell(events.SettingsChanged(settings), now)

    def originate(
        self, header: Header, voice: Voice, by: str | None, now: Now, words: str | None = None
    ) -> None:
        """`words` are what `voice` says, where an operator typed them."""
        meaning = describe(header, now.wall, self.settings.station.zone)
        text = f"{meaning} {words}" if words else None
        copy = Copy(new_copy_id(now.wall), header, self.call_sign, "local", now.wall, text=text)
        self._hearing.voices.refine(copy.id, header.event, voice)
        self.tell(events.Originate(copy, by), now)

    def problems(self) -> dict[str, str]:
        """What is wrong with what is on air now. The engine adds the call sign to each key."""
        return {}

    def wind_down(self, now: Now) -> None:
        """Close any message with an EOM and start no other. Keep stepping until the air is free."""
        self.tell(events.AirAvailable(False, stopping=True), now)
        self.transmitter.cut()

    def stop(self, now: Now) -> None:
        self.tell(events.AirAvailable(False, stopping=True), now)
        self.set_air_available(False, now)

    def carry_out(self, orders: Iterable[commands.Command], now: Now) -> None:
        for command in orders:
            match command:
                case commands.StartAir(copy=copy):
                    self._source = copy
                    self.transmitter.start(command, self._hearing.voices.voice(copy.id), now)
                case commands.CutAir():
                    self.transmitter.cut()
                case commands.SendEom():
                    self.transmitter.send_eom()
                case commands.SwitchSource(copy=copy):
                    self._switch_source(copy)
                case commands.PollIpaws(poll_id=poll_id):
                    self._ports.feed.poll_now(poll_id)
                case commands.LogReceived():
                    pass  # the engine logs each copy once, for all the stations
                case commands.LogDecision():
                    self.log.decision(command, now)
                case commands.LogSent():
                    self.log.sent(command, self.transmitter.last)
                    self.schedule.reconsider()

    def _adopt(self, settings: Settings) -> None:
        self.settings = settings
        self.log = AirLog(self._log_keeper, settings.station)
        self.transmitter.level_dbfs = settings.audio.level_dbfs

    def _weekly_test_header(self, now: Now) -> Header:
        practice = self._ports.practice
        return originated_header(self.settings, "EAS", "RWT", (), 15, now.wall, practice)

    def _is_idle(self, now: Now) -> bool:
        receptions = self._hearing.receptions
        busy = self.transmitter.transmission or receptions.recording or receptions.bursts_arriving
        return self.air_available and not (busy or self.machine.view(now).waiting)

    def _watch_national_source(self, now: Now) -> None:
        copy, voices = self._source, self._hearing.voices
        source = voices.get(copy.id) if copy and copy.header.event == "EAN" else None
        if source:
            others = voices.national(self.machine.copies_in_use() - {source.copy_id})
            if died := self._failover.check(source, others, now):
                self.tell(died, now)

    def _switch_source(self, copy: Copy) -> None:
        transmission, voices = self.transmitter.transmission, self._hearing.voices
        if self._source and transmission and transmission.reader:
            dead, carrier = voices.get(self._source.id), voices.get(copy.id)
            position = resume_position(dead, carrier, transmission.reader.position)
            self.transmitter.switch_voice(voices.voice(copy.id), position)
            self._source = copy
