"""The first code of the engine's process and of the console's."""

import contextlib
import ctypes
import json
import logging
import os
import signal
import sys
from pathlib import Path

from endec.engine.launch import Launch
from endec.errors import EndecError

ENGINE_NICENESS = -15
_PR_SET_PDEATHSIG = 1


def die_with(parent_pid: int) -> None:
    """An engine left without its supervisor would hold the cards against the next start."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent_pid:
        sys.exit(1)


def _raise_priority() -> None:
    """As far as this user is allowed."""
    for niceness in range(ENGINE_NICENESS, os.getpriority(os.PRIO_PROCESS, 0)):
        with contextlib.suppress(PermissionError):
            return os.setpriority(os.PRIO_PROCESS, 0, niceness)
    return None


def main(role: str, parent_pid: str, launch_json: str) -> None:
    die_with(int(parent_pid))
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the supervisor's to act on
    logging.basicConfig(format="endec: %(message)s", level=logging.WARNING)
    fields = json.loads(launch_json)
    launch = Launch(**fields | {"data": Path(fields["data"])})
    try:
        if role == "engine":
            _raise_priority()
            from endec.engine.live import run_engine

            run_engine(launch)
        else:
            from endec.console.serve import run_console

            run_console(launch)
    except EndecError as error:
        sys.exit(f"endec: {error}")
    os._exit(0)  # all is saved; tidying up under running audio threads could only hang or crash


if __name__ == "__main__":
    main(*sys.argv[1:])
