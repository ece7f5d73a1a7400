import csv
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from endec.protocol.codes import PART_11_EVENTS, Severity, event_name, severity
from endec.protocol.header import parse_header
from endec.protocol.places import counties_of, overlaps, place_name
from endec.protocol.text import describe
from tests.support.samples import SAMPLES, needs_samples


def words(text):
    near = datetime(2026, 3, 3, tzinfo=UTC)
    return describe(parse_header(text), near, ZoneInfo("America/New_York"))


def test_a_header_is_told_in_station_time():
    assert words("ZCZC-WXR-TOR-037183+0030-0621500-KRAH/NWS-") == (
        "The National Weather Service has issued a Tornado Warning for Wake County, NC, "
        "from 10:00 AM EST until 10:30 AM EST on March 3, 2026 (KRAH/NWS)."
    )


def test_a_period_across_midnight_and_a_clock_change_names_both_days_and_zones():
    assert "11:00 PM EST on March 7, 2026 until 6:00 AM EDT on March 8" in words(
        "ZCZC-CIV-EVI-037183+0600-0670400-NCEM    -"
    )


def test_unknown_codes_and_an_impossible_time_are_still_told():
    text = words("ZCZC-XYZ-QQW-999000+0000-0001122-NOCALL00-")
    for part in ("XYZ", "an Unrecognized Warning (QQW)", "location 999000", "impossible"):
        assert part in text


@pytest.mark.parametrize(
    ("code", "name"),
    [
        ("000000", "the United States"),
        ("037000", "all of North Carolina"),
        ("137183", "northwest Wake County, NC"),
        ("022071", "Orleans Parish, LA"),
        ("077275", "Gulf of Mexico zone 275"),
    ],
)
def test_places_have_names(code, name):
    assert place_name(code) == name


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("000000", "137183", True),
        ("037000", "137183", True),
        ("037183", "537183", True),
        ("137183", "537183", False),
        ("037183", "037063", False),
        ("045000", "037183", False),
    ],
)
def test_places_overlap_the_same_both_ways(one, other, expected):
    assert overlaps(one, other) == overlaps(other, one) == expected


def test_the_tables_are_whole():
    assert len(PART_11_EVENTS) == 57
    assert len(counties_of("37")) == 100
    assert event_name("EAN") == "National Emergency Message"


def test_severity_agrees_with_each_events_name():
    for code, name in PART_11_EVENTS.items():
        for word in ("Warning", "Watch", "Statement", "Test"):
            if word in name and code != "DMO":
                assert severity(code) == Severity[word.upper()], code


@needs_samples
def test_every_county_of_the_weather_service_has_a_name():
    with (SAMPLES / "nws-counties.csv").open(encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            name = place_name(row["entire_same"])
            assert "location" not in name
            assert name[-2:] in (row["state"], "MP")  # it files the Marianas under Guam
