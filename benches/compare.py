"""The benchmark. It prints Markdown, and draws into target/bench. Arguments name the sections to run.

Times are nanoseconds of wall clock for one trajectory and one unit of time, on two threads. The two
sides of a ratio are timed in turns, and each keeps its best turn.
"""

import dataclasses
import functools
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import hbvm
import heyoka
import matplotlib.pyplot as plt
import numpy as np
import solvers
from solvers import Solver, ours, taylor
from workloads import ALL, FPU, HENON_HEILES, Workload

OUT = Path("target/bench")
COMMAND = Path("target/release/hbvm")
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


def race(work: Workload, *entrants: Solver) -> list[float]:
    return list(
        np.min([[measure(work, solver, work.rows)[1] for solver in entrants] for _ in range(TURNS)], axis=0)
    )


def fastest(work: Workload, entrants: list[Solver], bound: float) -> tuple[Solver, list[tuple[float, float]]]:
    """The fastest whose error is within `bound`, and the error and time of each."""
    points = [measure(work, solver, max(work.rows // 4, 256)) for solver in entrants]
    good = sorted((spent, index) for index, (error, spent) in enumerate(points) if error <= bound)
    finalists = [entrants[index] for _, index in good[:4]]
    return finalists[int(np.argmin(race(work, *finalists)))], points


@functools.cache
def our_best(work: Workload, bound: float) -> tuple[Solver, list[tuple[float, float]]]:
    methods = [{"s": s, "k": s, "step": s * step} for s in work.degrees for step in work.steps]
    return fastest(work, [ours(work, method) for method in methods], bound)


def row(work: Workload, name: str, solver: Solver, error: float, spent: float) -> None:
    figures = f"{error:.0e} | {spent:.0f} | {solver.compile_seconds:.3f}"
    print(f"| {work.name} | {name} | {solver.setting} | {figures} |")


def peers() -> None:
    print("| workload | solver | setting | error | time | compile (s) |\n|---|---|---|--:|--:|--:|")
    _, panels = plt.subplots(1, 3, figsize=(13, 4.2), layout="constrained")
    for work, panel in zip(ALL, panels, strict=True):
        shapes = [
            (8, {"force_avx512": True}),
            (16, {"force_avx512": True}),
            (32, {"force_avx512": True}),
            (8, {}),
            (16, {}),
        ]
        tolerances = [1e-15, 1e-13, 3e-13, 1e-12, 1e-11, 1e-10]
        if work is FPU:
            shapes, tolerances = (
                [shapes[0], (16, {"force_avx512": True, "compact_mode": True})],
                [1e-10, 1e-9, 1e-8],
            )
        entrants = [
            taylor(work, tolerance, width, **flags) for tolerance in tolerances for width, flags in shapes
        ]
        best = {"hbvm": our_best(work, 1e-10), "heyoka": fastest(work, entrants, 1e-10)}
        times = race(work, *(solver for solver, _ in best.values()))
        for (name, (solver, points)), spent in zip(best.items(), times, strict=True):
            error = measure(work, solver, JUDGED)[0]
            row(work, name, solver, error, spent)
            panel.loglog(*zip(*points, strict=True), ".", label=name)
        slow = {
            "diffrax": ([solvers.dopri8(work, tolerance, 128) for tolerance in (1e-11, 1e-14)], 128),
            "SciPy": ([solvers.dop853(work, tolerance) for tolerance in (1e-10, 3e-14)], 4),
        }
        for name, (entrants, rows) in slow.items():
            points = [measure(work, solver, rows) for solver in entrants]
            row(work, name, entrants[-1], *points[-1])
            panel.loglog(*zip(*points, strict=True), ".-", label=name)
        print(f"| {work.name} | hbvm over heyoka | | | {times[0] / times[1]:.2f} | |", flush=True)
        panel.set(title=work.name, xlabel="median end error", ylabel="ns per trajectory and unit of time")
    panels[0].legend()
    plt.savefig(OUT / "time-against-error.png", dpi=80)


def energy() -> None:
    def error(states: np.ndarray) -> np.ndarray:
        x, y, px, py = np.moveaxis(states, -1, 0)
        energies = (px**2 + py**2 + x**2 + y**2) / 2 + x**2 * y - y**3 / 3
        return np.sqrt(np.mean((energies / energies[:, :1] - 1) ** 2, axis=0))[1:]

    starts, times = HENON_HEILES.starts(16), np.linspace(0, 250_000, 1001)
    whole = {**solvers.study(HENON_HEILES, PLAIN), "time": {"end": times[-1], "save_every": times[1]}}
    curves = {"hbvm, HBVM(6,4), h = 0.25": error(hbvm.run(whole, starts, "cpu", progress=False).samples)}
    for tolerance in (1e-12, 2.2e-16):
        integrator = heyoka.taylor_adaptive_batch(solvers.equations(HENON_HEILES), starts.T, tol=tolerance)
        states = integrator.propagate_grid(np.repeat(times, 16).reshape(-1, 16))[-1]
        curves[f"heyoka, tolerance {tolerance:.0e}"] = error(states.transpose(2, 0, 1))
    _, panel = plt.subplots(layout="constrained")
    for name, curve in curves.items():
        panel.loglog(times[1:], curve, label=name)
        ratio(f"rms relative energy error at t = 250,000: {name}", curve[-1])
    panel.set(xlabel="t", ylabel="rms relative energy error", title="Hénon-Heiles, E = 1/12")
    panel.legend()
    plt.savefig(OUT / "energy-against-time.png", dpi=80)


def ratio(name: str, value: float) -> None:
    print(f"| {name} | {value:.3g} |", flush=True)


def over(name: str, work: Workload, first: Solver, second: Solver) -> None:
    times = race(work, first, second)
    ratio(f"{name} ({times[0]:.0f} ns and {times[1]:.0f} ns)", times[0] / times[1])


def kernels() -> None:
    work = HENON_HEILES
    if not any("llvmpipe" in adapter["name"] for adapter in hbvm.devices()):
        return print("The kernels were not timed: there is no lavapipe.")
    on = {"device": "gpu", "adapter": "lavapipe"}
    methods = [
        {"s": s, "k": s, "step": step}
        for s, steps in ((3, (0.3, 0.36)), (4, (0.7, 0.8, 0.9)), (6, (1.5, 1.7, 1.9)))
        for step in steps
    ]
    kernel, _ = fastest(work, [ours(work, method, precision="f32", **on) for method in methods], 1e-4)
    shapes = [(width, wide) for width in (16, 32, 64) for wide in (False, True)]
    entrants = [
        taylor(work, tolerance, width, np.float32, force_avx512=wide)
        for tolerance in (3e-6, 1e-6, 1e-7)
        for width, wide in shapes
    ]
    peer, _ = fastest(work, entrants, 1e-4)
    over(f"f32 on lavapipe ({kernel.setting}) over heyoka in f32 ({peer.setting})", work, kernel, peer)
    over(
        "df64 over f32 on lavapipe, HBVM(6,4)",
        work,
        *(ours(work, PLAIN, precision=name, **on) for name in ("df64", "f32")),
    )


def features() -> None:
    work, section = HENON_HEILES, {"event": [{"name": "section", "when": "x", "direction": "up"}]}
    over("one thread over two", work, ours(work, PLAIN, threads=1), ours(work, PLAIN))
    for method in (PLAIN, {"s": 8, "k": 8, "step": 1.25}):
        plain = ours(work, method)
        over(f"a section over a plain run, {plain.setting}", work, ours(work, method, section), plain)
        over(
            f"a Lyapunov exponent over a plain run, {plain.setting}",
            work,
            ours(work, method, {"measure": {"indicators": ["lyapunov"]}}),
            plain,
        )
    crossings = []
    crossing = heyoka.nt_event_batch(
        heyoka.expression("q0"),
        lambda _, t, *__: crossings.append(t),
        direction=heyoka.event_direction.positive,
    )
    peer = taylor(work, 1e-11, 8, nt_events=[crossing], force_avx512=True)
    over(
        "that section over heyoka's, whose callback is in Python",
        dataclasses.replace(work, rows=512),
        ours(work, method, section),
        peer,
    )
    for work in ALL:
        chosen = ours(work, {"tolerance": 1e-11})
        fixed, _ = our_best(work, max(measure(work, chosen, JUDGED)[0], 1e-13))
        over(
            f"{work.name}: tolerance 1e-11 alone over the best fixed setting as accurate ({fixed.setting})",
            work,
            chosen,
            fixed,
        )


def scaling() -> None:
    def seconds(rows: int, end: float, sites: int) -> float:
        ensemble = {"count": rows, "values": {"p": {"normal": [0, 0.15]}}}
        whole = {
            "model": {"name": "fpu", "sites": sites},
            "method": {"step": 0.25},
            "time": {"end": end},
            "ensemble": ensemble,
        }
        return min(
            hbvm.run(whole, device="cpu", progress=False).report["seconds"]["integrate"] for _ in range(3)
        )

    base = seconds(512, 20, 32)
    for name, size in {
        "trajectories": (5120, 20, 32),
        "steps": (512, 200, 32),
        "sites": (512, 20, 320),
    }.items():
        ratio(f"ten times the {name}", seconds(*size) / base)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        text = Path("examples/henon-heiles.toml").read_text().split("[[event]]")[0]
        path.write_text(text.replace("count = 2000", "count = 10000000").replace("end = 1000", "end = 1"))
        # A process of its own, so that this one's memory is not counted.
        report = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True)\n"
        report += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        words = [sys.executable, "-c", report, COMMAND, "run", path, "--out", Path(folder, "out"), "--quiet"]
        ratio(
            "peak MB for 10⁷ Hénon-Heiles trajectories written to disk",
            int(subprocess.check_output(words)) / 1000,
        )
        for where in (["cpu"], ["gpu", "--precision", "f32"], ["gpu", "--precision", "df64"]):
            waits = []
            for name in ("pendulum", "henon-heiles", "fpu", "fpu-stiff", "kepler"):
                variable = {"pendulum": "q", "fpu": "q", "fpu-stiff": "q1"}.get(name, "x")
                path.write_text(
                    f'model.name = "{name}"\nmethod.step = 0.01\ntime.end = 0.01\n'
                    f"ensemble.values.{variable} = 0.5"
                )
                began = time.perf_counter()
                subprocess.run(
                    [
                        COMMAND,
                        "run",
                        path,
                        "--out",
                        Path(folder, name),
                        "--overwrite",
                        "--quiet",
                        "--device",
                        *where,
                    ],
                    check=True,
                )
                waits.append(time.perf_counter() - began)
            ratio(f"seconds from start to first step, slowest built-in model, {' '.join(where)}", max(waits))


def python() -> None:
    from distributed import Client, LocalCluster

    def seconds(rows: int, end: float, **options: object) -> float:
        ensemble = {
            "count": rows,
            "energy": "1/12",
            "solve_for": "px",
            "values": {"y": {"uniform": [-0.3, 0.4]}},
        }
        began = time.perf_counter()
        hbvm.run(
            {**solvers.study(HENON_HEILES, PLAIN), "time": {"end": end}, "ensemble": ensemble},
            device="cpu",
            progress=False,
            **options,
        )
        return time.perf_counter() - began

    ratio("ms for a repeated small call from Python", 1e3 * np.median([seconds(10, 10) for _ in range(100)]))
    times = []
    for workers in (1, 2):
        local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
        with (
            LocalCluster(n_workers=workers, threads_per_worker=1, **local) as cluster,
            Client(cluster) as client,
        ):
            seconds(1024, 1, client=client)
            times.append(min(seconds(16384, 1500, client=client) for _ in range(2)))
    ratio("one Dask worker over two", times[0] / times[1])


if __name__ == "__main__":
    # The search for the fastest setting tries steps that are too long.
    warnings.simplefilter("ignore", RuntimeWarning)
    OUT.mkdir(parents=True, exist_ok=True)
    for section in (peers, energy, kernels, features, scaling, python):
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"\n## {section.__name__}\n")
            if section is not peers:
                print("| measure | value |\n|---|--:|")
            section()
