"""What the settings ask of the sound cards."""

from endec.audio.cards.messages import Jack, Label, Route, Wiring
from endec.station.settings import Port, Settings


def wiring_of(settings: Settings) -> Wiring:
    monitors = {m.name: Jack(m.device, (m.channel,)) for m in settings.monitors if m.device}
    routes = {}
    for number, alone in enumerate(settings.each_station()):
        call_sign = alone.station.call_sign
        for index, (route, path) in enumerate(
            zip(routes_of(alone), alone.audio.paths, strict=True)
        ):
            words = f"{call_sign} {path.name}".strip()
            key = f":{words}" if number or path.name else ""
            station = call_sign if settings.stations else None
            routes[route] = Label(key, words if key or station else "", index == 0, station)
    return Wiring(monitors, routes)


def routes_of(station: Settings) -> tuple[Route, ...]:
    """For one of `Settings.each_station`. Its main program comes first."""
    return tuple(
        Route(
            _jack(path.program) if path.program else None, _jack(path.air), station.audio.buffer_ms
        )
        for path in station.audio.paths
    )


def _jack(port: Port) -> Jack:
    return Jack(port.device, port.channels)
