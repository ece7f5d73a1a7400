"""Runs the endec command as a user would."""

import subprocess
import sys

ENDEC = [sys.executable, "-m", "endec"]


def run_endec(*arguments, **options):
    options.setdefault("text", True)
    return subprocess.run(
        [*ENDEC, *map(str, arguments)], capture_output=True, check=False, **options
    )
