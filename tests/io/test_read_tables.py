"""Edge lists and matrices, as text, as workbooks and as DataFrames."""

import bz2
import csv
import datetime
import gzip
import io
import lzma
from collections import Counter

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_tables import LIST, MATRIX, WEB, pairs, read

from bisbm_gt.io import source
from bisbm_gt.io.convert import as_network

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:.*(read as weights|left out as totals|network's size)"
)


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


SAVED_AS = {
    "clean": str,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without bom": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons": lambda text: text.replace(",", ";"),
    "excel's hint": lambda text: "sep=:\n" + text.replace(",", ":"),
    "decimal commas": lambda text: text.replace(",", ";").replace("3", "3,0"),
    "decimal points": lambda text: text.replace("3", "3.000").replace("5", "5e0"),
    "spaces": lambda text: text.replace(",", "   "),
    "stray spaces": lambda text: text.replace(",", " ,\t").replace("\n", "\xa0\n"),
    "quotes": each_line(lambda line: " , ".join(f'"{cell}"' for cell in line.split(","))),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n,,\n"),
    "margins": each_line(lambda line: f",{line},,"),
    "empty cells": lambda text: text.replace(",0", ","),
    "title": lambda text: "Garden survey\n" + text,
    "padded title": lambda text: "Garden survey,,,\n,,,\n" + text,
    "export details": lambda text: "Exported, today\nBy,me\n\n" + text,
    "comments": lambda text: "# a, b, c\n#remark\n" + text + "% end\n",
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
@pytest.mark.parametrize("text", [LIST, MATRIX], ids=["list", "matrix"])
def test_a_file_as_people_save_it_gives_the_same_network(text, save):
    network = read(save(text))
    assert pairs(network) == WEB
    assert (network.row_names, network.col_names) == (
        ("bee", "fly", "moth"),
        ("rose", "iris", "lily"),
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LIST.partition("\n")[2], {}),
        ("bee,rose,2\nbee,iris,1\nfly,rose,2\nmoth,lily,5\nbee,rose,1\n", {}),
        ("n,insect,plant\n3,bee,rose\n1,bee,iris\n2,fly,rose\n5,moth,lily\n", {}),
        (",a,b,c\n0,bee,rose,3\n1,bee,iris,1\n2,fly,rose,2\n3,moth,lily,5\n", {}),
        ("a b c\n1 bee rose 3\n2 bee iris 1\n3 fly rose 2\n4 moth lily 5\n", {}),
        (LIST.replace("insect,plant,visits", "0,1,2"), {}),
        (LIST.replace("visits", "2019"), {}),
        ("rose,3,bee\niris,1,bee\nrose,2,fly\nlily,5,moth\n", {"columns": (3, 1), "weight": 2}),
        (LIST.replace(",", "/"), {"delimiter": "/"}),
        (LIST, {"columns": ("Insect", "PLANT")}),
        (LIST.replace("visits", "year"), {"weight": "year"}),
        (
            "bee rose {'weight': 3, 'a': 1}\nbee iris {}\n"
            "fly rose {'weight': 2.0}\nmoth lily {'weight': 5}\n",
            {},
        ),
        (
            "Source,Target,Type,Id,Weight\nbee,rose,U,0,3\nbee,iris,U,1,1\nfly,rose,U,2,2\nmoth,lily,U,3,5\n",
            {},
        ),
        ("species" + MATRIX, {}),
        ("#OTU ID" + MATRIX, {}),
        (",rose,iris,lily,Total\nbee,3,1,0,4\nfly,2,0,0,2\nmoth,0,0,5,5\nTotal,5,1,5,11\n", {}),
        (MATRIX.replace("1", "x").replace("0", "-"), {}),
    ],
)
def test_layouts(text, options):
    assert pairs(read(text, **options)) == WEB


@pytest.mark.parametrize(
    ("text", "options", "matrix"),
    [
        ("a b", {}, [[1]]),
        ("0 1", {}, [[1]]),
        ("a,x\nb,y\n", {}, [[1, 0], [0, 1]]),
        ("0 1\n0 2\n0 3\n", {}, [[1, 1, 1]]),
        ("10 20\n9 20\n9 21\n", {}, [[1, 1], [1, 0]]),
        ("user1,item1\nuser2,item2\nuser2,item3\n", {}, [[1, 0, 0], [0, 1, 1]]),
        ("plant A,insect A\nplant B,insect B\nplant A,insect B\n", {}, [[1, 1], [0, 1]]),
        ("document,word\nd1,word\nd1,cat\n", {}, [[1, 1]]),
        ("user,item\n1,5\n2,5\n", {}, [[1], [1]]),
        ("id,user,item\n1,7,5\n2,8,5\n", {}, [[1], [1]]),
        ("a,a\na,b\n", {}, [[1, 1]]),
        ("a,x,0\na,y,1\nb,y,1\n", {}, [[0, 1], [0, 1]]),
        ("2 2 3\n0 0\n0 1\n1 1\n", {}, [[1, 1], [0, 1]]),
        ("0 3\n2 4\n", {"shape": (3, 3)}, [[1, 0, 0], [0, 0, 0], [0, 1, 0]]),
        ("1 2\n2 1\n", {"shape": (2, 3)}, [[0, 1, 0], [1, 0, 0]]),
        ("a,x,0.5\na,y,0\na,x,7\n", {"binary": True}, [[1, 0]]),
        ("a,x,0.5\na,y,0\na,x,7\n", {"weight": False}, [[2, 1]]),
        ("a,x\nx,b\n", {"names": "shared"}, [[1], [1]]),
        ("a,x\nx,b\n", {"names": "separate"}, [[1, 0], [0, 1]]),
        ("a,x,2000000000\n", {}, [[2_000_000_000]]),
        ("1 0 1 0\n0 1 1 1\n", {}, [[1, 0, 1, 0], [0, 1, 1, 1]]),
        ("4 0 2\n0 1 0\n", {"format": "matrix"}, [[4, 0, 2], [0, 1, 0]]),
        ("a,2,0,2\nb,0,1,1\n", {}, [[2, 0, 2], [0, 1, 1]]),
        ("p,q,r,s\n1,0,1,0\n0,1,1,1\n", {}, [[1, 0, 1, 0], [0, 1, 1, 1]]),
        ("id,q,r,s\n1,0,1,0\n2,1,1,1\n", {}, [[0, 1, 0], [1, 1, 1]]),
        ("species,2001,2002,2003\na,0,4,0\nb,1,1,7\n", {}, [[0, 4, 0], [1, 1, 7]]),
        (",0,1,2\n0,0,1,0\n1,1,1,1\n", {}, [[0, 1, 0], [1, 1, 1]]),
        (",x,y\na,3,0\nb,1,2\n", {}, [[3, 0], [1, 2]]),
        (",site A,site B\n1,1,0\n2,1,1\n", {}, [[1, 0], [1, 1]]),
        ("person,club,event,film\na,1,0,1\nb,0,1,1\n", {}, [[1, 0, 1], [0, 1, 1]]),
        ("Plant visits, by species\n,p,q,r\na,1,0,2\nb,0,1,1\n", {}, [[1, 0, 2], [0, 1, 1]]),
        ("a x\nx b\ny b\n", {"names": "shared"}, [[1, 0], [1, 1]]),
        (",p\na,3\nb,1\n", {}, [[3], [1]]),
        ("name,p,q\na,1,0\nb,1,1\n", {}, [[1, 0], [1, 1]]),
        (",p,q\na,True,False\nb,True,True\n", {}, [[1, 0], [1, 1]]),
        (",p,q,r\na,1,,\nb,,,\nc,,,1\n", {}, [[1, 0, 0], [0, 0, 0], [0, 0, 1]]),
        (",a,b,c\na,0,2,1\nb,2,0,0\nc,1,0,0\n", {"names": "shared"}, [[2, 1]]),
    ],
)
def test_small_tables(text, options, matrix):
    assert read(text, **options).matrix.toarray().tolist() == matrix


def test_names_stay_as_typed():
    with pytest.warns(UserWarning, match="in a column of numbers"):
        text = 'from,to\nNA,007\nnull,7\n#tag,"Lee, ""Al"""\nnan,1e3\nNA,1.10\nNA,1.1\n'
        network = read(text, keep="NA")
    assert network.row_names == ("NA", "null", "#tag", "nan")
    assert network.col_names == ("007", "7", 'Lee, "Al"', "1e3", "1.10", "1.1")
    assert read("007 10\n7 10\n07 11\n").row_names == ("007", "7", "07")
    assert read(f"{2**64 + 1} 2\n1 2\n").row_names == (str(2**64 + 1), "1")
    assert read('"Big" Al\tx\nBo\tx\n').row_names == ('"Big" Al', "Bo")
    assert read(",p,q\nk;p;c,1,2\nk;p;d,3,0\n").row_names == ("k;p;c", "k;p;d")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ("José Muñoz", "Zoë", "O\u2019Neil")),
        ("cp1251", ("Александр Пушкин", "Лев Толстой", "Антон Чехов")),
        ("cp932", ("なつめそうせき", "東京大学", "みやざわけんじ")),
    ],
)
def test_code_pages_are_guessed_aloud(encoding, names):
    content = ("person,event\n" + "".join(f"{name},party\n" for name in names)).encode(encoding)
    with pytest.warns(UserWarning, match="--encoding"):
        assert read(content).row_names == names
    assert read(content, encoding=encoding).row_names == names


@pytest.mark.parametrize(
    ("content", "message", "shape"),
    [
        ("who,what\nAnn,tea\nBob,tea\n", "--no-header", (2, 1)),
        ("Cy,gin\nAnn,tea\nBob,tea\n", "--header", (3, 2)),
        ("My edges of today\n1 5\n2 5\n3 6\n", "Line 1 .* title", (3, 2)),
        ("1,5\n1.0,6\n", "two ways", (1, 2)),
        ("Ann Lee,x\nAnn\xa0 Lee,x\nZoe\u0308,x\nZo\xeb,x\n", "two ways", (2, 1)),
        ("Ann,x\nann,x\n", "Similar names", (2, 1)),
        ("Apis sp.,x\nApis sp,x\nBo,x\n", "Similar names", (3, 1)),
        ("Bo,x\nApis sp,x\nApis sp.,x\n", "Similar names", (3, 1)),
        ("\uff21\uff22,x\nAB,x\n", "Similar names", (2, 1)),
        ("1,7\n2,7\n3,7\nn/a,7\n4,7\n", "Line 4 has 'n/a'", (5, 1)),
        ("Zoë,x\n".encode() + "Zoë,x\n".encode("cp1252"), "mixes UTF-8", (1, 1)),
        (",p,q\na,1,0\na,0,1\n", "Several rows", (2, 2)),
        (",a,b\na,0,1\nb,1,0\n", "--names shared", (2, 2)),
        ("from,to,id,year\na,x,1,2001\nb,x,2,2001\n", "ignored", (2, 1)),
        ("1,0\n0,1\n1,1\n" * 2, "as a matrix.*--columns 1,2", (6, 2)),
        ("1 0 1\n0 1 0\n1 1 0\n", "as a matrix.*--columns 1,2", (3, 3)),
        ("name,p,q\na,3,5\nb,1,2\n", "as a matrix.*--columns name,p", (2, 2)),
        (",a,b\n0,5,7\n1,5,8\n", "list of edges.*--format matrix", (1, 2)),
        (LIST + "ant,rose,\n", "Read as no edge", (4, 3)),
        ("0,5,9\n1,5,\n2,6,\n", "The rest was left out", (3, 2)),
        (LIST + "ant,,3\n", "lack a name", (4, 3)),
        ("k,name\n" + "1,ab\n2,cd\n3,ef\n" * 2, "one partner", (3, 3)),
    ],
)
def test_a_guess_is_never_silent(content, message, shape):
    with pytest.warns(UserWarning, match=message):
        assert read(content).shape == shape


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no data"),
        ("source,target\n", {}, "no edges"),
        ("a,x,0\na,y,0\n", {}, "no edges"),
        ("a:x\nb:x\n", {}, "Line 1 .*--delimiter"),
        ("0 5\n1 5\n\n2\n3 6\n", {}, "Line 4 has no name"),
        ("0 5\n1 5\n2 6 7\n3 6\n", {}, "Line 3 has more"),
        ("0\n1 5\n2 6\n", {}, "Line 1 has no name"),
        ("0 5 9\n1 5\n2 6\n", {}, "Line 1 has more"),
        ("a,x\na,y,2\nb,x,1\n", {}, "Line 1 has no count"),
        ("from,to\nAnn,x\nLee, Al,x\nBo,y\n", {}, "Line 3 has more"),
        (LIST + "ant,rose\n", {}, "Line 6 has no count"),
        (LIST + "ant,rose,many\n", {}, "Line 6 has 'many'"),
        (LIST.replace("3", "many"), {}, "Line 2 has 'many'"),
        (LIST + 'ant,rose,"1,000"\n', {}, "Line 6 .* thousands"),
        (LIST.replace(",", ";") + "ant;rose;1.000\n", {}, "Line 6 .* thousands"),
        (LIST + "ant,rose,inf\n", {}, "Line 6 .* not a finite"),
        (LIST + "ant,rose,1e999\n", {}, "Line 6 .* not a finite"),
        (LIST + f"ant,{'x' * 200_000},1\n", {}, "Line 6 has a cell of over"),
        (LIST, {"drop_rows": "ant"}, "no row 'ant'"),
        (LIST, {"drop_columns": 9}, "no column 9"),
        (MATRIX, {"drop_rows": "ant"}, "no row 'ant'.*'bee'"),
        (MATRIX, {"drop_columns": "oak"}, "no column 'oak'.*'rose'"),
        (MATRIX, {"header": 9}, "Nothing is left"),
        (MATRIX, {"header": -1}, "header must be"),
        (LIST + LIST, {}, "Line 6 repeats the header"),
        (LIST + '"ant,rose,1\nbee,rose,1\n', {}, "Line 6 opens a quote"),
        (LIST + '"ant,rose,1\nbee",rose,1\n', {}, "Line 6 .* several rows"),
        (LIST + '"ant"s,rose,1\n', {}, "Line 6 has a stray quote"),
        (LIST + "ant\0,rose,1\n", {}, "Line 6 holds binary"),
        (LIST, {"columns": ("insect", "tree")}, "no column 'tree'.*'insect', 'plant', 'visits'"),
        (LIST, {"columns": (0, 1)}, "position from 1"),
        (LIST, {"columns": (1, 1)}, "must all differ"),
        (LIST, {"columns": "ab"}, "must be a pair"),
        (LIST, {"sheet": "A"}, "--sheet .* does not apply"),
        (LIST, {"types": "kind"}, "--types .* does not apply"),
        (LIST, {"format": "csv"}, "format must be one of"),
        (LIST, {"encoding": "klingon"}, "unknown"),
        (LIST, {"shape": (3, 3)}, "numbered"),
        ("0 5\n", {"shape": (1, 2)}, "does not fit"),
        ("0 5\n", {"shape": (10**12, 9)}, "past the limit"),
        ("é,x".encode("cp1252"), {"encoding": "utf-8"}, "not valid utf-8"),
        ("a,1,0,2\nb,0,1,1\n", {}, "--no-header"),
        ("from,to,weight\na,x,one\n", {}, "Line 2 has 'one'"),
        ("a,x,May\nb,x,June\n", {}, "--columns"),
        ("0 1\n1 2\n2 3\n", {}, "--names shared.*--names separate"),
        ("a b\nb c\nc a\n", {"names": "shared"}, "'a', 'b', 'c' form an odd cycle"),
        ("k,p,q,r\n" + "a,3,5,1\na,4,2,2\nb,3,1,1\nb,4,7,3\n", {}, "--format matrix"),
        ("a,3,5,9\nb,0,4,1\n", {}, "--no-header"),
        (MATRIX + "ant,1,0\n", {}, "Line 5 has 3 cells"),
        (MATRIX + "ant,1,0,0,1\n", {}, "Line 5"),
        (MATRIX + ",1,1,0\n", {}, "Line 5 has no name"),
        (MATRIX, {"format": "matrix", "weight": "rose"}, "does not apply"),
        (gzip.compress(LIST.encode())[:-9], {}, "cut short"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1", {}, "binary data"),
        (b"PK\x03\x04 broken", {}, "no readable xlsx"),
        ('{"nodes": [1, 2]}', {}, "JSON"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_refusals_name_the_cause(content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


NAMES = st.text('ab7 ,;"\té', min_size=1, max_size=4).map(lambda text: "<" + "_".join(text) + ">")


@given(
    rows=st.lists(st.tuples(NAMES, NAMES, st.integers(1, 999)), min_size=1, max_size=12),
    delimiter=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
)
@pytest.mark.filterwarnings("ignore:Names that")
def test_what_csv_writes_is_read_back(rows, delimiter, quoting):
    rows = [(a.replace("\t", "t"), b.replace("\t", "t"), count) for a, b, count in rows]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([("from", "to", "n"), *rows])
    expected = Counter()
    for a, b, count in rows:
        expected[a, b] += count
    assert pairs(read(text.getvalue(), names="separate", split=False)) == expected


def test_pairs_listed_both_ways_add_up_aloud():
    with pytest.warns(UserWarning, match="both orders"):
        assert read("a x\nx a\n", names="shared").n_edges == 2


def test_blocks_of_any_kind_join_up(monkeypatch):
    monkeypatch.setattr(source, "BLOCK_SIZE", 64)
    edges = np.random.default_rng(1).integers(0, 30, (300, 2)).tolist()
    lines = [f"{a},{b}" for a, b in edges]
    lines[100] = '"{}"," {}\n\n{}"'.format(*edges[100], " " * 200)
    lines[200] += "\n# remark\n"
    text = "\n".join(lines)
    assert pairs(read(text)) == Counter((str(a), str(b)) for a, b in edges)
    with pytest.raises(ValueError, match="Line 305 has no name"):
        read(text + "\n4")


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def test_workbooks():
    matrix = [["Title"], [], [None, "rose", "iris", "lily"], ["bee", 3.0, "1"], ["fly", 2]]
    matrix.append(["moth", None, None, 5])
    assert pairs(read(workbook(Web=matrix))) == WEB
    two = workbook(Web=matrix, Days=[["user", "event"], [7, datetime.date(2020, 1, 2)]])
    with pytest.raises(ValueError, match=r"'Web', 'Days'.*--sheet"):
        read(two)
    assert pairs(read(two, sheet="Web")) == pairs(read(two, sheet=2)) == WEB
    assert pairs(read(two, sheet="Days")) == {("7", "2020-01-02"): 1}
    mixed = workbook(Web=[["from", "to", "n"], ["a", "x", 1.125], ["b", "x", "0,5"]])
    assert [*read(mixed).matrix.data] == [*read(mixed, decimal=",").matrix.data] == [1.125, 0.5]
    with pytest.raises(ValueError, match="Cell B7 has a formula"):
        read(workbook(Web=[*matrix, ["ant", "=1+1"]]))


def test_dataframes():
    long = pd.read_csv(io.StringIO(LIST))
    frames = [
        long,
        long.astype({"insect": "category", "visits": "Int64"}),
        long.set_index(["insect", "plant"]),
        long.set_index("insect"),
        long.pivot_table("visits", "insect", "plant", fill_value=0),
        pd.read_csv(io.StringIO(MATRIX)),
        pd.read_csv(io.StringIO(MATRIX), index_col=0),
        pd.read_csv(io.StringIO(MATRIX), index_col=0).astype(pd.SparseDtype(int, 0)),
    ]
    for frame in frames:
        before = frame.copy()
        assert pairs(as_network(frame)) == WEB
        pd.testing.assert_frame_equal(frame, before)
    assert pairs(as_network(pd.DataFrame({"user": [2, 1], "item": [5, 5]}))) == {
        (1, 5): 1,
        (2, 5): 1,
    }
    numbered = pd.read_csv(io.StringIO(",p,q,r\n7,1,0,2\n9,0,1,1\n"))
    assert (as_network(numbered).row_names, as_network(numbered).n_edges) == ((7, 9), 5)
    by_user = pd.DataFrame({"user": [1, 2], "item": [5, 5], "count": [3, 4]}).set_index("user")
    assert pairs(as_network(by_user)) == {(1, 5): 3, (2, 5): 4}
    assert as_network(pd.DataFrame(np.arange(8).reshape(2, 4))).n_edges == 28


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({}, "no edges"),
        ({"from": ["a", None], "to": ["x", "y"]}, "position 1 has no name"),
        ({"a": ["p"], "b": ["q"], "c": ["r"]}, "columns="),
    ],
)
def test_bad_dataframes(columns, message):
    with pytest.raises(ValueError, match=message):
        as_network(pd.DataFrame(columns))
