"""endec run"""

from pathlib import Path
from typing import Annotated

import typer

from endec.cli.main import Data, command_app
from endec.store.folder import DataFolder
from endec.supervisor.running import Supervisor

app = command_app()


@app.command()
def run(
    data: Data = None,
    station: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Import this station file first.")
    ] = None,
    host: Annotated[str, typer.Option(help="The console's address.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The console's port.")] = 8080,
    practice: Annotated[
        bool,
        typer.Option("--practice", help="Run the practice station: no sound card."),
    ] = False,
) -> None:
    """Run the engine and the console. With no station set up yet, run the practice station."""
    Supervisor(DataFolder.at(data), host, port).run(station, practice)
