"""Which alert a copy belongs to, and whether it counts for more than the copy before it."""

from dataclasses import replace
from datetime import timedelta

from endec.protocol.header import sender_field
from endec.relay.events import Copy
from endec.relay.reasons import name_copy
from endec.relay.rules import Verdict
from endec.relay.state import Alert, State, Take

# 11.55(c)(2)(iii) asks only that twins' periods be about the same: here, one step of rounding.
_TWIN_PERIOD_SLACK = timedelta(minutes=30)


def find_alert(state: State, copy: Copy) -> Alert | None:
    """The alert with the same header but for the sender (11.33(a)(10)), or else its CAP twin."""
    header, twin = copy.header, None
    for alert in reversed(state.memory.alerts.values()):
        known = alert.copy.header
        if known.issued != header.issued:
            continue
        if replace(known, period=header.period).identity != header.identity:
            continue
        for period, via in alert.forms:
            if period == header.period:
                return alert
            apart = abs(replace(header, period=period).duration - header.duration)
            if (via == "cap") != (copy.via == "cap") and apart <= _TWIN_PERIOD_SLACK:
                twin = alert
    return twin


def starts_afresh(state: State, known: Alert, copy: Copy, verdict: Verdict) -> bool:
    """Whether what became of the earlier copy is no reason to hold this one back."""
    if _is_ours(state, copy) or known.copy.via == "local":
        return False
    valid = copy.doubt is None
    confirms = valid and known.copy.doubt is not None
    match known.stage:
        case "waiting":
            cut_ean = known.is_ean and not known.verdict.required
            return valid and verdict.relays and (confirms or cut_ean)
        case "logged" | "lapsed":
            forgeable = copy.via == "cap" and not valid and known.copy.doubt is None
            return confirms or (verdict.relays and not forgeable)
        case "discarded":
            return confirms or (valid and known.is_ean)
        case "withdrawn":  # an Update sent within the minute has the same header
            return confirms or (valid and copy.via == "cap" and copy.cap_id not in known.cap_ids)
        case "fragment":
            return valid and verdict.relays
        case _:
            return False


def is_better_voice(state: State, known: Alert, copy: Copy, verdict: Verdict) -> bool:
    """Whether a waiting alert should air this copy instead, keeping its place and its timers."""
    if known.stage != "waiting" or copy.doubt or known.copy.doubt or _is_ours(state, copy):
        return False
    if copy.via == "cap" and known.copy.via == "same" and not known.is_ean:
        return True  # 11.55(c)(2)(i)
    return known.take.voice == "broken" and verdict.relays


def keep_as_spare(state: State, known: Alert, take: Take, verdict: Verdict) -> None:
    """One for each source, in case a fault spoils the first copy."""
    copy = take.copy
    # A second monitor's recovered header is good enough to carry on an EAN that is already on air.
    believed = copy.doubt is None or (known.is_ean and copy.via == "same")
    if not (known.is_live and verdict.relays and believed) or _is_ours(state, copy):
        return
    playing_id = state.memory.airing and state.memory.airing.playing_id
    known.spares = [
        spare
        for spare in known.spares
        if spare.copy.source != copy.source or spare.copy.id == playing_id
    ]
    known.spares.append(take)


def best_spare(alert: Alert) -> Take | None:
    sound = [take for take in alert.spares if take.voice != "broken" and not take.copy.doubt]
    # An EAN goes on live where it can; anything else is safest from a finished recording.
    wanted = "arriving" if alert.is_ean else "whole"
    return min(sound, key=lambda take: take.voice != wanted, default=None)


def mend_from_spare(state: State, alert: Alert) -> None:
    spare = best_spare(alert)
    # A copy still open when another has had its EOM may have lost its source.
    overtaken = spare and spare.voice == "whole" and alert.take.voice == "arriving"
    if spare and (alert.take.voice == "broken" or (overtaken and not alert.is_ean)):
        alert.spares.remove(spare)
        change_voice(state, alert, spare)


def change_voice(state: State, alert: Alert, take: Take) -> None:
    log_replaced(state, alert, take.copy)
    alert.take = take
    if take.copy.via == "cap":
        alert.poll_s = None


def log_replaced(state: State, alert: Alert, copy: Copy) -> None:
    kind = "CAP" if copy.via == "cap" else "valid" if alert.copy.doubt else "whole"
    why = f"the {kind} copy of {name_copy(state, copy)} takes its place"
    if alert.take.tried:
        state.log("note", alert, f"This copy was cut; {why}")
    else:
        state.log_not_sent(alert.id, alert.copy, why)


def _is_ours(state: State, copy: Copy) -> bool:
    """Our own transmission, heard coming back."""
    ours = sender_field(state.settings.station.call_sign)
    return copy.via == "same" and copy.header.sender == ours
