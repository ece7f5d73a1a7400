"""Raises each alarm once and clears it once."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from datetime import datetime

from endec.engine.log_keeper import LogKeeper
from endec.errors import EndecError
from endec.link.status import Alarm
from endec.logbook.entries import Entry, Kind

# Equipment may be named after a monitor without being one.
_NOT_SOURCES = ("contact", "text", "command", "recipient", "device", "worker")
MOST_AWAITING_AN_ENGINEER = 50


class Alarms:
    """Most follow what the parts say is wrong now. One about a past event waits to be cleared."""

    def __init__(self, log: LogKeeper, stored: Iterable[Alarm]) -> None:
        self.sources: Collection[str] = ()
        self.raised = {alarm.key: alarm for alarm in stored if alarm.clearable}
        self._log = log

    @property
    def awaiting_an_engineer(self) -> list[Alarm]:
        return [alarm for alarm in self.raised.values() if alarm.clearable]

    def update(
        self, problems: Mapping[str, str], stations: Mapping[str, str], wall: datetime
    ) -> None:
        """`stations` has the call sign for each key that concerns one station."""
        for key, alarm in list(self.raised.items()):
            if key not in problems and not alarm.clearable:
                self.withdraw(key, wall)
        for key, text in problems.items():
            if key in self.raised:
                self.raised[key] = self.raised[key].model_copy(update={"text": text})
            else:
                alarm = Alarm(key=key, text=text, since=wall, station=stations.get(key))
                self.raised[key] = alarm
                self._log.add(self._entry(Kind.FAULT, alarm, text, wall))

    def raise_until_cleared(
        self,
        key: str,
        text: str,
        wall: datetime,
        station: str | None = None,
        *,
        alert_id: str | None = None,
        recording: str | None = None,
    ) -> None:
        """Each call is logged and sounds afresh, even while the same key stands."""
        alarm = Alarm(key=key, text=text, since=wall, station=station, clearable=True)
        self.raised[key] = alarm
        entry = self._entry(Kind.FAULT, alarm, text, wall)
        evidence = {"recording": recording} if recording else {}
        self._log.add(replace(entry, alert_id=alert_id, details={**entry.details, **evidence}))
        for oldest in self.awaiting_an_engineer[:-MOST_AWAITING_AN_ENGINEER]:
            self.withdraw(oldest.key, wall)

    def withdraw(self, key: str, wall: datetime, by: str | None = None) -> None:
        if alarm := self.raised.pop(key, None):
            self._log.add(
                self._entry(Kind.FAULT_CLEARED, alarm, f"Cleared: {alarm.text}", wall, by)
            )

    def clear(self, key: str, by: str, wall: datetime) -> str:
        if not self._standing(key).clearable:
            raise EndecError("That alarm clears by itself when its cause is fixed.")
        self.withdraw(key, wall, by)
        return "The alarm was cleared."

    def acknowledge(self, key: str, by: str, wall: datetime) -> str:
        alarm = self._standing(key)
        if alarm.acknowledged_by:
            return f"{alarm.acknowledged_by} has already acknowledged that alarm."
        self.raised[key] = alarm.model_copy(update={"acknowledged_by": by})
        self._log.add(self._entry(Kind.NOTE, alarm, f"Acknowledged: {alarm.text}", wall, by))
        return "The alarm was acknowledged."

    def _standing(self, key: str) -> Alarm:
        if key not in self.raised:
            raise EndecError("That alarm has already cleared.")
        return self.raised[key]

    def _entry(
        self, kind: Kind, alarm: Alarm, text: str, wall: datetime, by: str | None = None
    ) -> Entry:
        about, _, name = alarm.key.partition(":")
        source = name if name in self.sources and about not in _NOT_SOURCES else None
        details = {"key": alarm.key} | ({"station": alarm.station} if alarm.station else {})
        return Entry(wall, kind, text, source=source, actor=by, details=details)
