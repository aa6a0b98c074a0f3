"""The benchmark. It prints Markdown, and draws into target/bench. Arguments name the sections to run."""

import dataclasses
import functools
import sys
import warnings
from pathlib import Path

import hbvm
import heyoka
import matplotlib.pyplot as plt
import numpy as np
import solvers
from lavapipe import compiling, lavapipe
from measures import along, catalogue
from own import LYAPUNOV, SECTION, chains, defaults, python, scaling, spectral, startup, sums
from solvers import Solver, ours, taylor
from timing import JUDGED, PLAIN, at_once, fastest, in_turns, measure, our_best, over, race, ratio, timer
from workloads import ALL, FPU, HENON_HEILES, Workload

OUT = Path("target/bench")


def row(work: Workload, name: str, solver: Solver, error: float, spent: float) -> None:
    figures = f"{error:.0e} | {spent:.0f} | {solver.compile_seconds:.3f}"
    print(f"| {work.name} | {name} | {solver.setting} | {figures} |")


def best_taylor(work: Workload, bound: float) -> tuple[Solver, list[tuple[float, float]]]:
    return fastest(work, taylors(work), bound)


@functools.cache
def taylors(work: Workload) -> list[Solver]:
    shapes = [*((width, {"force_avx512": True}) for width in (8, 16, 32)), (4, {}), (8, {}), (16, {})]
    tolerances = [1e-15, 1e-14, 3e-14, 1e-13, 3e-13, 1e-12, 1e-11, 1e-10]
    if work is FPU:
        shapes = [*shapes[:2], shapes[3], (16, {"force_avx512": True, "compact_mode": True})]
        tolerances = [1e-14, 1e-13, 1e-12, 1e-11, 1e-10, 1e-9]
    return [taylor(work, tolerance, width, **flags) for tolerance in tolerances for width, flags in shapes]


def peers() -> None:
    print("| workload | solver | setting | error | time | compile (s) |\n|---|---|---|--:|--:|--:|")
    _, panels = plt.subplots(1, 3, figsize=(13, 4.2), layout="constrained")
    for work, panel in zip(ALL, panels, strict=True):
        default = ours(work, {})
        best = {
            "hbvm": (default, [measure(work, default, work.rows)]),
            "heyoka, as accurate": best_taylor(work, measure(work, default, JUDGED)[0]),
            "hbvm, tuned": our_best(work, 1e-10),
            "heyoka": best_taylor(work, 1e-10),
        }
        times = race(work, *(solver for solver, _ in best.values()))
        for (name, (solver, points)), spent in zip(best.items(), times, strict=True):
            error = measure(work, solver, JUDGED)[0]
            row(work, name, solver, error, spent)
            if name != "heyoka, as accurate":
                panel.loglog(*zip(*points, strict=True), "*" if solver is default else ".", label=name)
        slow = {
            "diffrax": ([solvers.dopri8(work, tolerance, 128) for tolerance in (1e-11, 1e-14)], 128),
            "SciPy": ([solvers.dop853(work, tolerance) for tolerance in (1e-10, 3e-14)], 4),
        }
        for name, (entrants, rows) in slow.items():
            points = [measure(work, solver, rows) for solver in entrants]
            row(work, name, entrants[-1], *points[-1])
            panel.loglog(*zip(*points, strict=True), ".-", label=name)
        for name, (own, peer) in {"by default": times[:2], "tuned": times[2:]}.items():
            print(f"| {work.name} | hbvm over heyoka, {name} | | | {own / peer:.2f} | |", flush=True)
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


def kernels() -> None:
    work = HENON_HEILES
    if not any("llvmpipe" in adapter["name"] for adapter in hbvm.devices()):
        return print("The kernels were not timed: there is no lavapipe.")
    on = {"device": "gpu", "adapter": "lavapipe"}
    methods = [
        {"s": s, "k": s, "step": step}
        for s, steps in ((4, (0.7, 0.8, 0.9)), (5, (1.2, 1.3, 1.4, 1.5)), (6, (1.6, 1.8, 2.0)))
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
    work = HENON_HEILES
    alone, both = (timer(work, ours(work, PLAIN, threads=threads)) for threads in (1, 2))
    one, two, together = in_turns(alone, both, lambda: at_once(alone))
    ratio("one thread over two", one / two)
    ratio("the most that the machine allows: two independent runs at once", 2 * one / together)
    for name, extra in {"a section": SECTION, "a Lyapunov exponent": LYAPUNOV}.items():
        over(
            f"{name} over a plain run, HBVM(6,4), h = 0.25", work, ours(work, PLAIN, extra), ours(work, PLAIN)
        )
    crossings = []
    crossing = heyoka.nt_event_batch(
        heyoka.expression("q0"),
        lambda _, t, *__: crossings.append(t),
        direction=heyoka.event_direction.positive,
    )
    peer = taylor(work, 1e-11, 8, nt_events=[crossing], force_avx512=True)
    over(
        "a section by default over heyoka's, whose callback is in Python",
        dataclasses.replace(work, rows=512),
        ours(work, {}, SECTION),
        peer,
    )


def choices() -> None:
    for work in ALL:
        chosen = ours(work, {})
        error = measure(work, chosen, JUDGED)[0]
        for gauss in (False, True):
            fixed, _ = our_best(work, error, gauss)
            name = f"{work.name}: the default, error {error:.0e}, over the best fixed ({fixed.setting})"
            over(name, work, chosen, fixed)


if __name__ == "__main__":
    # The search for the fastest setting tries steps that are too long.
    warnings.simplefilter("ignore", RuntimeWarning)
    OUT.mkdir(parents=True, exist_ok=True)
    with_peers = (peers, energy, kernels, features, choices, catalogue)
    on_lavapipe = (lavapipe, compiling)
    for section in (
        *with_peers,
        defaults,
        along,
        scaling,
        startup,
        chains,
        *on_lavapipe,
        sums,
        spectral,
        python,
    ):
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"\n## {section.__name__}\n")
            if section is not peers:
                print("| measure | value |\n|---|--:|")
            section()
