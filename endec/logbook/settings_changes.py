"""Stores the settings together with an entry that says what changed."""

import json
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from endec.logbook.append import append
from endec.logbook.duties import Duties
from endec.logbook.entries import Entry, Kind
from endec.station.secrecy import secret_paths, without_secrets
from endec.station.settings import Monitor, Settings
from endec.store.database import Database
from endec.store.settings import put_settings
from endec.store.state import get_state


def save_settings(database: Database, settings: Settings, by: str | None, now: datetime) -> None:
    """Settings that are the same as those stored leave no entry."""
    with database.writing() as connection:
        stored = get_state(connection, "settings")
        put_settings(connection, settings)
        details: dict[str, Any] = {"duties": Duties.of(settings).model_dump(mode="json")}
        text = f"{settings.station.call_sign} was set up."
        if stored is not None:
            before = Settings.model_validate(stored)
            changes = [
                *_changes(without_secrets(before), without_secrets(settings)),
                *_changed_secrets(before, settings),
            ]
            if not changes:
                return
            text = f"Settings changed: {'; '.join(changes)}."
            details["renamed"] = _renamed(before, settings)
        append(connection, Entry(now, Kind.SETTINGS, text, actor=by, details=details))


def _changes(before: Any, after: Any, path: str = "") -> Iterator[str]:
    if before == after:
        return
    if isinstance(before, dict) and isinstance(after, dict):
        for key in {**before, **after}:
            yield from _changes(before.get(key), after.get(key), f"{path}.{key}".lstrip("."))
    elif _tables(before) and _tables(after):
        yield from _changed_tables(before, after, path)
    else:
        yield f"{path} from {_shown(before)} to {_shown(after)}"


def _changed_tables(before: list[Any], after: list[Any], path: str) -> Iterator[str]:
    if len(before) == len(after):
        for number, (old, new) in enumerate(zip(before, after, strict=True), 1):
            yield from _changes(old, new, f"{path}[{number}]")
        return
    yield from (f"{path} lost {_shown(old)}" for old in before if old not in after)
    yield from (f"{path} gained {_shown(new)}" for new in after if new not in before)
    yield f"{path} now number {len(after)}"


def _changed_secrets(before: Settings, after: Settings) -> Iterator[str]:
    old, new = secret_paths(before), secret_paths(after)
    yield from (f"{'.'.join(path)} changed" for path in old | new if old.get(path) != new.get(path))


def _tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        told = (key for key in value if value[key] not in (None, "", []))
        pairs = (f"{key} {_shown(value[key])}" for key in told)
        return f"({', '.join(pairs)})"
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, str) and "://" in value:
        return "an address"  # it may carry a password, and the log can never be edited
    return "none" if value is None else json.dumps(value, ensure_ascii=False)


def _renamed(before: Settings, after: Settings) -> dict[str, str]:
    """A monitor was renamed if its name is gone and a new name is on the same input."""

    def input_of(monitor: Monitor) -> object:
        return monitor.device, monitor.channel, monitor.url, monitor.pipe

    old_names = {monitor.name for monitor in before.monitors}
    new_names = {monitor.name for monitor in after.monitors}
    return {
        old.name: new.name
        for old in before.monitors
        for new in after.monitors
        if old.name not in new_names and new.name not in old_names
        if input_of(old) == input_of(new)
    }
