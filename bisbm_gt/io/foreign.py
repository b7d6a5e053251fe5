"""Formats that are recognised but not read, each with a way to one that is."""

from __future__ import annotations

import re
from collections.abc import Sequence

_AS_CSV = "Save the table as CSV"
_AS_GRAPHML = "Save the network as GraphML or CSV"
_IN_PANDAS = "Load it with pandas, and pass the DataFrame"
_UNPACK = "Unpack it, and pass the file that holds the network"

_BY_BYTES = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook (xls). Save it as xlsx or CSV",
    rb"MATLAB 7\.3": "in MATLAB's version 7.3, which is HDF5. Save it with save(..., '-v7')",
    rb"RD[ABX][23]\n|[XB]\n\0\0\0[\x02\x03]": "R data (RDS or RData). Save it with write.csv",
    rb"\x80([\x04\x05]\x95|[\x02\x03][c\](}])": "a Python pickle. Load it, and pass the data",
    rb"ARROW1\0|FEA1[\x00-\x1f]": f"in Arrow's Feather format. {_IN_PANDAS}",
    rb"ORC[\x00-\x08\x11]": f"in ORC format. {_IN_PANDAS}",
    rb"Obj\x01": f"in Avro format. {_AS_CSV}",
    rb"SQLite format 3\0": f"an SQLite database. {_IN_PANDAS}",
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0": f"a Stata data set. {_IN_PANDAS}",
    rb"\$FL[23]@": f"an SPSS data set. {_IN_PANDAS}",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": f"a SAS data set. {_IN_PANDAS}",
    rb"%PDF-": f"a PDF. {_AS_CSV}",
    rb"\{\\rtf": f"an RTF document. {_AS_CSV}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": f"a picture, which is binary data. {_AS_CSV}",
    rb"(?s).{257}ustar(\0| +\0)": f"a tar archive. {_UNPACK}",
    rb"7z\xbc\xaf": f"a 7z archive. {_UNPACK}",
    rb"Rar!\x1a": f"a RAR archive. {_UNPACK}",
}
_BY_MEMBER = {
    "fit.json": "a saved fit. Open it with load_fit or `bisbm show`",
    "xl/workbook.bin": "a binary Excel workbook (xlsb). Save it as xlsx or CSV",
    "content.xml": "an OpenDocument file (ods). Save it as xlsx or CSV",
    "word/document.xml": f"a Word document. {_AS_CSV}",
    "Index/Document.iwa": f"a Numbers document. {_AS_CSV}",
}
_XML = r"(?:<[?!][^>]*+>\s*+)*"
_C_COMMENTS = r"((?>/\*.{0,999}?\*/)\s*+|//[^\n]*+\s*+){0,9}"
_BY_TEXT = {
    r'\{\s*+"[^"\n]*+"\s*+:|\[\s*+[\[{]': f"JSON, but neither HIF nor BIOM. {_AS_GRAPHML}",
    _XML + r"<graph\b": f"XGMML. {_AS_GRAPHML}",
    _XML + r"<Workbook\b": "an Excel 2003 XML workbook. Save it as xlsx or CSV",
    _XML + r"<html\b|<!doctype html": f"an HTML page, perhaps from a failed download. {_AS_CSV}",
    r"<(\?xml|!doctype)": f"XML, but neither GraphML nor GEXF. {_AS_GRAPHML}",
    r"version https://git-lfs": "a Git LFS pointer to the data. Run `git lfs pull`",
    r"dl[\s,]++(n[rcm]?|format)(\s*+=|\s++\d++\s++(n[rcm]|format|labels|data)\b)": (
        "in UCINET's DL format. Export it from UCINET as Pajek or CSV"
    ),
    _C_COMMENTS + r'(strict\s++)?(di)?graph\s*+("[^"]*+"|\w*+)\s*+\{': (
        f"in Graphviz's DOT language. {_AS_GRAPHML}"
    ),
    r"LEDA\.GRAPH": f"a LEDA graph. {_AS_GRAPHML}",
    r"nodedef>": f"in GUESS's GDF format. {_AS_GRAPHML}",
    r"\*(node|tie) (data|properties)": f"in NetDraw's VNA format. {_AS_GRAPHML}",
    r"\(tlp ": f"in Tulip's TLP format. {_AS_GRAPHML}",
    r">>(graph|sparse|digraph)6<<": f"in graph6 or sparse6 format. {_AS_GRAPHML}",
    r"(c\b[^\n]*+\s*+)*p (edge|col|sp|max|min) \d": f"a DIMACS graph. {_AS_GRAPHML}",
    r"@relation\s.{0,9999}?@attribute\s": f"in Weka's ARFF format. {_AS_CSV}",
    r"([-+\d.,]++( ++(\d++|qid):[-+\d.e]++){2,} *+\n){2}": (
        "in SVMlight format. Load it with scikit-learn's load_svmlight_file, and pass the matrix"
    ),
}


def refuse_binary(start: bytes) -> None:
    for pattern, kind in _BY_BYTES.items():
        if re.match(pattern, start):
            raise ValueError(f"The file is {kind}.")


def refuse_archive(members: Sequence[str]) -> None:
    kinds = (kind for member, kind in _BY_MEMBER.items() if member in members)
    raise ValueError(f"The file is {next(kinds, f'a zip archive. {_UNPACK}')}.")


def refuse_text(text: str) -> None:
    for pattern, kind in _BY_TEXT.items():
        if re.match(pattern, text, re.IGNORECASE | re.DOTALL):
            raise ValueError(f"The file is {kind}.")
