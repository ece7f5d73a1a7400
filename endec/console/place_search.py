"""Finds location codes by what a person types."""

import re
import unicodedata
from functools import cache

from endec.protocol.places import counties_of, place_name
from endec.protocol.states import STATES


def find_places(typed: str, near: str) -> list[str]:
    """Places with a word that starts with each word typed; those in the state of `near` first."""
    if re.fullmatch(r"[0-9]{5,6}", typed.strip()):
        return [typed.strip().zfill(6)]  # also the way to a marine zone or part of a county
    words = _words(typed[:100]).split()
    found = [
        code
        for code, name in _names().items()
        if words and all(f" {word}" in name for word in words)
    ]
    return sorted(found, key=lambda code: code[1:3] != near[1:3])


@cache
def _names() -> dict[str, str]:
    return {
        code: " " + _words(f"{place_name(code)} {state.abbreviation}")
        for digits, state in STATES.items()
        for code in (f"0{digits}000", *counties_of(digits))
    }


def _words(text: str) -> str:
    """Lower case, without accents or punctuation."""
    bare = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return " ".join(re.findall(r"[a-z0-9]+", bare.replace("'", "")))
