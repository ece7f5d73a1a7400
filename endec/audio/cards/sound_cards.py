"""The station's sound cards: monitors and program in, air out, kept open through faults."""

import logging
import sys
import time
from collections import Counter
from collections.abc import Callable

import numpy as np
import soxr

from endec.audio.cards.card_streams import BLOCK_S, CardInput, CardOutput, CardStream
from endec.audio.cards.devices import find_device, known_devices, list_devices, rescan
from endec.audio.cards.jitter import JitterBuffer
from endec.errors import EndecError
from endec.samples import VOICE_RATE_HZ, Samples
from endec.station.settings import Audio, Settings
from endec.worker import Worker

CHECK_S = 0.25
RETRY_S = 1.0
LOOK_S = 5.0  # between looks for a missing card while others are running

log = logging.getLogger(__name__)


class Tap:
    """One monitor's channel of an input, at the decoders' rate."""

    def __init__(self, card: CardInput, channel: int) -> None:
        self.card = card
        self.channel = channel
        self._position = card.ring.written
        self._overflows = card.overflows
        self._resampler = soxr.ResampleStream(card.rate_hz, VOICE_RATE_HZ, 1)

    def read(self) -> tuple[Samples, int]:
        """What is new, and how many samples were lost before it."""
        card, written, overflows = self.card, self.card.ring.written, self.card.overflows
        start = max(self._position, written - card.ring.frames * 7 // 8)
        lost_s = (start - self._position) / card.rate_hz + (overflows - self._overflows) * BLOCK_S
        self._position, self._overflows = written, overflows
        new = np.ascontiguousarray(card.ring.read(start, written - start)[:, self.channel - 1])
        return self._resampler.resample_chunk(new), round(lost_s * VOICE_RATE_HZ)


class SoundCards:
    """No method but `stop` waits: devices are opened and closed on a thread of their own."""

    def __init__(self, settings: Settings, mix: Callable[[Samples], Samples]) -> None:
        # Set while an alert is heard or aired. Finding a card that has come back means closing
        # the others for a moment, and that is put off meanwhile.
        self.in_use = False
        self._settings = settings
        self._mix = mix
        self._inputs: dict[str, CardInput] = {}  # by the name in the settings
        self._output: CardOutput | None = None
        self._output_for: tuple[object, ...] = ()
        self._program: tuple[CardInput, JitterBuffer] | None = None
        self._program_for: tuple[object, ...] = ()
        self._taps: dict[str, Tap] = {}
        self._dropped: Counter[str] = Counter()
        self._faults: dict[str, str] = {}
        self._retry_at = 0.0
        self._worker = Worker("sound cards", self._tend, CHECK_S)

    def start(self) -> None:
        # The callbacks need the interpreter: do not let a busy decoder keep it for 5 ms at a time.
        sys.setswitchinterval(0.0005)
        self._worker.start()

    def stop(self) -> None:
        self._worker.stop()
        self._close_all()

    def apply(self, settings: Settings) -> None:
        self._settings = settings
        self._retry_at = 0.0
        self._worker.wake()

    @property
    def air_running(self) -> bool:
        output = self._output
        return output is not None and output.running

    def read(self) -> dict[str, Samples]:
        arrived = {}
        for name, tap in self._taps.items():
            samples, lost = tap.read()
            self._dropped[name] += lost
            if len(samples):
                arrived[name] = samples
        return arrived

    def dropped(self) -> dict[str, int]:
        return dict(self._dropped)

    def device_levels_dbfs(self) -> dict[str, list[float]]:
        return {name: card.levels_dbfs() for name, card in self._inputs.items() if card.running}

    def problems(self) -> dict[str, str]:
        # Judged here as well, because the worker may be stuck inside a driver.
        stalls = {key: _stall(card) for key, card in self._streams().items() if card.stalled}
        return {**stalls, **self._faults, **self._worker.problems()}

    def _pull(self, frames: int) -> Samples:
        if (program := self._program) is None:
            return self._mix(np.zeros((frames, 2), np.float32))
        card, buffer = program
        return self._mix(buffer.read(frames, min(card.idle_s, BLOCK_S)))

    def _streams(self) -> dict[str, CardStream]:
        streams: dict[str, CardStream] = {
            f"device:{name}": card for name, card in self._inputs.items()
        }
        if output := self._output:
            streams["device:air"] = output
        return streams

    def _tend(self) -> None:
        settings, streams = self._settings, self._streams()
        wanted = input_channels(settings)
        keys = {f"device:{name}" for name in wanted}
        keys |= {"device:air"} if settings.audio.air else set()
        # A fault stands until samples flow again, so that a card that opens and dies is one alarm.
        running = {key for key, card in streams.items() if card.running}
        faults = {key: text for key, text in self._faults.items() if key in keys - running}
        faults |= {key: _stall(card) for key, card in streams.items() if card.stalled}
        self._close_unfit(settings.audio, wanted)
        if keys - set(self._streams()) and time.monotonic() >= self._retry_at:
            faults |= self._open_missing(settings.audio, wanted, keys)
        faults |= self._connect(settings)
        for text in set(faults.values()) - set(self._faults.values()):
            log.warning("%s Trying again until it is mended.", text)
        self._faults = faults

    def _close_unfit(self, audio: Audio, wanted: dict[str, int]) -> None:
        before = set(self._inputs.values())
        self._inputs = {
            name: card
            for name, card in self._inputs.items()
            if name in wanted
            and not card.stalled
            and card.ring.channels >= min(wanted[name], card.available)
        }
        for card in before - set(self._inputs.values()):
            card.close()
        output = self._output
        changed = self._output_for != (audio.air, audio.buffer_ms) and not self.in_use
        if output and (output.stalled or changed):
            self._output = None
            output.close()

    def _close_all(self) -> None:
        streams = set(self._streams().values())
        self._inputs, self._output = {}, None
        for stream in streams:
            stream.close()

    def _open_missing(self, audio: Audio, wanted: dict[str, int], keys: set[str]) -> dict[str, str]:
        names = {key: key.removeprefix("device:") for key in keys}
        names |= {"device:air": audio.air.device} if audio.air else {}
        faults = {}
        try:
            self._refresh([names[key] for key in self._faults.keys() & keys - set(self._streams())])
        except EndecError as error:
            faults = dict.fromkeys(keys - set(self._streams()), str(error))
        for key in sorted(keys - set(self._streams()) - set(faults)):
            try:
                if key == "device:air":
                    self._open_output(audio)
                else:
                    self._open_input(names[key], wanted[names[key]])
            except EndecError as error:
                faults[key] = str(error)
        if faults:
            self._retry_at = time.monotonic() + (LOOK_S if self._streams() else RETRY_S)
        return faults

    def _refresh(self, failed: list[str]) -> None:
        """Has PortAudio look again if that costs nothing, or if it would find a failed device."""
        if self._streams():
            if (self.in_use and self.air_running) or not any(map(_newly_there, failed)):
                return
            self._close_all()
        rescan()

    def _open_input(self, name: str, wanted: int) -> None:
        device = find_device(name, known_devices())
        shared = [card for card in self._inputs.values() if card.device == device]
        card = shared[0] if shared else CardInput(device, wanted)
        if card.ring.channels < min(wanted, card.available):  # one card under two spellings
            card.close()
            card = CardInput(device, wanted)
        same = {other: card for other, old in self._inputs.items() if old.device == device}
        self._inputs = {**self._inputs, **same, name: card}

    def _open_output(self, audio: Audio) -> None:
        assert audio.air
        device = find_device(audio.air.device, known_devices())
        self._output = CardOutput(device, audio.air.channels, _half_buffer_s(audio), self._pull)
        self._output_for = (audio.air, audio.buffer_ms)

    def _connect(self, settings: Settings) -> dict[str, str]:
        """Joins the monitors and the program to their inputs, leaving alone what is joined."""
        taps, faults = {}, {}
        for monitor in settings.monitors:
            if not (card := self._inputs.get(monitor.device or "")):
                continue
            tap = self._taps.get(monitor.name)
            if monitor.channel > card.available:
                faults[f"channel:{monitor.name}"] = _no_channel(card, monitor.name, monitor.channel)
            elif tap and tap.card is card and tap.channel == monitor.channel:
                taps[monitor.name] = tap
            else:
                taps[monitor.name] = Tap(card, monitor.channel)
        self._taps = taps
        return faults | self._connect_program(settings.audio)

    def _connect_program(self, audio: Audio) -> dict[str, str]:
        port = audio.program
        card = self._inputs.get(port.device) if port else None
        if not port or not card or max(port.channels) > card.available:
            self._program, self._program_for = None, ()
            if port and card:
                return {"program-channel": _no_channel(card, "the program", max(port.channels))}
        elif self._program_for != (wiring := (card, self._output, port, audio.buffer_ms)):
            columns = (port.channels[0] - 1, port.channels[-1] - 1)
            delay_s = max(_half_buffer_s(audio), 3 * BLOCK_S)
            self._program = (card, JitterBuffer(card.ring, card.rate_hz, columns, delay_s))
            self._program_for = wiring
        return {}


def input_channels(settings: Settings) -> dict[str, int]:
    """The highest channel used on each input device."""
    used = [(monitor.device, monitor.channel) for monitor in settings.monitors if monitor.device]
    if port := settings.audio.program:
        used.append((port.device, max(port.channels)))
    return dict(sorted(used))


def _half_buffer_s(audio: Audio) -> float:
    """One half waits in the jitter buffer, and the other in the card."""
    return audio.buffer_ms / 2000


def _newly_there(name: str) -> bool:
    """Whether a fresh look finds the device, and not as this process already knows it."""
    try:
        fresh = find_device(name, list_devices())
    except EndecError:
        return False
    return not any(
        known.name == fresh.name and known.inputs >= fresh.inputs and known.outputs >= fresh.outputs
        for known in known_devices()
    )


def _stall(stream: CardStream) -> str:
    what = "taking air" if isinstance(stream, CardOutput) else "giving audio"
    return f"The sound device {stream.device.name!r} has stopped {what}."


def _no_channel(card: CardInput, user: str, channel: int) -> str:
    has = f"The sound device {card.device.name!r} has {card.available} inputs"
    return f"{has}, so {user} cannot use channel {channel}."
