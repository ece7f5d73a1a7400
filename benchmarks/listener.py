"""How much of a voice reaches the listener when sources misbehave, and with how much dead air.

Run from the checkout: python -m benchmarks.listener [--alerts N] [--speak] SPEECH_FILE...

Each alert takes 8 to 14 s of speech from the files. Its first copy is damaged at random (see
tests/support/damage.py). It is rehearsed with that monitor alone, and again with a second monitor
whose copy is sound and begins up to 10 s later. Both are judged from the air recording.
"""

import argparse
import os
import random
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from statistics import mean, median

import numpy as np

from endec.audio.files.reader import read_mono
from endec.samples import Samples
from tests.support.damage import DAMAGES, draw_trial, run_trial
from tests.support.sounds import RATE_HZ

Figures = tuple[float, float, int]  # share of the voice, longest silence, attention signals


@cache
def _speech(path: Path) -> Samples:
    samples = read_mono(path, RATE_HZ)
    return np.asarray(samples * 0.4 / np.abs(samples).max(), np.float32)


def _excerpt(dice: random.Random, files: list[Path]) -> Samples:
    """It begins and ends at the quietest moments nearby, as a message does."""
    speech = _speech(dice.choice(files))
    length = min(len(speech), round(dice.uniform(8, 14) * RATE_HZ))
    start = dice.randint(0, len(speech) - length)
    loudness = np.convolve(speech[start : start + length] ** 2, np.ones(RATE_HZ // 10), "same")
    first, last = np.argmin(loudness[:RATE_HZ]), length - RATE_HZ + np.argmin(loudness[-RATE_HZ:])
    return speech[start + first : start + last]


def _one_alert(files: list[Path], speak: bool, seed: int) -> tuple[str, Figures, Figures]:
    dice = random.Random(seed)
    trial = draw_trial(dice, _excerpt(dice, files), monitor_count=2)
    figures = []
    for each in (replace(trial, copies=trial.copies[:1]), trial):
        with tempfile.TemporaryDirectory() as folder:
            outcome = run_trial(Path(folder), each, speak)
        figures.append((outcome.share, outcome.longest_silence_s, outcome.attention_signals))
    return trial.copies[0][1], figures[0], figures[1]


def _line(name: str, figures: list[Figures]) -> str:
    shares, silences_s, signals = zip(*figures, strict=True)
    return (
        f"{name:14} {len(shares):4} alerts | voice: mean {mean(shares):4.0%}, "
        f"median {median(shares):4.0%}, worst {min(shares):4.0%}, "
        f"under 95% in {sum(share < 0.95 for share in shares)} | "
        f"longest silence: median {median(silences_s):4.1f} s, worst {max(silences_s):4.1f} s, "
        f"over 6 s in {sum(silence_s > 6 for silence_s in silences_s)} | "
        f"aired twice: {sum(count > 1 for count in signals)}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path, help="recordings of speech")
    parser.add_argument("--alerts", type=int, default=500)
    parser.add_argument("--speak", action="store_true", help="with speak_missing_voice")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as pool:
        rehearse = partial(_one_alert, options.files, options.speak)
        results = list(pool.map(rehearse, range(options.alerts)))
    for title, column in (("One monitor", 0), ("Two monitors", 1)):
        by_damage = defaultdict(list)
        for damage, *figures in results:
            by_damage[damage].append(figures[column])
        print(_line(title, [each for figures in by_damage.values() for each in figures]))
        for damage in filter(by_damage.get, DAMAGES):
            print(_line(f"  {damage}", by_damage[damage]))


if __name__ == "__main__":
    main()
