"""Who may reach the console."""

from endec.station.fields import Section


class ConsoleSettings(Section):
    allowed_networks: tuple[str, ...] = ()
