"""How long after a header becomes valid its alert is painted in Chromium.

Run from the checkout: python -m benchmarks.console_latency [ALERTS]

A tornado warning is played into the practice station. The time runs from the engine's decision,
as the log stamps it, to the first frame after the alert enters the page, on the same clock.
"""

import statistics
import sys
import tempfile
from datetime import datetime
from pathlib import Path

from endec.link.requests import DiscardAlert, PlayPractice
from tests.support.appliance import Appliance
from tests.support.browser import chromium, visit

WATCH = """
window.shown = {};
new MutationObserver(() => {
  for (const { id } of document.querySelectorAll(".takeover.waiting")) {
    requestAnimationFrame(() => setTimeout(() => (shown[id] ??= Date.now() / 1000)));
  }
}).observe(document.body, { childList: true, subtree: true });
"""


def delays_s(box: Appliance, count: int) -> list[float]:
    with chromium() as browser, visit(browser, box, "operator") as page:
        page.goto("/")
        page.evaluate(WATCH)
        for _ in range(count):
            box.send(PlayPractice(by="engineer", event="TOR"))
            page.locator(".takeover.waiting").wait_for(timeout=90_000)
            page.wait_for_timeout(500)
            box.send(DiscardAlert(by="engineer"))
            page.locator(".takeover.waiting").wait_for(state="detached")
        shown = page.evaluate("shown")
    return [
        shown[f"waiting-{entry['alert_id']}"] - datetime.fromisoformat(entry["time"]).timestamp()
        for entry in box.log("waiting")
    ]


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 10
    with tempfile.TemporaryDirectory() as home, Appliance(Path(home)) as box:
        delays = delays_s(box, count)
    median, worst = statistics.median(delays), max(delays)
    print(f"Valid to shown, {count} alerts: median {median:.2f} s, worst {worst:.2f} s")


if __name__ == "__main__":
    main()
