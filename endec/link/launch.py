"""What the supervisor tells the engine and the console as it starts them."""

from dataclasses import dataclass
from pathlib import Path

from endec.store.folder import DataFolder

# The console exits with this once first start has stored a station: the supervisor then
# starts both processes again on the real one.
STATION_SET_UP = 75


@dataclass(frozen=True)
class Launch:
    data: Path
    practice: bool
    host: str
    port: int
    listener_fd: int  # bound by the supervisor, so that the port outlives a console's crash
    heartbeat_fd: int  # each process writes a byte to it at least once a second while well

    @property
    def station_folder(self) -> DataFolder:
        """The real station's, which first start fills in."""
        return DataFolder(self.data)

    @property
    def folder(self) -> DataFolder:
        """The one in use."""
        return self.station_folder.practice if self.practice else self.station_folder
