"""The main loop of the audio process."""

import os
import signal
import socket
import sys
import threading
from contextlib import suppress

from endec.audio.cards.priority import run_in_real_time
from endec.audio.cards.process import AudioProcess
from endec.link.launch import Launch

CARDS_FILE = "sound-cards.json"


def run_audio(launch: Launch) -> None:
    stopping = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stopping.set())
    sys.setswitchinterval(0.001)  # a callback must never wait long for the interpreter
    run_in_real_time()
    audio = AudioProcess(
        launch.folder.root / CARDS_FILE,
        socket.socket(fileno=launch.door_fd),
        launch.memory_fd,
        launch.restarted,
    )
    while audio.on_air or not stopping.is_set():  # the engine first closes a message with its EOM
        audio.step()
        with suppress(BlockingIOError):
            os.write(launch.heartbeat_fd, b".")
