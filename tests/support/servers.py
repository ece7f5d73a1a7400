"""Real servers on loopback, for the station's other equipment to talk to."""

import os
import shutil
import socket
import subprocess
import time

import pytest


def eventually(condition, seconds=30):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not true after {seconds} s"
        time.sleep(0.02)
    return value


def unused_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def try_connect(port):
    try:
        return socket.create_connection(("127.0.0.1", port), 30)
    except ConnectionRefusedError:
        return None


def required_program(name):
    """Its path. A user's machine may lack it; the project's own checks may not."""
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
    if path is None:
        stop = pytest.fail if os.environ.get("ENDEC_REQUIRE_SERVERS") == "1" else pytest.skip
        stop(f"{name} is not installed")
    return path


class Server:
    """A program that listens on `port`, and can be killed and started again."""

    def __init__(self, command, port):
        self.port = port
        self._command = command
        self._process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        self._process = subprocess.Popen(self._command, stderr=subprocess.STDOUT)
        eventually(lambda: try_connect(self.port)).close()

    def kill(self):
        self._process.kill()
        self._process.wait()


def icecast(folder):
    """Sources give the password "source-secret"."""
    program, port = required_program("icecast2"), unused_port()
    owner = "<changeowner><user>nobody</user><group>nogroup</group></changeowner>"
    config = folder / "icecast.xml"
    config.write_text(
        f"""<icecast>
          <hostname>127.0.0.1</hostname>
          <authentication><source-password>source-secret</source-password></authentication>
          <listen-socket><port>{port}</port><bind-address>127.0.0.1</bind-address></listen-socket>
          <paths><webroot>{folder}</webroot><adminroot>{folder}</adminroot></paths>
          <logging><accesslog>-</accesslog><errorlog>-</errorlog></logging>
          <security>{owner if os.geteuid() == 0 else ""}</security>
        </icecast>"""
    )
    return Server([program, "-c", config], port)


def mosquitto(folder, anonymous=True):
    program, port = required_program("mosquitto"), unused_port()
    config = folder / "mosquitto.conf"
    config.write_text(f"listener {port} 127.0.0.1\nallow_anonymous {str(anonymous).lower()}\n")
    return Server([program, "-c", config], port)
