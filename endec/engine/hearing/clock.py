"""Logs each step of the wall clock, which explains entries that seem out of order."""

from datetime import timedelta, tzinfo

from endec.engine.log_keeper import LogKeeper
from endec.logbook.entries import Entry, Kind
from endec.protocol.text import calendar_date, clock_time
from endec.relay.events import Now

SMALLEST_STEP_S = 2.0
_UNITS = (("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))


class ClockSteps:
    def __init__(self, log: LogKeeper, now: Now) -> None:
        self._log = log
        self._last = now

    def check(self, now: Now, zone: tzinfo) -> None:
        stepped_s, self._last = step_s(self._last, now), now
        if abs(stepped_s) > SMALLEST_STEP_S:
            before = now.wall - timedelta(seconds=stepped_s)
            text = (
                f"The computer's clock was set {'forward' if stepped_s > 0 else 'back'} by about "
                f"{roughly(stepped_s)}, from {clock_time(before, zone, seconds=True)} "
                f"on {calendar_date(before, zone)}."
            )
            details = {"clock_step_s": round(stepped_s, 1)}
            self._log.add(Entry(now.wall, Kind.NOTE, text, details=details))


def step_s(before: Now, now: Now) -> float:
    return (now.wall - before.wall).total_seconds() - (now.mono_s - before.mono_s)


def roughly(seconds: float) -> str:
    """Like "2 hours" or "90 minutes", whatever its sign."""
    seconds = abs(seconds)
    counts = [(round(seconds / length_s), unit, length_s) for unit, length_s in _UNITS]
    near = (each for each in counts if each[0] and abs(seconds - each[0] * each[2]) <= seconds / 10)
    count, unit, _ = next(near, counts[-1])
    return f"{count} {unit}{'' if count == 1 else 's'}"
