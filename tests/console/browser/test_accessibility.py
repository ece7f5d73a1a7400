"""axe-core on the operator's pages. Those of Settings and first start have their own test."""

import re
from collections import deque

from playwright.sync_api import expect

from endec.link.requests import PlayPractice
from tests.support.browser import (
    DESKTOP,
    PHONE,
    accessibility_faults,
    confirm,
    needs_axe,
    overflows,
    visit,
)

PAGES = re.compile(r"/(send|alerts|log|compliance|api/v1/docs)")
NOT_PAGES = re.compile(r"export|\.(pdf|json)")
LINKS = "links => links.map(link => link.pathname + link.search)"


def faults_in_both_looks(page):
    faults = []
    for scheme, size in ("dark", PHONE), ("light", DESKTOP):
        page.emulate_media(color_scheme=scheme, reduced_motion="reduce")
        page.set_viewport_size(size)
        faults += accessibility_faults(page)
        if overflows(page):
            faults.append(f"{page.url} scrolls sideways at {size}")
    return faults


def each_kind_of_page(page):
    """Follows links, to one address of each pattern."""
    addresses, seen = deque(["/", "/no-such-page"]), set()
    while addresses:
        address = addresses.popleft()
        pattern = re.sub(r"(?<=/)\d[\w-]*|(?<!/send)\?.*", "", address)
        if pattern not in seen:
            seen.add(pattern)
            page.goto(address)
            links = page.locator("a[href]").evaluate_all(LINKS)
            addresses += [
                link for link in links if PAGES.match(link) and not NOT_PAGES.search(link)
            ]
            yield pattern


@needs_axe
def test_no_page_has_a_fault_or_scrolls_sideways_in_either_theme(browser, box):
    with visit(browser, box, "engineer") as page:
        page.goto("/")
        faults = faults_in_both_looks(page)

        for event in "RWT", "TOR":
            box.send(PlayPractice(by="engineer", event=event))
        page.get_by_role("button", name="Send weekly test").click()
        faults += faults_in_both_looks(page)
        confirm(page, "Required Weekly Test")
        expect(page.locator(".takeover")).to_have_count(2)  # one on air, one waiting
        faults += faults_in_both_looks(page)

        expect(page.locator("#recent li")).to_have_count(2)
        visited = []
        for pattern in each_kind_of_page(page):
            visited.append(pattern)
            faults += faults_in_both_looks(page)
    assert {"/send?kind=alert", "/alerts/", "/log", "/log/", "/compliance"} <= set(visited)
    assert not faults, "\n".join(faults)
