"""𝓛_d on a graph with cycles, where nearly everything stands on M."""

from functools import cached_property
from itertools import chain, islice

import numpy as np

from linearize.base.arrays import Ints
from linearize.base.errors import UndecidedError
from linearize.decision.paths.sampling import crossings, random_systems
from linearize.maps.integer_matrices import Sparse, nonzero_columns, widened
from linearize.maps.linear_map import LinearMap, matrix_of, stack
from linearize.model.coordinates import Coordinates
from linearize.model.cycles.simple_paths import simple_paths
from linearize.model.digraph import Digraph
from subspace.space.cycles.constraints import PathConditions, path_conditions
from subspace.space.obstruction import Obstruction, obstruction_from
from subspace.space.projector import Spanning, spanned_by_basis

_RANDOM_ATTEMPTS = 40
_PATHS_COMPARED = 500


class CyclicSpace:
    """The methods behind `Subspace`, as in `AcyclicSpace`."""

    def __init__(self, graph: Digraph, coordinates: Coordinates, time_limit: float) -> None:
        self.graph, self.coordinates, self._time_limit = graph, coordinates, time_limit
        self._refusal: str | None = None

    @property
    def has_constraints_at_hand(self) -> bool:
        return "_maps" in vars(self)

    @property
    def codimension(self) -> int:
        return self.constraint_map.shape[0]

    @cached_property
    def obstruction(self) -> Obstruction | None:
        if self.coordinates.order == 1:
            return None
        if system := next(random_systems(self.graph, _RANDOM_ATTEMPTS), None):
            return obstruction_from(self.graph, system)
        if not self.codimension:
            return None
        # If the unfolding has a two-path system, so has M. If it has none, the paths are few.
        shortest = min(self._maps.combinations.codomain, key=len)
        some = chain((path for _, path in shortest), simple_paths(self.graph))
        if system := next(crossings(self.graph, islice(some, _PATHS_COMPARED)), None):
            return obstruction_from(self.graph, system)
        return Obstruction(combination=shortest)

    @cached_property
    def constraint_map(self) -> LinearMap:
        if self.coordinates.order == 1:
            return stack(self.coordinates, [])
        return self._maps.combinations @ self._maps.path_costs

    def spanning(self) -> Spanning:
        return spanned_by_basis(self.constraint_map.kernel())

    def constrained_count(self) -> int:
        return len(nonzero_columns(matrix_of(self.constraint_map))[0])

    def chain_positions(self) -> Ints:
        return nonzero_columns(matrix_of(self._maps.path_costs))[0]

    def on_paths(self, runs: Ints) -> Ints:
        return np.intersect1d(runs, self.chain_positions())

    def conditions(self, positions: Ints) -> Sparse:
        used, narrow = nonzero_columns(matrix_of(self.constraint_map))
        _, columns, places = np.intersect1d(used, positions, return_indices=True)
        return widened(narrow[:, columns], places, len(positions))

    @cached_property
    def _maps(self) -> PathConditions:
        if self._refusal is not None:  # a second try would only take as long again
            raise UndecidedError(self._refusal)
        try:
            return path_conditions(self.graph, self.coordinates, self._time_limit)
        except UndecidedError as error:
            self._refusal = str(error)
            raise
