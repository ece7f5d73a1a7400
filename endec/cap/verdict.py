"""Joins a message's signature and its conversion into what the engine is told."""

from dataclasses import dataclass
from datetime import datetime

from endec.cap.chain import Standing
from endec.cap.convert import Audience, Script, convert
from endec.cap.copies import CapCopy, Signature
from endec.cap.reader import Reading
from endec.station.ipaws_settings import IpawsSettings
from endec.station.settings import Settings

# Anyone can write any identifier on a message that is not trusted. Such messages get ids of their
# own, so that they can neither withdraw a trusted alert nor make it look like a repeat.
UNVERIFIED = " (unverified)"


@dataclass(frozen=True, slots=True)
class Verdict:
    cap_copy: CapCopy  # with no voice yet
    scripts: tuple[Script, ...] = ()


def judge(reading: Reading, standing: Standing, settings: Settings | None, at: datetime) -> Verdict:
    if reading.message is None:
        state: Signature = "invalid" if reading.signed else "none"
        detail = reading.refusal if reading.signed else ""
        refused = CapCopy(
            "rejected", reading.refusal, state, detail, None, None, "", reading.raw, key=reading.key
        )
        return Verdict(refused)
    ipaws = (settings and settings.ipaws) or IpawsSettings()
    languages = tuple(filter(None, (ipaws.language, ipaws.second_language)))
    station = settings and settings.station
    audience = Audience(station.call_sign, station.zone, languages) if station else Audience()
    made = convert(reading.message, audience, at)
    state = "trusted" if standing.trusted else "untrusted" if reading.signed else "none"
    detail = standing.detail if reading.signed else "The message is not signed."
    unverified = tuple(cap_id + UNVERIFIED for cap_id in made.withdraws)
    doubted = made.result == "accepted" and ipaws.require_signature and not standing.trusted
    doubt = f"Its signature is not trusted. {detail}" if reading.signed else detail
    cap_copy = CapCopy(
        result=made.result,
        reason=f"It may air at an operator's word. {doubt}" if doubted else made.reason,
        signature=state,
        signature_detail=detail,
        cap_id=made.cap_id and made.cap_id + ("" if standing.trusted else UNVERIFIED),
        header=made.header,
        text=" ".join(script.text for script in made.scripts),
        raw=reading.raw,
        withdraws=(*made.withdraws, *unverified) if standing.trusted else unverified,
        doubt=doubt if doubted else None,
        key=reading.key,
    )
    return Verdict(cap_copy, made.scripts)
