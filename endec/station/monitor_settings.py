"""What a monitor listens to."""

from typing import Any, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from endec.station.audio_settings import MAX_CHANNEL, Device
from endec.station.fields import CallSign, FieldError, Name, OneLine, Section
from endec.station.ipaws_settings import IPAWS

AIR = "air"  # the output's name, beside the monitors' own


class Monitor(Section):
    name: Name = Field(title="Name", description="What the log calls it, such as LP-1.")
    description: OneLine = Field(
        "", max_length=200, title="Description", description="Such as WQDR-FM 94.7."
    )
    device: Device | None = Field(None, title="Device")
    channel: int = Field(1, ge=1, le=MAX_CHANNEL, title="Channel")
    url: OneLine | None = Field(
        None, title="Stream address", description="Icecast, HTTP or HLS, in place of a device."
    )
    pipe: OneLine | None = Field(
        None,
        title="Named pipe",
        description="Raw signed 16-bit mono, as rtl_fm writes, in place of a device.",
    )
    pipe_rate_hz: int = Field(22_050, ge=8000, le=96_000, title="Pipe sample rate (Hz)")
    silence_seconds: int = Field(
        120,
        ge=0,
        le=30 * 86_400,
        title="Silence alarm (seconds)",
        description="0 for a source that is quiet by design.",
    )
    assigned: bool = Field(
        True,
        title="Assigned by the state plan",
        description="A test is expected from it each week.",
    )
    hears: CallSign | None = Field(
        None,
        title="Our own station that it hears",
        description="Only for a receiver tuned to one of our stations. It confirms what goes out, "
        "and is never a source of alerts.",
    )

    @model_validator(mode="before")
    @classmethod
    def _own_air_is_not_assigned(cls, typed: Any) -> Any:
        own_air = isinstance(typed, dict) and typed.get("hears")
        return typed | {"assigned": False} if own_air else typed

    @field_validator("name")
    @classmethod
    def _not_reserved(cls, name: str) -> str:
        if name.lower() in (AIR, IPAWS.lower()):
            raise ValueError(f"the name {name} is reserved; choose another")
        return name

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: str | None) -> str | None:
        try:
            parts = urlsplit(url or "")
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:  # its message may quote a password
            usable = False
        if url is not None and not usable:
            raise ValueError("it must be an address that starts with http:// or https://")
        return url

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        given = [key for key in ("device", "url", "pipe") if getattr(self, key)]
        if len(given) > 1:
            raise FieldError(f"a monitor has one source, not {' and '.join(given)}", given[1])
        return self
