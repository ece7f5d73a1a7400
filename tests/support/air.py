"""Measures a rehearsal's air, where there is no program on it."""

import numpy as np

from tests.support.sounds import RATE_HZ

EOM = "NNNN"
EOM_BURST_S = 20 * 8 * 0.00192


def zczc(event, places="037183", period="0030", issued="0621500", sender="KRAH/NWS"):
    originator = "PEP" if event in ("EAN", "NPT") else "WXR"
    return f"ZCZC-{originator}-{event}-{places}+{period}-{issued}-{sender}-"


def relayed(header, sender="WXYZ/FM "):
    return f"{header[:-9]}{sender}-"


def burst_s(header):
    return (16 + len(header)) * 8 * 0.00192


def second_burst_ends_s(header):
    return 2 * burst_s(header) + 1


def sounds(air, after_s=0.0):
    """The start and end, in seconds, of each sound that 50 ms of silence sets apart."""
    loud = np.flatnonzero(np.abs(air) > 0.01)
    if not len(loud):
        return []
    breaks = np.flatnonzero(np.diff(loud) > RATE_HZ // 20)
    starts, ends = loud[np.append(0, breaks + 1)], loud[np.append(breaks, -1)]
    spans = zip(starts / RATE_HZ, ends / RATE_HZ, strict=True)
    return [(start_s, end_s) for start_s, end_s in spans if start_s >= after_s]


def between(air, from_s, until_s=None):
    return air[round(from_s * RATE_HZ) : until_s and round(until_s * RATE_HZ)]
