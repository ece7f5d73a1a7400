"""A daytime-only station's hours, and those of the automatic weekly test."""

from datetime import UTC, datetime, time, timedelta

from endec.station.settings import Settings, Station
from endec.station.times import WEEKDAYS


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


def in_weekly_test_hours(settings: Settings, wall: datetime) -> bool:
    """Where the chosen hours all fall while the station is off the air, its own hours."""
    test, station = settings.weekly_test, settings.station
    local = wall.astimezone(station.zone)
    chosen = WEEKDAYS[local.weekday()] in test.days and test.earliest <= local.time() <= test.latest
    if station.sign_on is None or station.sign_off is None:
        return chosen
    hours = (station.sign_on, station.sign_off)
    overlap = _within(test.earliest, *hours) or _within(station.sign_on, test.earliest, test.latest)
    return _within(local.time(), *hours) and (chosen or not overlap)


def _within(moment: time, opens: time, closes: time) -> bool:
    return opens <= moment < closes if opens < closes else not closes <= moment < opens


def _next(station: Station, local: time, wall: datetime) -> datetime:
    today = wall.astimezone(station.zone).date()
    days = (today + timedelta(days=ahead) for ahead in range(3))
    moments = (datetime.combine(day, local, station.zone).astimezone(UTC) for day in days)
    return next(moment for moment in moments if moment > wall)
