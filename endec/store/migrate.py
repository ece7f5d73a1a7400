"""Creates the database, or brings it up to this version."""

from alembic import command
from alembic.config import Config

from endec.bundled import MIGRATIONS
from endec.store.database import Database
from endec.store.folder import DataFolder


def open_database(folder: DataFolder) -> Database:
    folder.root.mkdir(parents=True, exist_ok=True, mode=0o700)
    database = Database(folder)
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    with database.writing() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
    return database
