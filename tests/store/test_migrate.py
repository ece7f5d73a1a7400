import sqlite3
from contextlib import closing

import pytest
from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory

from endec.bundled import MIGRATIONS
from endec.errors import EndecError
from endec.store.database import Database
from endec.store.migrate import REVISIONS, open_database, stored_revision
from endec.store.recovery import open_or_recover
from endec.store.settings import load_settings, put_settings
from tests.support.folders import contents, set_up
from tests.support.stations import make_settings


def test_each_migration_is_named_for_its_revision():
    scripts = ScriptDirectory(MIGRATIONS).walk_revisions()
    assert [script.revision for script in scripts] == REVISIONS[::-1]


def test_an_older_database_is_backed_up_and_then_upgraded(folder):
    folder.create()
    folder.database.touch()
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS))
    with closing(Database(folder)) as old, old.writing() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, REVISIONS[0])
        put_settings(connection, make_settings())

    for _ in range(2):
        with closing(open_database(folder)) as database:
            assert load_settings(database) == make_settings()
    [backup] = folder.backups.iterdir()
    assert stored_revision(backup) == REVISIONS[0]
    assert stored_revision(folder.database) == REVISIONS[-1]


def test_a_folder_from_a_newer_version_is_refused_untouched(folder):
    set_up(folder)
    with closing(sqlite3.connect(folder.database)) as db, db:
        db.execute("UPDATE alembic_version SET version_num = '9999'")
    before = contents(folder.root)
    with pytest.raises(EndecError, match="newer version"):
        open_or_recover(folder)
    assert contents(folder.root) == before
