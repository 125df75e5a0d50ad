"""Every kind of report, opened in headless Chromium. It needs `chromium` on PATH, and Playwright."""

import json
import shutil
from xml.etree import ElementTree

import pytest
from binary import run
from playwright.sync_api import sync_playwright

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
NAMES = ["<script>", "</script><script>window.ran=1</script>", '"><img src=x onerror=window.ran=1>']
STUDY = """seeds = 2
[grid]
algorithm = ["egwo", "gwo"]
population = [4, 8]
iterations = [2, 4]
loss_weight = [0.0, 1.0]
"""

# Text that leaves its drawing, or that lies over other text, in any figure but the feeder.
MISPLACED_TEXT = """() => [...document.querySelectorAll("figure:not(.wide) svg")].flatMap((svg) => {
  const frame = svg.getBoundingClientRect();
  const texts = [...svg.querySelectorAll("text")].map((text) => [text.textContent, text.getBoundingClientRect()]);
  const leaves = (a) =>
    a.left < frame.left - 1 || a.right > frame.right + 1 || a.top < frame.top - 1 || a.bottom > frame.bottom + 1;
  const meet = (a, b) =>
    a !== b && a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 2 && b.top < a.bottom - 2;
  const bad = texts.filter(([, a]) => leaves(a) || texts.some(([, b]) => meet(a, b)));
  return bad.map(([text]) => `${svg.closest("figure").id}: ${text}`);
})"""

# The tiles whose number lies on more than one line.
BROKEN_NUMBERS = """() => [...document.querySelectorAll(".cards b")].filter((tile) => {
  const number = new Range();
  number.setStart(tile.firstChild, 0);
  number.setEnd(tile.firstChild, tile.textContent.split(" ")[0].length);
  return number.getClientRects().length > 1;
}).map((tile) => tile.textContent)"""


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    assert chromium, "chromium is not on PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def report(browser, tmp_path):
    """Runs a command and opens its page. The page may make no request and log nothing."""
    page, messages, requests = browser.new_page(), [], []
    page.on("console", lambda message: messages.append(message.text))
    page.on("pageerror", lambda error: messages.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    address = (tmp_path / "out" / "report.html").as_uri()

    def opened(*arguments):
        finished = run(*arguments, "--out", tmp_path / "out")
        assert finished.returncode == 0, finished.stderr
        page.goto(address)
        return page

    yield opened
    page.close()
    assert messages == []
    assert requests == [address]


@pytest.mark.parametrize(
    "command",
    [
        "solve --population 8 --iterations 5 --no-refine",
        "evaluate",
        "study STUDY",
        "robustness --samples 30",
        "bench --population 2,20 --seconds 0",
        "paper --seeds 2 --population 6 --iterations 4",
    ],
)
def test_a_page_opens_with_its_verdict_and_legible_figures(report, tmp_path, command):
    study = tmp_path / "study.toml"
    study.write_text(STUDY)
    page = report(*[study if word == "STUDY" else word for word in command.split()])
    assert page.locator("main > :first-child").get_attribute("class").startswith("verdict")
    files = list((tmp_path / "out" / "figures").glob("*.svg"))
    shown, folded = (page.locator(selector).count() for selector in ("figure svg", "details figure"))
    assert shown >= 4 and shown + folded == len(files)
    for file in files:
        assert ElementTree.parse(file).getroot().tag.endswith("}svg")
    assert page.evaluate(MISPLACED_TEXT) == []
    for width in (1280, 400):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_slider_changes_the_diagram(report, tmp_path):
    schedule = tmp_path / "schedule.json"
    schedule.write_text(json.dumps({"schedule": {"open": [[7, 9, 14, 32, 37]] * 12 + [[7, 11, 34, 36, 37]] * 12}}))
    page = report("evaluate", "--schedule", schedule)

    def shown():
        switches = page.locator("#feeder g.open:visible > title").all_text_contents()
        colours = page.locator("#feeder circle").evaluate_all("dots => dots.map(dot => dot.getAttribute('fill'))")
        return [int(name.split()[1]) for name in switches], colours

    # It starts at the peak, for which the paper's Table 3 has these figures.
    at_peak = shown()
    assert at_peak[0] == [7, 11, 34, 36, 37]
    assert "step 18 (17:00): loss 143.80 kW, lowest voltage 0.9383" in page.inner_text("#readout")
    page.fill("#step", "3")
    assert shown()[0] == [7, 9, 14, 32, 37]
    assert shown()[1] != at_peak[1]
    page.check("#base")
    assert shown()[0] == [33, 34, 35, 36, 37]
    width = page.locator("#feeder svg").bounding_box()["width"]
    page.fill("#zoom", "1")
    assert page.locator("#feeder svg").bounding_box()["width"] > 1.9 * width


def test_a_tile_never_breaks_a_number(report, tmp_path):
    scenario = tmp_path / "century.toml"
    prices = "[prices]\ncurrency = 'IDR'\nimport_per_mwh = 1.5e6\n"
    scenario.write_text(f"network = 'paper'\nstep_minutes = 720\nload = [0.5, 1.0]\nday_weights = [36500]\n{prices}")
    page = report("evaluate", scenario)
    for width in (1280, 700, 400):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(BROKEN_NUMBERS) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_closed_ring_has_a_diagram_with_nothing_to_compare(report, tmp_path):
    ring = tmp_path / "ring.csv"
    ring.write_text(
        "from,to,r_ohm,x_ohm,p_kw,q_kvar,status\n1,2,1,1,9,0,closed\n2,3,1,1,9,0,closed\n1,3,1,1,0,0,closed"
    )
    page = report("evaluate", ring, "--kv", "11")
    assert page.locator("#base").count() == 0
    assert page.inner_text("#readout").startswith("Schedule, step 1")


def test_names_stay_text(report, tmp_path):
    plants = [f"[[pv]]\nname = '{name}'\nbus = 18\nrating_mw = 1.0\nprofile = [0.1, 0.5]\n" for name in NAMES]
    scenario = tmp_path / "<i>day.toml"
    scenario.write_text('format = 1\nnetwork = "paper"\nload = [0.5, 1.0]\n' + "".join(plants))
    page = report("evaluate", scenario)
    assert page.locator("#table-devices td:first-child").all_text_contents() == NAMES
    assert set(NAMES) <= set(page.locator("#pv-plants text").all_text_contents())
    assert "<i>day" in page.inner_text("h1")
    assert page.evaluate("window.ran") is None
    assert page.locator("script").count() == 2
    assert page.locator("img, i").count() == 0
