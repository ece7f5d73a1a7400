"""What keeps every page live: a stream of pulses, and the strips that a change redraws."""

import asyncio
import json
import math
import zlib
from collections.abc import AsyncIterator
from datetime import UTC, datetime
from typing import Any

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse, Response, StreamingResponse

from endec.console.access import PUBLIC, Viewer
from endec.console.context import POLL_SECONDS, Console
from endec.console.rendering import render
from endec.console.streams import stream
from endec.link.status import Status

SIGNAL_HOLD_SECONDS = 2.0  # a pause between words leaves the lamp lit

# What the pulse itself carries, or no page shows. A change in anything else redraws the pages.
_RESTLESS: dict[str, Any] = {
    **dict.fromkeys(("time", "air_level_dbfs", "air_peak_dbfs", "device_levels_dbfs"), True),
    "waiting": {"__all__": {"seconds_left"}},
    "monitors": {
        "__all__": {
            "level_dbfs",
            "peak_dbfs",
            "quiet_seconds",
            "clipped_samples",
            "dropped_samples",
        }
    },
}

router = APIRouter()


@router.get("/healthz", dependencies=[PUBLIC])
def health(console: Console) -> Response:
    status = console.status()
    if status and status.processing_audio:
        return JSONResponse({"status": "ok"})
    return JSONResponse({"status": "no audio" if status else "engine down"}, 503)


@router.get("/live/strips")
def strips(request: Request, console: Console, _: Viewer) -> Response:
    return render(request, "strips.html", status=console.status())


@router.get("/live/events")
def events(request: Request, console: Console, _: Viewer) -> StreamingResponse:
    async def pulses() -> AsyncIterator[bytes]:
        while True:
            status = await run_in_threadpool(console.status)
            yield f"data: {json.dumps(_pulse(status))}\n\n".encode()
            await asyncio.sleep(POLL_SECONDS)

    return stream(request, console, pulses(), "text/event-stream")


def _pulse(status: Status | None) -> dict[str, Any]:
    now = datetime.now(UTC)
    # The minute is in the revision, so that what depends on the date and the log is redrawn too.
    steady = f"{now:%H%M}{status and status.model_dump_json(exclude=_RESTLESS)}"
    waiting = status.waiting if status else []
    return {
        "time": now.isoformat(),
        "revision": zlib.crc32(steady.encode()),
        "engine": bool(status and status.processing_audio),
        "ringing": [alert.alert_id for alert in waiting if alert.needs_operator],
        "levels": _levels(status) if status else {},
        "lamps": _lamps(status) if status else [],
        "timers": _timers(status) if status else {},
    }


def _levels(status: Status) -> dict[str, tuple[int, int]]:
    levels = {"air": (status.air_level_dbfs, status.air_peak_dbfs)}
    for monitor in status.monitors:
        if monitor.receiving:
            levels[f"monitor:{monitor.name}"] = (monitor.level_dbfs, monitor.peak_dbfs)
    for device, channels in status.device_levels_dbfs.items():
        for channel, level in enumerate(channels, 1):
            levels[f"device:{device}:{channel}"] = (level, level)
    return {key: (round(level), round(peak)) for key, (level, peak) in levels.items()}


def _lamps(status: Status) -> list[str]:
    """The three separate indications of 11.33(a)(5), and that of 11.32(a)(7)."""
    lamps = dict.fromkeys(("air", f"part:{status.air_part}"), status.air_part is not None)
    for monitor in status.monitors:
        signal = monitor.receiving and monitor.quiet_seconds < SIGNAL_HOLD_SECONDS
        lamps[f"signal:{monitor.name}"] = signal
        lamps[f"header:{monitor.name}"] = monitor.hearing_alert_id is not None
        lamps[f"selected:{monitor.name}"] = monitor.hearing_selected
    return [name for name, lit in lamps.items() if lit]


def _timers(status: Status) -> dict[str, int]:
    timers = {
        alert.alert_id: max(0, math.ceil(alert.seconds_left))
        for alert in status.waiting
        if alert.seconds_left is not None
    }
    if status.on_air:
        timers["air"] = max(0, int((status.time - status.on_air.started_at).total_seconds()))
    return timers
