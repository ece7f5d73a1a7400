"""The supervisor itself. It loads nothing heavy, so that it stays small and cannot stall."""

import gc
import itertools
import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from pathlib import Path

from endec.errors import EndecError
from endec.link.launch import STATION_SET_UP, Launch
from endec.store.folder import DataFolder
from endec.store.lock import lock_folder
from endec.supervisor.child import die_with
from endec.supervisor.listener import listen
from endec.supervisor.process import Supervised, say
from endec.supervisor.systemd import notify

TICK_S = 0.1
ENGINE_HUNG_S = 2.5
CONSOLE_HUNG_S = 4.0
STOPPING_S = 15.0  # the engine first closes a message on air with its EOM
WATCHDOG_S = 30.0  # with no engine for this long, systemd is left to restart everything


class Supervisor:
    def __init__(self, folder: DataFolder, host: str, port: int) -> None:
        self._folder = folder
        self._host = host
        self._port = port
        self._locks: dict[DataFolder, int] = {}
        self._stopping = False

    def run(self, station_file: Path | None, practice: bool) -> None:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._stop)
        first = self._folder.practice if practice else self._folder
        if first.root.exists():
            self._lock(first)
        with listen(self._host, self._port) as listener:
            port = listener.getsockname()[1]
            again = True
            while again:
                with _children(listener.fileno()) as (engine, console):
                    practice = self._prepare(station_file, practice)
                    for child in (engine, console):
                        child.begin(Launch(self._folder.root, practice, self._host, port, -1, -1))
                    again = self._watch(engine, console)
                station_file, practice = None, False

    def _stop(self, _number: int, _frame: object) -> None:
        self._stopping = True

    def _lock(self, folder: DataFolder) -> None:
        if folder not in self._locks:
            self._folder.create()
            folder.create()
            self._locks[folder] = lock_folder(folder)

    def _prepare(self, station_file: Path | None, practice: bool) -> bool:
        """Readies the data, and says whether the station to run is the practice one."""
        real, spare = self._folder, self._folder.practice
        if not practice:
            if _prepared(real, station_file, lambda: self._lock(real), practice=False):
                if spare in self._locks:
                    os.close(self._locks.pop(spare))
                return False
            self._lock(spare)
        return _prepared(spare, station_file, lambda: self._lock(spare), practice=True)

    def _watch(self, engine: Supervised, console: Supervised) -> bool:
        """Until stopped (false), or until there is other station data to start on (true)."""
        for tick in itertools.count():
            # Time is counted in ticks, so that a pause of the whole machine is no one's fault.
            for child in (engine, console):
                status = child.tend(TICK_S)
                if status == STATION_SET_UP:
                    return True
                if status is not None and not self._stopping:
                    how = f"signal {-status}" if status < 0 else f"status {status}"
                    say(f"The {child.role} ended with {how}; starting it again.")
            if self._stopping:
                break
            if self._folder in self._locks and self._folder.to_restore.root.exists():
                say("Restarting on a restored backup.")
                return True
            if tick % 5 == 0 and engine.ever_well and engine.silent_s < WATCHDOG_S:
                notify("READY=1\nWATCHDOG=1")
            time.sleep(TICK_S)
        notify("STOPPING=1")
        return False


@contextmanager
def _children(listener_fd: int) -> Iterator[tuple[Supervised, Supervised]]:
    engine = Supervised("engine", -1, ENGINE_HUNG_S, longest_pause_s=2.0)
    console = Supervised("console", listener_fd, CONSOLE_HUNG_S, longest_pause_s=30.0)
    try:
        yield engine, console
    finally:
        engine.ask_to_stop()
        console.ask_to_stop()
        engine.await_stop(STOPPING_S)
        console.await_stop(3.0)


def _prepared(
    folder: DataFolder, station_file: Path | None, lock: Callable[[], None], practice: bool
) -> bool:
    """Runs `preparing` in a passing process, which takes its heavy imports away with it."""
    ours, theirs = multiprocessing.Pipe()
    arguments = (theirs, os.getpid(), folder, station_file, practice)
    process = multiprocessing.get_context("fork").Process(target=_prepare_there, args=arguments)
    process.start()
    theirs.close()
    try:
        while (answer := ours.recv()) == "lock":
            lock()
            ours.send("locked")
    except EOFError:
        raise EndecError(f"The data folder {folder.root} could not be made ready.") from None
    finally:
        process.kill()
        process.join()
    if isinstance(answer, Exception):
        raise answer
    return bool(answer)


def _prepare_there(
    pipe: Connection, parent_pid: int, folder: DataFolder, station_file: Path | None, practice: bool
) -> None:
    die_with(parent_pid)
    gc.disable()  # it lives for a second
    from endec.supervisor.preparing import check_station_file, prepare

    try:
        settings = check_station_file(station_file, folder, practice) if station_file else None
        pipe.send("lock")  # only now: a wrong file leaves not even a new folder behind
        pipe.recv()
        pipe.send(prepare(folder, settings, practice))
    except EndecError as error:
        pipe.send(EndecError(str(error)))
    except OSError as error:
        pipe.send(error)
