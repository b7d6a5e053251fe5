"""What the text of a cell suggests: a number, a tick, a date, or the heading of a column."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([,.' \xa0\u202f])[0-9]{3}(\1[0-9]{3})*([.,][0-9]+)?")
_DATE = re.compile(r"(\d{4}-\d\d(-\d\d)?|\d{1,4}([-/.])(\d\d?|[A-Za-z]{3})\3\d{1,4})([ T]\d.*)?")
_STAMP = re.compile(r"(19|20)\d\d([01]\d[0-3]\d)?|([7-9]\d{8}|1\d{9}(\d{3})?)(\.\d+)?")

# How people fill in a matrix besides with numbers.
TICKS = {
    **dict.fromkeys(["x", "yes", "true", "\N{CHECK MARK}"], 1.0),
    **dict.fromkeys(["", "-", "\N{EN DASH}", "no", "false"], 0.0),
}
UNKNOWN = {"na", "n/a", "#n/a", "<na>", "nan", "null", "none", "?", "."}
INFINITE = {"inf", "-inf", "+inf"}
COUNTS = ("count", "tally", "number", "amount")  # the hints of headings that `heads_counts`
MOTHUR = ["label", "Group", "numOtus"]  # how mothur's tables of OTUs start


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


ANSWERS = dict.fromkeys(_set("1 y yes yea aye for t true p + pos positive ja j oui si sí sim"), "1")
ANSWERS |= dict.fromkeys(_set("0 n no nay against f false a - neg negative nein nee non não"), "0")
_NAMELESS = _set("""
    source target src dst from to node vertex id name label left right top bottom row col column
    lower higher index level var dim unnamed field
""")
_NODES = _NAMELESS - _set("index level var dim unnamed field") | _set("""
    user item person people member group event actor movie film author paper article publication
    document doc word term tag topic plant pollinator insect animal visitor flower host parasite
    virus predator prey consumer resource species taxon site sample gene disease drug protein
    customer product company director board country language student course woman artist song
    ingredient recipe compound organization organisation club venue category otu asv tax
""")
_SETTINGS = _set("id name label group site sample country category venue event species top bottom")
_COUNTS = _set("""
    weight count n num frequency freq value visit multiplicity abundance interaction times
    occurrence obs observation quantity qty strength w
""")
_MEASURES = _set("rating score star cover biomass tfidf idf vote")
_CIRCUMSTANCES = _set("""
    year date time timestamp day month week hour season id code zip age lat lon long latitude
    longitude elevation elev altitude depth area slope ph temperature temp rainfall precipitation
    salinity plot transect quadrat replicate rep block round length start end
""")
_OTHERS = _CIRCUMSTANCES | _set(
    "rank price type layer position pos order line page pvalue padj fdr"
)
_EFFORT = _set("abundance effort richness degree mean average avg n indiv individuals")
_EFFORT_PHRASE = re.compile(
    r"(num(bers?)?|no|nr|n|#|frequency|count|total)\W?[ _.]+(of|de)[ _.].*|.*[ _.]sampled"
    r"|sampl(e|ing)[ _.](size|effort)|numotus|(relative|total|\w+er|\w+[nt])[ _.]abundance"
    r"|observation[ _.](time|hours)|\(blank\)|#",
    re.IGNORECASE,
)
_TOTAL = re.compile(
    r"\W*((grand|row|col|column|sub)[\W_]?)?(tota(l[es]?|al|ux|li|les)|sum(s|a|ma|me)?|som(me|a)"
    r"|all|gesamt(ergebnis|summe)?|insgesamt|total g\w+ral|razem|celkem|toplam|yhteensä|итого"
    r"|всего|сумма|合計|合计|总计|総計|합계)\W*",
    re.IGNORECASE,
)


def number(text: str, decimal: str | None = None) -> float:
    """The value; NaN if the text is no number. `decimal` is the mark that groups no digits."""
    if grouped := _GROUPED.fullmatch(text):
        mark = grouped[1]
        if grouped[2] or grouped[3] or mark not in ".," or decimal not in (None, mark):
            text = text.replace(mark, "")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else float("nan")


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text) or _GROUPED.fullmatch(text))


def is_zero(text: str) -> bool:
    return TICKS.get(text.lower(), number(text)) == 0


def is_blank(text: str) -> bool:
    return not text or text.lower() in UNKNOWN


def is_value(text: str) -> bool:
    """Whether the text could stand in the body of a matrix, validly or not."""
    return is_number(text) or any(text.lower() in words for words in (TICKS, UNKNOWN, INFINITE))


def may_group_thousands(text: str) -> bool:
    """Whether the text is like 1,000, which is one in some countries and 1000 in others."""
    return bool(_GROUPED.fullmatch(text) and _NUMBER.fullmatch(text))


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def is_time(text: str) -> bool:
    """Whether the text is a date, or a number like 2019, 20190531 or Unix time."""
    return is_date(text) or bool(_STAMP.fullmatch(text))


def is_total(text: str) -> bool:
    return len(text) < 20 and bool(_TOTAL.fullmatch(text))


def line_hint(name: str) -> str:
    """What the name of a matrix's row or column suggests that it holds in place of a node.

    "effort" ('Number of flowers'), "id" ('Country ID'), or "word" ('Year', 'elevation (m)').
    Such a single word may well be a node.
    """
    if len(name) < 80 and _EFFORT_PHRASE.fullmatch(name.strip('"')):
        return "effort"
    if heads_ids(name) and len(name) > 4:
        return "id"
    name = re.sub(r"[(\[].*", "", name)
    words = [word for word in _words(name) if word not in ("m", "c", "cm")]
    is_numbered = re.search(r"\d\W*$|[ _][A-Z]$", name)  # 'Plot 3' and 'Block A' are nodes
    is_known = 0 < len(words) <= 2 and words[-1] in _CIRCUMSTANCES | _EFFORT
    return "word" if is_known and not is_numbered else ""


def heads_ids(text: str) -> bool:
    """True for 'Country ID', 'taxid' and 'zip_code', but not for 'aphid'."""
    last = "".join(_words(text)[-1:])
    return last in ("id", "code") or (last.endswith("id") and last[:-2] in _NODES)


def heads_part_of_name(text: str) -> bool:
    return _has_word(text, _set("genus gen ge first given"))


def heads_nodes(text: str) -> bool:
    return _has_word(text, _NODES)


def heading_hint(text: str) -> str:
    """What a heading suggests of its column, if anything.

    For amounts: "count" ('n_obs', 'weight'), "tally" ('read_count'), "number" ('visit_number',
    which may count visits or label them), "amount" ('body_weight') or "measure" ('rating').
    For nodes: "node" ('plant') or "setting" ('site'). For neither: "other" ('year').
    """
    words = {word.removesuffix("s") for word in _words(text)}
    last = "".join(_words(text)[-1:])
    if heads_counts(text):
        if len(words) > 1 and last in ("number", "no", "nr", "num", "index", "idx"):
            return "number"
        if words <= _COUNTS | _set("total number no of edge link sum ob time"):
            return "count"
        return "tally" if words & (_COUNTS - _set("weight value w strength")) else "amount"
    if _has_word(text, _MEASURES) and not _has_word(text, _OTHERS):
        return "measure"
    if heads_nodes(text) and (last not in _OTHERS or heads_ids(text)):
        return "node" if _has_word(text, _NODES - _SETTINGS) else "setting"
    return "other" if _has_word(text, _OTHERS) else ""


def heads_counts(text: str) -> bool:
    """True for 'n_obs' and 'total', but not for 'visit_date', 'plot_num' or 'total_length'."""
    words = _words(text)
    if words == ["total"] or (len(words) > 1 and words[0] in ("n", "num")):
        return True
    if len(words) > 1 and _has_word(words[-2 if words[-1] == "num" else -1], _OTHERS):
        return False
    return _has_word(text, _COUNTS)


def is_list_header(texts: list[str], below: Sequence[list[str]] = ()) -> bool:
    """Whether the cells read like 'source, target', and the rows below do not."""
    headings = [text for text in texts if heads_nodes(text) or heads_counts(text)]
    kinds = {_letters(text).split()[0].lower() for text in headings}  # 'site A, site B' is one kind
    below = below[:3]
    is_bare = all(map(str.isalpha, texts)) and not any(any(map(str.isalpha, row)) for row in below)
    return (
        len(headings) >= 2
        and (len(kinds) >= 2 or kinds <= {"node", "vertex", "id"})
        and all(len(text.split()) <= 3 for text in headings)
        and not any(map(is_number, texts))
        and (
            is_bare
            or not any(row != texts and is_list_header([*map(_letters, row)]) for row in below)
        )
        and (len(below) > 0 or not any(re.search(r"\d", text) for text in headings))
    )


def _letters(text: str) -> str:
    return re.sub(r"[\W\d_]+", " ", text)


def is_series(headings: list[str]) -> bool:
    """Whether most headings start as the first does, like 'Site A, Site B, Site C'."""
    kinds = Counter(_letters(text).strip().partition(" ")[0].lower() for text in headings)
    kind, count = next(iter(kinds.items()), ("", 0))
    is_many = count > max(len(headings) // 2, 1) and kind not in ("", "node", "vertex", "id")
    return is_many and not any(heading_hint(text) in (*COUNTS, "other") for text in headings)


def parts_of(text: str, mark: str) -> list[str]:
    return [part.strip() for part in text.split(mark) if part.strip()] or [text]


def side_names(headings: Sequence[object]) -> tuple[str, str] | None:
    """Two headings, if they say what the nodes are: not 'source' and 'target', or 'V1' and 'V2'."""
    texts = [text.strip("#% ") if isinstance(text, str) else "" for text in headings]
    for text in texts:
        is_latin = text.isascii() or not text
        if is_latin and all(len(word) < 2 or _has_word(word, _NAMELESS) for word in _words(text)):
            return None
    return (texts[0], texts[1]) if len(texts) == len({*texts}) == 2 else None


def _words(text: str) -> list[str]:
    text = re.sub(r"(?i)(?<![a-z])[pq][ ._-]?val(ue)?s?\b", "pvalue", text)
    return [word.lower() for word in re.findall(r"pH\b|[A-Z]?[a-z]+|[A-Z]+", text)]


def _has_word(text: str, vocabulary: frozenset[str]) -> bool:
    words = set(_words(text))
    words |= {word[:-1] for word in words if word.endswith("s")}
    words |= {word[:-2] for word in words if word.endswith("id")}
    return not words.isdisjoint(vocabulary)
