"""Copies of one alert as bad sources send them, and what a listener gets of it."""

from dataclasses import dataclass

import numpy as np

from tests.support.air import between, relayed, zczc
from tests.support.listening import longest_silence_s, share_heard
from tests.support.rehearsal import rehearse
from tests.support.sounds import RATE_HZ, bursts, hiss, message, silence, tone, tone_seconds
from tests.support.stations import station_data

DAMAGES = ("cut", "aborted", "muted", "noisy", "late", "echoed", "eom lost", "no voice")
LATEST_S = 10


def music(seconds, seed=0):
    """A station's program: chords that change twice a second, over a held bass note."""
    dice = np.random.default_rng(seed)
    notes_hz = 220 * 2 ** (
        dice.choice([0, 2, 4, 5, 7, 9, 11, 12, 16], (round(seconds * 2), 3)) / 12
    )
    chords = [tone(0.5, *hz, *(2 * hz), *(3 * hz), peak=0.3) for hz in notes_hz]
    return np.concatenate(chords) + tone(len(chords) / 2, 247, peak=0.05)


def dying(header, voice, after_s):
    """It stops dead, that far into its voice."""
    return message(header, between(voice, 0, after_s), eom=False)


def noisy(source, voice, snr_db, seed=0):
    return source + hiss(len(source) / RATE_HZ, voice.std() / 10 ** (snr_db / 20), seed)


def damaged(damage, header, voice, dice):
    at_s = dice.uniform(0.1, 0.9) * len(voice) / RATE_HZ
    before, after = between(voice, 0, at_s), between(voice, at_s)
    match damage:
        case "cut":
            static = hiss(20, dice.choice([0, 0.002, 0.05]), dice.randrange(1000))
            return np.concatenate([dying(header, voice, at_s)[:-RATE_HZ], static])
        case "aborted":
            return message(header, before)
        case "muted":
            lost = min(len(after), round(dice.uniform(1, 6) * RATE_HZ))
            return message(header, np.concatenate([before, 0 * after[:lost], after[lost:]]))
        case "noisy":
            return noisy(message(header, voice), voice, dice.uniform(0, 12), dice.randrange(1000))
        case "late":
            return message(header, np.concatenate([silence(dice.uniform(2, 8)), voice]))
        case "echoed":
            return message(header, np.concatenate([before, bursts(header), after]))
        case "eom lost":
            pause = silence(dice.uniform(0, 4))
            return np.concatenate([message(header, voice, eom=False), pause, music(25)])
        case "no voice":
            return message(header, attention=tone(8, 853, 960), eom=dice.random() < 0.5)


@dataclass
class Trial:
    """`copies` has, for each monitor, when it starts, its damage (None if sound) and its audio."""

    voice: np.ndarray
    header: str
    copies: list

    def __str__(self):
        return ", ".join(f"{damage or 'sound'} at {at_s:.1f} s" for at_s, damage, _ in self.copies)


def draw_trial(dice, voice, monitor_count, damages=DAMAGES):
    """With more than one monitor, one has a sound copy, which starts within 10 s of the first."""
    header = zczc(dice.choice(["TOR", "NPT"]))
    sound = dice.randrange(1, monitor_count) if monitor_count > 1 else None
    copies = []
    for number in range(monitor_count):
        own = relayed(header, f"WLP{number}/FM ")
        damage = None if number == sound else dice.choice(damages)
        audio = damaged(damage, own, voice, dice) if damage else message(own, voice)
        at_s = dice.uniform(0, LATEST_S) if number else 0.0
        copies.append((at_s, damage, audio * np.float32(dice.uniform(0.3, 1))))
    return Trial(voice, header, copies)


@dataclass
class Outcome:
    share: float
    longest_silence_s: float
    attention_signals: int
    run: object


def run_trial(folder, trial, speak_missing_voice=False):
    names = [f"LP-{number + 1}" for number in range(len(trial.copies))]
    monitors = [{"name": name, "device": "pulse", "channel": n + 1} for n, name in enumerate(names)]
    steps = [
        {"at": 0.5 + at_s, "monitor": name, "audio": audio}
        for name, (at_s, _, audio) in zip(names, trial.copies, strict=True)
    ]
    seconds = 48 + len(trial.voice) // RATE_HZ + 15 * speak_missing_voice
    station = station_data(monitors=monitors, station={"speak_missing_voice": speak_missing_voice})
    run = rehearse(folder, steps, seconds, station)
    air = run.air
    if sent := run.entries("sent")[1:]:  # dead air is only within a transmission
        silence_s = longest_silence_s(between(air, 0, run.second_of(sent[0]) - 0.1))
    else:
        silence_s = longest_silence_s(air)
    signals = round(tone_seconds(air, 853) / 8)
    return Outcome(share_heard(trial.voice, between(air, 15)), silence_s, signals, run)
