"""A sound card made of a private PulseAudio server, which PortAudio opens as `pulse`."""

import os
import shutil
import subprocess
import tempfile
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from tests.support.servers import eventually, required_program

RATE_HZ = 48_000
CHUNK_FRAMES = 960
ALSA_ORDER = [
    *("front-left", "front-right", "rear-left", "rear-right"),
    *("front-center", "lfe", "side-left", "side-right"),
    *(f"aux{number}" for number in range(24)),
]


@cache
def _ahead_of_others():
    """Real hardware keeps time however busy the computer is. If refused, nice still runs it."""
    real_time = ["chrt", "--rr", "20"]
    is_allowed = subprocess.run([*real_time, "true"], capture_output=True).returncode == 0
    return real_time if is_allowed else ["nice", "-n", "-18"]


class VirtualCard:
    """Inputs are fed without a break from `start` on, and air is recorded likewise.

    Channels 1 and 2 carry `program(frame_numbers)`. Times are seconds of the air recording.
    With `tapped`, outputs loop back to the inputs of the same number, and those channels are
    recorded instead, so that a delay can be read off to the sample.
    """

    def __init__(self, inputs=4, program=None, channel_map=None, tapped=None, outputs=2):
        self._tapped = tapped and [ALSA_ORDER[channel - 1] for channel in tapped]
        self._frame_bytes = 4 * (len(tapped) if tapped else outputs)
        self._outputs = f"channels={outputs} channel_map={','.join(ALSA_ORDER[:outputs])}"
        self.inputs = inputs
        self.program = program
        self._map = ",".join(channel_map or ALSA_ORDER[:inputs])
        self._home = Path(tempfile.mkdtemp(prefix="card"))  # short: a socket's path has a limit
        self.env = {"PULSE_SERVER": f"unix:{self._home}/socket"}
        self._processes = []
        self._threads = []
        self._lock = threading.Lock()
        self._fed = 0
        self._clips = []
        self._fed_back = {}  # by input column: the output column, and its next frame
        self._recorded = bytearray()

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._home, ignore_errors=True)

    def start(self):
        sink = f"module-null-sink rate={RATE_HZ} format=float32le norewinds=1 sink_name="
        script = self._home / "start.pa"
        script.write_text(
            f"load-module {sink}inputs channels={self.inputs} channel_map={self._map}\n"
            f"load-module {sink}air {self._outputs}\n"
            "set-default-source inputs.monitor\n"
            f"set-default-sink {'inputs' if self._tapped else 'air'}\n"
            f"load-module module-native-protocol-unix socket={self._home}/socket auth-anonymous=1\n"
        )
        quiet = ["--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]
        server = self._spawn([required_program("pulseaudio"), "-n", "-F", script, *quiet])
        eventually(lambda: self._spawn(["pactl", "info"]).wait() == 0)
        # PulseAudio gives up that priority as it starts. A refusal leaves it as it is.
        subprocess.run(
            ["chrt", "--all-tasks", "--rr", "--pid", "20", str(server.pid)], capture_output=True
        )
        raw = ["--raw", f"--rate={RATE_HZ}", "--format=float32le"]
        layout = [f"--channels={self.inputs}", f"--channel-map={self._map}"]
        player = ["pacat", "-d", "inputs", *raw, *layout, "--latency-msec=300"]
        heard = ["-d", "air.monitor", *(f"--{o}" for o in self._outputs.replace("_", "-").split())]
        if self._tapped:
            names = f"--channel-map={','.join(self._tapped)}"
            heard = ["-d", "inputs.monitor", f"--channels={len(self._tapped)}", names, "--no-remix"]
        recorder = ["parec", *heard, *raw, "--latency-msec=20"]
        self._follow(self._feed, self._spawn(player, stdin=subprocess.PIPE).stdin)
        self._follow(self._record, self._spawn(recorder, stdout=subprocess.PIPE).stdout)
        self.wait(0.2)

    def stop(self):
        """As if the card were unplugged. `start` brings it back, and the recording goes on."""
        for process in self._processes:
            process.kill()
            process.wait()
        for thread in self._threads:
            thread.join()
        self._processes, self._threads = [], []
        (self._home / "socket").unlink(missing_ok=True)

    def play(self, channel, samples):
        """Mixes mono 48 kHz samples into an input, starting within about a second."""
        with self._lock:
            self._clips.append((self._fed, channel - 1, np.asarray(samples, np.float32)))

    def feed_back(self, output, into):
        """Carries an output into an input a second or two later, as a receiver on our air does."""
        with self._lock:
            self._fed_back[into - 1] = (output - 1, round((self.now_s - 1) * RATE_HZ))

    def cut_feed_back(self):
        with self._lock:
            self._fed_back.clear()

    @property
    def playing(self):
        return bool(self._clips)

    @property
    def now_s(self):
        return len(self._recorded) // self._frame_bytes / RATE_HZ

    def air(self, since_s=0.0, until_s=None):
        """A column for each output, at 48 kHz."""
        first, last = (round(s * RATE_HZ) for s in (max(since_s, 0), until_s or self.now_s))
        recorded = self._recorded[first * self._frame_bytes : last * self._frame_bytes]
        return np.frombuffer(recorded, np.float32).reshape(-1, self._frame_bytes // 4)

    def take_air(self):
        """All that is recorded, which is then forgotten: time begins again."""
        air = self.air()
        del self._recorded[: air.nbytes]
        return air

    def wait(self, seconds):
        until_s = self.now_s + seconds
        eventually(lambda: self.now_s >= until_s, seconds + 30)

    def _spawn(self, command, **pipes):
        home = {"HOME": str(self._home), "XDG_RUNTIME_DIR": str(self._home)}
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **pipes}
        env = {**os.environ, **home, **self.env}
        process = subprocess.Popen([*_ahead_of_others(), *command], env=env, bufsize=0, **options)
        self._processes.append(process)
        return process

    def _follow(self, work, pipe):
        self._threads.append(threading.Thread(target=work, args=[pipe], daemon=True))
        self._threads[-1].start()
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, self._threads[-1].native_id, -18)

    def _feed(self, pipe):
        with pipe:
            try:
                while True:
                    pipe.write(self._next_chunk().tobytes())
            except BrokenPipeError:
                return

    def _next_chunk(self):
        chunk = np.zeros((CHUNK_FRAMES, self.inputs), np.float32)
        with self._lock:
            if self.program:
                frames = np.arange(self._fed, self._fed + CHUNK_FRAMES)
                chunk[:, :2] = np.reshape(self.program(frames), (CHUNK_FRAMES, -1))
            for first, column, samples in self._clips:
                part = samples[self._fed - first :][:CHUNK_FRAMES]
                chunk[: len(part), column] += part
            for column, (output, frame) in self._fed_back.items():
                if frame >= 0:
                    part = self.air(frame / RATE_HZ, (frame + CHUNK_FRAMES) / RATE_HZ)[:, output]
                    chunk[: len(part), column] += part
                self._fed_back[column] = (output, frame + CHUNK_FRAMES)
            self._fed += CHUNK_FRAMES
            self._clips = [clip for clip in self._clips if clip[0] + len(clip[2]) > self._fed]
        return chunk

    def _record(self, pipe):
        with pipe:
            while block := pipe.read(65536):
                self._recorded += block
        del self._recorded[len(self._recorded) // self._frame_bytes * self._frame_bytes :]
