"""Remakes the console's pictures in docs/images, from the practice station.

Run from the checkout: python -m scripts.make_screenshots
"""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Locator, Page, expect

from endec.link.requests import PlayPractice
from tests.support.appliance import Appliance
from tests.support.browser import chromium, confirm, visit

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def save(subject: Page | Locator, name: str) -> None:
    image = Image.open(io.BytesIO(subject.screenshot(animations="disabled"))).convert("RGB")
    image.quantize(256, Image.Quantize.FASTOCTREE).save(IMAGES / f"{name}.png", optimize=True)


def photograph(box: Appliance, page: Page) -> None:
    page.goto("/")
    page.locator("#verdict").click()  # any click lets the browser sound the alarm
    box.send(PlayPractice(by="engineer", event="RWT"))
    expect(page.locator("#recent")).to_contain_text("Required Weekly Test")
    expect(page.locator('[data-lamp="header:LP-2"]')).to_have_text("Header off")
    save(page.locator("#verdict"), "all-well")

    box.send(PlayPractice(by="engineer", event="TOR"))
    expect(page.locator("#tests li", has_text="NWR")).to_contain_text("Done")
    expect(page.locator(".takeover")).to_contain_text("Voice: clear")
    expect(page.locator("#muted")).to_be_hidden()
    card = page.locator(".takeover").bounding_box()
    assert card
    page.set_viewport_size({"width": 1280, "height": round(card["y"] + card["height"]) + 14})
    save(page, "console")
    save(page.locator(".takeover"), "waiting")

    page.get_by_role("button", name="Relay").click()
    confirm(page, "Tornado Warning")
    expect(page.locator('[data-lamp="part:voice"]')).to_have_text("Voice on")
    save(page.locator(".takeover"), "on-air")


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    window = {"color_scheme": "dark", "viewport": {"width": 1280, "height": 1032}}
    with (
        tempfile.TemporaryDirectory() as home,
        Appliance(Path(home)) as box,
        chromium() as browser,
        visit(browser, box, "engineer", **window) as page,
    ):
        photograph(box, page)


if __name__ == "__main__":
    main()
