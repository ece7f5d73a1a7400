import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from endec.accounts.users import list_users
from endec.store.backup import write_backup
from endec.store.folder import DataFolder
from endec.store.migrate import open_database
from endec.store.settings import load_settings
from endec.store.state import get_state, put_state
from tests.support.appliance import Appliance
from tests.support.commands import run_endec
from tests.support.folders import add_notes, assert_plain_refusal, contents, head_of, set_up
from tests.support.servers import eventually
from tests.support.stations import make_settings, station_data


@pytest.fixture
def backup(folder, tmp_path):
    set_up(folder, monitors=[])
    for part in (folder.recordings / "old.flac", folder.certificates / "uploaded" / "ca.pem"):
        part.parent.mkdir(parents=True)
        part.write_text(part.name)
    write_backup(folder, tmp_path / "station.zip")
    return tmp_path / "station.zip"


def test_a_backup_brings_the_station_to_a_new_machine(folder, backup, tmp_path):
    new = DataFolder(tmp_path / "new")
    assert run_endec("restore", backup, "--data", new.root).returncode == 0
    with closing(open_database(new)) as restored, closing(open_database(folder)) as original:
        assert head_of(restored) == head_of(original)
        assert load_settings(restored) == make_settings(monitors=[])
        assert list_users(restored) == list_users(original)
    assert (new.recordings / "old.flac").read_text() == "old.flac"
    assert (new.certificates / "uploaded" / "ca.pem").read_text() == "ca.pem"
    assert backup.stat().st_mode & 0o077 == 0


def test_a_missing_folder_is_not_taken_for_a_file(folder, backup, tmp_path):
    done = run_endec("backup", f"{tmp_path}/drive/", "--data", folder.root)
    assert_plain_refusal(done, "no folder")
    assert not (tmp_path / "drive").exists()


def test_a_restore_keeps_what_it_replaces_and_remembers_what_has_aired(folder, backup):
    (folder.recordings / "new.flac").write_text("new")
    with closing(open_database(folder)) as database:
        later = add_notes(database, 5)
        with database.writing() as connection:
            put_state(connection, "engine", {"requests": {"since the backup": ""}})

    done = run_endec("restore", backup, "--data", folder.root)

    [kept] = map(DataFolder, folder.backups.iterdir())
    assert str(kept.root) in done.stdout
    assert (kept.recordings / "new.flac").read_text() == "new"
    with closing(open_database(kept)) as old, closing(open_database(folder)) as restored:
        assert head_of(old) == later
        assert head_of(restored).entry == later.entry - 5 + 1  # a note tells of the restore
        with restored.reading() as connection:
            assert get_state(connection, "engine") == {"requests": {"since the backup": ""}}


def test_backup_and_restore_while_running(tmp_path):
    with Appliance(tmp_path, station_data(monitors=[]), healthy=False) as box:
        box.wait_for(lambda status: box.log("started"))
        before = box.log()
        saved = run_endec("backup", tmp_path, "--data", box.data).stdout.strip()
        box.user("operator")
        engine = box.child("engine")

        assert run_endec("restore", saved, "--data", box.data).returncode == 0

        eventually(lambda: len(box.log("started")) == 2)
        assert not engine.is_running()
        assert box.log()[: len(before)] == before
        assert box.log("account") == []
        assert "restored from a backup" in box.log("note")[0]["text"]
        assert box.log_verifies()


def cut_short(backup):
    backup.write_bytes(backup.read_bytes()[:-200])


def flip_a_byte(backup):
    backup.write_bytes(backup.read_bytes().replace(b"old.flacold.flac", b"old.flacold.flaX"))


def add_a_stray_path(backup):
    with zipfile.ZipFile(backup, "a") as archive:
        archive.writestr("recordings/../../stray", "x")


@pytest.mark.parametrize("spoil", [cut_short, flip_a_byte, add_a_stray_path, Path.unlink])
def test_a_bad_backup_is_refused_and_nothing_changes(folder, backup, spoil):
    spoil(backup)
    before = contents(folder.root)
    assert_plain_refusal(run_endec("restore", backup, "--data", folder.root), backup.name)
    assert contents(folder.root) == before


def test_a_backup_from_a_newer_version_is_refused(folder, backup, tmp_path):
    with closing(sqlite3.connect(folder.database)) as db, db:
        db.execute("UPDATE alembic_version SET version_num = '9999'")
    write_backup(folder, tmp_path / "newer.zip")
    done = run_endec("restore", tmp_path / "newer.zip", "--data", tmp_path / "new")
    assert_plain_refusal(done, "newer version")


def test_a_backup_overwrites_nothing(folder, backup):
    before = backup.read_bytes()
    assert_plain_refusal(run_endec("backup", "-o", backup, "--data", folder.root), "exists")
    assert backup.read_bytes() == before
