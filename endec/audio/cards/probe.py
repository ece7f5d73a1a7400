"""Brief uses of a card that no station holds, for checking the wiring."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager

import numpy as np

from endec.audio.cards.card_streams import LEVEL_S, RING_S, CardInput, CardOutput, CardStream
from endec.audio.cards.devices import Device, find_device, known_devices
from endec.audio.cards.jitter import AIR_RATE_HZ
from endec.audio.cards.portaudio import BLOCK_S, rescan
from endec.errors import EndecError
from endec.samples import Samples

TONE_HZ = 400  # far from every EAS tone (47 CFR 11.45)
TONE_S = 1.0
TONE_DBFS = -20.0
_FADE_S = 0.02
_LATENCY_S = 0.25  # the console's process is not a quiet one

_probing = threading.Lock()


def sample_levels(name: str) -> list[float]:
    """Listens briefly, and gives each channel's level in dBFS."""
    with _listening(name, 2 * LEVEL_S) as card:
        return card.levels_dbfs()


def sample_input(name: str, seconds: float) -> Samples:
    """(frames, channels), at 48 kHz unless the card refuses that rate. A second at the most."""
    seconds = min(seconds, RING_S / 2)
    with _listening(name, seconds + LEVEL_S) as card:
        frames = round(seconds * card.rate_hz)
        return card.ring.read(card.ring.written - frames, frames).copy()


def play_test_tone(name: str, channels: Sequence[int]) -> None:
    """Returns once it has played."""
    played = 0

    def fill(out: Samples, _heard_at_s: float) -> None:
        nonlocal played
        time_s = (played + np.arange(len(out))) / AIR_RATE_HZ - _LATENCY_S
        gain = np.clip(np.minimum(time_s, TONE_S - time_s) / _FADE_S, 0, 1) * 10 ** (TONE_DBFS / 20)
        for channel in channels:
            out[:, channel - 1] = gain * np.sin(2 * np.pi * TONE_HZ * time_s)
        played += len(out)

    with _found(name) as device, closing(CardOutput(device, max(channels), _LATENCY_S)) as card:
        if max(channels) > card.available:
            has = f"The sound device {name!r} has {card.available} outputs"
            raise EndecError(f"{has}, so there is no channel {max(channels)}.")
        card.fills = (fill,)
        _run(card, lambda: played > (TONE_S + 3 * _LATENCY_S) * AIR_RATE_HZ)


@contextmanager
def _found(name: str) -> Iterator[Device]:
    with _probing:
        rescan()
        yield find_device(name, known_devices())


@contextmanager
def _listening(name: str, seconds: float) -> Iterator[CardInput]:
    with _found(name) as device, closing(CardInput(device, wanted=2)) as card:
        _run(card, lambda: card.ring.written >= seconds * card.rate_hz)
        yield card


def _run(card: CardStream, is_done: Callable[[], bool]) -> None:
    card.start()
    while not is_done():
        if card.stalled:
            verb = "gives" if card.side == "inputs" else "takes"
            raise EndecError(f"The sound device {card.device.lasting_name!r} {verb} no audio.")
        time.sleep(BLOCK_S)
