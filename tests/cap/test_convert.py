from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.ipaws_authority import SENT, cancel, cap_message, info, reference
from tests.support.stations import make_settings

SPANISH = info(language="es-US", description="Hay un tornado.", instruction="Refúgiese.")


def test_the_guides_own_example_gives_its_header(judged):
    sent = datetime(2009, 3, 11, 17, 34, tzinfo=timezone(timedelta(hours=-6)))
    xml = cap_message(info("HMW", ["011001"], 60, originator="CIV"), sent=sent)
    assert str(judged(xml, at=sent).header) == "ZCZC-CIV-HMW-011001+0100-0702334-        -"


@pytest.mark.parametrize(
    ("minutes", "period"),
    [(2, "0015"), (15.02, "0030"), (31, "0045"), (46, "0100"), (61, "0130"), (9000, "9930")],
)
def test_the_period_is_rounded_up(judged, minutes, period):
    assert judged(cap_message(info(minutes=minutes))).header.period == period


def test_locations_are_the_first_areas_first_31_in_order(judged):
    codes = [f"037{number:03}" for number in range(80, 40, -1)]
    ugc = b"<area><geocode><valueName>UGC</valueName><value>NCC183</value></geocode>"
    second = b"<area><geocode><valueName>SAME</valueName><value>051001</value></geocode></area>"
    xml = cap_message(info(locations=codes)).replace(b"<area>", ugc)
    assert judged(xml).header.locations == tuple(codes[:31])
    two_areas = cap_message().replace(b"</info>", second + b"</info>")
    assert judged(two_areas).header.locations == ("037183",)


def test_a_message_from_outside_ipaws_gets_the_guides_defaults(judged):
    header = judged(cap_message(info(originator=None, expires=None), code=None)).header
    assert (header.originator, header.period) == ("CIV", "0100")


@pytest.mark.parametrize(
    ("xml", "result", "word"),
    [
        (cap_message(sender=None), "rejected", "<sender>"),
        (cap_message(scope=None), "rejected", "<scope>"),
        (cap_message(sent="2026-03-03T15:00:00"), "rejected", "<sent>"),
        (cap_message(sent="2026-02-30T15:00:00-00:00"), "rejected", "<sent>"),
        (cap_message(info(expires="soon")), "rejected", "<expires>"),
        (cap_message(info(locations=["37183"])), "rejected", "six digits"),
        (cap_message(info(originator="GOV")), "rejected", "EAS-ORG"),
        (cap_message(info("tor")), "rejected", "capital"),
        (cap_message().replace(b"cap:1.2", b"cap:1.1"), "rejected", "CAP 1.2"),
        (cap_message(scope="Restricted"), "ignored", "scope"),
        (cap_message(status="Test"), "ignored", "Test"),
        (cap_message(status="Exercise"), "ignored", "Exercise"),
        (cap_message(msgType="Ack"), "ignored", "Ack"),
        (cap_message(lambda _: ""), "ignored", "no info"),
        (cap_message(info(None)), "ignored", "event code"),
        (cap_message(info(locations=[])), "ignored", "geocode"),
        (cap_message(info(minutes=0)), "ignored", "no later"),
        (cap_message(info(minutes=1)), "ignored", "expired"),
        (cap_message(sent=SENT + timedelta(minutes=17)), "ignored", "ahead"),
        (cap_message(info(minutes=10**6), sent=SENT - timedelta(days=365)), "ignored", "expired"),
        (cap_message(sent=SENT + timedelta(minutes=15)), "accepted", "may air"),
        (cap_message(info("XYZ")), "accepted", "may air"),
        (cap_message(info(parameters=[("EAS-Must-Carry", "True")])), "accepted", "not followed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_message_gets_the_guides_result(judged, authority, xml, result, word):
    cap_copy = judged(authority.sign(xml))
    assert cap_copy.result == result
    assert word in cap_copy.reason


def test_any_blockchannel_for_eas_keeps_it_off_the_air_but_shows_its_header(judged):
    blocks = [("BLOCKCHANNEL", "CMAS"), ("BLOCKCHANNEL", "EAS")]
    cap_copy = judged(cap_message(info(parameters=blocks)))
    assert (cap_copy.result, cap_copy.header.event) == ("ignored", "TOR")
    assert judged(cap_message(info(parameters=blocks[:1]))).result == "accepted"


def test_a_cancel_names_its_alert_by_the_instant_and_never_airs(judged, authority):
    pacific = SENT.astimezone(timezone(timedelta(hours=-8)))
    alert = judged(authority.sign(cap_message(identifier="one", sent=pacific)))
    names = f"{reference('zero')} {reference('one')}"
    withdrawal = judged(authority.sign(cap_message(info(), msgType="Cancel", references=names)))
    assert withdrawal.result == "ignored"
    assert alert.cap_id in withdrawal.withdraws


def test_an_update_withdraws_its_alert_and_may_air(judged, authority):
    alert = judged(authority.sign(cap_message(identifier="one")))
    update = judged(authority.sign(cap_message(msgType="Update", references=reference("one"))))
    assert update.result == "accepted"
    assert alert.cap_id in update.withdraws


def test_an_exercise_or_an_update_for_telephones_withdraws_nothing(judged, authority):
    blocked = info(parameters=[("BLOCKCHANNEL", "EAS")])
    update = cap_message(blocked, msgType="Update", references=reference("one"))
    assert judged(authority.sign(update)).withdraws == ()
    assert judged(authority.sign(cancel("one", status="Exercise"))).withdraws == ()


def test_an_unsigned_cancel_withdraws_only_what_is_not_trusted_either(judged, authority):
    alert = cap_message(identifier="one")
    withdraws = judged(cancel("one")).withdraws
    assert judged(alert).cap_id in withdraws
    assert judged(authority.sign(alert)).cap_id not in withdraws


def test_the_text_is_the_header_the_sender_and_the_message_in_station_time(judged):
    block = info(senderName="200097,Wake County, NC,jdoe", description=" A  tornado\n\tis near. ")
    cap_copy = judged(cap_message(block), settings=make_settings())
    assert cap_copy.header.sender == "WXYZ/FM "
    assert cap_copy.text == (
        "The National Weather Service has issued a Tornado Warning for Wake County, NC, from "
        "10:00 AM EST until 10:30 AM EST on March 3, 2026. Message from Wake County, NC. "
        "A tornado is near. Take cover."
    )


def test_eastext_replaces_all_but_the_opening(judged):
    text = judged(cap_message(info(parameters=[("EASText", "Go to the cellar.")]))).text
    assert text.endswith("March 3, 2026. Go to the cellar.")


@settings(max_examples=60)
@given(st.integers(0, 2500), st.integers(0, 2500))
def test_long_text_is_shared_fairly_within_1800_characters(judged, described, instructed):
    block = info(description="~" * described, instruction="^" * instructed)
    text = judged(cap_message(block)).text
    kept = text.count("~"), text.count("^")
    cuts = (kept[0] < described) + (kept[1] < instructed)
    assert text.count("***") == cuts
    assert len(text) == 1800 if cuts else len(text) <= 1800
    assert kept[0] >= min(described, 800)
    assert kept[1] >= min(instructed, 800)


def test_english_is_chosen_wherever_it_stands(judged):
    assert judged(cap_message(SPANISH, info())).text.endswith("Take cover.")


def test_a_spanish_station_gets_spanish_or_else_english(judged):
    spanish = make_settings(ipaws={"language": "es"})
    assert judged(cap_message(info(), SPANISH), settings=spanish).text == (
        "El Servicio Nacional de Meteorología ha emitido un aviso de tornado para el condado de "
        "Wake, NC, desde las 10:00 AM EST del 3 de marzo hasta las 10:30 AM EST del 3 de marzo. "
        "Mensaje de Wake County. Hay un tornado. Refúgiese."
    )
    assert judged(cap_message(), settings=spanish).text.endswith("Take cover.")


def test_a_second_language_follows_the_first(judged):
    both = make_settings(ipaws={"second_language": "es-US"})
    text = judged(cap_message(SPANISH, info()), settings=both).text
    assert text.index("Take cover.") < text.index("Refúgiese.")


def test_new_year_is_counted_in_utc(judged):
    sent = datetime(2025, 12, 31, 20, 30, 59, tzinfo=timezone(timedelta(hours=-5)))
    assert judged(cap_message(sent=sent), at=sent.astimezone(UTC)).header.issued == "0010130"
