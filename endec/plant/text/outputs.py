"""Sends each alert's text to character generators, newsrooms and loggers."""

import time
from collections import deque
from contextlib import closing
from datetime import UTC, datetime, timedelta

from endec.connections import Connection, Connections
from endec.errors import EndecError
from endec.link.status import Status
from endec.logbook.entries import Entry, Kind
from endec.plant.text import frames
from endec.plant.text.ports import open_port
from endec.protocol.header import Header, build_header, parse_header
from endec.station.plant_settings import TextFormat, TextOutput
from endec.station.settings import Settings

TEND_S = 0.05
MOST_WAITING_FRAMES = 100
# How long a frame may wait for its port: a crawl must not appear long after its alert.
CRAWL_KEEPS_S = 60.0
RECORD_KEEPS_S = 900.0
TEST_TEXT = "This is a test of the connection from the EAS equipment. There is no emergency."


class TextLine(Connection):
    def __init__(self, output: TextOutput) -> None:
        where = output.device if output.connection == "serial" else f"{output.host}:{output.port}"
        super().__init__(f"text:{output.name}", f"Text output {output.name} cannot use {where}")
        self.output = output
        self._frames: deque[tuple[bytes, float]] = deque()
        self._blocked = False

    def send(self, frame: bytes) -> None:
        keeps_s = CRAWL_KEEPS_S if self.output.format == "character-generator" else RECORD_KEEPS_S
        self._frames.append((frame, time.monotonic() + keeps_s))

    def is_down(self) -> bool:
        return self._blocked or not self.working

    def session(self) -> None:
        self._discard_stale()
        with closing(open_port(self.output)) as port:
            while not self.stopping.is_set():
                port.tend()
                self.working = True
                self._discard_stale()
                if not self._frames:
                    self.stopping.wait(TEND_S)
                    continue
                try:
                    port.send(self._frames[0][0])
                except OSError:
                    self._blocked = True  # it may open again at once, and still take nothing
                    raise
                self._frames.popleft()
                self._blocked = False

    def _discard_stale(self) -> None:
        waiting = self._frames
        while waiting and (waiting[0][1] < time.monotonic() or len(waiting) > MOST_WAITING_FRAMES):
            waiting.popleft()
        self._blocked = self._blocked and bool(waiting)


class TextOutputs:
    def __init__(self, settings: Settings) -> None:
        self.lines: Connections[TextOutput, TextLine] = Connections(TextLine)
        self._on_air_id: str | None = None
        self.apply(settings)

    def apply(self, settings: Settings) -> None:
        self._station = settings.station
        self.lines.apply(settings.text_outputs)

    def show(self, status: Status) -> None:
        alert = status.on_air
        if alert and alert.alert_id != self._on_air_id:
            header = parse_header(alert.header).sent_by(self._station.call_sign)
            text = frames.screen_text(alert, self._station.zone)
            for line in self.lines:
                line.send(self._sent_frame(line.output.format, header, text, alert.started_at))
        self._on_air_id = alert.alert_id if alert else None

    def tell(self, entry: Entry) -> None:
        # Equipment may act on "match", so a header that is in any doubt stays off the wire.
        if entry.kind != Kind.RECEIVED or entry.details.get("grade") != "valid" or not entry.header:
            return
        for line in self.lines:
            if line.output.format == "decoder-status":
                match = entry.details["match"]
                line.send(frames.decoder_status_frame(match, entry.header, entry.text))

    def test(self, name: str) -> str:
        line = next((line for line in self.lines if line.output.name == name), None)
        if line is None:
            raise EndecError(f"There is no text output named {name}. Save the settings first.")
        if line.is_down():
            raise EndecError(line.trouble())
        now, station = datetime.now(UTC), self._station
        header = build_header("EAS", "DMO", station.locations, timedelta(), now, station.call_sign)
        line.send(self._sent_frame(line.output.format, header, TEST_TEXT, now))
        return f"A test message is on its way to {name}."

    def _sent_frame(self, form: TextFormat, header: Header, text: str, at: datetime) -> bytes:
        if form == "character-generator":
            return frames.character_generator_frame(header.event, text)
        if form == "news-feed":
            return frames.news_feed_frame(str(header), text, at.astimezone(self._station.zone))
        return frames.decoder_status_frame("local", str(header), text)
