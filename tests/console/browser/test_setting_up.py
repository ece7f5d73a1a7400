"""An engineer's work in Chromium: first start, then Settings."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from endec.console.settings.sections import TITLES
from endec.link.requests import PlayPractice
from endec.protocol.header import build_header
from endec.store.folder import DataFolder
from tests.console.browser.test_accessibility import faults_in_both_looks
from tests.support import sounds
from tests.support.appliance import Appliance
from tests.support.browser import confirm, needs_axe, visit
from tests.support.servers import eventually
from tests.support.virtual_card import VirtualCard

CARD_RATE_HZ = 48_000


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def group(page, name):
    return page.get_by_role("group", name=name)


def describe_the_station(page, box):
    page.goto(box.sign_in_link)
    page.get_by_role("link", name="Set up your station").click()
    page.get_by_label("Poll FEMA").uncheck()  # no test may reach the real feed
    page.get_by_label("Send the weekly test").uncheck()
    page.get_by_label("Name").fill("engineer")
    page.get_by_label("Call sign").fill("wxyz-fm")
    page.get_by_label("State").select_option(label="North Carolina")
    page.get_by_label("County").select_option(label="Wake County")
    expect(page.locator("#plan")).to_contain_text("Raleigh operational area")


def save(page):
    button(page, "Save").click()
    expect(page.locator("#toasts")).to_contain_text("Saved, and in use.")


@pytest.mark.realtime
def test_from_first_start_to_a_relayed_alert_to_a_signed_week(browser, tmp_path):
    with VirtualCard() as card, Appliance(tmp_path, card=card) as box, visit(browser, box) as page:
        describe_the_station(page, box)
        for name, channel in (("LP-1 WQDR-FM 94.7 MHz", "3"), ("LP-2 WDCG 105.1 MHz", "4")):
            group(page, name).get_by_label("Device").select_option("pulse")
            group(page, name).get_by_label("Channel").fill(channel)
        card.play(3, sounds.at_rate(sounds.tone(10, 440), sounds.RATE_HZ, CARD_RATE_HZ))
        expect(group(page, "LP-1").get_by_role("meter")).to_contain_text("−9 dB")
        expect(group(page, "LP-2").get_by_role("meter")).to_contain_text("—")
        group(page, "Air out").get_by_label("Device").select_option("pulse")

        page.get_by_label("Password").fill("correct horse battery staple")
        expect(page.get_by_label("Poll FEMA")).not_to_be_checked()
        button(page, "Start the station").click()
        expect(page.locator("form .error")).to_contain_text("dictionary words")
        button(page, "Generate").click()
        expect(page.get_by_label("Password")).to_have_value(re.compile(r"^(\w{4}-){4}\w{4}$"))
        button(page, "Start the station").click()
        page.wait_for_url(f"{box.url}/")
        expect(page.get_by_role("link", name="Account of engineer")).to_be_visible()
        expect(page.get_by_text("Practice station")).to_have_count(0)

        box.folder = DataFolder(box.data)
        box.wait_for(lambda status: status.monitors[0].receiving and not card.playing)
        now, hour = datetime.now(UTC), timedelta(hours=1)
        header = build_header("WXR", "TOR", ["037183"], hour, now, "KRAH/NWS")
        message = sounds.message(str(header), sounds.counting(2), sounds.tone(1, 1050))
        card.play(3, sounds.at_rate(message, sounds.RATE_HZ, CARD_RATE_HZ))
        expect(page.locator(".takeover")).to_contain_text("Tornado Warning")
        box.wait_for(lambda status: status.on_air)
        box.wait_for(lambda status: not status.air_part)
        relayed = str(header.sent_by("WXYZ-FM"))
        assert [entry["header"] for entry in eventually(lambda: box.log("sent"))] == [relayed]
        assert sounds.multimon(card.air()[:, 0], CARD_RATE_HZ) == [relayed, "NNNN"]

        page.get_by_role("navigation").get_by_role("link", name="Compliance").click()
        page.get_by_role("link", name="Review this week").click()
        page.get_by_label("Your full name").fill("Chief Operator")
        button(page, "Sign the week").click()
        expect(page.get_by_role("cell", name="Signed so far")).to_be_visible()
        assert [entry["signed_as"] for entry in box.log("review")] == ["Chief Operator"]
        assert box.log_verifies()


def test_settings_change_around_a_waiting_alert(browser, box):
    with visit(browser, box, "engineer") as page:
        page.goto("/settings/audio")
        page.get_by_role("button", name="send the 853 Hz tone").click()
        assert box.status().air_part is None
        page.get_by_role("dialog").get_by_role("button", name="Send the tone").click()
        box.wait_for(lambda status: status.air_part == "calibration")

        box.send(PlayPractice(by="engineer", event="TOR"))
        [waiting] = box.wait_for(lambda status: status.waiting)
        page.goto("/settings")
        page.get_by_label("State").select_option(label="Virginia")
        page.get_by_label("County", exact=True).select_option(label="Fairfax County")
        button(page, "Add").click()
        page.get_by_label("Reset time").fill("60")
        button(page, "Save").click()
        expect(page.get_by_label("Reset time")).to_be_focused()
        expect(page.locator("form .error")).to_contain_text("120 or more")
        page.get_by_label("Reset time").fill("150")
        save(page)
        expect(page.locator(".places li").last).to_contain_text("Fairfax County, VA")

        page.goto("/settings/rules")
        page.get_by_role("link", name="Add a rule").click()
        page.get_by_label("Tornado Warning").check()
        page.get_by_label("Action", exact=True).select_option(label="Log only")
        save(page)
        expect(page.locator("#trial")).to_contain_text("rule 1")
        button(page, "Remove rule 1").click()
        confirm(page, "Remove")
        expect(page.locator("#trial")).to_contain_text("rule 2")
        assert [alert.alert_id for alert in box.status().waiting] == [waiting.alert_id]


@needs_axe
def test_no_page_has_a_fault_or_scrolls_sideways(browser, box):
    with visit(browser, box) as page:
        page.goto("/sign-in")
        faults = faults_in_both_looks(page)
        describe_the_station(page, box)
        faults += faults_in_both_looks(page)
    box.user("operator")
    with visit(browser, box, "engineer") as page:
        keys = (*TITLES, "monitors/1", "rules/1", "contacts/1", "recipients/1")
        for address in ("/account", *(f"/settings/{key}" for key in keys)):
            assert page.goto(address).ok
            page.locator("main details").evaluate_all("all => all.forEach(one => one.open = true)")
            page.locator(".fields").evaluate_all("all => all.forEach(one => one.disabled = false)")
            faults += faults_in_both_looks(page)
    assert not faults, "\n".join(faults)
