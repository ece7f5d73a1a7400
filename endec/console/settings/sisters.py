"""The form of a further station. It shows the values in effect, and stores only its own."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field
from starlette.datastructures import FormData

from endec.console.settings.forms import read_form
from endec.console.settings.saving import Invalid, validated
from endec.station.settings import Settings, Station, spelled_alike

_NAMING_A_STATION = {
    "monitors": "hears",
    "contacts": "station",
    "text_outputs": "station",
    "commands": "station",
}


class SisterForm(Station):
    monitors: tuple[str, ...] = Field(
        (), title="Monitors", description="The sources that it uses. With none, all of them."
    )


def shown_sister(settings: Settings, index: int) -> dict[str, Any]:
    """A new one starts as the first station is."""
    if index == len(settings.stations):
        return settings.station.model_dump(mode="json", exclude={"call_sign", "facility_id"})
    sister = settings.stations[index]
    station = sister.as_station(settings.station).model_dump(mode="json")
    return station | {"monitors": list(sister.monitors)}


def read_sister(form: FormData, settings: Settings, old: Mapping[str, Any]) -> dict[str, Any]:
    """A key that is the same as the first station's goes on following it."""
    typed = read_form(SisterForm, form)
    monitors = typed.pop("monitors")
    try:
        station = validated({"station": typed}).station.model_dump(mode="json")
    except Invalid as error:
        raise Invalid(str(error), ("", *error.path[1:])) from None
    first = settings.station.model_dump(mode="json", exclude={"call_sign", "facility_id"})
    own = {
        key: value
        for key, value in station.items()
        if value != first.get(key) or old.get(key) is not None
    }
    all_day = station["sign_on"] is None and bool(first["sign_on"] or old.get("all_day"))
    return {**old, **own, "monitors": monitors, "all_day": all_day}


def follow_call_sign(data: dict[str, Any], old: str, new: str) -> None:
    """What named a station by its old call sign now names it by the new one."""
    if spelled_alike(old) == spelled_alike(new):
        return
    for section, key in _NAMING_A_STATION.items():
        for item in data[section]:
            if spelled_alike(item[key] or "") == spelled_alike(old):
                item[key] = new


def users_of_station(settings: Settings, call_sign: str) -> list[str]:
    return [
        item.name
        for section, key in _NAMING_A_STATION.items()
        for item in getattr(settings, section)
        if spelled_alike(getattr(item, key) or "") == spelled_alike(call_sign)
    ]
