"""A plant's chance as a product over its stations, each of which is first averaged over time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, log_of, products_of_others, ratio
from pmopt.structure.system import Structure


@dataclass(frozen=True, eq=False)
class Stations:
    """`parts` are the factors of the static `structure`, or its top part alone. The `weights` add up to 1.

    Every p and q goes by [time, component].
    """

    structure: Structure
    parts: tuple[int, ...]
    weights: Floats

    def log_chance(self, p: Floats, q: Floats) -> float:
        """The logarithm stays accurate near certainty, and where the product would underflow."""
        works, fails = self.structure.part_chances(p, q, self.parts)
        return float(log_of(self.weights @ works, self.weights @ fails).sum())

    def slopes(self, p: Floats, q: Floats) -> Floats:
        """The slope of the product in each component's p at each time, per unit of that time's weight."""
        birnbaum = self.structure.evaluate(p, q).birnbaum
        if len(self.weights) == 1 or len(self.parts) < 2:
            return birnbaum
        # Birnbaum's measure takes the other stations at the same time, and the product takes their means.
        works, _ = self.structure.part_chances(p, q, self.parts)
        at_the_time, on_average = products_of_others(works), products_of_others(self.weights @ works)
        scales = np.nan_to_num(ratio(on_average, at_the_time), nan=0.0, posinf=0.0)
        return np.asarray(birnbaum * scales[:, self._station_of])

    @cached_property
    def _station_of(self) -> Ints:
        return stations_of(self.structure, self.parts).clip(0)


def stations_of(structure: Structure, parts: tuple[int, ...]) -> Ints:
    """For each component, the position of the one of `parts` that holds it, or −1."""
    stations = [-1] * (structure.top_part + 1)
    for position, part in enumerate(parts):
        stations[part] = position
    for part in range(structure.top_part, structure.size - 1, -1):
        if stations[part] >= 0:
            for inner in structure.module_of(part).parts:
                stations[inner] = stations[part]
    return np.array(stations[: structure.size], dtype=np.int64)


def within_modules(structure: Structure, parts: tuple[int, ...]) -> Flags:
    """The components whose station holds more than themselves."""
    return stations_of(structure, tuple(part for part in parts if part >= structure.size)) >= 0
