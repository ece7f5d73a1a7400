"""Numbered and dated sheets of rows (47 CFR 73.1800(b)), drawn as they come to keep memory low."""

import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import IO, NamedTuple

from reportlab import rl_config
from reportlab.lib.pagesizes import LETTER
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas

rl_config.useA85 = 0  # pages as ASCII would be slower to write, and a quarter larger

MARGIN = 45.0
WIDTH = LETTER[0] - 2 * MARGIN
_TOP, _BOTTOM = LETTER[1] - 72, 58.0
_PADDING = 3.0
_HEADING_ROOM = 80.0  # for a heading and the start of what it heads


class Style(NamedTuple):
    font: str
    size: float

    @property
    def leading(self) -> float:
        return self.size * 1.25


BODY = Style("Helvetica", 8.5)
BOLD = Style("Helvetica-Bold", 8.5)
ITALIC = Style("Helvetica-Oblique", 8.5)
CODE = Style("Courier", 7.5)
SMALL = Style("Helvetica", 7.5)
HEADING = Style("Helvetica-Bold", 10.5)
TITLE = Style("Helvetica-Bold", 15)

Text = tuple[str, Style]
Cell = str | Sequence[Text]


class Sheets:
    def __init__(self, out: IO[bytes], title: str, footer: str) -> None:
        self._canvas = Canvas(out, pagesize=LETTER, pageCompression=1, lang="en-US")
        self._canvas.setTitle(title)
        self._canvas.setAuthor("")
        self._title, self._footer = title, footer
        self._dates = ""
        self._count = 0
        self._y = _TOP
        self._widths: Sequence[float] = (WIDTH,)
        self._labels: Sequence[str] = ()

    def new_sheet(self, dates: str) -> None:
        """`dates` heads this sheet and those that it runs on to."""
        self._dates, self._labels = dates, ()
        self._turn()

    def heading(self, text: str, style: Style = HEADING) -> None:
        self._labels = ()
        self.keep(_HEADING_ROOM)
        self._y -= 0 if self._y == _TOP else 14
        self.paragraph(text, style)

    def paragraph(self, text: str, style: Style = BODY) -> None:
        self.table((WIDTH,))
        self.row([(text, style)], ruled=False)

    def table(self, widths: Sequence[float], labels: Sequence[str] = ()) -> None:
        """The labels come again at the top of each sheet."""
        self._widths, self._labels = widths, labels
        self._draw_labels()

    def row(self, *cells: Cell, ruled: bool = True, before_heading: bool = False) -> None:
        """Kept whole where it fits on a sheet, and with the heading that follows if asked."""
        columns = [
            list(_lines(cell, width - 2 * _PADDING))
            for cell, width in zip(cells, self._widths, strict=True)
        ]
        self.keep(min(_height(columns) + _HEADING_ROOM * before_heading, (_TOP - _BOTTOM) / 2))
        while _height(columns) > self._y - _BOTTOM:
            fitting = int((self._y - _BOTTOM - 2 * _PADDING) / BODY.leading)
            self._draw([column[:fitting] for column in columns])
            columns = [column[fitting:] for column in columns]
            self._turn()
        self._draw(columns)
        if ruled:
            self._rule(self._y, gray=0.78)

    def blanks(self, *labels: str) -> None:
        """Lines to write on, side by side."""
        self._y -= 26
        width = WIDTH / len(labels)
        self._canvas.setStrokeGray(0)
        for index in range(len(labels)):
            left = MARGIN + index * width + _PADDING
            self._canvas.line(left, self._y, left + width - 18, self._y)
        self.table([width] * len(labels))
        self.row(*([(label, SMALL)] for label in labels), ruled=False)

    def keep(self, height: float) -> None:
        """Turns the sheet unless this much is left on it."""
        if self._y - height < _BOTTOM:
            self._turn()

    def finish(self) -> None:
        self._canvas.showPage()
        self._canvas.beginForm("count")  # every sheet refers to it, before it is known
        self._canvas.setFont(*SMALL)
        self._canvas.drawString(0, 0, str(self._count))
        self._canvas.endForm()
        self._canvas.save()

    def _turn(self) -> None:
        canvas = self._canvas
        if self._count:
            canvas.showPage()
        self._count += 1
        canvas.setFont(*BOLD)
        canvas.drawString(MARGIN + _PADDING, _TOP + 22, _printable(self._title))
        canvas.drawRightString(MARGIN + WIDTH - _PADDING, _TOP + 22, self._dates)
        self._rule(_TOP + 15, gray=0)
        canvas.setFont(*SMALL)
        canvas.drawString(MARGIN + _PADDING, 38, self._footer)
        count_x = MARGIN + WIDTH - 18
        canvas.drawRightString(count_x, 38, f"Sheet {self._count} of ")
        canvas.saveState()
        canvas.translate(count_x, 38)
        canvas.doForm("count")
        canvas.restoreState()
        self._y = _TOP
        self._draw_labels()

    def _draw_labels(self) -> None:
        if self._labels:
            height = BOLD.leading + 2 * _PADDING
            self._canvas.setFillGray(0.92)
            self._canvas.rect(MARGIN, self._y - height, WIDTH, height, stroke=0, fill=1)
            self._canvas.setFillGray(0)
            self._draw([[(label, BOLD)] for label in self._labels])

    def _draw(self, columns: Sequence[Sequence[Text]]) -> None:
        text, left, current = self._canvas.beginText(), MARGIN + _PADDING, None
        for column, width in zip(columns, self._widths, strict=True):
            if column:
                text.setTextOrigin(left, round(self._y - _PADDING - column[0][1].size, 1))
            for line, style in column:
                if style != current:
                    text.setFont(style.font, style.size, style.leading)
                    current = style
                text.textLine(line)
            left += width
        self._canvas.drawText(text)
        self._y -= _height(columns)

    def _rule(self, y: float, gray: float) -> None:
        self._canvas.setStrokeGray(gray)
        self._canvas.setLineWidth(0.5)
        self._canvas.line(MARGIN, y, MARGIN + WIDTH, y)


def _height(columns: Sequence[Sequence[Text]]) -> float:
    return max(sum(style.leading for _, style in column) for column in columns) + 2 * _PADDING


def _lines(cell: Cell, width: float) -> Iterator[Text]:
    for text, style in [(cell, BODY)] if isinstance(cell, str) else cell:
        for paragraph in text.splitlines():
            yield from ((line, style) for line in _wrapped(_printable(paragraph), style, width))


def _wrapped(text: str, style: Style, width: float) -> Iterator[str]:
    """Unlike reportlab's own, it breaks a word that is wider than the column, as a header is."""
    line: list[str] = []
    used, space = 0.0, _width(" ", style)
    for word in text.split(" "):
        if line and used + _width(word, style) > width:
            yield " ".join(line)
            line, used = [], 0.0
        while _width(word, style) > width:
            fitting = 1
            while used + (next_width := _width(word[fitting], style)) < width - style.size:
                fitting, used = fitting + 1, used + next_width
            yield word[:fitting]
            word, used = word[fitting:], 0.0
        line.append(word)
        used += _width(word, style) + space
    yield " ".join(line)


@lru_cache(maxsize=4096)
def _width(word: str, style: Style) -> float:
    return stringWidth(word, *style)


def _printable(text: str) -> str:
    """The standard PDF fonts hold Western letters only; any other shows as its code."""
    if text.isascii() and text.isprintable():
        return text
    visible = "".join(c if c.isprintable() else " " for c in unicodedata.normalize("NFC", text))
    return visible.encode("cp1252", "backslashreplace").decode("cp1252")
