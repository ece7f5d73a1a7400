"""Only `make fuzz` runs the fuzzer, so check here that its targets still fit the code."""

import importlib
import sys
from unittest.mock import MagicMock

import tomlkit

from tests.support.stations import station_data


def test_each_target_takes_its_seeds(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "atheris", MagicMock())
    fuzz = importlib.import_module("scripts.fuzz")
    monkeypatch.setattr(fuzz, "WORK", tmp_path)
    (tmp_path / "station.toml").write_text(tomlkit.dumps(station_data()))

    for target, seeds in fuzz.SEEDS.items():
        for seed in seeds():
            target(seed)
