import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from bisbm_gt import cli


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_every_listed_command_has_help(name):
    result = CliRunner().invoke(cli.cli, [name, "--help"], prog_name="bisbm")
    assert result.exit_code == 0
    assert result.stdout.startswith(f"Usage: bisbm {name} ")


def test_every_command_is_listed():
    modules = Path(cli.__file__).parent.glob("[a-z]*.py")
    assert {path.stem for path in modules if "def command(" in path.read_text()} == {*cli.COMMANDS}


def test_the_list_of_commands_needs_no_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "bisbm_gt", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(f"\n  {name} " in done.stdout for name in cli.COMMANDS)
    assert "click" in done.stderr and "numpy" not in done.stderr
