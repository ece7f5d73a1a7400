"""States, streets, forts and saints: written out only where their meaning is certain."""

import re
import unicodedata
from functools import cache

from endec.protocol.places import counties_of, towns_by_state
from endec.protocol.states import STATES

_STATE_NAMES = dict(STATES.values())
_IN_SPANISH = {
    "NC": "Carolina del Norte",
    "SC": "Carolina del Sur",
    "ND": "Dakota del Norte",
    "SD": "Dakota del Sur",
    "NY": "Nueva York",
    "NJ": "Nueva Jersey",
    "NM": "Nuevo México",
    "NH": "Nuevo Hampshire",
    "WV": "Virginia Occidental",
    "PA": "Pensilvania",
    "LA": "Luisiana",
    "MS": "Misisipi",
    "MO": "Misuri",
    "HI": "Hawái",
    "DC": "Distrito de Columbia",
    "VI": "Islas Vírgenes",
}
# In a text that is all capitals, these may be words: MARION IN THE NEXT HOUR.
_ALSO_WORDS = {"IN", "OR", "ME", "OK", "HI", "OH", "AS", "ID", "DE", "LA", "AL", "MT"}
_KIND = re.compile(r" (?:county|co|parish|municipio|borough|census area|city)$")
_SHORT = {"saint": "st", "sainte": "ste", "fort": "ft", "mount": "mt"}
_LONGEST_NAME_WORDS = 5
_SMALL_WORDS = r"(?i:the|in|on|at|of|to|for|from|near|and|or|by|call|see|contact)"
_AFTER_A_NAME = re.compile(rf"\b(?!{_SMALL_WORDS} )(?:[A-Z][A-Za-z]+|\d+(?i:st|nd|rd|th)) $")
_A_PERSON = re.compile(
    rf"\b(?:D[Rr]\.? (?:[A-Z][\w.]* )?|(?!{_SMALL_WORDS} |North|South|East|West|Central)"
    r"[A-Z](?:[a-z]+|\.) )$"
)


def with_places_in_full(text: str, *, spanish: bool) -> str:
    names = _STATE_NAMES | _IN_SPANISH if spanish else _STATE_NAMES
    text = re.sub(
        r"(?<= )[A-Z]{2}\b", lambda match: names[match[0]] if _is_state(match) else match[0], text
    )
    return re.sub(r"\b(F[Tt]|M[Tt]|S[Tt]|D[Rr])\b\.?", _written_out, text)


def _is_state(match: re.Match[str]) -> bool:
    letters, before = match[0], match.string[max(0, match.start() - 80) : match.start()]
    if letters not in _STATE_NAMES or not re.search(r"\w\.?,? $", before):
        return False
    words = before.rstrip(", ").replace("/", " ").split()[-_LONGEST_NAME_WORDS - 1 :]
    known = _places()[letters]
    start = next((at for at in range(len(words)) if _key(" ".join(words[at:])) in known), None)
    if start is None or not words[-1].lstrip("(")[:1].isalpha():
        return False
    lead, comma = "".join(f"{word} " for word in words[:start]), before.endswith(", ")
    if _KIND.search(_key(" ".join(words[start:]))) and (comma or letters not in _ALSO_WORDS):
        return True
    if words[start].islower():
        return False
    if letters in _ALSO_WORDS and re.match(r"\.? ?\d|\.? [A-Z]+\b", match.string[match.end() :]):
        # Before more capitals or a number, only a period or a ZIP code settles it.
        return letters != "MT" and bool(re.match(r"\.| \d{5}\b", match.string[match.end() :]))
    if letters in ("MD", "PA") and _A_PERSON.search(lead):
        return False
    if letters == "CT" and re.search(r"\d $", lead):  # 12 Bristol CT is a court
        return comma
    return comma or letters != "CO" or f"{_key(words[-1])} county" not in known  # ADAMS CO


def _written_out(match: re.Match[str]) -> str:
    short = match[1].lower()
    before, after = match.string[: match.start()][-40:], match.string[match.end() :][:40]
    name = re.match(r" ([A-Z][\w'’]*)", after)
    if name and f"{short} {_key(name[1])}" in _beginnings():
        return {"ft": "Fort", "mt": "Mount", "st": "Saint"}[short]
    if short in ("ft", "mt"):
        if name and not re.search(r"\d ?$", before) and match[0] not in ("FT", "MT"):
            return "Fort" if short == "ft" else "Mount"
        return match[0]
    quadrant = re.match(r" [NS][EW]\b", after)
    if not _AFTER_A_NAME.search(before) or (short == "dr" and name and not quadrant):
        return match[0]
    ends_sentence = match[0].endswith(".") and not quadrant and (name or not after)
    return ("Street" if short == "st" else "Drive") + ("." if ends_sentence else "")


def _key(name: str) -> str:
    letters = re.sub(r"[^\w\s-]|[\u02bb\u02bc]", "", unicodedata.normalize("NFKD", name).lower())
    return " ".join(_SHORT.get(word, word) for word in letters.replace("-", " ").split())


@cache
def _places() -> dict[str, set[str]]:
    """The towns and counties of each state, by its abbreviation."""
    towns = towns_by_state()
    places = {}
    for digits, state in STATES.items():
        counties = {_key(name) for name in counties_of(digits).values()}
        places[state.abbreviation] = {
            *map(_key, towns.get(state.abbreviation, ())),
            *counties,
            *(_KIND.sub("", county) for county in counties),
            *(county.replace(" county", " co") for county in counties),
        }
    return places


@cache
def _beginnings() -> set[str]:
    """Such as "st louis" and "ft myers"."""
    names = "\n".join(name for state in _places().values() for name in state)
    return set(re.findall(r"(?m)^(?:port |east |west |north |south )?((?:st|ft|mt) \w+)", names))
