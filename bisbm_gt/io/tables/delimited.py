"""Text with commas, semicolons, tabs or spaces between its cells, as a table."""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import replace
from typing import Any

from ..messages import flags, guess, note, shown
from ..options import Options
from ..source import BLOCK_SIZE, Source
from .table import Table, TableBuilder
from .titles import count_titles
from .vocabulary import is_list_header, is_number

_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_STAND_IN = "\x1f"  # for a delimiter of several characters
_QUOTED = re.compile(r'"[^"\n]*"')
_EXCEL_HINT = re.compile(r'\A"?sep=(.)"?\n')
_MARKDOWN_RULE = re.compile(r"^(?=.*\|)(?=.*--)[-|:+ ]+$", re.MULTILINE)
_NETWORKX_DATA = re.compile(r"[ \t,;]\{('[^\n]{0,999})?\} *$", re.MULTILINE)
_NETWORKX_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^,})]*)")
_DECIMAL_COMMA = re.compile(r"(?<=\s)[0-9]+,([0-9]+)(?!\S)")
_COMMA_WITHIN_BARS = re.compile(r", |\| *[0-9]+,[0-9]+(?= *(\||$))")
_SNIFFED_LINES = 200
_BYTES_PER_CELL = 64  # of a short string in Python
_BULK_COLUMNS = 100  # pyarrow pays for each column, so the csv module is as fast on wider tables


def read_table(source: Source, options: Options) -> Table:
    _check_width(source.opening, source)
    hint = _EXCEL_HINT.match(source.opening)
    typed = [line for line in source.opening.split("\n") if line.strip()]
    lines = ([line for line in typed if line.lstrip()[0] not in "#%"] or typed)[:_SNIFFED_LINES]
    is_markdown = any(map(_MARKDOWN_RULE.fullmatch, lines[:12]))
    from_networkx = bool(lines) and all(map(_NETWORKX_DATA.search, lines))
    if from_networkx:
        lines = [_NETWORKX_DATA.sub("", line) for line in lines]
    mark = options.delimiter or (hint[1] if hint else "|" if is_markdown else _sniff(lines))
    note(f"Cells were split at {_DELIMITERS.get(mark, repr(mark))}.", delimiter=...)
    delimiter = mark if len(mark) == 1 and mark != '"' else _STAND_IN
    lines = [line.replace(mark, delimiter) for line in lines]
    splitter = _Splitter(delimiter, _usual_width(lines, delimiter)[0], options)
    quotes_names, has_quoted_na = _quotes_names(lines[1:], delimiter), False
    for line, block in source.blocks():
        _check_width(block, source)
        if mark != delimiter:
            block = block.replace(mark, delimiter)
        if hint and line == 1:
            block = block[block.index("\n") :]
        if is_markdown:
            block = _MARKDOWN_RULE.sub("", block)
        if from_networkx:
            block = _NETWORKX_DATA.sub(lambda data: delimiter + _weight_in(data[0]), block)
        elif line == 1 and options.header is not False:
            block = _with_header_uncommented(block, delimiter, splitter.width, options)
        has_quoted_na = has_quoted_na or (quotes_names and "NA" in block and '"NA"' in block)
        splitter.feed(line, block)
    is_prose = _opens_with_prose(lines, delimiter)
    table = splitter.finish().finish(options, lambda top: count_titles(top, options, is_prose))
    return replace(
        table,
        decimal=None if delimiter == ";" else ".",
        quotes_names=quotes_names and not has_quoted_na,
        has_weights=from_networkx,
    )


def _check_width(block: str, source: Source) -> None:
    """Only its last line can make a block so long, and that line's cells are all held at once."""
    if len(block) > 2 * BLOCK_SIZE:
        n_cells = max(map(block.count, _DELIMITERS))
        source.limit.check(n_cells * _BYTES_PER_CELL, "The cells of one line unpack to")


def _with_header_uncommented(block: str, delimiter: str, width: int, options: Options) -> str:
    """NumPy and many collections write the header as the last comment above the data."""
    lines = block.split("\n")
    start = next((at for at, line in enumerate(lines) if line.strip()[:1] not in "#%"), 0)
    if not start or not re.match(r"[#%]+ ", lines[start - 1]):
        return block
    comment = lines[start - 1].lstrip("#% ")
    headings, first = (_cells(line, delimiter) for line in (comment, lines[start]))
    is_spaced = delimiter == " " or len(headings) == 1
    if is_spaced:
        headings = comment.replace(",", " ").split()
    is_evident = is_list_header(headings[:4])
    is_likely = not is_spaced and any(map(is_number, first[1:])) and first[0]
    if (
        len(headings) != width
        or any(is_number(text) or len(text.split()) > 3 or ":" in text for text in headings)
        or is_list_header(first)
        or not (is_evident or is_likely)
    ):
        return block
    say = note if is_evident or options.header else guess
    say(f"The comment in line {start} was read as the header.", header=False)
    lines[start - 1] = delimiter.join(headings) if is_spaced else comment
    return "\n".join(lines)


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip(' "') for cell in line.split(None if delimiter == " " else delimiter)]


def _quotes_names(lines: list[str], delimiter: str) -> bool:
    """Whether every name is in quotes, as R writes them."""
    bare = {cell for line in lines for cell in _cells(_QUOTED.sub("", line), delimiter)}
    is_quoted = any('"' in line for line in lines)
    return is_quoted and all(map(is_number, bare - {"", "NA", "TRUE", "FALSE"}))


def _opens_with_prose(lines: list[str], delimiter: str) -> bool:
    """Whether the first line alone has a space after its commas, as a sentence does."""
    is_spaced = [f"{delimiter} " in _QUOTED.sub("q", line) for line in lines]
    return delimiter in ",;" and sum(is_spaced) == 1 and is_spaced[0]


def _weight_in(data: str) -> str:
    weight = _NETWORKX_WEIGHT.search(data)
    return weight[1] if weight else "1"


def _width(line: str, delimiter: str) -> int:
    return len(_QUOTED.sub("q", line).split(None if delimiter == " " else delimiter))


def _usual_width(lines: list[str], delimiter: str) -> tuple[int, int]:
    """The most common number of cells in a line, and how many lines have it."""
    widths = Counter(_width(line, delimiter) for line in reversed(lines))
    return widths.most_common(1)[0] if lines else (0, 0)


def _sniff(lines: list[str]) -> str:
    """The delimiter that splits most lines alike. Spaces, common within names, come last."""
    if lines and all(re.fullmatch(r"[^:\s,;]+::.*", line) for line in lines):
        widths = {line.count("::") for line in lines}
        if len(widths) == 1 and (min(widths) > 1 or not re.search(r"[\s,;|]", "".join(lines))):
            return "::"
    # A tab beside another delimiter is padding.
    typed, lines = lines, [re.sub(r"[ \t]{0,99}([,;])[ \t]*", r"\1", line) for line in lines]
    body = [_QUOTED.sub("q", line).strip() for line in lines[len(lines) // 3 :]]
    usual = {mark: _usual_width(lines, mark) for mark in "\t;,|" if mark in "\n".join(body)}
    agreement = {mark: n_lines for mark, (width, n_lines) in usual.items() if width > 1}
    if not agreement:
        return " "
    best = max(agreement, key=agreement.__getitem__)
    is_tied_with_bars = best == "," and agreement.get("|", 0) == agreement[best]
    if is_tied_with_bars and not any("," in _COMMA_WITHIN_BARS.sub("", line) for line in typed):
        return "|"
    if best == "," and _has_decimal_commas(typed):
        return " "
    # Tabs and spaces mixed, or several tabs that align the columns.
    is_aligned = best == "\t" and agreement[best] < _usual_width(lines, " ")[1] == len(lines)
    return " " if is_aligned else best


def _has_decimal_commas(lines: list[str]) -> bool:
    """Whether the lines are like 'a x 1,0'. Raise where they are like 'North plot 1,5'."""
    unquoted = [_QUOTED.sub("q", line) for line in lines]
    # A comma and a space above the body belong to a title.
    start = len(lines) // 3
    rows = [line for line in unquoted[:start] if ", " not in line] + unquoted[start:]
    if any("," in _DECIMAL_COMMA.sub("", row) for row in rows):
        return False
    marked = [row for row in rows if "," in row]
    widths = {len(row.split()) for row in marked}
    if len(widths) != 1 or min(widths) < 3:
        return False
    if any(digits.strip("0") for row in marked for digits in _DECIMAL_COMMA.findall(row)):
        raise ValueError(
            f"In {shown(marked[0].strip())}, a comma could mark decimals or separate cells. "
            f"Pass {flags(delimiter=' ')} or {flags(delimiter=',')}."
        )
    return True


class _Splitter:
    """Hands each block to pyarrow if it is regular, and else to the csv module."""

    def __init__(self, delimiter: str, width: int, options: Options) -> None:
        self.delimiter, self.width, self.options = delimiter, width, options
        self.builder = TableBuilder()
        self.bulk: Any = None
        self.n_comments = 0
        self.has_data = False
        self.doubtful: list[int] = []  # comments among the rows that are shaped like one
        self.unclosed: tuple[int, str] | None = None  # from a row whose quote is still open

    def feed(self, first: int, block: str) -> None:
        if self.unclosed:
            first, block = self.unclosed[0], self.unclosed[1] + block
            self.unclosed = None
        elif first > 1 and 1 < self.width <= _BULK_COLUMNS and self.delimiter.isascii():
            if self.bulk is None:  # a short file is not worth the import
                from .bulk import BulkReader

                self.bulk = BulkReader(self.builder, self.delimiter, self.width)
            if self.bulk.take(first, block):
                return
        lines = block.split("\n")[:-1]
        if "#" in block or "%" in block:
            lines = ["" if self._is_comment(*line) else line[1] for line in enumerate(lines, first)]
        self.has_data = self.has_data or any(lines)
        self._add(first, lines, '"' in block)

    def finish(self) -> TableBuilder:
        if self.unclosed:
            raise ValueError(f"Line {self.unclosed[0]} opens a quote that is never closed.")
        if self.bulk:
            self.bulk.flush()
        if self.doubtful:
            guess(
                f"Rows that start with # or % were skipped as comments: {len(self.doubtful):,}, "
                f"from line {self.doubtful[0]}.",
                keep=self.doubtful[:20],
            )
        elif self.n_comments:
            note(f"Comment lines were skipped: {self.n_comments:,}.")
        return self.builder

    def _is_comment(self, number: int, line: str) -> bool:
        """'# text' is a comment, but '#tag' is a name in a line that has all its cells."""
        line = line.lstrip(" ")
        if not line.startswith(("#", "%")) or self.options.keeps(number):
            self.has_data = self.has_data or bool(line)
            return False
        is_full = _width(line, self.delimiter) == self.width
        if line[1:2] not in " #%" and is_full:
            return False
        self.n_comments += 1
        if is_full and self.has_data and self.delimiter != " ":
            self.doubtful.append(number)
        return True

    def _add(self, first: int, lines: list[str], has_quotes: bool) -> None:
        tidy = lines
        if self.delimiter == " ":
            tidy = [line.replace("\t", " ").strip() for line in lines]
        elif has_quotes:  # csv allows no space after a closing quote
            blank = "[ ]" if self.delimiter == "\t" else r"[ \t]"
            stray = re.compile(rf'"{blank}+(?={re.escape(self.delimiter)}|$)')
            tidy = [stray.sub('"', line) for line in lines]
        ended = (line + "\n" for line in tidy)
        reader = csv.reader(ended, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        texts: list[str] = []
        widths: list[int] = []
        numbers: list[int] = []
        done = 0
        while done < len(lines):
            try:
                row = next(reader)
            except csv.Error as error:
                if "end of data" in str(error):
                    self.unclosed = first + done, "\n".join(lines[done:]) + "\n"
                    break
                if "field limit" in str(error):
                    raise ValueError(
                        f"Line {first + done} has a cell of over {csv.field_size_limit():,} "
                        "characters, or opens a quote that is never closed."
                    ) from None
                if self.delimiter != "\t" or reader.line_num > done + 1:
                    raise ValueError(
                        f"Line {first + done} has a stray quote. Quote whole cells, and double "
                        "each quote within one."
                    ) from None
                row = lines[done].split("\t")  # tab-separated files often quote nothing
            texts += row
            widths.append(len(row))
            numbers.append(first + done)
            done = reader.line_num
        self.builder.add_rows(texts, widths, numbers)
