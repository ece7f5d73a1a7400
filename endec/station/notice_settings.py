"""Who is told of alerts and alarms."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from endec.station.fields import SECRET, AnyCase
from endec.station.plant_settings import Named

NoticeKind = Literal["alert-waiting", "alert-sent", "alarm", "test-due", "weekly-report"]


class Recipient(Named):
    url: str = Field(
        "",
        max_length=2000,
        repr=False,
        title="Apprise URL",
        description="Such as mailtos://user:password@example.com for e-mail, or "
        "jsons://example.com/path for a webhook.",
        json_schema_extra=SECRET,
    )
    kinds: tuple[Annotated[NoticeKind, AnyCase], ...] = Field(
        ("alert-waiting", "alert-sent", "alarm", "test-due", "weekly-report"),
        title="Notices",
        description="Which kinds this recipient gets.",
    )

    @field_validator("url")
    @classmethod
    def _names_a_service(cls, url: str) -> str:
        if url and "://" not in url:
            raise ValueError("it must start with a service, such as mailtos:// for e-mail")
        return url
