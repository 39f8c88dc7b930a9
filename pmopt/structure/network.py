"""Turns a two-terminal network into gates. The system works while the source reaches the sink."""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

from pmopt.errors import InputError
from pmopt.runtime import limits
from pmopt.runtime.progress import step
from pmopt.structure.build_limits import BuildLimits
from pmopt.structure.graph import FALSE, TRUE, GateBuilder

# The time limit is checked only at links with more than this many states.
MANY_STATES = 100


class Link(NamedTuple):
    start: str
    end: str
    literal: int
    directed: bool
    component: int  # One of the link's components, which gives the link its place in the variable ordering.


class Network(NamedTuple):
    links: Sequence[Link]
    source: str
    sink: str


# A state: the pairs of places on the frontier in which the first reaches the second, over the links so far.
Reach = frozenset[tuple[str, str]]
CONNECTED, CUT_OFF = -1, -2


def connection(builder: GateBuilder, network: Network) -> tuple[int, list[int]]:
    """The literal for "source reaches sink", and an ordering of the components that suits its BDD.

    Series and parallel links are merged first. The rest are decided one at a time by a frontier-based search,
    whose states keep only what matters to the links to come. So paths are never listed.
    """
    links, source, sink = network
    ordered = _order_links(_reduce_links(builder, links, source, sink), source)
    components = [link.component for link in ordered]
    with step("tracing the routes through the network"):
        steps = _decide_links(ordered, source, sink)

    stages = []
    literals: dict[int, int] = {}
    connected_at = next((i for i, step in enumerate(steps) if any(CONNECTED in pair for pair in step)), -1)
    for index in reversed(range(len(steps))):
        literals |= {CONNECTED: TRUE, CUT_OFF: FALSE}
        literals = {
            state: builder.any_of([builder.all_of([ordered[index].literal, literals[yes]]), literals[no]])
            if literals[yes] != literals[no]
            else literals[no]
            for state, (yes, no) in enumerate(steps[index])
        }
        if len(literals) == 1 and index <= connected_at:
            # Every route passes through one state here, so what follows is in series with the rest.
            stages.append(literals[0])
            literals = {0: TRUE}
    return (builder.all_of(reversed(stages)) if stages else FALSE), components


def _reduce_links(builder: GateBuilder, links: Sequence[Link], source: str, sink: str) -> list[Link]:
    """Remove loops and dead ends, and merge links that are in parallel or in series."""
    at: dict[str, dict[tuple[str, str, bool], Link]] = defaultdict(dict)

    def key(link: Link) -> tuple[str, str, bool]:
        flip = not link.directed and link.end < link.start
        return (link.end, link.start, False) if flip else (link.start, link.end, link.directed)

    def add(link: Link) -> None:
        if link.start == link.end:
            return
        if twin := at[link.start].get(key(link)):
            literal = builder.any_of([twin.literal, link.literal])
            link = twin._replace(literal=literal)
        at[link.start][key(link)] = at[link.end][key(link)] = link

    for link in links:
        add(link)
    pending = deque(at)
    while pending:
        place = pending.popleft()
        if place in (source, sink) or len(at[place]) > 2:
            continue
        touching = list(at[place].values())
        others = [link.end if link.start == place else link.start for link in touching]
        for link in touching:
            del at[link.start][key(link)], at[link.end][key(link)]
        pending.extend(others)
        if len(touching) == 2:
            for way in (0, 1):
                entry, exit_ = touching[way], touching[1 - way]
                if (entry.directed and entry.end != place) or (exit_.directed and exit_.start != place):
                    continue
                literal = builder.all_of([entry.literal, exit_.literal])
                is_directed = entry.directed or exit_.directed
                add(Link(others[way], others[1 - way], literal, is_directed, entry.component))
                break
    return list({name: link for touching in at.values() for name, link in touching.items()}.values())


def _order_links(links: Sequence[Link], source: str) -> list[Link]:
    """The links that the source might reach, in breadth-first order, which keeps the frontier small."""
    neighbours = defaultdict(list)
    for link in links:
        neighbours[link.start].append(link.end)
        neighbours[link.end].append(link.start)
    rank, pending = {source: 0}, deque([source])
    while pending:
        for place in neighbours[pending.popleft()]:
            if place not in rank:
                rank[place] = len(rank)
                pending.append(place)
    reached = [link for link in links if link.start in rank]
    return sorted(reached, key=lambda link: sorted((rank[link.start], rank[link.end])))


def _decide_links(links: Sequence[Link], source: str, sink: str) -> list[list[tuple[int, int]]]:
    """For each link and each state before it, the next state if the link works and if it does not."""
    last_use = {place: index for index, link in enumerate(links) for place in (link.start, link.end)}
    if sink not in last_use:
        return []
    states: dict[Reach, int] = {frozenset(): 0}
    steps, total, build_limits = [], 0, BuildLimits()

    def next_state(reach: Reach, index: int, following: dict[Reach, int]) -> int:
        if (source, sink) in reach:
            return CONNECTED
        fed = {end for start, end in reach if start == source} | {source}
        # Once the source reaches a place, it no longer matters what else reaches it, or what it reaches.
        kept = frozenset(
            (start, end)
            for start, end in reach
            if (start == source or (start not in fed and end not in fed and last_use[start] > index))
            and (end == sink or last_use[end] > index)
            and start != sink
        )
        can_start = last_use[source] > index or any(start == source for start, _ in kept)
        can_end = last_use[sink] > index or any(end == sink for _, end in kept)
        return following.setdefault(kept, len(following)) if can_start and can_end else CUT_OFF

    for index, link in enumerate(links):
        following: dict[Reach, int] = {}
        step = []
        for reach in states:
            wider = _extend(reach, link.start, link.end)
            if not link.directed:
                wider = _extend(wider, link.end, link.start)
            step.append((next_state(wider, index, following), next_state(reach, index, following)))
        total += len(following)
        if len(following) > MANY_STATES:
            build_limits.check()
        if total > limits.NETWORK_STATES:
            raise InputError(
                f"The network is too densely meshed to analyse exactly: it needs more than the limit of "
                f"{limits.NETWORK_STATES:,} states. Analyse a part of it, or leave out minor links."
            )
        steps.append(step)
        states = following
    return steps


def _extend(reach: Reach, start: str, end: str) -> Reach:
    before = [start, *(a for a, b in reach if b == start)]
    after = [end, *(b for a, b in reach if a == end)]
    return reach.union((a, b) for a in before for b in after if a != b)
