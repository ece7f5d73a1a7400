"""The part of the settings that one page edits, for one station of the building."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self
from urllib.parse import urlencode

from endec.console.settings.sections import PAGES, Page
from endec.errors import EndecError
from endec.station.cautions import Caution
from endec.station.faults import FieldPath
from endec.station.secrecy import without_secrets
from endec.station.settings import Settings


@dataclass(frozen=True)
class Part:
    page: Page
    settings: Settings
    number: int  # of the station, from 0

    @classmethod
    def of(cls, key: str, settings: Settings, call_sign: str = "") -> Self:
        page = PAGES[key]
        return cls(page, settings, settings.station_number(call_sign) if page.per_station else 0)

    @classmethod
    def where_to_fix(cls, settings: Settings, caution: Caution) -> Self:
        return cls.of(caution.pages[0], settings, caution.station or "")

    def each_station(self) -> list[Self]:
        return [replace(self, number=number) for number in range(len(self.settings.call_signs))]

    def concerning(self, cautions: list[Caution]) -> list[Caution]:
        """Those that belong on this page. Other stations shows all of theirs."""
        if self.page.key == "stations":
            return [each for each in cautions if each.station in self.settings.call_signs[1:]]
        return [
            each
            for each in cautions
            if self.page.key in each.pages
            and not (self.page.per_station and each.station not in (None, self.call_sign))
        ]

    @property
    def call_sign(self) -> str:
        return self.settings.call_signs[self.number]

    @cached_property
    def alone(self) -> Settings:
        return self.settings.each_station()[self.number]

    @property
    def path(self) -> FieldPath:
        return ("stations", self.number - 1, *self.page.path) if self.number else self.page.path

    @property
    def query(self) -> str:
        return f"?{urlencode({'station': self.call_sign})}" if self.number else ""

    @property
    def url(self) -> str:
        if self.number and self.page.key == "station":
            return f"{PAGES['stations'].url}/{self.number}"
        return self.page.url + self.query

    @property
    def is_inherited(self) -> bool:
        """Whether a further station has none of its own, and follows the first station's."""
        return self.number > 0 and _at(self.settings.model_dump(), self.path) is None

    @property
    def stored(self) -> Any:
        return self._within(self.settings.model_dump(mode="json"))

    @property
    def shown(self) -> Any:
        return self._within(without_secrets(self.settings))

    @property
    def items(self) -> Any:
        """A list's models, secrets and all."""
        held: Any = self.settings
        for key in self.page.path if self.is_inherited else self.path:
            held = held[key] if isinstance(key, int) else getattr(held, key)
        return held

    @property
    def revision(self) -> str:
        """Changes when this part does. A form carries it, and so cannot undo another's work."""
        return hashlib.sha256(json.dumps(self.shown).encode()).hexdigest()[:16]

    def check_unchanged(self, seen: object) -> None:
        if seen != self.revision:
            raise EndecError(
                "Nothing was saved: someone changed these settings after you opened this page. "
                "Reload it, and make your change again."
            )

    def replaced_by(self, value: Any) -> dict[str, Any]:
        """All the settings as JSON, with `value` in this part's place."""
        data = self.settings.model_dump(mode="json")
        _at(data, self.path[:-1])[self.path[-1]] = value
        return data

    def _within(self, data: dict[str, Any]) -> Any:
        own = _at(data, self.path)
        return _at(data, self.page.path) if own is None else own


def _at(data: Any, path: FieldPath) -> Any:
    for key in path:
        data = data[key]
    return data
