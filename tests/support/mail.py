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
        self.received_by = []  # (address, subject)
        self.replies = {}  # to an address, or to a message with these words in its subject
        self._controller = None

    def start(self, **options):
        self._controller = Controller(
            self, "127.0.0.1", self.port, ready_timeout=30, server_hostname="localhost", **options
        )
        self._controller.start()

    def close(self):
        if self._controller:
            self._controller.stop()

    def recipient(self, *kinds, options=""):
        url = f"mailto://127.0.0.1:{self.port}?from=eas@station.test&to=engineer@station.test"
        return {"name": "Engineer", "url": url + options, "kinds": kinds}

    def plain_recipient(self, *kinds, **fields):
        form = {"server": "127.0.0.1", "port": self.port, "encrypted": False}
        return {"name": "Engineer", "to": "engineer@station.test", "kinds": kinds} | form | fields

    def subjects(self):
        return [message["Subject"] for message in self.messages]

    async def handle_RCPT(self, _server, _session, envelope, address, _options):  # noqa: N802
        if address not in self.replies:
            envelope.rcpt_tos.append(address)
        return self.replies.get(address, "250 OK")

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802 - aiosmtpd's name
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        for words, reply in self.replies.items():
            if words in message["Subject"]:
                return reply
        self.received_by += [(address, message["Subject"]) for address in envelope.rcpt_tos]
        self.messages.append(message)
        return "250 OK"
