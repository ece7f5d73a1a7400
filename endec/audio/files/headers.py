"""What the first bytes of a file say it is, and mending them where they are wrong."""

import io
import re
from typing import TYPE_CHECKING, BinaryIO, Literal

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

FORMATS = "WAV, MP3, M4A, FLAC, Ogg or WMA"  # the usual ones, for hints and errors
LONGEST_LENGTH = 0xFFFFFFFF  # of a WAV file's audio; to FFmpeg it means "up to the end"

_UNCOMPRESSED = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b".snd")
_RECORDING = re.compile(
    rb"(RIF[FX]|RF64)....WAVE|FORM....AIF|fLaC|OggS|ID3[\x02-\x04]|\.snd|caff|....ftyp", re.DOTALL
)
_CAUSES = (
    (rb"....ftyp", "is an M4A or MP4 file that was cut short or is damaged. Copy or save it again"),
    (rb"PK\x03\x04", "is a zip file, not a recording. Unzip it first"),
    (
        rb"(?i)(\xef\xbb\xbf)?\s*(#EXTM3U|\[playlist\]|ffconcat|https?://)",
        "is a playlist, not a recording. Name the recording itself",
    ),
    (rb"(?i)\s*<(!doctype )?html", "is a web page, not a recording. Download it again"),
    (_RECORDING.pattern, "is damaged, or uses an encoding that endec cannot read"),
)
_MOST_CHUNKS = 1000
_TRAILER_BYTES = 1024  # less than this after the stated end is taken for padding


def looks_like_a_recording(start: bytes) -> bool:
    return _RECORDING.match(start) is not None


def why_unreadable(start: bytes) -> str:
    causes = (cause for pattern, cause in _CAUSES if re.match(pattern, start, re.DOTALL))
    return next(causes, f"is not a {FORMATS} recording, nor any other kind that endec knows")


class Mended(io.RawIOBase):
    """A file less any ID3 tag in front of a WAV header, and with a true length in that header.

    A recorder that crashed leaves the length that it last wrote, and decoders stop there.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._skipped = self._position = 0
        self._patches: dict[int, bytes] = {}
        self.size = file.seek(0, io.SEEK_END)
        self._skip_tag()
        self.uncompressed = self._at(0, 4) in _UNCOMPRESSED
        if self.uncompressed:
            self._mend_length()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, (0, self._position, self.size)[whence] + offset)
        return self._position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        data = self._at(self._position, len(view))
        view[: len(data)] = data
        for offset, patch in self._patches.items():
            for index, byte in enumerate(patch, offset - self._position):
                if 0 <= index < len(data):
                    view[index] = byte
        self._position += len(data)
        return len(data)

    def _at(self, offset: int, count: int) -> bytes:
        self._file.seek(self._skipped + min(offset, self.size))
        return self._file.read(count)

    def _skip_tag(self) -> None:
        tag = self._at(0, 10)
        if len(tag) == 10 and tag.startswith(b"ID3"):
            length = sum(byte << 7 * place for place, byte in enumerate(reversed(tag[6:])))
            end = 10 + length + (10 if tag[5] & 0x10 else 0)  # that flag announces a footer
            if self._at(end, 4) in _UNCOMPRESSED:
                self._skipped, self.size = end, self.size - end

    def _mend_length(self) -> None:
        kind = self._at(0, 4)
        order: Literal["little", "big"] = "little" if kind in (b"RIFF", b"RF64") else "big"
        if kind == b".snd":
            field, start = 8, int.from_bytes(self._at(4, 4), order)
        elif chunk := self._find_audio(order):
            field, start = chunk + 4, chunk + 8
        else:
            return
        field, width = (28, 8) if kind == b"RF64" else (field, 4)
        end = start + int.from_bytes(self._at(field, width), order)
        if self.size - end >= _TRAILER_BYTES and not self._tags_follow(end, order):
            length = min(self.size - start, 256**width - 1)
            self._patches[field] = length.to_bytes(width, order)
            if kind != b".snd":
                self._patches[4] = min(self.size - 8, LONGEST_LENGTH).to_bytes(4, order)

    def _find_audio(self, order: Literal["little", "big"]) -> int | None:
        offset = 12
        for _ in range(_MOST_CHUNKS):
            chunk = self._at(offset, 8)
            if chunk[:4] in (b"data", b"SSND"):
                return offset
            length = int.from_bytes(chunk[4:], order)
            offset += 8 + length + length % 2
        return None

    def _tags_follow(self, end: int, order: Literal["little", "big"]) -> bool:
        if self._at(end + 8, 28) == self._at(8, 28):
            return False  # a second recording of the same form was joined on
        for offset in (end, end + 1):  # not every writer pads an odd length
            chunk = self._at(offset, 8)
            fits = offset + 8 + int.from_bytes(chunk[4:], order) <= self.size
            if chunk.startswith((b"ID3", b"APETAGEX", b"LIST")):
                return True
            if fits and re.fullmatch(rb"[\w ()]{4}", chunk[:4]):
                return True
        return False
