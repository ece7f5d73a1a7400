"""Field types shared by the settings, forgiving about how people type codes."""

import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict
from pydantic.config import JsonDict
from pydantic.fields import FieldInfo

# As a field's `json_schema_extra`, keeps its value out of pages, the log and exported files.
SECRET: JsonDict = {"secret": True}


class Section(BaseModel):
    """A table of the station file. A field's title and description label it in the console."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def is_secret(field: FieldInfo) -> bool:
    return isinstance(field.json_schema_extra, dict) and bool(field.json_schema_extra.get("secret"))


def _location(value: object) -> str:
    text = str(value).strip()
    if isinstance(value, int) and not isinstance(value, bool):
        text = text.zfill(6) if value >= 1000 or value == 0 else text  # a number loses its zeros
    if not re.fullmatch(r"[0-9]{5,6}", text):
        raise ValueError(f"{value!r} is not a location code such as 037183")
    return text.zfill(6)


def _code(value: object) -> str:
    text = str(value).strip().upper()
    if not re.fullmatch(r"[A-Z]{3}", text):
        raise ValueError(f"{value!r} is not a three-letter code")
    return text


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Location = Annotated[str, BeforeValidator(_location)]
Code = Annotated[str, BeforeValidator(_code)]
AnyCase = BeforeValidator(_lower)
