"""Stand-ins on loopback for a Livewire node, a WheatNet Blade, and equipment that only listens."""

import re
import select
import socket
import threading
from contextlib import suppress

HERE = "127.0.0.1"


class Device:
    """A TCP server. `heard` is all that it has been sent; `answer` replies to each line."""

    def __init__(self, port=0):
        self._listener = socket.create_server((HERE, port))
        self.port = self._listener.getsockname()[1]
        self.heard = b""
        self.frozen = False
        self._unread = {}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._closing.set()
        self._thread.join()
        for each in (self._listener, *self._unread):
            each.close()

    def answer(self, line):
        return ""

    def say(self, text):
        for client in list(self._unread):
            with suppress(OSError):
                client.sendall(text.encode("latin-1"))

    def _serve(self):
        while not self._closing.is_set():
            for ready in select.select([self._listener, *self._unread], [], [], 0.02)[0]:
                if ready is self._listener:
                    self._unread[ready.accept()[0]] = b""
                else:
                    self._read(ready)

    def _read(self, client):
        data = b""
        with suppress(OSError):
            data = client.recv(4096)
            self.heard += data
            *lines, self._unread[client] = re.split(rb"\r\n?", self._unread[client] + data)
            for line in lines if not self.frozen else ():
                client.sendall(self.answer(line.decode("latin-1")).encode())
        if not data:
            del self._unread[client]
            client.close()


class LivewireNode(Device):
    """Two ports each way. It wants a login and all five pins, and does not echo a write."""

    def __init__(self, password="", port=0, **pins):
        self.pins = {name: pins.get(name, "hhhhh") for name in ("GPI1", "GPI2", "GPO1", "GPO2")}
        self._login, self._logged_in = f"LOGIN {password}".strip(), False
        super().__init__(port)

    def contact(self, function, line, **more):
        place = {"connection": "livewire", "host": HERE, "port": self.port}
        return {"name": function, "function": function, "line": line, **place, **more}

    def set_input(self, number, pins):
        self.pins[f"GPI{number}"] = pins.lower()
        self.say(f"GPI {number} {pins}\r\n")

    def answer(self, line):
        match line.split():
            case ["LOGIN", *_]:
                self._logged_in = line == self._login
                return ""
            case ["VER"]:
                return 'VER LWRP:1.4.2 DEVN:"node" NGPI:2 NGPO:2\r\n'
            case ["ADD", kind]:
                states = (f"{kind} {n} {self.pins[kind + n]}\r\n" for n in "12")
                return f"BEGIN\r\n{''.join(states)}END\r\n"
            case [kind, number, *_] if kind + number not in self.pins:
                return "ERROR 1002 bad port number\r\n"
            case [kind, number]:
                return f"{kind} {number} {self.pins[kind + number]}\r\n"
            case ["GPO", number, pins] if self._logged_in and re.fullmatch("[hl]{5}", pins):
                self.pins[f"GPO{number}"] = pins
                return ""
        return "ERROR 1000 not authorized access\r\n"


class WheatNetBlade(Device):
    """Eight pins. One that is `reticent` answers no subscription and echoes no write."""

    def __init__(self, closed=(), reticent=False):
        self.closed, self._reticent = set(closed), reticent
        super().__init__()

    def contact(self, function, line, **more):
        place = {"connection": "wheatnet", "host": HERE, "port": self.port}
        return {"name": function, "function": function, "line": line, **place, **more}

    def close_input(self, number):
        self.closed.add(number)
        self.say(f"<SLIOEVENT:{number}|LVL:1>\r\n")

    def answer(self, line):
        if line == "<SYS?SLIO>":
            return "<SYS|SLIO:8>\r\n"
        order = re.fullmatch(r"<SLIO(SUB)?:([1-8])\|LVL:([01])>", line)
        if not order:
            return "<NAK Invalid Channel>\r\n"
        number = int(order[2])
        if not order[1]:
            self.closed = self.closed | {number} if order[3] == "1" else self.closed - {number}
        event = f"<SLIOEVENT:{number}|LVL:{int(number in self.closed)}>\r\n"
        return "<OK>\r\n" + ("" if self._reticent else event)
