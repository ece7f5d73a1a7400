"""The machine's sound devices, through PortAudio."""

import json
import re
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from endec.audio.cards import pulse
from endec.errors import EndecError

LISTING_TIMEOUT_S = 20


@dataclass(frozen=True)
class Device:
    name: str
    inputs: int
    outputs: int
    rate_hz: int  # its own preference
    index: int  # PortAudio's, good only until the next `rescan`


def portaudio() -> Any:
    """The sounddevice module. Loaded late: a practice station and the file tools need none."""
    try:
        import sounddevice
    except OSError as error:
        raise EndecError(
            "The PortAudio library is missing. On Debian or Ubuntu: apt install libportaudio2"
        ) from error
    return sounddevice


def rescan() -> None:
    """PortAudio looks for devices only as it starts. Close every stream first."""
    loaded = "sounddevice" in sys.modules
    library = portaudio()
    if not loaded:
        return
    if library._initialized:
        library._terminate()
    try:
        library._initialize()
    except library.PortAudioError as error:
        raise EndecError(f"The sound system will not start: {error.args[0]}.") from error


def known_devices() -> list[Device]:
    """As of this process's last `rescan`."""
    return [
        Device(
            found["name"],
            found["max_input_channels"],
            found["max_output_channels"],
            round(found["default_samplerate"]),
            found["index"],
        )
        for found in portaudio().query_devices()
    ]


def list_devices() -> list[Device]:
    """What is there now, less any card that is held exclusively. Blocks for a moment.

    It looks from a process of its own, so that streams open in this one go on.
    """
    command = [sys.executable, "-P", "-m", "endec.audio.cards.devices"]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=LISTING_TIMEOUT_S)
    except subprocess.TimeoutExpired as error:
        raise EndecError("The sound system does not answer.") from error
    if done.returncode:
        raise EndecError((done.stderr.splitlines() or ["The sound system failed."])[-1])
    return [Device(**fields) for fields in json.loads(done.stdout)]


def find_device(name: str, devices: Sequence[Device]) -> Device:
    """By its name, or by whole words of it: card numbers change from one boot to the next."""
    words = re.compile(rf"(?<![\w-]){re.escape(name.strip())}(?![\w-])", re.IGNORECASE)
    found = [device for device in devices if device.name.lower() == name.strip().lower()]
    found = found[:1] or [device for device in devices if words.search(device.name)]
    if not found:
        raise EndecError(f"There is no sound device {name!r}, or another program holds it.")
    if len(found) > 1:
        names = " and ".join(repr(device.name) for device in found[:2])
        raise EndecError(f"The sound device {name!r} could be more than one: {names}.")
    return found[0]


def _with_real_channels(device: Device) -> Device:
    if device.name != pulse.DEVICE:
        return device
    inputs, outputs = len(pulse.channel_map("source")), len(pulse.channel_map("sink"))
    return replace(device, inputs=inputs or device.inputs, outputs=outputs or device.outputs)


def sample_levels(device: str) -> list[float]:
    """Listens briefly, and gives each channel's level in dBFS. Not for the engine's process."""
    from endec.audio.cards.card_streams import listen_briefly

    return listen_briefly(device)


if __name__ == "__main__":
    try:
        print(json.dumps([asdict(_with_real_channels(device)) for device in known_devices()]))
    except EndecError as failure:
        sys.exit(str(failure))
