"""Settings that are allowed, but that an engineer would want pointed out."""

from collections.abc import Iterator

from endec.protocol.places import counties_of
from endec.protocol.states import STATES
from endec.station.secrecy import HIDDEN
from endec.station.settings import Monitor, Rule, Settings

_EAST_OF_GREENWICH = ("02", "66", "69")  # the far Aleutians, Guam and the Northern Marianas


def cautions(settings: Settings, practice: bool = False) -> list[str]:
    return [
        *(() if practice else _about_audio(settings)),
        *_about_places(settings),
        *_about_time(settings.station.timezone),
        *rule_cautions(settings.rules),
        *(
            f"{one.name} has no URL, so gets no notices."
            for one in settings.recipients
            if not one.url
        ),
    ]


def _about_audio(settings: Settings) -> Iterator[str]:
    if settings.audio.air is None:
        yield "There is no air output, so no alert can reach the transmitter."
    if sum(monitor.assigned for monitor in settings.monitors) < 2:
        yield "47 CFR 11.52(d) calls for two assigned monitors."
    for index, monitor in enumerate(settings.monitors):
        twins = [other for other in settings.monitors[:index] if _source(other) == _source(monitor)]
        if not (monitor.device or monitor.url or monitor.pipe):
            yield f"{monitor.name} has no input, so it hears nothing."
        elif twins:
            yield f"{twins[0].name} and {monitor.name} listen to the same input."
        elif HIDDEN in (monitor.url or ""):
            yield f"The stream address of {monitor.name} needs its password in place of {HIDDEN}."


def _source(monitor: Monitor) -> object:
    return monitor.url or monitor.pipe or (monitor.device, monitor.channel)


def _about_places(settings: Settings) -> Iterator[str]:
    in_rules = (code for rule in settings.rules for code in rule.locations)
    for code in dict.fromkeys((*settings.station.locations, *in_rules)):
        state, county = code[1:3], code[3:]
        if state in STATES and county != "000" and f"0{code[1:]}" not in counties_of(state):
            yield f"{code} is not a known county of {STATES[state].name}."
    station = settings.station
    if (station.longitude or 0) > 0 and station.locations[0][1:3] not in _EAST_OF_GREENWICH:
        yield "The longitude needs a minus sign for west, or local sunset will be wrong."


def _about_time(zone: str) -> Iterator[str]:
    if zone in ("EST", "MST"):
        yield f"{zone} never changes to daylight time. Name a place, such as America/New_York."


def rule_cautions(rules: tuple[Rule, ...]) -> Iterator[str]:
    if all(rule.action == "log" for rule in rules):
        yield "No rule relays anything: only national alerts and monthly tests will air."
    for number, rule in enumerate(rules, 1):
        if not rule.events and rule.action in ("automatic", "timed-relay"):
            yield f"Rule {number} names no event, so it airs them all, other stations' tests too."
        earlier = (n for n, other in enumerate(rules[: number - 1], 1) if _covers(other, rule))
        if first := next(earlier, None):
            yield f"Rule {number} never applies, because rule {first} matches first."


def _covers(wide: Rule, narrow: Rule) -> bool:
    lists = (
        (wide.events, narrow.events),
        (wide.originators, narrow.originators),
        (wide.monitors, narrow.monitors),
    )
    return set(wide.locations) == set(narrow.locations) and all(
        not outer or (inner and set(inner) <= set(outer)) for outer, inner in lists
    )
