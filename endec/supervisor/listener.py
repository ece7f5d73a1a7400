"""The console's port, which the supervisor holds so that it outlives a console's crash."""

import errno
import socket
import time

from endec.errors import EndecError
from endec.store.lock import DYING_S


def listen(host: str, port: int) -> socket.socket:
    deadline = time.monotonic() + DYING_S
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    while True:
        listener = socket.socket(family)
        try:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind((host, port))
            listener.listen(128)
        except (OSError, UnicodeError, TypeError) as error:
            listener.close()
            if getattr(error, "errno", None) != errno.EADDRINUSE:
                cause = getattr(error, "strerror", None) or "it is not a host name"
                raise EndecError(f"Cannot listen on {host} port {port}: {cause}.") from error
            if time.monotonic() > deadline:
                raise EndecError(
                    f"Port {port} on {host} is already in use. Choose another with --port."
                ) from error
            time.sleep(0.05)
        else:
            return listener
