"""The settings that are lists: monitors, rules, contacts, text outputs and recipients."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, HTTPException, Request, Response

from endec.console.access import Engineer
from endec.console.context import Console
from endec.console.settings.choices import rule_choices
from endec.console.settings.forms import Submitted, read_form
from endec.console.settings.saving import Invalid, editing, keep_hidden, refusal, store, validated
from endec.console.settings.sections import PAGES
from endec.console.settings.views import form_values, render_page
from endec.errors import EndecError
from endec.station.cautions import cautions
from endec.station.secrecy import without_secrets

router = APIRouter(prefix="/settings")

Seen = Annotated[str, Form(alias="revision")]


@router.get("/{key:list}")
def list_items(request: Request, context: Console, _who: Engineer, key: str) -> Response:
    settings = context.settings
    values: dict[str, Any] = {"items": without_secrets(settings)[key]}
    if key == "rules":
        values |= {
            "choices": rule_choices(settings),
            "cautions": [each for each in cautions(settings) if "rules" in each.pages],
        }
    return render_page(
        request, "rules" if key == "rules" else "list", PAGES[key], settings, **values
    )


@router.get("/{key:list}/{number:int}")
def item_form(
    request: Request, context: Console, _who: Engineer, key: str, number: int
) -> Response:
    """Items count from 1, and the number after the last is a new one."""
    page, settings = PAGES[key], context.settings
    shown = _item([*without_secrets(settings)[key], None], number)
    values = form_values(context, page, settings, shown)
    return render_page(request, "item", page, settings, number=number, item=shown, **values)


@router.post("/{key:list}/{number:int}")
def save_item(
    request: Request, context: Console, _who: Engineer, key: str, number: int, form: Submitted
) -> Response:
    page = PAGES[key]
    with editing(context, key, form.get("revision")) as settings:
        data = settings.model_dump(mode="json")
        old = _item([*data[key], {}], number)
        shown = _item([*without_secrets(settings)[key], {}], number)
        new = keep_hidden(read_form(page.model, form), old, shown, form)
        data[key][number - 1 : number] = [new]
        if key == "monitors" and old and "name" in new:
            _rename_in_rules(data["rules"], old["name"], new["name"])
        try:
            return store(request, context, validated(data), page.url)
        except Invalid as error:
            return refusal(request, error, (key, number - 1))


@router.post("/{key:list}/{number:int}/remove")
def remove_item(
    request: Request, context: Console, _who: Engineer, key: str, number: int, seen: Seen = ""
) -> Response:
    with editing(context, key, seen) as settings:
        data = settings.model_dump(mode="json")
        item = _item(data[key], number)
        for position, rule in enumerate(settings.rules, 1):
            if key == "monitors" and item["name"] in rule.monitors:
                raise EndecError(f"Rule {position} names {item['name']}. Change that rule first.")
        del data[key][number - 1]
        return store(request, context, validated(data), PAGES[key].url)


@router.post("/rules/{number:int}/move")
def move_rule(
    request: Request,
    context: Console,
    _who: Engineer,
    number: int,
    way: Annotated[Literal["up", "down"], Form()],
    seen: Seen = "",
) -> Response:
    with editing(context, "rules", seen) as settings:
        data = settings.model_dump(mode="json")
        rules, other = data["rules"], number - 1 if way == "up" else number + 1
        rules[number - 1], rules[other - 1] = _item(rules, other), _item(rules, number)
        return store(request, context, validated(data), PAGES["rules"].url)


def _item(items: list[Any], number: int) -> Any:
    if not 1 <= number <= len(items):
        raise HTTPException(404, "There is no such item. Someone may have removed it.")
    return items[number - 1]


def _rename_in_rules(rules: list[dict[str, Any]], old: str, new: str) -> None:
    for rule in rules:
        rule["monitors"] = [new if name == old else name for name in rule["monitors"]]
