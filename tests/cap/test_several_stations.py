"""One poll of IPAWS serves a building: each station with its own counties and language."""

import soundfile

from tests.support.ipaws_authority import cap_message, info, pitch_of, recording, resource
from tests.support.rehearsal import rehearse
from tests.support.stations import make_settings, station_data

SPANISH = {"call_sign": "WESP-AM", "language": "es", "locations": ["037183", "037001"]}
WESTERN = {"call_sign": "WCEN-FM", "timezone": "America/Chicago", "locations": ["047037"]}


def in_two_languages(locations):
    return cap_message(
        info(locations=locations, extra=resource(recording(4, 400))),
        info(
            locations=locations,
            language="es-US",
            description="Hay un tornado.",
            extra=resource(recording(4, 700)),
        ),
    )


def rehearsed(tmp_path, authority, xml):
    (tmp_path / "alert.xml").write_bytes(authority.sign(xml))
    (tmp_path / "bundle.pem").write_bytes(authority.bundle)
    station = station_data(ipaws={}, stations=[SPANISH, WESTERN])
    return rehearse(tmp_path, [{"at": 0, "cap": "alert.xml"}], 32, station, trust="bundle.pem")


def pitches(result):
    """Of each station's voice on air, by call sign."""
    found = {}
    for sent in result.entries("sent"):
        name = "air.flac" if sent["station"] == "WXYZ-FM" else f"air-{sent['station']}.flac"
        air, rate_hz = soundfile.read(result.out / name)
        start = round((result.second_of(sent) + 16.5) * rate_hz)
        found[sent["station"]] = pitch_of(air[start : start + 2 * rate_hz, 0], rate_hz)
    return found


def test_each_station_airs_one_message_in_its_own_language(tmp_path, authority):
    result = rehearsed(tmp_path, authority, in_two_languages(["037183"]))
    assert pitches(result) == {"WXYZ-FM": 400, "WESP-AM": 700}
    texts = {entry["station"]: entry["text"] for entry in result.entries("sent")}
    assert "A tornado is near" in texts["WXYZ-FM"] and "Hay un tornado" in texts["WESP-AM"]
    [received] = result.entries("received")
    assert {entry["alert_id"] for entry in result.entries("sent")} == {received["alert_id"]}


def test_a_message_for_only_a_sisters_county_airs_there_alone(tmp_path, authority):
    result = rehearsed(tmp_path, authority, in_two_languages(["037001"]))
    assert pitches(result) == {"WESP-AM": 700}


def test_times_are_in_the_zone_of_the_station_that_it_concerns(judged):
    settings = make_settings(ipaws={}, stations=[WESTERN])
    assert "CST" in judged(cap_message(info(locations=["047037"])), settings=settings).text
