"""The report, by real pointer movements and keys in headless Chromium and Firefox."""

import io
import re
from collections import Counter
from functools import cache

import browsers
import numpy as np
import pandas as pd
import pytest
from sample_fits import BASE, COLS, HOSTILE, MATRIX, ROWS, fit_of, flat_fit, nested_fit
from sample_views import (
    RECORD,
    extreme_fits,
    layered_fit,
    many_blocks,
    ratings_fit,
    three_types,
    votes_fit,
)

from bisbm_gt.model.flat import Model
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.model.partition import as_partition
from bisbm_gt.posterior.placing import conditionals
from bisbm_gt.report import data
from bisbm_gt.report import page as report
from bisbm_gt.results.fit import Fit

ATTACKS = (
    "</script><script>window.attacked = 1</script>",
    '<img src=x onerror="window.attacked = 1">',
    "{{ 7 * 7 }} ${alert(1)} <!--",
    "\u202eevil\ud800",
    "x" * 400,
)
CANVAS = "#matrix canvas"

nested_fit, votes_fit = cache(nested_fit), cache(votes_fit)


@pytest.fixture(scope="module", params=[browsers.chromium, browsers.firefox])
def browser(request, tmp_path_factory):
    with request.param(tmp_path_factory.mktemp("browser")) as page:
        yield page


@pytest.fixture
def opened(browser, tmp_path, monkeypatch):
    """Opens a fit's report, and afterwards checks that it had no error."""

    def open_report(fit, pictures=False, **options):
        if not pictures:
            monkeypatch.setattr(report, "_pictures", lambda *arguments: [])
        report.write_report(fit, tmp_path / "fit.html", **options)
        browser.resize(1200, 800)
        browser.open((tmp_path / "fit.html").as_uri())
        return browser

    browser.at = (0, 0)
    browser.faults.clear()
    yield open_report
    assert browser.faults == []


def search(page, text):
    page.click("#search")
    page.press("Control", "a")
    page.type(text)


def find(page, text):
    search(page, text)
    page.press("Enter")
    return page.text("#card-name")


def chosen_cell(page):
    return *page.texts("#cell a")[:2], page.text("#cell b")


def pointed_cell(page, down, across):
    page.point_at(CANVAS, down=down, across=across)
    return tuple(re.split(" \u00d7 |: ", page.text("#pointed")))


def downloaded(page):
    return pd.read_csv(io.BytesIO(page.download(lambda: page.click("#download"))))


def test_the_first_screen_says_what_the_data_are_what_was_found_and_how_far_to_trust_it(opened):
    source, sides = "edge list, counts from 'visits'", ("butterfly", "plant")
    network = BipartiteNetwork(many_blocks().network.matrix, source=source, side_names=sides)
    page = opened(Fit(network, many_blocks().partition, Model(), **RECORD))
    visits, links = network.matrix.sum(), network.matrix.nnz
    assert (
        page.text(".data")
        == f"240 butterflies by 240 plants, {visits:,} visits in {links:,} links."
    )
    assert page.text("#found").startswith("Found 48 butterfly groups and 48 plant groups.")
    assert page.text("#trust").startswith("The pattern is unlikely to be chance.")
    assert page.js("document.querySelector('header').getBoundingClientRect().bottom") < 800
    pixels = "thumbnail.getContext('2d').getImageData(0, 0, 560, 560).data"
    assert page.js(f"new Set({pixels}).size") > 10
    text = page.text("body")
    assert "firm" not in text and "trivial" not in text
    assert text.index("nats") == text.index("nats, a unit")


@pytest.mark.filterwarnings("ignore:The chains")
def test_where_there_are_no_groups_none_are_shown(opened):
    fit = fit_of(np.ones((4, 5)), [0] * 4, [0] * 5)
    page = opened(fit, pictures=True, posterior=fit.sample(8, seed=1))
    find(page, "3")
    assert page.text("h1").startswith("No groups")
    assert not re.search(r"R0|firm|% sure", page.text("body"))
    assert page.texts("#groups, img") == []


def test_slight_structure_is_shown_by_the_best_split_under_its_own_names(opened):
    page = opened(fit_of(np.kron(np.eye(2), np.ones((6, 6))), [0] * 12, [0] * 12))
    assert page.text("#trust").startswith("There are better groups")
    assert sorted(page.texts("summary b")) == ["SC0", "SC1", "SR0", "SR1"]


def test_a_node_is_found_with_its_groups_its_chances_and_its_links(opened):
    fit = nested_fit()
    page = opened(fit)
    assert find(page, "ETOILE jas") == "Jasmin étoilé"
    assert page.text("#card-group") == "In C1, within L1C1."
    assert page.texts(".relation li") == ["moth (9 edges, in R1)", "gnat (7 edges, in R1)"]
    assert page.text("#card-sure b") == f"{conditionals(fit._result)[1][3, 1]:.0%} sure"
    search(page, "zebra")
    assert page.text("#match-count") == "0 names found."


def test_search_ignores_punctuation_and_strokes_and_finds_groups(opened):
    page = opened(flat_fit(("SPIDER-MAN", "Łódź", "C", "C++", "Tromsø", "?!")))
    for typed, name in {"spiderman": "SPIDER-MAN", "lodz": "Łódź", "tromso": "Tromsø"}.items():
        assert find(page, typed) == name
    assert [find(page, name) for name in ("C++", "C", "?!", "c1")] == ["C++", "C", "?!", "C1"]
    assert sorted(page.texts("#card .nodes a")) == ["007", "Jasmin étoilé"]


def test_back_reload_and_a_shared_link_return_to_nodes_groups_and_zooms(opened):
    page = opened(many_blocks())
    find(page, "n7")
    neighbour = page.text(".relation li a")
    page.click(".relation li a")
    assert page.text("#card-name") == neighbour
    page.click("#card-group a")
    group = page.text("#card-name")
    page.reload()
    assert page.text("#card-name") == group
    page.click("#card td a", "Zoom")
    assert page.text("#extent") == "5 x 5 of 240 x 240 nodes"
    page.click("#zoom-out")
    page.click(CANVAS)
    cell, shared = chosen_cell(page), page.js("location.href")
    page.back()
    assert page.text("#extent") == "5 x 5 of 240 x 240 nodes"
    for name in (group, neighbour, "n7"):
        page.back()
        assert page.text("#card-name") == name
    page.open(shared)
    assert (page.text("#extent"), chosen_cell(page)) == ("10 x 10 of 240 x 240 nodes", cell)
    assert abs(page.js("matrix.getBoundingClientRect().top")) < 50
    for nonsense in ("node=9999", "group=R99", "zoom=%", "view=0,0,999,999&cell=500,1"):
        page.open(f"{shared.split('#')[0]}#{nonsense}")
        assert page.texts("#card, #cell a") == []


def test_a_clicked_cell_stays_chosen_on_the_way_to_a_button_or_a_link(opened):
    page = opened(many_blocks())
    page.click(CANVAS, down=0.8, across=0.8)
    cell = chosen_cell(page)
    assert pointed_cell(page, 0.3, 0.3)[:2] != cell[:2]
    for _ in range(5):
        page.click("#zoom-in")
    assert chosen_cell(page) == cell
    row, rows, col, cols, *at = map(int, re.findall(r"\d+", page.js("location.hash")))
    assert rows == cols == 7 and row <= at[0] < row + rows and col <= at[1] < col + cols
    page.point_at(CANVAS)
    page.click("#cell a", cell[1])
    assert page.text("#card-name") == cell[1]


def test_a_pair_of_groups_fills_the_matrix_with_its_names_on_the_axes(opened):
    fit = flat_fit()
    page = opened(fit)
    page.js("""(() => {
        const { prototype } = CanvasRenderingContext2D, { fillText } = prototype;
        window.written = new Set();
        prototype.fillText = function (...given) {
            written.add(given[0]);
            fillText.apply(this, given);
        };
    })()""")
    find(page, "wasp")
    page.click("#card a", "Show in the matrix")
    assert set(page.js("[...written]")) == {*ROWS, *COLS, "R0", "R1", "R2", "C0", "C1", "C2"}
    page.js("written.clear()")
    page.click("#cell a", "Zoom to this pair")
    assert set(page.js("[...written]")) == {"bee", "wasp", "ant", "sage", "thyme", "R0", "C0"}


def test_the_matrix_pans_names_the_cell_under_the_pointer_and_leaves_the_wheel_alone(opened):
    fit = many_blocks()
    page, counts = opened(fit), fit.network.matrix.toarray()
    for _ in range(4):
        page.click("#zoom-in")
    assert page.text("#extent") == "15 x 15 of 240 x 240 nodes"
    cells = {pointed_cell(page, down, across) for down in (0.3, 0.8) for across in (0.3, 0.6, 0.9)}
    assert len(cells) == 6 and len({text for *_, text in cells}) > 1
    for row, col, text in cells:
        assert text.split()[0] == str(counts[int(row[1:]), int(col[1:]) - 240] or "no")
    gripped = pointed_cell(page, 0.8, 0.8)
    page.button(True)
    page.point_at(CANVAS, down=0.4, across=0.5)
    page.button(False)
    assert pointed_cell(page, 0.8, 0.8) != gripped
    page.click(CANVAS)
    page.key("Control", True)
    page.wheel(100)
    page.key("Control", False)
    page.wait("extent.textContent.startsWith('19 x 19')")
    before = page.js("scrollY")
    page.wheel(-100)
    page.wait(f"scrollY < {before}")
    assert page.text("#extent").startswith("19 x 19")


def test_the_hierarchy_unfolds_and_no_two_of_its_groups_share_a_name(opened):
    page = opened(many_blocks(nested=True))
    assert len(page.texts("summary b")) == 2 * (3 + 12)
    page.click("#fold")
    assert sorted(page.texts("summary b")) == [f"L2{s}{n}" for s in "CR" for n in range(3)]
    page.click("summary")
    assert len(page.texts("summary b")) == 6 + 4
    page.click("#unfold")
    page.click("#unfold")
    assert len(set(page.texts("summary b"))) == 2 * (3 + 12 + 48)
    for line in page.texts("summary"):
        assert len({level for level, _ in re.findall(r"\b(L\d)?([RC])\d", line)}) == 1


@pytest.mark.parametrize("asked", [{}, {"n_groups": 3}, {"n_groups": (48, 14)}])
def test_the_page_and_its_download_name_the_same_groups(opened, asked):
    page = opened(many_blocks(), **asked)
    sizes = (re.match(r"(\w+): (\d+) nodes", line).groups() for line in page.texts("summary"))
    table = downloaded(page)
    assert {name: int(size) for name, size in sizes} == Counter(table["group"])
    assert table["group"].tolist() == many_blocks().memberships(**asked)["group"].tolist()


def test_a_large_count_that_was_asked_for_heads_the_tree(opened):
    labels = np.arange(240)
    page = opened(
        fit_of(
            many_blocks().network.matrix, labels // 80, labels // 3, options={"n_blocks": [3, 80]}
        )
    )
    assert "Found" not in page.text("#found")
    assert sorted(page.texts("summary b")) == sorted(
        ["R0", "R1", "R2", *(f"C{n}" for n in range(80))]
    )


def test_a_type_that_is_not_merged_is_listed_once(opened):
    labels = many_blocks().row_labels
    page = opened(fit_of(many_blocks().network.matrix, labels // 16, labels))
    find(page, "R1")
    assert page.texts("#card-group") == []
    assert len(page.texts("#card .nodes a")) == 60


def test_everything_works_by_keyboard(opened, tmp_path):
    fit = nested_fit()
    page = opened(fit)

    def tab_to(selector):
        for _ in range(60):
            page.press("Tab")
            if page.js(f"document.activeElement.matches('{selector}')"):
                return
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("#download")
    fit.write_memberships(tmp_path / "m.csv")
    assert page.download(lambda: page.press("Enter")) == (tmp_path / "m.csv").read_bytes()
    tab_to("#search")
    page.type("nt")
    page.press("Backspace")
    assert page.texts("#matches bdi")[:3] == ["Jasmin étoilé", "gnat", "ant"]
    page.press("ArrowDown")
    page.press("Enter")
    assert page.text("#card-name") == "gnat"
    tab_to(".tree > details > summary")
    before = len(page.texts("summary b"))
    page.press("Enter")
    assert len(page.texts("summary b")) == before - 2
    tab_to(CANVAS)
    seen = {}
    for key in ["Up", *(["Right"] * 4 + ["Down"] + ["Left"] * 4 + ["Down"]) * 3]:
        page.press(f"Arrow{key}")
        row, col, text = chosen_cell(page)
        seen[ROWS.index(row), COLS.index(col)] = int(text.replace("no", "0").split()[0])
    assert seen == dict(np.ndenumerate(MATRIX))
    page.press("Shift", "Enter")
    assert page.text("#card-name") == col
    page.back()
    assert chosen_cell(page) == (row, col, text)


def test_in_a_narrow_window_hostile_names_stay_text_and_pictures_enlarge(opened):
    fit = flat_fit(HOSTILE, ATTACKS)
    fit.network.name = ATTACKS[0]
    fit.network.side_names = ATTACKS[1:3]
    page = opened(fit, pictures=True)
    page.resize(320, 600)
    page.at = (0, 0)
    assert page.text("h1") == page.js("document.title") == f"Groups in {ATTACKS[0]}"
    for name in (*ATTACKS[:3], HOSTILE[1]):
        assert find(page, name) == name
        page.click("#card a", "Show in the matrix")
        assert name in chosen_cell(page)
        assert page.js("document.documentElement.scrollWidth") <= 320
    assert find(page, "evil") == r"\u202eevil\ud800"
    assert page.js("[window.attacked ?? 0, document.scripts.length]") == [0, 3]
    page.click("img")
    assert page.box("img")[2] == page.js("document.images[0].naturalWidth") == 1040
    page.click(".close")
    assert page.box("img")[2] < 320


def test_a_votes_card_has_the_share_of_each_answer_in_each_group(opened):
    votes = np.array([[1.0]] * 35 + [[0]] * 36 + [[1]] * 33 + [[np.nan]])
    votes = np.hstack([votes, 1 - votes])
    partition = as_partition([0] * 71 + [1] * 34, [0, 1], votes.shape)
    network = BipartiteNetwork(votes, None, ["tax", "war"])
    page = opened(Fit(network, partition, Model(likelihood="categorical"), **RECORD))
    find(page, "tax")
    assert page.table(".relation") == [
        ["Group", "Answer 1", "Answer 0", "Observed cells"],
        ["R1", "100% (33)", "0% (0)", "33"],
        ["R0", "49% (35)", "51% (36)", "71"],
    ]
    page.click(".relation button", "Show more")
    answers = Counter(re.search(r"\((.*?),", line)[1] for line in page.texts(".relation li"))
    assert answers == {"answer 1": 68, "answer 0": 36, "unobserved": 1}
    assert "unobserved" in page.text("#key")


def test_several_relations_are_listed_and_a_node_has_its_links_in_each(opened):
    page = opened(three_types(triangle=True))
    assert page.texts(".data")[0] == "6 plants by 5 ants, 14 links whose counts add up to 84."
    assert len(page.texts(".data")) == 3
    find(page, "ivy")
    assert page.texts(".relation h4") == ["With plants", "With birds"]
    assert page.texts(".relation li") == [
        "fly (9 edges, in plant 0)",
        "wasp (1 edge, in plant 0)",
        "tit (9 edges, in bird 0)",
    ]
    page.click(".relation td a", "bird 0")
    page.click("#card td a", "Zoom")
    assert page.text("#extent").startswith("4 x 2 of")


def test_weights_keep_their_digits(opened):
    network = BipartiteNetwork(np.where(MATRIX == 8, 5604562.88, MATRIX / 7), ROWS, COLS)
    page = opened(Fit(network, BASE, Model(likelihood="lognormal"), **RECORD))
    find(page, "moth")
    assert page.text(".relation li") == "007 (weight 5,604,562.88, in C1)"


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_extreme_weights_give_numbers(opened):
    for fit in extreme_fits():
        page = opened(fit)
        find(page, "R0")
        assert not re.search(r"\b(nan|inf|infinity)\b|∞", page.text("body"), re.IGNORECASE)


def test_the_likelihoods_compared_are_listed_best_first(opened):
    lines = opened(ratings_fit()).table("#likelihoods")[1:]
    assert [line[0].split()[0] for line in lines] == ["ratings", "geometric", "counts"]
    assert lines[2][1:] == ["1,300.0", "0.0", "+1,200.0"]


def test_the_users_data_name_the_nodes_and_stand_on_the_cards(opened):
    about = {"id": ROWS, "Latin": [f"Apis {one}" for one in ROWS], "mass": [1, 2, 3, 4, 7, None]}
    page = opened(flat_fit().annotate(pd.DataFrame(about), row_label="Latin"))
    assert find(page, "wasp") == "Apis wasp"
    assert "mass: 3" in page.text("#card-data")
    page.click("#card-group a")
    assert "mean mass 4" in page.text("#card-data")
    assert "row: mass" in page.text("#variables")


def test_the_changes_between_layers_lead_to_their_pairs_of_groups(opened):
    page = opened(layered_fit())
    assert "The 2 layers differ" in page.text("header")
    assert len(page.table("#layers")) == 1 + 4
    page.click("#layers a")
    assert page.text("#extent") == "4 x 4 of 8 x 8 nodes"


@pytest.mark.filterwarnings("ignore:The chains")
def test_sampled_chances_are_the_posteriors(opened):
    fit = votes_fit()
    posterior = fit.sample(20, seed=1)
    page = opened(fit, posterior=posterior)
    find(page, "bo")
    assert page.text("#card-sure b") == f"{posterior.confidence['row'][1]:.0%} sure"
    assert "From samples" in page.text("#card-sure")


def test_a_page_says_when_it_holds_only_some_cells(opened, monkeypatch):
    monkeypatch.setattr(data, "MAX_CELLS", 5)
    page = opened(flat_fit())
    assert "a random 5 of the 14 cells" in page.text("#matrix")
    n_links = 0
    for name in ROWS:
        find(page, name)
        n_links += len(page.texts(".relation li"))
    assert n_links == 5


def test_without_scripts_the_page_has_the_summary(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_pictures", lambda *arguments: [])
    report.write_report(flat_fit(), tmp_path / "fit.html")
    html = (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert flat_fit().summary().split("Row groups")[1] in html
    assert "a &lt;made-up&gt; table" in html
    with pytest.raises(TypeError, match="not ndarray"):
        report.write_report(MATRIX, tmp_path / "other.html")
