"""endec doctor"""

import sqlite3
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer
from cryptography import x509

from endec.audio.cards.devices import find_device, list_devices
from endec.audio.cards.wiring import wiring_of
from endec.audio.speech.synthesis import speech_problem
from endec.cap.certificates import CertificateStore
from endec.cap.chain import store_problem
from endec.cli.main import command_app
from endec.console.tls import own_certificate
from endec.errors import EndecError
from endec.link.client import EngineDown, EngineLink
from endec.link.status import Status
from endec.logbook.chain import LogAltered, verify
from endec.logbook.reader import read_log
from endec.plant.monitoring.host import clock_error_us, clock_problem, disk_problem
from endec.station.ipaws_settings import SpeechSettings
from endec.station.settings import Settings
from endec.store.files import check_sound
from endec.store.folder import DataFolder
from endec.store.migrate import stored_revision
from endec.store.recovery import recent_damage
from endec.store.settings import load_settings

RENEW_WITHIN = timedelta(days=30)
_DEVICE_ALARMS = ("device:", "channel:", "program-channel")

app = command_app()


@app.command()
def doctor(
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="The data folder.")] = None,
) -> None:
    """Check the installation, changing nothing. The status is 1 if anything needs mending."""
    examination = Examination(DataFolder.at(data))
    faults = 0
    for name, check in examination.checks().items():
        try:
            print(f"ok    {name:<14}{check()}")
        except (EndecError, sqlite3.Error, OSError) as fault:
            print(f"MEND  {name:<14}{fault}")
            faults += 1
    if faults:
        raise typer.Exit(1)


class Examination:
    """Each check says what it found, or raises with how to mend it."""

    def __init__(self, folder: DataFolder) -> None:
        self._folder = folder
        self._settings: Settings | None = None
        self._status: Status | None = None
        with suppress(EngineDown):
            self._status = EngineLink(folder).status()

    def checks(self) -> dict[str, Callable[[], str]]:
        return {
            "Database": self._database,  # first: it reads the settings
            "Devices": self._devices,
            "Clock": self._clock,
            "Disk": self._disk,
            "Speech": self._speech,
            "Certificates": self._certificates,
            "Engine": self._engine,
        }

    def _database(self) -> str:
        folder = self._folder
        if stored_revision(folder.database) is None and not folder.last_good.exists():
            return f"No station is set up in {folder.root} yet: `endec run` leads you through it."
        check_sound(folder.database)
        with read_log(folder) as database, database.reading() as connection:
            self._settings = load_settings(database)
            try:
                head = verify(connection)
            except LogAltered as error:
                raise EndecError(f"{error} Compare the log with your last backup.") from error
        _raise(recent_damage(folder))
        return f"Sound, and the log's {head.entry} entries verify."

    def _devices(self) -> str:
        if self._settings is None:
            return f"{len(list_devices())} found; `endec devices` lists them."
        if self._settings.audio.air is None:
            raise EndecError("No air output is chosen. Choose one in Settings, under Audio.")
        faults = self._device_alarms() if self._status else _missing_channels(self._settings)
        if faults:
            mend = "Check the card and the audio group; `endec devices` lists what there is."
            raise EndecError(" ".join([*dict.fromkeys(faults), mend]))
        return "Every device in the settings is there, with its channels."

    def _device_alarms(self) -> list[str]:
        """A card that the engine holds cannot be looked at from here, so ask the engine."""
        alarms = self._status.alarms if self._status else []
        return [each.text for each in alarms if each.key.startswith(_DEVICE_ALARMS)]

    def _clock(self) -> str:
        _raise(clock_problem())
        return "The system will not say." if clock_error_us() is None else "Synchronised."

    def _disk(self) -> str:
        _raise(disk_problem(self._folder.root))
        return "There is room."

    def _speech(self) -> str:
        speech = self._settings.speech if self._settings else SpeechSettings()
        _raise(speech_problem(speech))
        return f"{speech.engine} is installed."

    def _certificates(self) -> str:
        if self._settings and self._settings.console.certificate:
            _check_console_certificate(self._settings)
        if not (self._settings and self._settings.ipaws):
            return "IPAWS is off, so it needs none."
        held = CertificateStore(self._folder.certificates).held()
        _raise(store_problem(held, datetime.now(UTC)))
        return f"{len(held)} held for IPAWS; missing issuers are fetched as messages need them."

    def _engine(self) -> str:
        if self._status is None:
            return "Not running."
        told = (*_DEVICE_ALARMS, "clock", "disk", "database")
        _raise(" ".join(each.text for each in self._status.alarms if not each.key.startswith(told)))
        return f"Running as {self._status.call_sign}, with no other alarm."


def _raise(problem: str | None) -> None:
    if problem:
        raise EndecError(problem)


def _missing_channels(settings: Settings) -> list[str]:
    devices, faults = list_devices(), []
    for (name, side), channel in wiring_of(settings).channels_needed().items():
        try:
            if (count := getattr(find_device(name, devices), side)) < channel:
                faults.append(f"{name!r} has {count} {side}, but channel {channel} is in use.")
        except EndecError as error:
            faults.append(str(error))
    return faults


def _check_console_certificate(settings: Settings) -> None:
    mend = "Replace it, or clear it in Settings, under Console."
    try:
        own_certificate(settings.console)
    except EndecError as error:
        raise EndecError(f"{error} {mend}") from error
    certificate = x509.load_pem_x509_certificate(Path(settings.console.certificate).read_bytes())
    if (ends := certificate.not_valid_after_utc) < datetime.now(UTC) + RENEW_WITHIN:
        raise EndecError(f"The console's certificate is good only until {ends:%Y-%m-%d}. {mend}")
