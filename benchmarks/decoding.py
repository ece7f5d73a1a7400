"""How quickly `endec decode` works, beside multimon-ng, and in how much memory.

Run from the checkout: python -m benchmarks.decoding

The hour is speech and music with four messages in it. Times are of whole processes.
"""

import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import soundfile

from endec.modem.events import HeaderHeard
from endec.modem.receiver import Receiver
from tests.support.commands import ENDEC
from tests.support.program import music, speech
from tests.support.same_signals import PEAK, RATE_HZ, burst, message, random_header, with_noise

RUNS = 7


def an_hour():
    random, minutes = np.random.default_rng(0), []
    for minute in range(60):
        audio = PEAK * (speech, music)[minute % 2](60, random)
        if minute % 15 == 7:
            alert = message(random_header(random))
            audio[: len(alert)] = alert
        minutes.append((audio * 32767).clip(-32768, 32767).astype("<i2"))
    return np.concatenate(minutes)


def speed(folder, pcm):
    raw, wav = folder / "hour.raw", folder / "hour.wav"
    raw.write_bytes(pcm.tobytes())
    soundfile.write(wav, pcm, RATE_HZ)
    commands = {
        "multimon-ng": ["multimon-ng", "-q", "-a", "EAS", "-t", "raw", raw],
        "endec, raw": [*ENDEC, "decode", "--json", "--rate", str(RATE_HZ), raw],
        "endec, WAV": [*ENDEC, "decode", "--json", wav],
    }
    times_s = {name: [] for name in commands}
    for _ in range(RUNS):
        for name, command in commands.items():
            began_s = time.perf_counter()
            output = subprocess.run(command, capture_output=True, check=True).stdout
            times_s[name].append(time.perf_counter() - began_s)
            assert output.count(b"ZCZC") >= 4
    for name, runs in times_s.items():
        ratio = statistics.median(runs) / statistics.median(times_s["multimon-ng"])
        print(f"An hour, {name}: {statistics.median(runs):.2f} s ({ratio:.2f} times)")


def memory(pcm):
    command = [*ENDEC, "decode", "-", "--rate", str(RATE_HZ)]
    sizes_mb = []
    with psutil.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        for _ in range(10):
            process.stdin.write(pcm.data)
            sizes_mb.append(process.memory_info().rss / 1e6)
    print(f"A stream: {sizes_mb[0]:.1f} MB after one hour, {sizes_mb[-1]:.1f} MB after ten")


def latency():
    delays_ms = []
    for locations in range(1, 32):
        random = np.random.default_rng(locations)
        header = random_header(random, locations)
        audio, receiver = with_noise(message(header), 25, random), Receiver(RATE_HZ)
        at = second_ends = round(1.5 * RATE_HZ) + 2 * len(burst(header))
        events = receiver.feed(audio[:at])
        while not any(isinstance(event, HeaderHeard) for event in events):
            events, at = receiver.feed(audio[at : at + 22]), at + 22
            assert at < len(audio)
        delays_ms.append(1000 * (at - second_ends) / RATE_HZ)
    print(f"Valid is known {max(delays_ms):.0f} ms after the second burst, at most")


if __name__ == "__main__":
    samples = an_hour()
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch), samples)
    memory(samples)
    latency()
