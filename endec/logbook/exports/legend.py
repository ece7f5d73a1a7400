"""Explains each abbreviation that a report used (47 CFR 73.1800(b))."""

from endec.logbook.exports.sheets import BOLD, CODE, TITLE, WIDTH, Sheets
from endec.protocol.codes import event_name, originator_name
from endec.protocol.header import Header
from endec.protocol.places import place_name

_TERMS = {
    "CAP": "Common Alerting Protocol, the form of a message from IPAWS",
    "CFR": "Code of Federal Regulations; a number such as 11.61(a) is a paragraph of its title 47",
    "EOM": "End of message code",
    "ETRS": "The FCC's EAS Test Reporting System",
    "IPAWS": "FEMA's Integrated Public Alert and Warning System",
    "LP": "Local Primary, a station that the State EAS Plan assigns others to monitor",
    "NWR": "NOAA Weather Radio",
    "Chain head": "An entry's number and the start of its SHA-256 hash, which covers every entry "
    "up to it. The command endec log verify --head shows whether the log still agrees with it.",
}
_HEADER_FIELDS = (
    "ORG is the originator, EEE the event, each PSSCCC a location, TTTT the valid period in hours "
    "and minutes, JJJHHMM the day of the year and UTC time of issue, and LLLLLLLL the sender."
)
_ZONES = {
    "A": "Atlantic",
    "E": "Eastern",
    "C": "Central",
    "M": "Mountain",
    "P": "Pacific",
    "AK": "Alaska",
    "H": "Hawaii-Aleutian",
    "S": "Samoa",
    "Ch": "Chamorro",
}


class Legend:
    def __init__(self) -> None:
        self.zones: set[str] = set()
        self._events = {"RWT", "RMT"}
        self._originators: set[str] = set()
        self._locations: set[str] = set()

    def note(self, header: Header) -> None:
        self._events.add(header.event)
        self._originators.add(header.originator)
        self._locations.update(header.locations)

    def write(self, sheets: Sheets) -> None:
        sheets.heading("Legend", TITLE)
        sheets.heading("A header")
        sheets.paragraph("ZCZC-ORG-EEE-PSSCCC+TTTT-JJJHHMM-LLLLLLLL-", CODE)
        sheets.paragraph(_HEADER_FIELDS)
        for title, meanings in {
            "Events": {code: event_name(code) for code in sorted(self._events)},
            "Originators": {code: originator_name(code) for code in sorted(self._originators)},
            "Locations": {code: place_name(code) for code in sorted(self._locations)},
            "Times": {zone: _zone_name(zone) for zone in sorted(self.zones)},
        }.items():
            if meanings:
                sheets.heading(title)
                _two_abreast(sheets, list(meanings.items()))
        sheets.heading("Other terms")
        sheets.table((60, WIDTH - 60))
        for term, meaning in _TERMS.items():
            sheets.row([(term, BOLD)], meaning)


def _two_abreast(sheets: Sheets, pairs: list[tuple[str, str]]) -> None:
    sheets.table((60, WIDTH / 2 - 60) * 2)
    half = (len(pairs) + 1) // 2
    for left, right in zip(pairs[:half], [*pairs[half:], ("", "")], strict=False):
        sheets.row([(left[0], BOLD)], left[1], [(right[0], BOLD)], right[1])


def _zone_name(abbreviation: str) -> str:
    season = {"ST": "Standard", "DT": "Daylight"}.get(abbreviation[-2:])
    region = _ZONES.get(abbreviation[:-2])
    return f"{region} {season} Time" if region and season else "The station's local time"
