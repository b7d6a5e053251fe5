"""One small web as a list and as a matrix, and how a test reads a table."""

import io

from bisbm_gt.io.read import read_network

LIST = "insect,plant,visits\nbee,rose,3\nbee,iris,1\nfly,rose,2\nmoth,lily,5\n"
MATRIX = ",rose,iris,lily\nbee,3,1,0\nfly,2,0,0\nmoth,0,0,5\n"
WEB = {("bee", "rose"): 3, ("bee", "iris"): 1, ("fly", "rose"): 2, ("moth", "lily"): 5}


def pairs(network):
    entries = network.matrix.tocoo()
    return {
        (network.row_names[row], network.col_names[col]): count
        for row, col, count in zip(entries.row, entries.col, entries.data, strict=True)
    }


def read(content, **options):
    return read_network(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )
