"""What compliance is made of: one check for each thing owed in a week or a month."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from endec.logbook.duties import Period
from endec.logbook.entries import Logged


class State(StrEnum):
    MET = "met"
    DUE = "due"
    AT_RISK = "at-risk"
    MISSED = "missed"  # and open, until someone records the cause (11.35(a))
    EXPLAINED = "explained"
    NOT_OWED = "not-owed"
    NOTED = "noted"  # worth knowing, but not the station's doing


WORDS = {
    State.MET: "Done",
    State.DUE: "Not yet",
    State.AT_RISK: "Running out",
    State.MISSED: "Missed",
    State.EXPLAINED: "Explained",
    State.NOT_OWED: "Not owed",
    State.NOTED: "Noted",
}


@dataclass(frozen=True)
class Check:
    key: str  # stable: an explanation names it
    label: str
    state: State
    text: str
    evidence: Logged | None = None
    sources: tuple[str, ...] = ()  # where it was to come from, under every name that it had
    explanations: tuple[Logged, ...] = ()

    @property
    def word(self) -> str:
        return WORDS[self.state]

    @property
    def at(self) -> datetime | None:
        return self.evidence.time if self.evidence else None


@dataclass(frozen=True)
class Report:
    title: str
    period: Period
    checks: tuple[Check, ...]
    over: bool
    reviews: tuple[Logged, ...] = ()  # a week's signatures, oldest first

    @property
    def open_misses(self) -> list[Check]:
        return [check for check in self.checks if check.state == State.MISSED]

    @property
    def signature(self) -> Logged | None:
        """The latest review that saw the whole week."""
        whole = (review for review in reversed(self.reviews) if review.details.get("whole_week"))
        return next(whole, None)

    def lines(self) -> list[str]:
        return [f"{check.label}: {check.word}. {check.text}" for check in self.checks]


@dataclass(frozen=True)
class Reminder:
    key: str
    text: str
    link: str  # where in the console to deal with it
    due: datetime | None = None
    urgent: bool = False
