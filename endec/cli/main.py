"""The entry point. A command's module loads only when it is run, so that each starts quickly."""

import importlib
import os
import sys

import typer

from endec.errors import EndecError

# Each is a module of this package with a Typer `app`.
COMMANDS = {
    "run": "Run the engine and the console.",
    "devices": "List sound devices and their channels.",
    "decode": "Decode recordings, or raw samples on standard input.",
    "encode": "Write a whole message to an audio file.",
    "rehearse": "Run a scenario through the real engine on a simulated clock.",
    "cap": "Show what a CAP message becomes.",
    "log": "Export or verify the station log.",
    "station": "Export, import or test the station's settings.",
    "user": "Add, list or recover console accounts.",
    "backup": "Save the whole data folder, also while running.",
    "restore": "Bring back a backup.",
    "doctor": "Check the installation, and say how to mend it.",
}


def main() -> None:
    # Our arrays are small: a pool of BLAS threads only costs start-up time and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    name, *arguments = sys.argv[1:] or ["--help"]
    try:
        if name in COMMANDS:
            app = importlib.import_module(f"endec.cli.{name}").app
            sys.exit(app(arguments, prog_name=f"endec {name}", standalone_mode=False))
        _overview(name)
    except typer.TyperException as error:
        _fail(f"{error.format_message()}\nSee `endec {name} --help`.", error.exit_code)
    except typer.Abort:
        _fail("The input ended before an answer.")
    except EndecError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.")


def command_app() -> typer.Typer:
    return typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _overview(argument: str) -> None:
    if argument == "--version":
        from importlib.metadata import version

        print("endec", version("eas-endec"))
    elif argument in ("--help", "-h", "help"):
        print("Usage: endec COMMAND [--help]\n")
        print("An Emergency Alert System encoder/decoder. Not FCC-certified (47 CFR 11.34).\n")
        for name, summary in COMMANDS.items():
            print(f"  {name:<10}{summary}")
    else:
        raise EndecError(f"There is no command {argument!r}; `endec --help` lists them.")


def _fail(message: str, status: int = 1) -> None:
    print(f"endec: {message}", file=sys.stderr)
    sys.exit(status)
