"""Audio that holds no alert: speech, music, noise and other modems, different for each seed."""

import io
import subprocess

import numpy as np
import scipy.signal
import soundfile
import soxr

from tests.support.same_signals import BAUD, RATE_HZ, burst

_WORDS = (
    "the morning traffic is heavy on every road into the city and rain will clear by noon "
    "while county schools open late because voters chose a new council that seems easy to please "
    "stay with us for music news and eleven minutes of sport after these short messages"
)
_VOICES = ("en-us", "en-us+f3", "en-gb+m3", "en-us+f5", "es+f2", "en-us+m7")
# Bit rate and tones: Bell 202 and 103, V.23, RTTY, and SAME's own tones with other data.
_MODEMS = (
    (1200, 1200, 2200),
    (300, 2225, 2025),
    (300, 1270, 1070),
    (600, 1300, 1700),
    (1200, 1300, 2100),
    (45.45, 2125, 2295),
    (512, 2100, 1500),
    (BAUD, 4 * BAUD, 3 * BAUD),
)


def speech(seconds, random):
    """espeak-ng, at an RMS of 1."""
    words = " ".join(random.choice(_WORDS.split(), int(seconds * 4) + 4))
    voice, pitch = random.choice(_VOICES), str(random.integers(20, 99))
    command = ["espeak-ng", "--stdout", "-v", voice, "-p", pitch, words]
    wav = subprocess.run(command, capture_output=True, check=True).stdout
    samples, rate_hz = soundfile.read(io.BytesIO(wav), dtype="float32")
    return _unit(np.resize(soxr.resample(samples, rate_hz, RATE_HZ), int(seconds * RATE_HZ)))


def music(seconds, random):
    """Chords of bright notes. Middle C's harmonics fall on both SAME tones."""
    out = np.zeros(int(seconds * RATE_HZ), np.float32)
    cycle = np.arange(2048) / 2048
    timbre = sum(random.random() / n * np.sin(2 * np.pi * n * cycle) for n in range(1, 13))
    for _ in range(int(seconds * 8)):
        note = out[random.integers(len(out)) :][: int(random.uniform(0.1, 0.9) * RATE_HZ)]
        time_s = np.arange(len(note)) / RATE_HZ
        pitch_hz = 440 * 2 ** (random.integers(-24, 13) / 12)
        wave = timbre[(time_s * pitch_hz * len(cycle)).astype(int) % len(cycle)]
        note += wave * np.minimum(time_s * 100, 1 - time_s / max(time_s[-1], 1e-3))
    return _unit(out)


def noise(seconds, random):
    """White, rumbling, or only in the band of the SAME tones."""
    white = random.standard_normal(int(seconds * RATE_HZ), np.float32)
    band_hz = [(20, 10_000), (20, 400), (1400, 2250)][random.integers(3)]
    return _unit(scipy.signal.lfilter(*scipy.signal.butter(2, band_hz, "band", fs=RATE_HZ), white))


def modems(seconds, random):
    """Bursts of data after a run of alternating bits; also SAME preambles before other words."""
    parts, length = [], int(seconds * RATE_HZ)
    while sum(map(len, parts)) < length:
        baud, mark_hz, space_hz = _MODEMS[random.integers(len(_MODEMS))]
        bits = np.concatenate(
            [np.arange(int(baud / 3)) % 2, random.integers(2, size=int(baud * 2))]
        )
        sent = bits[np.arange(0, len(bits) - 1, baud / RATE_HZ).astype(int)]
        cycles = np.cumsum(np.where(sent, mark_hz, space_hz) / RATE_HZ) % 1
        parts += [np.sin(2 * np.pi * cycles.astype(np.float32)), np.zeros(RATE_HZ // 4)]
        if random.random() < 0.1:
            parts.append(10 * burst("", after=random.bytes(20)))
    return _unit(np.concatenate(parts)[:length])


KINDS = {"speech": speech, "music": music, "noise": noise, "other modems": modems}


def _unit(samples):
    return (samples / np.sqrt(np.mean(samples**2))).astype(np.float32)
