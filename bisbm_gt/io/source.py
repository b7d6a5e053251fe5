"""A file's bytes and text, whatever its compression, encoding and line ends."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from ..writing.atomic import note_input
from .limits import Limit
from .messages import guess, shown, warn

BLOCK_SIZE = 1 << 19  # small enough that Ctrl-C is answered at once
MAX_LINE = 1 << 28


def _open_zstd(stream: IO[bytes]) -> Any:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd.open(stream)


_COMPRESSIONS: list[tuple[bytes, Any]] = [
    (rb"\x1f\x8b", gzip.open),
    (rb"BZh\d1AY&SY", bz2.open),
    (rb"\xfd7zXZ\x00", lzma.open),
    (rb"\x28\xb5\x2f\xfd", _open_zstd),
]
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # starts like UTF-16's
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf|UTF)([\w.-]+)""")
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1258), 932, 936, 949, 950)]
_AS_WESTERN = "bisbm_gt.western"


def _as_western(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WESTERN, _as_western)


class Source:
    """A file that can be read more than once. Streams and pipes are held in memory.

    `size` is that of the unpacked content. A member of an archive is given the archive's `limit`.
    """

    def __init__(self, file: Any, encoding: str | None = None, limit: Limit | None = None) -> None:
        self._content: bytes | None = None
        self.path: Path | None = None  # None for a stream
        self._encoding, self._errors = encoding, "strict"
        if isinstance(file, str) and file == "-":
            note_input(file)
            file = sys.stdin.buffer
        if hasattr(file, "read"):
            content = file.read()
            if isinstance(content, str):
                if encoding is not None:
                    raise ValueError("encoding= needs a path, or a file opened in binary mode.")
                content = content.encode()
            self._content = content
        else:
            self.path = Path(os.fsdecode(file)).expanduser()
            note_input(self.path)
            if not self.path.is_file():
                self._content = b"" if self.path.is_dir() else self.path.read_bytes()
        with self._packed() as stream:
            self._decompressor = _decompressor(stream.read(10))
            self.size = stream.seek(0, os.SEEK_END)
        self.limit = limit or Limit(self.size)
        with self.open() as stream:
            self.start = stream.read(1 << 16)
        self._not_utf8: bytes | None = None
        if self._decompressor:
            self._survey()

    @property
    def is_plain_file(self) -> bool:
        """Whether a library can be given the path in place of the content."""
        return self._content is None and not self._decompressor

    @property
    def is_folder(self) -> bool:
        return self.path is not None and self.path.is_dir()

    @property
    def is_text(self) -> bool:
        """False for a folder, and for what starts with control characters, as binary files do."""
        is_marked = self.start.startswith(tuple(mark for mark, _ in _BYTE_ORDER_MARKS))
        return is_marked or not (self.is_folder or re.search(rb"[\0-\x08]", self.start[:256]))

    def _packed(self) -> IO[bytes]:
        if self.path and self._content is None:
            return self.path.open("rb")
        return io.BytesIO(self._content or b"")

    def read(self) -> bytes:
        with self.open() as stream:
            return stream.read()

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with self._packed() as packed, (self._decompressor or nullcontext)(packed) as stream:
            try:
                yield stream
            except Exception as error:
                is_damage = isinstance(error, EOFError | OSError | zlib.error | lzma.LZMAError)
                if not is_damage and type(error).__name__ != "ZstdError":  # imported on demand
                    raise
                raise ValueError(
                    f"The file is damaged or cut short ({error}). Fetch or save it again."
                ) from error

    @cached_property
    def encoding(self) -> str:
        if self._encoding is not None:
            return _known(self._encoding)
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.start.startswith(mark):
                return encoding
        even, odd = self.start[::2].count(0), self.start[1::2].count(0)
        if max(even, odd) > 4 * min(even, odd) + len(self.start) // 20:
            return "utf-16-be" if even > odd else "utf-16-le"
        if even + odd > 1 + len(self.start) // 1000:
            raise ValueError("The file holds binary data in no known format. Save it as CSV.")
        sample = self._survey() if self._not_utf8 is None else self._not_utf8
        if not sample:
            return "utf-8"
        if declared := _XML_ENCODING.match(self.start):
            return _known(declared[1].decode())
        if _is_partly_utf8(sample):
            warn("The file mixes UTF-8 with other bytes, which were read as Windows-1252.")
            self._errors = _AS_WESTERN
            return "utf-8"
        return _guess_code_page(sample)

    def blocks(self) -> Iterator[tuple[int, str]]:
        """The text in blocks of whole lines, each with the number of its first line."""
        line, encoding = 1, self.encoding
        with self.open() as stream, io.TextIOWrapper(stream, encoding, self._errors) as text:
            try:
                while block := text.read(BLOCK_SIZE) + _rest_of_line(text):
                    # Joined files carry byte-order marks inside; DOS ended files with Ctrl-Z.
                    block = block.replace("\ufeff", "").removesuffix("\x1a")
                    if "\0" in block:
                        line += block.count("\n", 0, block.index("\0"))
                        raise ValueError(f"Line {line} holds binary data. Save the file as text.")
                    yield line, block if block.endswith("\n") else block + "\n"
                    line += block.count("\n")
            except UnicodeError as error:
                raise ValueError(
                    f"The file is not valid {encoding} text. Name its encoding with --encoding "
                    "(encoding=)."
                ) from error

    def text(self) -> str:
        return "".join(block for _, block in self.blocks())

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are not blank, stripped, with their numbers."""
        for first, block in self.blocks():
            for number, line in enumerate(block.split("\n"), first):
                if line := line.strip():
                    yield number, line

    @cached_property
    def opening(self) -> str:
        """The first block of text."""
        return next(self.blocks(), (1, ""))[1]

    def _survey(self) -> bytes:
        """One pass that keeps nothing measures the content, and finds lines that are not UTF-8."""
        size, lines, decoder = 0, b"", codecs.getincrementaldecoder("utf-8")()
        with self.open() as stream:
            while block := stream.read(BLOCK_SIZE) + stream.readline(BLOCK_SIZE):
                size += len(block)
                if self._decompressor:
                    self.limit.check(size, "The compressed file unpacks to")
                try:
                    if not lines:
                        decoder.decode(block, final=len(block) < BLOCK_SIZE)
                except UnicodeDecodeError:
                    lines = b"\n".join(line for line in block.splitlines() if not line.isascii())
        self.size, self._not_utf8 = size, lines
        return lines


def _decompressor(magic: bytes) -> Any:
    return next((opener for pattern, opener in _COMPRESSIONS if re.match(pattern, magic)), None)


def _rest_of_line(text: IO[str]) -> str:
    rest = text.readline(MAX_LINE)
    if len(rest) == MAX_LINE:
        raise ValueError(f"A line is past the limit of {MAX_LINE:,} characters. Break it up.")
    return rest


def _is_partly_utf8(sample: bytes) -> bool:
    """Text in a code page forms a UTF-8 sequence only by chance, and then seldom a Latin one."""
    text = sample.decode(errors="replace")
    n_invalid = text.count("\ufffd")
    n_valid = len(re.findall(r"[^\x00-\x7f]", text)) - n_invalid
    return n_valid > 2 * n_invalid or 10 * len(re.findall(r"[a-z][\xe0-\xff]", text)) > n_invalid


def _known(encoding: str) -> str:
    try:
        " ".encode(encoding)
    except LookupError:
        raise ValueError(
            f"The encoding {shown(encoding)} is unknown. Pass --encoding (encoding=) with a name "
            "like 'cp1252'."
        ) from None
    return encoding


def _guess_code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    # A few accents among plain letters fit many code pages alike. Western is the most common.
    letters = re.findall(rb"[A-Za-z\x80-\xff]", sample)
    is_latin = sum(letter.isascii() for letter in letters) > len(letters) / 2
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
    best = matches.best()
    western = [match for match in matches if "cp1252" in match.could_be_from_charset]
    if best is None or (is_latin and western and western[0].chaos <= best.chaos):
        encoding = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample) else "cp1252"
    else:
        encoding = best.encoding
    example = sample.split(b"\n")[0].decode(encoding, "replace")
    text = f"The file is not UTF-8. It was read as {encoding}, which gives {shown(example)}."
    guess(text, encoding=...)
    return encoding
