"""hbvm and its peers behind one signature: given starts, a solver returns their ends and its seconds."""

import copy
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import hbvm
import heyoka
import numpy as np
from workloads import Workload

THREADS = 2


@dataclass
class Solver:
    setting: str
    solve: Callable[[np.ndarray], tuple[np.ndarray, float]]
    compile_seconds: float


def study(work: Workload, method: dict[str, Any]) -> dict[str, Any]:
    return {"model": {"name": work.name}, "method": method, "time": {"end": work.end}}


def ours(
    work: Workload, method: dict[str, Any], extra: dict[str, Any] | None = None, **where: object
) -> Solver:
    whole, options = {**study(work, method), **(extra or {})}, {"device": "cpu", "threads": THREADS, **where}

    def solve(starts: np.ndarray) -> tuple[np.ndarray, float]:
        result = hbvm.run(whole, starts, progress=False, **options)
        return result.final, result.report["seconds"]["integrate"]

    first = hbvm.run({**whole, "time": {"end": 0}}, work.starts(1), **options).report
    setting = ", ".join(f"{key} {value:.3g}" for key, value in method.items()) or "default"
    return Solver(setting, solve, first["seconds"]["compile"])


def equations(work: Workload) -> list[tuple[Any, Any]]:
    half = work.starts(1).shape[1] // 2
    q, p = ([heyoka.expression(f"{letter}{i}") for i in range(half)] for letter in "qp")
    return [*zip(q, p, strict=True), *zip(p, work.accelerations(q, heyoka), strict=True)]


def exact(work: Workload, starts: np.ndarray) -> np.ndarray:
    """By heyoka in extended precision."""
    taylor = heyoka.taylor_adaptive(
        equations(work), starts[0].astype(np.longdouble), fp_type=np.longdouble, compact_mode=True
    )
    ends = []
    for start in starts:
        taylor.time, taylor.state[:] = np.longdouble(0), start
        taylor.propagate_until(np.longdouble(work.end))
        ends.append(taylor.state.astype(float))
    return np.array(ends)


def taylor(
    work: Workload,
    tolerance: float,
    width: int,
    kind: type = np.float64,
    **flags: object,
) -> Solver:
    began, system = time.perf_counter(), equations(work)
    zeros = np.zeros((len(system), width), kind)
    first = heyoka.taylor_adaptive_batch(system, zeros, tol=kind(tolerance), fp_type=kind, **flags)
    seconds, integrators = time.perf_counter() - began, [copy.deepcopy(first) for _ in range(THREADS)]

    def solve_part(integrator: Any, starts: np.ndarray) -> np.ndarray:  # noqa: ANN401
        ends = []
        for batch in starts.reshape(-1, width, len(system)):
            integrator.set_time(kind(0))
            integrator.state[:] = batch.T
            integrator.propagate_until(kind(work.end))
            ends.append(integrator.state.T.copy())
        return np.vstack(ends)

    def solve(starts: np.ndarray) -> tuple[np.ndarray, float]:
        began = time.perf_counter()
        with ThreadPoolExecutor(THREADS) as pool:
            ends = np.vstack(list(pool.map(solve_part, integrators, np.split(starts, THREADS))))
        return ends, time.perf_counter() - began

    names = [name for name, value in flags.items() if value is True]
    return Solver(", ".join([f"tolerance {tolerance:.0e}", f"width {width}", *names]), solve, seconds)


def dopri8(work: Workload, tolerance: float, rows: int) -> Solver:
    """diffrax under jit and vmap, for batches of `rows` starts. XLA chooses its own threads."""
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)

    def rate(_: float, y: jax.Array, __: None) -> jax.Array:
        q, p = jax.numpy.split(y, 2)
        return jax.numpy.concatenate([p, jax.numpy.stack(work.accelerations(q, jax.numpy))])

    def end(start: jax.Array) -> jax.Array:
        control = diffrax.PIDController(rtol=tolerance, atol=tolerance)
        term, method = diffrax.ODETerm(rate), diffrax.Dopri8()
        return diffrax.diffeqsolve(
            term, method, 0, work.end, None, start, stepsize_controller=control, max_steps=None
        ).ys[0]

    began = time.perf_counter()
    compiled = jax.jit(jax.vmap(end)).lower(work.starts(rows)).compile()
    seconds = time.perf_counter() - began

    def solve(starts: np.ndarray) -> tuple[np.ndarray, float]:
        began = time.perf_counter()
        return np.asarray(compiled(starts)), time.perf_counter() - began

    return Solver(f"tolerance {tolerance:.0e}", solve, seconds)


def dop853(work: Workload, tolerance: float) -> Solver:
    """SciPy has one thread, so it is credited with a perfect speed-up."""
    from scipy.integrate import solve_ivp

    def rate(_: float, y: np.ndarray) -> list[float]:
        state = y.tolist()
        return state[len(y) // 2 :] + work.accelerations(state[: len(y) // 2], np)

    def solve(starts: np.ndarray) -> tuple[np.ndarray, float]:
        began, options = (
            time.perf_counter(),
            {"rtol": tolerance, "atol": tolerance / 100, "t_eval": [work.end]},
        )
        ends = [solve_ivp(rate, (0, work.end), start, "DOP853", **options).y[:, 0] for start in starts]
        return np.array(ends), (time.perf_counter() - began) / THREADS

    return Solver(f"tolerance {tolerance:.0e}", solve, 0.0)
