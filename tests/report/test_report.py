"""The report, by clicking and typing in a headless browser."""

import os
import re
import shutil

import numpy as np
import pytest
from sample_fits import COLS, HOSTILE, MATRIX, ROWS, flat_fit, nested_fit
from sample_views import extreme_fits, many_blocks, ratings_fit, three_types, votes_fit

from bisbm_gt.posterior.placing import conditionals
from bisbm_gt.report import data
from bisbm_gt.report import page as report

ATTACKS = (
    "</script><script>window.attacked = 1</script>",
    '<img src=x onerror="window.attacked = 1">',
    "{{ 7 * 7 }} ${alert(1)} <!--",
    "\u202eevil\ud800",
    "x" * 400,
)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    chromium = shutil.which("chromium") or pytest.skip("Chromium is not on PATH")
    env = {**os.environ, "LD_PRELOAD": ""}  # Chromium cannot start under the sanitizer
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=["--disable-gpu"], env=env)


@pytest.fixture
def opened(browser, tmp_path, monkeypatch):
    """Opens a fit's report, and afterwards checks that it had no error and loaded nothing."""
    path, page, faults = tmp_path / "fit.html", browser.new_page(), []
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    local = (path.as_uri(), "data:", "blob:")
    page.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))

    def open_report(fit, pictures=False, **options):
        if not pictures:
            monkeypatch.setattr(report, "_pictures", lambda *arguments: [])
        report.write_report(fit, path, **options)
        page.goto(path.as_uri())
        page.wait_for_selector("#extent:has-text('nodes')")
        return page

    yield open_report
    page.close()
    assert faults == []


def find(page, text):
    page.fill("#search", text)
    page.keyboard.press("Enter")
    return page.inner_text("#node-name")


def visible_groups(page):
    return page.locator("summary b:visible").all_inner_texts()


def cell_under(page, down, across):
    """What the page says of the cell at these shares of the canvas."""
    canvas = page.locator("canvas")
    box = canvas.bounding_box()
    canvas.hover(position={"x": across * box["width"], "y": down * box["height"]})
    return read_cell(page)


def read_cell(page):
    return *page.locator("#cell button").all_inner_texts(), page.inner_text("#cell b")


def test_a_node_is_found_with_its_groups_its_chances_and_its_links(opened):
    fit = nested_fit()
    page = opened(fit)
    assert find(page, "ETOILE jas") == "Jasmin étoilé"
    assert page.inner_text("#node-group") == "In C1, within C1 (level 1)."
    assert page.locator("#node-links li").all_inner_texts() == ["moth R1: 9", "gnat R1: 7"]
    assert page.inner_text("#node-sure b") == f"{conditionals(fit._result)[1][3, 1]:.0%} sure"
    page.click("#node-links >> text=gnat")
    assert page.inner_text("#node-name") == "gnat"
    page.fill("#search", "zebra")
    assert page.inner_text("#match-count") == "0 nodes found."


def test_the_hierarchy_folds_and_unfolds(opened):
    page = opened(many_blocks(nested=True))
    assert len(visible_groups(page)) == 2 * (3 + 12)
    page.click("#fold")
    assert sorted(visible_groups(page)) == [f"{s}{n} (level 2)" for s in "CR" for n in range(3)]
    page.click("summary >> nth=0")
    page.wait_for_selector("details details:visible")
    assert len(visible_groups(page)) == 6 + 4
    page.click("#unfold")
    page.click("#unfold")
    assert len(visible_groups(page)) == 2 * (3 + 12 + 48)
    page.click("#fold")
    find(page, "n7")
    page.click("#node-group button >> nth=0")
    members = page.locator(".tree .nodes button:visible").all_inner_texts()
    assert sorted(members) == ["n5", "n6", "n7", "n8", "n9"]


def test_the_matrix_zooms_pans_and_names_the_cell_under_the_pointer(opened):
    fit = many_blocks()
    page, counts = opened(fit), fit.network.matrix.toarray()
    whole = page.locator("canvas").evaluate("canvas => canvas.toDataURL()")
    for _ in range(4):
        page.click("#zoom-in")
    assert page.inner_text("#extent") == "15 x 15 of 240 x 240 nodes"
    assert page.locator("canvas").evaluate("canvas => canvas.toDataURL()") != whole
    cells = {
        cell_under(page, down, across) for down in (0.3, 0.6, 0.9) for across in (0.3, 0.6, 0.9)
    }
    assert len(cells) == 9
    assert len({text for *_, text in cells}) > 1
    for row, col, text in cells:
        count = counts[int(row[1:]), int(col[1:]) - 240]
        assert text.split()[0] == (str(count) if count else "no")
    gripped = cell_under(page, 0.8, 0.8)
    page.mouse.down()
    cell_under(page, 0.4, 0.5)
    page.mouse.up()
    assert cell_under(page, 0.8, 0.8) != gripped
    page.mouse.wheel(0, 100)
    page.wait_for_selector("#extent:has-text('19 x 19')")
    page.click("#zoom-reset")
    assert page.inner_text("#extent") == "All 240 x 240 nodes"


def test_everything_works_by_keyboard(opened, tmp_path):
    fit = nested_fit()
    page = opened(fit)

    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("#download")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    fit.write_memberships(tmp_path / "m.csv")
    assert download.value.path().read_bytes() == (tmp_path / "m.csv").read_bytes()
    tab_to("#search")
    page.keyboard.type("nt")
    page.keyboard.press("Backspace")
    assert page.locator("#matches bdi").all_inner_texts() == ["Jasmin étoilé", "gnat", "ant"]
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    assert page.inner_text("#node-name") == "gnat"
    tab_to(".tree > details > summary")
    before = len(visible_groups(page))
    page.keyboard.press("Enter")
    assert len(visible_groups(page)) == before - 2
    tab_to("canvas")
    seen = {}
    for key in ["Up", *(["Right"] * 4 + ["Down"] + ["Left"] * 4 + ["Down"]) * 3]:
        page.keyboard.press(f"Arrow{key}")
        row, col, text = read_cell(page)
        seen[ROWS.index(row), COLS.index(col)] = int(text.replace("no", "0").split()[0])
    assert seen == dict(np.ndenumerate(MATRIX))
    page.keyboard.press("Shift+Enter")
    assert page.inner_text("#node-name") == col


def test_hostile_names_stay_text_even_in_a_narrow_window(opened):
    fit = flat_fit(HOSTILE, ATTACKS)
    fit.network.name = ATTACKS[0]
    fit.network.side_names = ATTACKS[1:3]
    page = opened(fit, pictures=True)
    page.set_viewport_size({"width": 320, "height": 600})
    assert page.inner_text("h1") == page.title() == f"Groups in {ATTACKS[0]}"
    page.click("#unfold")
    for name in (*ATTACKS[:3], ATTACKS[4], *HOSTILE[:3]):
        assert find(page, name) == name
        page.click("text=Show in the matrix")
        assert name in read_cell(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= 320
    assert find(page, "evil") == r"\u202eevil\ud800"
    assert page.evaluate("window.attacked") is None
    assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [1040] * 4
    assert page.locator("script").count() == 3


def test_the_likelihoods_compared_are_listed_best_first(opened):
    lines = opened(ratings_fit()).locator("#likelihoods tr").all_inner_texts()[1:]
    assert [line.split()[0] for line in lines] == ["ratings", "geometric", "counts"]
    assert lines[2].split()[-3:] == ["1,300.0", "0.0", "+1,200.0"]


def test_a_node_of_a_triangle_has_the_links_of_both_its_relations(opened):
    page = opened(three_types(triangle=True))
    assert page.locator("#groups h3").all_inner_texts() == [
        "Plant groups",
        "Ant groups",
        "Bird groups",
    ]
    find(page, "ivy")
    links = page.locator("#node-links li").all_inner_texts()
    assert sorted(links) == ["fly plant 0: 9", "tit bird 0: 9", "wasp plant 0: 1"]


def test_unobserved_cells_are_called_so(opened):
    page = opened(votes_fit())
    find(page, "di")
    links = page.locator("#node-links li").all_inner_texts()
    assert sorted(links) == ["aid C1: unobserved", "oil C1: unobserved", "tax C0: 1"]
    assert "unobserved" in page.inner_text("#key")


@pytest.mark.filterwarnings("ignore:The chains")
def test_sampled_chances_are_the_posteriors(opened):
    fit = votes_fit()
    posterior = fit.sample(20, seed=1)
    page = opened(fit, posterior=posterior)
    find(page, "bo")
    assert page.inner_text("#node-sure b") == f"{posterior.confidence['row'][1]:.0%} sure"
    assert "From samples" in page.inner_text("#node-sure")


def test_a_page_says_when_it_holds_only_some_cells(opened, monkeypatch):
    monkeypatch.setattr(data, "MAX_CELLS", 5)
    page = opened(flat_fit())
    assert "a random 5 of the 14 cells" in page.inner_text("#matrix")
    n_links = 0
    for name in ROWS:
        find(page, name)
        n_links += page.locator("#node-links li").count()
    assert n_links == 5


def test_without_scripts_the_page_has_the_summary(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_pictures", lambda *arguments: [])
    report.write_report(flat_fit(), tmp_path / "fit.html")
    html = (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert flat_fit().summary().split("Row groups")[1] in html
    assert "a &lt;made-up&gt; table" in html
    with pytest.raises(TypeError, match="not ndarray"):
        report.write_report(MATRIX, tmp_path / "other.html")


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_extreme_weights_give_numbers(opened):
    for fit in extreme_fits():
        page = opened(fit)
        find(page, "bee")
        assert not re.search(r"\b(nan|inf|infinity)\b|∞", page.inner_text("body"), re.IGNORECASE)
