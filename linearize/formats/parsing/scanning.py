"""Going through long text in batches, so that little of the work is done item by item."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, takewhile
from operator import attrgetter, itemgetter

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.errors import FileError, quote
from linearize.formats.parsing.decimals import parse_numbers

# Larger batches fall out of the processor's cache, and take up to twice as long.
BATCH = 2**11
_RUN = 2**15  # characters
FEW = 64

Line = tuple[int, list[str]]
"""The number of a line, and its words or cells."""

_SPACE = re.compile(r"\s*")


class Numbering(dict[str, int]):
    """Numbers the names in the order in which they are first looked up."""

    def __missing__(self, name: str) -> int:
        self[name] = number = len(self)
        return number


class Cursor:
    """A position in a text whose statements may span lines."""

    def __init__(self, text: str, first_line: int = 1, whole: str = "the file") -> None:
        self.text = text
        self.position = 0
        self._counted, self._line, self._whole = 0, first_line, whole

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Move past `pattern` if it comes next."""
        if match := pattern.match(self.text, self._skip_space()):
            self.position = match.end()
        return match

    def expect(self, pattern: re.Pattern[str], what: str) -> re.Match[str]:
        if match := self.take(pattern):
            return match
        raise self.unexpected(what)

    def take_all(self, pattern: re.Pattern[str]) -> Iterator[list[tuple[str, ...]]]:
        """The groups of consecutive matches, a few at a time. The caller may move on in between.

        `pattern` ends in `|`, so that no text is skipped.
        """
        while True:
            matches = takewhile(attrgetter("lastindex"), pattern.finditer(self.text, self.position))
            if not (batch := list(islice(matches, FEW))):
                return
            self.position = batch[-1].end()
            yield [match.groups("") for match in batch]

    def at_end(self) -> bool:
        return self._skip_space() == len(self.text)

    def line(self) -> int:
        """The line of what comes next."""
        self._line += self.text.count("\n", self._counted, self._skip_space())
        self._counted = self.position
        return self._line

    def unexpected(self, what: str) -> FileError:
        if self.at_end():
            last = self.line() - self.text.count("\n", len(self.text.rstrip()))
            return FileError(
                f"line {last}: {self._whole} ends before {what}; check that it is complete"
            )
        found = self.text[self.position : self.position + 30].partition("\n")[0]
        return FileError(f"line {self.line()}: cannot read {quote(found)}; write {what} there")

    def _skip_space(self) -> int:
        space = _SPACE.match(self.text, self.position)
        assert space is not None
        self.position = space.end()
        return self.position


@dataclass(frozen=True)
class Rows:
    """Some lines of a table, by column."""

    lines: Sequence[int]
    columns: Sequence[Sequence[str]]

    def place(self, row: int) -> str:
        return f"line {self.lines[row]}"

    def indices(self, column: int, count: int) -> Ints:
        """A column that counts from 1 to `count`, counted from 0."""
        numbers = parse_numbers(self.columns[column], self.place)
        if numbers.denominator == 1 and 1 <= numbers.values.min() <= numbers.values.max() <= count:
            return numbers.values.astype(np.int64) - 1
        row = next(i for i, n in enumerate(numbers.tolist()) if n % 1 or not 1 <= n <= count)
        raise FileError(
            f"{self.place(row)}: the index {quote(self.columns[column][row])} is out of range; "
            f"count from 1 to {count}"
        )

    def looked_up(self, column: int, numbers: Mapping[str, int]) -> Ints:
        """The number of each word in a column."""
        return np.fromiter(
            map(numbers.__getitem__, self.columns[column]), np.int64, len(self.lines)
        )


def pieces_of(text: str) -> Iterator[str]:
    """`text` in runs of whole lines, each with its line end."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _RUN) + 1 or len(text)
        yield text[start:end].removesuffix("\n") + "\n"
        start = end


def words_by_line(text: str, first: int = 1) -> Iterator[Line]:
    """The lines that are not blank."""
    lines = chain.from_iterable(piece[:-1].split("\n") for piece in pieces_of(text))
    return filter(itemgetter(1), enumerate(map(str.split, lines), first))


def word_table(text: str, first: int, fields: Sequence[str], prose: bool = False) -> Iterator[Rows]:
    """The lines that are not blank, each with a word for each field. `prose` may follow them."""
    width = len(fields)
    for piece in pieces_of(text):
        count = piece.count("\n")
        words = piece.replace("\n", " \0 ").split()  # `read_text` lets no NUL through
        if len(words) == count * (width + 1) and words[width :: width + 1].count("\0") == count:
            yield Rows(range(first, first + count), [words[i :: width + 1] for i in range(width)])
        elif lines := list(words_by_line(piece, first)):
            for line, words in lines:
                if len(words) < width or (len(words) > width and not prose):
                    raise unreadable(line, words, ", ".join(fields))
            columns = [[words[i] for _, words in lines] for i in range(width)]
            yield Rows([line for line, _ in lines], columns)
        first += count


def unreadable(line: int, words: Sequence[str], what: str) -> FileError:
    return FileError(f"line {line}: cannot read {quote(' '.join(words[:20]))}; give {what}")


def by_size(sizes: Sequence[int] | Ints, members: Ints) -> Iterator[tuple[Array, Ints]]:
    """For sets whose members are listed end to end: those of each size, and their members."""
    counts = np.asarray(sizes, np.int64)
    starts = np.cumsum(counts) - counts
    for size in np.unique(counts):
        chosen = np.flatnonzero(counts == size)
        yield chosen, members[starts[chosen, None] + np.arange(size)]
