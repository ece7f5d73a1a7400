"""One supervised process."""

import signal

import psutil

from endec.supervisor.process import Supervised
from tests.support.servers import eventually


def test_a_process_that_is_frozen_as_it_loads_is_not_given_the_whole_time_to_start():
    others = set(psutil.Process().children())
    child = Supervised("audio", hung_s=2.0, longest_pause_s=2.0)
    try:
        [process] = set(psutil.Process().children()) - others
        assert child.tend(10.0) is None  # slow to load, which is allowed
        process.suspend()
        eventually(lambda: process.status() == psutil.STATUS_STOPPED)
        child.tend(2.1)
        assert eventually(lambda: child.tend(0.0)) == -signal.SIGKILL
    finally:
        child.await_stop(0)
