"""No output of a command replaces a file that its reader opened."""

import os

import pytest
from click.testing import CliRunner

from bisbm_gt import read_network
from bisbm_gt.cli import cli
from bisbm_gt.cli.outputs import FILES
from bisbm_gt.writing.atomic import atomic_path, guarding_inputs

CONTENTS = {
    "matrix.mtx": "%%MatrixMarket matrix coordinate integer general\n2 2 2\n1 1 2\n2 2 1\n",
    "genes.tsv": "G\tg\nH\th\n",
    "barcodes.tsv": "A\nC\n",
    "docword.a.txt": "2\n2\n2\n1 1 2\n2 2 1\n",
    "vocab.a.txt": "bank\nriver\n",
    "traits.csv": "name,size\nA,1\nC,2\n",
    "nodes/nodes.csv": "# index\n0\n1\n",
    "nodes/edges.csv": "# source, target\n0,1\n",
}
OPENED = {".": "barcodes.tsv", "docword.a.txt": "vocab.a.txt", "nodes": "nodes/edges.csv"}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "nodes").mkdir()
    for name, text in CONTENTS.items():
        (tmp_path / name).write_text(text)
    yield
    assert {name: (tmp_path / name).read_text() for name in CONTENTS} == CONTENTS


@pytest.mark.parametrize("flag", FILES)
@pytest.mark.parametrize("given", OPENED)
def test_every_flag_spares_every_opened_file(flag, given):
    suffixes = {"plot": "png", "graph": "graphml", "save": "bisbm", "report": "html"}
    link = f"link.{suffixes.get(flag, 'csv')}"
    os.symlink(OPENED[given], link)
    result = CliRunner().invoke(cli, ["fit", given, f"--{flag}", link, "--row-data", "traits.csv"])
    assert result.exit_code and f"would overwrite {OPENED[given]}" in result.stderr
    assert not result.stdout  # refused before the fit


def test_other_files_in_the_folder_may_be_written_again():
    for _ in range(2):
        assert CliRunner().invoke(cli, ["fit", ".", "--memberships", "m.csv"]).exit_code == 0


def test_a_writer_that_checks_nothing_beforehand_is_stopped():
    with guarding_inputs():
        read_network(".")
        with pytest.raises(FileExistsError, match="would overwrite"), atomic_path("genes.tsv"):
            pass
