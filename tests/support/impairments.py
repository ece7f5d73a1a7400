"""What encoders and radio paths do to a message. Each takes a header and a random generator."""

import io

import av
import numpy as np
import scipy.signal

from endec.audio.files.reader import read_mono
from tests.support.program import speech
from tests.support.same_signals import PEAK, RATE_HZ, burst, message, sequence, with_noise

GOOD_EB_N0_DB = 25


def _sent(**style):
    return lambda header, random: _noisy(message(header, **style), random)


def _path(effect):
    return lambda header, random: effect(_noisy(message(header), random), random)


def _noisy(audio, random):
    return with_noise(audio, GOOD_EB_N0_DB, random)


def _time_s(audio):
    return np.arange(len(audio)) / RATE_HZ


def _phase_jumps(header, random):
    return _noisy(message(header, phase_jumps=random), random)


def _stray_bytes(header, random):
    bursts = [
        burst(text, before=random.bytes(random.integers(6)), after=random.bytes(random.integers(6)))
        for text in [header] * 3 + ["NNNN"] * 3
    ]
    return _noisy(sequence(*bursts), random)


def _missing(index):
    def impair(header, random):
        bursts = [burst(header) * (copy != index) for copy in range(3)]
        return _noisy(sequence(*bursts, *["NNNN"] * 3), random)

    return impair


def _tilt(db_per_octave):
    def effect(audio, _):
        hz = np.clip(np.fft.rfftfreq(len(audio), 1 / RATE_HZ), 300, 5000)
        gain = 10 ** (db_per_octave * np.log2(hz / 1800) / 20)
        return np.fft.irfft(np.fft.rfft(audio) * gain, len(audio))

    return _path(effect)


def _quiet(audio, _):
    return np.round(audio * (10 ** (-56 / 20) / PEAK) * 32768) / 32768


def _hum(audio, random):
    angle = 2 * np.pi * 60 * _time_s(audio) + random.random()
    return audio + 0.2 + PEAK * sum(4 / n * np.sin(n * angle) for n in (1, 2, 3, 5))


def _telephone(audio, _):
    band = scipy.signal.ellip(6, 1, 50, (300, 3000), "band", fs=RATE_HZ, output="sos")
    return scipy.signal.sosfilt(band, audio)


def echo(gain, shortest_s, longest_s):
    def effect(audio, random):
        delay = round(random.uniform(shortest_s, longest_s) * RATE_HZ)
        return audio + gain * np.pad(audio, (delay, 0))[: len(audio)]

    return _path(effect)


def fading(depth_db):
    def impair(header, random):
        audio = message(header)
        swing = np.sin(2 * np.pi * (random.uniform(0.3, 3) * _time_s(audio) + random.random()))
        return _noisy(audio * 10 ** (depth_db * (swing - 1) / 40), random)

    return impair


def crashes(per_second, seconds):
    def effect(audio, random):
        length = round(seconds * RATE_HZ)
        for start in random.integers(len(audio) - length, size=per_second * len(audio) // RATE_HZ):
            decay = np.exp(-3 * np.arange(length) / length)
            audio[start : start + length] += 10 * PEAK * decay * random.standard_normal(length)
        return audio

    return _path(effect)


def speech_under(below_db):
    def effect(audio, random):
        voice = np.resize(speech(len(audio) / RATE_HZ, random), len(audio))
        return audio + voice * PEAK / np.sqrt(2) * 10 ** (-below_db / 20)

    return _path(effect)


def _wow(audio, random):
    wander = 0.002 * RATE_HZ / (2 * np.pi) * np.sin(2 * np.pi * (_time_s(audio) + random.random()))
    return np.interp(np.arange(len(audio)) + wander, np.arange(len(audio)), audio)


def _mp3(audio, _):
    data = io.BytesIO()
    with av.open(data, "w", "mp3") as container:
        stream = container.add_stream("libmp3lame", RATE_HZ, layout="mono", bit_rate=32_000)
        frame = av.AudioFrame.from_ndarray(audio[None], "fltp", "mono")
        frame.rate = RATE_HZ
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return read_mono(data.getvalue(), RATE_HZ)


IMPAIRMENTS = {
    "none": _sent(),
    "clock 2% fast": _sent(clock=1.02),
    "clock 2% slow": _sent(clock=0.98),
    "tones 1% high": _sent(tones=(1.01, 1.01)),
    "tones 1% low": _sent(tones=(0.99, 0.99)),
    "tones 1% apart": _sent(tones=(1.01, 0.99)),
    "phase jumps at each bit": _phase_jumps,
    "eighth bit set": _sent(eighth_bit=True),
    "preamble of 6 bytes": _sent(preamble_bytes=6),
    "stray bytes": _stray_bytes,
    "padding of mark": _sent(before=b"\xff" * 12, after=b"\xff" * 12),
    "padding of space": _sent(before=bytes(12), after=bytes(12)),
    "gaps of 0.5 s": _sent(gap_s=0.5),
    "gaps of 2.5 s": _sent(gap_s=2.5),
    "first burst missing": _missing(0),
    "second burst missing": _missing(1),
    "third burst missing": _missing(2),
    "tilt of +9 dB an octave": _tilt(9),
    "tilt of -9 dB an octave": _tilt(-9),
    "hard clipping": _path(lambda audio, _: np.clip(100 * audio, -1, 1)),
    "peak of -56 dBFS in 16 bits": _path(_quiet),
    "hum 12 dB above, and DC": _path(_hum),
    "telephone band": _path(_telephone),
    "echo of -6 dB after 0.2-5 ms": echo(0.5, 0.0002, 0.005),
    "echo of -6 dB after 5-300 ms": echo(0.5, 0.005, 0.3),
    "fading by 12 dB": fading(12),
    "5 crashes a second, 1 ms, 23 dB above": crashes(5, 0.001),
    "speech 6 dB below": speech_under(6),
    "wow of 0.2%": _path(_wow),
    "MP3 at 32 kbit/s": _path(_mp3),
}
