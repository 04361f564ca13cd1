"""How a further file names the arcs: by the keys of their links, or by number."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.errors import FileError, InputError, quote
from linearize.base.limits import check_memory
from linearize.base.output import FileName
from linearize.base.scalars import parse_number
from linearize.formats.options import option
from linearize.formats.parsing.names import label_from_cell, name_from_cell
from linearize.formats.parsing.text import note
from linearize.formats.tables.sheet import Place, is_number
from linearize.model.families import reverse_name
from linearize.model.graph import Arc, Graph

_SUFFIXES = (":forward", reverse_name(""))
_TWO_ENDS = re.compile(r"[(\[]?'?([^']+?)'? *(?:->|→|-|,|_| ) *'?([^']+?)'?[)\]]?")


@dataclass(frozen=True, eq=False)
class ArcKeys:
    """The `link` of each arc, whether it runs `against` that link, and the `keys` of the links.

    Where the keys are ids that stand beside the names or in place of them, `other_names` holds
    those names, or is empty. Otherwise it is None.

    A label is resolved to a *choice*: a row with the arc along and the arc against its link, with
    −1 for one that does not exist or is not meant.
    """

    graph: Graph
    link: Ints
    against: Array
    keys: Sequence[str] | None
    other_names: Sequence[str] | None = None

    @classmethod
    def of(cls, graph: Graph) -> "ArcKeys":
        """The keys in the names of the arcs, so that a converted network keeps its links."""
        m, names, suffix = len(graph.arcs), graph.names, _SUFFIXES[1]
        if names is not None and suffix in "".join(names):
            number: dict[str, int] = {}
            link = np.array([number.setdefault(n.removesuffix(suffix), len(number)) for n in names])
            ends = [graph.arcs[first][::-1] for first in link[len(number) :]]
            in_order = (link[: len(number)] == np.arange(len(number))).all()
            if in_order and len(set(names)) == m and ends == list(graph.arcs[len(number) :]):
                return cls(graph, link, np.array([n.endswith(suffix) for n in names]), [*number])
        return cls(graph, np.arange(m), np.zeros(m, np.bool_), names)

    @cached_property
    def of_links(self) -> Ints:
        """The choice of each link."""
        return self.choices_of(self.link)

    def choices_of(self, entries: Ints) -> Ints:
        """The choice of each row of a table, where `entries` gives the row of each arc."""
        choices = np.full((int(entries.max()) + 1, 2), -1)
        choices[entries, self.against.astype(int)] = np.arange(len(entries))
        return choices

    @property
    def sizes(self) -> tuple[int, int]:
        """The numbers of links and of arcs. A file may have an entry for each of either."""
        return len(self.of_links), len(self.link)

    @property
    def each(self) -> str:
        """How many entries a file needs, for a message."""
        links, arcs = self.sizes
        per_link = f"{links}, one for each link, or " if links < arcs else ""
        return f"{per_link}{arcs}, one for each arc"

    @cached_property
    def labels(self) -> set[str]:
        """Every text that names an arc."""
        return {*(self.graph.names or ()), *(self.keys or ()), *(self.other_names or ())}

    def names_network(self, cells: Sequence[str]) -> bool:
        """Whether a row starts with two links or two vertices, and so is no header or title."""
        start = set(cells[:2])
        return len(start) == 2 and (start <= self.labels or start <= set(self.graph.vertices))

    def choices(
        self, labels: Sequence[str], place: Place, base: int | None, doubt: FileName | None = None
    ) -> Ints:
        """The choice of each label of a list, which holds keys, names or numbers throughout.

        `doubt` is the list's file, if nothing in it says that numbers in it are keys.
        """
        if base is None:
            readings = self._readings(labels)
            for choices in readings:
                if (choices.max(axis=1) >= 0).all():
                    if doubt is not None and choices is readings[0]:
                        self._check_not_numbers(labels, choices, doubt)
                    return choices
            self._check_all_numbers(labels, place, readings)
        return self._by_number(labels, place, base)

    def entries(
        self, count: int, labels: Sequence[str] | None = None, doubt: FileName | None = None
    ) -> Ints | None:
        """Which of `count` rows or columns belongs to each arc, or None if they do not fit.

        `doubt` is the table's file, if nothing in it says that numbers in it are keys.
        """
        if labels is None:
            plain = self.link if count == self.sizes[0] else np.arange(len(self.link))
            return plain if count in self.sizes else None
        if list(labels) in (list(self.keys or ()), list(self.other_names or ())):
            return self.link  # in the order of the network, even names that repeat are clear
        for choices in self._readings(labels):
            if (found := self.entries_of(choices)) is not None:
                if doubt is not None and counts_up(labels):
                    note(doubt, "the labels are read as the ids of the arcs, not as row numbers")
                return found
        prefix = re.split("[0-9]", "".join(labels[:1]))[0]  # as in V1, V2, ...
        numbers = [whole_number(label.removeprefix(prefix)) for label in labels]
        names = self.keys if self.other_names is None else self.other_names
        counting = sorted(numbers) in ([*range(count)], [*range(1, count + 1)])
        if counting and (set(labels).isdisjoint(names or ()) or counts_up(names or ())):
            return np.argsort(numbers)[self.entries(count)] if count in self.sizes else None
        ends = [_TWO_ENDS.fullmatch(label[:200]) for label in labels]
        arcs = [(name_from_cell(match[1]), name_from_cell(match[2])) for match in ends if match]
        return self.entries_of(self.between(arcs)) if len(arcs) == count else None

    def entries_of(self, choices: Ints) -> Ints | None:
        """The choice that holds each arc, if each arc is in one, and none is empty."""
        rows, arcs = np.nonzero(choices >= 0)[0], choices[choices >= 0]
        whole = len(arcs) == len(self.link) == len(np.unique(arcs))
        return rows[np.argsort(arcs)] if whole and choices.max(axis=1).min() >= 0 else None

    def mismatch(self, labels: Sequence[str]) -> str:
        """Why `entries` finds that the labels do not fit, for a message."""
        choices = self._by_name(labels, self.keys or list(map(str, range(self.sizes[0]))))
        if (unknown := choices.max(axis=1) < 0).any():
            return f"{quote(labels[unknown.argmax()])} is not the name or id of exactly one arc"
        return self.uncovered(choices)

    def uncovered(self, choices: Ints) -> str:
        """An arc that is not in exactly one of the choices, for a message."""
        uses = np.bincount(choices[choices >= 0], minlength=len(self.link))
        arc = int((uses != 1).argmax())
        name = arc if self.graph.names is None else quote(self.graph.names[arc])
        return f"the arc {name} is {'listed twice' if uses[arc] else 'missing'}"

    def between(self, ends: Sequence[Arc]) -> Ints:
        """The choice of the only arc with each pair of ends, and of the rest of its link.

        Where both directions of a link are asked for, each stands for itself.
        """
        found = [arcs[0] if len(arcs := self.with_ends.get(pair, [])) == 1 else -1 for pair in ends]
        own, other = np.array(found, np.int64), self.of_links[self.link[found]]
        other = np.where(other[:, 0] == own, other[:, 1], other[:, 0])
        return np.column_stack([own, np.where((own < 0) | np.isin(other, own), -1, other)])

    @cached_property
    def with_ends(self) -> dict[Arc, list[int]]:
        """The arcs from each tail to each head."""
        arcs: dict[Arc, list[int]] = {}
        for number, ends in enumerate(self.graph.arcs):
            arcs.setdefault(ends, []).append(number)
        return arcs

    def expand(self, sets: Ints, choices: Ints) -> tuple[Ints, Ints]:
        """The sets of arcs that some sets of choices stand for, and the set that each comes from.

        No path uses both directions of a link, so sets that hold both are left out.
        """
        arcs, rows = np.zeros((len(sets), 0), np.int64), np.arange(len(sets))
        if self.sizes[0] == self.sizes[1]:
            return choices.max(axis=1)[sets], rows
        for column in sets.T:
            check_memory(80 * arcs.size, "listing both directions of the links", "name one of each")
            options = choices[column[rows]]
            kept, side = np.nonzero(options >= 0)
            arcs, new, rows = arcs[kept], options[kept, side][:, None], rows[kept]
            possible = ((self.link[arcs] != self.link[new]) | (arcs == new)).all(axis=1)
            arcs, rows = np.hstack([arcs, new])[possible], rows[possible]
        return arcs, rows

    def _readings(self, labels: Sequence[str]) -> list[Ints]:
        """The choices if the labels are keys, and if they are the other names."""
        keys = self.keys
        if keys is None and any(label.endswith(_SUFFIXES) for label in labels):
            keys = list(map(str, range(self.sizes[0])))
        return [self._by_name(labels, names) for names in (keys, self.other_names) if names]

    def _by_name(self, labels: Sequence[str], names: Sequence[str]) -> Ints:
        uses = Counter(names)
        link_of = {name: link for link, name in enumerate(names) if uses[name] == 1}
        links, sides = np.full((2, len(labels)), -1)
        for index, label in enumerate(map(label_from_cell, labels)):
            if label not in uses and label.endswith(_SUFFIXES):
                sides[index], label = label.endswith(_SUFFIXES[1]), label.rpartition(":")[0]
            if label not in uses and "." not in label[:-2]:  # pandas writes 7 as 7.0 beside a gap
                label = label.removesuffix(".0") if label.endswith(".0") else f"{label}.0"
            links[index] = link_of.get(label, -1)
        choices = np.where(links[:, None] < 0, -1, self.of_links[links])
        # Where a file names the reverse of a link, the plain key is the forward arc, as in results.
        forward = (sides < 0) & np.isin(links, links[sides == 1]) & (choices[:, 0] >= 0)
        choices[(sides == 0) | forward, 1] = choices[sides == 1, 0] = -1
        return choices

    def _check_not_numbers(self, labels: Sequence[str], choices: Ints, path: FileName) -> None:
        numbers = np.array([min(whole_number(label), 2**62) for label in labels], np.int64)
        links = self.link[choices.max(axis=1)]
        bases = [b for b in (0, 1) if ((b <= numbers) & (numbers < self.sizes[0] + b)).all()]
        if not bases or any((numbers - base == links).all() for base in bases):
            return
        remedy = f"head the columns from_id,to_id for ids, or give {option('index_base')} for rows"
        if self.other_names is not None:
            raise FileError(f"the list is ambiguous: it may hold ids or row numbers; {remedy}")
        note(path, f"the list is ambiguous, and is read as ids, not as row numbers; {remedy}")

    def _check_all_numbers(self, labels: Sequence[str], place: Place, readings: list[Ints]) -> None:
        """Refuse a list that seems to name the arcs, and does not do so throughout."""
        if not readings:
            return
        unknown = min((np.flatnonzero(choices.max(axis=1) < 0) for choices in readings), key=len)
        names = self.keys if self.other_names is None else self.other_names
        in_range = all(0 <= whole_number(label) <= self.sizes[1] for label in labels)
        if not in_range or any(map(is_number, names or ())):
            raise FileError(
                f"{place(unknown[0])}: {quote(labels[unknown[0]])} is not the name or id of "
                f"exactly one arc; correct it, or count the arcs by row with {option('index_base')}"
            )

    def _by_number(self, labels: Sequence[str], place: Place, base: int | None) -> Ints:
        """Numbers stand for links, unless one of them is that of a second arc."""
        m, numbers = self.sizes[1], list(map(whole_number, labels))
        if base is None:
            base = 0 if 0 in numbers or not numbers else 1 if m in numbers else None
        for index, number in enumerate(numbers):
            if not (base or 0) <= number < m + (base != 0):
                counting = "" if base is None else f", from {base} to {m - 1 + base}"
                raise FileError(
                    f"{place(index)}: there is no arc {quote(labels[index])}; give the name or the "
                    f"number of one of the {m} arcs{counting}"
                )
        if base is None:
            raise FileError(
                f"neither 0 nor {m} occurs, so the arcs may be counted from 0 or from 1; "
                f"give {option('index_base')}"
            )
        arcs = np.array(numbers, np.int64) - base
        if arcs.max(initial=0) < self.sizes[0]:
            return self.of_links[arcs]
        return np.column_stack([arcs, np.full(len(arcs), -1)])


def counts_up(labels: Sequence[str]) -> bool:
    """Whether the labels are the numbers from 0 or from 1 on, in order."""
    return any(list(labels) == list(map(str, range(b, len(labels) + b))) for b in (0, 1))


def whole_number(label: str) -> int:
    """The whole number that a label spells, or −1."""
    try:
        number = parse_number(label)
    except InputError:
        return -1
    return number if isinstance(number, int) else -1
