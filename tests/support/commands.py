"""Runs the endec command as a user would."""

import io
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from unittest.mock import patch

import pytest

from endec.cli.main import main

ENDEC = [sys.executable, "-m", "endec"]


def run_endec(*arguments, **options):
    options.setdefault("text", True)
    return subprocess.run(
        [*ENDEC, *map(str, arguments)], capture_output=True, check=False, **options
    )


def call_endec(*arguments, cwd="."):
    """As `run_endec`, but in this process: starting another costs a second or more."""
    with (
        chdir(cwd),
        patch.object(sys, "argv", ["endec", *map(str, arguments)]),
        redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)) as output,
        redirect_stderr(io.StringIO()) as errors,
        pytest.raises(SystemExit) as ended,
    ):
        main()
    status = ended.value.code or 0
    printed = output.buffer.getvalue().decode(errors="replace")
    return subprocess.CompletedProcess(arguments, status, printed, errors.getvalue())


def output_of_endec(*arguments):
    """Of a command that must succeed."""
    done = call_endec(*arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout
