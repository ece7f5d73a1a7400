"""ALSA's loopback driver as a four-channel card, with the rig at the other end of its cables."""

import re

import numpy as np

RATE_HZ = 48_000
CHANNELS = 4
FIRST_NUMBER = 4  # clear of the USB cards


class Loopback:
    """endec opens device 1. The rig opens device 0 first, which fixes the format for both."""

    def __init__(self, guest, index, sample_type=np.int16):
        self._guest = guest
        self._number = FIRST_NUMBER + index
        self._type = sample_type
        self.name = f"Loopback: PCM (hw:{self._number},1)"
        bits = np.iinfo(sample_type).bits
        self._options = (
            f"-q -t raw -D hw:{self._number},0 -f S{bits}_LE -r {RATE_HZ} -c {CHANNELS} "
            "--buffer-time 1000000 --fatal-errors"
        )
        numbers = f"{FIRST_NUMBER},{FIRST_NUMBER + 1}"
        guest.shell(f"modprobe snd-aloop enable=1,1 index={numbers} pcm_substreams=1,1")

    def port(self, *channels):
        return {"device": self.name, "channels": list(channels)}

    def play(self, samples):
        """Into the card's inputs, in place of what was playing. Gives the time it began."""
        samples.astype(self._type).tofile(self._guest.folder / "input.raw")
        self._guest.shell(f"cp /share/input.raw /run/next{self._number}")
        self._stop("aplay")
        self._guest.shell(f"mv /run/next{self._number} /run/aplay{self._number}")
        return self._start("aplay", "p")

    def record(self):
        """The card's outputs, from now on. Gives the time it began."""
        self._stop("arecord")
        return self._start("arecord", "c")

    def recording(self):
        assert "RUNNING" in self._state("c"), "the rig's own recorder fell behind"
        self._guest.shell(f"cp /run/arecord{self._number} /share/output.raw")
        samples = np.fromfile(self._guest.folder / "output.raw", self._type)
        return samples[: len(samples) // CHANNELS * CHANNELS].reshape(-1, CHANNELS)

    def set_clock(self, slow_ppm):
        for device in (0, 1):
            control = f"iface=PCM,name='PCM Rate Shift 100000',device={device}"
            self._guest.shell(f"amixer -c {self._number} cset {control} {100_000 + slow_ppm // 10}")

    def close(self):
        self._stop("aplay")
        self._stop("arecord")
        self.set_clock(0)

    def _start(self, program, side):
        path = f"/run/{program}{self._number}"
        self._guest.shell(
            f"chrt 20 {program} {self._options} {path} >/dev/console 2>&1 & echo $! >{path}.pid"
        )
        self._guest.wait_for(lambda: "RUNNING" in self._state(side), f"{program} runs", 10)
        return float(re.search(r"trigger_time: (\S+)", self._state(side))[1])

    def _stop(self, program):
        path = f"/run/{program}{self._number}"
        self._guest.shell(
            f"[ -e {path}.pid ] || exit 0; pid=$(<{path}.pid); rm {path}.pid {path}; "
            "while kill -9 $pid 2>/dev/null; do sleep 0.02; done"
        )

    def _state(self, side):
        return self._guest.shell(f"cat /proc/asound/card{self._number}/pcm0{side}/sub0/status")
