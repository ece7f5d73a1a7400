"""The engine's meters, and the status that others are shown."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
import soxr

from endec.engine.core import Engine
from endec.engine.hearing.meter import Meter
from endec.engine.hearing.monitor import Monitor
from endec.engine.log_keeper import meaning
from endec.engine.recorder import voice_name
from endec.link.status import AlertStatus, MonitorStatus, OnAirStatus, Status, WaitingStatus
from endec.protocol.codes import event_name
from endec.relay.commands import AlertView
from endec.relay.events import Now
from endec.samples import VOICE_RATE_HZ, Samples

AIR = "air"
MOST_SENDABLE = 20


class StatusReporter:
    def __init__(self, engine: Engine, now: Now) -> None:
        self.meters = {AIR: Meter(now)}
        self._engine = engine
        self._air_blocks: deque[Samples] = deque(maxlen=200)
        self._air_to_voice_rate = soxr.ResampleStream(
            engine.playout.rate_hz, VOICE_RATE_HZ, 1, quality="LQ"
        )

    def tap_air(self, air: Samples) -> None:
        """For the sound card's callback."""
        self._air_blocks.append(air.copy())

    def tap_monitor(self, name: str, samples: Samples) -> None:
        if name in self.meters:
            self.meters[name].add(samples)

    def status(
        self, now: Now, dropped: Mapping[str, int], device_levels: dict[str, list[float]]
    ) -> Status:
        engine = self._engine
        self._update_meters(now)
        view, transmission = engine.machine.view(now), engine.transmitter.transmission
        monitors = [
            self._monitor(monitor, dropped.get(name, 0))
            for name, monitor in engine.receptions.monitors.items()
        ]
        on_air = None
        if view.on_air and transmission and transmission.order:
            began = transmission.started_at or now.wall
            on_air = OnAirStatus(
                **self._alert(view.on_air), part=transmission.part, started_at=began
            )
        has_output = engine.settings.audio.air is not None
        return Status(
            time=now.wall,
            started_at=engine.started_at,
            practice=engine.ports.practice,
            call_sign=engine.settings.station.call_sign,
            mode=engine.settings.station.mode,
            processing_audio=engine.air_available
            or (not has_output and any(monitor.receiving for monitor in monitors)),
            hold=view.hold,
            monitors=monitors,
            air_level_dbfs=self.meters[AIR].level_dbfs,
            air_peak_dbfs=self.meters[AIR].peak_dbfs,
            air_part=transmission.part if transmission else None,
            on_air=on_air,
            waiting=[self._waiting(alert) for alert in view.waiting],
            sendable=[AlertStatus(**self._alert(each)) for each in view.sendable[-MOST_SENDABLE:]],
            alarms=list(engine.alarms.raised.values()),
            entries_made=engine.log.entries_made,
            next_weekly_test_at=engine.schedule.weekly_test_at,
            ipaws_polled_at=engine.ports.feed.polled_at,
            device_levels_dbfs=device_levels,
        )

    def _update_meters(self, now: Now) -> None:
        names = [AIR, *self._engine.receptions.monitors]
        self.meters = {name: self.meters.get(name) or Meter(now) for name in names}
        if blocks := [self._air_blocks.popleft() for _ in range(len(self._air_blocks))]:
            stereo = np.concatenate(blocks)
            mono = (stereo[:, 0] + stereo[:, 1]) * np.float32(0.5)
            self.meters[AIR].add(self._air_to_voice_rate.resample_chunk(mono))
        for meter in self.meters.values():
            meter.update(now)

    def _monitor(self, monitor: Monitor, dropped: int) -> MonitorStatus:
        meter = self.meters[monitor.name]
        last = self._engine.saved.last_headers.get(monitor.name)
        incoming = next((each for each in reversed(monitor.incoming_copies) if each.valid), None)
        return MonitorStatus(
            name=monitor.name,
            receiving=meter.receiving,
            level_dbfs=meter.level_dbfs,
            peak_dbfs=meter.peak_dbfs,
            quiet_seconds=meter.quiet_seconds,
            clipped_samples=meter.clipped_samples,
            dropped_samples=dropped,
            last_header=last.header if last else None,
            last_header_at=last.at if last else None,
            hearing_alert_id=self._engine.log.alert_of(incoming.copy.id) if incoming else None,
            hearing_selected=incoming is not None and incoming.selected,
        )

    def _waiting(self, alert: AlertView) -> WaitingStatus:
        return WaitingStatus(
            **self._alert(alert),
            needs_operator=alert.needs_operator,
            seconds_left=alert.seconds_left,
            at_zero=alert.at_zero,
            can_discard=alert.can_discard,
        )

    def _alert(self, alert: AlertView) -> dict[str, Any]:
        copy = alert.copy
        copy_voice = self._engine.voices.get(copy.id)
        voiceless = (
            copy_voice is not None and copy_voice.voice.finished and not copy_voice.voice.length
        )
        return {
            "alert_id": alert.alert_id,
            "header": str(copy.header),
            "event": copy.header.event,
            "event_name": event_name(copy.header.event),
            "text": meaning(copy, self._engine.settings.station.zone),
            "source": copy.source,
            "received_at": copy.heard_at,
            "expires_at": copy.header.expires_at(copy.heard_at),
            "reason": alert.reason,
            "recording": None if voiceless else voice_name(copy.id),
        }
