"""Field types shared by the settings, forgiving about how people type codes."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import time
from difflib import get_close_matches
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict
from pydantic.config import JsonDict
from pydantic.fields import FieldInfo

from endec.protocol.header import SENDER_LENGTH
from endec.protocol.places import ALL_US
from endec.protocol.states import MARINE_AREAS, STATES

# As a field's `json_schema_extra`, keeps its value out of pages, the log and exported files.
SECRET: JsonDict = {"secret": True}

MAX_NAME_LENGTH = 40

# By the names that people know them by.
US_TIME_ZONES = {
    "Eastern": "America/New_York",
    "Central": "America/Chicago",
    "Mountain": "America/Denver",
    "Arizona": "America/Phoenix",
    "Pacific": "America/Los_Angeles",
    "Alaska": "America/Anchorage",
    "Aleutian": "America/Adak",
    "Hawaii": "Pacific/Honolulu",
    "Atlantic": "America/Puerto_Rico",
    "Chamorro": "Pacific/Guam",
    "Samoa": "Pacific/Pago_Pago",
}


class Section(BaseModel):
    """A table of the station file. A field's title and description label it in the console."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class FieldError(ValueError):
    """From a check of several fields, naming the one to mend by its path from the model."""

    def __init__(self, complaint: str, *path: str | int) -> None:
        super().__init__(complaint)
        self.path = path


def is_secret(field: FieldInfo) -> bool:
    return isinstance(field.json_schema_extra, dict) and bool(field.json_schema_extra.get("secret"))


def quoted(value: object) -> str:
    """Short enough for a one-line message, whatever was typed."""
    text = repr(value)
    return text if len(text) <= 50 else f"{text[:47]}..."


def did_you_mean(typed: str, choices: Iterable[str]) -> str:
    """The end of a complaint: a sentence with its leading full stop, or nothing."""
    spelling = {choice.lower(): choice for choice in choices}
    typed = typed.lower()[:80]
    same_letters = [choice for choice in spelling if sorted(choice) == sorted(typed)]
    close = same_letters or get_close_matches(typed, spelling, n=1)
    return f". Did you mean {spelling[close[0]]}?" if close else ""


def _location(value: object) -> str:
    text = str(value).strip()
    if isinstance(value, int) and not isinstance(value, bool):
        text = text.zfill(6) if value >= 1000 or value == 0 else text  # a number loses its zeros
    if not re.fullmatch(r"[0-9]{5,6}", text):
        raise ValueError(f"{quoted(value)} is not a location code such as 037183")
    return text.zfill(6)


def _in_a_state(code: str) -> str:
    if code != ALL_US and code[1:3] not in STATES and code[1:3] not in MARINE_AREAS:
        raise ValueError(f"{code} is not a location code: there is no state {code[1:3]}")
    return code


def _code(value: object) -> str:
    text = str(value).strip().upper()
    if not isinstance(value, str) or not re.fullmatch(r"[A-Z]{3}", text):
        raise ValueError(f"{quoted(value)} is not a three-letter code")
    return text


def call_sign_of(typed: str) -> str:
    # The FCC's records write WXYZ(FM), and word processors lengthen dashes.
    text = re.sub(r"\s*\((\w+)\)$", r"-\1", re.sub("[\u2010-\u2015]", "-", typed.strip().upper()))
    if not re.fullmatch(r"[A-Z0-9][A-Z0-9 /.-]*", text) or len(text) > SENDER_LENGTH:
        raise ValueError(
            f"{quoted(typed)} is not a call sign such as WXYZ-FM: "
            f"a header has room for {SENDER_LENGTH} letters, digits and dashes"
        )
    return text


def time_zone_key(typed: str) -> str:
    name = typed.strip().replace(" ", "_")
    try:
        return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        known = {key.lower(): key for key in available_timezones()}
    known |= {familiar.lower(): key for familiar, key in US_TIME_ZONES.items()}
    if name.lower() not in known:
        hint = did_you_mean(name, known.values()) or " such as America/New_York"
        raise ValueError(f"{quoted(typed)} is not a time zone{hint}")
    return known[name.lower()]


def _time_of_day(value: object) -> time:
    if isinstance(value, time) and value.tzinfo is None:
        return value
    pattern = r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?"
    match = re.fullmatch(pattern, str(value).strip().lower())
    if not match or (match[4] and not 1 <= int(match[1]) <= 12):
        raise ValueError(f"{quoted(value)} is not a time of day such as 17:30")
    hour = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    return time(hour, int(match[2]), int(float(match[3] or 0)))


def _one_line(typed: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", typed).split())
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise ValueError("it holds a control character")
    return text


def _name(text: str) -> str:
    if not 1 <= len(text) <= MAX_NAME_LENGTH:
        raise ValueError(f"a name has 1 to {MAX_NAME_LENGTH} characters")
    return text


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    if isinstance(value, str) and value.strip():
        return value.split(",")
    return [value] if type(value) is int else value


Location = Annotated[str, BeforeValidator(_location)]
Place = Annotated[Location, AfterValidator(_in_a_state)]
Code = Annotated[str, BeforeValidator(_code)]
CallSign = Annotated[str, AfterValidator(call_sign_of)]
TimeZone = Annotated[str, AfterValidator(time_zone_key)]
TimeOfDay = Annotated[time, BeforeValidator(_time_of_day)]
OneLine = Annotated[str, AfterValidator(_one_line)]
Name = Annotated[OneLine, AfterValidator(_name)]
AnyCase = BeforeValidator(_lower)
OneOrMany = BeforeValidator(_listed)  # "TOR" for ["TOR"]
