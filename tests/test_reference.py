"""docs/reference.md names the whole public interface, and nothing that is gone."""

import inspect
import re
from pathlib import Path

import click
import pytest
from sample_fits import nested_fit

import bisbm_gt
from bisbm_gt import plots
from bisbm_gt.cli import cli

PAGE = (Path(__file__).resolve().parents[1] / "docs" / "reference.md").read_text("utf-8")
CODE = re.findall(r"`([^`]+)`", PAGE)
WORDS = {word for span in CODE for word in re.findall(r"[\w-]+", span)}
PUBLIC = dict.fromkeys(dir(bisbm_gt), bisbm_gt) | dict.fromkeys(plots.__all__, plots)
# Shown without their parameters, or with only some.
UNSPELLED = {"plots", "Fit", "NestedFit", "FitInterrupted", "Comparison", "Engine"}
UNSPELLED |= {"BipartiteBlockState"}


def commands(command):
    yield command
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            yield from commands(command.get_command(None, name))


@pytest.mark.parametrize("name", [*bisbm_gt._CORE, *bisbm_gt._OPTIONAL])
def test_every_export_resolves(name):
    if name in bisbm_gt._OPTIONAL:
        pytest.importorskip("sklearn" if name == "BipartiteSBM" else "graph_tool")
    assert getattr(bisbm_gt, name).__name__ == name


def test_every_public_name_is_listed():
    assert PUBLIC.keys() - WORDS == set()


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - UNSPELLED))
def test_signatures_are_current(name):
    try:
        parameters = inspect.signature(getattr(PUBLIC[name], name)).parameters
    except ImportError as error:
        pytest.skip(str(error))
    shown = next(span for span in CODE if span.startswith(f"{name}("))
    assert re.findall(r"\w+", shown)[1:] == list(parameters)


def test_every_member_of_a_fit_is_listed():
    members = {name for name in dir(nested_fit()) if not name.startswith("_")}
    assert members - WORDS == set()


def test_the_commands_and_flags_are_those_that_exist():
    found = list(commands(cli))
    assert {command.name for command in found[1:]} - WORDS == set()
    flags = {
        flag
        for command in found
        for option in command.params
        if isinstance(option, click.Option)
        for flag in option.opts + option.secondary_opts
    }
    assert {word for word in WORDS if word.startswith("-")} - {"-", "-m", "--help"} == flags
