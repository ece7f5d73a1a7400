"""Headers, the attention signal and the EOM as audio (47 CFR 11.31, 11.32)."""

import math
from typing import Literal

import numpy as np

from endec.errors import EndecError
from endec.modem.afsk import BIT_S, END_OF_MESSAGE, MARK_HZ, PREAMBLE, SPACE_HZ, bits_of
from endec.protocol.header import SENDER_LENGTH, Header, HeaderError, parse_header
from endec.samples import Samples

Tone = Literal["853", "960", "attention", "mark", "space", "plain"]

ATTENTION_S = 8.0  # 11.32(a)(9)(iv)
PAUSE_S = 1.0  # 11.31(c)
MESSAGE_PEAK = 0.5  # leaves room for resampling and lossy codecs
PLAIN_HZ = 400.0  # for checking the wiring: nothing like an EAS tone

_TONES_HZ: dict[Tone, tuple[float, ...]] = {
    "853": (853.0,),
    "960": (960.0,),
    "attention": (853.0, 960.0),  # 11.31(a)(2)
    "mark": (MARK_HZ,),
    "space": (SPACE_HZ,),
    "plain": (PLAIN_HZ,),
}
_FADE_S = 0.005
# 11.32(a)(8): everything outside 200-4000 Hz is 40 dB down, which plain FSK does not manage.
_BAND_HZ = (200.0, 500.0, 3300.0, 3900.0)
_SYNTHESIS_HZ = 48_000  # at least; lower rates would fold the skirts back into the band


def header_burst(header: Header, rate_hz: int) -> Samples:
    """One burst, with a peak of 1.0. Refuses a header that a decoder would read differently."""
    text = str(header)
    if parse_header(text) != header:
        raise HeaderError("its fields do not read back as they were given")
    if len(header.sender) != SENDER_LENGTH:
        raise HeaderError("the sender is not eight characters")
    if "-" in header.sender or "+" in header.sender:  # 11.31(b)
        raise EndecError("The sender may not contain - or +; write / for a call sign's dash.")
    return _modulate(PREAMBLE + text.encode("ascii"), rate_hz)


def eom_burst(rate_hz: int) -> Samples:
    return _modulate(PREAMBLE + END_OF_MESSAGE, rate_hz)


def attention_signal(rate_hz: int) -> Samples:
    return calibration_tone("attention", ATTENTION_S, rate_hz)


def calibration_tone(tone: Tone, seconds: float, rate_hz: int) -> Samples:
    """11.32(a)(9)(iii): each tone can be made alone. The peak is 1.0."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    wave = np.mean([np.sin(2 * np.pi * hz * time_s) for hz in _TONES_HZ[tone]], axis=0)
    fade = np.clip(np.minimum(time_s, seconds - time_s) / _FADE_S, 0, 1)
    return np.asarray(wave * np.sin(fade * np.pi / 2) ** 2, np.float32)


def encode_message(header: Header, rate_hz: int, voice: Samples | None = None) -> Samples:
    """A whole message in the order of 11.31(c). The attention signal goes with a voice."""
    pause = np.zeros(round(PAUSE_S * rate_hz), np.float32)
    parts = [header_burst(header, rate_hz), pause] * 3
    if voice is not None:
        peak = float(np.max(np.abs(voice), initial=0.0))
        leveled = voice / np.float32(max(peak, 0.05))  # near silence is not raised to a roar
        parts += [attention_signal(rate_hz), pause, leveled, pause]
    parts += [eom_burst(rate_hz), pause] * 3
    return np.concatenate(parts, dtype=np.float32) * np.float32(MESSAGE_PEAK)


def _modulate(data: bytes, rate_hz: int) -> Samples:
    bits = bits_of(data)
    length = math.ceil(len(bits) * BIT_S * rate_hz)
    oversampling = math.ceil(_SYNTHESIS_HZ / rate_hz)
    # Each sample is placed by its own time, so no rounding builds up; and each bit holds whole
    # cycles, so starting every one at phase zero keeps the phase continuous.
    position = np.arange(length * oversampling) / (rate_hz * oversampling * BIT_S)
    cycles = 3.0 + bits[np.minimum(position.astype(np.intp), len(bits) - 1)]
    wave = np.sin(2 * np.pi * cycles * (position % 1)) * (position < len(bits))

    padded = 1 << (length + rate_hz // 20).bit_length()
    spectrum = np.fft.rfft(wave, padded * oversampling)[: padded // 2 + 1]
    ramp = np.interp(np.fft.rfftfreq(padded, 1 / rate_hz), _BAND_HZ, (0, 1, 1, 0))
    limited = np.fft.irfft(spectrum * np.sin(ramp * np.pi / 2) ** 2)[:length]
    return np.asarray(limited / np.max(np.abs(limited)), np.float32)
