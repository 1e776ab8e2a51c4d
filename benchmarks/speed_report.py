"""The report

The HTML report of `compare` on 60,000 simulated genes in 24 samples, as one comparison and as three. The browser is
Chromium, and its times are the processor time of the page's main thread.
"""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

import fdrplug as fp
from benchmarks.harness import Speed, report, within


def in_the_browser(page: Page, path: Path) -> dict[str, tuple[float, float]]:
    """Return each step's seconds, and how many a user will wait for it."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def used() -> float:
        return next(
            each["value"] for each in session.send("Performance.getMetrics")["metrics"] if each["name"] == "ThreadTime"
        )

    def seconds(act: Callable[[], object], done: str) -> float:
        before = used()
        act()
        page.locator(done).first.wait_for()
        return used() - before

    page.goto(path.as_uri())
    page.locator("#points .point").first.wait_for()
    opening, name, heading = used(), "gene59999", page.locator("#features th").first
    sorting = seconds(heading.click, "#features .dt-ordering-asc")
    finding = seconds(lambda: page.get_by_role("searchbox").fill(name), f"#chosen:text-is('{name}')")
    return {"opening": (opening, 5), "sorting by name": (sorting, 1), "finding a gene": (finding, 1)}


def measure() -> list[Speed]:
    data, rows = fp.simulate.counts(60_000, n_treatment=12, n_control=12), []
    counts = data.counts.set_axis([f"gene{row}" for row in range(60_000)])
    sheet = data.samples.assign(dose=[*"bcd" * 4, *"a" * 12])
    contrasts = {"one comparison": ("condition", "treated", "control"), "three comparisons": ("dose", "each", "a")}
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser, path = playwright.chromium.launch(executable_path=shutil.which("chromium")), Path(folder, "r.html")
        for case, contrast in contrasts.items():
            fp.compare(counts, sheet, contrast=contrast).to_html(path)
            rows.append(within(f"{case}: the file", "the stated limit", path.stat().st_size / 1e6, 15, "MB", 1))
            with browser.new_page() as page:
                page.set_default_timeout(300_000)
                steps = in_the_browser(page, path).items()
            rows += [within(f"{case}: {step}", "a short wait", *times, "s", 1) for step, times in steps]
    return rows


if __name__ == "__main__":
    report(__file__, measure())
