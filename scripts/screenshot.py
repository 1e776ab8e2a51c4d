"""Make docs/form.png: the form for any design of ``fdrplug app``, on simulated counts. It needs Chromium.

Run it from the repository's root: ``python -m scripts.screenshot``.
"""

import tempfile
from pathlib import Path

import fdrplug as fp
from tests.support.browser import browser_page, the_app, upload

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "form.png"


def main() -> None:
    data = fp.simulate.counts(n_treatment=6, n_control=6, n_batches=2)
    with tempfile.TemporaryDirectory() as folder, the_app(folder) as address, browser_page(1060, 3200) as page:
        page.goto(address)
        page.get_by_role("button", name="Counts or intensities, in any design").click()
        for position, (name, table) in enumerate({"simulated_counts": data.counts, "samples": data.samples}.items()):
            table.to_csv(path := Path(folder, f"{name}.csv"))
            upload(page, position, path)
        page.get_by_label("batch", exact=True).check()
        page.get_by_role("button", name="Run").click()
        page.get_by_role("button", name="Report (PDF)").click(trial=True)  # waits until the run is over
        page.frame_locator("iframe.fp-explorer").locator("#features tbody tr").first.wait_for()
        page.wait_for_timeout(10_000)  # for the plots
        page.mouse.move(0, 0)
        top = page.locator(".fp-title").bounding_box()["y"] - 12
        bottom = page.get_by_text("Figures", exact=True).bounding_box()["y"]
        page.screenshot(path=PICTURE, clip={"x": 0, "y": top, "width": 1060, "height": bottom - top}, full_page=True)


if __name__ == "__main__":
    main()
