"""JSON text for results: an integer or a float is a number, and any other rational is "p/q"."""

import json
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from linearize.base.scalars import format_number


def to_json(value: object) -> str:
    """`json.dumps` cannot do this: it knows no fractions, and refuses long integers.

    A vertex name of a type that JSON lacks becomes its `str`.
    """
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | str):
        return json.dumps(value)
    if isinstance(value, int | float | Fraction):
        text = format_number(value)
        return f'"{text}"' if "/" in text or "n" in text else text  # "n" as in inf and nan
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(to_json, value))}]"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{json.dumps(k)}: {to_json(v)}' for k, v in value.items())}}}"
    return json.dumps(str(value))
