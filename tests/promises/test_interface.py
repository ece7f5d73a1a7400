"""What a release offered to scripts and files may only grow."""

from pathlib import Path

import pytest

from tests.promises.interface import REQUIRED, interface

RECORDS = sorted(Path(__file__).parent.glob("releases/*/interface.txt"))
assert RECORDS
pytestmark = pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.parent.name)


@pytest.fixture(scope="module")
def offered(tmp_path_factory):
    return interface(tmp_path_factory.mktemp("interface"))


def test_nothing_is_removed_or_renamed(record, offered):
    gone = set(record.read_text().splitlines()) - offered
    assert sorted(line for line in gone if not line.endswith(REQUIRED)) == []


def test_nothing_that_could_be_left_out_is_now_required(record, offered):
    promised = set(record.read_text().splitlines())
    demands = (
        line.removesuffix(REQUIRED) for line in offered - promised if line.endswith(REQUIRED)
    )
    assert sorted(line for line in demands if line.rpartition(" ")[0] in promised) == []
