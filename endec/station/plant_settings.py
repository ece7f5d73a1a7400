"""Settings for the station's other equipment."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, field_validator, model_validator

from endec.station.fields import AnyCase, CallSign, Section

INPUT_FUNCTIONS = ("hold-off", "send-weekly-test", "relay-pending")
MODEM_OUTPUTS = ("DTR", "RTS")
MODEM_INPUTS = ("CTS", "DSR", "DCD")

ContactFunction = Literal[
    "on-air", "pending", "end-pulse", "fault", "hold-off", "send-weekly-test", "relay-pending"
]
TextFormat = Literal["character-generator", "news-feed", "decoder-status"]

OneLine = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=255, pattern=r"^[^\x00-\x1f\x7f]*$")
]


def _host_alone(typed: str) -> str:
    if "/" in typed or typed.count(":") == 1:  # an IPv6 address has more
        raise ValueError("give only the name or address, as in 192.168.1.20, with the port apart")
    return typed


Host = Annotated[OneLine, AfterValidator(_host_alone)]


class Named(Section):
    name: OneLine = Field(
        min_length=1, max_length=40, title="Name", description="What alarms and the log call it."
    )


class Contact(Named):
    function: Annotated[ContactFunction, AnyCase] = Field(
        title="Function",
        description="On-air, pending, end-pulse and fault are outputs; the rest are inputs.",
    )
    device: OneLine = Field(
        min_length=1,
        title="Device",
        description="A GPIO chip such as /dev/gpiochip0, or a serial port such as /dev/ttyUSB0.",
    )
    line: OneLine = Field(
        min_length=1,
        title="Line",
        description="A GPIO line's number or name. On a serial port: DTR or RTS for an output; "
        "CTS, DSR or DCD for an input.",
    )
    inverted: bool = Field(
        False,
        title="Inverted",
        description="For a relay board that closes on a low level, or a normally closed input.",
    )
    lead_ms: int = Field(
        250,
        ge=0,
        le=2000,
        title="Lead (ms)",
        description="On-air only: how long it closes before the first tone.",
    )
    station: CallSign | None = Field(
        None, title="Station", description="Where there are several. Left out, the first."
    )

    @property
    def is_input(self) -> bool:
        return self.function in INPUT_FUNCTIONS

    @property
    def on_serial_port(self) -> bool:
        return self.line in MODEM_OUTPUTS + MODEM_INPUTS

    @field_validator("line", mode="before")
    @classmethod
    def _spell_line(cls, value: object) -> object:
        if isinstance(value, str) and value.strip().upper() in MODEM_OUTPUTS + MODEM_INPUTS:
            return value.upper()
        return str(value) if type(value) is int and value >= 0 else value

    @model_validator(mode="after")
    def _suits_its_line(self) -> Self:
        usable = MODEM_INPUTS if self.is_input else MODEM_OUTPUTS
        if self.on_serial_port and self.line not in usable:
            raise ValueError(f"on a serial port, {self.function} needs {' or '.join(usable)}")
        if self.on_serial_port and self.inverted and self.function == "on-air":
            raise ValueError("an inverted on-air modem line would hold the air after a crash")
        return self


class TextOutput(Named):
    format: Annotated[TextFormat, AnyCase] = Field(
        "character-generator", title="Format", description="Which Sage format the reader expects."
    )
    connection: Annotated[Literal["serial", "tcp-client", "tcp-server"], AnyCase] = Field(
        "serial",
        title="Connection",
        description="As a TCP client we call the equipment; as a TCP server it calls us.",
    )
    device: OneLine = Field("", title="Serial port", description="Such as /dev/ttyUSB0.")
    baud: int = Field(
        9600, ge=300, le=230_400, title="Baud", description="8 data bits, no parity, 1 stop bit."
    )
    host: Host = Field(
        "",
        title="Host",
        description="TCP client: the equipment's address. TCP server: the address to listen on, "
        "or 0.0.0.0 for every network.",
    )
    port: int | None = Field(None, ge=1, le=65_535, title="Port", description="The TCP port.")
    station: CallSign | None = Field(
        None, title="Station", description="Where there are several. Left out, the first."
    )

    @model_validator(mode="after")
    def _has_a_destination(self) -> Self:
        if self.connection == "serial" and not self.device:
            raise ValueError("a serial connection needs a device")
        if self.connection != "serial" and not (self.host and self.port):
            raise ValueError("a TCP connection needs a host and a port")
        return self


def check_plant(
    contacts: Sequence[Contact], outputs: Sequence[TextOutput], recipients: Sequence[Named]
) -> None:
    """Raises ValueError where two entries clash."""
    # Opening a port for text raises DTR and RTS, which would close any contact on them.
    ports = [output.device for output in outputs if output.connection == "serial"]
    ports += {contact.device for contact in contacts if contact.on_serial_port}
    for what, names in (
        ("contact name", [contact.name for contact in contacts]),
        ("text output name", [output.name for output in outputs]),
        ("recipient name", [recipient.name for recipient in recipients]),
        ("line", [f"{contact.line} of {contact.device}" for contact in contacts]),
        ("serial port", ports),
        ("address", [f"{o.host}:{o.port}" for o in outputs if o.connection == "tcp-server"]),
    ):
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"the {what} {name} is used twice")
