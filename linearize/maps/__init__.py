"""The linear maps from which the matrix M is composed."""

from linearize.maps.building_blocks import (
    corresponding_instance,
    evaluation,
    reduction,
    source,
    value,
)
from linearize.maps.labels import Labels
from linearize.maps.linear_map import LinearMap, stack
from linearize.model.nonbasic import NonbasicSystem

__all__ = [
    "Labels",
    "LinearMap",
    "NonbasicSystem",
    "corresponding_instance",
    "evaluation",
    "reduction",
    "source",
    "stack",
    "value",
]
