"""A daytime-only station's hours."""

from datetime import UTC, datetime, time, timedelta

from endec.station.settings import Station


def next_broadcast_day(station: Station, wall: datetime) -> tuple[datetime, datetime] | None:
    """From when the station is on the air (`wall`, if it is now) until it next signs off.

    None for a station that never signs off.
    """
    if station.sign_on is None or station.sign_off is None or station.sign_on == station.sign_off:
        return None
    sign_on, sign_off = (
        _next(station, station.sign_on, wall),
        _next(station, station.sign_off, wall),
    )
    return (wall if sign_off < sign_on else sign_on), sign_off


def _next(station: Station, local: time, wall: datetime) -> datetime:
    today = wall.astimezone(station.zone).date()
    days = (today + timedelta(days=ahead) for ahead in range(3))
    moments = (datetime.combine(day, local, station.zone).astimezone(UTC) for day in days)
    return next(moment for moment in moments if moment > wall)
