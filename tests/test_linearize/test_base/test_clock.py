"""Time limits."""

import numba

from linearize.base import compiled  # noqa: F401  (it times the compiler)
from linearize.base.clock import Clock


def test_compiling_does_not_count_towards_a_limit():
    clock = Clock(1000)
    assert numba.njit(lambda x: x + 1)(1) == 2
    assert clock.used < clock.elapsed / 2
    assert clock.remaining > 1000 - clock.elapsed / 2


def test_a_job_does_not_start_once_the_time_is_up():
    assert Clock(0).result_of(lambda: 1 / 0) is None
    assert Clock(None).result_of(lambda: 5) == 5
