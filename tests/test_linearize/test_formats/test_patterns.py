"""Python 3.11.0 to 3.11.4 match possessive groups wrongly, so the readers use none."""

import importlib
import pkgutil
import re

import linearize.formats
from linearize import read
from tests.test_linearize.test_formats.samples import assert_refused

ONE_CHARACTER = {"LITERAL", "NOT_LITERAL", "IN", "ANY"}


def has_possessive_group(tree):
    if not isinstance(tree, list | tuple | re._parser.SubPattern):
        return False
    if len(tree) == 2 and tree[0] is re._parser.POSSESSIVE_REPEAT:
        repeated = tree[1][2]
        return len(repeated) > 1 or str(repeated[0][0]) not in ONE_CHARACTER
    return any(map(has_possessive_group, tree))


def test_no_pattern_of_the_readers_has_a_possessive_group():
    assert has_possessive_group(re._parser.parse("a|(b(?:cd)?+)"))
    found = []
    for module in pkgutil.walk_packages(linearize.formats.__path__, "linearize.formats."):
        for name, value in vars(importlib.import_module(module.name)).items():
            values = value.values() if isinstance(value, dict) else [value]
            trees = [re._parser.parse(v.pattern, v.flags) for v in values if type(v) is re.Pattern]
            found += [f"{module.name}.{name}"] * has_possessive_group(trees)
    assert not found


def test_a_coefficient_may_touch_a_name_that_starts_like_an_exponent(save):
    text = "min\n obj: 3edge1 + 2edge2\nst\n s: edge1 + edge2 = 1\nbin\n edge1 edge2\nend\n"
    instance = read(save("a.lp", text))
    assert (instance.graph.names, instance.terms) == (("edge1", "edge2"), {(0,): 3, (1,): 2})


def test_two_literals_without_a_space_between_them_are_refused(save):
    text = "min: +3 x1~x3 +2 x2 ;\n+1 x1 +1 x2 = 1;\n-1 x1 -1 x2 +1 x3 +1 x4 = 0;\n"
    assert_refused(save("a.opb", text), "line 1: cannot read 'x1~x3")
