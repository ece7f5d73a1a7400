"""A further station in the building (47 CFR 11.51(l), 11.52(c))."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, create_model

from endec.station.audio_settings import Audio
from endec.station.fields import CallSign, Name, OneOrMany, Section
from endec.station.station_settings import MAX_RULES, Rule, Station, WeeklyTest


def _station_keys_made_optional() -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, field in Station.model_fields.items():
        held: Any = field.rebuild_annotation()
        keys[key] = (held | None, Field(None, title=field.title, description=field.description))
    return keys


if TYPE_CHECKING:
    _StationKeys = Section
else:
    _StationKeys = create_model("StationKeys", __base__=Section, **_station_keys_made_optional())


class Sister(_StationKeys):
    """Takes any key of [station]. One that is left out is the first station's."""

    call_sign: CallSign = Field(title="Call sign", description="Sent in every header.")
    all_day: bool = Field(
        False,
        title="On air 24 hours",
        description="So that it does not take the hours of a daytime-only first station.",
    )
    monitors: Annotated[tuple[Name, ...], OneOrMany] = Field(
        (), title="Monitors", description="With none, all of them."
    )
    audio: Audio = Field(Audio(), title="Audio")
    rules: tuple[Rule, ...] | None = Field(None, max_length=MAX_RULES, title="Rules")
    weekly_test: WeeklyTest | None = Field(None, title="Weekly test")

    def as_station(self, first: Station) -> Station:
        """Raises ValidationError where its keys and the first station's do not fit together."""
        not_shared = {"facility_id", *(("sign_on", "sign_off") if self.all_day else ())}
        own = self.model_dump(include=set(Station.model_fields), exclude_none=True)
        return Station.model_validate(first.model_dump(exclude=not_shared) | own)
