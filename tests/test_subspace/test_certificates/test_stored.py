"""The certificates of version 2 that were once written keep opening, and prove the same."""

import json
import random
from contextlib import suppress
from pathlib import Path

import pytest

from linearize import InputError, read
from subspace import verify

FOLDER = Path(__file__).parents[2] / "fixtures" / "v2" / "certificates"
PROVEN = {
    "bound-by-identities": "no path costs less than 42",
    "combination": "the instance is not linearizable",
    "dense": "the path is optimal: it costs 90,",
    "equal-cost": "every path costs 7",
    "identities": "the arc costs give every path its cost",
    "infeasible": "every path holds a forbidden set",
    "lower-bound": "no path costs less than 10",
    "negative-combination": "no arc costs of 0 or more",
    "reductions": "no path costs less than 4",
    "tangents": "the path is optimal: it costs 10,",
    "tree": "the path is optimal: it costs 10000000000000000000000037,",
    "unequal-costs": "not all paths cost the same",
}


@pytest.mark.parametrize(("name", "proves"), PROVEN.items())
def test_a_certificate_of_version_two_still_proves_its_claim(name, proves):
    verdict = verify(read(FOLDER / f"{name}-instance.json"), FOLDER / f"{name}.json")
    assert verdict.proves.startswith(proves)


def stored(name):
    claim = json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))
    return read(FOLDER / f"{name}-instance.json"), claim


def test_a_tree_fails_without_any_one_of_its_nodes():
    instance, claim = stored("tree")
    nodes = claim["proof"]
    assert len(nodes) > 2
    for i in range(len(nodes)):
        assert not verify(instance, claim | {"proof": nodes[:i] + nodes[i + 1 :]})


@pytest.mark.parametrize("change", [{"sets": [[[0, 2, 4], [2, 2, 20]]]}, {"tangents": [[5]]}])
def test_a_wrong_multiplier_leaves_the_bound_short(change):
    instance, claim = stored("reductions")
    claim["proof"][0]["steps"][-1] |= change
    assert "its bound is" in verify(instance, claim).reason


JUNK = [None, True, -1, 0, 3, 99, 10**30, -(10**400), "1/3", "1/0", "x", [], [[]], [0, 0], {}]


def places_in(value):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value[:3]):
            yield value, key
            yield from places_in(item)


@pytest.mark.parametrize("name", PROVEN)
def test_junk_in_any_place_gives_a_verdict_or_our_own_error(name):
    rng = random.Random(name)
    for _ in range(20):
        instance, claim = stored(name)
        within, key = rng.choice(list(places_in(claim)))
        within[key] = rng.choice(JUNK)
        with suppress(InputError):
            verdict = verify(instance, claim)
            assert (verdict.proves is None) != (verdict.reason is None)
