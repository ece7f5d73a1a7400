"""The settings forms, sent back as a browser would send them."""

import json

import lxml.html
import pytest

from endec.accounts.tokens import list_tokens
from endec.accounts.users import list_users
from endec.console.settings import choices
from endec.console.settings.sections import PAGES
from endec.station.settings import Settings
from endec.store.settings import load_settings
from tests.support.console import PASSWORD, console_app, console_client, form_fields, logged
from tests.support.stations import EVERYTHING

HTMX = {"HX-Request": "true"}


@pytest.fixture
def app(folder, monkeypatch):
    monkeypatch.setattr(choices, "list_devices", list)  # the browser tests use a real list
    return console_app(folder, **EVERYTHING)


@pytest.fixture
def client(app):
    return console_client(app, "engineer")


def opened(client, path):
    return form_fields(client.get(path), path)


def save(client, path, changes=(), fields=None):
    return client.post(path, data=(fields or opened(client, path)) | dict(changes), headers=HTMX)


def revision_of(client, key):
    return {"revision": opened(client, f"/settings/{key}/1")["revision"]}


def test_every_section_has_a_page_and_every_field_a_label():
    assert PAGES.keys() == Settings.model_fields.keys() - {"stations", "accepted", "snmp"}
    assert all(field.title for page in PAGES.values() for field in page.model.model_fields.values())


def test_saving_each_form_untouched_changes_nothing_and_none_shows_a_secret(client, database):
    before = load_settings(database)
    for key, page in PAGES.items():
        numbers = range(1, len(getattr(before, key)) + 1) if page.noun else ()
        for path in [f"{page.url}/{number}" for number in numbers] or [page.url]:
            assert "s3cr3t" not in client.get(path).text + client.get(page.url).text
            assert save(client, path).headers["HX-Redirect"] == page.url
            assert load_settings(database) == before, path
    assert "s3cr3t" not in client.get("/settings/file").text
    assert '<b>"WQDR"' not in client.get("/settings/monitors").text


def test_a_change_is_stored_and_logged_with_its_author(client, database):
    save(client, "/settings/station", {"mode": "manual", "locations": ["037063", "37183", ""]})
    station = load_settings(database).station
    assert (station.mode, station.locations) == ("manual", ("037063", "037183"))
    entry = logged(database, "settings")[-1]
    assert (entry.actor, "manual" in entry.text) == ("engineer", True)


@pytest.mark.parametrize(
    ("path", "changes", "control", "words"),
    [
        (
            "station",
            {"reset_seconds": "60"},
            "reset_seconds",
            "Reset time (seconds): it must be 120",
        ),
        ("station", {"locations": ""}, "locations", "at least 1"),
        ("audio", {"air.channels": "left"}, "air.channels.0", "whole number"),
        ("monitors/2", {"name": "lp-1"}, "name", "two monitors"),
        ("monitors/1", {"name": ""}, "name", "missing"),
        ("rules/1", {"delay_seconds": "901"}, "delay_seconds", "11.51(n)"),
        ("console", {"certificate": "/absent.pem"}, "certificate", "cannot be read"),
    ],
)
def test_a_refusal_names_its_control_and_stores_nothing(
    client, database, path, changes, control, words
):
    before = load_settings(database)
    response = save(client, f"/settings/{path}", changes)
    assert (response.status_code, json.loads(response.headers["X-Invalid-Field"])) == (400, control)
    assert words in response.text
    assert load_settings(database) == before


def test_two_engineers_cannot_undo_each_other_but_may_edit_different_pages(client, database):
    station, weekly = opened(client, "/settings/station"), opened(client, "/settings/weekly_test")
    save(client, "/settings/station", {"mode": "manual"})
    assert (
        "someone changed" in save(client, "/settings/station", {"sign_on": "07:00"}, station).text
    )
    assert save(client, "/settings/weekly_test", {"automatic": "on"}, weekly).status_code == 200
    settings = load_settings(database)
    assert (settings.station.mode, settings.weekly_test.automatic) == ("manual", True)


def test_a_secret_survives_a_renaming_and_can_be_replaced_or_removed(client, database):
    save(client, "/settings/recipients/1", {"name": "Chief"})
    save(client, "/settings/mqtt", {"password": "an0th3r"})
    save(client, "/settings/ipaws", {"clear": "pin"})
    settings = load_settings(database)
    assert settings.recipients[0].url == EVERYTHING["recipients"][0]["url"]
    assert (settings.mqtt.password, settings.ipaws.pin) == ("an0th3r", None)
    told = repr(logged(database, "settings"))
    assert "s3cr3t" not in told
    assert "an0th3r" not in told


def test_an_optional_section_is_switched_off(client, database):
    fields = opened(client, "/settings/mqtt")
    del fields["enabled"]
    save(client, "/settings/mqtt", fields=fields)
    assert load_settings(database).mqtt is None


def test_rules_follow_a_renamed_monitor_and_stop_its_removal(client, database):
    save(client, "/settings/monitors/1", {"name": "WQDR"})
    assert load_settings(database).rules[0].monitors == ("WQDR", "IPAWS")
    refusal = client.post("/settings/monitors/1/remove", data=revision_of(client, "monitors"))
    assert refusal.json()["detail"] == "Rule 1 names WQDR. Change that rule first."


def test_rules_are_added_moved_and_removed_and_a_double_click_removes_one(client, database):
    save(client, "/settings/rules/3", {"events": "SVR", "action": "manual"})
    client.post("/settings/rules/3/move", data=revision_of(client, "rules") | {"way": "up"})
    seen = revision_of(client, "rules")
    assert client.post("/settings/rules/1/move", data=seen | {"way": "up"}).status_code == 404
    for _ in range(2):
        client.post("/settings/rules/1/remove", data=seen)
    assert [rule.action for rule in load_settings(database).rules] == ["manual", "log"]


def test_an_engineer_cannot_shut_out_their_own_browser(app):
    client = console_client(app, "engineer", "10.1.0.5", base_url="https://10.1.0.2")
    assert "shut out" in save(client, "/settings/console", {"allowed_networks": "10.2.0.0/16"}).text


def test_the_rule_tester_takes_a_choice_or_a_pasted_header(client):
    choice = {"event": "TOR", "originator": "WXR", "location": "037183", "source": "LP-1"}
    assert "rule 1" in client.post("/settings/test-rules", data=choice).text
    assert (
        "rule 1" not in client.post("/settings/test-rules", data=choice | {"source": "LP-2"}).text
    )
    pasted = {"header": " zczc-wxr-tor-037183+0030-0621500-WXYZ/FM-"}
    assert "rule 1" in client.post("/settings/test-rules", data=pasted).text


def test_a_test_button_orders_its_own_output_in_the_engineers_name(app, client, monkeypatch):
    monkeypatch.setattr(app.state.context.link, "send", lambda order: f"{order.by} {order.name}")
    page = lxml.html.fromstring(client.get("/settings/text_outputs").text)
    (button,) = page.xpath("//button[@aria-label='Test CG'][@data-confirm]")
    answer = client.post(button.get("hx-post"), data=json.loads(button.get("hx-vals")))
    assert "engineer CG" in answer.text


def test_a_downloaded_file_is_edited_and_uploaded(client, database):
    before, text = load_settings(database), client.get("/settings/file/station.toml").text
    refusal = client.post("/settings/file", files={"file": ("a.toml", text.replace("TOR", "TRO"))})
    assert refusal.json()["detail"].startswith("a.toml, line ")
    client.post("/settings/file", files={"file": ("a.toml", text.replace("WXYZ", "WABC"))})
    after = load_settings(database)
    assert after.station.call_sign == "WABC-FM"
    assert (after.monitors, after.mqtt) == (before.monitors, before.mqtt)


def test_a_change_of_role_or_a_removal_takes_effect_at_once(app, client, database):
    operator = console_client(app, "operator")
    client.post("/settings/users/role", data={"name": "operator", "role": "viewer"})
    assert operator.get("/send").status_code == 403
    client.post("/settings/users/remove", data={"name": "operator"})
    assert operator.get("/").status_code == 401
    assert [entry.text for entry in logged(database, "account")[-2:]] == [
        "Changed the role of operator from operator to viewer.",
        "Removed the user operator.",
    ]


@pytest.mark.parametrize(
    ("path", "data", "words"),
    [
        ("/remove", {"name": "engineer"}, "only engineer"),
        ("/role", {"name": "engineer", "role": "viewer"}, "only engineer"),
        ("/password", {"name": "Engineer", "password": PASSWORD}, "your account page"),
        ("", {"name": "ENGINEER", "role": "viewer", "password": PASSWORD}, "already"),
        ("", {"name": "=1+1", "role": "viewer", "password": PASSWORD}, "A name has"),
        ("", {"name": "lobby", "role": "display", "password": PASSWORD}, "viewer, operator"),
    ],
)
def test_an_unwise_change_of_users_is_refused(client, database, path, data, words):
    before = list_users(database)
    assert words in client.post(f"/settings/users{path}", data=data).json()["detail"]
    assert list_users(database) == before


def test_a_token_is_shown_once_and_works_until_revoked(app, client, database):
    page = client.post("/settings/users/tokens", data={"name": "automation", "role": "viewer"}).text
    secret = page.split('id="new-token">')[1].split("<")[0]
    program = console_client(app, headers={"Authorization": f"Bearer {secret}"})
    assert program.get("/api/v1/log").status_code == 200
    assert secret not in client.get("/settings/users").text
    client.post("/settings/users/tokens/revoke", data={"name": "automation"})
    assert program.get("/api/v1/log").status_code == 401
    assert list_tokens(database) == []
