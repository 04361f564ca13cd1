"""Every export and public method explains itself, and has real types in its signature."""

import ast
import dataclasses
import importlib
import inspect
import re
import textwrap
import typing
from functools import cached_property

import pytest

from tests.test_promises import MODULES


def public_objects():
    """Each public name, with its class, its function, or the function behind its property."""
    for module in map(importlib.import_module, MODULES):
        for key in module.__all__:
            name, value = f"{module.__name__}.{key}", getattr(module, key)
            yield name, value
            for member, found in vars(value).items() if inspect.isclass(value) else ():
                if isinstance(found, property | cached_property):
                    found = found.fget if isinstance(found, property) else found.func
                found = getattr(found, "__func__", found)
                if inspect.isfunction(found) and not member.startswith("_"):
                    yield f"{name}.{member}", found


PUBLIC = dict(public_objects())


def sections(value):
    """The text under each NumPy-style heading."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(value.__doc__ or ""), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def entries(section):
    """The names that a section such as Parameters explains."""
    heads = re.findall(r"^\**(\w+(?:, \w+)*)(?: :|$)", section, re.MULTILINE)
    return {name for head in heads for name in head.split(", ")}


def function_of(value):
    """The function that a user calls. Results and errors are not made by users."""
    if not inspect.isclass(value):
        return inspect.unwrap(value)
    return None if dataclasses.is_dataclass(value) else vars(value).get("__init__")


def faults(value):
    found, function = sections(value), function_of(value)
    if ">>>" not in found.get("Examples", ""):
        yield "has no example"
    if dataclasses.is_dataclass(value):
        fields = {field.name for field in dataclasses.fields(value) if field.name[0] != "_"}
        explained = entries(found.get("Attributes", "") + found.get("Parameters", ""))
        yield from (f"does not list the field {name}" for name in sorted(fields - explained))
    if function is None:
        return
    parameters = set(inspect.signature(function).parameters) - {"self", "cls"}
    for name in sorted(parameters - entries(found.get("Parameters", ""))):
        yield f"does not explain the parameter {name}"
    definition = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    is_property = any("property" in ast.unparse(node) for node in definition.decorator_list)
    returns = ast.unparse(definition.returns)
    if not (is_property or returns == "None" or {"Returns", "Yields"} & set(found)):
        yield "does not say what it returns"
    written = re.search(r"\bAny\b", f"{ast.unparse(definition.args)} {returns}")
    if written or typing.Any in function.__annotations__.values():
        yield "has Any in its signature"


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented_and_typed(name):
    assert not list(faults(PUBLIC[name]))
