"""hbvm and heyoka behind one signature, and the search for the loosest setting that reaches an error."""

import functools
import hashlib
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import hbvm
import heyoka
import numpy as np
from timing import OUT, in_turns
from workloads import Workload

# Four to a decade, the loosest first.
TOLERANCES = [10 ** (-n / 4) for n in range(12, 65)]
# An energy error of so many times the default's still counts as round-off.
ROUND_OFFS = 3
# Nothing but its order follows from heyoka's tolerance.
ORDERS = range(5, 25)
# Past so many variables only heyoka's compact mode is tried, since the other is slow to compile.
MOST_UNROLLED = 100


@dataclass
class Solver:
    work: Workload
    setting: str
    # From the starts to their ends, and the processor's seconds on one thread.
    solve: Callable[[np.ndarray], tuple[np.ndarray, float]]
    compile_seconds: float = 0.0
    # A slow peer is timed on fewer rows than the workload has.
    rows: int | None = None

    @functools.cached_property
    def error(self) -> float:
        """The median, over the rows, of the largest error in any variable at the end."""
        truth = exact(self.work)
        ends = self.solve(self.work.starts(len(truth)))[0]
        return float(np.median(np.nan_to_num(abs(ends - truth), nan=np.inf).max(axis=1)))

    def seconds(self) -> float:
        """For one row."""
        rows = self.rows or self.work.rows
        return self.solve(self.work.starts(rows))[1] / rows


def timed(solve: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], tuple[np.ndarray, float]]:
    def with_seconds(starts: np.ndarray) -> tuple[np.ndarray, float]:
        began = time.process_time()
        return solve(starts), time.process_time() - began

    return with_seconds


def race(*solvers: Solver) -> list[float]:
    return in_turns(*(solver.seconds for solver in solvers))


def loosest(ladder: Iterable[Solver], bound: float) -> Solver:
    """The first that reaches `bound`, or else the most accurate."""
    tried = []
    for solver in ladder:
        if solver.error <= bound:
            return solver
        tried.append(solver)
    return min(tried, key=lambda solver: solver.error)


@functools.cache
def exact(work: Workload) -> np.ndarray:
    """By heyoka in extended precision. That is slow, so it is kept on disk."""
    starts = work.starts(work.judged)
    key = hashlib.sha256(repr((work.model, work.end, starts.tolist())).encode()).hexdigest()[:16]
    path = OUT / f"exact-{key}.npy"
    if not path.exists():
        wide = (starts / work.units).astype(np.longdouble)
        taylor = heyoka.taylor_adaptive(work.equations(), wide[0], fp_type=np.longdouble, compact_mode=True)
        for state in wide:
            taylor.time, taylor.state[:] = np.longdouble(0), state
            taylor.propagate_until(np.longdouble(work.end))
            state[:] = taylor.state
        OUT.mkdir(parents=True, exist_ok=True)
        np.save(path, wide.astype(float) * work.units)
    return np.load(path)


def study(work: Workload, **method: float) -> dict[str, Any]:
    return {"model": work.model, "method": method, "time": {"end": work.end}, **work.keys}


def run(work: Workload, starts: np.ndarray, **method: float) -> hbvm.Result:
    return hbvm.run(study(work, **method), starts, device="cpu", threads=1, progress=False)


def ours(work: Workload, **method: float) -> Solver:
    """Its time is that of the whole call from Python, less the compiling."""

    def solve(starts: np.ndarray) -> tuple[np.ndarray, float]:
        began = time.process_time()
        result = run(work, starts, **method)
        solver.compile_seconds = result.report["seconds"]["compile"]
        return result.final, time.process_time() - began - solver.compile_seconds

    solver = Solver(work, ", ".join(f"{value:.1e}" for value in method.values()) or "default", solve)
    return solver


def energy_error(work: Workload, **method: float) -> float:
    """The median size, or the mean if that is 0."""
    errors = abs(run(work, work.starts(max(work.judged, 16)), **method).energy_error)
    return float(np.median(errors) or errors.mean())


@functools.cache
def our_tolerance(work: Workload, bound: float) -> float:
    """The loosest that reaches `bound` and keeps the energy at round-off, which the default does."""
    most = ROUND_OFFS * energy_error(work)
    for tolerance in TOLERANCES:
        if ours(work, tolerance=tolerance).error <= bound and energy_error(work, tolerance=tolerance) <= most:
            break
    return tolerance


@functools.cache
def taylor(work: Workload, order: int, width: int, is_compact: bool) -> Solver:
    """In batch mode, with fast math. Variables beyond the workload's own start from 1."""
    began, system = time.process_time(), work.equations()
    integrator = heyoka.taylor_adaptive_batch(
        system,
        np.ones((len(system), width)),
        tol=1.01 * math.exp(2 - 2 * order),
        compact_mode=is_compact,
        fast_math=True,
        force_avx512=True,
        **{name: make(width) for name, make in work.flags.items()},
    )
    assert integrator.order == order
    seconds = time.process_time() - began

    def solve(starts: np.ndarray) -> np.ndarray:
        rows, count = starts.shape
        batches = np.resize(starts / work.units, (math.ceil(rows / width), width, count))
        for batch in batches:
            integrator.set_time(0.0)
            integrator.state[:count], integrator.state[count:] = batch.T, 1
            integrator.propagate_until(work.end)
            batch[:] = integrator.state[:count].T
        return batches.reshape(-1, count)[:rows] * work.units

    return Solver(work, f"order {order}, width {width}" + ", compact" * is_compact, timed(solve), seconds)


def best_taylor(work: Workload, bound: float) -> Solver:
    """At the least order that reaches `bound`, in the fastest width and mode."""
    vector = 8 if "avx512f" in Path("/proc/cpuinfo").read_text() else 4
    # Compact mode compiles fastest, and the mode changes only the round-off.
    ladder = (taylor(work, order, vector, True) for order in ORDERS if math.exp(2 - 2 * order) <= 1e2 * bound)
    setting = loosest(ladder, bound).setting
    order = next(order for order in ORDERS if setting.startswith(f"order {order},"))
    modes = [True, *[False] * (work.starts(1).size <= MOST_UNROLLED)]
    best = []
    for is_compact in modes:
        # Wider batches hide latency until they spill.
        best.append(taylor(work, order, vector, is_compact))
        for width in (2 * vector, 4 * vector, 8 * vector):
            wider = taylor(work, order, width, is_compact)
            if np.argmin(in_turns(best[-1].seconds, wider.seconds, turns=3)) == 0:
                break
            best[-1] = wider
    return best[int(np.argmin(in_turns(*(solver.seconds for solver in best), turns=3)))]
