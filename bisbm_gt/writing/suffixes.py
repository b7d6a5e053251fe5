"""A file's suffix must not promise another format than the one that is written."""

from __future__ import annotations

from pathlib import Path

from .atomic import FilePath

# Any other suffix, or none, promises nothing.
FORMATS = {
    "CSV": ".csv",
    "tab-separated text": ".tsv .tab",
    "a graph": ".graphml .gexf .gml .gt .net .dot .sif",
    "a workbook": ".xlsx .xlsm .xls .ods",
    "a picture": ".png .jpg .jpeg .svg .pdf .eps .tif .tiff",
    "HTML": ".html .htm",
    "JSON": ".json",
    "XML": ".xml",
    "a saved fit": ".bisbm",
    "a ZIP archive": ".zip .npz",
    "a compressed file": ".gz .bz2 .xz .zst",
    "a binary table": ".parquet .feather .h5 .h5ad .loom .biom .npy .mtx .mat .rds .rdata",
    "a pickle": ".pkl .pickle",
}
TABLE = ("CSV", "tab-separated text")


def promised_format(path: FilePath) -> str | None:
    suffix = Path(path).suffix.lower()
    return next((name for name, suffixes in FORMATS.items() if suffix in suffixes.split()), None)


def check_suffix(path: FilePath, *written: str) -> None:
    """`written` are the keys of FORMATS that are true of the file."""
    if (promised := promised_format(path)) not in (None, *written):
        hint = " For a graph, use --graph or to_networkx()." if promised == "a graph" else ""
        raise ValueError(
            f"Cannot write {path}: its name promises {promised}, but it would be {written[0]}. "
            f"End the name in {FORMATS[written[0]].split()[0]}.{hint}"
        )
