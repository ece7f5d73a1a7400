"""Keeps secret fields out of what leaves the appliance, and in what comes back to it."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from endec.station.fields import is_secret
from endec.station.settings import Settings

# ("mqtt", "password"), or with an item's name in the middle: ("recipients", "Engineer", "url").
SecretPath = tuple[str, ...]


def without_secrets(settings: Settings) -> dict[str, Any]:
    data = settings.model_dump(mode="json")
    for path, table in _secret_places(settings, data):
        del table[path[-1]]
    return data


def secret_paths(settings: Settings) -> dict[SecretPath, Any]:
    """The secrets that are set."""
    places = _secret_places(settings, settings.model_dump(mode="json"))
    return {path: table[path[-1]] for path, table in places if table[path[-1]]}


def keep_secrets(new: Settings, old: Settings | None) -> Settings:
    """Fills in from `old` each secret that `new` leaves out, as an exported file does."""
    known = secret_paths(old) if old else {}
    data = new.model_dump(mode="json")
    for path, table in _secret_places(new, data):
        if not table[path[-1]] and path in known:
            table[path[-1]] = known[path]
    return Settings.model_validate(data)


def _secret_places(
    settings: Settings, data: dict[str, Any]
) -> Iterator[tuple[SecretPath, dict[str, Any]]]:
    """Each secret field's path, and the table of `data` that holds it."""
    for key, section in settings:
        if isinstance(section, BaseModel):
            yield from (((key, name), data[key]) for name in _secret_names(section))
        elif isinstance(section, tuple):
            for item, table in zip(section, data[key], strict=True):
                yield from (((key, item.name, name), table) for name in _secret_names(item))


def _secret_names(section: BaseModel) -> list[str]:
    return [name for name, field in type(section).model_fields.items() if is_secret(field)]
