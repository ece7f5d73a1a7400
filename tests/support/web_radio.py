"""Encodes audio as a streaming station would, and serves it on loopback."""

import io
import socket
import threading
import time
from base64 import b64encode
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import av
import numpy as np
import soundfile

RATE_HZ = 48_000
BYTES_A_SECOND = 8000
# The container and the codec.
FORMATS = {
    "mp3": ("mp3", "libmp3lame"),
    "aac": ("adts", "aac"),
    "opus": ("ogg", "libopus"),
    "ts": ("mpegts", "aac"),
    "m4a": ("mp4", "aac"),
    "fragments": ("mp4", "aac"),
    "wma": ("asf", "wmav2"),
    "ac3": ("ac3", "ac3"),
    "avi": ("avi", "mp2"),
    "caf": ("caf", "pcm_s16be"),
}
MUXING = {
    "mp3": {"write_xing": "0", "id3v2_version": "0"},
    "fragments": {"movflags": "empty_moov+default_base_moof", "frag_duration": "1000000"},
}


def encoded(samples, name="mp3", right_gain=1.0, rate_hz=RATE_HZ):
    """Stereo, with the right channel a multiple of the left."""
    out = io.BytesIO()
    planes = np.stack([samples, samples * right_gain]).astype(np.float32)
    if name == "vorbis":  # FFmpeg's own encoder for it is experimental, and mangles bursts
        soundfile.write(out, planes.T, rate_hz, format="OGG")
        return out.getvalue()
    form, codec = FORMATS[name]
    with av.open(out, "w", form, container_options=dict(MUXING.get(name, {}))) as container:
        stream = container.add_stream(codec, rate_hz, layout="stereo")
        stream.codec_context.bit_rate = 8 * BYTES_A_SECOND
        frame = av.AudioFrame.from_ndarray(planes, "fltp", "stereo")
        frame.rate, frame.pts = rate_hz, 0
        container.mux(stream.encode(frame) + stream.encode(None))
    return out.getvalue()


@contextmanager
def serving(answer, login=None, tls=None, version="HTTP/1.0"):
    """Calls `answer(request)` for each GET: the body's pieces, or an address to redirect to."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = version

        def do_GET(self):
            self.close_connection = True
            self.hung_up = hung_up
            if login and self.headers["Authorization"] != f"Basic {b64encode(login).decode()}":
                self.send_response_only(401)
                self.send_header("WWW-Authenticate", 'Basic realm="radio"')
                self.end_headers()
                return
            pieces = answer(self)
            if isinstance(pieces, str):
                self.send_response_only(302)
                self.send_header("Location", pieces)
                self.end_headers()
                return
            self.send_response_only(404 if pieces is None else 200)
            self.end_headers()
            with suppress(ConnectionError):
                for piece in pieces or ():
                    self.wfile.write(piece)

    hung_up = threading.Event()
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            hung_up.set()
            server.shutdown()


class IcecastSource(threading.Thread):
    """Plays quiet noise to /live in real time, and whatever is put in `queued`."""

    def __init__(self, port):
        super().__init__(daemon=True)
        self.queued = []
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.sendall(
            b"PUT /live HTTP/1.0\r\nContent-Type: audio/mpeg\r\n"
            b"Authorization: Basic %s\r\n\r\n" % b64encode(b"source:source-secret")
        )
        assert b"200 OK" in self._socket.recv(1000)
        self.start()

    def run(self):
        noise = encoded(np.random.default_rng(1).normal(0, 0.01, RATE_HZ))
        due_s = time.monotonic()
        with self._socket, suppress(OSError):  # until the server is gone
            while True:
                data = self.queued.pop(0) if self.queued else noise
                for start in range(0, len(data), 800):
                    self._socket.sendall(piece := data[start : start + 800])
                    due_s += len(piece) / BYTES_A_SECOND
                    time.sleep(max(0, due_s - time.monotonic()))
