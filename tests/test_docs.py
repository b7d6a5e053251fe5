"""The manual's examples run, the doctests hold, and the links lead somewhere."""

import contextlib
import doctest
import importlib
import importlib.util
import io
import itertools
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.md")])
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"""\]\(([^)\s]+)|(?:src|href)="([^"]+)"|^\[[^]^]+\]: (\S+)""", re.MULTILINE)
SHOWN = re.compile(r"\s*```text\n(.*?)```", re.DOTALL)
# Other pages show output that holds times.
EXACT_PAGES = {"README.md", "tutorial.md", "examples.md"}
DOCTEST_FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
MODULES_WITH_DOCTESTS = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ROOT.glob("bisbm_gt/**/*.py"))
    if ">>> " in path.read_text("utf-8")
]


def examples(page):
    """Each block that is to be run: its language, first line number, text, and shown output."""
    text = page.read_text("utf-8")
    return [
        (
            match[2],
            text.count("\n", 0, match.start(3)),
            re.sub(f"(?m)^{match[1]}", "", match[3]),
            shown[1] if (shown := SHOWN.match(text, match.end())) else None,
        )
        for match in FENCE.finditer(text)
        if match[2] in ("python", "console")
    ]


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ +(.*?) *$", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    broken = []
    for match in LINK.finditer(re.sub(r"`[^`\n]*`", "", prose(page))):
        link = match[match.lastindex]
        if re.match(r"[a-z]+:", link):
            continue
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


def run_doctest(test):
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=DOCTEST_FLAGS)
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)


def run_console(block):
    commands = re.findall(r"(?m)^\$ ((?:.*\\\n)*.*)", block)
    assert commands, f"No line of this console block starts with '$ ':\n{block}"
    for command in commands:
        done = subprocess.run(
            ["bash", "-c", command], stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        failed = done.returncode or "Traceback (most recent call last)" in done.stderr
        assert not failed, f"$ {command}\n{done.stdout}{done.stderr}"
        print(done.stderr, done.stdout, sep="", end="")


def check_shown(shown, printed):
    """What is shown was printed, in that order. Three dots stand for anything."""
    pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("..."))
    matches = re.search(pattern, " ".join(printed.split()))
    assert matches, f"The page shows\n{shown}\nbut the example prints\n{printed}"


def can_draw():
    try:
        return hasattr(importlib.import_module("graph_tool.draw"), "graph_draw")
    except ImportError:
        return False


def run_page(page, blocks=None):
    namespace = {"__name__": "__main__"}
    for language, line, block, shown in blocks or examples(page):
        if ".draw(" in block and not can_draw():
            continue
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            if language == "console":
                run_console(block)
            elif block.startswith(">>> "):
                test = doctest.DocTestParser().get_doctest(block, namespace, page.name, page, line)
                run_doctest(test)
                namespace = test.globs
            else:
                exec(compile("\n" * line + block, page, "exec"), namespace)
        if shown and page.name in EXACT_PAGES:
            check_shown(shown, printed.getvalue())


def skip_without_graph_tool(text):
    needs_it = re.search(r"graph_tool|blockmodel_dl|BipartiteBlockState", text)
    if needs_it and not importlib.util.find_spec("graph_tool"):
        pytest.skip("graph-tool is not installed")


@pytest.fixture
def readers_folder(tmp_path_factory, monkeypatch):
    """Stand in a folder that holds the examples, with `bisbm` and `python` meaning this tree's."""
    folder, programs = tmp_path_factory.mktemp("reader"), tmp_path_factory.mktemp("bin")
    shutil.copytree(ROOT / "examples", folder / "examples")
    for name, arguments in [("bisbm", "-m bisbm_gt"), ("python", "")]:
        (programs / name).write_text(
            f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n'
        )
        (programs / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(programs), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.chdir(folder)
    yield folder
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def runs():
    """The blocks that run together: a page's, or one section's of the worked examples."""
    for page in filter(examples, PAGES):
        if page.name != "examples.md":
            yield pytest.param(page, examples(page), id=page.name)
            continue
        lines = page.read_text("utf-8").splitlines()
        starts = [at for at, line in enumerate(lines) if line.startswith("## ")]
        for start, end in itertools.pairwise([*starts, len(lines)]):
            blocks = [one for one in examples(page) if start < one[1] < end]
            yield pytest.param(page, blocks, id=lines[start][3:].partition(":")[0])


@pytest.mark.parametrize(("page", "blocks"), list(runs()))
def test_examples_run(page, blocks, readers_folder, request):
    code = "".join(block for _, _, block, _ in blocks)
    skip_without_graph_tool(code)
    for name in set(re.findall(r"\bdata/([\w.-]+)", code)):
        (published,) = request.getfixturevalue("shared_data").glob(f"*/{name}")
        (readers_folder / "data").mkdir(exist_ok=True)
        shutil.copy(published, readers_folder / "data")
    run_page(page, blocks)


@pytest.mark.parametrize("name", MODULES_WITH_DOCTESTS)
def test_doctests(name, readers_folder):
    if name.startswith("bisbm_gt.gt."):
        pytest.importorskip("graph_tool")
    tests = [t for t in doctest.DocTestFinder().find(importlib.import_module(name)) if t.examples]
    assert tests, "The module has a doctest that doctest cannot find."
    for test in tests:
        run_doctest(test)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    assert broken_links(page) == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []


def test_every_figure_is_shown():
    text = "".join(map(prose, PAGES))
    assert [path.name for path in ROOT.glob("docs/figures/*.png") if path.name not in text] == []


@pytest.mark.parametrize(
    "block",
    [
        "```python\nassert x == 2\n```",
        "- indented\n\n  ```python\n  assert x == 2\n  ```",
        "```python\n>>> x\n2\n```",
        "```console\n$ true\n$ test 1 = \\\n  2\n```",
        "```python\nprint(x)\n```\n\n```text\n2\n```",
        "```console\n$ echo 1 2\n```\n\n```text\n2\n...\n1\n```",
    ],
)
def test_a_wrong_example_is_caught(block, tmp_path):
    page = tmp_path / "tutorial.md"
    page.write_text(f"```python\nx = 1\n```\n\n{block}\n")
    with pytest.raises(AssertionError):
        run_page(page)


def test_a_broken_link_is_caught(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A `b`, c\n[1](#a-b-c) [2](page.md#d) ![3](gone.png) `f[0](x)` [4](page.md)")
    assert broken_links(page) == ["page.md#d", "gone.png"]
