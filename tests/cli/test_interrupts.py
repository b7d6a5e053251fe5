"""Ctrl-C, SIGTERM and SIGHUP cost no fit and leave no half-written file."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

from bisbm_gt import load_fit
from bisbm_gt.writing import interrupts
from bisbm_gt.writing.atomic import atomic_path

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "pollinators.csv"
# The command, signalled as it draws the first run's seed, or as it syncs its first file.
SIGNALLED_COMMAND = """
import os, signal, sys
from bisbm_gt.cli import main
from bisbm_gt.search import restarts

moment, number, *arguments = sys.argv[1:]
owner, name = (restarts, "run_seed") if moment == "search" else (os, "fsync")
original = getattr(owner, name)

def signalled(*given):
    setattr(owner, name, original)
    os.kill(os.getpid(), int(number))
    return original(*given)

setattr(owner, name, signalled)
main(arguments)
"""


@pytest.fixture
def endings():
    with interrupts.endings_as_ctrl_c() as received:
        yield received


def write_through(signals, path):
    with atomic_path(path) as scratch:
        for number in signals:
            signal.raise_signal(number)
        scratch.write_text("whole")


@pytest.mark.parametrize(
    "signals", [[signal.SIGINT], [signal.SIGTERM], [signal.SIGTERM, signal.SIGTERM]]
)
def test_a_first_interrupt_waits_for_the_write(signals, tmp_path, endings):
    with pytest.raises(KeyboardInterrupt):
        write_through(signals, tmp_path / "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["whole"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_second_interrupt_ends_the_write(number, tmp_path, endings, monkeypatch):
    monkeypatch.setattr(interrupts, "ECHO_SECONDS", -1)
    with pytest.raises(KeyboardInterrupt):
        write_through([number, number], tmp_path / "new")
    assert list(tmp_path.iterdir()) == []


def test_the_outermost_hold_decides(tmp_path):
    with pytest.raises(KeyboardInterrupt), interrupts.uninterrupted():
        write_through([signal.SIGINT], tmp_path / "first")
        write_through([], tmp_path / "second")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["first", "second"]


def test_the_echo_of_an_ending_is_no_second_interrupt(endings):
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGTERM)
    signal.raise_signal(signal.SIGTERM)
    assert endings == [signal.SIGTERM]


def test_nohup_is_respected():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with interrupts.endings_as_ctrl_c() as received:
        signal.raise_signal(signal.SIGHUP)
    assert (signal.signal(signal.SIGHUP, before), received) == (signal.SIG_IGN, [])


def test_sigterm_ends_a_users_program_only_after_its_write(tmp_path):
    program = (
        "import signal, sys; from bisbm_gt.writing.atomic import atomic_path\n"
        "with atomic_path(sys.argv[1]) as scratch:\n"
        "    scratch.write_text('half'); signal.raise_signal(15); scratch.write_text('whole')"
    )
    done = subprocess.run([sys.executable, "-c", program, tmp_path / "new"])
    assert done.returncode == -signal.SIGTERM
    assert [path.read_text() for path in tmp_path.iterdir()] == ["whole"]


@pytest.mark.parametrize("moment", ["search", "save"])
def test_sigterm_keeps_the_commands_fit(moment, tmp_path):
    saved = tmp_path / "fit.bisbm"
    fit = ["fit", EXAMPLE, "--effort=fast", "--seed=1", "--save", saved]
    command = [sys.executable, "-c", SIGNALLED_COMMAND, moment, str(int(signal.SIGTERM)), *fit]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 143, done.stderr
    assert list(tmp_path.iterdir()) == [saved]
    assert load_fit(saved).interrupted == (moment == "search")
