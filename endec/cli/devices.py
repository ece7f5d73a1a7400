"""endec devices"""

import json
from typing import Annotated

import typer

from endec.audio.cards.devices import list_devices
from endec.cli.main import command_app

_KEYS = ("name", "inputs", "outputs", "rate_hz", "lasting_name")

app = command_app()


@app.command()
def devices(
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object a line.")] = False,
) -> None:
    """List sound devices and their channels. A card that is in use may be left out."""
    found = list_devices()
    if as_json:
        for device in found:
            print(json.dumps({key: getattr(device, key) for key in _KEYS}))
    elif not found:
        print("No sound devices were found. Is a card plugged in, and are you in the audio group?")
    else:
        width = max(len("Device"), *(len(device.lasting_name) for device in found))
        print(f"{'Device':<{width}}  Input channels  Output channels")
        for device in found:
            print(f"{device.lasting_name:<{width}}  {device.inputs:>14}  {device.outputs:>15}")
