"""Notices that the EAN on air has lost its source while another monitor still carries it."""

from collections.abc import Iterable

from endec.engine.hearing.voices import CopyVoice
from endec.relay.events import Now, SourceDied
from endec.samples import VOICE_RATE_HZ

DEAD_AFTER_S = 3.0
# Our own relay may come back on another monitor. It never holds more than our source gave us,
# so only a copy that is clearly further on can stand in.
_FURTHER_ON = round(1.5 * VOICE_RATE_HZ)
_ENDED_ELSEWHERE_S = 12.0
_OVERLAP = round(1.5 * VOICE_RATE_HZ)  # better to repeat a word than to lose one


class Failover:
    def __init__(self) -> None:
        self._last_seen: tuple[str, int] | None = None
        self._changed_at_s = 0.0

    def check(self, source: CopyVoice, others: Iterable[CopyVoice], now: Now) -> SourceDied | None:
        seen = (source.copy_id, source.cutter.last_active_at)
        if seen != self._last_seen:
            self._last_seen, self._changed_at_s = seen, now.mono_s
        dead_s = now.mono_s - self._changed_at_s
        if source.whole or (dead_s < DEAD_AFTER_S and not source.voice.finished):
            return None
        carriers = tuple(
            other.copy_id
            for other in others
            if other.cutter.spoken > source.cutter.spoken + _FURTHER_ON
            or (other.whole and dead_s > _ENDED_ELSEWHERE_S)
        )
        return SourceDied(source.copy_id, carriers) if carriers else None


def resume_position(dead: CopyVoice | None, carrier: CopyVoice | None, played: int) -> int:
    """Where in the carrier's voice to go on, counting both from their first word."""
    if dead is None or carrier is None:
        return 0
    reached = min(dead.cutter.spoken, played - dead.cutter.run_up)
    return max(0, carrier.cutter.run_up + reached - _OVERLAP)
