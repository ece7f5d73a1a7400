"""How the appliance is watched from elsewhere."""

from pydantic import Field, field_validator

from endec.station.fields import SECRET, Section
from endec.station.plant_settings import Host, OneLine


class Mqtt(Section):
    host: Host = Field(min_length=1, title="Broker", description="Its name or address.")
    port: int = Field(
        1883, ge=1, le=65_535, title="Port", description="Usually 1883, or 8883 with TLS."
    )
    tls: bool = Field(
        False, title="Use TLS", description="The broker's certificate must be trusted here."
    )
    username: OneLine = Field("", title="User name", description="Empty if the broker needs none.")
    password: str = Field(
        "",
        max_length=255,
        repr=False,
        title="Password",
        description="Empty if the broker needs none.",
        json_schema_extra=SECRET,
    )
    topic: OneLine = Field(
        "", title="Topic", description="What every topic starts with. Empty: endec/ and call sign."
    )

    @field_validator("topic")
    @classmethod
    def _no_wildcards(cls, topic: str) -> str:
        if "#" in topic or "+" in topic:
            raise ValueError("a topic cannot hold # or +")
        return topic.rstrip("/")
