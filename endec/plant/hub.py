"""Everything that the engine says to, and hears from, the rest of the station."""

import time

from endec.connections import Connections
from endec.link.status import Status
from endec.logbook.entries import Entry
from endec.plant.contacts.wiring import ContactInput, Contacts
from endec.plant.monitoring.health import Health
from endec.plant.monitoring.mqtt import Account, Publisher
from endec.plant.notices.notifier import Notifier
from endec.plant.text.outputs import TextOutputs
from endec.station.settings import Settings
from endec.store.database import Database

__all__ = ["ContactInput", "Plant"]


class Plant:
    """Called from the engine's thread. Each device has a thread of its own; only `stop` waits."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._contacts = Contacts()
        self._text = TextOutputs(settings)
        self._mqtt: Connections[Account, Publisher] = Connections(Publisher)
        self._notifier = Notifier(database, settings)
        self._health = Health(database, settings)
        self._parts = (
            self._contacts.wirings,
            self._text.lines,
            self._mqtt,
            self._notifier,
            self._health,
        )
        self.apply(settings)

    @property
    def lead_seconds(self) -> float:
        """How long the on-air contact needs before the first sample."""
        return self._contacts.lead_seconds

    def start(self) -> None:
        for part in self._parts:
            part.start()

    def stop(self) -> None:
        for part in self._parts:
            part.stop()

    def apply(self, settings: Settings) -> None:
        for part in (self._contacts, self._text, self._notifier, self._health):
            part.apply(settings)
        broker = settings.mqtt
        self._mqtt.apply([Account(broker, settings.station.call_sign)] if broker else [])

    def show(self, status: Status) -> None:
        now_s = time.monotonic()
        self._contacts.show(status, now_s)
        self._text.show(status)
        self._health.show(status, now_s)
        for publisher in self._mqtt:
            publisher.show(status)

    def tell(self, entry: Entry) -> None:
        self._text.tell(entry)
        self._notifier.tell(entry)
        for publisher in self._mqtt:
            publisher.tell(entry)

    def inputs(self) -> list[ContactInput]:
        return self._contacts.inputs()

    def test(self, section: str, name: str) -> str:
        """What was done, as a sentence. Raises EndecError if the thing is known not to work."""
        tests = {
            "contacts": self._contacts.test,
            "text_outputs": self._text.test,
            "recipients": self._notifier.test,
        }
        return tests[section](name)

    def problems(self) -> dict[str, str]:
        return {key: text for part in self._parts for key, text in part.problems().items()}
