"""Parquet files, which pyarrow loads as DataFrames."""

from __future__ import annotations

import io
from dataclasses import replace

from ...model.network import BipartiteNetwork
from ..bundles import check_parquet, damaged
from ..options import Options
from ..source import Source
from ..tables.frames import read_frame

MAGIC = rb"PAR1[\x00-\x1f]"


def read_parquet(source: Source, options: Options) -> BipartiteNetwork:
    try:
        from pyarrow import parquet
    except ImportError as error:
        raise ValueError("Reading Parquet needs pyarrow: pip install pyarrow") from error

    options.refuse("a Parquet file", "delimiter", "encoding", "sheet", "types", "network")
    content = source.read()
    with damaged("Parquet"):
        check_parquet(content, source.limit)
        table = parquet.ParquetFile(io.BytesIO(content)).read(use_threads=False)
        frame = table.to_pandas(use_threads=False)
    layout = None if options.format == "parquet" else options.format
    network = read_frame(frame, replace(options, format=layout))
    network.source = f"Parquet; {network.source}"
    return network
