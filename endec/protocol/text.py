"""A header in plain language, in station time (47 CFR 11.33(a)(4))."""

from collections.abc import Sequence
from datetime import datetime, tzinfo

from endec.protocol.codes import TRANSMITTER_EVENTS, event_name
from endec.protocol.header import Header
from endec.protocol.places import place_name

_ISSUERS = {
    "EAS": "An EAS Participant has",
    "CIV": "Civil authorities have",
    "WXR": "The National Weather Service has",
    "PEP": "The United States Government has",
}
# Events whose names are not something that can be issued.
_ISSUED = {
    "MEP": "Missing and Endangered Persons Alert",
    "EVI": "Immediate Evacuation Notice",
    "EAT": "Emergency Action Termination Notice",
    **{code: f"{event_name(code)} Message" for code in ("NIC", *TRANSMITTER_EVENTS)},
}


def describe(header: Header, near: datetime, zone: tzinfo) -> str:
    """Originator, event, places, valid period and sender. `near` settles the year."""
    issuer = _ISSUERS.get(header.originator, f"Originator {header.originator} has")
    event = _ISSUED.get(header.event) or event_name(header.event)
    article = "an" if event[0] in "AEIOU" else "a"
    sender = header.sender.strip()
    return (
        f"{issuer} issued {article} {event} for {list_places(header.locations)}, "
        f"{_valid_period(header, near, zone)}{f' ({sender})' if sender else ''}."
    )


def list_places(locations: Sequence[str]) -> str:
    names = [place_name(code) for code in locations]
    if len(names) <= 2:
        return " and ".join(names)
    return "; ".join(names[:-1]) + "; and " + names[-1]


def clock_time(moment: datetime, zone: tzinfo, *, seconds: bool = False) -> str:
    """Like "3:02 PM EST"."""
    pattern = "%I:%M:%S %p %Z" if seconds else "%I:%M %p %Z"
    return moment.astimezone(zone).strftime(pattern).lstrip("0")


def calendar_date(moment: datetime, zone: tzinfo) -> str:
    """Like "March 3, 2026"."""
    local = moment.astimezone(zone)
    return f"{local:%B} {local.day}, {local.year}"


def _valid_period(header: Header, near: datetime, zone: tzinfo) -> str:
    start = header.issued_at(near)
    if start is None:
        return f"with an impossible issue time, {header.issued}"
    end = start + header.duration
    start_day, end_day = calendar_date(start, zone), calendar_date(end, zone)
    opening = clock_time(start, zone) + ("" if start_day == end_day else f" on {start_day}")
    return f"from {opening} until {clock_time(end, zone)} on {end_day}"
