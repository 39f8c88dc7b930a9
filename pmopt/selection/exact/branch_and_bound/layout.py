"""The arrays that the search reads and writes."""

from typing import NamedTuple

from pmopt.arrays import Flags, Floats, Ints
from pmopt.runtime.kernels import inlined
from pmopt.structure.circuit import Circuit

# The entries of SearchStack.counts and SearchStack.scores.
DEPTH, KILLED, NODES, IMPROVED = 0, 1, 2, 3
BEST, TO_BEAT, NODE_BOUND = 0, 1, 2
# The columns of SearchStack.stack. A branching splits TABLE before the choice SPLIT. SIDE is 1 in the upper
# child, and TRIED counts the children that have been entered.
TABLE, SPLIT, SIDE, TRAIL_LENGTH, TRIED = 0, 1, 2, 3, 4
# As SPLIT, this parts a table's choices by whether they leave its part running.
BY_RUNNING = -1


class ChoiceTables(NamedTuple):
    """The problem. The first `inputs` tables of choices feed the circuit, and each later one is a set-up.

    A table's choices lie in rising order of merit. A set-up's two choices are barred and paid. `p` and `q`
    have a column for each weight, and then one for the present if the system must keep running.

    Bounds are taken on the circuit `bounded`, at its slots `tops`. That is the whole circuit, unless bounds
    are taken `in_logs`. Then it lacks the series at the top, and `top_of` gives the factor that each table is
    in. `ranged` is the start of the circuit, up to the last module whose range of chances bears on the bound.
    """

    starts: Ints
    usage: Floats
    capacity: Floats
    linear: Floats
    p: Floats
    q: Floats
    weights: Floats
    needs: Flags
    inputs: int
    circuit: Circuit
    bounded: Circuit
    ranged: Circuit
    tops: Ints
    top_of: Ints
    in_logs: bool


class SearchStack(NamedTuple):
    """Everything that lets a search pause and resume. Its scores are merits, as `Incumbent` defines them.

    `trail` lists the killed choices in order, so that backtracking can revive them. `stack` has a row for
    each branching on the way to the present node.
    """

    alive: Flags
    trail: Ints
    stack: Ints
    stack_bounds: Floats
    counts: Ints
    scores: Floats
    best: Ints
    reference: Floats


class Scratch(NamedTuple):
    """`live` lists the choices that are alive. `gain` and `picks` go by position in that list."""

    slots: Floats
    gain: Floats
    live: Ints
    live_starts: Ints
    picks: Ints
    fitting: Ints
    by_resource: Floats
    axes: Floats


@inlined
def kill(state: SearchStack, choice: int) -> None:
    state.alive[choice] = False
    state.trail[state.counts[KILLED]] = choice
    state.counts[KILLED] += 1
