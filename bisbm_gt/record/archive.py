"""The file of a saved fit: a ZIP archive of one JSON header and some NumPy arrays.

docs/saved-fits.md has the format.
"""

from __future__ import annotations

import io
import json
import math
import zipfile
from collections.abc import Callable, Hashable, Mapping, Sequence
from numbers import Integral, Real
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ..exceptions import warn_at_caller
from ..io.bundles import check_archive
from ..io.limits import Limit
from ..writing.atomic import FilePath, atomic_path

FORMAT = "bisbm-gt fit"
VERSION = 3
HEADER = "fit.json"
NAME_KEYS = ("row_names", "col_names")

Header = dict[str, Any]
Arrays = dict[str, NDArray[Any]]


class NewerVersion(ValueError):
    pass


def write_archive(header: Header, arrays: Arrays, path: FilePath) -> None:
    text = json.dumps(_with_names(header, _names_as_json))
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as file:
        with file.open(HEADER, "w", force_zip64=True) as member:
            member.write(text.encode())
        for name, array in arrays.items():
            with file.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def read_archive(stream: IO[bytes]) -> tuple[Header, Arrays]:
    limit = Limit(stream.seek(0, io.SEEK_END))
    with zipfile.ZipFile(stream) as file:
        check_archive(file, limit)
        limit.check_json(text := file.read(HEADER))
        header = _with_names(current(json.loads(text)), _names_from_json)
        # Each member is read to its end, since only then is its checksum compared.
        names = [name for name in file.namelist() if name.endswith(".npy")]
        arrays = {name.removesuffix(".npy"): _as_array(file.read(name)) for name in names}
    # Narrow types pack further than the 32 bits that a fit holds each number in.
    lengths = [len(array) for array in arrays.values()]
    limit.check(4 * sum(lengths), "The archive unpacks to")
    longest = max(lengths, default=0)
    # A side that is longer than every array has no labels, and is refused later as damage.
    sides = [n for part in [header, *header.get("relations", [])] for n in part.get("shape", [])]
    limit.check_nodes(sum(n for n in sides if 0 < n <= longest))
    return header, arrays


def current(header: Header) -> Header:
    """A header of any version up to ours, as one of ours."""
    if field(header, "format", str) != FORMAT:
        raise ValueError(f"its format is {header['format']!r}")
    if field(header, "version", int) > VERSION:
        raise NewerVersion(
            f"The fit was saved in version {header['version']} of the format, and this release "
            f"reads up to version {VERSION}. Upgrade bisbm-gt."
        )
    if header["version"] == 1:
        return {**header, "version": VERSION, "name": "", "side_names": None, "compared": {}}
    return header


def field(header: Mapping[str, Any], key: str, *kinds: type) -> Any:
    """A value of the header, if it is of one of these types."""
    if not is_a(header[key], *kinds):
        raise ValueError(f"its {key} is {header[key]!r:.60}")
    return header[key]


def as_json(value: Any, spell: Callable[[object], str] = repr) -> Any:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    if isinstance(value, tuple | list):
        return [as_json(item, spell) for item in value]
    if isinstance(value, dict):
        return {str(key): as_json(item, spell) for key, item in value.items()}
    return spell(value)


def is_a(value: Any, *kinds: type) -> bool:
    if isinstance(value, bool):
        return bool in kinds
    return isinstance(value, kinds) and not (isinstance(value, float) and not math.isfinite(value))


def _as_array(data: bytes) -> NDArray[Any]:
    """Unlike `np.load`, this allocates nothing on the word of the array's header."""
    stream = io.BytesIO(data)
    is_short = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_short else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if len(shape) != 1 or dtype.kind not in "biuf":
        raise ValueError(f"an array has shape {shape} and type {dtype}")
    if shape[0] * dtype.itemsize != len(data) - stream.tell():
        raise ValueError(f"an array does not hold the {shape[0]} values that it announces")
    return np.frombuffer(data, dtype, offset=stream.tell()).astype(dtype.newbyteorder("="))


def _with_names(header: Header, convert: Callable[[Any], Any]) -> Header:
    """The header with each list of nodes converted, also those of its relations."""
    converted = {key: convert(header[key]) for key in (*NAME_KEYS, "layer_names") if key in header}
    if "relations" in header:
        converted["relations"] = [_with_names(one, convert) for one in header["relations"]]
    return {**header, **converted}


def _names_as_json(names: Sequence[Hashable]) -> Any:
    if isinstance(names, range):
        return {"range": [names.start, names.stop, names.step]}
    as_text: list[object] = []

    def spell(name: object) -> str:
        as_text.append(name)
        return str(name)

    encoded = as_json(names, spell)
    if as_text:
        warn_at_caller(
            f"Names such as {as_text[0]!r} are saved as text: only strings, numbers and tuples of "
            "them keep their type. Pickle the fit to keep others."
        )
    return encoded


def _names_from_json(names: Any) -> Any:
    if isinstance(names, dict):
        return range(*names["range"])
    hash(names := _as_tuples(names))  # a name that is a JSON object would only fail later
    return names


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
