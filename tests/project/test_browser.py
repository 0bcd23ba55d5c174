"""explore.ipynb in real JupyterLab. The screenshot goes to build/explore.png."""

import json
import os
import re
import shutil
import subprocess
import sys
import time

import pytest

from mmassoc import Scenario, evaluate, solve
from oracles import ROOT

pytestmark = pytest.mark.browser
QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.fixture
def lab_url(tmp_path):
    shutil.copy(ROOT / "notebooks/explore.ipynb", tmp_path)
    own = {f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in ("RUNTIME", "CONFIG", "DATA")}
    flags = (
        "--no-browser --allow-root --ip=127.0.0.1 --port=0 --expose-app-in-browser "
        "--LabApp.news_url=None --LabApp.extension_manager=readonly "
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"
    )
    command = [sys.executable, "-m", "jupyterlab", *flags.split()]
    server = subprocess.Popen(
        command, cwd=tmp_path, env=os.environ | own, stderr=subprocess.DEVNULL
    )
    try:
        for _ in range(600):
            time.sleep(0.1)
            if list(tmp_path.glob("RUNTIME/jpserver-*.html")):
                break
        info = json.loads(next(tmp_path.glob("RUNTIME/jpserver-*.json")).read_text())
        yield f"{info['url']}lab/tree/explore.ipynb?token={info['token']}"
    finally:
        server.terminate()
        server.wait(30)


def counts(n_ue=30, scheme="optimal", interference=False, **radio):
    network = Scenario(n_ue=n_ue, **radio).draw(0)
    result = evaluate(network, solve(network, scheme), interference)
    return f"{result.satisfied.sum()} of {n_ue} users satisfied, {result.rate_gbps.sum():.1f} Gbps"


def test_moving_a_control_redraws_the_map_and_the_counts(lab_url):
    from playwright.sync_api import expect, sync_playwright

    chromium = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    assert chromium, "this test needs chromium or google-chrome on PATH"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET.split())
        page = browser.new_page(viewport={"width": 1500, "height": 900})
        page.goto(lab_url)
        page.get_by_text(re.compile(r"\| Idle")).wait_for(timeout=60_000)
        page.evaluate("void window.jupyterapp.commands.execute('notebook:run-all-cells')")
        label, image = page.locator("div.widget-label"), page.locator("img.widget-image")
        expect(label).to_contain_text(counts(), timeout=60_000)

        users = page.locator(".widget-slider", has_text="users").locator(".noUi-handle")
        for move, expected in (
            (lambda: users.press("ArrowRight"), counts(31)),
            (lambda: page.get_by_label("scheme").select_option("proposed"), counts(31, "proposed")),
            (lambda: page.get_by_label("interference").check(), counts(31, "proposed", True)),
            (
                lambda: page.get_by_label("antenna").select_option("panel"),
                counts(31, "proposed", True, antenna="panel"),
            ),
        ):
            before, start_s = image.get_attribute("src"), time.perf_counter()
            move()
            label.filter(has_text=expected).wait_for()
            print(f"redrawn in {time.perf_counter() - start_s:.2f} s")
            expect(image).not_to_have_attribute("src", before)
        image.scroll_into_view_if_needed()
        page.screenshot(path=ROOT / "build" / "explore.png")
