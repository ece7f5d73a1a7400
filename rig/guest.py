"""The emulated computer: its shell, its USB sockets, and the service that runs on it."""

import json
import socket
import subprocess
import tomllib
import uuid
from contextlib import ExitStack
from pathlib import Path

import tomlkit

RIG = Path(__file__).parent
BUILT = RIG.parent / "build" / "rig"
ANSWER_LIMIT_S = 1800  # of the host's time; every other time here is the guest's
# Timers are not calibrated, because a busy wait takes minutes when instructions are counted.
KERNEL_OPTIONS = (
    "nolapic_timer no_timer_check tsc=reliable cryptomgr.notests mitigations=off "
    "rw quiet panic=-1 console=ttyS0 systemd.journald.forward_to_console=1"
)
CARDS = ("AIR7301", "TWIN4822")  # serial numbers
ADAPTERS = ("RELAY51", "TEXT97")


def _command(folder, agent_fd, monitor_fd):
    options = [
        "-nodefaults -display none -no-reboot -nic none",
        # The guest's time follows its instructions, as on a slow 1 GHz processor, and idle time
        # is skipped. So audio keeps pace whatever the host is doing.
        "-accel tcg -icount shift=0,sleep=off -rtc clock=vm",
        "-machine q35,nvdimm=on,i8042=off,sata=off,smbus=off",
        "-cpu Nehalem -m 2G,slots=1,maxmem=8G",
        # Its disk is memory, because waiting for the host's disk would count as idle time.
        # Nothing is written back.
        "-object memory-backend-file,id=disk,mem-path=disk,size=2G,share=off",
        "-device nvdimm,memdev=disk -kernel kernel -initrd initrd",
        "-device qemu-xhci,id=usb -device virtio-serial",
        f"-chardev socket,id=agent,fd={agent_fd} -device virtserialport,chardev=agent,name=agent",
        f"-chardev socket,id=monitor,fd={monitor_fd} -mon monitor,mode=control",
    ]
    command = ["qemu-system-x86_64", *" ".join(options).split()]
    command += ["-append", KERNEL_OPTIONS]
    command += ["-serial", f"file:{folder}/console.txt"]
    command += ["-virtfs", f"local,path={folder},mount_tag=share,security_model=none"]
    for serial in CARDS:
        command += ["-audiodev", f"wav,id={serial},path={folder}/{serial}.wav,out.frequency=48000"]
    for serial in ADAPTERS:
        command += ["-chardev", f"file,id={serial},path={folder}/{serial}.txt"]
    return command


class Guest(ExitStack):
    """`folder` is its /share, and gets what its USB devices are sent."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self._plugged = set()

    def boot(self):
        (agent, its_agent), (monitor, its_monitor) = socket.socketpair(), socket.socketpair()
        with agent, monitor, its_agent, its_monitor:
            descriptors = its_agent.fileno(), its_monitor.fileno()
            command = _command(self.folder, *descriptors)
            qemu = self.enter_context(subprocess.Popen(command, cwd=BUILT, pass_fds=descriptors))
            self.callback(qemu.kill)
            agent.settimeout(ANSWER_LIMIT_S)
            self._agent = self.enter_context(agent.makefile("rw"))
            self._monitor = self.enter_context(monitor.makefile("rw"))
        self._qemu("qmp_capabilities")
        assert self._agent.readline() == "ready\n", (self.folder / "console.txt").read_text()
        self.wait_for(self.status, "the engine answers", 120)

    def call(self, function, argument):
        print(json.dumps([function, argument]), file=self._agent, flush=True)
        return json.loads(self._agent.readline())

    def shell(self, command):
        done = self.call("shell", command)
        assert done["status"] == 0, f"{command}\n{done['output']}{done['errors']}"
        return done["output"]

    def sleep(self, seconds):
        """Gives the guest's monotonic time afterward."""
        return self.call("sleep", seconds)

    def wait_for(self, condition, what, seconds=30):
        deadline_s = self.sleep(0) + seconds
        while not (value := condition()):
            assert self.sleep(0.5) < deadline_s, f"Not in {seconds} s: {what}. {self.alarms()}"
        return value

    def status(self):
        return (self.call("engine", {"status": True}) or {}).get("answer")

    def alarms(self):
        return {alarm["key"]: alarm["text"] for alarm in (self.status() or {}).get("alarms", ())}

    def order(self, do, **fields):
        request = {"do": do, "by": "rig", "request_id": uuid.uuid4().hex, **fields}
        reply = self.call("engine", {"request": request})
        assert reply and "answer" in reply, reply

    def configure(self, **sections):
        settings = tomllib.loads((RIG / "station.toml").read_text()) | sections
        assert self.call("import_station", tomlkit.dumps(settings)) == 0

    def plug(self, serial, port):
        """Returns once Linux has named it: with a card's number, or an adapter's ttyUSBn."""
        if serial in CARDS:
            device = {"driver": "usb-audio", "audiodev": serial, "buffer": 38_400}
        else:
            device = {"driver": "usb-serial", "chardev": serial, "always-plugged": True}
        self._qemu("device_add", id=serial, serial=serial, bus="usb.0", port=str(port), **device)
        self._plugged.add(serial)
        node = self.wait_for(lambda: self._node(serial), f"Linux finds {serial}")
        return int(node.removeprefix("controlC")) if serial in CARDS else node

    def unplug(self, *serials):
        """All of them, if none is named."""
        for serial in serials or sorted(self._plugged):
            self._qemu("device_del", id=serial)
            self._plugged.remove(serial)
            self.wait_for(lambda: not self._node(serial), f"{serial} is gone")  # noqa: B023

    def _node(self, serial):
        links = f"/dev/snd/by-id/*{serial}* /dev/serial/by-id/*{serial}*"
        return Path(self.shell(f"readlink {links} || true").strip()).name

    def _qemu(self, command, **arguments):
        request = {"execute": command, "arguments": arguments}
        print(json.dumps(request), file=self._monitor, flush=True)
        while "return" not in (reply := json.loads(self._monitor.readline())):
            assert "error" not in reply, reply
