"""Reads raw signed 16-bit mono from a named pipe, as rtl_fm writes it."""

import os
import select
import stat
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soxr

from endec.errors import EndecError
from endec.samples import VOICE_RATE_HZ, Samples, from_pcm16

IDLE_S = 0.1


def pipe_audio(path: Path, rate_hz: int) -> Iterator[Samples]:
    """Mono at the voice rate, and an empty block now and then while nothing comes.

    The pipe stays open between writers, so that a new one never meets a closed pipe.
    """
    if not stat.S_ISFIFO(path.stat().st_mode):
        raise EndecError(f"{path} is not a named pipe; make one with mkfifo")
    resampler = soxr.ResampleStream(rate_hz, VOICE_RATE_HZ, 1)
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    with os.fdopen(descriptor, "rb", buffering=0) as pipe:
        unread = b""
        while os.path.samestat(os.fstat(descriptor), path.stat()):
            select.select([pipe], [], [], IDLE_S)
            data = pipe.read(65_536)  # None: the writer is only quiet
            if data == b"":
                unread = b""  # half a sample from the last writer would garble all of the next's
                time.sleep(IDLE_S)
            unread += data or b""
            pcm = np.frombuffer(unread, "<i2", len(unread) // 2)
            unread = unread[pcm.nbytes :]
            yield resampler.resample_chunk(from_pcm16(pcm))
    raise EndecError("the pipe was replaced")
