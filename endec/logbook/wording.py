"""Times as the log writes them: station time, marked daylight or standard (47 CFR 73.1800(b))."""

from datetime import date, datetime, timedelta, tzinfo


def stamp(moment: datetime, zone: tzinfo, *, seconds: bool = False) -> str:
    """Like "Tue Mar 3, 10:02 EST"."""
    local = moment.astimezone(zone)
    clock = f"{local:%H:%M:%S}" if seconds else f"{local:%H:%M}"
    return f"{local:%a %b} {local.day}, {clock} {local:%Z}"


def full_stamp(moment: datetime, zone: tzinfo) -> str:
    """Like "2026-03-03 10:02:07 EST"."""
    return f"{moment.astimezone(zone):%Y-%m-%d %H:%M:%S %Z}"


def day_range(first: date, last: date) -> str:
    """Like "Mar 1 – Mar 7, 2026"."""
    year = "" if first.year == last.year else f", {first.year}"
    return f"{first:%b} {first.day}{year} – {last:%b} {last.day}, {last.year}"


def span(length: timedelta) -> str:
    """Like "4 min 10 s" or "3 d 2 h": the two largest units."""
    left = max(0, round(length.total_seconds()))
    parts: list[str] = []
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60), ("s", 1)):
        count, left = divmod(left, size)
        if count or parts or unit == "s":
            parts.append(f"{count} {unit}" if count or not parts else "")
    return " ".join(parts[:2]).strip()


def counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"
