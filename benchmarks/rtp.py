"""What 16 RTP monitors cost, and how many headers survive a bad network.

Run from the checkout: python -m benchmarks.rtp [cost] [loss]

`cost` sends from GStreamer over loopback. The sender's own CPU time is not counted.
"""

import subprocess
import sys
import time
from collections import Counter

import numpy as np

from endec.audio.network.streams import StreamMonitors
from endec.modem.receiver import Receiver
from endec.samples import VOICE_RATE_HZ
from tests.support.rtp import RATE_HZ, gstreamer, headers_through
from tests.support.same_signals import random_header
from tests.support.servers import eventually, unused_port
from tests.support.stations import make_settings

MONITORS = 16
SECONDS = 20
STEP_S = 0.02  # the engine's
# Packet time in ms, the Eb/N0 of a noisy receiver in dB, and how many headers.
TRIALS = ((1, None, 500), (1, 20, 100), (0.25, None, 100), (5, None, 100))


def cost():
    ports = [unused_port() for _ in range(MONITORS)]
    monitors = [{"name": str(port), "url": f"rtp://127.0.0.1:{port}"} for port in ports]
    streams = StreamMonitors(make_settings(monitors=monitors))
    receivers = {str(port): Receiver(VOICE_RATE_HZ) for port in ports}
    noise = "audiotestsrc wave=pink-noise volume=0.2 is-live=true"
    *pipeline, _sink, _host, _port, _joining = gstreamer(None, "", 0, source=noise)
    clients = ",".join(f"127.0.0.1:{port}" for port in ports)
    streams.start()
    with subprocess.Popen([*pipeline, "multiudpsink", f"clients={clients}"]) as sender:
        try:
            eventually(lambda: not any(each.is_down() for each in streams.rtp_inputs))
            streams.read()
            began_s, cpu_s, decoding_s, samples = time.monotonic(), time.process_time(), 0.0, 0
            while time.monotonic() - began_s < SECONDS:
                time.sleep(STEP_S)
                blocks, before_s = streams.read(), time.thread_time()
                for name, block in blocks.items():
                    receivers[name].feed(block)
                    samples += len(block)
                decoding_s += time.thread_time() - before_s
            elapsed_s, cpu_s = time.monotonic() - began_s, time.process_time() - cpu_s
        finally:
            streams.stop()
            sender.kill()
    print(
        f"{MONITORS} monitors, stereo L24 at 1 ms a packet: {cpu_s / elapsed_s:.1%} of one core, "
        f"of which {decoding_s / elapsed_s:.1%} is their SAME decoders. "
        f"{samples / VOICE_RATE_HZ / MONITORS:.1f} s of audio each in {elapsed_s:.1f} s; "
        f"{sum(streams.dropped().values())} samples lost."
    )
    if samples < 0.97 * elapsed_s * VOICE_RATE_HZ * MONITORS:
        print("The sender fell behind, so that figure is too low. Run it on an idle computer.")


def loss():
    print("With 1% of packets lost at random, and each delayed by 0 to 20 ms:")
    for packet_ms, eb_n0_db, trials in TRIALS:
        outcomes = Counter()
        for seed in range(trials):
            random = np.random.default_rng(seed)
            header = random_header(random, int(random.integers(1, 11)))
            frames = round(packet_ms * RATE_HZ / 1000)
            heard = headers_through(header, frames, random, 0.01, 0.02, eb_n0_db)
            grades = [
                each.grade if each.text == header else f"wrong, {each.grade}" for each in heard
            ]
            outcomes[" and ".join(grades) or "missed"] += 1
        source = f"Eb/N0 {eb_n0_db} dB" if eb_n0_db else "clean"
        print(
            f"  {packet_ms} ms packets, {source}, {trials} headers: {dict(outcomes.most_common())}"
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("cost", "loss"):
        {"cost": cost, "loss": loss}[name]()
