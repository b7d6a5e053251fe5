"""Sphinx settings for `make docs`. The pages stay plain Markdown; what a site adds is made here."""

import inspect
import re
import shutil
from pathlib import Path

import bisbm_gt
from bisbm_gt import plots

project = "bisbm-gt"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md"]
exclude_patterns = [".*", "build"]
html_theme = "furo"
html_title = project
html_show_copyright = False
myst_heading_anchors = 3
default_role = "code"
add_module_names = False
autodoc_member_order = "bysource"
# Parameters and results have their types in the docstrings. Properties get theirs from the code.
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
napoleon_use_param = False  # it would repeat an entry that names several parameters
napoleon_custom_sections = [("Attributes", "params_style")]  # an entry may name several
smartquotes = False  # it would make a dash of a flag's two hyphens


def entry(module, name):
    thing = getattr(module, name)
    if not inspect.isclass(thing):
        return f".. autofunction:: {module.__name__}.{name}"
    # What graph-tool or scikit-learn hands down is in their own manuals.
    bases = [base.__name__ for base in thing.__mro__ if not base.__module__.startswith("bisbm_gt")]
    options = f"   :members:\n   :undoc-members:\n   :inherited-members: {', '.join(bases)}"
    return f".. autoclass:: {module.__name__}.{name}\n{options}"


def section(title, directives):
    return f"\n## {title}\n\n```{{eval-rst}}\n" + "\n\n".join(directives) + "\n```\n"


def reference():
    names = [name for name in dir(bisbm_gt) if callable(getattr(bisbm_gt, name))]
    names = [name for name in names if not name.startswith("_")]
    classes = [name for name in names if inspect.isclass(getattr(bisbm_gt, name))]
    return (
        section("Functions", [entry(bisbm_gt, name) for name in names if name not in classes])
        + section("Classes", [entry(bisbm_gt, name) for name in classes])
        + section("Plots", [entry(plots, name) for name in plots.__all__])
        + section("Commands", [".. click:: bisbm_gt.cli:cli\n   :prog: bisbm\n   :nested: full"])
    )


def extend_page(app, name, source):
    if name == root_doc:
        pages = re.findall(r"(?m)^\| \[.*?\]\((docs/[\w-]+)\.md\)", source[0])
        source[0] += "\n```{toctree}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"
    elif name == "docs/reference":
        source[0] += reference()


def is_foreign(app, what, name, member, skip, options):
    """scikit-learn adds methods to its subclasses."""
    return True if re.fullmatch(r"set_\w+_request", name) else None


def give_no_type(app, what, name, member, options, lines):
    """Napoleon would take what stands before a property's first colon for its type."""
    if what in ("property", "attribute") and lines and lines[0]:
        lines[0] = f": {lines[0]}"


def add_index(app, error):
    if error is None and app.builder.format == "html":
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", extend_page)
    app.connect("autodoc-skip-member", is_foreign)
    app.connect("autodoc-process-docstring", give_no_type, priority=0)
    app.connect("build-finished", add_index)
