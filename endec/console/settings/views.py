"""What every page of Settings is drawn with."""

from collections.abc import Mapping
from typing import Any

from fastapi import Request, Response
from starlette.convertors import StringConvertor, register_url_convertor

from endec.console.context import Context
from endec.console.rendering import render, templates
from endec.console.settings.choices import (
    STATE_OPTIONS,
    ZONE_OPTIONS,
    Options,
    county_options,
    label_for,
    rule_choices,
    station_cards,
)
from endec.console.settings.forms import controls_for
from endec.console.settings.saving import revision
from endec.console.settings.sections import MENU, PAGES, TITLES, Page
from endec.station.secrecy import secret_paths
from endec.station.settings import Settings


class _OneOf(StringConvertor):
    """A part of an address that matches only these words, and so shadows no other page."""

    def __init__(self, words: list[str]) -> None:
        self.regex = "|".join(words)  # type: ignore[misc]


register_url_convertor("table", _OneOf([key for key, page in PAGES.items() if not page.noun]))
register_url_convertor("list", _OneOf([key for key, page in PAGES.items() if page.noun]))
templates.globals.update(
    settings_menu=MENU, settings_titles=TITLES, states=STATE_OPTIONS, county_options=county_options
)
templates.filters["label_for"] = label_for


def render_page(
    request: Request, template: str, page: Page, settings: Settings, **values: Any
) -> Response:
    values |= {"page": page, "settings": settings, "revision": revision(settings, page.key)}
    return render(request, f"settings/{template}.html", **values)


def form_values(
    context: Context, page: Page, settings: Settings, shown: Mapping[str, Any] | None
) -> dict[str, Any]:
    choices: dict[str, Options] = {"timezone": ZONE_OPTIONS}
    values: dict[str, Any] = {}
    if page.key == "rules":
        choices |= rule_choices(settings)
    if page.key in ("audio", "monitors"):
        values["cards"] = cards = station_cards(context)
        choices["device"] = cards.inputs
    owner = (page.key, shown.get("name", "")) if shown and page.noun else (page.key,)
    values["secrets_set"] = [path[-1] for path in secret_paths(settings) if path[:-1] == owner]
    return values | {"controls": controls_for(page.model, shown, choices)}
