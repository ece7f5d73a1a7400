"""The minute of monitor audio that is kept for the next engine."""

import mmap
import os

import numpy as np
import pytest

from endec.audio.cards.monitor_memory import MonitorReader, MonitorWriter
from endec.samples import VOICE_RATE_HZ

NAMES = ["LP-1", "LP-2"]


@pytest.fixture
def memory():
    with os.fdopen(os.memfd_create("monitors"), "wb") as file:
        file.truncate(mmap.PAGESIZE)
        yield file.fileno()


def write(writer, first_s, last_s, names=NAMES):
    """Each sample says in which second it came. The second monitor's are negative."""
    for second in range(first_s, last_s):
        block = np.full(VOICE_RATE_HZ, second / 1024, np.float32)
        writer.write(names, dict(zip(names, (block, -block), strict=False)), second + 1.0)


def seconds(samples):
    return (samples[::VOICE_RATE_HZ] * 1024).tolist()


def test_a_reader_gets_each_sample_once_as_the_rings_go_round(memory):
    writer, reader = MonitorWriter(memory), MonitorReader(memory)
    assert reader.read(NAMES) == {}
    for first_s in range(100, 250, 50):
        write(writer, first_s, first_s + 50)
        heard = reader.read(NAMES)
        assert seconds(heard["LP-1"]) == seconds(-heard["LP-2"]) == [*range(first_s, first_s + 50)]
    assert reader.read(NAMES) == {}


def test_the_next_engine_begins_at_the_mark_or_a_minute_back(memory):
    write(MonitorWriter(memory), 100, 200)
    first = MonitorReader(memory)
    first.read(NAMES)
    first.mark("LP-1", 190.0)
    heard = MonitorReader(memory).read(NAMES)
    assert seconds(heard["LP-1"]) == [*range(190, 200)]
    assert seconds(-heard["LP-2"]) == [*range(140, 200)]


def test_a_backlog_has_true_times_across_a_restart_of_the_audio_process(memory):
    write(MonitorWriter(memory), 100, 103)
    write(MonitorWriter(memory), 110, 112)
    pieces = MonitorReader(memory).backlog(NAMES, VOICE_RATE_HZ)
    assert [(at_s, abs(*seconds(samples))) for at_s, _, samples in pieces] == [
        (second + 1, second) for second in (100, 101, 102, 110, 111) for _ in NAMES
    ]


def test_a_new_monitor_gets_nothing_of_the_one_whose_place_it_took(memory):
    writer = MonitorWriter(memory)
    write(writer, 100, 105, ["LP-1"])
    write(writer, 105, 107, ["NWR"])
    heard = MonitorReader(memory).read(["LP-1", "NWR"])
    assert {name: seconds(samples) for name, samples in heard.items()} == {"NWR": [105, 106]}
