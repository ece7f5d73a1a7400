import pytest

from endec.accounts.passwords import generate_password, hash_password, password_matches, weakness
from endec.accounts.throttle import FREE_TRIES, LONGEST_WAIT_S, Throttle
from tests.support.console import PASSWORD


@pytest.mark.parametrize(
    ("password", "words"),
    [
        ("x7kq-m2vz-9rtw", "15 characters"),
        ("x7kq-m2vz-" * 13, "at most"),
        ("correct horse battery staple", "dictionary"),
        ("x7kq-Tornado-9rtw-m2vz", "dictionary"),
        ("x7kq-p4ssw0rd-9rtw", "dictionary"),
        ("catdogpigcowhenfox", "dictionary"),
        ("zzzzzzzzzzzzzzzzzz", "pattern|dictionary"),
        ("x7kqx7kqx7kqx7kq", "pattern"),
        ("1234567890123456", "pattern|dictionary"),
    ],
)
def test_a_weak_password_is_refused_without_being_quoted(password, words):
    complaint = weakness(password)
    assert any(word in complaint for word in words.split("|"))
    assert password not in complaint


@pytest.mark.parametrize(
    "password", [PASSWORD[:15], "Xq7!vR2#kLp9$wZ4", "9f3Kz!pQ7@vLm2#Xr8&Tn", "ж7kq ñ2vz 9rtw 4hbn"]
)
def test_a_password_managers_output_is_accepted(password):
    assert weakness(password) is None


def test_generated_passwords_differ_and_pass():
    passwords = {generate_password() for _ in range(20)}
    assert len(passwords) == 20
    assert not any(map(weakness, passwords))


def test_a_hash_is_argon2id_and_matches_however_an_accent_is_typed():
    stored = hash_password(PASSWORD + "\u00e9")
    assert stored.startswith("$argon2id$")
    assert password_matches(stored, PASSWORD + "e\u0301")
    assert not password_matches(stored, PASSWORD)
    assert not password_matches(None, PASSWORD)


def test_the_wait_doubles_to_a_limit_and_refused_tries_do_not_lengthen_it():
    now_s, waits = 0.0, []
    throttle = Throttle(lambda: now_s)
    assert [throttle.admit("one") for _ in range(FREE_TRIES)] == [0] * FREE_TRIES
    for _ in range(7):
        waits.append(throttle.admit("one"))
        assert throttle.admit("one") == waits[-1]
        now_s += waits[-1]
        assert throttle.admit("one") == 0
    assert waits == [2, 4, 8, 16, 32, LONGEST_WAIT_S, LONGEST_WAIT_S]
    assert throttle.admit("another") == 0
