"""An IPAWS feed on loopback, which also serves a message's audio and certificates."""

import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.ipaws_authority import inline_feed


class LoopbackFeed:
    """`form` is "index" (Atom) or "inline".

    `routes` maps a path to its body, to an HTTP status, or to a function of the request handler.
    """

    def __init__(self, form="index", tls=None):
        self.form = form
        self.messages = []
        self.routes = {}
        self.requests = []  # paths, with their queries
        self.closing = threading.Event()
        feed = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                feed.requests.append(self.path)
                with suppress(OSError):
                    reply(self, feed._answer(self.path.partition("?")[0]))

            def log_message(self, *_):
                pass

        class Server(ThreadingHTTPServer):
            request_queue_size = 128

        self._server = Server(("127.0.0.1", 0), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_port
        self.origin = f"http://127.0.0.1:{self.port}"
        self.url = f"{self.origin}/rest"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def publish(self, *messages):
        self.messages = [*self.messages, *messages]

    def hang(self, _handler):
        """A route that never answers."""
        self.closing.wait()

    def _answer(self, path):
        if path in self.routes:
            return self.routes[path]
        if self.form == "inline":
            return inline_feed(*self.messages) if path.startswith("/rest/eas/recent/") else 404
        by_path = {f"/rest/eas/{number}": xml for number, xml in enumerate(self.messages)}
        if path != "/rest/feed":
            return by_path.get(path, 404)
        entries = "".join(
            f'<entry><link href="{self.origin}{link}"/><id>{self.origin}{link}</id></entry>'
            for link in by_path
        )
        return f'<feed xmlns="http://www.w3.org/2005/Atom">{entries}</feed>'.encode()


def reply(handler, answer, **headers):
    if callable(answer):
        answer(handler)
        return
    status, body = (answer, b"") if isinstance(answer, int) else (200, answer)
    handler.send_response(status)
    for name, value in {"Content_Length": len(body), **headers}.items():
        if value is not None:
            handler.send_header(name.replace("_", "-"), str(value))
    handler.end_headers()
    handler.wfile.write(body)


def redirect_to(url):
    return lambda handler: reply(handler, 302, Location=url)


def cut_short(body):
    return lambda handler: reply(handler, body[: len(body) // 2], Content_Length=len(body))
