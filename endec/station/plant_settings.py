"""Settings for the station's other equipment."""

from endec.station.fields import Section


class Contact(Section):
    name: str


class TextOutput(Section):
    name: str


class Recipient(Section):
    name: str


class Mqtt(Section):
    host: str
