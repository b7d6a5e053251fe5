"""Parquet files, which pyarrow loads as DataFrames."""

from __future__ import annotations

import io
from dataclasses import replace
from typing import Any

from ...model.network import BipartiteNetwork
from ..bundles import check_parquet, damaged
from ..options import Options
from ..source import Source
from ..tables.frames import read_frame

MAGIC = rb"PAR1[\x00-\x1f]"


def read_parquet(source: Source, options: Options) -> BipartiteNetwork:
    layout = None if options.format == "parquet" else options.format
    network = read_frame(parquet_frame(source, options), replace(options, format=layout))
    network.source = f"Parquet; {network.source}"
    return network


def parquet_frame(source: Source, options: Options) -> Any:
    import pandas as pd

    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError as error:
        raise ValueError("Reading Parquet needs pyarrow: pip install pyarrow") from error

    options.refuse("a Parquet file", "delimiter", "encoding", "sheet", "types", "network")
    content = source.read()
    # Beside a null, pandas would make floats of whole numbers, and merge ids above 2^53.
    exact = {pyarrow.int64(): pd.Int64Dtype(), pyarrow.uint64(): pd.UInt64Dtype()}
    with damaged("Parquet"):
        check_parquet(content, source.limit)
        table = parquet.ParquetFile(io.BytesIO(content)).read(use_threads=False)
        return table.to_pandas(use_threads=False, types_mapper=exact.get, integer_object_nulls=True)
