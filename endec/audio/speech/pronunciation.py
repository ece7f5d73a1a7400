"""Rewrites an alert's text as an announcer would read it."""

import re
from collections.abc import Mapping

from endec.protocol.states import STATES

_STATE_NAMES = dict(STATES.values())
# In a text that is all capitals, these are more often words than states.
_ALSO_WORDS = {"IN", "OR", "ME", "OK", "HI", "OH", "AS", "ID", "DE", "LA", "AL"}
_ZONES = {
    **{
        f"{letters}{kind[0]}T": f"{name} {kind} Time"
        for letters, name in (
            ("E", "Eastern"),
            ("C", "Central"),
            ("M", "Mountain"),
            ("P", "Pacific"),
            ("AK", "Alaska"),
            ("H", "Hawaii"),
            ("A", "Atlantic"),
        )
        for kind in ("Standard", "Daylight")
    },
    "ChST": "Chamorro Standard Time",
    "SST": "Samoa Standard Time",
    "UTC": "Universal Time",
}
_INITIALS = {"EAS", "FCC", "FBI", "SBI", "SUV", "TV", "FM", "USA", "EMS", "CDC", "DOT", "GMC"}
_SHORT_FORMS = {
    "mph": "miles per hour",
    "kts": "knots",
    "lbs": "pounds",
    "ft": "feet",
    "hwy": "Highway",
    "rd": "Road",
    "ave": "Avenue",
    "blvd": "Boulevard",
    "dept": "Department",
    "approx": "approximately",
    "nws": "National Weather Service",
    "noaa": "Noah",
}
_TIME = re.compile(r"\b(1[0-2]|0?[1-9])(?::?([0-5][0-9]))? ?([AP])(?:M\b|\.M\.)", re.IGNORECASE)
_TELEPHONE = re.compile(r"(?:\b1-)?(?:\(\d{3}\) ?|\b\d{3}[-.])\d{3}[-.]\d{4}\b|\b9-?1-?1\b")
_PLATE = re.compile(
    r"\b(?![A-Z]{5})(?=[A-Z0-9-]{0,8}\d)(?=[0-9-]*[A-Z][0-9-]*[A-Z])[A-Z0-9]{2,4}-?[A-Z0-9]{3,4}\b"
)


def as_spoken(text: str, pronunciations: Mapping[str, str], language: str = "en-US") -> str:
    text = re.sub(r"[\x00-\x1f\s\[\]<>*_|]+", " ", text)  # to a synthesizer, some are commands
    text = _respell(text, pronunciations)
    text = re.sub(r"\bhttps?://(?:www\.)?", "", text, flags=re.IGNORECASE)
    text = re.sub(r"\s*\.{3,}\s*", ", ", text)  # the weather service's comma
    text = _TELEPHONE.sub(_digit_by_digit, text)
    text = re.sub(r"(, |\b)([A-Z]{2})\b(?=(\s+[A-Z]{2})?)", _state, text)
    if language.startswith("en"):
        text = _TIME.sub(_time_of_day, text)
        text = re.sub(r"(?<=\d)(?:ST|ND|RD|TH)\b", lambda match: match[0].lower(), text)
        text = re.sub(r"(?<=\d)(mph|lbs|ft)\b", r" \1", text, flags=re.IGNORECASE)
        text = re.sub(r"(?<![Zz][Oo][Nn][Ee] )\bA(?= [A-Z]{3})", "a", text)
        text = _PLATE.sub(_character_by_character, text)
        text = re.sub(r"\bI-(?=\d)", "Interstate ", text)
        text = re.sub(r"\bUS[- ](?=\d)", "U.S. ", text)
        text = re.sub(r"\b[A-Za-z]{2,}\b", _english_word, text)
    # A synthesizer spells out short words in capitals: "TAKE COVER IN A ROOM".
    return re.sub(r"\b[^\W\d]{2,}\b", _without_shouting, text).strip()


def _respell(text: str, pronunciations: Mapping[str, str]) -> str:
    spoken = {written.lower(): sound for written, sound in pronunciations.items()}
    if not spoken:
        return text
    longest_first = "|".join(map(re.escape, sorted(spoken, key=len, reverse=True)))
    pattern = re.compile(rf"(?<!\w)(?:{longest_first})(?!\w)", re.IGNORECASE)
    return pattern.sub(lambda match: spoken.get(match[0].lower(), match[0]), text)


def _digit_by_digit(match: re.Match[str]) -> str:
    groups = ["911"] if len(match[0]) <= 5 else re.findall(r"\d+", match[0])
    return ", ".join(" ".join(group) for group in groups)


def _character_by_character(match: re.Match[str]) -> str:
    return ", ".join(match[0].replace("-", ""))


def _state(match: re.Match[str]) -> str:
    comma, letters, more_capitals = match.groups()
    after_a_name = re.search(r"\b[A-Z][a-z]+,? $", match.string[: match.start(2)][-40:])
    in_a_list = comma and not more_capitals
    if letters in _STATE_NAMES and (
        in_a_list or (after_a_name and not more_capitals) or (comma and letters not in _ALSO_WORDS)
    ):
        return f"{comma}{_STATE_NAMES[letters]}"
    return match[0]


def _time_of_day(match: re.Match[str]) -> str:
    hour, minute = int(match[1]), int(match[2] or 0)
    minutes = "" if minute == 0 else f" oh {minute}" if minute < 10 else f" {minute}"
    return f"{hour}{minutes} {match[3].upper()}-M"


def _english_word(match: re.Match[str]) -> str:
    return _ZONES.get(match[0]) or _SHORT_FORMS.get(match[0].lower(), match[0])


def _without_shouting(match: re.Match[str]) -> str:
    word = match[0]
    if word in _INITIALS:
        return ".".join(word)
    return word.lower() if word.isupper() else word
