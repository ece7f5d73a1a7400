"""Where a station keeps its things."""

from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path


@dataclass(frozen=True)
class DataFolder:
    root: Path

    @classmethod
    def at(cls, path: Path | None) -> "DataFolder":
        return cls((path or user_data_path("endec")).expanduser().absolute())

    @property
    def practice(self) -> "DataFolder":
        """The practice station's own folder, so that nothing of it reaches the real log."""
        return DataFolder(self.root / "practice")

    @property
    def database(self) -> Path:
        return self.root / "endec.db"

    @property
    def recordings(self) -> Path:
        return self.root / "recordings"

    @property
    def certificates(self) -> Path:
        return self.root / "certificates"
