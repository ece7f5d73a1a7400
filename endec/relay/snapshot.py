"""The machine's memory as JSON, for the next start."""

from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Any, Literal

from pydantic import TypeAdapter, ValidationError

from endec.errors import EndecError
from endec.relay.state import RelayState


@dataclass(frozen=True, slots=True)
class Snapshot:
    version: Literal[1]
    wall: datetime
    clock_s: float
    memory: RelayState

    def to_json(self) -> dict[str, Any]:
        stored: dict[str, Any] = _adapter().dump_python(self, mode="json", by_alias=True)
        return stored

    @staticmethod
    def from_json(stored: dict[str, Any]) -> "Snapshot":
        try:
            return _adapter().validate_python(stored)
        except ValidationError as error:
            raise EndecError(
                "The stored relay queue is damaged or from a newer version."
            ) from error


@cache
def _adapter() -> TypeAdapter[Snapshot]:
    return TypeAdapter(Snapshot)
