import gzip
import io

import pandas as pd
import pytest
import scipy.io
from click.testing import CliRunner
from numpy.testing import assert_array_equal

from bisbm_gt.cli import cli, generate
from bisbm_gt.io.read import read_network
from bisbm_gt.model.generators import bicliques, planted_partition


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(arguments):
    return CliRunner().invoke(cli, ["generate", *arguments.split()])


@pytest.mark.parametrize("name", ["net.mtx", "net.mtx.gz"])
def test_the_files_hold_what_python_returns(name, monkeypatch):
    monkeypatch.setattr(generate, "LINES_AT_ONCE", 7)
    result = run(
        f"planted {name} --shape 20,45 --n-blocks 2,3 --mean-degree 3 --epsilon 0.1 "
        "--degree-exponent 2 --seed 5 --labels labels.csv"
    )
    assert (result.exit_code, result.stdout) == (0, "")
    network, planted = planted_partition(
        (20, 45), (2, 3), mean_degree=3, epsilon=0.1, degree_exponent=2, seed=5
    )
    with (gzip.open if name.endswith("gz") else open)(name, "rb") as file:
        assert_array_equal(scipy.io.mmread(file).toarray(), network.matrix.toarray())
    read, labels = read_network(name), pd.read_csv("labels.csv")
    assert_array_equal(read.matrix.toarray(), network.matrix.toarray())
    assert labels.name.tolist() == [*read.row_names, *read.col_names]
    assert labels.block.tolist() == [*planted.rows, *planted.cols]


def test_bicliques_go_to_standard_output():
    result = run("bicliques - --cliques 3 --size 2,4")
    written = scipy.io.mmread(io.BytesIO(result.stdout_bytes))
    assert_array_equal(written.toarray(), bicliques(3, (2, 4))[0].matrix.toarray())


def test_a_drawn_seed_is_reported_and_repeats_the_network():
    first = run("planted - --shape 9,9 --n-blocks 2,2")
    seed = first.stderr.split("seed ")[1].rstrip(".\n")
    assert run(f"planted - --shape 9,9 --n-blocks 2,2 --seed {seed}").stdout == first.stdout


@pytest.mark.parametrize("text", ["4, 0, 1\n0, 2, 2\n", "# rows, columns\n4 0 1\n0\t2 2"])
def test_an_affinity_matrix_is_read_from_a_file(text, tmp_path):
    (tmp_path / "affinity.txt").write_text(text)
    assert run("planted net.mtx --shape 8,9 --affinity affinity.txt --seed 1").exit_code == 0
    network, _ = planted_partition((8, 9), affinity=[[4, 0, 1], [0, 2, 2]], seed=1)
    assert_array_equal(read_network("net.mtx").matrix.toarray(), network.matrix.toarray())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("planted net.mtx --shape 9,9", "either --n-blocks or --affinity"),
        ("planted net.mtx --shape 9 --n-blocks 2,2", "two counts"),
        ("planted net.mtx --shape 9,9 --n-blocks 2,20", "cannot fill"),
        ("planted net.mtx --shape 9,9 --n-blocks 2,2 --epsilon 2", "epsilon"),
        ("planted net.mtx --shape 9,9 --affinity named.csv", "no affinity matrix"),
        ("planted net.mtx --shape 9,9 --affinity empty.csv", "no affinity matrix"),
        ("planted net.mtx --shape 9,9 --affinity absent.csv", "No such file"),
        ("planted net.mtx --shape 9,9 --affinity named.csv --labels named.csv", "different files"),
        ("bicliques net.csv --cliques 2", ".mtx.gz"),
        ("bicliques net.mtx --cliques 2 --labels ./net.mtx", "different files"),
        ("bicliques net.mtx --cliques 2 --labels absent/labels.csv", "no folder"),
        ("bicliques net.mtx --cliques 2 --labels -", "needs a file name"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(arguments, message, tmp_path):
    files = {"named.csv": "a,b\n1,2\n", "empty.csv": ""}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    result = run(arguments)
    assert result.exit_code in (1, 2) and message in result.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files
