"""The user's table about some nodes, put into the order of the network's nodes."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..model.effects import Reals
from ..writing.text import counted
from .matrices import parquet
from .messages import listing, shown, warn
from .names import Names, name_key
from .options import Options
from .source import Source
from .tables.delimited import read_table
from .tables.vocabulary import is_number, number
from .tables.workbook import read_sheet

if TYPE_CHECKING:
    import pandas as pd

# "None" is not among them, since it is a common category.
UNKNOWN = {"", "na", "n/a", "#n/a", "<na>", "nan"}
LISTED = 5  # names that a message shows


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    values: Reals  # per node: a number, the position of a category, or NaN if it is unknown
    categories: Sequence[Any] | None = None

    def cells(self) -> NDArray[Any]:
        """The values as the user gave them. An unknown category is None."""
        if self.categories is None:
            return self.values
        choices = np.fromiter([*self.categories, None], object)
        return choices[np.nan_to_num(self.values, nan=-1).astype(np.intp)]


@dataclass(frozen=True, eq=False)
class NodeData:
    variables: tuple[Variable, ...]
    shown_names: Sequence[Hashable] | None = None  # in place of the nodes' own


def as_table(data: Any) -> pd.DataFrame:
    """A path, a DataFrame, a Series, a dictionary or one value per node."""
    import pandas as pd

    if isinstance(data, str | os.PathLike):
        try:
            return _load(data)
        except ValueError as error:
            raise ValueError(f"{os.fspath(data)}: {error}") from error
    if isinstance(data, Mapping) and not any(map(pd.api.types.is_list_like, data.values())):
        data = pd.Series(data)
    if not pd.api.types.is_list_like(data) or isinstance(data, set | frozenset):
        raise TypeError(
            f"Data about nodes cannot be {shown(data)}. Give a DataFrame with the nodes' names in "
            "its index or in a column, or the path of such a table."
        )
    table = pd.DataFrame(data)
    return table.set_axis(["value"], axis=1) if list(table.columns) == [0] else table


def by_node_type(
    names: Mapping[str, Names], data: Sequence[Any], labels: Sequence[Any], are_sides: bool
) -> dict[int, NodeData]:
    """The arguments of `annotate`, each a pair for rows and columns, matched to the named types.

    Unless the types `are_sides`, a table goes to the type whose nodes it names most often.
    """
    types, found = list(names), {}
    for side, (given, label) in enumerate(zip(data, labels, strict=True)):
        prefix = ("row", "col")[side]
        if given is None:
            if label is not None:
                raise ValueError(f"{prefix}_label names a column of {prefix}_data. Give that too.")
            continue
        if are_sides:
            tables = [(types[side], as_table(given))]
        elif isinstance(given, Mapping) and given.keys() <= names.keys():
            tables = [(name, as_table(one)) for name, one in given.items()]
        else:
            table = as_table(given)
            matches = {name: _n_matches(table, nodes) for name, nodes in names.items()}
            tables = [(max(types, key=matches.__getitem__), table)]
        for name, table in tables:
            if types.index(name) in found:
                raise ValueError(f"Both tables are about the {name} nodes. Join them into one.")
            found[types.index(name)] = _node_data(table, names[name], name, label)
    if not found:
        raise ValueError("There are no data about the nodes. Give row_data or col_data.")
    return found


def _n_matches(table: pd.DataFrame, names: Names) -> int:
    return max(_matches_by_column(table, names).values(), default=0)


def _node_data(table: pd.DataFrame, names: Names, side: str, shown_as: Any) -> NodeData:
    """The table's variables for these nodes. The column `shown_as` gives the names to show."""
    key_column, lines = _lines_of_nodes(table, names, side)
    columns = [at for at in range(table.shape[1]) if at != key_column]
    variables = tuple(_variable(str(table.columns[at]), table.iloc[:, at], lines) for at in columns)
    if not variables:
        raise ValueError(f"The {side} data hold only the nodes' names. Add a column about them.")
    if shown_as is None:
        return NodeData(variables)
    headings = [str(heading) for heading in table.columns]
    if str(shown_as) not in headings:
        raise ValueError(
            f"The {side} data have no column {shown(shown_as)} to take names from. "
            f"They have {listing(headings)}."
        )
    labels = _variable("", table.iloc[:, headings.index(str(shown_as))], lines).cells()
    given = (
        own if label is None or label != label else name_key(label)
        for own, label in zip(names, labels, strict=True)
    )
    return NodeData(variables, tuple(given))


def _matches_by_column(table: pd.DataFrame, names: Names) -> dict[int | None, int]:
    """How many nodes the index (None) and each column name."""
    import pandas as pd

    wanted = set(map(name_key, names))
    matches: dict[int | None, int] = {None: len(wanted.intersection(map(name_key, table.index)))}
    # pandas' default index would meet nodes that are numbered from 1, each in the wrong line.
    if matches[None] < len(wanted) and table.index.equals(pd.RangeIndex(len(table))):
        del matches[None]
    for at in range(table.shape[1]):
        column = table.iloc[:, at]
        found = [key for key in map(name_key, column) if isinstance(key, str) and key in wanted]
        # A measurement or a class meets numbered nodes by chance, but then it repeats itself.
        if 2 * len(set(found)) > len(found) and 2 * column.astype(str).nunique() > len(column):
            matches[at] = len(set(found))
    return matches


def _lines_of_nodes(
    table: pd.DataFrame, names: Names, side: str
) -> tuple[int | None, NDArray[np.intp]]:
    """The column that holds the names, if any, and each node's line in the table, or -1."""
    matches = _matches_by_column(table, names)
    column = max(matches, key=matches.__getitem__, default=None)
    n_found = matches.get(column, 0)
    is_a_list = None not in matches and table.shape[1] == 1
    if len(table) == len(names) and (is_a_list or (not n_found and isinstance(names, range))):
        return None, np.arange(len(names))
    keys = list(table.index if column is None else table.iloc[:, column])
    if not n_found:
        raise ValueError(
            f"The {side} data name none of the {side} nodes, which are {listing(names, LISTED)}. "
            "Put these names in a column or in the index, or check that the sides are not swapped."
        )
    wanted = [name_key(name) for name in names]
    line_of: dict[Hashable, int] = dict.fromkeys(wanted, -1)
    strangers = []
    for line, key in enumerate(map(name_key, keys)):
        if key not in line_of:
            strangers.append(keys[line])
        elif line_of[key] < 0:
            line_of[key] = line
        elif not table.iloc[line].equals(table.iloc[line_of[key]]):
            raise ValueError(
                f"The {side} data have two different lines for {shown(key)}. Keep one."
            )
    lines = np.array([line_of[key] for key in wanted])
    if absent := [name for name, line in zip(names, lines, strict=True) if line < 0]:
        warn(
            f"The {side} data have no line for {counted(len(absent), 'node')}, whose values are "
            f"taken as unknown: {listing(absent, LISTED)}."
        )
    if strangers:
        warn(
            f"The {side} data have {counted(len(strangers), 'name')} that no {side} node has: "
            f"{listing(strangers, LISTED)}."
        )
    return column, lines


def _variable(name: str, column: pd.Series, lines: NDArray[np.intp]) -> Variable:
    import pandas as pd

    known = column.dropna()
    is_numeric = not isinstance(column.dtype, pd.CategoricalDtype) and all(
        isinstance(value, Real) and not isinstance(value, bool) for value in known
    )
    categories = None
    if is_numeric:
        values = np.full(len(column), np.nan)
        values[column.notna().to_numpy()] = known.to_numpy(np.float64)
        values[np.isinf(values)] = np.nan
    else:
        codes, distinct = pd.factorize(column.astype(object).map(_plain))
        values, categories = np.where(codes < 0, np.nan, codes), distinct.tolist()
    return Variable(name, np.append(values, np.nan)[lines], categories)


def _plain(value: Any) -> Any:
    """A cell as something that can be compared and written to any file."""
    import pandas as pd

    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    return value if isinstance(value, str | int | float) else str(value)


def _load(path: str | os.PathLike[str]) -> pd.DataFrame:
    """A text table or a workbook's first sheet, under a line of headings."""
    import pandas as pd

    source, options = Source(path, None), Options()
    if re.match(parquet.MAGIC, source.start):
        return parquet.parquet_frame(source, options)
    read = read_sheet if source.start.startswith(b"PK\x03\x04") else read_table
    table = read(source, options).trimmed()
    headings = table.top
    if len(table) > 1 and table.widths[0] == table.n_columns - 1 == table.widths[1:].min() - 1:
        headings = ["", *headings[:-1]]  # R writes no heading above the names
    body = table.cells[1:]
    if table.n_columns == 1 and table.cells[0, 0] in body:  # a bare list of classes
        headings, body = ["value"], table.cells
    columns = []
    for codes in body.T:
        texts = [None if text.lower() in UNKNOWN else text for text in table.text_of(codes)]
        # Leading zeros and very long numbers mark identifiers, which a float would change.
        is_numeric = all(
            is_number(text) and not (text.isdigit() and (text != str(int(text)) or len(text) > 15))
            for text in filter(None, set(texts))
        )
        cells = [text and number(text, table.decimal) for text in texts] if is_numeric else texts
        columns.append(pd.Series(cells, dtype=float if is_numeric else object))
    headings = [text or f"column {at}" for at, text in enumerate(headings, 1)]
    return pd.concat(columns, axis=1).set_axis(headings, axis=1)
