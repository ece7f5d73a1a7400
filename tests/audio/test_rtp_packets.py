import struct
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from endec.audio.network.rtp_monitors import Converter
from endec.audio.network.rtp_packets import Reassembler, Run, read_packet
from endec.samples import level_dbfs
from tests.support.rtp import (
    STEREO_L24,
    arrivals,
    headers_through,
    l24,
    monitor_audio,
    packets,
    reassembled,
)
from tests.support.same_signals import TORNADO, burst, random_header

PACKET_BYTES = 288
SECOND = np.random.default_rng(0).integers(1, 256, 1000 * PACKET_BYTES, np.uint8).tobytes()
TONE = 0.5 * np.sin(2 * np.pi * 1000 * np.arange(4800) / 48_000)


def test_the_payload_is_found_past_contributors_and_an_extension_and_before_padding():
    header = struct.pack("!BBHII", 0xB1, 0x80 | 96, 1, 240, 0x11223344)
    packet = read_packet(header + b"CSRC" + b"\xbe\xde\0\1" + b"more" + b"sample" + b"\0\0\3", 0)
    assert packet[:4] == (0x11223344, 1, 240, b"sample")


@pytest.mark.parametrize("frames", [12, 48, 240])
def test_packets_out_of_order_repeated_and_wrapping_around_give_the_same_audio(frames):
    sent = packets(SECOND, frames, sequence=65_500, timestamp=2**32 - 9000)
    late = arrivals(sent[1:], frames / 48_000, random=np.random.default_rng(1), jitter_s=0.02)
    pcm, reassembler = reassembled([(0, sent[0]), *(each for each in late for _ in range(2))])
    assert pcm == SECOND
    assert (reassembler.counts.lost, reassembler.counts.ignored) == (0, len(late))


@pytest.mark.parametrize(("frames", "lost"), [(48, 3), (240, 1), (12, 1500)])
def test_what_is_lost_is_counted_and_filled_with_silence_of_its_own_length(frames, lost):
    arriving, size = arrivals(packets(SECOND, frames), frames / 48_000), frames * 6
    pcm, reassembler = reassembled(arriving[:100] + arriving[100 + lost :])
    assert pcm == SECOND[: 100 * size] + bytes(lost * size) + SECOND[(100 + lost) * size :]
    assert (reassembler.counts.lost, reassembler.counts.lost_frames) == (lost, lost * frames)


@pytest.mark.parametrize(
    "restart",
    [{"sender": 8}, {"sequence": 30_000, "timestamp": 5}, {"sequence": 900}],
    ids=["another sender", "the same one", "just behind where it was"],
)
def test_a_restarted_sender_is_followed_from_its_first_packet(restart):
    arriving = arrivals(packets(SECOND)) + arrivals(packets(SECOND, **restart), start_s=1.2)
    assert reassembled(arriving)[0] == SECOND * 2


def test_a_steady_stream_wraps_around_whole():
    sent = packets(SECOND, sequence=65_100, timestamp=2**32 - 9000)
    pcm, reassembler = reassembled(arrivals(sent))
    assert (pcm, reassembler.counts.received) == (SECOND, 1000)


def test_a_second_sender_to_the_same_address_is_not_mixed_in():
    other = arrivals(packets(bytes(len(SECOND) // 2), sender=8), start_s=0.1005)
    pcm, reassembler = reassembled(sorted(arrivals(packets(SECOND)) + other))
    assert (pcm, reassembler.counts.ignored) == (SECOND, 500)


def test_malformed_and_oversized_packets_are_counted_and_cost_no_audio():
    good = packets(SECOND)
    rtcp, all_padding = b"\x80\xc8" + bytes(26), b"\xa0" + good[0][1:12] + b"\xff"
    bad = [b"", good[0][:12], b"GET / HTTP/1.1\r\n", good[0] + bytes(5000), rtcp, all_padding]
    pcm, reassembler = reassembled(arrivals(good[:500] + bad + good[500:]))
    assert (pcm, reassembler.counts.malformed) == (SECOND, len(bad))


def test_the_wrong_encoding_is_named_and_not_played_as_noise():
    pcm, reassembler = reassembled(arrivals(packets(SECOND, frame_bytes=4)))
    assert reassembler.complaint == "it is set to 2-channel L24, but gets 2-channel L16"
    assert len(pcm) < 5 * PACKET_BYTES


@pytest.mark.parametrize(
    ("rate_hz", "complaint"), [(44_100, "it is set to 48000 Hz, but gets 44100 Hz"), (48_050, None)]
)
def test_the_wrong_sample_rate_is_named(rate_hz, complaint):
    arriving = arrivals(packets(SECOND * 11, 240), 240 / rate_hz)
    assert reassembled(arriving)[1].complaint == complaint


def test_a_flood_of_wild_packets_takes_flat_memory_and_makes_no_more_audio_than_it_holds():
    random, reassembler, most_bytes = np.random.default_rng(2), Reassembler(STEREO_L24), 0
    tracemalloc.start()
    for number in range(6000):
        counters = (2 * number % 2**16, 40_000 * number % 2**32, random.integers(2))
        reassembler.add(struct.pack("!BBHII", 0x80, 96, *counters) + bytes(1440), number / 10_000)
        if number % 500 == 0:
            most_bytes = max(most_bytes, len(reassembler.take(number / 10_000).pcm))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert most_bytes < 2e6
    assert peak_bytes < 6e6


FIELDS = st.tuples(*(st.integers(0, top) for top in (0x3F, 255, 20, 2**32 - 1, 1)))


@settings(max_examples=40)
@given(st.lists(st.tuples(FIELDS, st.binary(max_size=40)), max_size=30))
def test_any_packets_give_whole_frames(drawn):
    sent = [struct.pack("!BBHII", 0x80 | first, *rest) + body for (first, *rest), body in drawn]
    assert len(reassembled(arrivals(sent, 0.03))[0]) % 6 == 0


@pytest.mark.parametrize(
    ("sides", "channel", "expected_dbfs"),
    [
        ((1, 1), None, -9),
        ((1, -1), None, -9),
        ((1, 0), None, -15),
        ((0.1, 1), 1, -29),
        ((0, 1), 2, -9),
    ],
)
def test_a_monitor_takes_one_side_or_mixes_both_in_any_phase(sides, channel, expected_dbfs):
    convert = Converter(STEREO_L24, channel)
    blocks = [convert(Run(l24(*(gain * TONE for gain in sides)), [])) for _ in range(3)]
    assert level_dbfs(blocks[-1]) == pytest.approx(expected_dbfs, abs=0.3)


def test_mono_l16_keeps_its_level():
    convert = Converter(replace(STEREO_L24, encoding="L16", channels=1), None)
    blocks = [convert(Run((TONE * 32767).astype(">i2").tobytes(), [])) for _ in range(2)]
    assert level_dbfs(blocks[-1]) == pytest.approx(-9, abs=0.3)


def with_and_without_loss(audio):
    arriving = arrivals(packets(l24(audio, audio)))
    kept = [each for number, each in enumerate(arriving) if number % 53 != 40]
    whole, damaged = monitor_audio(arriving), monitor_audio(kept)
    return whole[:12_000], damaged[:12_000]


def test_a_lost_packet_of_a_burst_is_rebuilt():
    whole, damaged = with_and_without_loss(burst(TORNADO, 48_000))
    silence_would_cost_db = 10 * np.log10(1 / 53)
    assert level_dbfs(damaged - whole) - level_dbfs(whole) < silence_would_cost_db - 8


def test_a_lost_packet_of_other_sound_makes_no_click():
    whole, damaged = with_and_without_loss(0.3 * np.sin(np.arange(48_000) * 0.05))
    assert np.abs(damaged - whole).max() < 1.2 * np.abs(whole).max()


@pytest.mark.parametrize("seed", range(5))
def test_a_header_is_valid_with_one_percent_lost_and_20_ms_of_jitter(seed):
    random = np.random.default_rng(seed)
    header = random_header(random)
    heard = headers_through(header, 48, random, loss=0.01, jitter_s=0.02)
    assert [(each.text, each.grade) for each in heard] == [(header, "valid")]
