"""Finds web/ and migrations/: inside the package when installed, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent

WEB = _ROOT / "web"
MIGRATIONS = _ROOT / "migrations"
