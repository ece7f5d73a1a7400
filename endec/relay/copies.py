"""An alert's copies: which are kept, and which has the best voice."""

from endec.relay import duplicates
from endec.relay.events import Copy, VoiceGrade
from endec.relay.reasons import name_copy
from endec.relay.rules import Verdict
from endec.relay.state import Alert, HeldCopy, State

NOISY_DB = 20.0
MOST_TRANSMISSIONS = 4  # of one alert, however many copies promise more of its voice
_CLEANER_BY_DB = 4.0
_NEARLY_ALL = 0.85  # of the words; noise hides a few
_KEPT_FROM_A_SOURCE = 3
_ALONGSIDE_S = 15  # a copy this close behind codes with no voice is heard only once they have aired


def keep(state: State, alert: Alert, held: HeldCopy, verdict: Verdict) -> None:
    """A further copy, for the sake of its voice."""
    copy = held.copy
    if duplicates.is_ours(state, copy) or alert.copy.via == "local":
        return
    if alert.is_live:
        # A recovered header can lend its voice to a valid one; an unsigned message cannot.
        believed = not copy.doubt or copy.via == "same" or bool(alert.copy.doubt)
        wanted = verdict.relays or not alert.verdict.relays or copy.via == "cap"
    else:
        alongside = copy.via == "same" and held.began_s - alert.received_s < _ALONGSIDE_S
        owed = alert.is_ean or alongside or not _ended_properly(alert)
        believed, wanted = not copy.doubt, verdict.relays and owed and may_air_again(alert)
    if believed and wanted:
        playing_id = state.memory.airing and state.memory.airing.playing_id
        alike = [
            other
            for other in alert.others
            if other.copy.source == copy.source and other.copy.id != playing_id
        ]
        if len(alike) >= _KEPT_FROM_A_SOURCE:
            alert.others.remove(alike[-1])
        alert.others.append(held)


def may_air_again(alert: Alert) -> bool:
    """For a voice that the listener did not get. A weekly test needs none."""
    if not alert.has_aired or alert.copy.via == "local" or alert.copy.header.event == "RWT":
        return False
    known = alert.aired_voice is not None or alert.stage == "fragment"
    return alert.is_ean or (known and alert.tries < MOST_TRANSMISSIONS)


def choose_best(state: State, alert: Alert) -> None:
    """A CAP twin (11.55(c)(2)), else one with a voice, else a complete one, else the cleanest."""
    if alert.stage in ("waiting", "logged") and not alert.joined:
        for other in list(alert.others):
            if other.joinable or (other.copy.doubt and not alert.copy.doubt):
                continue
            if merit := _merit(alert, other, alert.best):
                put_first(state, alert, other, merit)


def put_first(state: State, alert: Alert, held: HeldCopy, merit: str) -> None:
    """`merit` is like "a cleaner copy"."""
    alert.choice = f"{merit} came from {held.copy.source}"
    log_replaced(state, alert, held.copy, merit)
    alert.promote(held)
    if held.copy.via == "cap":
        alert.poll_s = None


def log_replaced(state: State, alert: Alert, copy: Copy, merit: str) -> None:
    name = name_copy(state, copy)
    which = f"{merit} of {name}" if merit.startswith("the") else f"{merit}, that of {name},"
    why = f"{which} takes its place"
    if alert.best.tried or alert.best.declined:
        state.log("note", alert, f"The copy from {alert.copy.source} is set aside: {why}")
    else:
        state.log_not_sent(alert.id, alert.copy, why)
        alert.best.declined = True


def outranks_off_air(alert: Alert, copy: Copy) -> bool:
    """11.55(c)(2)(i). An EAN is live, so is best taken from the air."""
    twin = copy.via == "cap" and alert.copy.via == "same" and not (copy.doubt or alert.copy.doubt)
    return twin and alert.stage == "waiting" and not alert.is_ean


def describe_voice(alert: Alert, held: HeldCopy) -> tuple[str, bool]:
    """For the operator, and whether it is poor."""
    grade = held.grade or VoiceGrade()
    if held.grade is None and held.voice != "arriving":
        return "", False
    if not grade.words_s:
        due = alert.copy.via != "local" and alert.copy.header.event != "RWT"
        return "no voice heard yet" if held.voice == "arriving" else "no voice", due
    flaws = ["cut off"] if _is_cut(held) else []
    flaws += ["noisy"] if held.copy.via == "same" and grade.snr_db < NOISY_DB else []
    choice = [alert.choice] if alert.choice and held is alert.best else []
    return "; ".join([*flaws, *choice]) or "clear", bool(flaws)


def _merit(alert: Alert, held: HeldCopy, rival: HeldCopy) -> str | None:
    """Why it is better than its rival, if it is."""
    names = ("the CAP copy", "a live copy", "a copy with a voice", "a complete copy")
    for name, mine, theirs in zip(names, _ranks(alert, held), _ranks(alert, rival), strict=True):
        if mine < theirs:
            return None
        if mine > theirs:
            if name == names[-1] and _may_yet_be_best(rival, held):
                return None
            # Noise hides words, so a noisy copy can seem incomplete although it had its EOM.
            only_noisy = name == names[-1] and rival.voice == "whole" and not _is_cut(rival)
            return "a cleaner copy" if only_noisy and _is_cleaner(held, rival) else name
    if _is_cut(held) and held.grade and rival.grade:
        if held.grade.words_s * _NEARLY_ALL > rival.grade.words_s:
            return "a longer copy"
        if rival.grade.words_s * _NEARLY_ALL > held.grade.words_s:
            return None
    return "a cleaner copy" if _is_cleaner(held, rival) else None


def _may_yet_be_best(held: HeldCopy, rival: HeldCopy) -> bool:
    """It is cleaner, and only behind. Setting it aside now would mean taking it back at its EOM."""
    return held.voice == "arriving" and not _is_cut(held) and _is_cleaner(held, rival)


def _is_cleaner(held: HeldCopy, rival: HeldCopy) -> bool:
    if not (held.grade and rival.grade and held.grade.words_s and held.copy.via == "same"):
        return False
    return held.grade.snr_db > rival.grade.snr_db + _CLEANER_BY_DB


def _ranks(alert: Alert, held: HeldCopy) -> tuple[bool, bool, bool, int]:
    grade = held.grade
    has_voice = bool(grade.words_s) if grade else held.voice == "whole"
    return (
        not alert.is_ean and held.copy.via == "cap" and has_voice,
        alert.is_ean and held.voice != "broken" and not (grade and grade.synthetic),
        has_voice,
        _completeness(alert, held),
    )


def _completeness(alert: Alert, held: HeldCopy) -> int:
    """2: it had its EOM, and no such copy is much longer. 1: it may yet. 0: it is cut."""
    if _is_cut(held):
        return 0
    if held.voice == "arriving":
        return 2 if alert.is_ean else 1
    if held.grade is None or held.copy.via != "same":
        return 2
    ended = (
        other.grade.words_s
        for other in alert.copies
        if other.grade
        and other.copy.via == "same"
        and other.voice == "whole"
        and not _is_cut(other)
    )
    return 2 if held.grade.words_s >= _NEARLY_ALL * max(ended) else 0


def _ended_properly(alert: Alert) -> bool:
    """What aired was all that its source meant to send, so a later copy is only a duplicate."""
    if alert.aired_voice and alert.aired_voice.until_s:
        return alert.aired_voice.whole
    return alert.best.voice == "whole" and not _is_cut(alert.best)


def _is_cut(held: HeldCopy) -> bool:
    return held.voice == "broken" or bool(held.grade and held.grade.cut_off)
