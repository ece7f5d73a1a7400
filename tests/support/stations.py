"""A Raleigh station to vary in tests."""

from endec.station.settings import Settings


def station_data(**sections):
    """`station` is merged into the defaults; any other section replaces its default."""
    station = {
        "call_sign": "WXYZ-FM",
        "timezone": "America/New_York",
        "locations": ["037183", "037063"],
        **sections.pop("station", {}),
    }
    return {
        "station": station,
        "monitors": [
            {"name": "LP-1", "device": "pulse", "channel": 3},
            {"name": "LP-2", "device": "pulse", "channel": 4},
        ],
        "rules": [{"events": ["TOR"], "action": "automatic"}],
        **sections,
    }


def make_settings(**sections):
    return Settings.model_validate(station_data(**sections))
