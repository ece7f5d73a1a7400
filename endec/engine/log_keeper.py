"""Words what the engine hears and does as log entries."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from endec.cap.copies import CapCopy
from endec.engine.recorder import document_name, voice_name
from endec.logbook.entries import Entry, Kind
from endec.modem.events import HeaderHeard, Quality
from endec.protocol.header import Header
from endec.protocol.text import describe
from endec.relay.commands import LogDecision, LogReceived, LogSent
from endec.relay.events import Copy, Now
from endec.station.ipaws_settings import IPAWS

if TYPE_CHECKING:
    from endec.engine.airing.transmitter import Transmission

_SETTLES_WITHIN_S = 15.0
_COPIES_REMEMBERED = 256


@lru_cache(maxsize=512)
def meaning(copy: Copy, zone: tzinfo) -> str:
    return copy.text or describe(copy.header, copy.heard_at, zone)


class LogKeeper:
    """`announce` hears of each entry at once; `take_ready` gives those to be written."""

    def __init__(self, zone: tzinfo, announce: Callable[[Entry], None]) -> None:
        self.zone = zone
        self.entries_made = 0
        self._announce = announce
        self._ready: list[Entry] = []
        # A header is acted on at its second burst, but its entry waits to count the third.
        self._unsettled: dict[str, tuple[Entry, float]] = {}
        self._expected: dict[str, dict[str, Any]] = {}
        self._alert_ids: OrderedDict[str, str] = OrderedDict()

    @property
    def unsettled(self) -> list[Entry]:
        return [entry for entry, _ in self._unsettled.values()]

    def add(self, *entries: Entry) -> None:
        for entry in entries:
            self._ready.append(entry)
            self._announce(entry)

    def recover(self, entries: list[Entry]) -> None:
        """Entries that a crash kept from being written. They were announced at the time."""
        self._ready += entries

    def take_ready(self, now: Now, *, last: bool = False) -> list[Entry]:
        for source, (_, since_s) in list(self._unsettled.items()):
            if last or now.mono_s - since_s > _SETTLES_WITHIN_S:
                self.settle(source, None)
        ready, self._ready = self._ready, []
        self.entries_made += len(ready)
        return ready

    def alert_of(self, copy_id: str) -> str:
        return self._alert_ids.get(copy_id, copy_id)

    def expect_off_air(self, copy: Copy, heard: HeaderHeard, recording: str) -> None:
        self._expected[copy.id] = _off_air_details(heard, recording)

    def expect_cap(self, copy: Copy, cap_copy: CapCopy) -> None:
        self._expected[copy.id] = {"grade": "valid", **_cap_details(cap_copy, copy.id)}

    def received(self, command: LogReceived, now: Now) -> None:
        copy = command.copy
        self._alert_ids[copy.id] = command.alert_id
        if len(self._alert_ids) > _COPIES_REMEMBERED:
            self._alert_ids.popitem(last=False)
        details = self._expected.pop(copy.id) | {
            "copy_id": copy.id,
            "voice_recording": voice_name(copy.id),
            "match": command.match,
            "in_date": command.in_date,
        }
        entry = self._about(copy, command.alert_id, Kind.RECEIVED, copy.heard_at)
        if copy.via == "same":
            self._await_settling(replace(entry, details=details), now)
        else:
            self.add(replace(entry, details=details))

    def settle(self, source: str, quality: Quality | None) -> None:
        if source in self._unsettled:
            entry, _ = self._unsettled.pop(source)
            measured = _quality_details(quality) if quality else {}
            self._ready.append(replace(entry, details={**entry.details, **measured}))

    def decision(self, command: LogDecision, now: Now) -> None:
        entry = self._about(command.copy, command.alert_id, Kind(command.kind), now.wall)
        details = {"copy_id": command.copy.id}
        self.add(replace(entry, reason=command.reason, actor=command.by, details=details))

    def sent(self, command: LogSent, transmission: "Transmission | None") -> None:
        """`transmission` is None where a crash took what was known of it."""
        started_at = (transmission and transmission.started_at) or command.started_at
        delay_s = max(0.0, command.delay_s + (started_at - command.started_at).total_seconds())
        details: dict[str, Any] = {
            "complete": command.complete,
            "how": command.how,
            "codes": command.codes,
            "copy_id": command.copy.id,
        }
        if command.copy.via != "local":
            received_at = started_at - timedelta(seconds=delay_s)
            details |= {"delay_s": round(delay_s, 2), "received_at": received_at.isoformat()}
        if transmission and transmission.ended_at and transmission.recording:
            details |= {
                "ended_at": transmission.ended_at.isoformat(),
                "attention": "attention" in transmission.parts_played,
                "voice": "voice" in transmission.parts_played,
                "recording": transmission.recording.name,
            }
        copy = replace(command.copy, header=command.header)
        entry = self._about(copy, command.alert_id, Kind.SENT, started_at)
        self.add(replace(entry, reason=command.reason, actor=command.by, details=details))

    def stray(
        self,
        source: str,
        heard: HeaderHeard,
        header: Header | None,
        at: datetime,
        recording: str,
        national_id: str | None,
        now: Now,
    ) -> None:
        """A header that the relay never sees: malformed, or echoed inside an EAN."""
        if header and national_id:
            text, alert_id = describe(header, at, self.zone), self.alert_of(national_id)
            reason = "Not relayed: heard inside the national message on the same monitor"
        else:
            text, alert_id = "Not a SAME header.", recording.removesuffix("-in")
            reason = f"Not relayed: malformed, as {heard.reason}"
        details = _off_air_details(heard, recording) | {"match": "nomatch", "in_date": False}
        entry = Entry(at, Kind.RECEIVED, text, heard.text, source, None, None, alert_id, details)
        self._await_settling(entry, now)
        self.add(replace(entry, time=now.wall, kind=Kind.NOT_SENT, reason=reason, details={}))

    def unused_cap(self, cap_copy: CapCopy, alert_id: str, now: Now) -> None:
        """A CAP message that was ignored or rejected, or is about other places."""
        header = str(cap_copy.header) if cap_copy.header else None
        details = _cap_details(cap_copy, alert_id) | {"match": "nomatch"}
        entry = Entry(now.wall, Kind.RECEIVED, cap_copy.text, header, IPAWS, alert_id=alert_id)
        accepted = cap_copy.result == "accepted"
        why = "it is for other places" if accepted else f"{cap_copy.result}. {cap_copy.reason}"
        outcome = replace(entry, kind=Kind.NOT_SENT, reason=f"Not relayed: {why}")
        flag = {"elsewhere": True} if cap_copy.elsewhere else {}
        self.add(replace(entry, details=details | flag), replace(outcome, details=flag))

    def _about(self, copy: Copy, alert_id: str, kind: Kind, at: datetime) -> Entry:
        source = None if copy.via == "local" else copy.source
        text = meaning(copy, self.zone)
        return Entry(at, kind, text, str(copy.header), source, alert_id=alert_id)

    def _await_settling(self, entry: Entry, now: Now) -> None:
        source = entry.source or ""
        self.settle(source, None)
        self._unsettled[source] = (entry, now.mono_s)
        self._announce(entry)


def _off_air_details(heard: HeaderHeard, recording: str) -> dict[str, Any]:
    quality = _quality_details(heard.quality)
    return {"grade": heard.grade, "via": "same", "recording": recording, **quality}


def _quality_details(quality: Quality) -> dict[str, Any]:
    return {
        "level_dbfs": round(float(quality.level_dbfs), 1),
        "snr_db": round(float(quality.snr_db), 1),
        "baud": round(float(quality.baud), 1),
        "bursts": int(quality.bursts),
    }


def _cap_details(cap_copy: CapCopy, copy_id: str) -> dict[str, Any]:
    return {
        "via": "cap",
        "cap_id": cap_copy.cap_id,
        "cap_result": cap_copy.result,
        "signature": cap_copy.signature,
        "signature_detail": cap_copy.signature_detail,
        "cap_reason": cap_copy.reason,
        "document": None if cap_copy.elsewhere else document_name(copy_id),
    }
