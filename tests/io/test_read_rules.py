"""The rules rest on the cells, read a file and its DataFrame alike, and give advice that works."""

import io
import re

import numpy as np
import pandas as pd
import pyarrow
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from public_tables import names, samples
from pyarrow import parquet
from small_tables import pairs

from bisbm_gt.cli.inspect import command as inspect
from bisbm_gt.io.messages import account
from bisbm_gt.io.read import read_layers, read_network

SAMPLES = samples(0)


def read(data, **options):
    """The network, and all that was said aloud."""
    with account() as kept:
        network = read_network(io.StringIO(data) if isinstance(data, str) else data, **options)
    return network, " ".join(remark.text for remark in kept.remarks if remark.is_aloud)


def size(network):
    return (*network.shape, pytest.approx(network.matrix.sum()))


@pytest.mark.parametrize("kind", SAMPLES)
def test_tables_as_programs_save_them(kind):
    frame, expected = SAMPLES[kind]
    text = frame.to_csv(index=False)
    forms = [text, pd.read_csv(io.StringIO(text))]
    if "" not in frame:  # as R's write.csv saves it
        forms.append(frame.set_axis(range(1, len(frame) + 1)).to_csv(quoting=2))
    assert [size(read(form)[0]) for form in forms] == [expected] * len(forms)


def column(rng, kind, n):
    words = np.array(names("W", 75))
    return {
        "key": rng.permutation(words)[:n],
        "name": rng.choice(rng.permutation(words)[:6], n),
        "id": rng.integers(1, 9, n),
        "serial": np.arange(1, n + 1),
        "count": rng.poisson(1.5, n),
        "large": rng.integers(100, 9000, n),
        "real": rng.normal(3, 2, n).round(2),
        "gappy": np.where(rng.random(n) < 0.2, np.nan, rng.poisson(3, n)),
        "year": rng.integers(2018, 2021, n),
        "tick": rng.integers(0, 2, n),
    }[kind]


KINDS = ["key", "name", "id", "serial", "count", "large", "real", "gappy", "year", "tick"]
HEADINGS = ["plant", "user", "item", "site", "n", "weight", "rating", "year", "Age", "ID", "Total"]


def generated(seed):
    rng = np.random.default_rng(seed)
    n, width = rng.integers(8, 60), rng.integers(2, 11)
    kinds = [*rng.choice(KINDS[:4], 2), *rng.choice(rng.choice(KINDS, 2), width - 2)]
    headings = rng.permutation([*HEADINGS, *names("Heading ", 10)])
    return pd.DataFrame(
        {name: column(rng, kind, n) for name, kind in zip(headings, kinds, strict=False)}
    )


def outcome(data):
    try:
        network, _ = read(data)
    except ValueError:
        return None
    # A file names its nodes by texts, and a DataFrame by objects.
    return network.shape, network.matrix.toarray().tolist()


@settings(max_examples=100)
@given(st.integers(0, 10**6))
def test_a_file_and_its_frame_read_alike(seed):
    frame = generated(seed)
    assert outcome(frame.to_csv(index=False)) == outcome(frame)


@settings(max_examples=100)
@given(st.integers(0, 10**6))
def test_the_example_in_a_refusal_gives_a_network(seed):
    rng = np.random.default_rng(seed)
    sides = [rng.integers(0, size, 60) for size in rng.integers(5, 12, 3)]
    columns = [np.array(names(f"S{at}", 12))[side] for at, side in enumerate(sides)]
    columns += [side + 100 for side in sides[:2]] + [np.array(names("K", 60)), np.full(60, "all")]
    frame = pd.DataFrame(dict(zip(names("Heading ", 7), rng.permutation(columns), strict=True)))
    with pytest.raises(ValueError, match="not clear which columns") as refusal:
        read(frame.to_csv(index=False))
    picks = re.search(r"columns=\['(.*?)', '(.*?)'\]", str(refusal.value)).groups()
    network, _ = read(frame.to_csv(index=False), columns=picks)
    assert network.matrix.nnz > max(network.shape) and min(network.shape) > 1


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from([0.5, 3, 40]), st.booleans())
def test_a_name_alone_drops_no_node(seed, mean, is_transposed):
    rng = np.random.default_rng(seed)
    odd = ["ID", "PH", "LAT", "North slope", "Year", "Age", "N", "Length", "Abundance", "Day"]
    frame = pd.DataFrame(rng.poisson(mean, (14, 9)), names("Row", 14))
    frame.columns = rng.permutation([*rng.permutation(odd)[:3], *names("Col", 6)])
    frame = frame.T if is_transposed else frame
    assert read(frame.to_csv())[0].shape == frame.shape


def test_measurements_are_all_nodes():
    frame, expected = SAMPLES["measurements"]
    for data in (frame, frame.round().astype(int)):
        assert read(data, format="matrix")[0].shape == read(data)[0].shape == expected[:2]


@pytest.mark.parametrize(
    ("heading", "cells", "is_weight"),
    [
        ("body_weight", lambda rng, host: 20 + 7 * host, False),
        ("weight", lambda rng, host: 20 + 7 * host, False),
        ("Anzahl", lambda rng, host: np.sort(rng.integers(1, 6, len(host))), False),
        ("p_value", lambda rng, host: rng.random(len(host)), False),
        ("body_weight", lambda rng, host: rng.normal(50, 5, len(host)), True),
        ("visit_number", lambda rng, host: rng.geometric(0.4, len(host)), True),
    ],
)
def test_a_doubtful_column_of_weights_is_named(heading, cells, is_weight):
    rng = np.random.default_rng(0)
    host, flea = rng.integers(0, 9, (2, 50))
    frame = pd.DataFrame({"host": host + 1, "parasite": flea + 1, heading: cells(rng, host)})
    network, said = read(frame.to_csv(index=False))
    assert network.matrix.sum() == pytest.approx(frame[heading].sum() if is_weight else 50)
    assert repr(heading) in said


def test_unknown_site_data_are_named():
    frame, (n_rows, n_cols, _) = SAMPLES["sites by species"]
    frame = frame.assign(
        nitrate=np.linspace(0.11, 3.3, n_rows), oxygen=np.linspace(9.7, 2.1, n_rows)
    )
    network, said = read(frame.to_csv(index=False))
    assert network.shape == (n_rows, n_cols + 2) and "'nitrate', 'oxygen' may hold" in said


def test_words_that_are_no_answers_need_the_format():
    text = "who,q1,q2,q3\nAnn,low,high,low\nBo,high,low,mid\nCy,mid,mid,high\n"
    with pytest.raises(ValueError, match=r"hold words.*--format matrix"):
        read(text)
    network, said = read(text, format="matrix")
    assert network.matrix.toarray().tolist() == [[1, 0, 1], [0, 1, 2], [2, 2, 0]]
    assert "'high' as 0, 'low' as 1, 'mid' as 2" in said


def as_parquet(**columns):
    parquet.write_table(pyarrow.table(columns), content := io.BytesIO())
    return io.BytesIO(content.getvalue())


def test_parquet_keeps_large_ids_apart_beside_a_null():
    users = [2**53 + at for at in range(4)]
    network, said = read(as_parquet(user=[*users, None], item=[*"xyxyx"]))
    assert list(network.row_names) == users and "lack a name" in said


def test_a_column_of_lists_gives_an_edge_for_each_item():
    columns = {"paper": [*"pqrs"], "authors": [["Al; Jr", "Bo"], ["Bo"], [], ["Cy", None]]}
    edges = [("p", "Al; Jr"), ("p", "Bo"), ("q", "Bo"), ("s", "Cy")]
    for data in (as_parquet(**columns), pd.DataFrame(columns)):
        assert pairs(read(data)[0]) == dict.fromkeys(edges, 1)


LAYERED = (
    "period,plant,insect,n\n10,rose,bee,2\n9,rose,bee,1\n9,iris,fly,4\n9,rose,bee,5\n3,oak,ant,0\n"
)


def test_layers_share_their_nodes():
    frame = pd.read_csv(io.StringIO(LAYERED))
    for data in (
        io.StringIO(LAYERED),
        frame,
        as_parquet(**frame),
        [list(frame), *frame.to_numpy().tolist()],
    ):
        with pytest.warns(UserWarning, match="Layers with no edge were left out"):
            layers = read_layers(data, "period")
        assert [(period, pairs(layer)) for period, layer in layers.items()] == [
            (9, {("rose", "bee"): 6, ("iris", "fly"): 4}),
            (10, {("rose", "bee"): 2}),
        ]
        assert {layer.row_names for layer in layers.values()} == {("rose", "iris", "oak")}
    network, _ = read(LAYERED, layers="period", binary=True)
    assert (list(network.layers), network.n_edges) == ([9, 10], 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layers": "year"}, "no column 'year'"),
        ({"layers": "n", "weight": "n"}, "must all differ"),
        ({"layers": "plant", "columns": ("plant", "insect")}, "must all differ"),
        ({"layers": "period", "format": "matrix"}, "With layers, format"),
        ({"layers": "period", "names": "shared"}, "--names .* does not apply"),
    ],
)
def test_bad_layers(options, message):
    with pytest.raises(ValueError, match=message):
        read(LAYERED, **options)


def test_inspect_names_the_rules_and_the_layers():
    output = CliRunner().invoke(inspect, ["-", "--layers", "period"], input=LAYERED).output
    assert "ends: Rows come from 'plant', columns from 'insect'." in output
    assert "weight: The numbers in 'n' were read as weights.  [override: --no-weight]" in output
    assert "2 layers: 9, 10" in output
