"""One small web, saved with totals, notes and other things that are no part of it."""

import io

import numpy as np
import pandas as pd

WEB = pd.DataFrame(
    [[3, 0, 1, 0], [0, 2, 5, 0], [4, 1, 0, 6], [0, 7, 2, 1]],
    index=["bee", "fly", "ant", "moth"],
    columns=["Rosa", "Iris", "Malva", "Viola"],
)
EDGES = {pair: count for pair, count in WEB.stack().items() if count}
LONG = pd.DataFrame([(*pair, n) for pair, n in EDGES.items()], columns=["insect", "plant", "n"])
LIST = LONG.to_csv(index=False)


def bordered(row=None, column=None, first=False, frame=WEB):
    """The web with one more row or column, each a name and its cells, or None for the sums."""
    frame = frame.copy()
    if column:
        cells = frame.sum(axis=1) if column[1] is None else column[1]
        frame.insert(0 if first else frame.shape[1], column[0], cells)
    if row:
        line = pd.DataFrame([frame.sum() if row[1] is None else row[1]], [row[0]], frame.columns)
        frame = pd.concat([line, frame] if first else [frame, line])
    return frame


def excel(frame):
    frame.to_excel(content := io.BytesIO())
    return content.getvalue()


def each_row(text, head, tail):
    top, *rows = text.splitlines()
    return "\n".join([top + head, *(row + tail.format(at) for at, row in enumerate(rows))]) + "\n"


PIVOT = pd.pivot_table(LONG, ["n"], "insect", "plant", "sum", margins=True, fill_value=0)
FAMILIES = ["Apidae", "Muscidae", "Apidae", "Noctuidae"]
MATRICES = {
    "effort": bordered(column=("No. of hosts examined", [9, 0, 3, 40]), first=True).to_csv(),
    "abundance": bordered(row=('Abundance"', [9, 8, 3, 40])).to_csv(),
    "effort both ways": bordered(
        ("Number of flowers", ["#", 1.5, 2, 3, 4]), ("Sample size", [5, 6, 7, 8]), first=True
    ).to_csv(),
    "site data": bordered(column=("Latitude (deg)", [-4.5, 3, 8, 1]), first=True).to_csv(),
    "totals": bordered(("Total", None), ("Total", None)).to_csv(),
    "totals first": bordered(("Summe", None), ("合计", None), first=True).to_csv(),
    "totals by any name": bordered(("Jumlah", None), ("Kokku", None)).to_csv(),
    "totals with no name": bordered(("", None), ("", None)).to_csv(),
    "totals and effort": bordered(
        column=("Hours sampled", [2, 2, 3, 3]), frame=bordered(column=("Alles", None))
    ).to_csv(),
    "sums and degrees": bordered(
        column=("partners", (WEB > 0).sum(axis=1)), frame=bordered(column=("Sum", None))
    ).to_csv(),
    "taxonomy": WEB.assign(taxonomy=[f"k__A; f__{name}" for name in FAMILIES]).to_csv(sep="\t"),
    "remarks": WEB.assign(notes=["", "rain, wind", "", ""]).to_csv(),
    "family first": WEB.set_index([pd.Index(FAMILIES), WEB.index]).to_csv(),
    "row numbers": WEB.reset_index(names="species").to_csv(),
    "R's table": WEB.reset_index(names="sp").to_csv(sep=" ", index_label=False, quoting=2),
    "units": bordered(row=("", ["(n)"] * 4), first=True).rename_axis("species").to_csv(),
    "ranks with NA": WEB.assign(family=FAMILIES, genus=[None, "Musca", None, None], sp=None).to_csv(
        na_rep="NA"
    ),
    "total and share": bordered(column=("Sum", None)).assign(pct=[12, 22, 34, 31]).to_csv(),
    "Excel pivot with a filter": "site,(All),,,\n,,,,\nSum of n,plant,,,\ninsect" + WEB.to_csv(),
    "footer": WEB.to_csv() + "\nSource: our garden\n",
    "habitat row": bordered(row=("habitat", ["wood", "wood", "lawn", "bog"]), first=True).to_csv(),
    "pandas pivot": PIVOT.to_csv(),
    "pandas pivot in Excel": excel(PIVOT),
    "Excel pivot": "Sum of n,Column Labels,,,,\nRow Labels"
    + bordered(("Grand Total", None), ("Grand Total", None)).to_csv().replace(",0", ","),
    "subtotals": WEB.to_csv().replace("ant,", "Wings Total,3,2,6,0\nant,")
    + "Rest Total,4,8,2,7\nGrand Total,7,10,8,7\n",
    "NA for no edge": WEB.replace(0, np.nan).to_csv(na_rep="NA"),
}
UNWEIGHTED = LONG.loc[LONG.index.repeat(LONG.n), ["insect", "plant"]].to_csv(index=False)
LISTS = {
    "no header": LIST.partition("\n")[2],
    "unknown heading": LIST.replace(",n\n", ",Anzahl\n"),
    "rating and time": each_row(LIST.replace(",n\n", ",rating\n"), ",timestamp", ",96498270{}"),
    "double colons": each_row(LIST, ",t", ",96498270{}").partition("\n")[2].replace(",", "::"),
    "plot": each_row(UNWEIGHTED, ",plot", ",{}"),
    "site number": each_row(UNWEIGHTED, ",site", ",1{}"),
    "dates": each_row(UNWEIGHTED, ",when", ",2020-05-31"),
    "years with no header": each_row(UNWEIGHTED, ",y", ",2020").partition("\n")[2],
    "header behind a hash": "# " + each_row(UNWEIGHTED, ", timestamp", ",9{}"),
    "remarks": each_row(LIST, ",remarks", ",wet {}"),
    "total": LIST + "Total,,32\n",
    "nameless total": LIST + ",,32\n",
    "subtotals": LIST + "bee,All,4\nAll,Rosa,7\nAll,All,32\n",
    "count of rows": UNWEIGHTED + "Total,32\n",
    "bare NA": LONG.to_csv(index=False, quoting=2) + '"bee",NA,2\n',
    "NA count": LIST + "bee,Iris,NA\n",
    "row like a comment": LIST + "# bee,Iris,2\n",
}
ALOUD = {**{f"matrix: {k}": v for k, v in MATRICES.items()}, **LISTS}
