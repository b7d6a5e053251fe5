"""Damaged graph and matrix files are read or get a ValueError, under a cap on memory and time."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_damaged_files():
    report = subprocess.check_output(
        [sys.executable, "tests/support/fuzzing.py", "60"],
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        text=True,
    )
    assert re.fullmatch(r"\d\d+ read, \d{3,} refused\n", report), report
