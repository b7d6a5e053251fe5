"""Tables as networks, in four steps. `pipeline` runs them, and is the place to start reading.

Load: `delimited` (with `bulk`), `workbook`, `frames` and `sequences` each give a `Table` of cells.
    `titles` and `picks` take off what stands above it, and what the user drops.
Profile: `profile` says what each column holds, and `vocabulary` what a single text suggests.
Decide: rules fill one immutable `Reading`, with a remark for each step. After `layout` come
    `ends` and `list_rows` for an edge list, or `words`, `borders` and `extras` for a matrix.
Build: `edge_list` (with `pairs`) or `incidence` makes the network, and `weights` its numbers.
"""
