"""Reads recordings in any common format, a block at a time or whole."""

import io
import itertools
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
import soundfile
import soxr

from endec.errors import EndecError
from endec.modem.receiver import first_burst_s
from endec.samples import Samples

if TYPE_CHECKING:
    from av import AudioFrame
    from av.container import InputContainer

MIN_RATE_HZ = 8_000
MAX_RATE_HZ = 192_000

_BLOCK_FRAMES = 1 << 17
_UNCOMPRESSED = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b".snd")
# Plain audio containers only: a playlist would make the decoder open other files or addresses.
_CONTAINERS = "mp3,flac,ogg,wav,aac,mov,matroska"
_LOUDEST = 8.0  # floating-point files may pass full scale, but not by this much
_IDLE_CHANNEL = 1e-3  # of the loudest channel's power

# Samples of the shape (frames, channels), their rate, and the file's length in seconds if known.
Block = tuple[Samples, int, float | None]


def read_blocks(source: Path | bytes) -> Generator[Block, None, None]:
    """The recording from start to end. One that is cut short gives what it holds."""
    name = "The audio" if isinstance(source, bytes) else str(source)
    empty = True
    with _open(source) as file:
        for samples, rate_hz, seconds in _decode(file, name):
            if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
                raise EndecError(
                    f"{name} is sampled at {rate_hz} Hz, outside {MIN_RATE_HZ} to {MAX_RATE_HZ}."
                )
            empty = False
            yield _finite(samples), rate_hz, seconds
    if empty:
        raise EndecError(f"{name} holds no audio.")


def read_mono(source: Path | bytes, rate_hz: int, max_seconds: float | None = None) -> Samples:
    """One channel at `rate_hz`; anything after `max_seconds` is not read.

    If only some channels carry SAME bursts, the others are left out.
    """
    samples, _ = _read(source, rate_hz, max_seconds)
    return _fold(samples, rate_hz)


def read_stereo(source: Path | bytes) -> tuple[Samples, int]:
    """The shape (frames, 2), at the file's own rate. Mono goes to both sides."""
    samples, rate_hz = _read(source, None, None)
    return np.ascontiguousarray(samples[:, [0, min(1, samples.shape[1] - 1)]]), rate_hz


def _read(
    source: Path | bytes, rate_hz: int | None, max_seconds: float | None
) -> tuple[Samples, int]:
    with closing(read_blocks(source)) as blocks:
        first = next(blocks)
        samples, file_hz, _ = first
        rate_hz = rate_hz or file_hz
        limit = None if max_seconds is None else round(max_seconds * rate_hz)
        resampler = soxr.ResampleStream(file_hz, rate_hz, samples.shape[1])
        parts, frames = [], 0
        for block, _, _ in itertools.chain([first], blocks):
            parts.append(block if rate_hz == file_hz else resampler.resample_chunk(block))
            frames += len(parts[-1])
            if limit is not None and frames >= limit:
                break
    if rate_hz != file_hz:
        parts.append(resampler.resample_chunk(samples[:0], last=True))
    return np.concatenate(parts)[:limit], rate_hz


def _fold(samples: Samples, rate_hz: int) -> Samples:
    """The mean of the channels in use, turning over any that would cancel the loudest."""
    if samples.shape[1] == 1:
        return samples[:, 0]
    products = samples.T @ samples
    power = products.diagonal()
    in_use = power >= _IDLE_CHANNEL * power.max()
    if not np.allclose(np.abs(products), power.max(), rtol=0.05):
        # An alert on one side would be buried under program on the other.
        alerting = np.array([first_burst_s(side, rate_hz) is not None for side in samples.T])
        in_use = alerting if alerting.any() else in_use
    loudest = (power * in_use).argmax()
    opposed = products[loudest] < -0.5 * np.sqrt(power) * np.sqrt(power[loudest])
    weights = np.where(opposed, -1, 1) * in_use / in_use.sum()
    return np.asarray(samples @ weights.astype(np.float32))


def _finite(samples: Samples) -> Samples:
    if samples.min() >= -_LOUDEST and samples.max() <= _LOUDEST:
        return samples
    return np.clip(np.nan_to_num(samples, posinf=0, neginf=0), -_LOUDEST, _LOUDEST)


def _open(source: Path | bytes) -> BinaryIO:
    if isinstance(source, bytes):
        return io.BytesIO(source)
    try:
        file = Path(source).open("rb")  # noqa: SIM115 - the caller closes it
    except OSError as error:
        raise EndecError(f"{source}: {error.strerror}.") from error
    if file.seekable():
        return file
    with file:
        return io.BytesIO(file.read())


def _decode(file: BinaryIO, name: str) -> Iterator[Block]:
    start = file.read(4)
    if not start:
        raise EndecError(f"{name} is empty.")
    if start in _UNCOMPRESSED:
        file.seek(0)
        found = False
        for block in _decode_uncompressed(file):
            found = True
            yield block
        if found:
            return
    # Also reached by a WAV file that holds MP3, or whose recorder never filled in its length.
    file.seek(0)
    yield from _decode_compressed(file, name)


def _decode_uncompressed(file: BinaryIO) -> Iterator[Block]:
    try:
        with soundfile.SoundFile(file) as sound:
            if sound.subtype.startswith("MPEG"):
                return
            seconds = sound.frames / sound.samplerate
            frames = max(1, _BLOCK_FRAMES // sound.channels)
            # numpy converts 16-bit samples several times faster than libsndfile does.
            stored = "int16" if sound.subtype == "PCM_16" else "float32"
            while len(block := sound.read(frames, stored, always_2d=True)):
                if stored == "int16":
                    block = np.multiply(block, np.float32(1 / 32768), dtype=np.float32)
                yield block, sound.samplerate, seconds
    except soundfile.LibsndfileError:
        return


def _decode_compressed(file: BinaryIO, name: str) -> Iterator[Block]:
    """By FFmpeg: libsndfile guesses an MP3's length and stops there, and gives up at damage."""
    import av

    try:
        container = av.open(
            file, "r", options={"format_whitelist": _CONTAINERS}, metadata_errors="ignore"
        )
    except (av.FFmpegError, OSError) as error:
        raise EndecError(f"{name} is not a WAV, FLAC, MP3 or Ogg recording.") from error
    with container:
        if not container.streams.audio:
            return
        seconds = container.duration / av.time_base if container.duration else None
        for frame in _uniform(_frames(container)):
            samples = frame.to_ndarray().reshape(frame.samples, -1)
            yield np.asarray(samples, np.float32), frame.sample_rate, seconds


def _frames(container: "InputContainer") -> Iterator["AudioFrame"]:
    import av

    with suppress(av.FFmpegError):  # the file ends in the middle of a packet
        for packet in container.demux(container.streams.audio[0]):
            with suppress(av.FFmpegError):  # a damaged packet costs only itself
                yield from packet.decode()


def _uniform(frames: Iterator["AudioFrame"]) -> Iterator["AudioFrame"]:
    """Long frames with the first one's rate and channels: joined files may change both."""
    import av

    first = None
    for _, run in itertools.groupby(frames, lambda f: (f.format.name, f.layout.name, f.rate)):
        resampler = None
        for frame in run:
            first = first or frame
            resampler = resampler or av.AudioResampler("flt", first.layout, first.rate, 1 << 15)
            frame.pts = None
            yield from resampler.resample(frame)
        if resampler:
            yield from resampler.resample(None)
