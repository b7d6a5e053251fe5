"""Containers: the files of a folder or a zip archive, their size, and their libraries' errors."""

from __future__ import annotations

import bz2
import copy
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from .limits import Limit, TooLarge
from .source import Source

ZIP_MAGIC = b"PK\x03\x04"

_DEFLATE_RATIO = 1032  # the most that zip's usual method can pack
_STEP = 1 << 12  # zipfile unpacks all of what it reads at once, unless the method is deflate


@contextmanager
def damaged(kind: str) -> Iterator[None]:
    """Libraries let errors of many classes through on a malformed file."""
    try:
        yield
    except TooLarge:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise ValueError(f"The file fails as {kind} ({cause}). Fetch or save it again.") from error


def check_archive(archive: zipfile.ZipFile, limit: Limit) -> None:
    """Refuse an archive that unpacks past the limit, whatever sizes it declares."""
    members, cause = archive.infolist(), "The archive unpacks to"
    is_usual = all(member.compress_type <= zipfile.ZIP_DEFLATED for member in members)
    declared, most = sum(member.file_size for member in members), limit.n_bytes
    possible = _DEFLATE_RATIO * sum(member.compress_size for member in members)
    if is_usual and declared > possible:
        raise zipfile.BadZipFile("it declares more than it can hold")
    limit.check(declared, cause)
    if is_usual and possible <= most:
        return
    total = 0
    for member in members:
        with _past_declared_size(archive, member) as stream:
            while total <= most and (block := stream.read(_STEP if not is_usual else 1 << 20)):
                total += len(block)
        limit.check(total, cause)


@contextmanager
def _past_declared_size(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    """zipfile cuts a member to its declared size only after unpacking it."""
    endless = copy.copy(member)
    endless.file_size = 1 << 62
    is_bzip2 = member.compress_type == zipfile.ZIP_BZIP2
    if is_bzip2:  # even one step of this can fill the memory, unless bz2 reads it itself
        endless.compress_type = zipfile.ZIP_STORED
        del endless.CRC
    with archive.open(endless) as stream:
        yield bz2.BZ2File(stream) if is_bzip2 else stream


def check_parquet(content: bytes, limit: Limit) -> None:
    """Parquet stores a run of equal values once, and a repeated string too."""
    from pyarrow import compute, parquet, types

    cause, metadata = "The table unpacks to", parquet.read_metadata(io.BytesIO(content))
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    total = sum(8 * chunk.num_values + chunk.total_uncompressed_size for chunk in chunks)
    limit.check(total, cause)
    texts = [chunk for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
    if sum(chunk.num_values * chunk.total_uncompressed_size for chunk in texts) <= limit.n_bytes:
        return
    paths = list({chunk.path_in_schema for chunk in texts})
    file = parquet.ParquetFile(io.BytesIO(content), read_dictionary=paths)
    for batch in file.iter_batches(1 << 20, columns=paths, use_threads=False):
        for cells in batch.columns:
            while types.is_list(cells.type) or types.is_large_list(cells.type):
                cells = cells.flatten()
            if types.is_dictionary(cells.type):
                lengths = compute.binary_length(cells.dictionary).take(cells.indices)
                total += compute.sum(lengths).as_py() or 0
        limit.check(total, cause)


class Bundle:
    """`names` are the files, with their folders. It is empty for any other source."""

    def __init__(self, source: Source, encoding: str | None = None) -> None:
        self._source, self._encoding = source, encoding
        self._n_unpacked = 0
        self.names: list[str] = []
        if source.path and source.is_folder:
            self.names = sorted(path.name for path in source.path.iterdir() if path.is_file())
        elif source.start.startswith(ZIP_MAGIC):
            with self._archive() as archive:
                self.names = sorted(archive.namelist())

    def check_size(self) -> None:
        """To be called once, before a member is opened, here or by a library."""
        if self._source.start.startswith(ZIP_MAGIC):
            with self._archive() as archive:
                check_archive(archive, self._source.limit)

    def open(self, name: str) -> Source:
        if name not in self.names:
            raise ValueError(f"Expected a folder or a zip archive that holds {name}.")
        if self._source.path and self._source.is_folder:
            return Source(self._source.path / name, self._encoding)
        with self._archive() as archive:
            content = archive.read(name)
        member = Source(io.BytesIO(content), self._encoding, self._source.limit)
        self._n_unpacked += member.size  # a member may be compressed once more
        self._source.limit.check(self._n_unpacked, "The archive unpacks to")
        return member

    @contextmanager
    def _archive(self) -> Iterator[zipfile.ZipFile]:
        with (
            self._source.open() as stream,
            damaged("a zip archive, so it is no readable xlsx or npz file"),
        ):
            yield zipfile.ZipFile(stream)
