"""The child process that tries one notice: a job on stdin, and an outcome a line on stdout."""

import json
import os
import signal
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from endec.errors import EndecError
from endec.plant.notices.outcomes import Outcome
from endec.plant.notices.services import by_apprise, by_email
from endec.station.notice_settings import Recipient

ORPHAN_LIMIT_S = 180  # a killed engine cannot end a delivery that hangs


def deliver(job: dict[str, Any], scratch: Path) -> Iterator[Outcome]:
    recipient, report = Recipient.model_validate(job["recipient"]), None
    if week := job["report_week"]:
        try:
            report = _report(Path(job["data"]), date.fromisoformat(week), job["station"], scratch)
        except EndecError as error:
            yield Outcome("", "refused", f"the report could not be made ({str(error).rstrip('.')})")
            return
    send = by_email if recipient.method == "email" else by_apprise
    yield from send(recipient, job["subject"], job["body"], report, job["settled"])


def _report(data: Path, week: date, call_sign: str | None, scratch: Path) -> Path:
    from endec.logbook.exports import export
    from endec.store.database import Database
    from endec.store.folder import DataFolder
    from endec.store.settings import load_settings

    database = Database(DataFolder(data))
    settings = load_settings(database)
    if settings is None:
        raise EndecError("the station is not set up")
    whose = f"{call_sign.replace('/', '-')}-" if call_sign else ""
    path = scratch / f"eas-log-{whose}{week}.pdf"
    with path.open("wb") as out:
        export(database, settings, "pdf", week, week + timedelta(days=6), out, call_sign=call_sign)
    return path


def main() -> None:
    os.nice(10)  # the air comes first
    signal.alarm(ORPHAN_LIMIT_S)
    with TemporaryDirectory() as scratch:
        for outcome in deliver(json.load(sys.stdin), Path(scratch)):
            print(json.dumps(outcome), flush=True)


if __name__ == "__main__":
    main()
