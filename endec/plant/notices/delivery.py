"""The child process that delivers one notice: a job on stdin, the cause of a failure on stdout."""

import json
import logging
import os
import re
import signal
import sys
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from endec.errors import EndecError

ORPHAN_LIMIT_S = 180  # a killed engine cannot end a delivery that hangs

# Apprise's own words may quote the URL, so only these are ever passed on.
_CAUSES = {
    r"connection refused": "the server refused the connection",
    r"name or service not known|name resolution|nodename": "the server's name was not found",
    r"certificate.verify": "the server's certificate is not trusted",
    r"timed out": "the service does not answer",
    r"\(535,|error=40[13]": "the service refused the password or token",
}


def deliver(job: dict[str, Any], scratch: Path) -> None:
    import apprise

    sender = apprise.Apprise(
        asset=apprise.AppriseAsset(app_id="endec", app_desc="EAS", async_mode=False)
    )
    if not sender.add(job["url"].strip()):
        raise EndecError("its Apprise URL is missing or is not understood")
    week = job["report_week"]
    report = week and _write_report(Path(job["data"]), date.fromisoformat(week), scratch)
    with apprise.LogCapture(level=logging.DEBUG) as said:  # type: ignore[no-untyped-call]
        # Declared as text, it is escaped for services that take HTML.
        if sender.notify(job["body"], job["subject"], body_format="text", attach=report):
            return
        complaints = said.getvalue()
    causes = (text for pattern, text in _CAUSES.items() if re.search(pattern, complaints, re.I))
    raise EndecError(next(causes, "the service did not take the message"))


def _write_report(data: Path, week: date, scratch: Path) -> str:
    from endec.logbook.exports import export
    from endec.store.database import Database
    from endec.store.folder import DataFolder
    from endec.store.settings import load_settings

    database = Database(DataFolder(data))
    settings = load_settings(database)
    if settings is None:
        raise EndecError("the station is not set up, so there is no report")
    path = scratch / f"eas-log-{week}.pdf"
    with path.open("wb") as out:
        export(database, settings, "pdf", week, week + timedelta(days=6), out)
    return str(path)


def main() -> None:
    os.nice(10)  # the air comes first
    signal.alarm(ORPHAN_LIMIT_S)
    try:
        with TemporaryDirectory() as scratch:
            deliver(json.load(sys.stdin), Path(scratch))
    except EndecError as error:
        print(error)
        sys.exit(1)


if __name__ == "__main__":
    main()
