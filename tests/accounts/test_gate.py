"""Guessers are slowed, and the operator is not."""

import threading
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest

from endec.accounts import gate as gate_module
from endec.accounts.gate import MAX_STRANGERS_IN_LINE, Attempt, Gate, Throttled
from endec.accounts.passes import start_session
from endec.accounts.throttle import FREE_TRIES, Throttle
from endec.accounts.users import user_with_password
from endec.errors import EndecError
from tests.support.console import PASSWORD, logged, make_user

STUDIO = "10.0.0.5"


class Bench:
    def __init__(self, database):
        self.database, self.now_s, self.alert = database, 0.0, False
        self.gate = Gate(lambda: self.alert, Throttle(lambda: self.now_s))
        make_user(database, "operator")

    def sign_in(self, password=PASSWORD, address=STUDIO, browser=""):
        return self.gate.admit(self.database, Attempt("operator", password, "", address, browser))

    def guess(self, times):
        for _ in range(times):
            self.now_s += 60
            with pytest.raises(EndecError, match="not right"):
                self.sign_in("a guess")


@pytest.fixture
def bench(database):
    return Bench(database)


def test_guessing_slows_only_the_guessers_address(bench):
    bench.guess(FREE_TRIES)
    with pytest.raises(Throttled):
        bench.sign_in()
    assert bench.sign_in(address="10.0.0.6").name == "operator"


def test_a_browser_that_has_signed_in_before_is_not_slowed_by_a_guesser_beside_it(bench):
    _, mark = start_session(bench.database, "operator", STUDIO)
    bench.guess(FREE_TRIES)
    assert bench.sign_in(browser=mark).name == "operator"
    with pytest.raises(Throttled):
        bench.sign_in(browser="made up")


def test_during_an_alert_the_longest_wait_is_a_second(bench):
    bench.guess(12)
    bench.now_s += 1
    with pytest.raises(Throttled, match="59 seconds"):
        bench.sign_in()
    bench.alert = True
    assert bench.sign_in().name == "operator"


def test_a_run_of_failures_makes_two_entries(bench):
    bench.guess(12)
    assert len(logged(bench.database, "sign-in")) == 2


def test_a_flood_is_turned_away_and_a_known_browser_passes_it(bench, monkeypatch):
    _, mark = start_session(bench.database, "operator", STUDIO)
    go_on = threading.Event()

    def slowly(database, name, password):
        assert password == PASSWORD or go_on.wait(60)
        return user_with_password(database, name, password)

    monkeypatch.setattr(gate_module, "user_with_password", slowly)
    with ThreadPoolExecutor(20) as pool:
        flood = as_completed(
            [pool.submit(bench.sign_in, "a guess", f"10.1.0.{n}") for n in range(20)]
        )
        turned_away = [next(flood).exception() for _ in range(20 - MAX_STRANGERS_IN_LINE)]
        operator = bench.sign_in(browser=mark)
        go_on.set()
    assert all(isinstance(error, Throttled) for error in turned_away)
    assert operator.name == "operator"
