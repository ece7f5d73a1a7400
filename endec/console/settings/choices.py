"""What the lists in the settings forms offer."""

from collections.abc import Sequence
from dataclasses import dataclass

from endec.audio.cards.devices import list_devices
from endec.console.context import Context
from endec.errors import EndecError
from endec.protocol.codes import EVENTS, ORIGINATORS, TRANSMITTER_EVENTS, event_name
from endec.protocol.places import counties_of
from endec.protocol.states import STATES
from endec.station.fields import US_TIME_ZONES
from endec.station.ipaws_settings import IPAWS
from endec.station.settings import Settings

Options = Sequence[tuple[str, str]]  # a value and its label

STATE_OPTIONS = sorted(
    ((digits, state.name) for digits, state in STATES.items()), key=lambda o: o[1]
)
ZONE_OPTIONS = [
    (zone, f"{name} ({zone.replace('_', ' ')})") for name, zone in US_TIME_ZONES.items()
]

_LABELS = {
    "full": "Full service",
    "lpfm": "Low-power FM",
    "class-d": "Class D FM",
    "lptv": "Low-power TV",
    "timed-relay": "Timed relay",
    "timed-ignore": "Timed ignore",
    "log": "Log only",
    "en-US": "English",
    "es-US": "Spanish",
    "espeak-ng": "espeak-ng",
    "tcp-client": "TCP client",
    "tcp-server": "TCP server",
}


@dataclass(frozen=True)
class Cards:
    inputs: Options
    outputs: Options
    trouble: str = ""


def label_for(value: str) -> str:
    return _LABELS.get(value) or value.replace("-", " ").replace("_", " ").capitalize()


def county_options(state: str) -> Options:
    return sorted(counties_of(state).items(), key=lambda option: option[1])


def event_options(settings: Settings) -> Options:
    codes = {*EVENTS, *settings.station.extra_events} - TRANSMITTER_EVENTS.keys()
    return sorted(((code, event_name(code)) for code in codes), key=lambda option: option[1])


def source_options(settings: Settings) -> Options:
    return [(name, name) for name in (*(monitor.name for monitor in settings.monitors), IPAWS)]


def rule_choices(settings: Settings) -> dict[str, Options]:
    return {
        "events": event_options(settings),
        "originators": list(ORIGINATORS.items()),
        "monitors": source_options(settings),
    }


def machine_cards() -> Cards:
    try:
        devices = list_devices()
    except EndecError as error:
        return Cards((), (), str(error))
    return Cards(
        [(one.name, f"{one.name} ({one.inputs} in)") for one in devices if one.inputs],
        [(one.name, f"{one.name} ({one.outputs} out)") for one in devices if one.outputs],
        "" if devices else "This machine shows no sound device.",
    )


def station_cards(context: Context) -> Cards:
    """With the devices in use, which are missing from the machine's list if held exclusively."""
    cards = Cards((), ()) if context.launch.practice else machine_cards()
    settings = context.settings
    inputs, outputs = dict(cards.inputs), dict(cards.outputs)
    for user in (settings.audio.program, settings.audio.air, *settings.monitors):
        if user and user.device:
            inputs.setdefault(user.device, user.device)
            outputs.setdefault(user.device, user.device)
    trouble = "" if inputs else cards.trouble
    return Cards(list(inputs.items()), list(outputs.items()), trouble)
