"""Judged messages on their way to the engine, and the memory of which have been seen."""

import threading
from dataclasses import replace
from typing import Any

from endec.cap.arrivals import Arrival, PollEnded
from endec.protocol.places import overlaps
from endec.station.settings import Settings

STATE_NAME = "ipaws_seen"
MEMORY = 2000  # messages: weeks of the national feed, which keeps each for 30 minutes
MAX_WITHDRAWN = 2000


class Inbox:
    """Safe to share between threads."""

    def __init__(self, stored: Any = None) -> None:
        self._lock = threading.Lock()
        # Keys, oldest first, each with its message's cap_id if that was accepted for our area.
        self._logged: dict[str, str | None] = dict(stored["seen"]) if stored else {}
        self._seen = dict(self._logged)  # also what is still on its way to the log
        self._withdrawn: dict[str, None] = {}
        self._ready: list[Arrival | PollEnded] = []

    def seen(self) -> frozenset[str]:
        with self._lock:
            return frozenset(self._seen)

    def claim(self, key: str) -> bool:
        """False if this message has been seen: two polls may find it at once."""
        with self._lock:
            new = key not in self._seen
            _keep(self._seen, key, self._seen.get(key), MEMORY)
            return new

    def admit(self, arrival: Arrival, settings: Settings) -> Arrival:
        """Notes what a claimed message withdraws, and whether it is a repeat or for elsewhere."""
        with self._lock:
            ours = set(filter(None, self._seen.values()))
            concerns_us = _is_for(arrival, settings) or not ours.isdisjoint(arrival.withdraws)
            arrival = replace(arrival, elsewhere=not concerns_us)
            if arrival.result == "accepted" and arrival.cap_id in ours:  # ECIG 3.11
                arrival = _ignored(arrival, "It repeats a message already received.")
            _keep(self._seen, arrival.key, _id_if_ours(arrival), MEMORY)
            for cap_id in arrival.withdraws:
                if cap_id != arrival.cap_id:
                    _keep(self._withdrawn, cap_id, None, MAX_WITHDRAWN)
        return arrival

    def deliver(self, item: Arrival | PollEnded) -> None:
        with self._lock:
            self._ready.append(item)

    def drain(self) -> list[Arrival | PollEnded]:
        with self._lock:
            ready, self._ready = self._ready, []
            return [self._as_it_now_stands(item) for item in ready]

    def remember(self, arrival: Arrival) -> dict[str, Any]:
        with self._lock:
            _keep(self._logged, arrival.key, _id_if_ours(arrival), MEMORY)
            return {STATE_NAME: {"version": 1, "seen": dict(self._logged)}}

    def _as_it_now_stands(self, item: Arrival | PollEnded) -> Arrival | PollEnded:
        """A Cancel may come in the same poll as its alert, or while the audio is fetched."""
        if (
            isinstance(item, Arrival)
            and item.result == "accepted"
            and item.cap_id in self._withdrawn
        ):
            if item.voice:
                item.voice.finish()
            return _ignored(item, "Its sender has canceled or replaced it.")
        return item


def _is_for(arrival: Arrival, settings: Settings) -> bool:
    if arrival.header is None:
        return arrival.result == "rejected" or not arrival.withdraws
    ours = [*settings.station.locations, *(code for r in settings.rules for code in r.locations)]
    places = arrival.header.locations
    return arrival.header.event == "EAN" or any(overlaps(a, b) for a in places for b in ours)


def _id_if_ours(arrival: Arrival) -> str | None:
    return arrival.cap_id if arrival.result == "accepted" and not arrival.elsewhere else None


def _ignored(arrival: Arrival, reason: str) -> Arrival:
    return replace(arrival, result="ignored", reason=reason, doubt=None, voice=None)


def _keep(memory: dict[str, Any], key: str, value: object, limit: int) -> None:
    memory[key] = value
    if len(memory) > limit:
        del memory[next(iter(memory))]
