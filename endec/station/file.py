"""Reads and writes the station file."""

from pathlib import Path

from endec.station.settings import Settings
from endec.station.toml_files import read_model


def read_station_file(path: Path) -> Settings:
    return read_model(path, Settings)
