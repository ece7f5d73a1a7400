"""kill -9 of everything at random moments, while alerts keep arriving on the virtual card.

Run from the checkout: python -m benchmarks.kills [--kills 100] [--seed 0]

The seed fixes the moments, counted from each start; what is going on at each still varies.
"""

import argparse
import random
import sys
import tempfile
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path

from sqlalchemy import select

from endec.link.requests import RelayAlert
from endec.logbook.chain import verify
from endec.logbook.reader import read_log
from endec.logbook.table import log
from tests.support import sounds
from tests.support.appliance import WIRED, Appliance
from tests.support.live_air import LP_1, LP_2, decoded, fresh_header, play
from tests.support.stations import station_data
from tests.support.virtual_card import VirtualCard

ALERT_EVERY_S = 15
RULES = [
    {"events": ["TOR"], "action": "automatic"},
    {"events": ["SVR"], "action": "timed-relay", "delay_seconds": 10},
]


class Sources:
    """Two monitors that take turns to send a new alert, every third with a voice."""

    def __init__(self, card):
        self.count = 0
        self._card = card
        self._began = datetime.now(UTC)

    def keep_sending(self, seconds):
        until_s = time.monotonic() + seconds
        while time.monotonic() < until_s:
            if self._card.now_s >= self.count * ALERT_EVERY_S:
                self._send()
            time.sleep(0.02)

    def _send(self):
        self.count += 1
        event, channel = (("TOR", LP_1), ("SVR", LP_2))[self.count % 2]
        issued_at = self._began - timedelta(minutes=self.count)  # which makes each one new
        heard, _ = fresh_header(event, minutes=24 * 60, issued_at=issued_at)
        voice = sounds.counting(3) if self.count % 3 == 0 else None
        play(self._card, channel, sounds.message(heard, voice, sounds.silence(0.1)))


def committed(box):
    """Raises unless the log verifies."""
    with read_log(box.folder) as database, database.reading() as connection:
        verify(connection)
        return connection.execute(select(log.c.id, log.c.hash).order_by(log.c.id)).all()


def moment(box):
    if not (status := box.status()):
        return "starting"
    if status.air_part:
        return "on air"
    if any(monitor.hearing_alert_id for monitor in status.monitors):
        return "recording"
    return "waiting" if status.waiting else "idle"


def operate_until_idle(box, card):
    """Relays whatever only an operator can, and gives the reasons that it waited."""
    reasons = Counter()

    def idle(status):
        for alert in status.waiting:
            if alert.needs_operator and alert.at_zero != "airs":
                reasons[alert.reason.partition(". ")[0]] += 1
                box.send(RelayAlert(by="operator", alert_id=alert.alert_id))
        return moment(box) == "idle" and not card.playing

    box.wait_for(idle, 900)
    return reasons


def faults_in(entries, aired):
    received, sent, not_sent = (
        [entry for entry in entries if entry["kind"] == kind]
        for kind in ("received", "sent", "not-sent")
    )
    decided = {entry["alert_id"] for entry in (*sent, *not_sent)}
    logged = Counter(entry["header"] for entry in sent)
    whole = Counter(entry["header"] for entry in sent if entry["complete"])
    heard = Counter(line for line in aired if line != "NNNN")
    for entry in received:
        if entry["grade"] == "valid" and entry["alert_id"] not in decided:
            yield f"no outcome: {entry['header']}"
    for line, following in pairwise([*aired, None]):
        if line != "NNNN" and following != "NNNN":
            yield f"no EOM after: {line}"
    yield from (f"on air more often than the log says: {line}" for line in heard - logged)
    yield from (f"logged as sent, but not on air: {line}" for line in whole - heard)
    yield from (f"aired whole twice: {line}" for line, times in whole.items() if times > 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    chance, moments, faults, killed_at_s = random.Random(options.seed), Counter(), [], []
    with tempfile.TemporaryDirectory() as home, VirtualCard() as card:
        box = Appliance(Path(home), station_data(audio=WIRED, rules=RULES), card)
        try:
            box.start()
            sources = Sources(card)
            for number in range(1, options.kills + 1):
                # Mostly soon, and now and then late enough for a whole message to go out.
                sources.keep_sending(chance.uniform(0.3, 6 if chance.random() < 0.75 else 16))
                moments[moment(box)] += 1
                before = committed(box)
                box.kill()
                killed_at_s.append(card.now_s + 0.3)  # once the card has played out
                if committed(box)[: len(before)] != before:
                    faults.append(f"kill {number} lost a committed entry")
                box.start(healthy=False)
            box.wait_healthy()
            card.wait(ALERT_EVERY_S)
            asked = operate_until_idle(box, card)
            box.stop()
        finally:
            box.kill()
        committed(box)
        entries = box.log()
        lives = pairwise([0, *killed_at_s, None])
        faults += faults_in(entries, [line for life in lives for line in decoded(card, *life)])
    outcomes = Counter((entry["kind"], entry.get("complete")) for entry in entries)
    print(f"Kills: {options.kills} ({', '.join(f'{n} {what}' for what, n in moments.items())})")
    print(
        f"Alerts: {sources.count} played, {outcomes['received', None]} heard, "
        f"{outcomes['sent', True]} aired whole, {outcomes['sent', False]} cut short"
    )
    print(*(f"{count} needed an operator. {reason}" for reason, count in asked.items()), sep="\n")
    print(f"Faults: {len(faults)}", *faults, sep="\n  ")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
