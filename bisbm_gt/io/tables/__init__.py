"""Tables as networks, in four steps.

Load: `delimited`, `workbook`, `frames` and `sequences` each give a `Table` of cells.
Profile: `profile` says what each column holds, and which others it determines.
Decide: the rules that `pipeline` lists fill one immutable `Reading`, with a remark for each step.
Build: `edge_list` and `incidence` make the network that the reading describes.
"""
