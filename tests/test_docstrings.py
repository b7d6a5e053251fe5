"""Every public function, class and member has a complete docstring in numpydoc's format."""

import inspect
import re
from functools import cached_property

import pytest

import bisbm_gt
from bisbm_gt import plots

docscrape = pytest.importorskip("numpydoc.docscrape")
validate = pytest.importorskip("numpydoc.validate").validate

NAMES = [(bisbm_gt, name) for name in dir(bisbm_gt) if not name.startswith("_") and name != "plots"]
NAMES += [(plots, name) for name in plots.__all__]
UNCHECKED = {
    "GL01",  # the summary starts on the line after the quotes
    "GL02",  # the closing quotes have a line of their own
    "ES01",  # there is an extended summary
    "SA01",  # there is a See Also section
    "EX01",  # there is an example
}


def own_members(cls):
    """The public methods and properties, but for graph-tool's, scikit-learn's and Python's."""
    for name in dir(cls):
        owner = next(base for base in cls.__mro__ if name in vars(base))
        member = vars(owner)[name]
        # scikit-learn writes the set_..._request methods into its subclasses.
        is_ours = owner.__module__.startswith("bisbm_gt.") and not re.match(r"set_.*_request", name)
        is_code = inspect.isroutine(member) or isinstance(member, property | cached_property)
        if is_ours and is_code and not name.startswith("_"):
            yield name


def faults(path):
    found = validate(path)
    # Engine is a protocol. It cannot be called, but Python gives it *args and **kwargs.
    unchecked = UNCHECKED | {"PR01"} if path == "bisbm_gt.Engine" else UNCHECKED
    errors = [f"{code}: {text}" for code, text in found["errors"] if code not in unchecked]
    # numpydoc does not check the attributes.
    for attribute in docscrape.NumpyDocString(found["docstring"])["Attributes"]:
        if not (attribute.name and attribute.type and attribute.desc):
            errors.append(f"The attribute {attribute.name or attribute.type} lacks a type or text")
    return [f"{path}: {error}" for error in errors]


@pytest.mark.parametrize(("module", "name"), NAMES, ids=[name for _, name in NAMES])
def test_docstrings_are_complete(module, name):
    try:
        thing = getattr(module, name)
    except ImportError as error:
        pytest.skip(str(error))
    path = f"{module.__name__}.{name}"
    members = own_members(thing) if inspect.isclass(thing) else ()
    found = [fault for one in (path, *(f"{path}.{m}" for m in members)) for fault in faults(one)]
    assert not found, "\n".join(found)


def test_members_are_found_in_our_base_classes_alone():
    members = set(own_members(bisbm_gt.Fit))
    assert {"coarsen", "link_scores", "block_matrix", "description_length"} <= members
    assert list(own_members(bisbm_gt.FitInterrupted)) == []


def test_an_incomplete_docstring_is_noticed(monkeypatch):
    class Sample:
        """A class with faults.

        Attributes
        ----------
        size
            It has no type.
        """

        def grow(self, amount):
            """Say nothing of the parameter or the result."""
            return amount

    monkeypatch.setattr(bisbm_gt, "Sample", Sample, raising=False)
    assert "size lacks a type" in "".join(faults("bisbm_gt.Sample"))
    assert "PR01" in "".join(faults("bisbm_gt.Sample.grow"))
