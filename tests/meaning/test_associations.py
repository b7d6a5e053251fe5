"""The user's data about nodes: how they are matched, tested and shown."""

import numpy as np
import pandas as pd
import pytest
from given_fits import given_fit
from scipy import stats

from bisbm_gt import ReadingWarning, fit_multipartite

N = 24
GROUPS = np.arange(N) // 8
MATRIX = np.kron(np.eye(3), np.ones((8, 2)))
SITES = [f"site {at}" for at in range(N)]
RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {
        "soil": np.array(["clay", "None", "=peat"])[GROUPS],
        "depth": 3 * GROUPS + RNG.normal(size=N),
        "luck": RNG.normal(size=N),
    },
    index=SITES,
)


def fit_of(names=SITES):
    return given_fit(MATRIX, GROUPS, np.arange(6) // 2, (names, list("abcdef")))


def depths(fit, data):
    return fit.annotate(data).memberships()["depth"][:N].to_numpy(float)


def test_the_figures_are_those_of_the_textbook_tests():
    found = fit_of().associations(DATA).set_index("variable")
    assert list(found.index) == ["soil", "depth", "luck"]
    assert found.effect_size["soil"] == pytest.approx(1)
    h = stats.kruskal(*np.split(DATA.depth.to_numpy(), 3)).statistic
    assert found.effect_size["depth"] ** 2 == pytest.approx((h - 2) / (N - 3))
    assert found.p_value["soil"] == found.p_value["depth"] == pytest.approx(3 / 1000)
    luck = stats.kruskal(*np.split(DATA.luck.to_numpy(), 3)).pvalue
    assert found.p_value["luck"] == pytest.approx(luck, abs=0.06)
    assert found.by_group["soil"] == {"R0": {"clay": 8}, "R1": {"None": 8}, "R2": {"=peat": 8}}
    assert found.by_group["depth"]["R1"] == pytest.approx(DATA.depth[8:16].mean())


def test_variables_that_allow_no_test_are_listed_without_one():
    data = pd.DataFrame({"same": 1, "id": [f"x{at}" for at in range(N)], "gone": np.nan}, SITES)
    found = fit_of().associations(data)
    assert len(found) == 3 and found.p_value.isna().all()


@pytest.mark.parametrize(
    "data",
    [
        DATA[::-1],
        DATA[::-1].reset_index()[["luck", "index", "depth"]],
        DATA.depth[::-1],
        DATA.to_dict(),
        DATA.convert_dtypes(),
        pd.concat([DATA, DATA[:2]]),
    ],
)
def test_names_are_found_wherever_they_stand(data):
    assert depths(fit_of(), data) == pytest.approx(DATA.depth.to_numpy())


def test_nodes_numbered_from_one_are_not_matched_to_the_default_index():
    numbered = fit_of([str(at) for at in range(1, N + 1)])
    data = DATA.reset_index(drop=True)
    assert depths(numbered, data.assign(site=range(1, N + 1))) == pytest.approx(
        data.depth.to_numpy()
    )
    assert depths(numbered, data.depth) == pytest.approx(data.depth.to_numpy())
    with pytest.raises(ValueError, match="name none"):
        numbered.associations(data.assign(zone=GROUPS + 1))


def test_a_list_goes_by_position():
    assert fit_of().associations(col_data=list("xxyyzz")).effect_size[0] == pytest.approx(1)


@pytest.mark.parametrize(
    "layout", [{}, {"sep": "\t", "index_label": False}, {"sep": ";", "decimal": ","}, "xlsx"]
)
def test_files_are_read_as_people_save_them(layout, tmp_path):
    path = tmp_path / ("sites.xlsx" if layout == "xlsx" else "sites.txt")
    data = DATA.set_axis([f"{at:03}" for at in range(N)]).replace("=peat", "peat")
    data.to_excel(path) if layout == "xlsx" else data.to_csv(path, **layout)
    table = fit_of(list(data.index)).annotate(path).memberships()[:N]
    assert table.soil.tolist() == data.soil.tolist()
    assert table.depth.tolist() == pytest.approx(DATA.depth.tolist())


def test_names_that_do_not_match_are_reported():
    with pytest.warns(ReadingWarning) as said:
        found = fit_of().associations(DATA.rename({"site 3": "sight 3"}))
    assert "'site 3'" in str(said[0].message) and "'sight 3'" in str(said[1].message)
    assert set(found.n) == {N - 1}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "row_data or col_data"),
        ({"col_data": DATA}, "sides are not swapped"),
        ({"row_data": pd.concat([DATA, DATA[:1].assign(luck=9)])}, "two different lines"),
        ({"row_data": DATA, "row_label": "taxon"}, "no column 'taxon'"),
        ({"row_data": DATA, "col_label": "soil"}, "col_label names a column of col_data"),
        ({"row_data": 3}, "cannot be 3"),
    ],
)
def test_wrong_data_are_refused(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit_of().annotate(**arguments)


def test_an_annotated_fit_shows_its_data_and_leaves_the_first_alone():
    plain = fit_of()
    fit = plain.annotate(
        DATA.assign(block=1, taxon=[f"taxon {at}" for at in range(N)]), row_label="taxon"
    )
    text = fit.summary()
    assert "soil (Cramér's V = 1.00" in text and "soil 100% clay" in text
    assert "taxon 0" in text and "site 0" not in text
    assert fit.memberships()["block"][:N].tolist() == GROUPS.tolist()
    assert fit.markers("column").loc[0, ["name", "label"]].tolist() == ["site 0", "taxon 0"]
    assert len(fit.coarsen(2, 2).associations().by_group[0]) == 2
    assert "soil" not in plain.memberships()


def test_among_several_types_a_table_finds_its_own():
    frame = pd.DataFrame(MATRIX, SITES, list("abcdef"))
    relations = {("ant", "site"): frame.T, ("site", "bird"): frame.add_prefix("bird ")}
    found = fit_multipartite(relations, n_blocks={"site": 3}, seed=1, effort="fast")
    for data in (DATA, {"site": DATA}):
        assert found.associations(data).loc[0, ["variable", "side"]].tolist() == ["soil", "site"]
