"""Invented data, laid out as common programs and public collections save them."""

import numpy as np
import pandas as pd


def names(stem, count):
    return [f"{stem}{a}{b}" for a in "aeiou" for b in "bcdfgklmnprstvz"][:count]


def samples(seed):
    """For each kind of file: its table, and the network's rows, columns and sum of weights."""
    rng = np.random.default_rng(seed)
    n_rows, n_cols = int(rng.integers(12, 30)), int(rng.integers(6, 12))
    means = np.outer(rng.lognormal(0, 0.7, n_rows), rng.lognormal(0, 0.7, n_cols))
    sparse = rng.poisson(3 * means) * (rng.random(means.shape) < 0.5)
    sparse[np.arange(n_rows), np.arange(n_rows) % n_cols] += 1
    sparse = pd.DataFrame(sparse, names("Zor", n_rows), names("Quil", n_cols))
    dense = sparse + rng.poisson(80 * means) + 1
    return _matrices(rng, sparse, dense) | _lists(rng, sparse)


def _size(frame):
    return (*frame.shape, frame.to_numpy().sum())


def _matrices(rng, sparse, dense):
    n = len(sparse)

    def wide(frame, name="site", **before):
        table = pd.concat([pd.DataFrame(before, frame.index), frame], axis=1)
        return table.reset_index(names=name)

    def below(frame, **rows):
        extra = pd.DataFrame.from_dict(rows, "index", columns=frame.columns)
        return wide(pd.concat([frame, extra]), "gene")

    def large(high):
        return rng.integers(high // 2, high, dense.shape[1])

    ids, top = rng.choice(900_000, n, replace=False) + 1000, int(dense.max().max())
    ranks = {"Kingdom": "Bacteria", "Phylum": rng.choice(names("Ph", 3), n)}
    ranks["Genus"] = rng.choice([None, *names("Gen", 6)], n)
    lineages = [f"k__B|p__P{at % 3}|s__{name}" for at, name in enumerate(dense.index)]
    leaves = dense.set_axis(lineages)
    phyla = leaves.groupby(lambda name: name.rpartition("|")[0]).sum()
    strata = pd.concat([leaves, phyla, leaves.sum().to_frame("k__B").T]).sort_index()
    regions = dense.T.assign(
        Norte=dense.T.iloc[:, :5].sum(axis=1), Sur=dense.T.iloc[:, 5:].sum(axis=1)
    )
    regions = regions[["Norte", *dense.index[:5], "Sur", *dense.index[5:]]]
    world = wide(dense)
    world.insert(3, "Monde", dense.sum(axis=1).to_numpy())
    percents = (100 * dense / dense.sum()).round(3).add_suffix(" %")
    words = ["ID", "North slope", "LAT", "Mean", "Number of the Beast"]
    odd = sparse.set_axis([*words[:2], *sparse.index[2:-3], *words[2:]])
    alike = pd.DataFrame(rng.poisson(30, (n, 6)), odd.index, ["N", "Day", *"PQR", "Area"])
    sizes = rng.normal([40, 170, 25, 70, 90, 900], 5, (n, 6)).round(1)
    sizes = pd.DataFrame(sizes, columns=["Age", "Length", "Depth", "Mass", "Girth", "Area"])
    is_present = sparse > 0
    ticks = _size(is_present)
    party = rng.choice(["Green", "Blue"], n)
    votes = is_present.replace({True: "Yea", False: "Nay"}).mask(
        (sparse == 0) & (dense % 7 == 0), "Not Voting"
    )
    loci = pd.DataFrame(np.arange(sparse.size).reshape(sparse.shape), sparse.index, sparse.columns)
    return {
        "sites by species": (wide(sparse), _size(sparse)),
        "numbered OTUs": (wide(sparse.set_axis(ids), "OTU"), _size(sparse)),
        "numbered genes": (wide(dense.set_axis(ids), "entrez"), _size(dense)),
        "OTUs and ranks": (wide(sparse, "ASV").assign(**ranks), _size(sparse)),
        "ranks first": (wide(sparse, "#OTU ID", **ranks), _size(sparse)),
        "numbered OTUs and ranks": (
            wide(sparse.set_axis(ids), "OTU").assign(**ranks),
            _size(sparse),
        ),
        "ids beside names": (wide(dense, "symbol", gene_id=ids), _size(dense)),
        "featureCounts": (
            wide(
                sparse,
                "Geneid",
                Chr="chr1",
                Start=ids,
                End=ids + 900,
                Strand=rng.choice([*"+-"], n),
                Length=ids % 4000 + 300,
            ),
            _size(sparse),
        ),
        "coordinates": (
            wide(sparse, E=450_000 + ids % 900, Nord=5_400_000 + ids % 700),
            _size(sparse),
        ),
        "survey": (
            wide(
                sparse,
                habitat=rng.choice(["bog", "wood"], n),
                year=rng.integers(2019, 2022, n),
                lat=rng.normal(50, 1, n),
            ),
            _size(sparse),
        ),
        "ranks as rows": (wide(strata, "clade_name"), _size(dense)),
        "HTSeq": (below(dense, __no_feature=large(40 * top), __ambiguous=large(9)), _size(dense)),
        "STAR": (
            below(dense, N_noFeature=large(40 * top), N_unmapped=large(99))[::-1],
            _size(dense),
        ),
        "regions": (wide(regions, "product"), _size(dense.T)),
        "inner total": (world, _size(dense)),
        "percentages": (wide(dense.join(percents), "taxon"), _size(dense)),
        "nodes named like data": (wide(odd), _size(odd)),
        "codes named like data": (wide(alike, "country"), _size(alike)),
        "measurements": (sizes, _size(sizes)),
        "roll calls": (wide(votes, "member", party=party), ticks),
        "y and n": (wide(is_present.replace({True: "Y", False: "N"}), "name"), ticks),
        "ticked boxes": (
            wide(is_present.apply(lambda box: box.map({True: box.name})), "person"),
            ticks,
        ),
        "orthogroups": (wide(("g" + loci.astype(str)).where(is_present), "Orthogroup"), ticks),
    }


def _lists(rng, web):
    edges = web.stack().reset_index().set_axis(["a", "b", "n"], axis=1).query("n > 0")
    a, b, n = (edges[name].to_numpy() for name in "abn")
    i, j = web.index.get_indexer(a), web.columns.get_indexer(b)
    weighted, plain = _size(web), _size(web > 0)
    dates = pd.to_datetime(rng.integers(18000, 18100, len(a)), unit="D").astype(str)
    sites, serial = rng.choice(names("Loc", 4), len(a)), np.arange(len(a))
    kin = np.array(names("Fam", 4))
    tables = {
        "field records": (
            {"date": dates, "site": sites, "plant": a, "pollinator": b, "visits": n},
            weighted,
        ),
        "families": (
            {"Pflanze": a, "Familie": kin[i % 4], "Tier": b, "Ordnung": kin[j % 2], "count": n},
            weighted,
        ),
        "ids and names": (
            {"user_id": i + 1, "user": a, "item_id": j + 70, "item": b, "n": n},
            weighted,
        ),
        "codes and names": (
            {"iso3": [x[-2:] for x in a], "land": a, "hs": j + 100, "ware": b, "value": n},
            weighted,
        ),
        "record ids": ({"id": [f"r{at}" for at in serial], "wer": a, "was": b}, plain),
        "row numbers": ({"": serial + 1, "Var1": a, "Var2": b, "Freq": n}, weighted),
        "tidy text": ({"document": i + 1, "term": b, "count": n}, weighted),
        "ratings": (
            {"userId": i + 1, "movieId": j + 1, "rating": n, "timestamp": 10**9 + serial},
            weighted,
        ),
        "body weight": ({"host": a, "parasite": b, "host_weight": 20 + 7 * i}, plain),
        "followers": ({"user": a, "tag": b, "follower_count": 20 + 7 * i}, plain),
        "p-values": ({"gene": a, "disease": b, "p_value": rng.random(len(a)) / 20}, plain),
        "visit numbers": ({"site": a, "species": b, "visit_no": rng.integers(1, 6, len(a))}, plain),
        "flags": (
            {"actor": a, "film": b, "lead": serial % 2, "voice": serial % 3 // 2, "n": n},
            weighted,
        ),
        "traits": (
            {"plant": a, "height": i / 7, "insect": b, "mass": j / 3, "wing": j / 9, "n": n},
            weighted,
        ),
        "remarks": (
            {"who": a, "what": b, "n": n, "notes": np.where(serial % 9, None, "wet")},
            weighted,
        ),
    }
    return {kind: (pd.DataFrame(columns), size) for kind, (columns, size) in tables.items()}
