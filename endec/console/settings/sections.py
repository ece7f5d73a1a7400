"""The pages of Settings: one for each table of the station file."""

from dataclasses import dataclass

from pydantic import BaseModel

from endec.station.faults import models_in
from endec.station.settings import Settings


@dataclass(frozen=True)
class Page:
    key: str
    intro: str
    noun: str = ""  # for a list: what one item is called
    summary: tuple[str, ...] = ()  # the fields that the list shows of each
    switch: str = ""  # for a table that may be left out: the label of the box that keeps it

    @property
    def title(self) -> str:
        return str(Settings.model_fields[self.key].title)

    @property
    def model(self) -> type[BaseModel]:
        return models_in(Settings.model_fields[self.key].annotation)[0]

    @property
    def url(self) -> str:
        return f"/settings/{self.key}"


PAGES = {
    page.key: page
    for page in (
        Page("station", "Who and where the station is."),
        Page("audio", "The program path, and the level of what endec sends."),
        Page("monitors", "The sources that endec listens to.", noun="monitor"),
        Page(
            "rules",
            "The first rule that matches decides; with none, an alert is only logged. "
            "A national alert or test always airs, and so does the monthly test.",
            noun="rule",
        ),
        Page("weekly_test", "The station's own test (47 CFR 11.61(a)(2))."),
        Page(
            "ipaws",
            "FEMA's feed of alerts, which every station must monitor (47 CFR 11.52(d)(2)).",
            switch="Poll the feed",
        ),
        Page("speech", "The voice for messages that come as text."),
        Page(
            "contacts",
            "Closures to and from automation, switchers and lamps.",
            noun="contact",
            summary=("function", "device", "line"),
        ),
        Page(
            "text_outputs",
            "Alert text for character generators and other equipment.",
            noun="text output",
            summary=("format", "connection", "device", "host", "port"),
        ),
        Page(
            "recipients",
            "Who is told of alerts, alarms and tests, by e-mail, text message or chat.",
            noun="recipient",
            summary=("kinds",),
        ),
        Page("mqtt", "Events for a group's monitoring.", switch="Publish to a broker"),
        Page("log", "The review week, and how long audio is kept."),
        Page("console", "Who may reach this console from other machines."),
    )
}

MENU = {
    "Station": ("station", "audio", "monitors", "rules", "weekly_test", "log"),
    "CAP": ("ipaws", "certificates", "speech"),
    "Plant": ("contacts", "text_outputs", "recipients", "mqtt"),
    "Appliance": ("users", "console", "file"),
}
TITLES = {key: page.title for key, page in PAGES.items()} | {
    "certificates": "Certificates",
    "users": "Users",
    "file": "Station file",
}
