"""How bursts become messages, on a good signal."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from endec.modem.events import HeaderHeard, HeaderSettled
from endec.modem.receiver import Receiver
from tests.support.same_signals import (
    BAUD,
    FLOOD,
    RATE_HZ,
    TORNADO,
    burst,
    heard,
    message,
    random_header,
    receive,
    sequence,
    with_noise,
)

SEVEN = TORNADO.replace("KRAH/NWS", "WXYZ/TV")


def noisy(audio, eb_n0_db=25):
    return with_noise(audio, eb_n0_db, np.random.default_rng(0))


@pytest.mark.parametrize("locations", range(1, 32))
def test_any_number_of_locations(locations):
    header = random_header(np.random.default_rng(locations), locations)
    assert heard(noisy(message(header))) == [("valid", header), "EOM"]


@pytest.mark.parametrize(
    "header",
    [
        "ZCZC-PEP-EAN-000000+9930-0621500-WHITEHSE-",
        TORNADO.replace("KRAH/NWS", "wx.r_(a)"),
        TORNADO.replace("KRAH/NWS", "A+B-C  !"),
        TORNADO.replace("KRAH/NWS", "NNNNZCZC"),
        SEVEN,
    ],
)
@pytest.mark.parametrize("after", [b"", b"\0\0", b"\xff\xff"])
def test_unusual_headers_are_valid_as_sent(header, after):
    assert heard(noisy(message(header, after=after))) == [("valid", header), "EOM"]


@pytest.mark.parametrize("rate_hz", [8_000, 11_025, 16_000, 44_100, 48_000, 96_000])
def test_any_sample_rate(rate_hz):
    assert heard(message(TORNADO, rate_hz=rate_hz), rate_hz) == [("valid", TORNADO), "EOM"]


def test_a_header_straight_after_an_eom():
    audio = sequence("NNNN", "NNNN", np.append(burst("NNNN"), burst(FLOOD)), FLOOD)
    assert heard(audio) == ["EOM", ("valid", FLOOD)]


@pytest.mark.parametrize(("word", "events"), [("NNNL", ["EOM"]), ("JNNL", [])])
def test_an_eom_may_have_one_clearly_wrong_bit_and_no_more(word, events):
    assert heard(noisy(sequence(word))) == events


def test_two_messages_with_no_eom_between_them():
    audio = sequence(*[TORNADO] * 3, *[FLOOD] * 3)
    assert heard(audio) == [("valid", TORNADO), ("valid", FLOOD)]


def test_the_same_message_twice_is_reported_twice():
    assert heard(np.tile(message(TORNADO), 2)) == [("valid", TORNADO), "EOM"] * 2


@pytest.mark.parametrize("header", [TORNADO, SEVEN])
@pytest.mark.parametrize("after", [b"", b"\0"])
def test_one_clean_burst_is_only_recovered(header, after):
    assert heard(noisy(sequence(header, after=after))) == [("recovered", header)]


def test_three_bursts_that_each_differ_are_never_valid():
    bursts = [TORNADO.replace("037183", place) for place in ("037181", "037183", "037185")]
    assert "valid" not in [grade for grade, _ in heard(sequence(*bursts))]


def test_two_of_three_outvote_a_damaged_burst():
    damaged = TORNADO.replace("TOR", "T#R")
    assert heard(sequence(TORNADO, damaged, TORNADO)) == [("valid", TORNADO)]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (TORNADO[:-1], "last dash"),
        (TORNADO.replace("KRAH/NWS", "KRAH"), "sender"),
        (TORNADO.replace("KRAH/NWS", "KRAH/N"), "sender"),
        (TORNADO.replace("0621500", "621500"), "issue time"),
        (TORNADO.replace("037183", "37183"), "locations"),
    ],
)
@pytest.mark.parametrize("eb_n0_db", [25, 200])
def test_bursts_that_agree_on_a_bad_header_are_malformed(text, reason, eb_n0_db):
    events = receive(noisy(message(text), eb_n0_db))
    [header] = [event for event in events if isinstance(event, HeaderHeard)]
    assert (header.grade, header.text) == ("malformed", text) and reason in header.reason


def test_valid_is_known_within_100_ms_of_the_second_burst():
    audio = noisy(message(TORNADO))
    known_by = round(1.6 * RATE_HZ) + 2 * len(burst(TORNADO))
    events = Receiver(RATE_HZ).feed(audio[:known_by])
    assert [event.grade for event in events if isinstance(event, HeaderHeard)] == ["valid"]


def test_a_reception_reports_its_quality():
    events = receive(noisy(message(TORNADO, clock=1.008), 18))
    [quality] = [event.quality for event in events if isinstance(event, HeaderSettled)]
    assert quality.level_dbfs == pytest.approx(-23, abs=1)
    assert quality.snr_db == pytest.approx(18, abs=1)
    assert quality.baud == pytest.approx(BAUD * 1.008, abs=0.3)
    assert quality.bursts == 3


@settings(max_examples=15)
@given(block=st.integers(7, 100_000), eb_n0_db=st.sampled_from([5, 8, 10, 25]))
def test_block_size_changes_nothing(block, eb_n0_db):
    audio = noisy(message(TORNADO), eb_n0_db)
    assert receive(audio, block=block) == receive(audio)


@pytest.mark.parametrize("gap_s", [2.5, 3.0, 4.0])
def test_bursts_far_apart_are_still_one_header_and_one_eom(gap_s):
    slow = sequence(*[TORNADO] * 3, *["NNNN"] * 3, gap_s=gap_s)
    assert heard(noisy(slow)) == [("valid", TORNADO), "EOM"]
