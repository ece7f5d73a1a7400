"""Takes one recipient's notices from the outbox, until each has been delivered."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import endec
from endec.connections import Connection, cause_of
from endec.plant.notices.outbox import Notice, Outbox
from endec.station.notice_settings import Recipient

FIRST_RETRY_S = 5.0
LONGEST_RETRY_S = 600.0
DELIVERY_LIMIT_S = 120.0
IDLE_S = 0.2


class Courier(Connection):
    def __init__(self, recipient: Recipient, outbox: Outbox, data: Path) -> None:
        super().__init__(
            f"recipient:{recipient.name}", f"Notices to {recipient.name} are not getting through"
        )
        self.recipient = recipient
        self._outbox = outbox
        self._data = data
        self._pause_s = 0.0  # above zero while deliveries are failing
        self._due_at_s = 0.0

    def hurry(self) -> None:
        """Something new is worth a try now, however long the back-off had grown."""
        self._due_at_s = 0.0

    def is_down(self) -> bool:
        return self._pause_s > 0

    def session(self) -> None:
        while not self.stopping.is_set():
            letter = self._outbox.next_for(self.recipient.name)
            if letter is None or time.monotonic() < self._due_at_s:
                self.stopping.wait(IDLE_S)
            elif cause := self._deliver(letter.notice):
                self.cause = cause
                self._pause_s = min(max(2 * self._pause_s, FIRST_RETRY_S), LONGEST_RETRY_S)
                self._due_at_s = time.monotonic() + self._pause_s
            else:
                self._outbox.remove(letter)
                self._pause_s = 0.0

    def _deliver(self, notice: Notice) -> str | None:
        """Why it failed, if it did.

        A child process keeps Apprise and the PDF away from the audio callbacks' interpreter, and
        can be ended if it hangs. The URL goes by standard input, where `ps` cannot show it.
        """
        job = {"url": self.recipient.url, "data": self._data, **asdict(notice)}
        try:
            with subprocess.Popen(
                [sys.executable, "-m", "endec.plant.notices.delivery"],
                cwd=Path(endec.__file__).parents[1],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,  # a library's complaint may quote the URL
                text=True,
            ) as child:
                return self._outcome(child, json.dumps(job, default=str))
        except OSError as error:
            return cause_of(error)

    def _outcome(self, child: "subprocess.Popen[str]", job: str | None) -> str | None:
        deadline_s = time.monotonic() + DELIVERY_LIMIT_S
        while time.monotonic() < deadline_s and not self.stopping.is_set():
            with suppress(subprocess.TimeoutExpired):
                cause, _ = child.communicate(job, IDLE_S)
                return (cause.strip() or "an internal fault") if child.returncode else None
            job = None  # it may be given only once
        child.kill()
        return "the service does not answer"
