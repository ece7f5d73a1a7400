"""The engine: carries what is heard to the relay machine, and carries out what that commands."""

from typing import Any

from endec.audio.cards.playout import Playout
from endec.audio.files.recordings import Recordings
from endec.audio.voice.voice import Voice
from endec.cap.copies import CapCopy
from endec.engine.airing.schedule import Schedule
from endec.engine.airing.transmitter import Transmitter
from endec.engine.alarms import Alarms
from endec.engine.hearing.failover import Failover, resume_position
from endec.engine.hearing.receptions import Receptions, new_copy_id
from endec.engine.hearing.voices import Voices
from endec.engine.log_keeper import LogKeeper
from endec.engine.ports import Ports
from endec.engine.recorder import Recorder, document_name
from endec.engine.saved_state import STATE_NAME, LastHeader, recall
from endec.errors import EndecError
from endec.logbook.entries import Entry, Kind
from endec.protocol.header import Header
from endec.relay import commands, events
from endec.relay.events import Copy, Event, Now
from endec.relay.machine import RelayMachine
from endec.relay.originate import originated_header
from endec.samples import Samples
from endec.station.ipaws_settings import IPAWS
from endec.station.settings import Settings

TICK_S = 0.1
_TIDY_EVERY_S = 5.0
_ALIVE_EVERY_S = 60.0  # how closely the time that the appliance was down is known


class Engine:
    """One thread calls every method; none of them waits for anything."""

    def __init__(self, settings: Settings, ports: Ports, now: Now) -> None:
        self.settings = settings
        self.ports = ports
        self.started_at = now.wall
        self.saved = recall(ports.database)
        self.playout = Playout(ports.air_rate_hz)
        self.recorder = Recorder(Recordings(ports.database.folder), ports.writes, ports.reads)
        self.log = LogKeeper(settings.station.zone, ports.announce)
        self.voices = Voices(self.recorder)
        self.transmitter = Transmitter(self.playout, self.recorder)
        self.receptions = Receptions(
            self.voices, self.recorder, self.log, self.tell, lambda: self.machine.copies_in_use()
        )
        self.alarms = Alarms()
        self.schedule = Schedule(ports, now)
        self.air_available = False
        self._failover = Failover()
        self._source: Copy | None = None  # whose voice is on air
        self._feed_state: dict[str, Any] = {}
        self._stored_revision: int | None = None
        self._ticked_at_s = self._tidied_at_s = self._stored_at_s = now.mono_s
        self._resume(now)
        self._adopt(settings, now)

    def hear(self, monitor: str, samples: Samples, now: Now) -> None:
        self.receptions.hear(monitor, samples, now)

    def tell(self, event: Event, now: Now) -> None:
        """Raises `Refused` for an operator's order that cannot be obeyed."""
        for command in self.machine.handle(event, now):
            self._carry_out(command, now)

    def step(self, now: Now) -> None:
        for found in self.ports.feed.drain():
            if isinstance(found, CapCopy):
                self._take_cap(found, now)
            else:
                self.tell(events.PollFinished(found.poll_id), now)
        for copy_id in self.voices.step():
            self.tell(events.CopyEnded(copy_id, whole=True), now)
        for event in self.transmitter.step(now):
            self.tell(event, now)
        if now.mono_s - self._ticked_at_s >= TICK_S:
            self._tick(now)
        self._commit(now)

    def set_air_available(self, available: bool, now: Now) -> None:
        if available != self.air_available:
            self.air_available = available
            self.tell(events.AirAvailable(available), now)
            for event in () if available else self.transmitter.abandon(now):
                self.tell(event, now)

    def apply(self, settings: Settings, now: Now) -> None:
        self._adopt(settings, now)
        self.schedule.reconsider()
        self.tell(events.SettingsChanged(settings), now)

    def originate(self, header: Header, voice: Voice, by: str | None, now: Now) -> None:
        copy = Copy(
            new_copy_id(now.wall), header, self.settings.station.call_sign, "local", now.wall
        )
        self.voices.refine(copy.id, header.event, voice)
        self.tell(events.Originate(copy, by), now)

    def weekly_test_header(self, now: Now) -> Header:
        return originated_header(self.settings, "EAS", "RWT", (), 15, now.wall, self.ports.practice)

    def report(self, problems: dict[str, str], now: Now) -> None:
        """`problems` is all that is wrong now, outside the engine itself."""
        problems = problems | self.recorder.problems() | self.ports.writer.problems()
        sources = [*self.receptions.monitors, IPAWS]
        self.log.add(*self.alarms.update(problems, sources, now.wall))

    def wind_down(self, now: Now) -> None:
        """Close any message with an EOM and start no other. Keep stepping until the air is free."""
        self.tell(events.AirAvailable(False, stopping=True), now)
        self.transmitter.cut()

    def stop(self, now: Now) -> None:
        self.tell(events.AirAvailable(False, stopping=True), now)
        self.set_air_available(False, now)
        self.receptions.stop(now)
        self.log.add(Entry(now.wall, Kind.STOPPED, "The appliance stopped."))
        self.saved.clean_stop = True
        self._commit(now, last=True)

    def _resume(self, now: Now) -> None:
        saved = self.saved
        details: dict[str, Any] = {"clean_stop": saved.clean_stop}
        if saved.alive_at:
            details["down_since"] = saved.alive_at.isoformat()
        text = "The appliance started" + ("." if saved.clean_stop else " after an unplanned stop.")
        self.log.recover(saved.unlogged)
        self.log.add(Entry(now.wall, Kind.STARTED, text, details=details))
        saved.clean_stop = False
        if saved.relay is None:
            self.machine = RelayMachine(self.settings)
            return
        try:
            self.machine, owed = RelayMachine.restore(self.settings, saved.relay, now)
        except EndecError as damage:  # new alerts must still air
            self.machine, owed = RelayMachine(self.settings), []
            self.log.add(Entry(now.wall, Kind.FAULT, str(damage), details={"key": "memory"}))
        for command in owed:
            self._carry_out(command, now)

    def _adopt(self, settings: Settings, now: Now) -> None:
        self.settings = settings
        self.log.zone = settings.station.zone
        self.transmitter.level_dbfs = settings.audio.level_dbfs
        self.receptions.set_monitors((monitor.name for monitor in settings.monitors), now)

    def _tick(self, now: Now) -> None:
        self._ticked_at_s = now.mono_s
        self.tell(events.Tick(), now)
        self.receptions.reset_overdue(self.settings.station.reset_seconds, now)
        self._watch_national_source(now)
        if self.schedule.weekly_test_is_due(now) and self._is_idle(now):
            self.schedule.weekly_test_begun(now)
            self.originate(self.weekly_test_header(now), Voice.of(None), None, now)
        if now.mono_s - self._tidied_at_s >= _TIDY_EVERY_S:
            self._tidied_at_s = now.mono_s
            self.voices.forget_unused(self.machine.copies_in_use())
            self.recorder.retest()

    def _is_idle(self, now: Now) -> bool:
        busy = self.transmitter.transmission or self.receptions.recording
        quiet = not (busy or self.receptions.bursts_arriving or self.machine.view(now).waiting)
        return quiet and self.air_available

    def _watch_national_source(self, now: Now) -> None:
        copy = self._source
        source = self.voices.get(copy.id) if copy and copy.header.event == "EAN" else None
        if source:
            others = self.voices.national(self.machine.copies_in_use() - {source.copy_id})
            if died := self._failover.check(source, others, now):
                self.tell(died, now)

    def _take_cap(self, cap_copy: CapCopy, now: Now) -> None:
        copy_id = new_copy_id(now.wall)
        self._feed_state |= self.ports.feed.remember(cap_copy)
        if not cap_copy.elsewhere:
            self.recorder.write(
                lambda disk: disk.save_document(document_name(copy_id), cap_copy.raw)
            )
        withdrawal = f"{'updated' if cap_copy.result == 'accepted' else 'canceled'} by its sender"
        for cap_id in cap_copy.withdraws:
            self.tell(events.Withdrawn(cap_id, withdrawal), now)
        header = cap_copy.header
        if cap_copy.result != "accepted" or cap_copy.elsewhere or header is None:
            self.log.unused_cap(cap_copy, copy_id, now)
            return
        copy = Copy(
            copy_id, header, IPAWS, "cap", now.wall, cap_copy.doubt, cap_copy.cap_id, cap_copy.text
        )
        self.voices.refine(copy_id, header.event, cap_copy.voice or Voice.of(None))
        self.log.expect_cap(copy, cap_copy)
        self.tell(events.Heard(copy), now)

    def _carry_out(self, command: commands.Command, now: Now) -> None:
        match command:
            case commands.StartAir(copy=copy):
                self._source = copy
                self.transmitter.start(command, self.voices.voice(copy.id), now)
            case commands.CutAir():
                self.transmitter.cut()
            case commands.SendEom():
                self.transmitter.send_eom()
            case commands.SwitchSource(copy=copy):
                self._switch_source(copy)
            case commands.PollIpaws(poll_id=poll_id):
                self.ports.feed.poll_now(poll_id)
            case commands.LogReceived(copy=copy):
                self.log.received(command, now)
                if command.match == "match":
                    self.receptions.mark_selected(copy)
                if copy.via == "same" and copy.doubt is None:
                    last = LastHeader(header=str(copy.header), at=copy.heard_at)
                    self.saved.last_headers[copy.source] = last
            case commands.LogDecision():
                self.log.decision(command, now)
            case commands.LogSent():
                self.log.sent(command, self.transmitter.last)
                self.schedule.reconsider()

    def _switch_source(self, copy: Copy) -> None:
        transmission = self.transmitter.transmission
        if self._source and transmission and transmission.reader:
            dead, carrier = self.voices.get(self._source.id), self.voices.get(copy.id)
            position = resume_position(dead, carrier, transmission.reader.position)
            self.transmitter.switch_voice(self.voices.voice(copy.id), position)
            self._source = copy

    def _commit(self, now: Now, *, last: bool = False) -> None:
        """Entries and the state that they explain go in one transaction, or neither does."""
        if self.transmitter.transmission is None:
            self._source = None
        entries = self.log.take_ready(now, last=last)
        changed = self.machine.revision != self._stored_revision or self._feed_state
        if entries or changed or now.mono_s - self._stored_at_s >= _ALIVE_EVERY_S:
            self._stored_revision, self._stored_at_s = self.machine.revision, now.mono_s
            self.saved.relay = self.machine.snapshot(now)
            self.saved.unlogged = self.log.unsettled
            self.saved.alive_at = now.wall
            state = {STATE_NAME: self.saved.model_dump(mode="json"), **self._feed_state}
            self.ports.writer.submit(entries, state)
            self._feed_state = {}
        if not last:
            self.schedule.step(self.settings, now)
