"""Turns what the monitors hear into copies of alerts, and ends each one (11.33(a)(9))."""

from collections.abc import Callable, Collection, Iterable

from endec.engine.hearing.monitor import IncomingCopy, Monitor
from endec.engine.hearing.reception_log import ReceptionLog
from endec.engine.hearing.voices import Voices
from endec.engine.recorder import Recorder, new_copy_id
from endec.modem.events import EomHeard, HeaderHeard, HeaderSettled
from endec.protocol.header import Header, parse_header
from endec.relay.events import Copy, CopyEnded, Event, Heard, Now
from endec.samples import Samples

RECOVERED = "no two of its header bursts matched"
INSIDE_NATIONAL = "it was heard inside the national message on the same monitor"
# Longer than the third burst of the longest header can take to arrive.
_HEADER_SETTLES_S = 9.0


class Receptions:
    def __init__(
        self,
        voices: Voices,
        recorder: Recorder,
        log: ReceptionLog,
        tell: Callable[[Event, Now], None],
        copies_in_use: Callable[[], Collection[str]],
    ) -> None:
        self.monitors: dict[str, Monitor] = {}
        self._voices = voices
        self._recorder = recorder
        self._log = log
        self._tell = tell
        self._copies_in_use = copies_in_use

    @property
    def recording(self) -> bool:
        return any(monitor.incoming_copies for monitor in self.monitors.values())

    @property
    def bursts_arriving(self) -> bool:
        monitors = self.monitors.values()
        return any(monitor.seconds_since_burst() < _HEADER_SETTLES_S for monitor in monitors)

    @property
    def in_header_burst(self) -> bool:
        return any(monitor.in_header_burst for monitor in self.monitors.values())

    def set_monitors(self, names: Iterable[str], now: Now) -> None:
        kept = {name: self.monitors.get(name) or Monitor(name) for name in names}
        for name, monitor in self.monitors.items():
            if name not in kept:
                self._end(
                    monitor, monitor.incoming_copies, now, "the monitor was removed", whole=False
                )
        self.monitors = kept

    def hear(self, name: str, samples: Samples, now: Now) -> None:
        monitor = self.monitors.get(name)
        if monitor is None or not len(samples):
            return
        for event in monitor.hear(samples, now):
            if isinstance(event, HeaderHeard):
                self._header(monitor, event, now)
            elif isinstance(event, HeaderSettled):
                self._log.settle(name, event.quality)
            elif isinstance(event, EomHeard):
                self._end(monitor, monitor.incoming_copies, now)

    def reset_overdue(self, reset_seconds: int, now: Now) -> None:
        for monitor in self.monitors.values():
            for incoming in list(monitor.incoming_copies):
                if monitor.has_lost_samples(now):
                    why, whole = "its audio stopped arriving", False
                elif monitor.is_overdue(incoming, reset_seconds):
                    why, whole = f"no EOM came within {reset_seconds} s", True
                else:
                    continue
                if not incoming.endless(self._copies_in_use()):
                    self._end(monitor, [incoming], now, why, whole=whole)

    def mark_selected(self, copy: Copy) -> None:
        monitor = self.monitors.get(copy.source)
        for incoming in monitor.incoming_copies if monitor else ():
            incoming.selected |= incoming.copy is copy

    def stop(self, now: Now) -> None:
        for monitor in self.monitors.values():
            self._end(monitor, monitor.incoming_copies, now, "the appliance stopped", whole=False)

    def _header(self, monitor: Monitor, heard: HeaderHeard, now: Now) -> None:
        heard_at = monitor.wall_time(heard.start_s, now)
        copy_id = new_copy_id(heard_at)
        recording = self._recorder.begin(f"{copy_id}-in")
        header = None if heard.grade == "malformed" else parse_header(heard.text)
        in_use = self._copies_in_use()
        national = next((c for c in monitor.incoming_copies if c.valid and c.endless(in_use)), None)
        if header is None or (national and _is_echo(header, heard, national.copy, now)):
            recording.append(monitor.audio_since(heard.start_s))
            recording.finish()
            inside = national.copy.id if national and header else None
            self._log.stray(monitor.name, heard, header, heard_at, recording.name, inside, now)
            return
        valid = heard.grade == "valid"
        repeated = next((c for c in monitor.incoming_copies if c.awaits_voice_of(header)), None)
        going_on = (national, repeated)
        superseded = [
            c for c in monitor.incoming_copies if c not in going_on and (valid or not c.valid)
        ]
        self._end(monitor, superseded, now, "a new header came before its EOM")
        doubt = None if valid else RECOVERED
        if national and header.event != "EAN":  # what follows it may be the national address
            doubt = INSIDE_NATIONAL
        copy = Copy(copy_id, header, monitor.name, "same", heard_at, doubt)
        copy_voice = self._voices.begin(copy_id, header.event, heard.quality.level_dbfs)
        monitor.open(copy, copy_voice, recording, heard.start_s, heard.end_s)
        self._log.expect_off_air(copy, heard, recording.name)
        self._tell(Heard(copy), now)

    def _end(
        self,
        monitor: Monitor,
        incoming_copies: Iterable[IncomingCopy],
        now: Now,
        why: str | None = None,
        *,
        whole: bool = True,
    ) -> None:
        for incoming in list(incoming_copies):
            monitor.close(incoming, whole=whole)
            copy = incoming.copy
            if why:
                reason = f"The message on {monitor.name} ended because {why}"
                self._log.note(copy, reason, now)
            self._tell(CopyEnded(copy.id, whole), now)


def _is_echo(header: Header, heard: HeaderHeard, national: Copy, now: Now) -> bool:
    """In 2011 the EAN's own header was heard again inside its audio."""
    expires_at = header.expires_at(now.wall)
    stale = expires_at is None or expires_at <= now.wall
    return heard.grade != "valid" or stale or header.identity == national.header.identity
