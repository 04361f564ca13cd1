"""The ways in which tools spell the direction of a link."""

from collections.abc import Collection, Mapping

from linearize.base.errors import FileError

CLOSED, FORWARD, BACKWARD, BOTH = range(4)
"""The directions in which a link may be used, as two bits."""

UNSTATED = 4

BLANKS = frozenset(("", "na", "n/a", "nan", "null", "none", "\\n", "<na>"))
"""What spreadsheets, R, pandas and databases write for a missing value, in lower case."""

YES = ("1", "1.0", "true", "t", "yes", "y", "wahr", "vrai", "verdadero", "ja", "oui")
NO = ("0", "0.0", "false", "f", "no", "n", "falsch", "faux", "falso", "nein", "non")


def _meaning(direction: int, *words: str) -> dict[str, int]:
    return dict.fromkeys(words, direction)


_TYPES = _meaning(FORWARD, "directed") | _meaning(BOTH, "undirected", "mutual")
_WORDS = (
    _TYPES
    | _meaning(FORWARD, "forward", "oneway", "one-way", "one way", "one_way", "ft", "ab")
    | _meaning(BACKWARD, "backward", "reverse", "reversed", "tf", "ba")
    | _meaning(BOTH, "both", "b", "twoway", "two-way", "two way", "two_way", "bidirectional")
)
_SIGNS = _meaning(FORWARD, "1", "1.0") | _meaning(BOTH, "0", "0.0")
_SIGNS |= _meaning(BACKWARD, "-1", "-1.0")
_DIRECTED = _WORDS | _meaning(FORWARD, *YES) | _meaning(BOTH, *NO)

_SPELLINGS = {
    "directed": _DIRECTED,
    "oneway": _DIRECTED | _SIGNS | _meaning(BOTH, "reversible", "alternating"),
    "twoway": _WORDS | _meaning(BOTH, *YES) | _meaning(FORWARD, *NO),
    "direction": _WORDS | _SIGNS,
    "type": _TYPES,
}
_HEADINGS = {
    **dict.fromkeys(("directed", "isdirected"), "directed"),
    **dict.fromkeys(("oneway", "isoneway"), "oneway"),
    **dict.fromkeys(("twoway", "istwoway", "bothways", "undirected", "isundirected"), "twoway"),
    **dict.fromkeys(("bidirectional", "isbidirectional", "bidir", "bidirected"), "twoway"),
}


def direction_kind(key: str, sample: Collection[str]) -> str | None:
    """How a column with this heading and these first cells states directions, if it does."""
    words = {cell.lower() for cell in sample} - BLANKS
    if key in ("type", "edgetype") and words & _TYPES.keys():
        return "type"
    if key in ("direction", "dir") and words and words <= _SPELLINGS["direction"].keys():
        return "direction"
    return _HEADINGS.get(key)


def spellings(kind: str, cells: Collection[str]) -> Mapping[str, int]:
    """The direction that each word in lower case stands for, in a column with these cells."""
    meanings = _SPELLINGS[kind] | _meaning(UNSTATED, "unknown", *BLANKS)
    words = {cell.lower() for cell in cells}
    if kind != "oneway":
        return meanings
    if words & {"ft", "tf"}:  # ArcGIS
        return meanings | {"n": CLOSED, "": BOTH}
    if "b" in words:  # shapefiles of OpenStreetMap
        return meanings | {"f": FORWARD, "t": BACKWARD}
    if {"F", "T"} & set(cells):
        raise FileError(
            "F and T may stand for false and true, or for a link's own direction and the "
            "opposite one; write yes, no or -1 in their place"
        )
    return meanings
