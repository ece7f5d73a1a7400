"""Raises each alarm once and clears it once, from what the parts say is wrong now."""

from collections.abc import Collection, Mapping
from datetime import datetime

from endec.link.status import Alarm
from endec.logbook.entries import Entry, Kind

# Equipment may be named after a monitor without being one.
_NOT_SOURCES = ("contact", "text", "recipient", "device", "worker")


class Alarms:
    def __init__(self) -> None:
        self.raised: dict[str, Alarm] = {}

    def update(
        self, problems: Mapping[str, str], sources: Collection[str], wall: datetime
    ) -> list[Entry]:
        def entry(kind: Kind, key: str, text: str) -> Entry:
            about, _, name = key.partition(":")
            source = name if name in sources and about not in _NOT_SOURCES else None
            return Entry(wall, kind, text, source=source, details={"key": key})

        before = self.raised
        self.raised = {
            key: Alarm(key=key, text=text, since=before[key].since if key in before else wall)
            for key, text in problems.items()
        }
        cleared = [
            entry(Kind.FAULT_CLEARED, key, f"Cleared: {alarm.text}")
            for key, alarm in before.items()
            if key not in problems
        ]
        raised = [
            entry(Kind.FAULT, key, text) for key, text in problems.items() if key not in before
        ]
        return cleared + raised
