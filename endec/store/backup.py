"""A backup is a zip file of the database, the recordings and the certificates."""

import json
import re
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from endec.errors import EndecError
from endec.store.files import Damaged, check_sound, copy_database
from endec.store.folder import DataFolder
from endec.store.migrate import stored_revision

MANIFEST = "endec-backup.json"
# What a backup holds beside the database.
PARTS = ("recordings", "certificates", "console.pem", "unwritten-log.json")
_MEMBER = re.compile(rf"endec\.db|({'|'.join(map(re.escape, PARTS))})(/[^/.][^/]*)*")


def write_backup(folder: DataFolder, target: Path) -> None:
    """Safe while the station runs. The file appears whole or not at all."""
    if not folder.database.exists():
        raise EndecError(f"There is no station in {folder.root} to back up.")
    if target.exists():
        raise EndecError(f"{target} already exists, and a backup never overwrites.")
    if not target.parent.is_dir():
        raise EndecError(f"There is no folder {target.parent}.")
    with tempfile.TemporaryDirectory(prefix=".backup-", dir=target.parent) as scratch:
        database, draft = DataFolder(Path(scratch)).database, Path(scratch, "draft.zip")
        try:
            check_sound(folder.database)
            copy_database(folder.database, database)  # first, so that its recordings all exist
        except sqlite3.Error as error:
            raise EndecError(f"The database cannot be copied: {error}.") from error
        draft.touch(mode=0o600)  # it holds password hashes and the settings' secrets
        with zipfile.ZipFile(draft, "w", strict_timestamps=False) as archive:
            archive.writestr(MANIFEST, json.dumps({"version": 1}))
            archive.write(database, database.name, zipfile.ZIP_DEFLATED)
            for part in (folder.root / name for name in PARTS):
                for path in (part, *sorted(part.rglob("*"))):
                    name = path.relative_to(folder.root).as_posix()
                    if path.is_file() and _MEMBER.fullmatch(name):
                        with suppress(FileNotFoundError):  # pruned meanwhile
                            archive.write(path, name)
        draft.rename(target)


def unpack_backup(source: Path, into: DataFolder) -> None:
    """Raises unless it is a whole backup that this version can run."""
    try:
        with zipfile.ZipFile(source) as archive:
            members = [each for each in archive.infolist() if not each.is_dir()]
            members.remove(archive.getinfo(MANIFEST))
            if not all(_MEMBER.fullmatch(member.filename) for member in members):
                raise EndecError(f"{source} holds files that no endec backup does.")
            if sum(member.file_size for member in members) > shutil.disk_usage(into.root).free:
                raise EndecError(f"The disk has too little room to unpack {source}.")
            for member in members:
                Path(archive.extract(member, into.root)).chmod(0o600)
        check_sound(into.database)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, Damaged) as error:
        raise EndecError(f"{source} is not an endec backup, or is damaged.") from error
    try:
        stored_revision(into.database)
    except EndecError as error:
        raise EndecError(f"{source} is from a newer version of endec. Upgrade first.") from error
