import os
import stat
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bisbm_gt.writing import text
from bisbm_gt.writing.atomic import atomic_path, check_writable, file_identity


def test_replacing_keeps_the_link_and_the_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link.csv"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    with atomic_path(link) as scratch:
        scratch.write_text("new")
        assert (scratch.suffix, real.read_text()) == (".csv", "old")
    assert link.is_symlink()
    assert (real.read_text(), stat.S_IMODE(real.stat().st_mode)) == ("new", 0o640)


def test_an_interrupted_write_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), atomic_path(tmp_path / "new") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    with atomic_path(pipe) as scratch:
        scratch.write_text("through")
    assert os.read(reader, 100) == b"through"
    os.close(reader)
    assert pipe.is_fifo()


def test_paths_that_cannot_be_written_are_named(tmp_path):
    with pytest.raises(IsADirectoryError, match="is a folder"):
        check_writable(tmp_path)
    with pytest.raises(IsADirectoryError, match="is a folder"):
        check_writable(f"{tmp_path}/new/")
    with pytest.raises(FileNotFoundError, match=r"no folder .*missing"):
        check_writable(tmp_path / "missing" / "file")


@pytest.mark.parametrize("name", ["=1+1", "+1+1", "-1+1", "@SUM(A1)", " =A1", "\tx", "\rx"])
def test_formulas_gain_an_apostrophe(name):
    assert text.for_spreadsheet(name) == "'" + name


@pytest.mark.parametrize("name", ["bee", "a=b", "007", "-3", "-0.5", ""])
def test_other_cells_stay_as_typed(name):
    assert text.for_spreadsheet(name) == name


@given(st.text(st.characters(max_codepoint=0x2100) | st.characters(categories=["Cs"])))
def test_terminal_text_is_one_encodable_line(name):
    shown = text.for_terminal(name)
    assert len(shown.splitlines()) <= 1
    assert b"\x1b" not in shown.encode()


def test_markup_is_escaped():
    assert text.for_markdown("a|b_<i>") == r"a\|b\_\<i\>"
    assert text.for_latex(r"5% \x & y_1") == r"5\% \textbackslash{}x \& y\_1"


def write(path, content="new\n"):
    with atomic_path(path) as scratch:
        scratch.write_text(content)


@pytest.mark.parametrize("mode", ["a", "w"])
@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "/proc/thread-self/fd/{}"])
def test_an_open_file_is_added_to_in_order(name, mode, tmp_path):
    log, link = tmp_path / "log", tmp_path / "link.csv"
    log.write_text("old\n")
    with open(log, mode, buffering=1) as held:
        link.symlink_to(name.format(held.fileno()))
        if not link.exists():
            pytest.skip(f"this system has no {name}")
        held.write("before\n")
        write(link.readlink())
        write(link, "linked\n")
        held.write("after\n")
    assert log.read_text() == "old\n" * (mode == "a") + "before\nnew\nlinked\nafter\n"


def test_a_file_that_is_open_for_reading_is_refused(tmp_path):
    (data := tmp_path / "data").write_text("old")
    with open(data) as held, pytest.raises(PermissionError, match="not open for writing"):
        write(f"/dev/fd/{held.fileno()}")
    assert data.read_text() == "old"


def test_a_failed_write_adds_nothing_to_an_open_file(tmp_path):
    with (
        open(tmp_path / "log", "a") as held,
        pytest.raises(ValueError),
        atomic_path(f"/dev/fd/{held.fileno()}") as scratch,
    ):
        scratch.write_text("half")
        raise ValueError
    assert (tmp_path / "log").read_text() == ""


def test_redirected_output_keeps_its_log_under_any_name(tmp_path):
    (log := tmp_path / "log").write_text("old\n")
    program = (
        "import sys; from bisbm_gt.writing.atomic import atomic_path\n"
        "for name in sys.argv[1:]:\n"
        "    print('printed')\n"
        "    with atomic_path(name) as scratch: scratch.write_text('written\\n')"
    )
    with open(log, "a") as appended:
        command = [sys.executable, "-c", program, "/dev/stdout", "/dev/stderr", log]
        subprocess.run(command, stdout=appended, stderr=appended, check=True)
    assert log.read_text() == "old\n" + "printed\nwritten\n" * 3


def test_a_dash_is_the_file_behind_standard_input(tmp_path, monkeypatch):
    (data := tmp_path / "data").touch()
    assert file_identity("-") != file_identity(data)
    with open(data) as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert file_identity("-") == file_identity(data)
