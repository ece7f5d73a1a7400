"""Where text frames go: a serial port, equipment that we call, or clients that call us."""

import socket
from contextlib import suppress

from endec.errors import EndecError
from endec.station.plant_settings import TextOutput

TIMEOUT_S = 5.0
MOST_CLIENTS = 16


class SerialPort:
    def __init__(self, output: TextOutput) -> None:
        import serial

        self._port = serial.Serial(output.device, output.baud, timeout=0, exclusive=True)

    def tend(self) -> None:
        self._port.read(4096)  # nothing is expected, but an unplugged adapter fails here

    def send(self, frame: bytes) -> None:
        self._port.write_timeout = TIMEOUT_S + 10 * len(frame) / self._port.baudrate
        self._port.write(frame)

    def close(self) -> None:
        self._port.close()


class TcpClient:
    def __init__(self, output: TextOutput) -> None:
        self._socket = socket.create_connection((output.host, output.port), TIMEOUT_S)
        _notice_dead_peer(self._socket)

    def tend(self) -> None:
        if not _is_open(self._socket):
            raise EndecError("the equipment closed the connection")

    def send(self, frame: bytes) -> None:
        self._socket.settimeout(TIMEOUT_S)
        self._socket.sendall(frame)

    def close(self) -> None:
        self._socket.close()


class TcpServer:
    def __init__(self, output: TextOutput) -> None:
        family = socket.AF_INET6 if ":" in output.host else socket.AF_INET
        self._listener = socket.create_server((output.host, output.port), family=family)
        self._listener.setblocking(False)
        self._clients: list[socket.socket] = []

    def tend(self) -> None:
        for client in [client for client in self._clients if not _is_open(client)]:
            self._drop(client)
        with suppress(BlockingIOError, ConnectionError):
            for _ in range(MOST_CLIENTS):
                client, _address = self._listener.accept()
                if len(self._clients) == MOST_CLIENTS:
                    client.close()
                    continue
                client.setblocking(False)
                _notice_dead_peer(client)
                self._clients.append(client)

    def send(self, frame: bytes) -> None:
        for client in list(self._clients):
            try:
                client.sendall(frame)
            except OSError:  # gone, or so far behind that its buffers are full
                self._drop(client)

    def close(self) -> None:
        for each in (*self._clients, self._listener):
            each.close()

    def _drop(self, client: socket.socket) -> None:
        self._clients.remove(client)
        client.close()


def open_port(output: TextOutput) -> SerialPort | TcpClient | TcpServer:
    if output.connection == "serial":
        return SerialPort(output)
    return TcpClient(output) if output.connection == "tcp-client" else TcpServer(output)


def _is_open(peer: socket.socket) -> bool:
    """Throws away whatever the peer has said."""
    peer.setblocking(False)
    try:
        return bool(peer.recv(65_536))
    except OSError as error:
        return isinstance(error, BlockingIOError)


def _notice_dead_peer(peer: socket.socket) -> None:
    """Equipment that lost power closes nothing; without probes the next alert would find out."""
    peer.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in (("TCP_KEEPIDLE", 15), ("TCP_KEEPINTVL", 5), ("TCP_KEEPCNT", 3)):
        if hasattr(socket, option):
            peer.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
