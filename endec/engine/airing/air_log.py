"""Words what one station decides and sends as log entries."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

from endec.engine.airing.transmitter import Transmission
from endec.engine.log_keeper import LogKeeper, entry_about
from endec.logbook.entries import Entry, Kind
from endec.relay.commands import LogDecision, LogSent
from endec.relay.events import Now
from endec.station.settings import Station


class AirLog:
    def __init__(self, log: LogKeeper, station: Station) -> None:
        self._log = log
        self._station = station

    def add(self, entry: Entry) -> None:
        self._log.add(replace(entry, details={**entry.details, "station": self._station.call_sign}))

    def decision(self, command: LogDecision, now: Now) -> None:
        entry = entry_about(
            command.copy, command.alert_id, Kind(command.kind), now.wall, self._station.zone
        )
        details = {"copy_id": command.copy.id}
        self.add(replace(entry, reason=command.reason, actor=command.by, details=details))

    def sent(self, command: LogSent, transmission: Transmission | None) -> None:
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
        reason = command.reason
        if transmission and transmission.voice:
            voice_due = command.header.event != "RWT" and command.copy.via != "local"
            details |= transmission.voice.delivery.details(voice_due=voice_due)
            if command.complete and details["voice_outcome"] in ("cut", "missing"):
                reason += f". {details['listener_got'].removesuffix('.')}"
        copy = replace(command.copy, header=command.header)
        entry = entry_about(copy, command.alert_id, Kind.SENT, started_at, self._station.zone)
        self.add(replace(entry, reason=reason, actor=command.by, details=details))
