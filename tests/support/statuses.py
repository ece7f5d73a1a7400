"""What the engine shows and tells, to vary in tests of the parts that listen to it."""

from datetime import UTC, datetime

from endec.link.status import Alarm, MonitorStatus, OnAirStatus, Status, WaitingStatus
from endec.logbook.entries import Entry

NOW = datetime(2026, 3, 3, 15, 0, 20, tzinfo=UTC)


def header_of(event="TOR", location="037183"):
    return f"ZCZC-WXR-{event}-{location}+0030-0621500-KRAH/NWS-"


def _alert(event, location, changes):
    return {
        "alert_id": f"id-{event}",
        "header": header_of(event, location),
        "event": event,
        "event_name": event,
        "text": "Take cover.",
        "source": "LP-1",
        "received_at": NOW,
        "expires_at": None,
        "reason": "Rule 1.",
        "recording": None,
        **changes,
    }


def on_air(event="TOR", location="037183", part="header", **changes):
    alert = OnAirStatus(**_alert(event, location, changes), part=part, started_at=NOW)
    return status(air_part=part, on_air=alert)


def waiting(event="TOR"):
    timer = {"needs_operator": True, "seconds_left": 60, "at_zero": "airs", "can_discard": True}
    return status(waiting=[WaitingStatus(**_alert(event, "037183", timer))])


def alarmed(key="silence:LP-1"):
    return status(alarms=[Alarm(key=key, text="LP-1 is silent.", since=NOW)])


def monitor(**changes):
    healthy = {
        "name": "LP-1",
        "receiving": True,
        "level_dbfs": -20,
        "peak_dbfs": -10,
        "quiet_seconds": 0,
        "clipped_samples": 0,
        "dropped_samples": 0,
        "last_header": header_of("RWT"),
        "last_header_at": NOW,
        "hearing_alert_id": None,
        "hearing_selected": False,
    }
    return MonitorStatus(**healthy | changes)


def status(**changes):
    idle = {
        "time": NOW,
        "started_at": NOW,
        "practice": False,
        "call_sign": "WXYZ-FM",
        "mode": "automatic",
        "processing_audio": True,
        "hold": False,
        "monitors": [monitor()],
        "air_level_dbfs": -20,
        "air_peak_dbfs": -10,
        "air_part": None,
        "on_air": None,
        "waiting": [],
        "sendable": [],
        "alarms": [],
        "entries_made": 0,
        "next_weekly_test_at": None,
        "ipaws_polled_at": None,
        "device_levels_dbfs": {},
    }
    return Status(**idle | changes)


def entry(kind, text="Take cover.", **details):
    return Entry(NOW, kind, text, header_of(), "LP-1", alert_id="id-TOR", details=details)
