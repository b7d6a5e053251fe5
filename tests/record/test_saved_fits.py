import copy
import datetime
import io
import json
import pickle
import pickletools
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_fits import MATRIX, flat_fit, nested_fit, table_fit

from bisbm_gt.results.multipartite import as_fit
from bisbm_gt.results.saved import load_fit

# Each name ends in its version. Add files for a new version of the format; never rewrite these.
FIXTURES = Path(__file__).parent / "saved_fits"
KINDS = {"flat": flat_fit, "nested": nested_fit, "table": table_fit}


def contents(fit):
    network = fit.network
    return (
        (type(fit), fit.model, fit.seed, fit.options, fit.interrupted, fit.landscape, fit.path),
        (network.matrix.toarray().tolist(), network.row_names, network.col_names, network.source),
        [(level.row_labels.tolist(), level.col_labels.tolist()) for level in fit.levels],
        (network.name, network.side_names, fit.compared, network.matrix.dtype),
        network.missing is None or network.missing.toarray().tolist(),
        round(fit.description_length, 8),
    )


def altered(tmp_path, header=(), **arrays):
    """A copy of the flat fixture with some of its parts replaced."""
    with zipfile.ZipFile(FIXTURES / "flat-1.bisbm") as file:
        members = {name: file.read(name) for name in file.namelist()}
    members["fit.json"] = json.dumps(json.loads(members["fit.json"]) | dict(header))
    for name, array in arrays.items():
        if isinstance(array, dict):  # an array's header alone
            np.lib.format.write_array_header_1_0(buffer := io.BytesIO(), array)
        else:
            np.save(buffer := io.BytesIO(), array)
        members[f"{name}.npy"] = buffer.getvalue()
    with zipfile.ZipFile(tmp_path / "altered", "w") as file:
        for name, data in members.items():
            file.writestr(name, data)
    return tmp_path / "altered"


@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_survives_saving_pickling_and_copying(kind, tmp_path):
    fit = KINDS[kind]()._result
    fit = as_fit(replace(fit, log=replace(fit.log, interrupted=True)))
    fit.save(tmp_path / "fit")
    for twin in (load_fit(tmp_path / "fit"), pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit)):
        assert contents(twin) == contents(fit)


@pytest.mark.parametrize("kind, version", [("flat", 1), ("nested", 1), ("table", 2)])
def test_files_of_every_version_still_open(kind, version):
    path = FIXTURES / f"{kind}-{version}.bisbm"
    fit = load_fit(path)
    assert contents(fit) == contents(KINDS[kind]())
    assert contents(pickle.loads(path.with_suffix(".pickle").read_bytes())) == contents(fit)
    with np.load(path) as file:
        recorded = json.loads(file["fit.json"])["description_length"]
    assert fit.description_length == pytest.approx(recorded, rel=1e-12)


def test_a_pickle_names_one_function_of_ours_and_no_class():
    words = [str(word) for _, word, _ in pickletools.genops(pickle.dumps(nested_fit(), 2))]
    ours = [word for word in words if word.startswith(("bisbm_gt", "scipy"))]
    assert ours == ["bisbm_gt.results.fit unpack"]


SCALARS = st.text() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.none()


@given(st.lists(SCALARS | st.tuples(SCALARS, st.booleans()), min_size=6, max_size=6))
def test_names_keep_their_value_and_type(tmp_path_factory, names):
    path = tmp_path_factory.getbasetemp() / "names.bisbm"
    flat_fit(names, range(1, 6)).save(path)
    network = load_fit(path).network
    assert repr(network.row_names) == repr(tuple(names))
    assert network.col_names == range(1, 6)


def test_other_names_are_saved_as_text_but_pickled_as_they_are(tmp_path):
    fit = flat_fit([datetime.date(2020, 1, day) for day in range(1, 7)])
    with pytest.warns(UserWarning, match="saved as text"):
        fit.save(tmp_path / "fit")
    assert load_fit(tmp_path / "fit").network.row_names[0] == "2020-01-01"
    assert pickle.loads(pickle.dumps(fit)).network.row_names == fit.network.row_names


def test_a_newer_version_asks_for_an_upgrade(tmp_path):
    with pytest.raises(ValueError, match=r"version 4 .* Upgrade"):
        load_fit(altered(tmp_path, {"version": 4}))


@pytest.mark.parametrize(
    "parts",
    [
        {"header": {"format": "other"}},
        {"header": {"kind": "other"}},
        {"header": {"shape": [10**12, 5]}},
        {"header": {"n_levels": 2}},
        {"header": {"row_names": ["one"]}},
        {"header": {"model": {"prior": "other"}}},
        {"header": {"model": {"likelihood": "auto"}}},
        {"header": {"shape": [10**8, 10**8]}},
        {"header": {"landscape": [[1, 1, "low"]]}},
        {"header": {"path": [[10**30, 1, 2.5, True]]}},
        {"header": {"options": {"n_blocks": 3}}},
        {"header": {"options": {"pinned": [["a"], None]}}},
        {"header": {"row_names": [{}] * 6}},
        {"edge_counts": {"descr": "<i8", "fortran_order": False, "shape": (10**13,)}},
        {"edge_rows": np.full(np.count_nonzero(MATRIX), 0.5)},
        {"row_labels_0": np.zeros(5, int)},
        {"edge_rows": np.full(np.count_nonzero(MATRIX), 6)},
        {"edge_counts": np.array([print] * np.count_nonzero(MATRIX))},
    ],
)
def test_inconsistent_files_are_refused(parts, tmp_path):
    with pytest.raises(ValueError, match="not a saved fit, or is damaged"):
        load_fit(altered(tmp_path, **parts))


ODD = [None, True, -1, 2.5, float("nan"), 10**400, "text", [], ["text"], [[1, 1, "x"]], {"a": []}]


def test_any_value_in_the_header_is_refused_or_harmless(tmp_path):
    table_fit().save(tmp_path / "table")
    with np.load(tmp_path / "table") as file:
        whole = json.loads(file["fit.json"]) | {"model": {}}
    changes = [{key: value} for key in whole for value in ODD]
    changes += [
        {"options": {key: value}} for key in ("n_blocks", "n_init", "pinned") for value in ODD
    ]
    opened = 0
    for change in changes:
        try:
            fit = load_fit(altered(tmp_path, whole | change))
        except ValueError:
            continue
        assert fit.summary() and fit._repr_html_() and fit.link_scores([0], [0]) is not None
        assert contents(pickle.loads(pickle.dumps(fit))) == contents(fit)
        opened += 1
    assert 0 < opened < len(changes) / 3


def test_damage_is_refused_or_harmless(tmp_path):
    whole, expected = (FIXTURES / "flat-1.bisbm").read_bytes(), contents(flat_fit())
    refused = 0
    for at in range(0, len(whole), 11):
        for data in (whole[:at], whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :]):
            (tmp_path / "fit").write_bytes(data)
            try:
                assert contents(load_fit(tmp_path / "fit")) == expected
            except ValueError as error:
                assert "damaged" in str(error)
                refused += 1
    assert refused > len(whole) // 11


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(*args, **kwargs):
        raise OSError("No space left on device")

    flat_fit().save(tmp_path / "fit")
    monkeypatch.setattr(np, "save", full_disk)
    with pytest.raises(OSError, match="No space"):
        nested_fit().save(tmp_path / "fit")
    assert contents(load_fit(tmp_path / "fit")) == contents(flat_fit())
    assert [path.name for path in tmp_path.iterdir()] == ["fit"]
