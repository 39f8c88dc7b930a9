"""The independent check of a timetable. It reads the jobs as written, and shares no code with any search."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from pmopt.turnaround.jobs import Job, Site


def faults_in(jobs: Sequence[Job], starts: Sequence[Fraction], site: Site) -> list[str]:
    """Each way in which starting these jobs at these hours breaks the site's rules."""
    faults = []
    loads: dict[tuple[str, int], list[tuple[Fraction, int]]] = defaultdict(list)
    for job, start in zip(jobs, starts, strict=True):
        end, team = start + job.hours, site.team_of(job)
        if start < 0 or (site.shutdown is not None and end > site.shutdown):
            faults.append(f"{job.id} runs from hour {float(start):g} to {float(end):g}, outside the shutdown")
        if team and job.people > team[1]:
            faults.append(f"{job.id} needs more people than {team[0]} has")
        if team and job.hours:
            loads[team] += [(start, job.people), (end, -job.people)]
        if site.one_at_a_time and job.hours:
            loads["jobs", 1] += [(start, 1), (end, -1)]
    for (name, size), changes in loads.items():
        if (busiest := peak_of(changes)) > size:
            faults.append(f"it has {busiest} {name} at once, over the limit of {size}")
    return faults


def peak_of(changes: Sequence[tuple[Fraction | float, int]]) -> int:
    """The peak load, from (time, change) pairs. A job that ends makes room for one that starts then."""
    busy = peak = 0
    for _, change in sorted(changes):
        busy += change
        peak = max(peak, busy)
    return peak
