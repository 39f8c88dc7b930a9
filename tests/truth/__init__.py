"""What a repaired plant really does, solved numerically. It shares no code or formula with the package.

    pump = Part("pump", scale=4, shape=2.2, age=3, repair_time=48 / 8760)
    spare = Part("spare", scale=4, shape=2.2, age=1, repair_time=48 / 8760, start_failure=0.03)
    plant = Plant(series(Part("filter", 2, 3, 1, 0.001), Spares(1, ((pump,), (spare,)))), horizon=1)
    plant.value({"pump": 1.0, "filter": 0.5}).downtime

Independent parts are followed on a fine grid, to about 0.1%. A group with spares is a Markov chain if it
has no memory, and is otherwise sampled with forced failures until its downtime is known to about 1%.
"""

from tests.truth.description import Part, Spares, Vote, parallel, series
from tests.truth.plant import Plant, Values

__all__ = ["Part", "Plant", "Spares", "Values", "Vote", "parallel", "series"]
