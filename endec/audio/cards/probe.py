"""A brief listen to a card that no station holds, for checking the wiring."""

import threading
import time
from contextlib import closing

from endec.audio.cards.card_streams import LEVEL_S, CardInput
from endec.audio.cards.devices import find_device, known_devices
from endec.audio.cards.portaudio import BLOCK_S, rescan
from endec.errors import EndecError

_listening = threading.Lock()


def sample_levels(name: str) -> list[float]:
    """Each channel's level in dBFS."""
    with _listening:
        rescan()
        with closing(CardInput(find_device(name, known_devices()), wanted=2)) as card:
            card.start()
            while card.ring.written < 2 * LEVEL_S * card.rate_hz:
                if card.stalled:
                    raise EndecError(f"The sound device {name!r} gives no audio.")
                time.sleep(BLOCK_S)
            return card.levels_dbfs()
