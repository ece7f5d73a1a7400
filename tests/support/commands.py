"""Runs the endec command as a user would."""

import io
import subprocess
import sys
from contextlib import redirect_stdout
from unittest.mock import patch

import pytest

from endec.cli.main import main

ENDEC = [sys.executable, "-m", "endec"]


def run_endec(*arguments, **options):
    options.setdefault("text", True)
    return subprocess.run(
        [*ENDEC, *map(str, arguments)], capture_output=True, check=False, **options
    )


def output_of_endec(*arguments):
    """Of a command that must succeed, run in this process: starting one costs a second or more."""
    with (
        patch.object(sys, "argv", ["endec", *map(str, arguments)]),
        redirect_stdout(io.StringIO()) as output,
        pytest.raises(SystemExit) as ended,
    ):
        main()
    assert not ended.value.code
    return output.getvalue()
