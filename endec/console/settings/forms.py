"""Makes a form from a settings model, and reads it back, so that a new field needs no page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import time
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from fastapi import Depends, Request
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from starlette.datastructures import FormData

from endec.console.settings.choices import Options, label_for
from endec.station.faults import models_in
from endec.station.fields import is_secret


@dataclass(frozen=True)
class Control:
    """`kind` names a macro of settings/controls.html."""

    kind: str
    name: str
    label: str
    hint: str
    value: Any
    required: bool
    options: Options = ()
    parts: Mapping[str, "Control"] = field(default_factory=dict)


async def _form_of(request: Request) -> FormData:
    return await request.form()


Submitted = Annotated[FormData, Depends(_form_of)]


def controls_for(
    model: type[BaseModel],
    values: Mapping[str, Any] | None,
    choices: Mapping[str, Options],
    prefix: str = "",
) -> dict[str, Control]:
    """`values` is the section as JSON, less its secrets; `choices` is by field."""
    controls = {}
    for key, info in _own_fields(model).items():
        default = None if info.is_required() else info.get_default(call_default_factory=True)
        value = (values or {}).get(key, default)
        kind, options = _kind(info), choices.get(key, _literal_options(info))
        if key == "locations":
            kind = "places"
        elif key in choices or options:
            kind = "checks" if kind == "lines" else "select"
        parts = {}
        if kind == "group":
            parts = controls_for(models_in(info.annotation)[0], value, choices, f"{prefix}{key}.")
        label, hint = info.title or label_for(key), info.description or ""
        controls[key] = Control(
            kind, prefix + key, label, hint, value, info.is_required(), options, parts
        )
    return controls


def read_form(model: type[BaseModel], form: FormData, prefix: str = "") -> dict[str, Any]:
    """Left for the model to judge. A blank control is left out, and so takes its default."""
    data = {}
    for key, info in _own_fields(model).items():
        typed = [text for text in form.getlist(prefix + key) if isinstance(text, str)]
        value = _value(_kind(info), typed)
        if inner := models_in(info.annotation):
            value = read_form(inner[0], form, f"{prefix}{key}.")
            value = value if value.get("device") else ""  # a port with no device is no port
        if value != "":
            data[key] = value
    return data


def _own_fields(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """A list of tables has pages of its own."""
    return {
        key: info
        for key, info in model.model_fields.items()
        if not (models_in(info.annotation) and get_origin(_bare(info.annotation)) is tuple)
    }


def _value(kind: str, typed: Sequence[str]) -> Any:
    lines = [line.strip() for text in typed for line in text.splitlines() if line.strip()]
    match kind:
        case "switch":
            return bool(typed)
        case "lines":
            return lines
        case "numbers":
            return " ".join(lines).replace(",", " ").split() or ""
        case "pairs":
            return {key.strip(): rest.strip() for key, _, rest in (t.partition("=") for t in lines)}
        case "secret":
            return "".join(typed)
    return " ".join(lines)


def _kind(info: FieldInfo) -> str:
    held = _bare(info.annotation)
    if is_secret(info):
        return "secret"
    if models_in(held):
        return "group"
    if get_origin(held) is tuple:
        return "numbers" if _bare(get_args(held)[0]) is int else "lines"
    if get_origin(held) is dict:
        return "pairs"
    return {bool: "switch", int: "number", float: "number", time: "time"}.get(held, "text")


def _literal_options(info: FieldInfo) -> Options:
    held = _bare(info.annotation)
    if get_origin(held) is tuple:
        held = _bare(get_args(held)[0])
    if get_origin(held) is not Literal:
        return ()
    optional = [("", "None")] if info.default is None else []
    return optional + [(value, label_for(value)) for value in get_args(held)]


def _bare(annotation: Any) -> Any:
    """Without its validators, or its "| None"."""
    if get_origin(annotation) in (Annotated, Union, UnionType):
        return _bare(next(part for part in get_args(annotation) if part is not NoneType))
    return annotation
