"""The bounds and their verification, beside HiGHS's interior point method on the same program."""

import numpy as np

from benchmarks.harness import qplib, show, timed
from linearize import generate, grid, read
from linearize.model.graph import dag_of
from subspace import Subspace, lower_bound, solve, verify
from subspace.bounds.lp.program import chain_positions, load_chain_program


def known_values(number: int) -> str:
    instance = read(qplib(number))
    lower_bound(generate(grid(6, 6)))  # load the compiled loops
    found = {m: timed(lambda m=m: lower_bound(instance, m)) for m in ("gl", "ascent", "lp")}
    return ", ".join(
        f"{method} {float(bound.value):.7f} ({bound.status}) in {seconds:.2f} s"
        for method, (seconds, bound) in found.items()
    )


def race(number: int) -> str:
    instance = read(qplib(number))
    space, dag = Subspace(instance.graph), dag_of(instance.graph)
    basis, positions = space.basis(), chain_positions(dag, space.coordinates)
    null = basis[:, np.diff(basis.indptr) > 1].tocsr()[positions]
    highs = load_chain_program(dag, instance.vector()[positions].astype(float), null)
    highs.setOptionValue("run_crossover", "off")
    peer, _ = timed(highs.run)
    best = highs.getInfo().objective_function_value
    line = f"HiGHS {best:.5f} in {peer:.1f} s"
    lower_bound(generate(grid(6, 6)))
    for limit in (0.5, None):
        seconds, bound = timed(lambda limit=limit: lower_bound(instance, time_limit=limit))
        line += f"; {float(bound.value) / best:.3%} in {seconds:.2f} s (1/{peer / seconds:.0f})"
    return line


def large(side: int) -> str:
    instance = generate(grid(side, side))
    seconds, bound = timed(lambda: lower_bound(instance))
    gl = lower_bound(instance, "gl").value
    return (
        f"{float(bound.value):.1f} ({bound.status}) in {seconds:.1f} s; gl {float(gl)}, "
        f"good path {bound.path_cost}"
    )


def time_limits(side: int) -> str:
    """How well a limit is kept, and how near the bound of a stopped search is to the ascent's."""
    instance, lines = generate(grid(side, side)), []
    lower_bound(generate(grid(18, 18)), time_limit=0.5)  # load the compiled loops
    solve(generate(grid(22, 22)))
    for limit in (1, 5, 15):
        seconds, bound = timed(lambda limit=limit: lower_bound(instance, time_limit=limit))
        found = solve(instance, time_limit=limit)
        lines.append(
            f"limit {limit}: {float(bound.value):.0f} in {seconds:.1f} s, "
            f"solve {found.cost} over {found.bound} in {found.seconds:.1f} s"
        )
    return "; ".join(lines)


def verification(number: int) -> str:
    instance = read(qplib(number))
    claims = {"bound": lower_bound(instance), "basis": Subspace(instance.graph).basis()}
    found = {name: timed(lambda c=claim: verify(instance, c)) for name, claim in claims.items()}
    assert all(verdict for _, verdict in found.values())
    return ", ".join(f"{name} {seconds:.2f} s" for name, (seconds, _) in found.items())


def third_order(side: int, count: int) -> str:
    """Order 3 can gain only where order 2 falls short of the optimum."""
    short, closed, times = [], 0, [0.0, 0.0]
    for seed in range(count):
        instance = generate(grid(side, side), seed=seed)
        optimum = solve(instance).cost
        seconds, second = timed(lambda i=instance: lower_bound(i, "lp"))
        if second.value < optimum - 1e-4:
            more, third = timed(lambda i=instance: lower_bound(i, order=3))
            short.append(float(optimum - second.value))
            closed += third.value > optimum - 1e-4
            times = [times[0] + seconds, times[1] + more]
    if not short:
        return f"order 2 is tight on all {count} seeds"
    return (
        f"order 2 falls short on {len(short)} of {count} seeds, by up to {max(short):.2f}; order 3 "
        f"closes {closed} of those gaps, in {times[1] / len(short):.2f} s each against "
        f"{times[0] / len(short):.2f} s"
    )


def main() -> None:
    for number in (7139, 7144, 7154, 7164):
        show(f"QPLIB {number}", known_values, number)
    show("ascent against HiGHS, QPLIB 7164", race, 7164)
    show("ascent, grid 30x30", large, 30)
    show("time limits, grid 40x40", time_limits, 40)
    show("verifying, QPLIB 7164", verification, 7164)
    for side, count in ((5, 100), (6, 100), (7, 40)):
        show(f"order 3, grid {side}x{side}", third_order, side, count)
