"""The real appliance, with a stream for a monitor and the rest of the plant around it."""

import socket
import subprocess
from datetime import UTC, datetime, timedelta

import pytest
import soundfile

from endec.link import requests
from endec.modem.encoder import encode_message
from endec.modem.events import EomHeard, HeaderHeard
from endec.modem.receiver import Receiver
from endec.protocol.header import build_header
from tests.support.appliance import WIRED, Appliance
from tests.support.network_devices import HERE, Device, LivewireNode
from tests.support.rtp import gstreamer
from tests.support.same_signals import sequence
from tests.support.servers import eventually, icecast, unused_port
from tests.support.stations import station_data
from tests.support.virtual_card import VirtualCard
from tests.support.web_radio import RATE_HZ, IcecastSource, encoded


def stream_alarm(status):
    return any(alarm.key == "stream:LP-1" for alarm in status.alarms)


@pytest.mark.realtime
def test_an_alert_is_relayed_after_icecast_was_killed_and_restarted(tmp_path, mail):
    mail.start()
    with (
        icecast(tmp_path) as server,
        socket.create_server(("127.0.0.1", 0)) as generator,
        VirtualCard() as card,
    ):
        IcecastSource(server.port)
        crawl = {
            "connection": "tcp-client",
            "host": "127.0.0.1",
            "port": generator.getsockname()[1],
        }
        station = station_data(
            audio=WIRED,
            monitors=[{"name": "LP-1", "url": f"http://127.0.0.1:{server.port}/live"}],
            text_outputs=[{"name": "CG", **crawl}],
            recipients=[mail.recipient("alert-sent")],
        )
        with Appliance(tmp_path / "box", station, card) as box:
            box.wait_for(lambda status: status.monitors[0].receiving and not stream_alarm(status))
            box.send(requests.TestOutput(by="engineer", section="text_outputs", name="CG"))
            server.kill()
            box.wait_for(stream_alarm)
            server.start()
            source = IcecastSource(server.port)
            box.wait_for(lambda status: status.monitors[0].receiving)

            began_s, now = card.now_s, datetime.now(UTC)
            header = build_header("WXR", "TOR", ["037183"], timedelta(hours=1), now, "KRAH/NWS")
            source.queued.append(encoded(encode_message(header, RATE_HZ)))
            subject = "WXYZ-FM EAS: Tornado Warning was sent with no voice"
            assert eventually(mail.subjects, 90) == [subject]
            card.wait(1)
            faults = box.log("fault", "fault-cleared")
        with generator.accept()[0] as peer:
            tested, frame, rest = peer.makefile("rb").read().split(b"\x03")
        receiver = Receiver(RATE_HZ)
        heard = receiver.feed(card.air(began_s)[:, 0].copy()) + receiver.flush()

    relayed = [each.text for each in heard if isinstance(each, HeaderHeard)]
    assert relayed == [str(header.sent_by("WXYZ-FM"))]
    assert sum(isinstance(each, EomHeard) for each in heard) == 1
    assert tested.startswith(b"\x023This is a test of the connection")
    assert frame.startswith(b"\x021The National Weather Service has issued a Tornado Warning")
    assert rest == b""
    of_the_stream = [fault["kind"] for fault in faults if fault.get("source") == "LP-1"]
    assert of_the_stream[-2:] == ["fault", "fault-cleared"]


@pytest.mark.realtime
def test_an_alert_from_rtp_is_held_by_a_livewire_pin_and_then_reaches_the_whole_plant(tmp_path):
    now, port = datetime.now(UTC), unused_port()
    header = build_header("WXR", "TOR", ["037183"], timedelta(hours=1), now, "KRAH/NWS")
    shortest = sequence(str(header), str(header), "NNNN", rate_hz=48_000)
    soundfile.write(tmp_path / "alert.wav", shortest, 48_000)
    with (
        LivewireNode(GPI1="lhhhh", GPO1="lhhhh") as node,  # holding, and left on air by a crash
        Device() as encoder,
        Device() as automation,
        Device() as logger,
        VirtualCard() as card,
    ):
        to_automation = {"protocol": "tcp", "host": HERE, "port": automation.port}
        tcp, sister = {"connection": "tcp-client", "host": HERE}, {"station": "WABC-AM"}
        station = station_data(
            audio=WIRED,
            stations=[{"call_sign": "WABC-AM", "locations": ["037001"]}],
            monitors=[{"name": "LP-1", "url": f"rtp://{HERE}:{port}"}],
            contacts=[node.contact("on-air", "1.1"), node.contact("hold-off", "1.1")],
            text_outputs=[
                {"name": "RDS", "format": "rds-text", "port": encoder.port, **tcp},
                {"name": "AM", "format": "decoder-status", "port": logger.port, **tcp, **sister},
            ],
            commands=[
                {"name": when, "when": when, "text": f"{when}!", **to_automation}
                for when in ("waiting", "start", "end")
            ],
        )
        with Appliance(tmp_path / "box", station, card) as box:
            box.wait_for(lambda status: [each.hold for each in status.stations] == [True, False])
            eventually(lambda: node.pins["GPO1"] == "hhhhh")
            subprocess.run(gstreamer(tmp_path / "alert.wav", HERE, port, 5), check=True)
            eventually(lambda: automation.heard == b"waiting!")
            assert (node.pins["GPO1"], encoder.heard) == ("hhhhh", b"")
            node.set_input(1, "Hhhhh")
            eventually(lambda: node.pins["GPO1"] == "lhhhh")
            eventually(lambda: automation.heard == b"waiting!start!end!", 60)
            eventually(lambda: node.pins["GPO1"] == "hhhhh" and encoder.heard.endswith(b"TEXT=\r"))
            (sent,) = eventually(lambda: box.log("sent"))

    assert (sent["header"], sent["complete"]) == (str(header.sent_by("WXYZ-FM")), True)
    assert encoder.heard.startswith(b"TEXT=Tornado Warning: Wake until ")
    assert logger.heard.startswith(f"nomatch:{header}".encode()), "it is not in the AM's county"
