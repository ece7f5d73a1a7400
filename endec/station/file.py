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
    for rule in (rule for owner in (data, *data["stations"]) for rule in owner["rules"] or ()):
        is_default = rule["delay_seconds"] == Rule.model_fields["delay_seconds"].default
        if is_default and not rule["action"].startswith("timed"):
            del rule["delay_seconds"]
        for key in [key for key, value in rule.items() if value in ([], "")]:
            del rule[key]
    document = tomlkit.document()
    for key, section in data.items():
        if section:
            is_list = isinstance(section, list)
            document[key] = [_table(item) for item in section] if is_list else _table(section)
    return _PREAMBLE + tomlkit.dumps(document)


def _table(section: dict[str, Any]) -> dict[str, Any]:
    """TOML has no null, and a port reads best on one line."""
    table: dict[str, Any] = {}
    for key, value in section.items():
        if value in (None, {}) or (key, value) == ("streams", []):
            continue
        if key in ("program", "air"):
            table[key] = tomlkit.inline_table()
            table[key].update(value)
        elif isinstance(value, list):
            table[key] = [_table(item) if isinstance(item, dict) else item for item in value]
        else:
            table[key] = _table(value) if isinstance(value, dict) else value
    return table
