"""The API and the streams, against a running practice station."""

import json

import httpx
import numpy as np
import pytest

from tests.support.appliance import Appliance
from tests.support.servers import eventually
from tests.support.sounds import multimon


@pytest.fixture
def box(tmp_path):
    with Appliance(tmp_path) as box:
        yield box


def waiting_alert(api):
    return eventually(lambda: api.get("/api/v1/status").json()["waiting"])[0]["alert_id"]


def test_a_replayed_send_airs_once_and_air_can_be_heard(box):
    api = box.client("operator")
    with api.stream("GET", "/listen", params={"source": "air"}) as live:
        replies = [api.post("/api/v1/send", json={"request_id": "monday"}) for _ in range(2)]
        assert "not sent again" in replies[1].json()["result"]
        assert not box.wait_for(lambda status: status.on_air and status).waiting
        heard = b""
        for chunk in live.iter_bytes():
            heard += chunk
            if not box.status().on_air:
                break
    header, eom = multimon(np.frombuffer(heard[: len(heard) // 2 * 2], "<i2") / 32768)
    (sent,) = eventually(lambda: box.log("sent"))
    assert (header, eom) == (sent["header"], "NNNN")
    assert header.startswith("ZCZC-EAS-RWT-037183-037063+0015-")


def test_an_operator_releases_and_aborts_an_alert_and_a_viewer_cannot(box):
    api = box.client("operator")
    api.post("/api/v1/practice/TOR").raise_for_status()
    alert = f"/api/v1/alerts/{waiting_alert(api)}"
    assert box.client("viewer").post(f"{alert}/relay").status_code == 403
    assert api.post(f"{alert}/relay").json() == {"result": "The alert is going on air."}
    box.wait_for(lambda status: status.air_part == "header")
    api.post(f"{alert}/relay")
    assert not box.status().waiting
    assert api.post("/api/v1/alerts/another/abort").status_code == 400
    api.post(f"{alert}/abort").raise_for_status()
    box.wait_for(lambda status: status.air_part == "eom")


def test_sigterm_ends_open_streams_cleanly_and_no_token_is_printed(box):
    api = box.client("viewer")
    httpx.get(f"{box.url}/crawl?token=secret-in-an-address")
    assert api.get("/listen", params={"source": "no such monitor"}).status_code == 400
    with (
        api.stream("GET", "/live/events") as events,
        api.stream("GET", "/listen?source=LP-1") as live,
    ):
        lines = events.iter_lines()
        assert "monitor:LP-1" in json.loads(next(lines).removeprefix("data: "))["levels"]
        assert box.stop() == 0
        # Either would raise, had its connection been dropped rather than ended.
        list(lines)
        live.read()
    assert "secret-in-an-address" not in box.output
    assert "Traceback" not in box.output
