"""An SMTP server on loopback that keeps what it is sent."""

import email
import email.policy

from aiosmtpd.controller import Controller

from tests.support.servers import unused_port


class MailServer:
    """Down until it is started."""

    def __init__(self):
        self.port = unused_port()
        self.messages = []
        self._controller = None

    def start(self):
        self._controller = Controller(
            self, "127.0.0.1", self.port, ready_timeout=30, server_hostname="localhost"
        )
        self._controller.start()

    def close(self):
        if self._controller:
            self._controller.stop()

    def recipient(self, *kinds, options=""):
        url = f"mailto://127.0.0.1:{self.port}?from=eas@station.test&to=engineer@station.test"
        return {"name": "Engineer", "url": url + options, "kinds": kinds}

    def subjects(self):
        return [message["Subject"] for message in self.messages]

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802 - aiosmtpd's name
        self.messages.append(
            email.message_from_bytes(envelope.content, policy=email.policy.default)
        )
        return "250 OK"
