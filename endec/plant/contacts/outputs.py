"""Which output contacts should be closed at any moment."""

import math

from endec.link.status import Status

END_PULSE_S = 1.0
STALE_AFTER_S = 5.0  # an engine that has said nothing for this long is not sending


class OutputContacts:
    def __init__(self) -> None:
        self.tail_s = 0.0  # how long samples take to leave the sound card
        self._status: Status | None = None
        self._shown_at_s = -math.inf
        self._air_clear_at_s = -math.inf
        self._carried_message = False

    def show(self, status: Status, now_s: float) -> None:
        had_air = self._status is not None and self._status.air_part is not None
        if had_air and status.air_part is None:
            self._air_clear_at_s = now_s + self.tail_s
        elif status.air_part not in (None, "lead"):
            self._carried_message = status.air_part != "calibration"
        self._shown_at_s = now_s
        self._status = status

    def is_closed(self, function: str, now_s: float) -> bool:
        status = self._status
        if status is None:
            return False
        if now_s - self._shown_at_s > STALE_AFTER_S:
            return function == "fault"
        since_air_s = -math.inf if status.air_part else now_s - self._air_clear_at_s
        return {
            "on-air": since_air_s < 0,
            "end-pulse": self._carried_message and 0 <= since_air_s < END_PULSE_S,
            "pending": bool(status.waiting),
            "fault": bool(status.alarms),
        }[function]
