"""Strict and exact reading of JSON documents: instances and certificates."""

import difflib
import json
import re
from collections.abc import Callable, Collection, Hashable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from linearize.base.errors import FileError, InputError, TooLargeError, quote
from linearize.base.limits import MAX_NESTING
from linearize.base.output import FileName
from linearize.base.scalars import Exact, parse_number, to_float
from linearize.formats.parsing.text import line_at, located, read_text

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"\n'))
_STRING_OR_WORD = re.compile(r'"(?>(?:[^"\\]++|\\.)*)"|[\w.+-]++')


def load_json(path: FileName, encoding: str | None = None) -> Any:
    """The document in a file, with each number as an `int` or a `Fraction`."""
    with located(path):
        return parse_json(read_text(path, encoding))


def parse_json(text: str, decimal: Callable[[str], Any] | None = None) -> Any:
    """`decimal` reads Infinity, NaN and the numbers that have a point or an exponent.

    By default those numbers are read exactly, and Infinity and NaN are refused.
    """

    def exact(word: str) -> Exact:
        try:
            return parse_number(word)
        except InputError as error:
            words = (match for match in _STRING_OR_WORD.finditer(text) if match[0][0] != '"')
            found = next(match for match in words if word in match[0])
            raise type(error)(f"{line_at(text, found.start())}: {error}") from None

    @lru_cache(2**14)  # arc numbers recur, and sharing them saves a fifth of the memory
    def integer(word: str) -> Exact:
        return int(word) if len(word) < 600 else exact(word)

    _check_nesting(text)
    try:
        return json.loads(
            text,
            parse_int=integer,
            parse_float=decimal or exact,
            parse_constant=decimal or exact,
            object_pairs_hook=_without_duplicates,
        )
    except json.JSONDecodeError as error:
        raise FileError(
            f"line {error.lineno}, column {error.colno}: this is not JSON "
            f"({error.msg.removesuffix(' at').lower()}); check the commas, quotes and brackets"
        ) from None


def check_keys(mapping: Any, known: Collection[str], required: Collection[str] = ()) -> None:
    """Refuse anything but an object with the `required` keys and no unknown ones."""
    _check_object(mapping)
    for key in mapping:
        if key not in known:
            near = difflib.get_close_matches(key[:100].strip().lower(), known, n=1, cutoff=0.5)
            remedy = f"did you mean {near[0]!r}?" if near else f"use {', '.join(known)}"
            raise FileError(f"unknown key {quote(key)}; {remedy}")
    for key in required:
        if key not in mapping:
            raise FileError(f"the key {key!r} is missing; add it")


def check_format(document: Any, name: str, version: int) -> None:
    """Refuse another format, or a later version. A document may leave both keys out."""
    _check_object(document)
    if document.get("format", name) != name:
        raise FileError(f"the format is {quote(document['format'])}; give a {name!r} file")
    found = document.get("version", version)
    if isinstance(found, bytes):  # a decimal that `parse_json` was asked to leave unread
        found = parse_number(found.decode())
    if type(found) is not int or found < 1:
        raise FileError(f"the version is {quote(found)}; give a whole number, such as {version}")
    if found > version:
        raise FileError(
            f"this is version {quote(found)} of {name!r}, and this release reads up to version "
            f"{version}; upgrade spp-subspace"
        )


def vertex_name(value: Any) -> Hashable:
    """The name that a JSON value stands for: a list is a tuple, and a decimal is a float."""
    if isinstance(value, list):
        return tuple(map(vertex_name, value))
    if isinstance(value, bytes):  # a decimal that `parse_json` was asked to leave unread
        value = parse_number(value.decode())
    if isinstance(value, Fraction):
        return to_float(value)
    if not isinstance(value, str | int):
        raise FileError(f"{quote(value)} cannot name a vertex; use a string, a number or a list")
    return value


def _check_object(value: Any) -> None:
    if not isinstance(value, Mapping):
        raise FileError(f"{quote(value)} is not a JSON object; give keys and values in braces")


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise FileError(f"the key {quote(key)} stands twice in one object; keep one")
        mapping[key] = value
    return mapping


def _check_nesting(text: str) -> None:
    unescaped = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), np.uint8)
    opening, closing = ((marks == one) | (marks == other) for one, other in (b"[{", b"]}"))
    steps = opening.view(np.int8) - closing.view(np.int8)
    steps[np.logical_xor.accumulate(marks == ord('"'))] = 0
    too_deep = np.cumsum(steps, dtype=np.int8) > MAX_NESTING  # true before the sum can wrap
    if too_deep.any():
        line = np.count_nonzero(marks[: too_deep.argmax()] == ord("\n")) + 1
        raise TooLargeError(
            f"line {line}: the brackets are nested past the limit of {MAX_NESTING}; "
            "check that they close"
        )
