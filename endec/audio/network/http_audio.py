"""Decodes an Icecast, HTTP or HLS stream as it arrives."""

import errno
import ssl
from collections.abc import Callable, Iterator

import av
import numpy as np
from av.container import InputContainer

from endec.audio.network.stereo import StereoFold
from endec.errors import EndecError
from endec.samples import VOICE_RATE_HZ, Samples

SOCKET_TIMEOUT_S = 5
PLAYLIST_TIMEOUT_S = 30  # an HLS playlist that answers but no longer grows
MOST_BAD_PACKETS = 50

_OPTIONS = {
    # Neither a playlist nor a redirect may lead to a local file or to an unusual demuxer.
    "protocol_whitelist": "http,https,tcp,tls,crypto",
    "format_whitelist": "mp3,aac,ogg,flac,wav,hls,mpegts,mov",
    # The defaults would study a stream that starts in mid-frame for many seconds.
    "formatprobesize": "8192",
    "analyzeduration": "200000",  # microseconds
    "tls_verify": "1",
    "user_agent": "endec",
}


def network_audio(url: str, count_dropped: Callable[[int], None]) -> Iterator[Samples]:
    """Mono at the voice rate. Errors never quote the URL, which may hold a password."""
    scheme, _, rest = url.partition("://")
    if scheme.lower() not in ("http", "https"):
        raise EndecError("its address must start with http:// or https://")
    trusted = ssl.get_default_verify_paths().cafile
    options = _OPTIONS | {"rw_timeout": str(SOCKET_TIMEOUT_S * 1_000_000)}
    if trusted:
        options["ca_file"] = trusted
    try:
        with av.open(
            f"{scheme.lower()}://{rest}",
            options=options,
            timeout=PLAYLIST_TIMEOUT_S,
            metadata_errors="replace",
        ) as container:
            yield from _to_voice_rate(_frames(container, count_dropped))
    except (av.error.InvalidDataError, av.error.ArgumentError):
        raise EndecError("what it sends is not MP3, AAC, Ogg or HLS audio") from None
    except (av.error.ExitError, av.error.TimeoutError):
        raise EndecError("the server has stopped sending") from None
    except av.FFmpegError as error:
        # FFmpeg has the one code for a server that hangs up and for a failed TLS handshake.
        if error.errno != errno.EIO:
            raise OSError(error.errno, error.strerror) from None
        if scheme.lower() == "https":
            raise EndecError("the server hung up, or its certificate is not trusted") from None
    raise EndecError("the server ended the stream")


def _frames(
    container: InputContainer, count_dropped: Callable[[int], None]
) -> Iterator[av.AudioFrame]:
    if not container.streams.audio:
        raise EndecError("it carries no audio")
    bad_in_a_row = 0
    heard = False
    for packet in container.demux(container.streams.audio[0]):
        try:
            frames = packet.decode()
        except av.FFmpegError:
            bad_in_a_row += 1
            if bad_in_a_row > MOST_BAD_PACKETS:
                raise
            if heard:  # joining in the middle of a frame is no loss
                count_dropped(round((packet.duration or 0) * packet.time_base * VOICE_RATE_HZ))
            continue
        bad_in_a_row, heard = 0, True
        yield from frames


def _to_voice_rate(frames: Iterator[av.AudioFrame]) -> Iterator[Samples]:
    fold = StereoFold()
    form, resampler = None, av.AudioResampler()
    for frame in frames:
        if form != (frame.format.name, frame.layout.name, frame.rate):  # it may change mid-stream
            form = (frame.format.name, frame.layout.name, frame.rate)
            layout = "mono" if frame.layout.nb_channels == 1 else "stereo"
            resampler = av.AudioResampler("fltp", layout, VOICE_RATE_HZ)
        for resampled in resampler.resample(frame):
            planes = np.clip(np.nan_to_num(resampled.to_ndarray()), -1, 1).astype(np.float32)
            yield planes[0] if len(planes) == 1 else fold(planes[0], planes[1])
