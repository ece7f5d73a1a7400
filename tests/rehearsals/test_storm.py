import random
from collections import Counter

import pytest

from tests.support.air import EOM, relayed, zczc
from tests.support.rehearsal import rehearse
from tests.support.sounds import counting
from tests.support.stations import station_data

RULES = [
    {"events": ["TOR", "FFW"], "action": "automatic"},
    {"events": ["SVR"], "action": "timed-relay", "delay_seconds": 120},
    {"events": ["FLW"], "action": "manual"},
]


@pytest.mark.timeout(900)  # eight receivers for an hour take minutes on a slow machine
def test_each_of_200_alerts_in_an_hour_on_eight_monitors_has_its_one_outcome(tmp_path):
    dice = random.Random(7)
    monitors = [{"name": f"M{n}", "device": "pulse", "channel": n + 1} for n in range(8)]
    steps, headers = [], []
    for number in range(200):
        # In squalls, each of which comes on all eight monitors at once.
        at = number // 8 * 108 + dice.uniform(0, 3)
        event = dice.choice(["TOR", "FFW", "SVR", "SVR", "FLW", "SPS"])
        headers.append(zczc(event, f"037183-045{number:03}", "0015", f"06215{int(at // 60):02}"))
        steps.append({"at": at, "monitor": f"M{number % 8}", "header": headers[-1]})
        if number % 2:
            steps[-1]["voice"] = counting(4)
    run = rehearse(tmp_path, steps, 3600, station_data(monitors=monitors, rules=RULES))

    assert Counter(entry["header"] for entry in run.entries("received")) == Counter(headers)
    sent, not_sent = run.entries("sent"), run.entries("not-sent")
    outcomes = Counter(entry["header"][:-9] for entry in sent + not_sent)
    assert outcomes == Counter(header[:-9] for header in headers)
    assert all(entry["complete"] for entry in sent)
    assert {entry["header"] for entry in sent} == {
        relayed(header) for header in headers if header[9:12] in ("TOR", "FFW", "SVR")
    }
    assert run.decoded == [line for entry in sent for line in (entry["header"], EOM)]
