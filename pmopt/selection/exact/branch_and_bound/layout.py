"""The arrays that the search reads and writes."""

from typing import NamedTuple

from pmopt.arrays import Flags, Floats, Ints
from pmopt.runtime.kernels import inlined
from pmopt.structure.circuit import Circuit

# Entries of State.counts and State.scores.
DEPTH, KILLED, NODES, IMPROVED = 0, 1, 2, 3
BEST, TO_BEAT, NODE_BOUND = 0, 1, 2
# Columns of State.stack.
TABLE, SPLIT, SIDE, TRAIL_LENGTH, TRIED = 0, 1, 2, 3, 4
BY_RUNNING = -1


class ChoiceTables(NamedTuple):
    """The first `inputs` tables feed the circuit. Each later one is a set-up: barred, then paid.

    A table's choices lie in rising order of merit. `p` and `q` have a column for each weight,
    and then one for the present if the system must keep running.

    Bounds are taken on `bounded`, from its slots `tops`. That is the whole circuit, unless they are
    taken `in_logs`: then it lacks the top series, and `top_of` gives the factor that each table is in.
    `ranged` is its first nodes: those of the modules whose range over the box bears on other nodes.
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
    """Everything that lets a search pause and go on. A score is Σ linear + Σ weight·p, or −q for p."""

    alive: Flags
    trail: Ints
    stack: Ints
    stack_bounds: Floats
    counts: Ints
    scores: Floats
    best: Ints
    reference: Floats


class Scratch(NamedTuple):
    """Scratch space. `live` lists the living choices, and `gain` and `picks` go by position in that list."""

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
