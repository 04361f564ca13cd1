"""The network files of Transportation Networks for Research (TNTP)."""

import re
from itertools import islice

import numpy as np

from linearize.base.errors import FileError, quote
from linearize.base.output import FileName
from linearize.formats.networks.numbered import check_link_count, numbered_links
from linearize.formats.options import Options
from linearize.formats.parsing.scanning import word_table, words_by_line
from linearize.formats.parsing.text import line_at, located, note, read_text
from linearize.formats.tables.columns import find_columns, find_ends
from linearize.formats.tables.links import Keyed, instance_of_links
from linearize.formats.tables.sheet import heading_key
from linearize.model.instance import instance_from_parts

_STANDARD_HEADER = (
    *("init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed"),
    *("toll", "link_type"),
)
_METADATA = re.compile(r"^[ \t]*+<([^<>\n]*+)>([^\n]*+)", re.MULTILINE)
_COMMENT = re.compile(r"~([^\n]*+)")
_FIRST_ROW = re.compile(r"^[ \t]*+[^<~\s]", re.MULTILINE)
_COUNTS = ("numberofzones", "numberofnodes", "numberoflinks", "firstthrunode")
_HARMLESS = (*_COUNTS, "originalheader", "endofmetadata")


def read_tntp(path: FileName, options: Options) -> Keyed:
    """A path may start or end at a zone, and may not pass through one."""
    text = read_text(path, options.encoding)
    start = found.start() if (found := _FIRST_ROW.search(text)) else len(text)
    counts = _metadata(path, text[:start])
    body, first = _COMMENT.sub("", text[start:]).replace(";", " "), text.count("\n", 0, start) + 1
    sample = [words for _, words in islice(words_by_line(body), 50)]
    if not sample or len(sample[0]) < 2 or not sample[0][0].isdigit():
        raise FileError(
            f"line {first}: no links follow the metadata; give the network file, whose name ends "
            "in _net.tntp"
        )
    with located(f"line {first}"):
        header, ends = _header(_METADATA.sub("", text[:start]), len(sample[0]))
        columns = find_columns(header, sample, ends, options, usual_cost="freeflowtime")
    links = numbered_links(path, columns, word_table(body, first, header), options)
    check_link_count(path, len(links.ends), counts.get("numberoflinks"), "<NUMBER OF LINKS>")
    instance, keys = instance_of_links(links, path, options)
    graph, through = instance.graph, counts.get("firstthrunode", 0)
    zones = {v for v in graph.vertices if isinstance(v, int) and v < through} - {graph.source}
    if through > 1 and zones:
        closed = np.flatnonzero([tail in zones for tail, _ in graph.arcs])
        instance += instance_from_parts(graph, [], forbidden=[closed[:, None]])
    return instance, keys


def _metadata(path: FileName, text: str) -> dict[str, int]:
    """The counts in angle brackets. Whatever else stands there gets a note, unless it is 0."""
    counts = {}
    for match in _METADATA.finditer(text):
        key, value = heading_key(match[1]), _COMMENT.sub("", match[2]).strip(" \t;")
        if key in _COUNTS and re.fullmatch("-?[0-9]{1,18}", value):
            counts[key] = int(value)
        elif key == "firstthrunode":
            raise FileError(
                f"{line_at(text, match.start())}: the first through node is {quote(value)}; "
                "give its number, or 1 if a path may pass through every node"
            )
        elif key not in _HARMLESS and value.strip("0."):
            note(path, f"the metadata {quote(match[1])} is not used")
    return counts


def _header(preamble: str, width: int) -> tuple[list[str], tuple[int, int]]:
    """The last comment that names the ends, or else the standard columns."""
    for comment in reversed(_COMMENT.findall(preamble)[-50:]):
        for separator in (r"\t", r"\s{2,}|\t", r"\s"):
            header = [h for cell in re.split(separator, comment) if (h := cell.strip(" \t;"))]
            if len(header) == width and (ends := find_ends(header)):
                return header, ends
    if width != len(_STANDARD_HEADER):
        raise FileError(
            f"the row has {width} values, and no header above it names that many columns; add "
            "one such as ~ init_node term_node free_flow_time"
        )
    return list(_STANDARD_HEADER), (0, 1)
