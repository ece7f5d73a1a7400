"""Lines up two voices that may be the same one, as both arrive."""

from bisect import insort
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from endec.audio.voice.voiceprint import Voiceprint, frames
from endec.samples import Samples

PHRASE = frames(1.5)  # the length of what is looked for
_STEP = frames(0.5)
_PHRASES_AN_UPDATE = 8  # on each side, so that a long recording never holds up the engine
# How alike two phrases must be: where we expect them to match, and anywhere else.
_LIKE_AS_EXPECTED, _LIKE_ANYWHERE = 0.62, 0.82
_NEAR = frames(6.0)  # what an echoed header can put between two copies
_LOST_AFTER = frames(5.0)


class Match(NamedTuple):
    """A phrase that both voices hold, by where it starts in each."""

    theirs: int
    ours: int

    @property
    def offset(self) -> int:
        return self.ours - self.theirs


class Alignment:
    """Each new phrase of either voice is looked for in the other, so either may be ahead."""

    def __init__(self, ours: Voiceprint, theirs: Voiceprint) -> None:
        self.matches: list[Match] = []  # in order
        self.caught_up = False
        self._prints = (theirs, ours)  # in the order of a Match
        self._next = [0, 0]

    def update(self) -> None:
        self.caught_up = True
        if all(each.has_words for each in self._prints):
            for side in (0, 1):
                self._look_from(side)

    def offsets(self, theirs: NDArray[np.int_]) -> tuple[NDArray[np.int_], NDArray[np.int_]]:
        """What to add to each of their positions, by the match before it and by the one after."""
        starts, ours = np.array(self.matches).T
        after = np.searchsorted(starts, theirs, "right")
        return (ours - starts)[np.maximum(after - 1, 0)], (ours - starts)[
            after.clip(0, len(ours) - 1)
        ]

    def _look_from(self, side: int) -> None:
        own = self._prints[side]
        for _ in range(_PHRASES_AN_UPDATE):
            start = max(self._next[side], own.first, (own.first_word or 0) - _STEP)
            if start + PHRASE > own.end:
                break
            self._next[side] = start + _STEP
            if own.words_s(start, start + PHRASE) >= 0.6 and (match := self._find(side, start)):
                insort(self.matches, match)
        else:
            self.caught_up = False
        while len(self.matches) > 1 and self.matches[0].theirs < self._prints[0].first:
            del self.matches[0]

    def _find(self, side: int, start: int) -> Match | None:
        own, other = self._prints[side], self._prints[1 - side]
        phrase = own.sketch(start, start + PHRASE)
        earlier = [match for match in self.matches if match[side] <= start]
        guide = earlier[-1] if earlier else next(iter(self.matches), None)
        low, high = other.first, other.end
        expected = start + (other.first_word or 0) - (own.first_word or 0)
        if guide:
            expected = start + guide[1 - side] - guide[side]
            likeness = _likeness(phrase, other, expected - 2, expected + 2 + PHRASE)
            if len(likeness) and likeness.max() >= _LIKE_AS_EXPECTED:
                return _match(side, start, max(low, expected - 2) + int(likeness.argmax()))
            if earlier:  # never backward: a message may say the same sentence twice
                low = max(low, guide[1 - side])
            if abs(start - guide[side]) < _LOST_AFTER:
                low, high = max(low, expected - _NEAR), expected + _NEAR + PHRASE
        likeness = _likeness(phrase, other, low, high)
        if not len(likeness) or likeness.max() < _LIKE_ANYWHERE:
            return None
        apart = np.abs(low + np.arange(len(likeness)) - expected) / frames(1.0)
        return _match(side, start, low + int(np.argmax(likeness - 0.01 * np.minimum(apart, 8))))


def _match(side: int, own: int, other: int) -> Match:
    return Match(other, own) if side else Match(own, other)


def _likeness(phrase: Samples, other: Voiceprint, start: int, end: int) -> NDArray[np.float64]:
    """The correlation, at most 1, of the phrase with each stretch of its length in a span."""
    start, end = max(start, other.first), min(end, other.end)
    count = end - start - PHRASE + 1
    if count < 1:
        return np.zeros(0)
    span = _even(other.sketch(start, end)).astype(np.float64)
    phrase = _even(phrase - phrase.mean(axis=0))
    products = span @ phrase.T
    rows, columns = products.strides
    along = np.lib.stride_tricks.as_strided(products, (count, PHRASE), (rows, rows + columns))
    sums = _window_sums(span)
    spread = _window_sums((span**2).sum(axis=1)) - (sums**2).sum(axis=1) / PHRASE
    return np.asarray(along.sum(axis=1) / np.sqrt(spread.clip(1e-9) * (phrase**2).sum() + 1e-12))


def _even(sketch: Samples) -> Samples:
    """With less of the plain rise and fall of syllables, which any two speakers have in common."""
    return np.asarray(sketch - 0.5 * sketch.mean(axis=1, keepdims=True))


def _window_sums(values: NDArray[np.float64]) -> NDArray[np.float64]:
    running = np.cumsum(np.concatenate([np.zeros_like(values[:1]), values]), axis=0)
    return np.asarray(running[PHRASE:] - running[:-PHRASE])
