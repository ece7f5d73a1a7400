"""Reads and writes the station file."""

from pathlib import Path
from typing import Any

import tomlkit

from endec.station.secrecy import without_secrets
from endec.station.settings import Rule, Settings
from endec.station.toml_files import read_model

_PREAMBLE = """\
# An endec station file. Passwords and other secrets are left out; importing this file
# into the station that it came from keeps them.

"""


def read_station_file(path: Path) -> Settings:
    return read_model(path, Settings)


def station_file_text(settings: Settings) -> str:
    data = without_secrets(settings)
    for rule in data["rules"]:
        is_default = rule["delay_seconds"] == Rule.model_fields["delay_seconds"].default
        if is_default and rule["action"] != "timed-relay":
            del rule["delay_seconds"]
        for key in [key for key, value in rule.items() if value == []]:
            del rule[key]
    document = tomlkit.document()
    for key, section in data.items():
        if section:
            is_list = isinstance(section, list)
            document[key] = [_table(item) for item in section] if is_list else _table(section)
    return _PREAMBLE + tomlkit.dumps(document)


def _table(section: dict[str, Any]) -> dict[str, Any]:
    """TOML has no null, and a port reads best on one line."""
    table = {key: value for key, value in section.items() if value not in (None, {})}
    for key in table.keys() & {"program", "air"}:
        port = tomlkit.inline_table()
        port.update(table[key])
        table[key] = port
    return table
