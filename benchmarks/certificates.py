"""What a proof of optimality costs to keep, to write and to check, and the check of a bound."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import alone, public_data, qplib, show, timed
from linearize import Instance, generate, grid, read, two_way
from subspace import lower_bound, solve, verify, write_certificate

SIDE_CHAINS = "1ajj", "1cxy", "1aho", "1acf", "1vpi", "1a1x"


def published(number: int) -> Instance:
    return read(qplib(number))


def side_chain(name: str) -> Instance:
    return read(public_data("side-chains", f"pdb{name}.json.gz"))


def random_grid(side: int, both_ways: bool = False) -> Instance:
    graph = grid(side, side)
    return generate(two_way(graph) if both_ways else graph)


def certify(make: Callable[[], Instance], file: Path) -> str:
    instance = make()
    solve(instance, time_limit=2)  # which loads the compiled loops
    plain = timed(lambda: solve(instance))[0]
    certified, solution = timed(lambda: solve(instance, certify=True))
    writing = timed(lambda: write_certificate(solution, file))[0]
    return (
        f"{solution.status} in {plain:.2f} s, with a proof {certified:.2f} s; "
        f"{file.stat().st_size / 1e6:.1f} MB written in {writing:.2f} s"
    )


def bound_at_order_three(make: Callable[[], Instance], file: Path) -> str:
    bound = lower_bound(make(), "ascent", order=3)
    writing = timed(lambda: write_certificate(bound, file))[0]
    return f"{file.stat().st_size / 1e6:.1f} MB written in {writing:.2f} s"


def check(make: Callable[[], Instance], file: Path) -> float:
    instance, small = make(), random_grid(9)
    verify(small, solve(small, certify=True))  # which loads the compiled loops
    seconds, verdict = timed(lambda: verify(instance, file))
    assert verdict, verdict.reason
    return seconds


def measure(label: str, job: Callable[..., str], make: Callable[[], Instance]) -> None:
    """The certificate is written by one process and checked by another."""
    with TemporaryDirectory() as folder:
        file = Path(folder, "certificate.json")
        show(label, job, make, file)
        if file.exists():
            seconds, peak = alone(check, make, file)
            print(f"  verified in {seconds:.1f} s; peak {peak:.2f} GB", flush=True)


def main() -> None:
    for number in (7139, 7144, 7154, 7164):
        measure(f"QPLIB {number}", certify, partial(published, number))
    for name in SIDE_CHAINS:
        measure(f"pdb{name}", certify, partial(side_chain, name))
    measure("two-way grid 14x14", certify, partial(random_grid, 14, both_ways=True))
    measure("grid 26x26", certify, partial(random_grid, 26))
    measure("the order-3 bound of QPLIB 7164", bound_at_order_three, partial(published, 7164))
