"""The one path to air: who has it, and what becomes of a message that is cut."""

from endec.protocol.header import Header
from endec.relay import duplicates, timing
from endec.relay.commands import CutAir, LogSent, SendEom, StartAir, SwitchSource
from endec.relay.events import AirAvailable, AirEnded, AirStarted, SourceDied
from endec.relay.reasons import why_airing
from endec.relay.state import Alert, OnAir, State

MOST_FAULTS = 3  # then it waits for an operator, lest a flapping output repeat it all day
_STOPPED, _OUTPUT_FAILED = "the appliance stopped", "the air output failed"


def fill_air(state: State) -> None:
    """Starts what is due, or makes way for an EAN."""
    if not state.air_available:
        return
    if not state.air_busy and state.memory.eom_owed:
        state.air_busy = True
        state.commands.append(SendEom())
        return
    ready = [
        alert for alert in state.at("waiting") if timing.ready_s(state, alert) <= state.clock_s
    ]
    first = min(ready, key=lambda alert: timing.priority(state, alert), default=None)
    airing = state.memory.airing
    if first and not state.air_busy:
        _start(state, first)
    elif (
        first
        and airing
        and not airing.cut
        and _overrides(first, state.memory.alerts[airing.alert_id])
    ):
        airing.cut = "ean"
        state.commands.append(CutAir())


def set_available(state: State, event: AirAvailable) -> None:
    state.air_available = event.available
    if state.air_busy and not event.available and not state.air_lost:
        state.air_lost = _STOPPED if event.stopping else _OUTPUT_FAILED


def note_start(state: State, _: AirStarted) -> None:
    if airing := state.memory.airing:
        airing.started, airing.started_at, airing.started_s = True, state.wall, state.clock_s


def note_end(state: State, event: AirEnded) -> None:
    left_open = state.air_lost is not None and not (event.complete or event.closed)
    fault = state.air_lost or _OUTPUT_FAILED
    state.air_busy, state.air_lost = False, None
    if state.memory.airing is None:
        state.memory.eom_owed &= left_open
    else:
        _finish(state, state.memory.airing, event.complete, left_open, fault)


def recover_from_crash(state: State) -> None:
    for alert in state.memory.alerts.values():
        for take in alert.takes:
            if take.voice == "arriving":
                take.voice = "broken"
        if alert.poll_s is not None:
            alert.poll_asked = False
    if airing := state.memory.airing:
        airing.started = True  # it may have, after the last state that was stored
        _finish(state, airing, complete=False, left_open=True, fault=_STOPPED)


def switch_source(state: State, event: SourceDied) -> None:
    airing = state.memory.airing
    if airing is None or airing.playing_id != event.copy_id:
        return
    alert = state.memory.alerts[airing.alert_id]
    carriers = [take.copy for take in alert.takes if take.copy.id in event.carriers]
    if carrier := min(carriers, key=lambda copy: copy.doubt is not None, default=None):
        dead = next(take for take in alert.takes if take.copy.id == event.copy_id)
        dead.voice = "broken"
        airing.playing_id = carrier.id
        state.commands.append(SwitchSource(carrier))
        state.log(
            "note", alert, f"{dead.copy.source} went silent; continuing from {carrier.source}"
        )


def _overrides(alert: Alert, on_air: Alert) -> bool:
    """11.33(a)(11). One EAN waits for another, unless that one's header was never valid."""
    return alert.is_ean and (not on_air.is_ean or bool(on_air.copy.doubt and not alert.copy.doubt))


def _start(state: State, alert: Alert) -> None:
    duplicates.mend_from_spare(state, alert)
    station = state.settings.station
    # 11.61(a)(1)(i)
    script_only = station.decoder_only and station.rmt_script_only and alert.is_required_rmt
    how, reason = why_airing(state, alert)
    if alert.take.voice == "broken":
        reason += ". A fault had cut its recording short"
    airing = OnAir(
        alert.id,
        alert.copy.id,
        station.call_sign,
        not script_only,
        how,
        reason,
        state.wall,
        state.clock_s,
    )
    alert.stage, alert.poll_s = "on-air", None
    state.memory.airing, state.air_busy = airing, True
    state.commands.append(StartAir(alert.id, alert.copy, _header(alert, airing), airing.codes))


def _header(alert: Alert, airing: OnAir) -> Header:
    return alert.copy.header.sent_by(airing.call_sign)  # 11.51(m): only the sender changes


def _finish(state: State, airing: OnAir, complete: bool, left_open: bool, fault: str) -> None:
    alert = state.memory.alerts[airing.alert_id]
    state.memory.airing = None
    state.memory.eom_owed = left_open and airing.started and airing.codes
    causes = {"abort": f"aborted by {airing.cut_by}", "ean": "an EAN took the air", None: fault}
    cause = causes[airing.cut]
    if airing.started or complete:
        alert.tries += 1
        alert.take.tried = True
        _log_sent(state, alert, airing, None if complete else cause)
    alert.stage = "waiting"
    if complete:
        _after_whole_airing(state, alert, airing)
    elif reason := _withdrawal(state, alert):
        state.drop(alert, "withdrawn", reason)
    elif airing.cut == "abort":
        _after_abort(state, alert, airing, cause)
    elif airing.cut is None:
        _after_fault(state, alert)


def _log_sent(state: State, alert: Alert, airing: OnAir, cut_because: str | None) -> None:
    state.commands.append(
        LogSent(
            alert.id,
            alert.copy,
            _header(alert, airing),
            airing.started_at,
            delay_s=airing.started_s - alert.received_s,
            complete=cut_because is None,
            how=airing.how,
            reason=airing.reason + (f". Cut short: {cut_because}" if cut_because else ""),
            by=alert.released_by,
            codes=airing.codes,
        )
    )


def _after_whole_airing(state: State, alert: Alert, airing: OnAir) -> None:
    """A voice that a fault cut short is the one case where a duplicate airs by itself."""
    played = next(take for take in alert.takes if take.copy.id == airing.playing_id)
    if played.voice != "broken" or airing.cut == "abort" or _withdrawal(state, alert):
        alert.close("sent")
    elif not duplicates.best_spare(alert) or timing.expiry_s(alert) <= state.clock_s:
        alert.close("fragment")


def _after_abort(state: State, alert: Alert, airing: OnAir, cause: str) -> None:
    if alert.is_required_rmt and timing.rmt_deadline_s(state, alert) > state.clock_s:
        alert.wait_for_operator(f"{cause}, but the monthly test is required")
    elif alert.tries:
        if not alert.take.tried:
            state.log_not_sent(alert.id, alert.copy, f"{cause} before it began")
        alert.close("sent")
    else:
        state.drop(alert, "discarded", f"{cause} before it began", airing.cut_by)


def _after_fault(state: State, alert: Alert) -> None:
    alert.faults += 1
    duplicates.mend_from_spare(state, alert)
    if alert.is_ean and alert.tries and alert.take.voice == "broken":
        # Replaying the opening of a live message, and then an EOM, would mislead everyone.
        alert.wait_for_operator("this EAN was cut by a fault, and only its start was recorded")
    elif alert.faults >= MOST_FAULTS and not alert.verdict.required:
        if alert.copy.via == "local":
            state.drop(alert, "lapsed", f"faults have cut it {alert.faults} times")
        else:
            alert.wait_for_operator(f"faults have cut it {alert.faults} times")


def _withdrawal(state: State, alert: Alert) -> str | None:
    reasons = (state.memory.withdrawn.get(cap_id) for cap_id in sorted(alert.cap_ids))
    return next(filter(None, reasons), None)
