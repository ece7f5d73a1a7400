"""Who may reach the console (47 CFR 11.35(d)(3))."""

import re
from ipaddress import ip_network
from typing import Annotated

from pydantic import AfterValidator, Field

from endec.station.fields import Section


def _network(text: str) -> str:
    try:
        return str(ip_network(text.strip(), strict=False))
    except ValueError:
        raise ValueError(f"{text!r} is not an address or a network such as 10.1.2.0/24") from None


def _host_name(text: str) -> str:
    name = text.strip().lower().removesuffix(".")
    if not re.fullmatch(r"[a-z0-9_][a-z0-9._-]{0,252}", name):
        raise ValueError(f"{text!r} is not a host name such as eas.example.org")
    return name


Network = Annotated[str, AfterValidator(_network)]


class ConsoleSettings(Section):
    allowed_networks: tuple[Network, ...] = Field(
        (),
        title="Allowed networks",
        description="Such as 10.1.2.0/24. With none, every private network is allowed. "
        "This machine always is.",
    )
    host_names: tuple[Annotated[str, AfterValidator(_host_name)], ...] = Field(
        (),
        title="Host names",
        description="Names that browsers use for the console, besides this machine's own.",
    )
    proxies: tuple[Network, ...] = Field(
        (),
        title="Reverse proxies",
        description="Addresses of proxies that end TLS for the console. Their X-Forwarded-For "
        "and X-Forwarded-Proto are believed.",
    )
    certificate: str = Field(
        "",
        title="Certificate file",
        description="The path of a PEM chain, read when endec starts. With none, it makes its own.",
    )
    private_key: str = Field(
        "", title="Private key file", description="Its path, unless the certificate file holds it."
    )
