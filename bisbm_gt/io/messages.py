"""What the readers tell the user: guesses said aloud, notes for `inspect`, and their pieces."""

from __future__ import annotations

import csv
import io
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from ..exceptions import ReadingWarning, warn_at_caller

_COUNTING_FLAGS = {"header": "--header-rows", "row_names": "--name-columns"}
_DELIMITER_WORDS = {"\t": "tab", " ": "space"}


@dataclass(frozen=True)
class Remark:
    """One step of a reading, with the options of `read_network` that would override it."""

    text: str
    override: Mapping[str, Any]
    is_aloud: bool
    rule: str = ""  # the name of the rule that made it, if one did


@dataclass
class Account:
    """How some data were read."""

    remarks: list[Remark] = field(default_factory=list)
    first_cells: list[list[str]] = field(default_factory=list)


_ACCOUNT: ContextVar[Account | None] = ContextVar("account", default=None)


@contextmanager
def account() -> Iterator[Account]:
    """Collect the remarks of a reading, in place of warning of them."""
    token = _ACCOUNT.set(kept := Account())
    try:
        yield kept
    finally:
        _ACCOUNT.reset(token)


def say(*remarks: Remark) -> None:
    """Warn of those that are said aloud, unless an account collects them all."""
    if (kept := _ACCOUNT.get()) is not None:
        kept.remarks += remarks
        return
    for remark in (remark for remark in remarks if remark.is_aloud):
        advice = f" If that is wrong, pass {flags(**remark.override)}." if remark.override else ""
        warn_at_caller(remark.text + advice, ReadingWarning)


def guess(text: str, **override: Any) -> None:
    """Say aloud a guess that changes the network, and the options that override it."""
    say(Remark(text, override, is_aloud=True))


def confirm(text: str, **options: Any) -> None:
    """Say aloud a step without which the data cannot be read, and the options that ask for it."""
    guess(confirmation(text, options))


def confirmation(text: str, options: Mapping[str, Any]) -> str:
    return f"{text} To confirm, pass {flags(**options)}."


def warn(text: str) -> None:
    """Say aloud something that no option settles."""
    guess(text)


def note(text: str, **override: Any) -> None:
    """Record a step that the data leave no doubt about. Only `inspect` shows it."""
    say(Remark(text, override, is_aloud=False))


def note_first_cells(rows: list[list[str]]) -> None:
    if (kept := _ACCOUNT.get()) is not None:
        kept.first_cells = rows


def flags(**options: Any) -> str:
    """Options as typed in a shell and in Python. `...` stands for a value that the user picks."""
    keywords = (f"{name}={'' if value is ... else repr(value)}" for name, value in options.items())
    return f"{shell_flags(options)} ({', '.join(keywords)})"


def shell_flags(options: Mapping[str, Any]) -> str:
    return " ".join(_shell_flag(name, value) for name, value in options.items())


def _shell_flag(name: str, value: Any) -> str:
    flag = name.replace("_", "-")
    if name in _COUNTING_FLAGS and type(value) is int:
        return f"{_COUNTING_FLAGS[name]} {value}"
    if value is False:
        return f"--no-{flag}"
    if value is ... or value is True:
        return f"--{flag}"
    if isinstance(value, list | tuple):
        csv.writer(line := io.StringIO(), lineterminator="").writerow(value)
        value = line.getvalue()
    elif name == "delimiter":
        value = _DELIMITER_WORDS.get(value, value)
    return f"--{flag} {shlex.quote(str(value))}"


def shown(value: object) -> str:
    """A user's value, short and with its control characters escaped."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:55]}...{text[-1]}"


def listing(values: Sequence[object], limit: int = 30) -> str:
    more = f" and {len(values) - limit:,} more" if len(values) > limit else ""
    return ", ".join(map(shown, values[:limit])) + more or "none"
