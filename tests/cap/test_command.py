import json

import pytest

from tests.support.commands import call_endec
from tests.support.ipaws_authority import cancel, cap_message, inline_feed

AT = ("--at", "2026-03-03T15:01:00Z")


@pytest.fixture
def cap(tmp_path, authority):
    (tmp_path / "root.pem").write_text(authority.root.pem.decode(), "utf-16", newline="\r\n")
    (tmp_path / "issuer.der").write_bytes(authority.issuer.der)

    def cap(xml, *arguments):
        (tmp_path / "alert.xml").write_bytes(xml)
        return call_endec("cap", "alert.xml", *arguments, cwd=tmp_path)

    return cap


def test_a_feed_gives_a_line_for_each_message(cap, authority):
    signed = authority.sign(cap_message())
    feed = inline_feed(signed, signed.replace(b"TOR", b"EVI"), cap_message(), cancel("one"))
    ran = cap(feed, "--json", *AT, "--trust", "root.pem", "--trust", "issuer.der")
    lines = [json.loads(line) for line in ran.stdout.splitlines()]
    assert (ran.returncode, ran.stderr) == (0, "")
    assert [(line["result"], line["signature"]) for line in lines] == [
        ("accepted", "trusted"),
        ("rejected", "invalid"),
        ("accepted", "none"),
        ("ignored", "none"),
    ]
    assert lines[0]["header"] == "ZCZC-WXR-TOR-037183+0030-0621500-        -"
    assert lines[0]["text"].endswith("Take cover.")


def test_without_a_time_an_old_message_has_expired(cap, authority):
    shown = cap(authority.sign(cap_message())).stdout
    assert "ignored. It expired at 2026-03-03 15:30 UTC." in shown
    assert "untrusted" in shown
    assert "ZCZC-WXR-TOR" in shown


@pytest.mark.parametrize(
    ("arguments", "why"),
    [(("--at", "noon"), "not a time"), (("--trust", "alert.xml"), "no readable certificate")],
)
def test_a_bad_option_is_one_plain_line(cap, arguments, why):
    ran = cap(cap_message(), *arguments)
    assert (ran.returncode, ran.stdout, len(ran.stderr.splitlines())) == (1, "", 1)
    assert why in ran.stderr
