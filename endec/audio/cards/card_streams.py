"""One open input or output of a sound card. The callbacks only move samples."""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import soxr

from endec.audio.cards import pulse
from endec.audio.cards.devices import Device, find_device, known_devices, portaudio, rescan
from endec.audio.cards.jitter import AIR_RATE_HZ
from endec.audio.cards.ring import Ring
from endec.errors import EndecError
from endec.samples import Samples, level_dbfs

BLOCK_S = 0.02
RING_S = 4
LEVEL_S = 0.25
STALLED_S = 1.5
FIRST_BLOCK_S = 4.0  # an idle PulseAudio null sink takes up to 2 s
CAPTURE_ROOM_S = 0.2  # how late a card's input callback may be; it adds no delay
MAX_CHANNELS = 32  # opened unasked; ALSA's plug-ins claim 128


class CardStream:
    def __init__(self, device: Device) -> None:
        self.device = device
        self._stream: Any = None
        self._opened_at = time.monotonic()
        self._served_at: float | None = None

    @property
    def idle_s(self) -> float:
        return time.monotonic() - (self._served_at or self._opened_at)

    @property
    def stalled(self) -> bool:
        return self.idle_s > (STALLED_S if self._served_at else FIRST_BLOCK_S)

    @property
    def running(self) -> bool:
        return self._served_at is not None and not self.stalled

    def close(self) -> None:
        self._stream.close()

    def _open(self, kind: Any, channels: int, latency_s: float, callback: Any) -> int:
        """Opens at 48 kHz, or else at the card's own rate, and gives the rate."""
        for rate_hz in dict.fromkeys((AIR_RATE_HZ, self.device.rate_hz)):
            try:
                self._stream = kind(
                    device=self.device.index,
                    samplerate=rate_hz,
                    channels=channels,
                    dtype="float32",
                    blocksize=round(rate_hz * BLOCK_S),
                    latency=latency_s,
                    callback=callback,
                    dither_off=True,
                )
            except portaudio().PortAudioError as error:
                refusal = error
            else:
                return rate_hz
        raise self._refused(refusal)

    def _start(self) -> None:
        try:
            self._stream.start()
        except portaudio().PortAudioError as error:
            self.close()
            raise self._refused(error) from error

    def _refused(self, error: Exception) -> EndecError:
        cause = str(error.args[0]).rpartition(": ")[2]
        return EndecError(f"The sound device {self.device.name!r} will not open: {cause}.")


class CardInput(CardStream):
    """Captures at least `wanted` channels into `ring`, or all that the card has."""

    def __init__(self, device: Device, wanted: int) -> None:
        super().__init__(device)
        self.overflows = 0
        names = pulse.channel_map("source") if device.name == pulse.DEVICE else []
        self.available = len(names) or device.inputs
        if not self.available:
            raise EndecError(f"The sound device {device.name!r} has no inputs, or they are in use.")
        channels = len(names) or _channels_to_capture(device, wanted)
        if pulse.alsa_maps_straight(names):
            kind = portaudio().RawInputStream
            latency_s = 2 * BLOCK_S if device.name == pulse.DEVICE else CAPTURE_ROOM_S
            self.rate_hz = self._open(kind, channels, latency_s, self._callback)
        else:
            self.rate_hz, frames = AIR_RATE_HZ, round(AIR_RATE_HZ * BLOCK_S)
            self._stream = pulse.UnmappedCapture(names, self.rate_hz, frames, self._take)
        self.ring = Ring(RING_S * self.rate_hz, channels)
        self._start()

    def levels_dbfs(self) -> list[float]:
        frames = round(LEVEL_S * self.rate_hz)
        recent = self.ring.read(self.ring.written - frames, frames)
        return [level_dbfs(channel) for channel in recent.T]

    def _callback(self, block: Any, _frames: int, _times: Any, status: Any) -> None:
        self.overflows += status.input_overflow
        self._take(block[:])

    def _take(self, block: bytes) -> None:
        self.ring.write(block)
        self._served_at = time.monotonic()


class CardOutput(CardStream):
    """Plays what `pull(frames)` gives, stereo at 48 kHz, on one or two of the card's channels."""

    def __init__(
        self,
        device: Device,
        channels: tuple[int, ...],
        latency_s: float,
        pull: Callable[[int], Samples],
    ) -> None:
        super().__init__(device)
        self._pull = pull
        self._columns = [channel - 1 for channel in channels]
        names = pulse.channel_map("sink") if device.name == pulse.DEVICE else []
        available = len(names) or device.outputs
        if max(channels) > available:
            raise EndecError(
                f"The sound device {device.name!r} has {available} outputs free, "
                f"so air cannot use channel {max(channels)}."
            )
        # PortAudio would copy a lone channel to its neighbor.
        count = min(max(*channels, 2), available)
        if names and pulse.alsa_maps_straight(names):
            count = available
        rate_hz = self._open(portaudio().OutputStream, count, latency_s, self._callback)
        self._resampler = None
        if rate_hz != AIR_RATE_HZ:
            self._resampler = soxr.ResampleStream(AIR_RATE_HZ, rate_hz, 2)
        self._resampled: Samples = np.zeros((0, 2), np.float32)
        self._start()

    def _callback(self, out: Samples, frames: int, _times: Any, _status: Any) -> None:
        air = self._next(frames)
        if self._columns == [0, 1] and out.shape == air.shape:
            out[:] = air
        else:
            out.fill(0)
            out[:, self._columns] = air if len(self._columns) == 2 else air.mean(1, keepdims=True)
        self._served_at = time.monotonic()

    def _next(self, frames: int) -> Samples:
        if self._resampler is None:
            return self._pull(frames)
        while len(self._resampled) < frames:
            air = np.ascontiguousarray(self._pull(round(AIR_RATE_HZ * BLOCK_S)))
            self._resampled = np.concatenate([self._resampled, self._resampler.resample_chunk(air)])
        block, self._resampled = self._resampled[:frames], self._resampled[frames:]
        return block


def _channels_to_capture(device: Device, wanted: int) -> int:
    if device.inputs < MAX_CHANNELS:
        return device.inputs
    # A sound server or a plug-in. Asked for fewer than the card's channels, it would mix them down.
    return min(device.inputs, max(4, wanted + wanted % 2))


_listening = threading.Lock()


def listen_briefly(name: str) -> list[float]:
    with _listening:
        rescan()
        card = CardInput(find_device(name, known_devices()), wanted=2)
        try:
            while card.ring.written < 2 * LEVEL_S * card.rate_hz:
                if card.stalled:
                    raise EndecError(f"The sound device {name!r} gives no audio.")
                time.sleep(BLOCK_S)
            return card.levels_dbfs()
        finally:
            card.close()
