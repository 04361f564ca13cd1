"""𝓛_d on an acyclic graph, by the paper's theory. SciPy is loaded only where it is used."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from linearize.base.arrays import Ints
from linearize.base.limits import check_memory, fits
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.nonbasic import NonbasicSystem, tree_of
from subspace.space.chains import chains, count_chains
from subspace.space.dimension import codimension
from subspace.space.obstruction import Obstruction, obstruction_from, two_path_system

if TYPE_CHECKING:
    from linearize.maps.linear_map import LinearMap
    from subspace.space.projector import Spanning


class AcyclicSpace:
    """The methods behind `Subspace`. `CyclicSpace` has the same ones for a graph with cycles."""

    has_constraints_at_hand = True  # M takes polynomial time

    def __init__(self, system: NonbasicSystem, coordinates: Coordinates) -> None:
        self.system, self.coordinates = system, coordinates
        self.graph, self._order = tree_of(system).dag, coordinates.order

    @cached_property
    def codimension(self) -> int:
        return codimension(self.graph, self._order)

    @cached_property
    def obstruction(self) -> Obstruction | None:
        system = two_path_system(self.graph) if self._order > 1 else None
        return None if system is None else obstruction_from(self.graph, system)

    @cached_property
    def constraint_map(self) -> "LinearMap":
        from subspace.space.constraints import check_constraints_fit, constraint_map

        remedy = "the dimension, the local basis and the direct decision need no M"
        check_constraints_fit(self.system, self._order, remedy)
        return constraint_map(self.system, self._order)

    def spanning(self) -> "Spanning":
        from subspace.space.projector import spanned_by_conservation

        return spanned_by_conservation(self.graph, self.coordinates)

    def constrained_count(self) -> int:
        """About how many columns of M are not 0."""
        return sum(count_chains(self.graph, self._order)[2:]) * bool(self.obstruction)

    def chain_positions(self) -> Ints:
        """The rising positions of the sets that lie on a path."""
        size = sum(40 * k * n for k, n in enumerate(count_chains(self.graph, self._order)))
        check_memory(size, f"listing the chains at order {self._order}", "use a lower order")
        positions = map(index_of(self.coordinates).positions, chains(self.graph, self._order))
        return np.sort(np.concatenate([[0], *positions]))

    def on_paths(self, runs: Ints) -> Ints:
        """Of the positions of some runs of arcs, those that lie on a path."""
        return runs

    def conditions(self, positions: Ints) -> Any:
        """A CSR array whose kernel is 𝓛_d on the coordinates at the rising `positions`."""
        from subspace.space.normal_form import conditions

        return conditions(self.graph, self.coordinates, positions)

    def local_basis_fits(self) -> bool:
        from subspace.space.local_basis import local_basis_bytes

        return fits(local_basis_bytes(tree_of(self.system), self.coordinates))

    def local_basis(self, chains_only: bool) -> Any:
        from subspace.space.local_basis import local_basis, local_basis_bytes

        tree = tree_of(self.system)
        check_memory(
            local_basis_bytes(tree, self.coordinates, chains_only),
            f"the local basis at order {self._order}",
            "no method fits; use a lower order, or a smaller support",
        )
        return local_basis(tree, self.coordinates, chains_only)
