"""What PortAudio cannot tell of PulseAudio, or do with it.

PortAudio reaches the server through ALSA, which offers 32 channels whatever the card has, and
the server then remixes by speaker name. That would blend monitors into each other and into the
program, so a stream must have exactly the card's channels, in the card's order.
"""

import os
import re
import subprocess
import threading
from collections.abc import Callable
from typing import Literal

DEVICE = "pulse"

_ALSA_ORDER = [
    *("front-left", "front-right", "rear-left", "rear-right"),
    *("front-center", "lfe", "side-left", "side-right"),
    *(f"aux{number}" for number in range(24)),
]


def channel_map(kind: Literal["source", "sink"]) -> list[str]:
    """The speaker names of the card behind `pulse`; empty where `pactl` cannot tell."""
    default = re.search(rf"^Default {kind.title()}: (.+)$", _pactl("info"), re.MULTILINE)
    name = os.environ.get(f"PULSE_{kind.upper()}") or (default and default[1])
    cards = re.findall(r"\tName: (.+)\n(?:.*\n)*?\tChannel Map: (.+)", _pactl("list", f"{kind}s"))
    return next((names.split(",") for card, names in cards if card == name), [])


def alsa_maps_straight(names: list[str]) -> bool:
    count = len(names)
    return count <= 1 or (count not in (3, 7) and names == _ALSA_ORDER[:count])


class UnmappedCapture:
    """An input stream by way of `parec`, for a card whose channel order ALSA cannot ask for."""

    def __init__(
        self, names: list[str], rate_hz: int, frames: int, take: Callable[[bytes], None]
    ) -> None:
        self._block_bytes = frames * len(names) * 4
        self._take = take
        layout = [f"--rate={rate_hz}", f"--channels={len(names)}", "--format=float32ne"]
        self._process = subprocess.Popen(
            ["parec", "--raw", "--no-remap", f"--latency={self._block_bytes}", *layout],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )

    def start(self) -> None:
        # Should this thread end, the stream stalls, which is an alarm and opens it again.
        threading.Thread(target=self._copy, name="parec", daemon=True).start()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()

    def _copy(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            while len(block := pipe.read(self._block_bytes)) == self._block_bytes:
                self._take(block)


def _pactl(*arguments: str) -> str:
    try:
        return subprocess.run(
            ["pactl", *arguments],
            capture_output=True,
            env={**os.environ, "LC_ALL": "C"},
            timeout=5,
            check=False,
        ).stdout.decode(errors="replace")
    except (OSError, subprocess.TimeoutExpired):
        return ""
