"""What the settings make the station owe, and how that has changed over the log's life."""

import json
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from typing import get_args
from zoneinfo import ZoneInfo

from pydantic import BaseModel
from sqlalchemy import Connection, func, select

from endec.logbook.entries import Kind
from endec.logbook.table import log
from endec.station.ipaws_settings import IPAWS
from endec.station.settings import Settings, Weekday

WEEKDAYS: tuple[str, ...] = get_args(get_args(Weekday)[0])  # Monday first, as `date.weekday`


class Duties(BaseModel, frozen=True):
    """Stored in each entry for a change of settings, so that a past week keeps its own rules."""

    version: int = 1
    call_sign: str
    timezone: str
    locations: tuple[str, ...]
    week_starts: str
    sources: tuple[str, ...]  # from each of which a test is expected every week
    decoder_only: bool
    sign_on: time | None
    sign_off: time | None

    @classmethod
    def of(cls, settings: Settings) -> "Duties":
        station = settings.station
        assigned = tuple(monitor.name for monitor in settings.monitors if monitor.assigned)
        return cls(
            call_sign=station.call_sign,
            timezone=station.timezone,
            locations=station.locations,
            week_starts=settings.log.week_starts,
            sources=assigned + ((IPAWS,) if settings.ipaws else ()),
            decoder_only=station.decoder_only,
            sign_on=station.sign_on,
            sign_off=station.sign_off,
        )

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


@dataclass(frozen=True)
class Era:
    """A stretch of time with the same duties."""

    start: datetime
    duties: Duties
    renamed: Mapping[str, str]  # monitors that took a new name as it began, old to new


@dataclass(frozen=True)
class Period:
    """A week or a month of station time. Its moments are UTC, so that they subtract rightly."""

    first_day: date
    last_day: date
    start: datetime
    end: datetime


def at_local(day: date, clock: time, zone: ZoneInfo) -> datetime:
    return datetime.combine(day, clock, zone).astimezone(UTC)


def midnight(day: date, zone: ZoneInfo) -> datetime:
    return at_local(day, time(), zone)


class History:
    """The duties in force at each moment since the station was set up."""

    def __init__(self, connection: Connection, settings: Settings, now: datetime) -> None:
        self.eras = list(_eras(connection))
        if not self.eras:  # settings that were stored without an entry, as in a rehearsal
            first = connection.scalar(select(func.min(log.c.time)))
            self.eras = [
                Era(datetime.fromisoformat(first) if first else now, Duties.of(settings), {})
            ]
        self._starts = [era.start for era in self.eras]
        self._now = now
        self.locations = {code for era in self.eras for code in era.duties.locations}

    def at(self, moment: datetime) -> Duties:
        return self.eras[max(0, bisect_right(self._starts, moment) - 1)].duties

    def during(self, period: Period) -> Iterator[tuple[Era, timedelta]]:
        """Each era that touches the period, and for how long. The last one has no end."""
        for index in range(max(0, bisect_right(self._starts, period.start) - 1), len(self.eras)):
            era, later = self.eras[index], self._starts[index + 1 : index + 2]
            if era.start >= period.end:
                return
            yield era, min([period.end, *later]) - max(period.start, era.start)

    @cached_property
    def weeks(self) -> list[Period]:
        """From the week of set-up to this one. A change of the first weekday makes one short."""
        duties = self.eras[0].duties
        day = min(self.eras[0].start, self._now).astimezone(duties.zone).date()
        day -= timedelta(days=(day.weekday() - WEEKDAYS.index(duties.week_starts)) % 7)
        weeks = [self._week(day, midnight(day, duties.zone))]
        while weeks[-1].end <= self._now:
            weeks.append(self.week_after(weeks[-1]))
        return weeks

    def week_after(self, week: Period) -> Period:
        return self._week(week.last_day + timedelta(days=1), week.end)

    def months(self, first_day: date, last_day: date) -> list[Period]:
        """Those that touch these days, from the month of set-up to this one."""
        months = []
        day = max(first_day, self.weeks[0].first_day).replace(day=1)
        while day <= last_day and (start := self._midnight(day)) <= self._now:
            after = (day + timedelta(days=31)).replace(day=1)
            months.append(Period(day, after - timedelta(days=1), start, self._midnight(after)))
            day = after
        set_up = min(self.eras[0].start, self._now)
        return [month for month in months if month.end > set_up]

    def _week(self, day: date, start: datetime) -> Period:
        length = (WEEKDAYS.index(self.at(start).week_starts) - day.weekday() - 1) % 7 + 1
        after = day + timedelta(days=length)
        return Period(day, after - timedelta(days=1), start, self._midnight(after))

    def _midnight(self, day: date) -> datetime:
        return midnight(day, self.at(datetime.combine(day, time(), UTC)).zone)


def _eras(connection: Connection) -> Iterator[Era]:
    parts = [func.json_extract(log.c.details, f"$.{key}") for key in ("duties", "renamed")]
    query = select(log.c.time, *parts).where(log.c.kind == Kind.SETTINGS).order_by(log.c.time)
    previous = None
    for start, duties, renamed in connection.execute(query):
        if duties not in (None, previous):
            previous, names = duties, json.loads(renamed or "{}")
            yield Era(datetime.fromisoformat(start), Duties.model_validate_json(duties), names)
