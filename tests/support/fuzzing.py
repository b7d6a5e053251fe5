"""Damages small files at random. Each must be read or get a ValueError, in bounded memory and time.

`python tests/support/fuzzing.py N [FIRST_SEED]` tries N damaged copies of each sample, and
prints every other outcome.
"""

import io
import json
import random
import re
import resource
import signal
import struct
import sys
import warnings
import zipfile

import networkx as nx
import numpy as np
from scipy import sparse

from bisbm_gt import read_network

SPARE_MEMORY = 1 << 30
SECONDS = 5  # of CPU time, for one file

WORDS = [
    *b"0 -1 1.5 1e999 nan 4294967296 999999999999999 3000000 0x1p99999".split(),
    *b'null true [] {} "x"'.split(),
    *b'" [ ] < > & * % # : , ; x'.split(),
    *[b"", b" ", b"\n", b"\0", b"\xff", b"\\", b"9" * 5000, "\N{SUPERSCRIPT TWO}".encode()],
]
OPTIONS = [{}, {}, {}, {"binary": True}, {"weight": False}, {"types": "kind"}, {"network": 2}]
DYNAMIC_GEXF = """<gexf><graph><attributes class="edge" mode="dynamic">
<attribute id="weight" title="Weight" type="float"/></attributes>
<nodes><node id="p"/><node id="a" pid="p"/><node id="x"><parents><parent for="p"/></parents></node>
</nodes><edges><edge source="a" target="x"><attvalues><attvalue for="weight" value="1" end="1"/>
<attvalue for="weight" value="2.5" start="1"/></attvalues></edge></edges></graph></gexf>"""
HIF = {
    "nodes": [{"node": 3}],
    "edges": [{"edge": "e", "weight": 1}],
    "incidences": [{"node": 1, "edge": 1, "weight": 2}, {"node": 2, "edge": 1, "attrs": {"n": 3}}],
}
BIOM = {"rows": [{"id": "a"}, {"id": 2}], "columns": [{"id": "x"}, {"id": "y"}], "shape": [2, 2]}


def graph_tool_file():
    def string(text):
        return struct.pack("<Q", len(text)) + text

    return b"".join(
        [
            "\u26fe gt\1\0".encode() + string(b"") + struct.pack("<?Q", False, 3),
            struct.pack("<QBQQBQ", 1, 1, 0, 1, 1, 3),
            b"\1" + string(b"name") + b"\6" + b"".join(map(string, [b"a", b"x", b"b"])),
            b"\1" + string(b"tags") + b"\x0d" + (struct.pack("<Q", 1) + string(b"t")) * 3,
            b"\2" + string(b"weight") + b"\4" + struct.pack("<2d", 2, 0.5),
        ]
    )


def samples():
    """A format's name, and the files of one sample of it: several are zipped after the damage."""
    g = nx.MultiDiGraph([("a", "x", {"weight": 2}), ("b", "x", {"weight": 0.5, "year": 3})])
    nx.set_node_attributes(g, {"a": "ant", "b": "ant", "x": "plant"}, "kind")
    mtx = "%%MatrixMarket matrix coordinate real general\n% c\n2 2 2\n1 1 2\n2 2 .5\n"
    texts = [
        ("graphml", "\n".join(nx.generate_graphml(g))),
        ("gexf", re.sub(r"(?s)<meta.*</meta>", "", "\n".join(nx.generate_gexf(g)))),
        ("gml", "\n".join(nx.generate_gml(g))),
        ("pajek", '*Vertices 3\n1 "a" .1 .2 box kind p\n2 b\n*Arcs :1\n1 3 2\n*Edgeslist\n2 3\n'),
        ("pajek", "*Net n\n*Vertices 3 2\n*Matrix\n1\n2\n*Partition p\n*Vertices 3\n1\n1\n2\n"),
        ("konect", "% bip positive\n% 2 2 3\n1 1 2 99\n2 3 1 99\n"),
        ("konect", "% sym unweighted\n1 2\n2 3\n"),
        ("konect", "% bip positive\n1 1\n2 3 4\n"),
        ("pajek", '*Vertices\n0 "a" 2\n1 b\n*Bipartite 4\n0 4 2\n1 7\n'),
        ("gexf", DYNAMIC_GEXF),
        ("gmt", "a\tna\tx\ty\nb\t\tx,1.0\nc\thttp://c\tz\ty\tx\n"),
        ("hif", json.dumps(HIF)),
        ("biom", json.dumps(BIOM | {"matrix_type": "sparse", "data": [[0, 0, 2], [1, 1, 0.5]]})),
        ("biom", json.dumps(BIOM | {"matrix_type": "dense", "data": [[2, 0], [0, 1]]})),
        ("lgl", "# a\nx 2\n# b\nx 1\n"),
        ("mtx", mtx),
        ("mtx", "%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n0\n2\n"),
        ("uci", "2\n3\n2\n1 1 2\n2 3 1\n"),
        ("baskets", 'a,b\nb,"c",d\na\nd,c,b,a\n'),
        ("baskets", "2 0:2 2:1\n1 1:4\n"),
        ("baskets", "#x\n# GMT now\n# \na x y\nb y\n"),
    ]
    yield from ((format, {"": text.encode()}) for format, text in texts)
    yield "gt", {"": graph_tool_file()}
    yield "10x", {"matrix.mtx": mtx.encode(), "genes.tsv": b"G\tg\nH\th", "barcodes.tsv": b"A\nC"}
    yield (
        "netzschleuder",
        {
            "nodes.csv": b'# index, name\n0,"a \\"b\\""\n1,x',
            "edges.csv": b"# source, target, w\n0,1,2",
        },
    )
    sparse.save_npz(file := io.BytesIO(), sparse.csr_matrix(np.eye(3)))
    with zipfile.ZipFile(file) as archive:
        yield "npz", {name: archive.read(name) for name in archive.namelist()}
    np.save(file := io.BytesIO(), np.arange(6).reshape(2, 3))
    yield "npz", {"": file.getvalue()}


def damage(content, rng):
    for _ in range(rng.randint(1, 3)):
        pieces = re.findall(rb"(?s)\w+|.", content) or [b""]
        at, other = rng.randrange(len(pieces)), rng.randrange(len(pieces))
        match rng.randrange(7):
            case 0 | 1:
                pieces[at] = rng.choice(WORDS)
            case 2:
                pieces[at] = pieces[other]
            case 3:
                del pieces[at:other]
            case 4:
                pieces[at:at] = pieces[other : other + rng.randint(1, 40)]
            case 5:
                pieces[at] = rng.randbytes(len(pieces[at]))
            case 6 if len(content) < 9999:
                pieces[at:at] = pieces[at : at + rng.randint(1, 6)] * 2000
        content = b"".join(pieces)
    return content


def packed(files):
    if "" in files:
        return io.BytesIO(files[""])
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return io.BytesIO(file.getvalue())


class TooSlow(BaseException):
    pass


def too_slow(*_):
    raise TooSlow


def main(n_copies, first_seed=0):
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", UserWarning)
    all_samples = list(samples())
    for _, files in all_samples:
        read_network(packed(files))
    with open("/proc/self/statm") as sizes:
        cap = int(sizes.read().split()[0]) * resource.getpagesize() + SPARE_MEMORY
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    signal.signal(signal.SIGPROF, too_slow)
    n_read = n_refused = 0
    for format, files in all_samples:
        for seed in range(first_seed, first_seed + n_copies):
            rng = random.Random(seed)
            name = rng.choice(list(files))
            content = damage(files[name], rng)
            options = rng.choice(OPTIONS) | rng.choice([{}, {"format": format}])
            signal.setitimer(signal.ITIMER_PROF, SECONDS)
            try:
                read_network(packed(files | {name: content}), **options)
                n_read += 1
            except ValueError:
                n_refused += 1
            except (Exception, TooSlow) as error:
                print(format, seed, options, repr(error)[:200], content[:200], flush=True)
            signal.setitimer(signal.ITIMER_PROF, 0)
    print(f"{n_read} read, {n_refused} refused")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
