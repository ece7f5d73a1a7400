"""Text to speech, by espeak-ng or Piper. Each runs as a child process, clear of the audio."""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from endec.audio.files.reader import read_mono
from endec.audio.speech.pronunciation import as_spoken
from endec.errors import EndecError
from endec.samples import VOICE_RATE_HZ, Samples
from endec.station.ipaws_settings import SpeechSettings

CUT_MARK = "***"  # ECIG 3.6: where text was cut, and speech pauses for a second
MAX_CHARACTERS = 4000
MAX_PAUSES = 6
TIME_LIMIT_S = 60
ESPEAK_WORDS_PER_MINUTE = 165


def speak(text: str, settings: SpeechSettings, language: str = "en-US") -> Samples:
    """Mono at `VOICE_RATE_HZ`."""
    if len(text) > MAX_CHARACTERS:
        raise EndecError(f"The text is too long to speak: {MAX_CHARACTERS:,} characters at most.")
    if problem := speech_problem(settings):
        raise EndecError(problem)
    pieces = text.split(CUT_MARK, MAX_PAUSES)
    parts = [as_spoken(piece, settings.pronunciations, language) for piece in pieces]
    voices = [_synthesize(part, settings, language) for part in parts if _has_words(part)]
    if not voices:
        raise EndecError("There are no words to speak.")
    return join_with_pauses(voices)


def with_fallback(settings: SpeechSettings) -> list[SpeechSettings]:
    """The settings to try in turn. The last are always espeak-ng's, since Piper may be broken."""
    plain = settings.model_copy(update={"engine": "espeak-ng"})
    return [plain] if plain == settings else [settings, plain]


def join_with_pauses(voices: list[Samples]) -> Samples:
    pause = np.zeros(VOICE_RATE_HZ, np.float32)
    return np.concatenate([piece for voice in voices for piece in (pause, voice)][1:])


def speech_problem(settings: SpeechSettings) -> str | None:
    """What is missing for speech with these settings, and how to mend it."""
    if settings.engine == "espeak-ng":
        if shutil.which("espeak-ng") is None:
            return "espeak-ng is not installed, so text cannot be spoken: apt install espeak-ng."
        return None
    if importlib.util.find_spec("piper") is None:
        return "Piper is not installed. In the checkout: pip install '.[piper]'."
    for voice in filter(None, (settings.piper_voice, settings.piper_spanish_voice)):
        for path in (voice, f"{voice}.json"):
            if not Path(path).is_file():
                return f"Piper's voice file {path} is missing."
    return None


def _has_words(text: str) -> bool:
    return any(character.isalnum() for character in text)


def _synthesize(text: str, settings: SpeechSettings, language: str) -> Samples:
    spanish = language.startswith("es")
    model = settings.piper_spanish_voice if spanish else settings.piper_voice
    speed = settings.speed_percent / 100
    if settings.engine == "piper" and model:
        name = "Piper"
        command = [sys.executable, "-P", "-m", "piper", "--model", model]
        command += ["--length-scale", f"{1 / speed:.2f}", "--sentence-silence", "0.4"]
        command += ["--output-file"]
    else:
        name = "espeak-ng"
        command = [name, "--stdin", "-b", "1", "-v", "es-419" if spanish else "en-us"]
        command += ["-s", str(round(ESPEAK_WORDS_PER_MINUTE * speed)), "-w"]
    try:
        with TemporaryDirectory(prefix="endec-speech-") as folder:
            output = Path(folder) / "speech.wav"
            subprocess.run(
                [*command, output],
                input=text.encode(errors="replace"),
                capture_output=True,
                timeout=TIME_LIMIT_S,
                check=True,
            )
            return read_mono(output, VOICE_RATE_HZ)
    except subprocess.CalledProcessError as error:
        complaint = error.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        raise EndecError(f"{name} failed: {complaint or f'status {error.returncode}'}") from error
    except subprocess.TimeoutExpired as error:
        raise EndecError(f"{name} did not finish within {TIME_LIMIT_S} s.") from error
    except OSError as error:
        raise EndecError(f"{name} could not be run: {error.strerror}.") from error
