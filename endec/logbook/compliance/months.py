"""What a month requires: the monthly test, forwarded in time, and every national message."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from sqlalchemy import Connection

from endec.logbook.compliance.checks import Check, State
from endec.logbook.compliance.mandatory import Message, forwarding_deadline, mandatory_messages
from endec.logbook.compliance.proof import Proof
from endec.logbook.compliance.sunset import monthly_test_timing
from endec.logbook.duties import Period
from endec.logbook.evidence import STANDS_FOR_MONTHLY_TEST
from endec.logbook.history import History
from endec.logbook.queries import between, first_where
from endec.logbook.wording import span, stamp
from endec.protocol.codes import event_name
from endec.station.settings import Station

LABELS = {"RMT": "Monthly test", "NPT": "National test", "EAN": "National emergency"}
HOURS = "Monthly test's hours"
WARNING_TIME = timedelta(days=3)
_LAST_CALL = timedelta(minutes=20)  # before a monthly test's deadline
# A sent entry is written when the message ends, so its absence proves nothing for this long.
_AIRING_TIME = {"RMT": timedelta(minutes=5), "NPT": timedelta(minutes=15), "EAN": timedelta(days=1)}


class MonthJudge:
    def __init__(
        self,
        connection: Connection,
        history: History,
        proof: Proof,
        months: Sequence[Period],
        station: Station,
        now: datetime,
    ) -> None:
        self._connection, self._history, self._proof = connection, history, proof
        self._station, self._now = station, now
        start, end = months[0].start, months[-1].end
        self._messages = mandatory_messages(connection, history, list(LABELS), start, end)

    def checks(self, month: Period) -> Iterator[Check]:
        # A test of our own that was cut short is simply not a test.
        messages = [
            message
            for message in self._messages
            if month.start <= message.received_at < month.end
            if message.sent or not message.originated
        ]
        if not any(message.event == "RMT" for message in messages):
            yield self._proof.applied(self._without_monthly_test(month, messages))
        for message in messages:
            yield self._proof.applied(self._forwarding(message))
            if message.event == "RMT":
                yield self._timing(message)

    def _forwarding(self, message: Message) -> Check:
        first, sent = message.first, message.sent
        duties = self._history.at(first.time)
        monthly, received_at = message.event == "RMT", message.received_at
        deadline = forwarding_deadline(received_at, duties) if monthly else received_at
        source = f" from {first.source}" if first.source else ""
        story = f"Received{source} {stamp(received_at, duties.zone, seconds=True)}"
        if sent and message.originated:
            state, text = State.MET, f"Originated here {stamp(sent.time, duties.zone)}."
        elif sent and duties.witness and not message.copies:
            unheard = "This witness heard no valid copy come in, so the delay is not known."
            state, text = State.MET, f"Sent {stamp(sent.time, duties.zone)}. {unheard}"
        elif sent:
            late = monthly and sent.time > deadline
            state = State.MISSED if late else State.MET
            text = (
                f"{story}; sent {stamp(sent.time, duties.zone, seconds=True)}, "
                f"{span(sent.time - received_at)} later{': past the 60 minutes allowed' * late}."
            )
        elif monthly and duties.witness and duties.decoder_only and self._station.rmt_script_only:
            state, text = State.NOTED, f"{story}. A witness cannot confirm a script with no codes."
        elif self._now > deadline + _AIRING_TIME[message.event]:
            state = State.MISSED
            text = f"{story}, but {'cut short on air' if message.airings else 'not sent'}."
        elif monthly:
            state = State.AT_RISK if self._now > deadline - _LAST_CALL else State.DUE
            text = f"{story}; the monthly test must air by {stamp(deadline, duties.zone)}."
        else:
            state, text = State.DUE, f"{story}; it must air at once."
        key, copy = f"entry/{first.id}/sent", next(iter(message.copies), None)
        return Check(key, LABELS[message.event], state, text, sent or first, received=copy)

    def _timing(self, message: Message) -> Check:
        """Only the originator chooses the time, so for anyone else it is no miss."""
        zone = self._history.at(message.first.time).zone
        timing = monthly_test_timing(message.received_at, self._station, zone)
        state = State.MET if timing.inside else State.NOTED
        if timing.inside is False and message.originated:
            state = State.MISSED
        key = f"entry/{message.first.id}/hours"
        return Check(key, HOURS, state, timing.text, message.first)

    def _without_monthly_test(self, month: Period, messages: list[Message]) -> Check:
        eras = list(self._history.during(month))
        duties = self._history.at(month.end - timedelta(seconds=1))
        national = next((m.sent for m in messages if m.event == "NPT" and m.sent), None)
        stand_in = national or first_where(
            self._connection,
            STANDS_FOR_MONTHLY_TEST,
            self._history.its_entries,
            between(month.start, month.end),
        )
        if stand_in:
            rule = "11.61(a)(3)(ii)" if national else "11.61(a)(4)"
            name, sent_at = event_name(stand_in.event or ""), stamp(stand_in.time, duties.zone)
            state, text = (
                State.MET,
                f"None received; the {name} sent {sent_at} counts for it ({rule}).",
            )
        elif sum((time for _, time in eras), timedelta()) < (month.end - month.start) / 2:
            state, text = (
                State.NOT_OWED,
                "The station was set up here for less than half of the month.",
            )
        elif self._now >= month.end:
            state, text = State.MISSED, "No monthly test was received."
        elif self._now >= month.end - WARNING_TIME:
            ends = f"{month.last_day:%B} ends on {month.last_day:%A}"
            state, text = State.AT_RISK, f"No monthly test yet, and {ends}."
        else:
            state, text = State.DUE, "No monthly test yet."
        key = f"{month.first_day:%Y-%m}/received"
        return Check(key, LABELS["RMT"], state, text, stand_in, duties.sources)
