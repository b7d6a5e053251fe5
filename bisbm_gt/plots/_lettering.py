"""Users' names as labels: plain text, in fonts that have their characters."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.ft2font import FT2Font

from ..writing.text import for_plot, for_terminal, in_a_row, shorten

FONT_SIZE = 7.5
LINE_HEIGHT = 1.15 * FONT_SIZE  # in points
NAME_WIDTH = 26  # longer labels would squeeze the picture


class Lettering:
    """Turns names into labels, and collects the fonts that those need."""

    def __init__(self) -> None:
        self._families = list(rcParams["font.family"])
        self._default = font_manager.findfont(font_manager.FontProperties())

    def __call__(self, name: object, width: int = NAME_WIDTH) -> str:
        text = shorten(for_terminal(name), width)
        return for_plot(text if text.isascii() else "".join(map(self._drawable, text)))

    def some_of(self, names: Sequence[str], count: int, width: int) -> str:
        """The first of `count` names that fit the width, at least one, and how many are left."""
        kept = len(names)
        while kept > 1 and len(in_a_row(names[:kept])) > width:
            kept -= 1
        return self(in_a_row(names[:kept]), width) + (f" +{count - kept:,}" if count > kept else "")

    @property
    def font(self) -> dict[str, Any]:
        """Keywords for the labels made so far, at any size."""
        return {"family": list(self._families), "usetex": False}

    @property
    def small(self) -> dict[str, Any]:
        return {**self.font, "size": FONT_SIZE}

    def _drawable(self, character: str) -> str:
        if ord(character) in _characters(self._default):
            return character
        family = _family_with(character)
        if family is None:
            _warn_once()
            return ascii(character)[1:-1]
        if family not in self._families:
            self._families.append(family)
        return character


@cache
def _warn_once() -> None:
    warnings.warn(
        "Each installed font lacks characters of some names, so their codes are drawn instead. "
        "Install a font that has them, such as Noto Sans.",
        stacklevel=1,
    )


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        font = FT2Font(path)
        font.set_size(FONT_SIZE, 72)  # fails for bitmap fonts, which matplotlib cannot draw
    except (OSError, RuntimeError):
        return frozenset()
    return frozenset(font.get_charmap())


@cache
def _family_with(character: str) -> str | None:
    for family in _families():
        if ord(character) in _characters(_file_of(family)):
            return family
    return None


@cache
def _file_of(family: str) -> str:
    return str(font_manager.findfont(font_manager.FontProperties(family=[family])))


@cache
def _families() -> list[str]:
    """The upright families, sans-serif ones first."""
    return sorted(set(_installed()), key=lambda name: ("Sans" not in name, "Mono" in name, name))


def _installed() -> Iterator[str]:
    manager = font_manager.fontManager
    # matplotlib's list is cached on disk, and so misses the fonts that were installed later.
    for path in sorted(set(font_manager.findSystemFonts()) - {f.fname for f in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    for font in manager.ttflist:
        is_placeholder = "lastresort" in font.name.lower().replace(" ", "")  # boxes for everything
        if font.style == "normal" and not is_placeholder:
            yield font.name
