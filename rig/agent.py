"""Runs inside the guest. It takes one JSON request a line, and answers each with one line."""

import ctypes
import fcntl
import json
import os
import pwd
import socket
import subprocess
import sys
import termios
import time
from contextlib import suppress
from pathlib import Path

DATA = "/var/lib/endec"
PIDFD_GETFD = 438  # a system call that Python does not wrap


def shell(command):
    done = subprocess.run(["bash", "-ec", command], capture_output=True, text=True, check=False)
    return {"status": done.returncode, "output": done.stdout, "errors": done.stderr}


def engine(question):
    """The engine's reply, or None while it is down."""
    try:
        with socket.socket(socket.AF_UNIX) as link:
            link.settimeout(5)
            link.connect(f"{DATA}/engine.sock")
            link.sendall(json.dumps(question).encode() + b"\n")
            return json.loads(link.makefile().readline())
    except (OSError, ValueError):
        return None


def import_station(text):
    """`endec station import`, without starting Python again, which is slow under emulation."""
    from endec.cli.station import app

    Path("/run/station.toml").write_text(text)
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    status = 1
    try:
        user = pwd.getpwnam("endec")
        os.initgroups(user.pw_name, user.pw_gid)
        os.setgid(user.pw_gid)
        os.setuid(user.pw_uid)
        status = app(["import", "/run/station.toml", "--data", DATA], standalone_mode=False) or 0
    finally:
        print(sys.exc_info()[1] or "", file=sys.stderr, flush=True)
        os._exit(status)


def raised_lines(port):
    """Read through the holder's own descriptor, because opening a port would raise its lines."""
    device, bits = os.path.realpath(port), 0
    for link in Path("/proc").glob("[0-9]*/fd/*"):
        with suppress(FileNotFoundError):
            if str(link.readlink()) == device and int(link.parts[2]) != os.getpid():
                holder = os.pidfd_open(int(link.parts[2]))
                copy = ctypes.CDLL(None).syscall(PIDFD_GETFD, holder, int(link.name), 0)
                bits |= int.from_bytes(fcntl.ioctl(copy, termios.TIOCMGET, bytes(4)), "little")
                os.close(copy)
                os.close(holder)
    return [name for name in ("DTR", "RTS") if bits & getattr(termios, f"TIOCM_{name}")]


def ask_snmp(request_hex):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as manager, suppress(OSError):
        manager.settimeout(1)
        manager.sendto(bytes.fromhex(request_hex), ("127.0.0.1", 161))
        return manager.recv(1500).hex()
    return None


def sleep(seconds):
    time.sleep(seconds)
    return time.monotonic()


def serve(port):
    served = (shell, engine, import_station, raised_lines, ask_snmp, sleep)
    functions, unread = {function.__name__: function for function in served}, b""
    while True:
        chunk = os.read(port, 65536)
        if not chunk:  # the rig is not connected
            time.sleep(0.2)
        *lines, unread = (unread + chunk).split(b"\n")
        for line in lines:
            name, argument = json.loads(line)
            reply = json.dumps(functions[name](argument)).encode() + b"\n"
            while reply:
                reply = reply[os.write(port, reply) :]


if __name__ == "__main__":
    shell("mkdir -p /share; mount -t 9p -o trans=virtio,msize=512000 share /share")
    channel = os.open("/dev/virtio-ports/agent", os.O_RDWR)
    os.write(channel, b"ready\n")
    serve(channel)
