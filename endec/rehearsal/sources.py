"""The sound that a scenario plays into the station."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import soxr

from endec.audio.files.reader import read_blocks, read_mono, read_stereo
from endec.modem.encoder import encode_message
from endec.protocol.header import parse_header
from endec.rehearsal.scenario import Step
from endec.samples import VOICE_RATE_HZ, Samples

# A fiftieth of a second is a whole number of samples at any of these.
_AIR_RATES_HZ = (22_050, 24_000, 32_000, 44_100, 48_000)
_QUIET_AIR_HZ = 24_000
_NOTHING: Samples = np.zeros(0, np.float32)


class Program:
    """Loops. Air takes its rate, so that it passes through sample for sample."""

    def __init__(self, path: str | None) -> None:
        self._position = 0
        if path is None:
            samples, self.rate_hz = np.zeros((_QUIET_AIR_HZ, 2), np.float32), _QUIET_AIR_HZ
        else:
            samples, file_hz = read_stereo(Path(path))
            self.rate_hz = next((hz for hz in _AIR_RATES_HZ if hz >= file_hz), _AIR_RATES_HZ[-1])
            if self.rate_hz != file_hz:
                samples = soxr.resample(samples, file_hz, self.rate_hz)
        self._samples: Samples = samples

    def read(self, frames: int) -> Samples:
        parts = []
        while frames:
            parts.append(self._samples[self._position : self._position + frames])
            frames -= len(parts[-1])
            self._position = (self._position + len(parts[-1])) % len(self._samples)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


class Clip:
    """One step's audio, read as it is needed: it may be hours long."""

    def __init__(self, step: Step, late_by: int) -> None:
        self.ended = False
        self._blocks = _blocks_of(step)
        self._held: Samples = np.zeros(late_by, np.float32)

    def add_to(self, mix: Samples) -> None:
        filled = 0
        while filled < len(mix) and not self.ended:
            part, self._held = self._held[: len(mix) - filled], self._held[len(mix) - filled :]
            mix[filled : filled + len(part)] += part
            filled += len(part)
            if not len(self._held):
                block = next(self._blocks, None)
                self._held, self.ended = (_NOTHING, True) if block is None else (block, False)


def check_readable(step: Step) -> None:
    for name in filter(None, (step.audio, step.voice)):
        with closing(read_blocks(Path(name))) as blocks:
            next(blocks)


def _blocks_of(step: Step) -> Iterator[Samples]:
    if step.header:
        voice = read_mono(Path(step.voice), VOICE_RATE_HZ) if step.voice else None
        yield encode_message(parse_header(step.header), VOICE_RATE_HZ, voice)
        return
    path, resampler = Path(str(step.audio)), None
    for samples, rate_hz, _ in read_blocks(path):
        if samples.shape[1] > 1:  # which channels hold the alert is known only from the whole
            yield read_mono(path, VOICE_RATE_HZ)
            return
        resampler = resampler or soxr.ResampleStream(rate_hz, VOICE_RATE_HZ, 1)
        yield resampler.resample_chunk(samples[:, 0])
    if resampler:
        yield resampler.resample_chunk(_NOTHING, last=True)
