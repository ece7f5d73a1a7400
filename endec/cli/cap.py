"""endec cap: what a CAP message becomes."""

import json
import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from endec.cap.arrivals import Arrival
from endec.cap.certificates import CertificateStore, read_bundles
from endec.cap.chain import judge_signer
from endec.cap.documents import MAX_FEED_BYTES
from endec.cap.reader import read_file
from endec.cap.verdict import UNVERIFIED, judge
from endec.cli.main import command_app
from endec.errors import EndecError
from endec.station.file import read_station_file
from endec.store.folder import DataFolder

app = command_app()


@app.command()
def cap(
    file: Annotated[
        Path, typer.Argument(help="A message or an inline feed; - for standard input.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object a message.")] = False,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Judge it as of then, such as 2026-03-03T15:00:00Z."),
    ] = None,
    trust: Annotated[
        list[Path] | None,
        typer.Option(metavar="PEM", help="Issuers' certificates; a root among them is trusted."),
    ] = None,
    station: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Use this station's call sign, zone and language."),
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also use this station's certificates.")
    ] = None,
) -> None:
    """Show what a CAP message becomes, before the station's rules. Uses no network."""
    moment = _moment(at) if at else datetime.now(UTC)
    settings = read_station_file(station) if station else None
    held = read_bundles(trust or [])
    if data:
        held += CertificateStore(DataFolder.at(data).certificates).held()
    with sys.stdin.buffer if str(file) == "-" else file.open("rb") as source:
        readings = read_file(source.read(MAX_FEED_BYTES + 1))
    if not readings:
        print("endec: The feed holds no messages.", file=sys.stderr)
    arrivals = (
        judge(reading, judge_signer(reading.certificates, held, moment), settings, moment).arrival
        for reading in readings
    )
    for number, arrival in enumerate(arrivals):
        print(_as_json(arrival) if as_json else "\n" * bool(number) + _as_text(arrival))


def _moment(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError as error:
        raise EndecError(f"--at {text!r} is not a time such as 2026-03-03T15:00:00Z.") from error
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _named(arrival: Arrival) -> list[str]:
    return list(dict.fromkeys(cap_id.removesuffix(UNVERIFIED) for cap_id in arrival.withdraws))


def _as_json(arrival: Arrival) -> str:
    return json.dumps(
        {
            "result": arrival.result,
            "reason": arrival.reason,
            "header": str(arrival.header) if arrival.header else None,
            "text": arrival.text or None,
            "signature": arrival.signature,
            "signature_detail": arrival.signature_detail,
            "id": arrival.cap_id,
            "withdraws": _named(arrival),
        }
    )


def _as_text(arrival: Arrival) -> str:
    rows = {
        "Result": f"{arrival.result}. {arrival.reason}",
        "Signature": f"{arrival.signature}. {arrival.signature_detail}".strip(),
        "Header": arrival.header,
        "Withdraws": "; ".join(_named(arrival)),
        "Text": arrival.text,
    }
    lines = (f"{name + ':':<11}{value}" for name, value in rows.items() if value)
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)
