"""The relay's figures in simulated time: latency, the speed of a rehearsal, and an EAN's memory.

Run from the checkout: python -m benchmarks.rehearsal [latency] [hour] [memory]

Latency runs from the last sample of the source's second header burst to our first sample in the
air recording. It leaves out the sound card's buffers, which `make soak` measures.
"""

import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import soundfile

from tests.support.air import between, second_burst_ends_s, sounds, zczc
from tests.support.commands import ENDEC
from tests.support.rehearsal import START, Rehearsed, rehearse, write_scenario
from tests.support.sounds import RATE_HZ, bursts, counting, message, speech

TRIALS = 10


def latency(folder: Path) -> None:
    for name, event, busy in (
        ("Automatic alert", "TOR", False),
        ("EAN", "EAN", False),
        ("EOM that makes way for an EAN", "EAN", True),
    ):
        delays_ms = [1000 * delay_s for delay_s in _delays_s(folder / name, event, busy=busy)]
        print(f"{name}: {min(delays_ms):.0f} to {max(delays_ms):.0f} ms in {TRIALS} trials")


def _delays_s(folder: Path, event: str, *, busy: bool) -> list[float]:
    dice, steps, valid_s = random.Random(1), [], []
    for trial in range(TRIALS):
        issued, at = f"06215{trial:02}", 60 * trial + 10 + dice.random()
        if busy:  # its attention signal is on air when the EAN comes
            steps.append(_on("LP-2", at - 9, message(zczc("TOR", issued=issued), counting(2))))
        steps.append(_on("LP-1", at, message(zczc(event, issued=issued))))
        valid_s.append(at + second_burst_ends_s(zczc(event)))
    air = rehearse(folder, steps, 60 * TRIALS).air
    return [sounds(between(air, at, at + 5), after_s=0.02)[0][0] for at in valid_s]


def hour(folder: Path) -> None:
    steps = [_on("LP-1", 600, message(zczc("TOR"), speech())), {"at": 2400, "operator": "send-rwt"}]
    for name, keys in (("no program", {}), ("program", {"program": counting(30)})):
        wall_s, cpu_s, _ = _measure(write_scenario(folder / name, steps, 3600, **keys))
        print(f"An hour with two messages, {name}: {wall_s:.1f} s ({cpu_s:.1f} CPU-seconds)")


def memory(folder: Path) -> None:
    for minutes in (15, 180):
        path = folder / "ean.wav"
        with soundfile.SoundFile(path, "w", RATE_HZ, 1, "PCM_16") as source:
            source.write(message(zczc("EAN"), speech(), eom=False))
            for _ in range(minutes):
                source.write(counting(60))
            source.write(bursts())
        scenario = write_scenario(folder, [_on("LP-1", 1, path)], 60 * minutes + 60)
        _, cpu_s, peak_mb = _measure(scenario)
        [sent] = Rehearsed(folder / "out", START, "").entries("sent")
        assert sent["complete"]
        print(f"An EAN of {minutes} minutes: {peak_mb:.0f} MB at most ({cpu_s:.0f} CPU-seconds)")


def _on(monitor: str, at: float, audio: object) -> dict[str, object]:
    return {"at": at, "monitor": monitor, "audio": audio}


def _measure(scenario: Path) -> tuple[float, float, float]:
    """Seconds, CPU-seconds and peak resident megabytes of `endec rehearse`."""
    began_s, cpu_s, peak = time.monotonic(), 0.0, 0
    command = [*ENDEC, "rehearse", scenario, "--out", scenario.parent / "out"]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            cpu_s, peak = sum(process.cpu_times()[:2]), max(peak, process.memory_info().rss)
        time.sleep(0.05)
    assert process.returncode == 0
    return time.monotonic() - began_s, cpu_s, peak / 1e6


if __name__ == "__main__":
    figures = {figure.__name__: figure for figure in (latency, hour, memory)}
    for chosen in sys.argv[1:] or figures:
        with tempfile.TemporaryDirectory() as scratch:
            figures[chosen](Path(scratch))
