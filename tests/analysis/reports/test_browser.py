"""The report in a real browser: Chromium, found on the PATH. Without it these tests are skipped, but not in CI."""

import io
import os
import re
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

from analysis import report
from queries import query
from queries.figures.asking import ask_named
from queries.reader import open_reader
from solver import Formula
from tests.support.formulas import pigeons, write
from tracker import Job, run

CHROMIUM = shutil.which("chromium")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not installed"),
]

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
HOSTILE = "'\"><img src=x onerror=alert(1)>&amp;{{7*7}}$_$"
FAMILIES = {HOSTILE: 5, "plain": 6}  # with their pigeon holes
NAMES = {variable: f"{'</script><b>' if variable % 2 else HOSTILE}[{variable}]" for variable in range(1, 21)}
WIDTHS = {"laptop": 1366, "phone": 390}


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    for family, holes in FAMILIES.items():
        file = write(Formula.from_clauses(pigeons(holes), name=f"{HOSTILE}.cnf"), folder / family)
        for seed in (2, 10):
            job = Job(options={"clean_interval": 30, "clean_step": 0}, seed=seed, label=f"<!--</script>{HOSTILE}")
            run(file, job, folder / "track.duckdb", names=NAMES)
    report(folder / "report.html", folder / "track.duckdb")
    return folder / "track.duckdb"


@pytest.fixture(scope="module")
def browser():
    assert CHROMIUM, "Install Debian's package chromium."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@contextmanager
def opened(browser, db, device="laptop", **options):
    """Whatever a test does on the page, that must ask for nothing, log nothing and open no dialog."""
    address, events = db.with_name("report.html").as_uri(), []
    with browser.new_context(viewport={"width": WIDTHS[device], "height": 800}, offline=True, **options) as context:
        page = context.new_page()
        for event in ("request", "console", "pageerror", "dialog"):
            page.on(event, lambda what: events.append(getattr(what, "url", what)))
        page.goto(address)
        yield page
    assert events == [address]


def verdict(db, **where):
    with open_reader(db) as reader:
        return ask_named(reader, "glue-or-size", where or "all", {"solvers": "apart"}).verdict


def test_switching_the_family_changes_every_main_figure(browser, db):
    with opened(browser, db) as page:
        shown = page.locator("section .view:visible")
        results, pictures = shown.locator(".result"), shown.locator("img")
        assert results.first.inner_text() == verdict(db)
        seen = {pictures.first.get_attribute("src")}
        for family in FAMILIES:
            page.select_option("#family", label=family)
            assert (
                shown.locator("h4").all_inner_texts() == [f"In the family {family}"] * page.locator("section").count()
            )
            assert results.first.inner_text() == verdict(db, family=[family])
            seen.add(pictures.first.get_attribute("src"))
        page.select_option("#family", label="all runs")
        assert results.first.inner_text() == verdict(db) and len(seen) == 3


def test_a_table_sorts_by_numbers_and_filters_by_words(browser, db):
    with opened(browser, db) as page:
        table = page.locator("#runs + .table")
        headings = table.locator("th").all_text_contents()

        def column(name):
            return table.locator(f"tbody tr:visible td:nth-child({headings.index(name) + 1})").all_inner_texts()

        for expected in (["2", "2", "10", "10"], ["10", "10", "2", "2"]):
            table.get_by_role("button", name="seed").click()
            assert column("seed") == expected
        table.get_by_role("searchbox").fill("PLAIN unsat")
        assert column("family") == ["plain", "plain"] and table.get_by_role("status").inner_text() == "2 of 4 rows"
        table.get_by_role("searchbox").fill("")
        assert len(column("family")) == 4
        assert page.locator("table").count() == page.locator("input[type=search]").count() > 10


@pytest.mark.parametrize("device", WIDTHS)
def test_pointing_at_a_cell_reads_its_variables_and_its_stickiness(browser, db, device):
    pairs = query("SELECT x, y, stick FROM stickiness", db, runs=4)
    stickiness = {frozenset((x, y)): stick for x, y, stick in pairs.itertuples(index=False)}
    numbers = {f"{name} ({variable})": variable for variable, name in NAMES.items()}
    with opened(browser, db, device) as page:
        figure = page.locator("#stickiness > .view figure")
        image = figure.locator("img")
        pixels = Image.open(io.BytesIO(image.screenshot())).convert("L")
        random, values, greys = np.random.RandomState(0), [], []
        for x, y in random.uniform((0.45, 0.15), (0.7, 0.6), (25, 2)) * pixels.size:
            image.hover(position={"x": x, "y": y})
            a, b, value = re.fullmatch(
                r"(.*) and (.*)\nStickiness (.*)", figure.locator("output").inner_text()
            ).groups()
            pair = frozenset(numbers.get(name) or int(name) for name in (a, b))
            assert float(value) == pytest.approx(1 if a == b else stickiness.get(pair, 0), abs=0.0051)
            values.append(float(value))
            greys.append(pixels.getpixel((x, y)))
        assert np.corrcoef(values, greys)[0, 1] < -0.8  # the cell that it names is the one under the pointer
        image.hover(position={"x": 1, "y": 1})
        assert figure.locator("output").is_hidden()


@pytest.mark.parametrize("device", WIDTHS)
def test_names_stay_text_and_the_open_page_fits_the_screen(browser, db, device):
    with opened(browser, db, device) as page:
        page.evaluate("document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
        assert page.locator("b, img:not([src^='data:'])").count() == 0 and page.locator("script").count() == 1
        assert f"<!--</script>{HOSTILE}" in page.locator("#runs + .table").inner_text()
        assert page.evaluate("document.documentElement.scrollWidth") <= WIDTHS[device]
        assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")


def test_without_javascript_every_answer_can_be_opened(browser, db):
    with opened(browser, db, java_script_enabled=False) as page:
        assert page.locator("#family").is_hidden() and page.locator("input").count() == 0
        assert page.locator("section > .view .result:visible").count() == page.locator("section").count() > 3
        for fold in page.locator(".families > summary, .question > summary").all():
            fold.dispatch_event("click")
        assert page.locator(".result:visible").count() == page.locator(".result").count() > 20
