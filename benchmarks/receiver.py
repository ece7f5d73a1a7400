"""What the receiver hears, and what it invents, beside multimon-ng on the same samples.

Run from the checkout:
python -m benchmarks.receiver [noise] [wrong] [recovered] [eom] [impaired] [quiet]

`noise` redraws docs/images/sensitivity.png. Every trial has a seed of its own.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from tests.support.impairments import IMPAIRMENTS
from tests.support.program import KINDS
from tests.support.same_signals import (
    PEAK,
    RATE_HZ,
    arbitrary_header,
    heard,
    random_header,
    sequence,
    with_noise,
)
from tests.support.sounds import multimon

PLOT = Path(__file__).parents[1] / "docs" / "images" / "sensitivity.png"
LEVELS_DB = np.arange(2, 16.1, 0.5)
TRIALS = 200
WRONG_LEVEL_DB = 9.0  # where two bursts most often share an error
WRONG_TRIALS = 10_000
RECOVERED_LEVELS_DB = (4.5, 5.0, 5.5, 6.0)  # below these, next to nothing is reported
RECOVERED_TRIALS = 1000
QUIET_MINUTES = 24 * 60


def tally(trial, seeds, *arguments):
    with ProcessPoolExecutor() as pool:
        return sum(pool.map(partial(trial, *arguments), seeds, chunksize=10), Counter())


def header_trial(make_header, eb_n0_db, compare, seed):
    random = np.random.default_rng([seed, round(10 * eb_n0_db)])
    header = make_header(random)
    audio = with_noise(sequence(*[header] * 3), eb_n0_db, random)
    counts = Counter(
        event if event == "EOM" else (event[0], event[1] == header) for event in heard(audio)
    )
    if compare:
        # Its input is 16 bits, so leave the noise room.
        counts["multimon-ng"] = header in multimon(audio / np.abs(audio).max(), RATE_HZ)
    return counts


def ninety_percent_db(levels_db, shares):
    """Where the curve last rises through 90%."""
    below = np.flatnonzero(np.array(shares) < 0.9)[-1]
    return float(np.interp(0.9, shares[below : below + 2], levels_db[below : below + 2]))


def noise():
    real = [tally(header_trial, range(TRIALS), random_header, db, db >= 10) for db in LEVELS_DB]
    odd = [tally(header_trial, range(TRIALS), arbitrary_header, db, False) for db in LEVELS_DB[:15]]

    def read(counts):
        return (counts["valid", True] + counts["recovered", True]) / TRIALS

    curves = {
        "endec, valid or recovered": [read(counts) for counts in real],
        "the same, random fields": [read(counts) for counts in odd],
        "endec, valid": [counts["valid", True] / TRIALS for counts in real],
        "multimon-ng": [counts["multimon-ng"] / TRIALS for counts in real],
    }
    for name, shares in curves.items():
        print(f"90% of headers read, {name}: {ninety_percent_db(LEVELS_DB, shares):.1f} dB")
    print(f"Wrong valid headers: {sum(counts['valid', False] for counts in real + odd)}")
    draw(curves)


def draw(curves):
    figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
    for (name, shares), style in zip(curves.items(), ("o-", "o:", "s-", "^--"), strict=True):
        axes.plot(LEVELS_DB[: len(shares)], 100 * np.array(shares), style, ms=4, label=name)
    axes.axhline(90, color="gray", linewidth=0.8)
    axes.set(xlabel="Eb/N0 in white noise (dB)", ylabel="Headers read correctly (%)")
    axes.grid(alpha=0.25)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=9)
    figure.savefig(PLOT, dpi=110)


def wrong():
    db = WRONG_LEVEL_DB
    counts = tally(header_trial, range(TRIALS, TRIALS + WRONG_TRIALS), random_header, db, False)
    print(
        f"{WRONG_TRIALS} messages at {db} dB: {counts['valid', False]} wrong valid headers, "
        f"{counts['valid', True]} right ones, {counts['recovered', False]} wrongly recovered, "
        f"{counts['malformed', False]} malformed, {counts['EOM']} false EOMs"
    )


def recovered():
    for name, make_header in (("real", random_header), ("random", arbitrary_header)):
        for db in RECOVERED_LEVELS_DB:
            counts = tally(header_trial, range(RECOVERED_TRIALS), make_header, db, False)
            wrong, right = counts["recovered", False], counts["recovered", True]
            print(f"Recovered at {db} dB with {name} fields: {wrong} wrong of {wrong + right}")


def eom_trial(eb_n0_db, seed):
    audio = with_noise(sequence("NNNN"), eb_n0_db, np.random.default_rng(seed))
    theirs = multimon(audio / np.abs(audio).max(), RATE_HZ)
    return Counter({"endec": heard(audio) == ["EOM"], "multimon-ng": theirs == ["NNNN"]})


def eom():
    levels_db = np.arange(0, 17)
    runs = [tally(eom_trial, range(TRIALS), db) for db in levels_db]
    for name in ("endec", "multimon-ng"):
        db = ninety_percent_db(levels_db, [counts[name] / TRIALS for counts in runs])
        print(f"90% of single EOM bursts heard, {name}: {db:.1f} dB")


def impaired_trial(name, seed):
    random = np.random.default_rng(seed)
    header = random_header(random, int(random.choice([1, 3, 3, 8, 31])))
    audio = IMPAIRMENTS[name](header, random)
    ours, theirs = ("valid", header) in heard(audio), header in multimon(audio, RATE_HZ)
    return Counter({"endec": ours, "multimon-ng": theirs})


def impaired():
    print(f"{'Valid headers in 50':<40}{'endec':>6}{'multimon-ng':>13}")
    for name in IMPAIRMENTS:
        counts = tally(impaired_trial, range(50), name)
        print(f"{name:<40}{counts['endec']:>6}{counts['multimon-ng']:>13}")


def quiet_trial(kind, seed):
    audio = PEAK * KINDS[kind](60, np.random.default_rng(seed))
    return Counter({"endec": len(heard(audio)), "multimon-ng": len(multimon(audio, RATE_HZ))})


def quiet():
    minutes = QUIET_MINUTES // len(KINDS)
    for kind in KINDS:
        counts = tally(quiet_trial, range(minutes), kind)
        print(
            f"Headers and EOMs in {minutes // 60} h of {kind}: "
            f"endec {counts['endec']}, multimon-ng {counts['multimon-ng']}"
        )


if __name__ == "__main__":
    figures = {
        figure.__name__: figure for figure in (noise, wrong, recovered, eom, impaired, quiet)
    }
    for chosen in sys.argv[1:] or figures:
        figures[chosen]()
