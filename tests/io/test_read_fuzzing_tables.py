"""Any table is read or gets a ValueError, and the two ways to split text agree."""

import contextlib
import io
import os
import resource
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from cluttered_tables import ALOUD, LIST
from hypothesis import given, settings
from hypothesis import strategies as st
from small_tables import pairs, read

from bisbm_gt.io import source
from bisbm_gt.io.messages import account
from bisbm_gt.io.read import read_network
from bisbm_gt.io.tables import bulk, delimited

ROUNDS = int(os.environ.get("BISBM_FUZZ_ROUNDS", "600"))
CELLS = ["", "", "0", "0", "1", "2", "3", "7", "-1", "0.5", "1,5", "1.000", "1e999", "9" * 30, "²"]
CELLS += ["NA", "x", "a", "b", "a; b", "Total", "year", "user", "item", "n", "genus", "#", "# a"]
CELLS += ['"', '"q"', "2020-01-02", "Number of a", "---", "{}", "a b", "\xa0", "::", "no."]
CELLS += ["y", "__a", "a|b", "a_id"]
OPTIONS = {
    "format": ["matrix", "edgelist"],
    "header": [True, False, 2, 3],
    "row_names": [True, False, 2, 3],
    "columns": [(1, 2), (2, 3), ("user", "item")],
    "weight": [False, 3, "n"],
    "binary": [True],
    "missing": ["zero", "unobserved"],
    "drop_rows": [1, [2, 3], "a", "Total"],
    "drop_columns": [1, [1, 2], "a", 3],
    "keep": ["Total", 1, ""],
    "split": [";", False],
    "decimal": [",", "."],
    "names": ["shared", "separate"],
    "shape": [(9, 9)],
    "layers": [1, 3, "n"],
    "delimiter": [",", " ", "::"],
}


def fuzz(seed, rounds):
    rng = np.random.default_rng(seed)

    def one_of(choices):
        return choices[rng.integers(len(choices))]

    samples = [text.encode() if isinstance(text, str) else text for text in ALOUD.values()]
    for _ in range(rounds):
        options = {name: one_of(some) for name, some in OPTIONS.items() if rng.random() < 0.07}
        cells = CELLS[: one_of([8, 19, None])]
        grid = [[one_of(cells) for _ in range(width)] for width in [rng.integers(1, 7)] * 6]
        grid = grid[: rng.integers(1, 7)]
        kind = rng.integers(6)
        if kind == 0:
            data = grid
        elif kind == 1:
            data = pd.DataFrame(grid[1:], columns=grid[0])
            with contextlib.suppress(ValueError):
                data = pd.read_csv(io.StringIO(data.to_csv(index=False)))
        elif kind == 2:
            rows = [row[: one_of([1, 3, *[None] * 9])] for row in grid]
            data = io.StringIO("\n".join(map(one_of(",;\t |").join, rows)))
        else:
            content = bytearray(one_of(samples))
            for _ in range(rng.integers(4)):
                at = rng.integers(len(content) + 1)
                patch = one_of([one_of(CELLS).encode(), b",", b"\n", rng.bytes(1)])
                content[at : at + one_of([0, 1, 1, 5, 40])] = patch
            data = io.BytesIO(content)
        try:
            with account():
                read_network(data, **options)
        except Exception as error:
            # Ours are sentences. A library's message would not name the mend.
            if not (isinstance(error, ValueError) and str(error).endswith(".")):
                shown = data.getvalue() if hasattr(data, "getvalue") else data
                raise AssertionError(shown, options) from error
    for text in [
        '"' + " " * 10**5,
        "|-" * 10**5,
        "{'" * 10**5,
        "1" * 10**5 + "x,1,2\n",
        "\n" * 10**6,
    ]:
        with contextlib.suppress(ValueError), account():
            read(LIST + text)
        with contextlib.suppress(ValueError), account():
            read(text + "\n" + LIST)


def test_any_table_is_read_or_refused_within_limits():
    def limit():
        resource.setrlimit(resource.RLIMIT_CPU, (30 + ROUNDS // 50,) * 2)
        resource.setrlimit(resource.RLIMIT_DATA, (2 << 30,) * 2)

    code = f"import {Path(__file__).stem} as tests; tests.fuzz(0, {ROUNDS})"
    paths = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", code],
        env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=limit,
        check=True,
    )


NAMES = ["a", "b", "é", "c d", "", " a", '"a"', '"x,y"', '"x""y"', ' "b"', "#t", "# c", '"p\nq"']


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.lists(st.sampled_from(NAMES + ["a", "b"] * 9), min_size=2, max_size=2), min_size=9),
    st.sampled_from(",\t "),
)
def test_pyarrow_and_the_csv_module_agree(rows, delimiter):
    text = "\n".join(map(delimiter.join, [["from", "to"], *[["a", "b"]] * 5, *rows]))
    outcomes = []
    for most_columns in (0, 100):
        with pytest.MonkeyPatch.context() as patch, account():
            patch.setattr(source, "BLOCK_SIZE", 20)
            patch.setattr(bulk, "_CELLS_PER_BATCH", 0)
            patch.setattr(delimited, "_BULK_COLUMNS", most_columns)
            try:
                network = read(text, delimiter=delimiter, names="separate", missing="zero")
                outcomes.append((pairs(network), network.row_names, network.col_names))
            except ValueError as error:
                outcomes.append(str(error))
    assert outcomes[0] == outcomes[1]


def test_formatted_blanks_far_away_cost_no_memory():
    book = openpyxl.Workbook()
    for row in range(1, 201):
        book.active.append([f"user {row % 7}", f"item {row % 5}"])
        book.active.cell(row, 16384).number_format = "0.00"
    book.save(content := io.BytesIO())
    tracemalloc.start()
    try:
        assert read(content.getvalue(), header=False).n_edges == 200
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 200 * 16384  # under a byte for each blank


def test_limits(monkeypatch):
    monkeypatch.setenv("BISBM_UNPACK_LIMIT", "20MB")
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 30_000_000)
    with pytest.raises(ValueError, match="past the limit"):
        read(content.getvalue())
    monkeypatch.setattr(source, "BLOCK_SIZE", 20)
    monkeypatch.setattr(source, "MAX_LINE", 50)
    with pytest.raises(ValueError, match="past the limit of 50 characters"):
        read(LIST + "x" * 99)
