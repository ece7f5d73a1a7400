"""What several bursts say together."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from endec.modem import grammar
from endec.modem.bursts import Burst
from endec.modem.events import Quality
from endec.modem.smoothing import Reals

# The confidence needed, by the bursts' summed Eb/N0 in dB. In deep noise nearly every reading that
# passes does so narrowly, so the bar must be higher there to keep 19 in 20 right.
_MIN_CONFIDENCE = ((9.5, 10.2, 11.0), (0.995, 0.97, 0.85))
_MAX_STRAIN = 16.0  # more than one burst's surest bit: the grammar may not overrule two
_CLEAR_ODDS = 6.0
_MAX_DAMAGED_CHARACTERS = 6


def summed_odds(bursts: Sequence[Burst]) -> Reals:
    total = np.zeros((max(len(burst.odds) for burst in bursts), 8))
    for burst in bursts:
        total[: len(burst.odds)] += burst.odds
    return total


def recover(bursts: Sequence[Burst]) -> str | None:
    """The header that these bursts carried, if that can be said with confidence."""
    odds = summed_odds(bursts)
    length, _ = grammar.likeliest_length(odds)
    if not length or length > len(odds):
        return None
    reading = grammar.read_header(odds, length)
    if reading.text.endswith("--"):  # a sender of seven: the last place is no part of the header
        odds[length - 1] = 0
        reading = grammar.read_header(odds, length)
        length -= 1
    snr_db = 10 * math.log10(sum(burst.power / burst.noise for burst in bursts))
    sure = (
        reading.confidence >= np.interp(snr_db, *_MIN_CONFIDENCE) and reading.strain <= _MAX_STRAIN
    )
    return reading.text[:length] if sure else None


def conflicts(one: Burst, other: Burst) -> int:
    """The number of characters in which each clearly says something else."""
    length = min(one.length, other.length)
    first, second = one.odds[:length, :7], other.odds[:length, :7]
    opposed = np.minimum(np.abs(first), np.abs(second)) * (first * second < 0)
    return int(np.count_nonzero(opposed.sum(axis=1) > _CLEAR_ODDS))


def alike(one: Burst, other: Burst) -> bool:
    """Whether they could be copies of one header, with some damage."""
    return conflicts(one, other) <= _MAX_DAMAGED_CHARACTERS


def all_alike(bursts: Sequence[Burst]) -> bool:
    return all(itertools.starmap(alike, itertools.combinations(bursts, 2)))


def quality_of(bursts: Sequence[Burst]) -> Quality:
    power = sum(burst.power for burst in bursts)
    noise = sum(burst.noise for burst in bursts)
    return Quality(
        level_dbfs=round(10 * math.log10(power / len(bursts) / 2), 1),
        snr_db=round(10 * math.log10(power / noise), 1),
        baud=round(sum(burst.baud for burst in bursts) / len(bursts), 1),
        bursts=len(bursts),
    )
