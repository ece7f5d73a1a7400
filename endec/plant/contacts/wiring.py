"""Contact closures to and from the station's automation and switchers."""

import math
import time
from collections import defaultdict, deque
from contextlib import closing
from typing import Literal

from endec.connections import Connection, Connections
from endec.errors import EndecError
from endec.latch import Latch
from endec.link.status import Status
from endec.plant.contacts.lines import GpioLine, Lines, ModemLines
from endec.plant.contacts.outputs import OutputContacts
from endec.station.plant_settings import Contact
from endec.station.settings import Settings

ContactInput = Literal["hold-on", "hold-off", "send-weekly-test", "relay-pending"]

SCAN_S = 0.02
DEBOUNCE_S = 0.05
REARM_S = 0.25  # open for this long before it can fire again
REWRITE_S = 1.0  # writing an unchanged output is how an unplugged adapter is noticed
TEST_S = 1.0
TAIL_MARGIN_S = 0.3  # for the sound card's own buffer, beyond ours

_TRIGGERS: dict[str, ContactInput] = {
    "send-weekly-test": "send-weekly-test",
    "relay-pending": "relay-pending",
}


class Wiring(Connection):
    """One GPIO line, or all the contacts of one serial port."""

    def __init__(
        self, contacts: tuple[Contact, ...], outputs: OutputContacts, fired: deque[ContactInput]
    ) -> None:
        first = contacts[0]
        names = ", ".join(contact.name for contact in contacts)
        super().__init__(f"contact:{first.name}", f"Contact {names} cannot use {first.device}")
        self.contacts = contacts
        self.closed_inputs: dict[Contact, bool] = {}
        self.testing_until_s: dict[Contact, float] = {}
        self._outputs = outputs
        self._fired = fired
        self._debouncers: dict[Contact, Latch] = {}
        self._written: dict[Contact, tuple[bool, float]] = {}

    def session(self) -> None:
        first = self.contacts[0]
        lines = ModemLines(first.device) if first.on_serial_port else GpioLine(first)
        self._debouncers, self._written = {}, {}
        with closing(lines):
            try:
                while not self.stopping.is_set():
                    self.scan(lines, time.monotonic())
                    self.working = True
                    self.stopping.wait(SCAN_S)
            finally:
                self.closed_inputs = {}  # a lost line must not hold alerts back
                for contact in self._written:  # a released GPIO line may keep its level
                    lines.write(contact, False)

    def scan(self, lines: Lines, now_s: float) -> None:
        for contact in self.contacts:
            if contact.is_input:
                self._sense(contact, lines.read(contact), now_s)
            else:
                self._drive(contact, lines, now_s)

    def _sense(self, contact: Contact, level: bool, now_s: float) -> None:
        if contact not in self._debouncers:
            # Found closed, it is stuck or still held: firing would send a test at every start.
            self._debouncers[contact] = Latch(DEBOUNCE_S, REARM_S)
            self._debouncers[contact].raised = level
        was_closed = self._debouncers[contact].raised
        closed = self.closed_inputs[contact] = self._debouncers[contact].update(level, now_s)
        if closed and not was_closed and contact.function in _TRIGGERS:
            self._fired.append(_TRIGGERS[contact.function])

    def _drive(self, contact: Contact, lines: Lines, now_s: float) -> None:
        testing = now_s < self.testing_until_s.get(contact, -math.inf)
        closed = testing or self._outputs.is_closed(contact.function, now_s)
        was_closed, written_at_s = self._written.get(contact, (False, -math.inf))
        if closed != was_closed or now_s - written_at_s >= REWRITE_S:
            lines.write(contact, closed)
            self._written[contact] = (closed, now_s)


class Contacts:
    def __init__(self) -> None:
        self.lead_seconds = 0.0
        self._outputs = OutputContacts()
        self._fired: deque[ContactInput] = deque(maxlen=16)
        self._holding: bool | None = None  # as the engine has it
        self.wirings: Connections[tuple[Contact, ...], Wiring] = Connections(
            lambda contacts: Wiring(contacts, self._outputs, self._fired)
        )

    def apply(self, settings: Settings) -> None:
        groups = defaultdict(list)
        for contact in settings.contacts:
            groups[contact.device if contact.on_serial_port else contact].append(contact)
        self.wirings.apply(tuple(group) for group in groups.values())
        self._outputs.tail_s = settings.audio.buffer_ms / 1000 + TAIL_MARGIN_S
        leads_ms = [each.lead_ms for each in settings.contacts if each.function == "on-air"]
        self.lead_seconds = max(leads_ms) / 1000 + SCAN_S if leads_ms else 0.0

    def show(self, status: Status, now_s: float) -> None:
        self._outputs.show(status, now_s)
        if self._holding is None:
            self._holding = status.hold

    def inputs(self) -> list[ContactInput]:
        found: list[ContactInput] = []
        holding = any(
            wiring.closed_inputs.get(contact, False)
            for wiring in self.wirings
            for contact in wiring.contacts
            if contact.function == "hold-off"
        )
        if holding != bool(self._holding):
            self._holding = holding
            found.append("hold-on" if holding else "hold-off")
        while self._fired:
            found.append(self._fired.popleft())
        return found

    def test(self, name: str) -> str:
        for wiring in self.wirings:
            for contact in wiring.contacts:
                if contact.name != name:
                    continue
                if not wiring.working:
                    raise EndecError(wiring.trouble())
                if contact.is_input:
                    state = "closed" if wiring.closed_inputs.get(contact) else "open"
                    return f"{name} is {state} now."
                wiring.testing_until_s[contact] = time.monotonic() + TEST_S
                return f"{name} is closing for one second."
        raise EndecError(f"There is no contact named {name}. Save the settings first.")
