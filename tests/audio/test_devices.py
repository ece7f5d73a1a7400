"""Which card a name means, as cards are renumbered, moved and replaced."""

import shutil
import threading

import pytest

from endec.audio.cards import hardware, open_cards
from endec.audio.cards.devices import Device, find_device, identified, is_still_there
from endec.audio.cards.finder import Finder
from endec.errors import EndecError
from tests.support.servers import eventually

CODEC = "USB Audio CODEC: -"


class Computer:
    """Its cards, laid out as the kernel shows them."""

    def __init__(self, root):
        self.root = root
        self.devices = []

    def boot(self, *cards):
        """Each is (model, USB port, serial number), and they are numbered in that order."""
        shutil.rmtree(self.root, ignore_errors=True)
        for number, (model, port, serial) in enumerate(cards):
            usb = self.root / "devices/0000:00:14.0" / f"usb{len(cards)}" / f"1-{port}"
            (usb / "interface").mkdir(parents=True)
            for name, text in {"devpath": port, "serial": serial, "idProduct": model}.items():
                (usb / name).write_text(f"{text}\n")
            (self.root / f"card{number}").mkdir()
            (self.root / f"card{number}/device").symlink_to(usb / "interface")
        names = [f"{model} (hw:{number},0)" for number, (model, *_) in enumerate(cards)]
        self.devices = [identified(Device(name, 2, 2, 48_000, n)) for n, name in enumerate(names)]
        return self.devices

    def port_of(self, name):
        return find_device(name, self.devices).port.rpartition("-")[2]


@pytest.fixture
def computer(tmp_path, monkeypatch):
    monkeypatch.setattr(hardware, "SYSFS", tmp_path / "sys")
    return Computer(tmp_path / "sys")


NAMES = ["sysdefault", "USB Audio: - (hw:1,0)", "USB Audio: - (hw:2,0)", "Scarlett 18i20 (hw:3,0)"]
DEVICES = [Device(name, 2, 2, 48_000, index) for index, name in enumerate(NAMES)]


@pytest.mark.parametrize(("typed", "index"), [(NAMES[2], 2), ("scarlett", 3), ("hw:1,0", 1)])
def test_a_device_is_found_by_whole_words_of_its_name(typed, index):
    assert find_device(typed, DEVICES).index == index


@pytest.mark.parametrize(
    ("typed", "complaint"), [("default", "no sound device"), ("USB Audio", "more than one")]
)
def test_another_device_is_never_taken_instead(typed, complaint):
    with pytest.raises(EndecError, match=complaint):
        find_device(typed, DEVICES)


def test_a_stored_name_with_a_card_number_is_found_under_another_number(computer):
    computer.boot(("Scarlett", "2", ""), (CODEC, "1", ""))
    assert computer.port_of(f"{CODEC} (hw:0,0)") == "1"


@pytest.mark.parametrize("serial", ["", "0000000001", "SAME7FOR4ALL"])
def test_identical_cards_without_serial_numbers_of_their_own_are_known_by_port(computer, serial):
    first, second = computer.boot((CODEC, "1", serial), (CODEC, "2", serial))
    computer.boot((CODEC, "2", serial), (CODEC, "1", serial))
    assert [computer.port_of(card.lasting_name) for card in (first, second)] == ["1", "2"]
    computer.boot((CODEC, "2", serial))
    with pytest.raises(EndecError, match="no sound device"):
        computer.port_of(first.lasting_name)


def test_a_card_with_a_serial_number_may_move_and_another_is_not_taken_for_it(computer):
    [card] = computer.boot((CODEC, "1", "A7K291"))
    computer.boot((CODEC, "1", "B3X550"), (CODEC, "4", "A7K291"))
    assert computer.port_of(card.lasting_name) == "4"
    assert not is_still_there(card)
    computer.boot((CODEC, "1", "B3X550"))
    with pytest.raises(EndecError, match="no sound device"):
        computer.port_of(card.lasting_name)


@pytest.mark.parametrize("name", [f"{CODEC} (hw:0,0)", "hw:0,0", "codec"])
def test_a_loose_name_stays_with_the_card_that_it_first_opened(computer, tmp_path, name):
    finder = Finder(tmp_path / "cards.json")
    finder.opened(name, finder.find(name, computer.boot((CODEC, "1", "")), [name]), ())

    finder = Finder(tmp_path / "cards.json")
    with pytest.raises(EndecError, match=r"which is missing. If .*-3\)' has taken its place"):
        finder.find(name, computer.boot((CODEC, "3", "")), [name])
    devices = computer.boot((CODEC, "3", ""), (CODEC, "1", ""))
    assert finder.find(name, devices, [name]) == devices[1]


def test_a_missing_card_is_not_replaced_by_its_twin_that_has_another_job(computer, tmp_path):
    names = [f"{CODEC} (hw:0,0)", f"{CODEC} (hw:1,0)"]
    with pytest.raises(EndecError, match="no sound device"):
        Finder(tmp_path / "cards.json").find(names[1], computer.boot((CODEC, "1", "")), names)


def test_an_alias_that_comes_to_lead_to_another_card_is_refused(computer, tmp_path):
    finder, alias = Finder(tmp_path / "cards.json"), Device("default", 2, 2, 48_000, 0)
    computer.boot((CODEC, "1", ""))
    finder.opened("default", alias, [0])
    computer.boot(("Headset", "2", ""), (CODEC, "1", ""))
    finder.opened("default", alias, [1])
    with pytest.raises(EndecError, match="now leads to a different card"):
        finder.opened("default", alias, [0])


@pytest.mark.parametrize("stored", [b"", b"[1]", b'{"codec": 3}', b"\xff\xfe{"])
def test_a_damaged_record_of_cards_keeps_no_card_closed(computer, tmp_path, stored):
    (tmp_path / "cards.json").write_bytes(stored)
    devices = computer.boot((CODEC, "1", ""))
    assert Finder(tmp_path / "cards.json").find("codec", devices, ["codec"]) == devices[0]


def test_a_driver_that_never_answers_is_an_alarm(tmp_path, monkeypatch):
    answer = threading.Event()
    monkeypatch.setattr(open_cards, "STUCK_S", 0.05)
    monkeypatch.setattr(open_cards, "rescan", answer.wait)
    monkeypatch.setattr(open_cards, "known_devices", list)
    monkeypatch.setattr(open_cards, "reread_alsa_names", lambda: None)
    cards, use = open_cards.OpenCards(Finder(tmp_path / "cards.json")), ("Scarlett", "inputs")
    tending = threading.Thread(target=cards.tend, args=[{use: 2}, {}, []])
    tending.start()
    try:
        assert "a driver does not answer" in eventually(lambda: cards.faults)[use]
    finally:
        answer.set()
        tending.join()
