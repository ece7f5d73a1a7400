"""What the operator is shown, a restarted engine's catch-up, and a station's own additions."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
import soundfile

from endec.engine.orders import obey
from endec.engine.recorder import voice_name
from endec.engine.reporter import StatusReporter
from endec.link.requests import SendMessage
from endec.relay.events import Now
from tests.engine.bench import Bench
from tests.support.air import EOM, between, relayed, zczc
from tests.support.damage import noisy
from tests.support.listening import share_heard
from tests.support.rehearsal import START
from tests.support.sounds import (
    RATE_HZ,
    assert_whole,
    bursts,
    decoded_between,
    message,
    multimon,
    speech,
)
from tests.support.stations import make_settings

TOR, EAN = zczc("TOR"), zczc("EAN")


@pytest.fixture
def start(database):
    benches = []

    def start(**sections):
        benches.append(Bench(database, make_settings(**sections)))
        return benches[-1]

    yield start
    benches[0].writer.stop()


def test_the_operators_card_shows_the_voice_as_it_is(start):
    bench = start(rules=[{"action": "manual"}])
    first = noisy(message(TOR, speech()), speech(), 6)
    second = np.concatenate([np.zeros(4 * RATE_HZ, np.float32), message(TOR, speech())])
    shown = []
    for from_s, until_s in ((0, 10), (10, 19), (19, 30)):
        bench.run(until_s - from_s, LP_1=between(first, from_s), LP_2=between(second, from_s))
        [card] = StatusReporter(bench.engine, bench.now).status(bench.now, {}, {}).waiting
        shown.append((card.voice, card.voice_is_poor))
    assert shown == [
        ("no voice heard yet", True),
        ("noisy", True),
        ("a cleaner copy came from LP-2", False),
    ]
    assert card.recording == voice_name(bench.logged("received")[1].details["copy_id"])


@pytest.mark.parametrize(("header", "replay_from_s"), [(TOR, 0), (EAN, 0), (EAN, 12)])
def test_a_restarted_engine_that_hears_a_minute_again_loses_no_word(start, header, replay_from_s):
    bench = start()
    source = np.concatenate([np.zeros(RATE_HZ, np.float32), message(header, speech())])
    bench.run(22, LP_1=source)
    bench.restart(air_available=False)
    for at in range(2 * replay_from_s, 44):
        ago_s = 22 - (at + 1) / 2
        then = Now(bench.now.mono_s - ago_s, bench.now.wall - timedelta(seconds=ago_s))
        bench.engine.hear("LP-1", between(source, at / 2, (at + 1) / 2), then)
    bench.run(33, LP_1=between(source, 22))
    again_s = (bench.logged("sent")[1].time - START).total_seconds()
    assert decoded_between(bench.air, [again_s]) == [relayed(header), EOM] * 2
    assert len(bench.logged("received")) == 1
    assert share_heard(speech(), between(bench.air, 22) if header == TOR else bench.air) == 1


def test_a_lead_in_goes_before_a_test_without_any_codes_that_it_holds(start, tmp_path):
    words = speech("This is a test.")
    soundfile.write(tmp_path / "lead.wav", np.concatenate([bursts(), words]), RATE_HZ)
    bench = start(station={"lead_in": str(tmp_path / "lead.wav")})
    obey(bench.engine, SendMessage(by="operator", request_id="one"), bench.now)
    bench.run(17)
    [sent] = bench.logged("sent")
    assert multimon(bench.air) == [sent.header, EOM]
    assert assert_whole(words, bench.air) < (sent.time - bench.entries[0].time).total_seconds()


def test_a_lead_in_that_cannot_be_read_is_an_alarm_and_the_test_still_goes(start, tmp_path):
    bench = start(station={"lead_in": str(tmp_path / "gone.wav")})
    obey(bench.engine, SendMessage(by="operator", request_id="one"), bench.now)
    bench.run(11)
    assert "gone.wav" in bench.logged("fault")[0].text and bench.logged("sent")


def test_typed_words_are_logged_with_the_message(start):
    bench = start()
    obey(bench.engine, SendMessage(by="operator", request_id="1", text="Hola, Cañon."), bench.now)
    bench.run(11)
    assert bench.logged("sent")[0].text.endswith("Hola, Cañon.")


def test_a_step_of_the_clock_is_logged_and_airs_no_weekly_test_out_of_hours(start):
    bench = start(weekly_test={"automatic": True})
    bench.run(1)
    bench.engine.station().schedule.weekly_test_at = bench.now.wall + timedelta(hours=2)
    night = replace(bench.now, mono_s=1.2, wall=bench.now.wall + timedelta(hours=17))
    bench.engine.step(night)
    assert not bench.engine.transmitting
    assert "set forward by about 17 hours" in bench.logged("note")[0].text
