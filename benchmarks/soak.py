"""The appliance under load on the virtual card, judged from a recording of air.

Run from the checkout: python -m benchmarks.soak [--minutes 30] [--buffer-ms 160]

Eight monitors carry speech, ten browsers' live streams are open, and a year's PDF is exported
in a loop. The card's inputs and outputs share one clock and one recording, so delays are exact.
"""

import argparse
import signal
import sys
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil

from endec.store.migrate import open_database
from tests.support import sounds
from tests.support.appliance import Appliance
from tests.support.live_air import fresh_header, play, steady_tone, tone_breaks
from tests.support.servers import eventually
from tests.support.stations import station_data
from tests.support.virtual_card import RATE_HZ, VirtualCard
from tests.support.year import live_through_the_year

MONITORS = range(3, 11)
BROWSERS = 10
ROUND_S = 10
RAMP_FRAMES = 10 * RATE_HZ
# The columns of the recording, and the card's channels that they hold.
RAMP_IN, MONITOR_IN, TONE_OUT, RAMP_OUT = range(4)
TAPPED = (2, 3, 11, 12)


def program(frames):
    """A tone on the left; on the right, a ramp in which each sample says when it went in."""
    return np.stack([steady_tone(frames), frames % RAMP_FRAMES / 2**20], axis=1)


def station(buffer_ms):
    audio = {
        "program": {"device": "pulse", "channels": [1, 2]},
        "air": {"device": "pulse", "channels": [11, 12]},
        **({"buffer_ms": buffer_ms} if buffer_ms else {}),
    }
    monitors = [{"name": f"LP-{n - 2}", "device": "pulse", "channel": n} for n in MONITORS]
    return station_data(audio=audio, monitors=monitors)


def timed(action):
    began_s = time.monotonic()
    action()
    return time.monotonic() - began_s


def memory_mb(box):
    supervisor = psutil.Process(box.process.pid)
    processes = (box.child("engine"), box.child("console"), supervisor)
    return [process.memory_info().rss / 1e6 for process in processes]


def delay_ms(recording):
    behind = (recording[:, RAMP_IN] - recording[:, RAMP_OUT]) * 2**20 % RAMP_FRAMES
    return float(np.median(behind)) / RATE_HZ * 1000


def talk(card):
    for channel in MONITORS:
        play(card, channel, sounds.counting(ROUND_S, first=channel))


def engine_percent(box, card, rounds):
    engine = box.child("engine")
    engine.cpu_percent()
    for _ in range(rounds):
        talk(card)
        card.wait(ROUND_S)
    return engine.cpu_percent()


class Load:
    """Browsers and exports, until the `with` ends."""

    def __init__(self, box):
        self.pulses = self.exports = 0
        self._done = threading.Event()
        jobs = [self._watch] * BROWSERS + [self._export]
        self._threads = [threading.Thread(target=job, args=[box.client()]) for job in jobs]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self.held = all(thread.is_alive() for thread in self._threads)
        self._done.set()
        for thread in self._threads:
            thread.join()

    def _watch(self, client):
        while not self._done.is_set():  # a browser also reconnects
            with client.stream("GET", "/live/events") as response:
                for line in response.raise_for_status().iter_lines():
                    self.pulses += bool(line)
                    if self._done.is_set():
                        break

    def _export(self, client):
        while not self._done.is_set():
            response = client.get("/log/export?format=pdf", timeout=300).raise_for_status()
            self.exports += response.content.startswith(b"%PDF")


def soak(box, card, minutes):
    """Prints its figures, and says whether the tone stayed whole under the whole load."""
    breaks, delays, memory, seconds = [], [], [], 0.0
    with Load(box) as load:
        tail = card.take_air()[-RATE_HZ // 50 :]
        while seconds < minutes * 60:
            talk(card)
            card.wait(ROUND_S)
            recording = np.concatenate([tail, card.take_air()])
            breaks += [round(seconds + at, 2) for at in tone_breaks(recording[:, TONE_OUT:])]
            seconds += (len(recording) - len(tail)) / RATE_HZ
            tail = recording[-RATE_HZ // 50 :]
            delays.append(delay_ms(recording))
            memory.append(memory_mb(box))
    dropped = sum(monitor.dropped_samples for monitor in box.status().monitors)
    print(f"Load: {seconds / 60:.1f} min, {load.exports} PDFs, {load.pulses} live updates")
    print(f"Breaks in the tone: {len(breaks)} {breaks[:20] or ''}")
    print(f"Monitor samples dropped: {dropped}")
    print(f"Program delay: {min(delays):.0f} to {max(delays):.0f} ms")
    for name, rounds in (("second", 1), ("last", 3)):
        engine, console, supervisor = np.max(np.array_split(memory, 4)[rounds], axis=0)
        print(
            f"Memory, most in the {name} quarter: {engine + console + supervisor:.0f} MB resident"
            f" (engine {engine:.0f}, console {console:.0f}, supervisor {supervisor:.0f})"
        )
    return load.held and not breaks


def national_latency(box, card):
    heard, _ = fresh_header("EAN", "000000", "PEP")
    voice = sounds.counting(60)
    card.wait(2)
    card.take_air()
    play(card, MONITORS[0], sounds.message(heard, voice))
    box.wait_for(lambda status: status.on_air)
    box.wait_for(lambda status: not status.air_part, 150)
    recording = card.take_air()
    came, went = (
        sounds.at_rate(recording[:, column], RATE_HZ, sounds.RATE_HZ)
        for column in (MONITOR_IN, TONE_OUT)
    )
    for name, words in (("first", voice[: sounds.RATE_HZ]), ("last", voice[-sounds.RATE_HZ :])):
        (in_s, _), (out_s, match) = sounds.locate(words, came), sounds.locate(words, went)
        print(f"Live EAN, {name} words: {out_s - in_s:.2f} s behind (match {match:.2f})")


def recovery_s(box, blow):
    engine = box.child("engine")
    engine.send_signal(blow)
    return timed(lambda: (eventually(lambda: not engine.is_running()), box.wait_healthy()))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--buffer-ms", type=int)
    options = parser.parse_args()
    card = VirtualCard(12, program, tapped=TAPPED)
    with tempfile.TemporaryDirectory() as home, card:
        box = Appliance(Path(home), station(options.buffer_ms), card)
        with closing(open_database(box.folder)) as database:
            live_through_the_year(database)
        try:
            starts_s = [timed(box.start)]
            for _ in range(4):
                box.stop()
                starts_s.append(timed(box.start))
            print(f"Healthy after: {', '.join(f'{s:.2f}' for s in starts_s)} s")
            card.wait(3)
            print(f"Engine, idle: {engine_percent(box, card, rounds=3):.1f}% of one core")
            whole = soak(box, card, max(options.minutes, 4 * ROUND_S / 60))
            national_latency(box, card)
            print(f"Engine killed: healthy again after {recovery_s(box, signal.SIGKILL):.1f} s")
            print(f"Engine hung: healthy again after {recovery_s(box, signal.SIGSTOP):.1f} s")
        finally:
            box.kill()
    sys.exit(not whole)


if __name__ == "__main__":
    main()
