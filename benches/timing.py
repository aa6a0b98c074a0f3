"""Times are nanoseconds of wall clock for one trajectory and one unit of time, on two threads.

The two sides of a ratio are timed in turns, and each keeps its best turn.
"""

import functools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import solvers
from solvers import Solver, ours
from workloads import Workload

# The rows whose median error is taken.
JUDGED = 128
TURNS = 5
PLAIN = {"s": 4, "k": 6, "step": 0.25}


@functools.cache
def exact(work: Workload) -> np.ndarray:
    return solvers.exact(work, work.starts(JUDGED))


def measure(work: Workload, solver: Solver, rows: int) -> tuple[float, float]:
    """The median end error, and the time."""
    ends, seconds = solver.solve(work.starts(rows))
    error = np.median(np.abs(ends[:JUDGED] - exact(work)[: len(ends)]).max(axis=1))
    return float(error), 1e9 * seconds / rows / work.end


def in_turns(*runs: Callable[[], float]) -> list[float]:
    return list(np.min([[run() for run in runs] for _ in range(TURNS)], axis=0))


def at_once(run: Callable[[], float]) -> float:
    """The time of two runs side by side. Two virtual processors may share one core."""
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(lambda _: run(), range(2)))


def timer(work: Workload, solver: Solver) -> Callable[[], float]:
    return lambda: measure(work, solver, work.rows)[1]


def race(work: Workload, *entrants: Solver) -> list[float]:
    return in_turns(*(timer(work, solver) for solver in entrants))


def fastest(work: Workload, entrants: list[Solver], bound: float) -> tuple[Solver, list[tuple[float, float]]]:
    """The fastest whose error is within `bound`, and the error and time of each."""
    rounds = [[measure(work, solver, max(work.rows // 4, 256)) for solver in entrants] for _ in range(2)]
    points = list(map(min, *rounds))
    good = sorted((spent, index) for index, (error, spent) in enumerate(points) if error <= bound)
    finalists = [entrants[index] for _, index in good[:6]]
    return finalists[int(np.argmin(race(work, *finalists)))], points


@functools.cache
def our_best(work: Workload, bound: float, gauss: bool = True) -> tuple[Solver, list[tuple[float, float]]]:
    """Among the methods with k = s if `gauss`, and otherwise among those with the default k."""
    methods = [{"s": s, "step": s * step} for s in work.degrees for step in work.steps]
    methods = [{**method, "k": method["s"]} if gauss else method for method in methods]
    return fastest(work, [ours(work, method) for method in methods], bound)


def ratio(name: str, value: float) -> None:
    print(f"| {name} | {value:.3g} |", flush=True)


def over(name: str, work: Workload, first: Solver, second: Solver) -> None:
    times = race(work, first, second)
    ratio(f"{name} ({times[0]:.0f} ns and {times[1]:.0f} ns)", times[0] / times[1])
