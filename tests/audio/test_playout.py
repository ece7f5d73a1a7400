import numpy as np

from endec.audio.cards.playout import Cue, Playout

RATE_HZ = 48_000


def program(frames=960):
    return np.tile(np.float32([0.5, -0.25]), (frames, 1))


def test_program_passes_unchanged():
    np.testing.assert_array_equal(Playout(RATE_HZ).mix(program()), program())


def test_program_fades_out_and_back_without_a_click():
    playout, air = Playout(RATE_HZ), []
    for holding in (False, True, True, False, False):
        playout.holding = holding
        air.append(playout.mix(program()))
    assert not air[2].any()
    np.testing.assert_array_equal(air[4], program())
    assert np.abs(np.diff(np.concatenate(air), axis=0)).max() < 0.002


def test_a_cue_comes_back_only_once_the_output_has_reached_it():
    playout = Playout(RATE_HZ)
    playout.holding = True
    playout.queue(np.ones(1000, np.float32))
    playout.queue(Cue("eom"))
    playout.mix(program())
    assert not any(isinstance(piece, Cue) for piece in playout.played())
    playout.mix(program())
    assert [piece for piece in playout.played() if isinstance(piece, Cue)] == [Cue("eom", 1000)]


def test_dropped_audio_fades_and_its_cues_never_come():
    playout = Playout(RATE_HZ)
    playout.holding = True
    playout.queue(np.ones(RATE_HZ, np.float32))
    playout.queue(Cue("message played"))
    playout.mix(program())
    playout.drop_queued()
    air = playout.mix(program(2 * RATE_HZ))[:, 0]
    assert np.abs(np.diff(air)).max() < 0.01
    assert not air[1000:].any()
    assert not any(isinstance(piece, Cue) for piece in playout.played())
