"""What each column of a table of links means. Every format with such a table uses these rules."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from linearize.base.errors import FileError, quote
from linearize.formats.options import Options, option
from linearize.formats.tables.directions import direction_kind
from linearize.formats.tables.sheet import heading_key

COSTS = ("cost", "costs", "weight")
LIKE_COSTS = re.compile(r"c|w|value|.*(?:cost|weight|length|time|distance|duration|mean).*")
ROW_NUMBERS = ("", "index", "unnamed0", "key")  # as pandas, R and OSMnx head them

_ENDS = (
    *(("tail", "head"), ("from", "to"), ("source", "target"), ("origin", "destination")),
    *(("source", "destination"), ("source", "sink"), ("start", "end"), ("init", "term")),
    *(("src", "dst"), ("u", "v"), ("i", "j")),
)
_RARER_ENDS = (("a", "b"), ("f", "t"), ("1", "2"))  # as in a_node, FNODE_ and node1
_ABOUT_A_VERTEX = re.compile(r"(?:node|vertex)?(.+?)(?:node|vertex)?(?:id)?")

_NAMES = ("name", "arcname", "id", "arcid", "edgeid", "linkid", "arc", "edge", "link", "label")
_IDS = (
    *("linkid", "edgeid", "arcid", "id", "roadlinkid", "roadid", "segmentid", "streetid"),
    *("link", "edge", "arc", "gid", "fid", "ogcfid", "objectid", "wayid", "osmid"),
)

# The heading of the costs against a link's direction, from the heading of those along it.
_REVERSED = (
    (r"^(.+)$", (r"reverse\1", r"rev\1", r"r\1", r"backward\1", r"back\1")),
    (r"^(.+)$", (r"\1reverse", r"\1rev", r"\1backward", r"\1back")),
    (r"^cost$", ("reverseco",)),  # a shapefile cuts reverse_cost off after ten characters
    (r"^ab|ab$", ("ba",)),
    (r"^ft|ft$", ("tf",)),
    (r"forward", ("backward", "reverse")),
)

_GEOMETRY = re.compile(r"wkt|(?:the)?geom.*")

# Columns that describe a link, and cannot change which path is the cheapest.
_DESCRIPTIVE = re.compile(
    rf"{_GEOMETRY.pattern}|[xy][12]?|.*name|label|notes?|comments?|description|colou?r|ref|key"
    r"|unnamed0|index|arcnumber|reversed|highway|(?:link|facility|road)type|jurisdiction"
    r"|(?:link)?capacity|lanes|(?:row)?width|grade|b|power|(?:free|max)?speed(?:limit|kph)?"
    r"|bridge|tunnel|junction|parking|(?:bike|ped)facility|parentlinkid|edgegraphics"
)


@dataclass
class Columns:
    """The position of each column that has a meaning.

    `ids` may hold the links' keys, the likeliest first. Each of `signed` is a pair of columns of
    costs, along and against the link, in which a negative number closes that direction.
    """

    header: Sequence[str]
    tail: int
    head: int
    cost: int | None = None
    name: int | None = None
    ids: list[int] = field(default_factory=list)
    signed: dict[int, int] = field(default_factory=dict)
    directions: dict[int, str] = field(default_factory=dict)
    unused: list[int] = field(default_factory=list)
    cost_is_assumed: bool = False
    cost_is_replaced: bool = False  # by a further file, so that only its bans count

    @property
    def wanted(self) -> list[int]:
        """The columns to be read, from left to right."""
        single = self.tail, self.head, self.cost, self.name
        lists = *self.ids, *self.signed, *self.signed.values(), *self.directions, *self.unused
        return sorted({column for column in (*single, *lists) if column is not None})

    def title(self, column: int) -> str:
        """A column as a message names it."""
        return quote(self.header[column]) if self.header[column] else f"number {column + 1}"


def vertex_role(heading: str) -> str:
    """A heading without the words for a vertex: `From Node ID` is `from`."""
    match = _ABOUT_A_VERTEX.fullmatch(heading_key(heading))
    return match[1] if match else ""


def find_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The columns of the tails and the heads, if this is the header of a table of links."""
    roles = list(map(vertex_role, header))
    found = [pair for pair in _ENDS if set(pair) <= set(roles)]
    if not found:
        roles = [r if "node" in h.lower() else "" for r, h in zip(roles, header, strict=True)]
        found = [pair for pair in _RARER_ENDS if set(pair) <= set(roles)]
    if len(found) > 1 and found[0] != _ENDS[0]:
        raise FileError("several columns could be the ends; name two of them tail and head")
    return (only_column(roles, found[0][0]), only_column(roles, found[0][1])) if found else None


def find_labels(header: Sequence[str]) -> tuple[list[int], int | None]:
    """The columns that may hold ids, the likeliest first, and the column of names."""
    keys = list(map(heading_key, header))
    name = next((only_column(keys, key) for key in _NAMES if key in keys), None)
    return [i for wanted in _IDS for i, key in enumerate(keys) if key == wanted], name


def find_columns(
    header: Sequence[str],
    sample: Sequence[Sequence[str]],
    ends: tuple[int, int],
    options: Options,
    usual_cost: str | None = None,
    reserved: Sequence[int] = (),
) -> Columns:
    """The meaning of the columns, from the header and the first rows.

    `usual_cost` is the heading that the format's users take for the costs. The `reserved`
    columns are the caller's to read.
    """
    keys = list(map(heading_key, header))
    cells = [[row[i] for row in sample if i < len(row)] for i in range(len(header))]
    columns = Columns(header, *ends)
    columns.ids, columns.name = find_labels(header)
    columns.directions = {
        i: kind for i, key in enumerate(keys) if (kind := direction_kind(key, cells[i]))
    }
    reverse = _reverse_columns(keys)
    taken = {*ends, *reserved, *columns.ids, columns.name, *columns.directions, *reverse.values()}
    free = [i for i, key in enumerate(keys) if key not in ROW_NUMBERS and i not in taken]
    free = [i for i in free if not _GEOMETRY.fullmatch(keys[i])]
    columns.cost_is_replaced = options.linear is not None or options.samples is not None
    try:
        _choose_cost(columns, free, cells, options, usual_cost or _usual_cost(keys))
    except FileError:
        if not columns.cost_is_replaced:
            raise
    if columns.cost in reverse.values():
        raise FileError(
            f"the column {quote(options.cost_column)} holds the costs against the links' "
            f"direction; give the column of the costs along it as {option('cost_column')}"
        )
    columns.signed = _signed_columns(columns, keys, reverse)
    known = {*reserved, *columns.wanted}
    if options.cost_column is not None or options.linear is not None:  # the user has chosen
        known |= {i for i in free if LIKE_COSTS.fullmatch(keys[i])}
        known |= {j for i, j in reverse.items() if columns.signed and i in known}
    if "directed" in keys:  # in GMNS, dir_flag then only says how the geometry is drawn
        known |= {i for i, key in enumerate(keys) if key == "dirflag"}
    columns.unused = [
        i
        for i, key in enumerate(keys)
        if i not in known and (key or i) and not _DESCRIPTIVE.fullmatch(key)
    ]
    return columns


def only_column(keys: Sequence[str], key: str) -> int:
    """The position of the one column with this heading."""
    if keys.count(key) > 1:
        raise FileError(f"two columns are headed {quote(key)}; rename one of them")
    return keys.index(key)


def column_headed(header: Sequence[str], wanted: str) -> int | None:
    """The column that a user names, exactly or but for case and punctuation."""
    for headings, key in ((header, wanted), (list(map(heading_key, header)), heading_key(wanted))):
        if key in headings:
            return only_column(headings, key)
    return None


def _reverse_columns(keys: list[str]) -> dict[int, int]:
    """For each column of costs that has one, the column of the costs against the direction."""
    position = {key: i for i, key in enumerate(keys)}
    return {
        i: position[reverse]
        for i, key in enumerate(keys)
        for pattern, replacements in _REVERSED
        for replacement in replacements
        if (reverse := re.sub(pattern, replacement, key)) != key and reverse in position
    }


def _signed_columns(columns: Columns, keys: list[str], reverse: dict[int, int]) -> dict[int, int]:
    """The pairs of columns whose signs give the directions, whichever column gives the costs."""
    signed = {i: j for i, j in reverse.items() if i == columns.cost or keys[i] == "cost"}
    if "reversecost" in keys and "cost" not in keys:
        if columns.cost is None:
            raise FileError("there is a column reverse_cost, but no column cost; add or rename it")
        signed.setdefault(columns.cost, keys.index("reversecost"))
    if signed or columns.directions:
        return signed
    return dict([pair for pair in reverse.items() if LIKE_COSTS.fullmatch(keys[pair[0]])][:1])


def _usual_cost(keys: list[str]) -> str | None:
    """GMNS and OSMnx have many columns of numbers, and route by length if none is a time."""
    known = {"linkid", "fromnodeid"} <= set(keys) or "osmid" in keys
    return "length" if known and sum(map(bool, map(LIKE_COSTS.fullmatch, keys))) == 1 else None


def _choose_cost(
    columns: Columns, free: list[int], cells: list[list[str]], options: Options, usual: str | None
) -> None:
    keys = list(map(heading_key, columns.header))
    if (wanted := options.cost_column) is not None:
        columns.cost = column_headed(columns.header, wanted)
        if columns.cost is not None or wanted == "none":
            return
        problem = f"no column is headed {quote(wanted)}"
    else:
        evident = [i for i in free if keys[i] in COSTS]
        free = [
            i
            for i in free
            if LIKE_COSTS.fullmatch(keys[i]) or re.search("[0-9]", "".join(cells[i]))
        ]
        if not free:
            return
        if len(evident) == 1 or (len(free) == 1 and LIKE_COSTS.fullmatch(keys[free[0]])):
            columns.cost = (evident or free)[0]
            return
        if usual in keys:
            columns.cost, columns.cost_is_assumed = keys.index(usual), True
            return
        problem = "it is not clear which column holds the costs"
    free.sort(key=lambda i: not LIKE_COSTS.fullmatch(keys[i]))
    choices = "".join(f"{columns.title(i)}, " for i in free[:8])
    raise FileError(f"{problem}; give {choices}or none as {option('cost_column')}")
