import html
import re
from datetime import UTC, datetime, timedelta

import pytest

from endec.console.app import create_app
from endec.console.context import Context
from endec.link.launch import Launch
from endec.logbook.entries import Entry, Kind
from endec.logbook.settings_changes import save_settings
from tests.support import logs
from tests.support.console import console_client
from tests.support.stations import make_settings

TUESDAY = logs.eastern("2026-03-03 10:00")
WEEK = "/compliance/weeks/2026-03-01"
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def app(folder, database):
    save_settings(database, make_settings(), "engineer", logs.eastern("2026-03-01 00:00"))
    context = Context(Launch(folder.root, False, "127.0.0.1", 8080, -1, -1))
    yield create_app(context)
    context.database.close()


@pytest.fixture
def client(app):
    return console_client(app, "engineer", follow_redirects=True)


def words(response):
    assert response.status_code == 200, response.text
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", response.text)).split())


def listed(response):
    return [int(number) for number in re.findall(r'aria-label="Entry (\d+)"', response.text)]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("show=alerts", [5, 4, 3, 2]),
        ("q=wake+TORNADO", [4, 3]),
        ("q=%25", [5]),
        ("q=flood", [6]),
        ("show=sent&source=&from=&to=&event=", [4]),
        ("source=LP-2", [5, 4, 3]),
        ("event=rwt", [2]),
        ("from=2026-03-04&to=2026-03-04", [5, 4, 3]),
    ],
)
def test_search_and_filter(database, client, query, expected):
    with database.reading() as connection:
        offset = connection.exec_driver_sql("SELECT count(*) - 1 FROM log").scalar()
    copy = logs.received(TUESDAY + timedelta(days=1), "LP-2", "TOR")
    watch = logs.received(copy.time, "LP-2", "SVA")
    logs.write(
        database,
        logs.received(TUESDAY),
        copy,
        logs.relayed(copy),
        logs.decided(watch, "100% sure", after_s=60),
        logs.received(TUESDAY, "IPAWS", "FFW", ("006037",), elsewhere=True),
    )
    assert listed(client.get(f"/log?{query}")) == [number + offset for number in expected]


def test_paging_shows_each_entry_once_though_times_are_equal(database, client):
    last = logs.write(database, *[logs.received(TUESDAY)] * 120)
    address, seen = ["/log?show=received"], []
    while address:
        page = client.get(html.unescape(address[0]))
        seen += listed(page)
        address = re.findall(r'href="([^"]+)" rel="next"', page.text)
    assert seen == list(range(last, last - 120, -1))


@pytest.mark.parametrize(
    ("address", "status"),
    [
        ("/log?from=2026-03-05&to=2026-03-01", 400),
        ("/log?from=yesterday", 422),
        (f"/log?before={10**30}", 422),
        (f"/log/{10**30}", 404),
        ("/log/export?format=xls", 422),
        ("/log/export?format=pdf&from=9999-12-31", 200),
        ("/compliance?to=0001-01-01", 200),
        ("/compliance/weeks/0001-01-01", 404),
        ("/compliance/weeks/9999-12-31", 200),
        ("/compliance/false-alerts/1", 404),
        ("/compliance/national-tests/1", 404),
        ("/api/v1/compliance?to=0001-01-01", 200),
    ],
)
def test_odd_addresses_get_a_plain_answer(client, address, status):
    assert client.get(address).status_code == status


def test_downloads_are_named_and_carry_the_head(database, client):
    number = logs.write(database, logs.received(TUESDAY))
    answer = client.get("/log/export?format=pdf&from=2026-03-01&to=2026-03-07&q=")
    name = "WXYZ-FM-eas-log-from-2026-03-01-to-2026-03-07.pdf"
    assert answer.headers["content-disposition"] == f'attachment; filename="{name}"'
    assert answer.headers["log-chain-head"].startswith(f"{number}:")
    assert answer.headers["log-chain-head"] in logs.pdf_pages(answer.content)[0]


def test_a_correction_is_a_linked_entry_and_stays_text(database, client):
    number = logs.write(database, Entry(TUESDAY, Kind.RECEIVED, MARKUP, MARKUP, MARKUP, MARKUP))
    for _ in range(2):  # a double click
        page = client.post(f"/log/{number}/correction", data={"words": MARKUP})
    assert listed(page) == [number + 1]
    correction = client.get(f"/api/v1/log/{number + 1}").json()
    assert (correction["refers_to"], correction["actor"]) == (number, "engineer")
    for address in ("/log", f"/log/{number}", WEEK):
        page = client.get(address)
        assert MARKUP in words(page)
        assert MARKUP not in page.text


def test_one_form_records_the_causes_and_signs(database, client):
    logs.write(database, logs.received(TUESDAY), *logs.silence("LP-2", TUESDAY))
    page = client.get(WEEK)
    misses = re.findall(r'name="miss" value="([^"]+)"', page.text)
    causes = re.findall(r'<textarea [^>]*name="cause"[^>]*>([^<]*)<', page.text)
    assert causes[:2] == ["LP-2 was silent from Tue Mar 3, 10:00 AM EST until now.", ""]
    form = {"miss": misses, "cause": causes}
    assert client.post(f"{WEEK}/signature", data=form).status_code == 400  # no name
    assert client.get("/api/v1/log?kind=explanation").json()["entries"] == []
    assert "signed" in words(client.post(f"{WEEK}/signature", data={**form, "name": "Chief"}))
    [week] = client.get("/api/v1/compliance?from=2026-03-01&to=2026-03-01").json()["weeks"]
    assert [check["state"] for check in week["checks"]] == ["met", "explained", "missed"]
    assert week["signed_by"] == "Chief"


def test_an_operator_explains_but_cannot_sign_and_a_viewer_does_neither(app):
    operator, viewer = console_client(app, "operator"), console_client(app, "viewer")
    form = {"miss": "2026-03-01/sent", "cause": "Forgotten.", "name": "Chief"}
    assert viewer.post(f"{WEEK}/causes", data=form).status_code == 403
    assert operator.post(f"{WEEK}/signature", data=form).status_code == 403
    assert operator.post(f"{WEEK}/causes", data=form).status_code == 303
    assert "Cause: Forgotten." in words(viewer.get(WEEK))


def test_equipment_out_of_service_and_back(client):
    form = {"equipment": "Tuner", "defect": "Dead.", "since": ""}
    page = client.post("/compliance/equipment", data=form)
    assert "Tuner Day 1 of 60" in words(page)
    back = re.search(r'action="([^"]+/return)"', page.text)[1]
    assert client.post(back, data={"since": "2026-01-01T00:00"}).status_code == 400
    assert "Tuner" not in words(client.post(back, data={"since": ""}))


def test_a_false_alert_gets_a_draft_a_reminder_and_a_hold(database, client):
    number = logs.write(database, logs.originated(TUESDAY, "CEM"))
    draft = client.post(f"/log/{number}/false-alert", data={"words": "A drill.", "known_at": ""})
    assert "FCCOPS@fcc.gov" in words(draft)
    assert "false alert report to the FCC is due" in words(client.get("/compliance"))
    assert "Recordings on hold" in words(client.get(f"/log/{number}"))
    assert "Recordings on hold" not in words(client.post(f"/log/{number}/release"))
    filed = client.post(f"/compliance/reports/{number + 1}", data={"report": "false-alert"})
    assert "Logged as filed by engineer" in words(filed)


def test_a_national_test_leads_to_its_worksheet(database, client):
    copy = logs.received(datetime.now(UTC) - timedelta(hours=1), "LP-2", "NPT", ("000000",))
    logs.write(database, copy, logs.relayed(copy))
    reminders = client.get("/api/v1/compliance").json()["reminders"]
    [link] = (item["link"] for item in reminders if item["key"].startswith("etrs-form-two"))
    assert "First source LP-2" in words(client.get(link))


def test_the_api_has_the_same_actions(database, client):
    sent = logs.write(database, logs.originated(TUESDAY, "CEM"))

    def add(path, **body):
        answer = client.post(f"/api/v1{path}", json=body)
        assert answer.status_code == 200, answer.text
        return answer.json()["entry"]

    add("/log/remarks", text="Logged by hand.")
    add(f"/log/{sent}/correction", text="Late.")
    add(f"/log/{sent}/hold", text="A claim.")
    add(
        f"/compliance/reports/{add(f'/log/{sent}/false-alert', text='A drill.')}",
        report="false-alert",
    )
    add(f"/log/{sent}/release")
    add(f"/compliance/equipment/{add('/compliance/equipment', equipment='A', defect='B')}/return")
    add(f"{WEEK}/causes", miss="2026-03-01/from/LP-1", text="Off the air.")
    add(f"{WEEK}/signature", name="Chief")
    first = client.get("/api/v1/log?limit=4").json()
    second = client.get(f"/api/v1/log?limit=6&before={first['before']}").json()
    assert [entry["kind"] for entry in first["entries"] + second["entries"]] == [
        "review",
        "explanation",
        "back-in-service",
        "out-of-service",
        "recordings-released",
        "report-filed",
        "false-alert",
        "recordings-held",
        "correction",
        "remark",
    ]
