"""Tables with more than a network in them: read rightly, said aloud, and with advice that works."""

import ast
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from cluttered_tables import (
    ALOUD,
    EDGES,
    LIST,
    LONG,
    MATRICES,
    WEB,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from small_tables import pairs, read

from bisbm_gt.cli.inspect import command as inspect
from bisbm_gt.io.messages import account

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ADVICE = re.compile(r"(--[a-z-]+(?: (?:'[^']*'|[^ (]+))?) \((\w+=(?:\[.*?\]|\(.*?\)|[^()]+))\)")


def with_remarks(content, **options):
    with account() as kept:
        network = read(content, **options)
    return network, [remark for remark in kept.remarks if remark.is_aloud]


def outline(network):
    return pairs(network), network.shape, network.missing is None


def advice_in(message):
    """Each piece of advice as shell words and as keywords, parsed from the text as typed."""
    for flags, keywords in ADVICE.findall(message):
        call = ast.parse(f"f({keywords})", mode="eval").body
        yield shlex.split(flags), {k.arg: ast.literal_eval(k.value) for k in call.keywords}


def inspected(content, flags):
    return CliRunner().invoke(inspect, ["-", *flags], input=content)


@pytest.mark.parametrize("content", ALOUD.values(), ids=ALOUD)
def test_the_network_is_found_and_the_guess_said_aloud(content):
    with pytest.warns(UserWarning, match="pass --"):
        network = read(content)
    assert (pairs(network), network.shape) == (EDGES, (4, 4))


@pytest.mark.parametrize("content", ALOUD.values(), ids=ALOUD)
def test_each_override_works_as_typed(content):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        guessed = read(content)
    followed = 0
    for message in (str(warning.message) for warning in caught):
        for flags, keywords in advice_in(message):
            network, remarks = with_remarks(content, **keywords)
            assert not any(remark.text in message for remark in remarks)
            assert (outline(network) == outline(guessed)) == ("To confirm" in message)
            size = f"{network.shape[0]} x {network.shape[1]} nodes, {network.n_edges:,} edge"
            assert size in inspected(content, flags).output
            followed += 1
    assert followed or "(columns=)" in message


@pytest.mark.parametrize(
    "text",
    [
        LIST + "wasp,Rosa,many\n",
        LIST + "wasp,Rosa\n",
        LIST + "Counted by Ann\n",
        LIST + LIST,
        LIST + 'wasp,Rosa,"1,250"\n',
        LIST + "wasp,Rosa,1,wet\n",
        LONG.assign(bird=[*"pq" * 5])
        .replace({"p": "tit", "q": "jay"})
        .set_axis([*"ABCD"], axis=1)
        .to_csv(index=False),
        WEB.to_csv().replace("7", "seven"),
        WEB.to_csv().replace("ant,4,", "ant,"),
        WEB.to_csv().replace("ant", ""),
        WEB.to_csv().replace("Iris", ""),
        "label Group numOtus a b c\n0.03 A 3 1 0 2\n0.03 B 3 0 4 2\n0.05 A 2 3 1\n0.05 B 2 4 2\n",
        "k,p,q,r\na,3,5,1\na,4,2,2\nb,3,1,1\nb,4,7,3\n",
        "a,3,5,9\nb,0,4,1\n",
        "North plot 1,5\nSouth plot 2,5\n",
    ],
)
def test_the_advice_in_a_refusal_works_as_typed(text):
    with pytest.raises(ValueError) as refusal, account():
        read(text)
    advice = [one for one in advice_in(str(refusal.value)) if "baskets" not in one[0]]
    assert advice
    for flags, keywords in advice:
        network, _ = with_remarks(text, **keywords)
        assert f"{network.n_edges:,} edge" in inspected(text, flags).output


@pytest.mark.parametrize(
    "text",
    [
        "| insect | plant | n |\n|:--|---|--:|\n"
        + "".join(f"| {a} | {b} | {n} |\n" for (a, b), n in EDGES.items()),
        WEB.assign(species=WEB.index).to_csv(index=False),
        "# made today\n# " + LIST.replace(",", "\t"),
        "% " + LIST.replace(",", " "),
        "label\tGroup\tnumOtus\tRosa\tIris\tMalva\tViola\n"
        + "".join(
            f"0.03\t{name}\t4\t" + "\t".join(map(str, row)) + "\n"
            for name, *row in WEB.itertuples()
        ),
    ],
)
def test_evident_layouts_are_silent(text):
    assert pairs(read(text)) == EDGES


def test_words_that_are_nodes_stay():
    terms = ["area", "author", "group", "total", "year"]
    counts = pd.DataFrame([[1, 0, 2, 1, 1], [2, 3, 0, 0, 1], [1, 0, 0, 2, 4]], [*"pqr"], terms)
    assert read(counts.to_csv()).col_names == tuple(terms)
    assert read((counts[terms[::-1]] + 5).drop(columns="total").to_csv()).shape == (3, 4)
    assert read("doc,word,n\na,sum,1\na,cat,1\nb,cat,3\n").n_edges == 5
    assert read("doc,word,n\na,total,1\na,cat,1\nb,total,3\nb,all,2\n").n_edges == 7
    assert read(",p,q\na,1,1\nb,1,1\nc,1,\nApis cf. sp. 2,,\n").shape == (4, 2)
    assert read(",p,q,r\na,1,1,1\nb,1,0,0\nc,0,1,1\n").shape == (3, 3)
    assert read(WEB.add_prefix("number of ").to_csv()).shape == (4, 4)
    assert read("country,language\nNA,en\nDE,de\n", keep="NA").row_names == ("NA", "DE")


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(0, 999), st.integers(4, 9), st.integers(4, 9), st.sampled_from([0.5, 3, 40]))
def test_a_plain_matrix_loses_nothing(seed, n_rows, n_cols, mean):
    counts = np.random.default_rng(seed).poisson(mean, (n_rows, n_cols))
    counts[0, 0] += 1
    frame = pd.DataFrame(counts).add_prefix("sp").add_prefix("site", axis=0)
    assert (read(frame.to_csv()).matrix.toarray() == counts).all()


def test_site_data_among_lower_case_names():
    frame = WEB.rename(columns=str.lower).assign(year=2019, depth=[1, 2, 2, 3])
    with pytest.warns(UserWarning, match="'year', 'depth' were left out"):
        assert read(frame.to_csv()).n_edges == 32


def test_an_unnamed_kind_of_effort_is_doubted():
    frame = pd.concat([WEB, WEB.add_suffix("2", axis=0)]).assign(Proben=[50, 40] * 4)
    with pytest.warns(UserWarning, match="may hold ids, effort.*--drop-columns Proben"):
        assert read(frame.to_csv()).shape == (8, 5)


def test_rows_and_columns_are_dropped_by_name_or_position():
    kept = {(a, b): n for (a, b), n in EDGES.items() if a != "fly" and b != "Malva"}
    for rows, columns in [("fly", "Malva"), ([3], [4]), (["3"], ["malva"])]:
        assert pairs(read(WEB.to_csv(), drop_rows=rows, drop_columns=columns)) == kept
    assert pairs(read(LIST, drop_rows=["fly", "Malva"])) == kept
    odd = "a,b,c\nd,e,f\n" + LONG.set_index(LONG.plant.str[0].rename("k")).to_csv()
    assert pairs(read(odd, drop_rows=[1, 2], drop_columns="k", columns=(2, 3), weight=4)) == EDGES


def test_counts_that_happen_to_count_up_are_no_header():
    network, _ = with_remarks(
        "Count of id,Column Labels,,\nRow Labels,2019,2020,2021\nbee,1,2,3\nfly,,4,1\n"
    )
    assert (network.row_names, network.n_edges) == (("bee", "fly"), 11)


def test_header_rows_and_name_columns_are_joined():
    text = ",,Rosa,,Iris\ngenus,species,alba,nova,nova\nApis,una,3,0,1\n,dua,0,2,5\nMus,una,4,1,0\n"
    with pytest.warns(UserWarning, match="The first 2"):
        guessed = read(text)
    for network in (guessed, read(text, header=2, row_names=2)):
        assert network.row_names == ("Apis una", "Apis dua", "Mus una")
        assert network.col_names == ("Rosa alba", "Rosa nova", "Iris nova")
        assert network.matrix.toarray().tolist() == [[3, 0, 1], [0, 2, 5], [4, 1, 0]]
    less = read(text, header=2, row_names=2, drop_rows="Apis dua", drop_columns="Rosa nova")
    assert less.matrix.toarray().tolist() == [[3, 1], [4, 0]]
    assert "3 x 3 nodes" in inspected(text, ["--header-rows", "2", "--name-columns", "2"]).output


@pytest.mark.parametrize(
    ("first", "body"), [("6 5", ""), ("5", ""), ("3 3 5", ""), ("3 3 5", " 1"), ("3 3", " 1")]
)
def test_a_line_of_sizes_is_no_edge(first, body):
    text = "".join(f"{pair}{body}\n" for pair in ["1 4", "1 5", "2 5", "3 4", "3 6"])
    network, remarks = with_remarks(f"{first}\n{text}")
    assert (network.shape, network.n_edges) == ((3, 3), 5)
    assert "network's size" in remarks[0].text


def test_several_names_in_a_cell():
    text = "paper,authors\nP1,Ann; Bo\nP2,Bo;Cy;\nP3,Ann\n"
    split = dict.fromkeys(
        [("P1", "Ann"), ("P1", "Bo"), ("P2", "Bo"), ("P2", "Cy"), ("P3", "Ann")], 1
    )
    with pytest.warns(UserWarning, match="'Ann; Bo'.*--no-split"):
        assert pairs(read(text)) == split
    assert pairs(read(text.replace(";", " and "), split=" and ", drop_rows=3)).keys() < split.keys()
    assert read(text, split=False).col_names == ("Ann; Bo", "Bo;Cy;", "Ann")
    assert read('paper,author\nP1,"Lee, Al"\nP2,"Lee, Bo"\n').col_names == ("Lee, Al", "Lee, Bo")


@pytest.mark.parametrize(
    ("cells", "options", "weights"),
    [
        (["0.5", "-2", "1e-3"], {}, [0.5, -2, 0.001]),
        (["0,5", "1,250", "3"], {}, [0.5, 1.25, 3]),
        (["1.250", "2", "3"], {"decimal": ","}, [1250, 2, 3]),
        (["1.250", "2", "3"], {"decimal": "."}, [1.25, 2, 3]),
        (["1 000", "1,234,567", "1.234,5"], {}, [1000, 1234567, 1234.5]),
    ],
)
def test_real_weights(cells, options, weights):
    rows = "".join(f"{name};x;{cell}\n" for name, cell in zip("abc", cells, strict=True))
    assert read("from;to;weight\n" + rows, **options).matrix.data.tolist() == weights


@pytest.mark.parametrize(
    ("cells", "missing", "unobserved", "is_aloud"),
    [
        ("NA,0", None, [1, 0], False),
        ("?,", None, [1, 0], False),
        ("NA,NA", None, [0, 0], True),
        (",0", None, [0, 0], True),
        (",", None, [0, 0], False),
        ("NA,0", "zero", [0, 0], False),
        ("NA,NA", "unobserved", [1, 1], False),
        (",0", "unobserved", [1, 0], False),
    ],
)
def test_what_a_missing_value_stands_for(cells, missing, unobserved, is_aloud):
    network, remarks = with_remarks(f",p,q,r\na,{cells},2\nb,1,3,1\n", missing=missing)
    assert network.matrix.toarray().tolist() == [[0, 0, 2], [1, 3, 1]]
    gaps = [0, 0] if network.missing is None else network.missing.toarray()[0, :2].tolist()
    assert (gaps, bool(remarks)) == (unobserved, is_aloud)


def test_unobserved_pairs_in_a_list_and_under_binary():
    network = read(LIST + "bee,Iris,NA\nfly,Rosa,0\n", binary=True)
    assert network.missing.nnz == 1 and network.missing[0, network.col_names.index("Iris")]
    assert network.n_edges == len(EDGES)


def test_the_sides_are_named_where_the_data_name_them():
    assert read(LIST).side_names == ("insect", "plant")
    assert read("insect \\ plant" + WEB.to_csv()).side_names == ("insect", "plant")
    for heading in ["source,target", "from,to", "node1,node2", "V1,V2", "Var1,Var2"]:
        assert read(LIST.replace("insect,plant", heading)).side_names is None


def test_inspect_shows_cells_guesses_and_flags_even_for_a_refused_file():
    output = inspected(MATRICES["totals"].replace("bee", "\x1b[2Jbee"), []).output
    assert re.search(r"3 +fly +0 +2 +5 +0 +7", output)
    assert "'Total' was left out as totals.  [override: --keep Total]" in output
    assert "split at commas" in output and "4 x 4 nodes, 32 edges" in output
    assert "\x1b" not in output
    refused = inspected(LIST + "wasp,Rosa,many\n", [])
    assert "First cells" in refused.output and "'many'" in str(refused.exception)


@pytest.mark.parametrize(
    "text",
    [
        "site,a,b,c,Sum\nx,2,0,NA,NA\ny,0,3,1,4\nz,5,1,0,6\nSum,7,4,NA,NA\n",
        "site,a,b,c\nx,2,0,NA\ny,0,3,1\nz,5,1,0\nSum,7,4,\n",
    ],
)
def test_totals_may_be_unknown_where_a_cell_is(text):
    with pytest.warns(UserWarning, match="left out as totals"):
        network = read(text)
    assert network.matrix.toarray().tolist() == [[2, 0, 0], [0, 3, 1], [5, 1, 0]]
    assert network.missing.nnz == 1
    with pytest.warns(UserWarning) as said:
        assert read(text.replace("Sum,7,4", "Sum,6,4")).shape[0] == 4
    assert any("no sum of the others" in str(one.message) for one in said)


@pytest.mark.parametrize("sides", [("Tier", "Pflanze"), ("level_0", "level_1")])
def test_the_0_above_a_pandas_series_is_a_heading(sides):
    text = WEB.rename_axis(index=sides[0], columns=sides[1]).stack().to_csv()
    with pytest.warns(UserWarning) as said:
        network = read(text)
    assert (network.shape, pairs(network)) == (WEB.shape, EDGES)
    assert "was read as a header" in str(said[0].message)
