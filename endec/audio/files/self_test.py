"""Proves that compressed audio decodes, before an alert depends on it."""

import io
import subprocess
import sys

TIME_LIMIT_S = 60
_RATE_HZ = 16_000
_PITCH_HZ = 440


def decoder_problem() -> str | None:
    """What is wrong, or None. It runs in a child process, which may fail in any way."""
    command = [sys.executable, "-P", "-m", __name__]
    try:
        child = subprocess.run(command, capture_output=True, timeout=TIME_LIMIT_S, check=False)
    except (subprocess.TimeoutExpired, OSError) as error:
        cause = type(error).__name__
    else:
        if child.returncode == 0:
            return None
        last_line = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = last_line[:200].rstrip(".") or f"status {child.returncode}"
    return (
        f"The audio decoder is broken ({cause}), so streams and IPAWS recordings cannot be "
        "played. Install endec again."
    )


def _decode_a_tone() -> None:
    import numpy as np
    import soundfile

    from endec.audio.files.reader import read_mono
    from endec.audio.network.stream_decoder import decode_stream

    mp3 = io.BytesIO()
    tone = np.sin(2 * np.pi * _PITCH_HZ * np.arange(2 * _RATE_HZ) / _RATE_HZ) / 2
    soundfile.write(mp3, tone, _RATE_HZ, format="MP3")
    as_a_stream = np.concatenate(list(decode_stream(iter([mp3.getvalue()]))))
    for samples in (read_mono(mp3.getvalue(), _RATE_HZ), as_a_stream):
        if np.abs(np.fft.rfft(samples, _RATE_HZ)).argmax() != _PITCH_HZ:
            sys.exit("a test tone came back wrong")


if __name__ == "__main__":
    _decode_a_tone()
