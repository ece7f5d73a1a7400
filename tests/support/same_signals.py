"""SAME audio as other makers' encoders send it, written apart from our own encoder."""

from datetime import UTC, datetime, timedelta

import numpy as np

from endec.modem.events import EomHeard, HeaderHeard
from endec.modem.receiver import Receiver
from endec.protocol.codes import ORIGINATORS, PART_11_EVENTS
from endec.protocol.header import build_header
from endec.protocol.places import counties_of

RATE_HZ = 22_050
BAUD = 1 / 0.00192
PEAK = 0.1
TORNADO = "ZCZC-WXR-TOR-037183-037063-037135+0030-0621500-KRAH/NWS-"
FLOOD = "ZCZC-CIV-FFW-051059+0600-1180245-WABC/FM -"

_STATES = ("01", "06", "13", "17", "20", "29", "37", "39", "48", "51", "53")


def burst(
    text,
    rate_hz=RATE_HZ,
    *,
    clock=1.0,
    tones=(1.0, 1.0),
    preamble_bytes=16,
    eighth_bit=False,
    before=b"",
    after=b"",
    phase_jumps=None,
):
    """Unfiltered FSK. `tones` scales mark and space; `phase_jumps` is a random generator."""
    body = bytes(code | 0x80 * eighth_bit for code in text.encode("ascii"))
    data = before + b"\xab" * preamble_bytes + body + after
    bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
    cycles = np.where(bits, 4 * tones[0], 3 * tones[1])
    starts = np.cumsum(cycles) - cycles
    if phase_jumps:
        starts = phase_jumps.random(len(bits))
    position = np.arange(0, len(bits) - 1e-6, BAUD * clock / rate_hz)
    bit = position.astype(int)
    phase = (starts[bit] + cycles[bit] * (position - bit)) % 1
    return PEAK * np.sin(2 * np.pi * phase.astype(np.float32))


def silence(seconds, rate_hz=RATE_HZ):
    return np.zeros(round(seconds * rate_hz), np.float32)


def sequence(*parts, rate_hz=RATE_HZ, gap_s=1.0, **style):
    """Each text as a burst and each array as it is, with a gap after each; a number is a pause."""
    pieces = [silence(0.5, rate_hz)]
    for part in parts:
        if isinstance(part, int | float):
            pieces.append(silence(part, rate_hz))
        else:
            sound = burst(part, rate_hz, **style) if isinstance(part, str) else part
            pieces += [sound, silence(gap_s, rate_hz)]
    return np.concatenate(pieces, dtype=np.float32)


def message(header, **style):
    return sequence(*[header] * 3, *["NNNN"] * 3, **style)


def with_noise(audio, eb_n0_db, random, rate_hz=RATE_HZ):
    """White noise over the whole band, against a burst at `PEAK`."""
    density = PEAK**2 / 2 / BAUD / 10 ** (eb_n0_db / 10)
    deviation = np.float32(np.sqrt(density * rate_hz / 2))
    return audio + deviation * random.standard_normal(len(audio), np.float32)


def random_header(random, locations=3):
    """Real codes and counties of one state. Three locations make 56 characters."""
    counties = list(counties_of(random.choice(_STATES)))
    issued = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(minutes=int(random.integers(525_600)))
    letters = "".join(chr(code) for code in random.integers(65, 91, 3))
    return str(
        build_header(
            random.choice(list(ORIGINATORS)),
            random.choice(list(PART_11_EVENTS)),
            random.choice(counties, locations, replace=False),
            timedelta(minutes=int(random.choice([15, 30, 45, 60, 90, 120, 360]))),
            issued,
            random.choice(["K", "W"]) + letters + random.choice(["/NWS", "/FM", "/AM", ""]),
        )
    )


def arbitrary_header(random):
    """56 characters that fit the form but no table, so that expectation can only mislead."""

    def drawn(count, low=48, high=58):
        return "".join(chr(code) for code in random.integers(low, high, count))

    places = "-".join(drawn(6) for _ in range(3))
    codes = f"{drawn(3, 65, 91)}-{drawn(3, 65, 91)}"
    return f"ZCZC-{codes}-{places}+{drawn(4)}-{drawn(7)}-{drawn(8, 47, 123)}-"


def receive(audio, rate_hz=RATE_HZ, block=None):
    receiver = Receiver(rate_hz)
    audio = np.asarray(audio, np.float32)
    block = block or len(audio)
    events = [
        event
        for start in range(0, len(audio), block)
        for event in receiver.feed(audio[start : start + block])
    ]
    return events + receiver.flush()


def heard(audio, rate_hz=RATE_HZ):
    """(grade, text) for each header, and "EOM" for each end of message."""
    return [
        (event.grade, event.text) if isinstance(event, HeaderHeard) else "EOM"
        for event in receive(audio, rate_hz)
        if isinstance(event, HeaderHeard | EomHeard)
    ]
