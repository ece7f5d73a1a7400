"""Which entries count towards the station's duties."""

from collections.abc import Sequence

from sqlalchemy import ColumnElement, and_, func, or_, select

from endec.logbook.entries import Kind
from endec.logbook.queries import Condition
from endec.logbook.table import log
from endec.protocol.codes import TRANSMITTER_EVENTS
from endec.protocol.places import ALL_US


def detail(key: str, default: object = None) -> ColumnElement[object]:
    return func.coalesce(func.json_extract(log.c.details, f"$.{key}"), default)


# 11.33(a)(10): two bursts matched, and it was in date. A recovered header is not a valid one.
RECEIVED_VALID = and_(
    log.c.kind == Kind.RECEIVED,
    log.c.event.not_in(TRANSMITTER_EVENTS),
    detail("grade", "valid") == "valid",
    detail("in_date", 1) == 1,
    detail("cap_result", "accepted") == "accepted",
)

_marks = log.alias("marks")
_FALSE_ALERTS = select(_marks.c.refers_to).where(_marks.c.kind == Kind.FALSE_ALERT)

SENT_WHOLE = and_(log.c.kind == Kind.SENT, detail("complete") == 1, log.c.id.not_in(_FALSE_ALERTS))

# 11.61(a)(2)(iii), (a)(3)(ii), (a)(4): any test or activation that had its header and EOM.
STANDS_FOR_WEEKLY_TEST = and_(SENT_WHOLE, detail("codes", 1) == 1)

# 11.61(a)(4): for the monthly test it also needs the attention signal and a message.
STANDS_FOR_MONTHLY_TEST = and_(
    STANDS_FOR_WEEKLY_TEST, log.c.event != "RWT", detail("attention") == 1, detail("voice") == 1
)


def names_a_state_of(locations: Sequence[str]) -> Condition:
    """The header has a location in one of these states, or is for the whole country."""
    codes = {ALL_US, *(f"?{location[1:3]}???" for location in locations)}
    return or_(*(log.c.header.op("GLOB")(f"*-{code}[-+]*") for code in sorted(codes)))
