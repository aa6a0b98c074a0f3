"""The sections that need no peer."""

import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import hbvm
import numpy as np
import solvers
from taylor import LYAPUNOV, SECTION
from timing import at_once, in_turns, ratio
from workloads import FPU, HENON_HEILES, PENDULUM

COMMAND = Path("target/release/hbvm")


def fpu(rows: int, end: float, sites: int) -> dict[str, Any]:
    return {
        "model": {"name": "fpu", "sites": sites},
        "time": {"end": end},
        "ensemble": {"count": rows, "values": {"p": {"normal": [0, 0.15]}}},
    }


def defaults() -> None:
    """What outputs, a loose tolerance and a large model cost with no method given."""
    work = HENON_HEILES
    step = solvers.run(work, work.starts(128)).report["step"]
    for name, keys in {
        "ten samples a step": {"time": {"end": work.end, "save_every": step / 10}},
        "a section": SECTION,
        "a Lyapunov exponent": LYAPUNOV,
    }.items():
        with_it, plain = solvers.race(solvers.ours(replace(work, keys=keys)), solvers.ours(work))
        ratio(f"{name} over a plain run", with_it / plain)
    for work in (PENDULUM, HENON_HEILES, FPU):
        loose, usual = solvers.race(solvers.ours(work, tolerance=1e-5), solvers.ours(work))
        ratio(f"{work.name}: tolerance 1e-5 over the default", loose / usual)
    methods = ({}, {"s": 8, "k": 10, "step": 0.75})
    chosen, fixed = in_turns(
        *(partial(run_seconds, {**fpu(1, 5, 8192), "method": given}) for given in methods)
    )
    ratio("one chain of 8,192 sites to T = 5, over HBVM(10,8) with h = 0.75", chosen / fixed)


def run_seconds(whole: dict[str, Any]) -> float:
    """From the call to the result, so with the compiling."""
    began = time.perf_counter()
    hbvm.run(whole, device="cpu", progress=False)
    return time.perf_counter() - began


def scaling() -> None:
    def seconds(whole: dict[str, Any]) -> float:
        return hbvm.run(whole, device="cpu", progress=False).report["seconds"]["integrate"]

    for name, sizes in {
        "trajectories": [(5120, 20, 32), (512, 20, 32)],
        "steps": [(512, 200, 32), (512, 20, 32)],
        "sites, from 32": [(512, 20, 320), (512, 20, 32)],
        "sites, from 100": [(128, 20, 1000), (128, 20, 100)],
        "sites, from 400": [(32, 20, 4000), (32, 20, 400)],
    }.items():
        large, small = in_turns(*(partial(seconds, fpu(*size)) for size in sizes))
        ratio(f"ten times the {name}", large / small)

    def on_threads(count: int) -> float:
        began = time.perf_counter()
        hbvm.run(solvers.study(HENON_HEILES), starts, device="cpu", threads=count, progress=False)
        return time.perf_counter() - began

    starts, alone = HENON_HEILES.starts(4096), partial(on_threads, 1)
    one, two, together = in_turns(alone, partial(on_threads, 2), partial(at_once, alone))
    ratio("one thread over two", one / two)
    ratio("the most that the machine allows: two independent runs at once", 2 * one / together)


def startup() -> None:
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
            waits = {}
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
                waits[name] = time.perf_counter() - began
            for name, wait in waits.items():
                ratio(f"seconds from start to first step, {name}, {' '.join(where)}", wait)


def chains() -> None:
    """On lavapipe, in f32."""
    for sites in (40, 400, 4096):
        whole = fpu(16, 20, sites)
        result = hbvm.run(whole, device="gpu", adapter="lavapipe", precision="f32", progress=False)
        gap = np.abs(result.final - hbvm.run(whole, device="cpu", progress=False).final).max()
        for name, seconds in result.report["seconds"].items():
            ratio(f"{sites} sites, {gap:.0e} from the CPU engine: seconds to {name}", seconds)


def by_sums(energy: str, shape: list[int], end: float, rows: int, **model: object) -> dict[str, Any]:
    """N is the first length. The masses m and the couplings k differ by site and by trajectory."""
    disorder = {"uniform": [0.9, 1.1]}
    return {
        "model": {
            "sizes": {"N": shape[0]},
            "coordinates": [f"q{shape}"],
            "momenta": [f"p{shape}"],
            "parameters": {"m[N]": 1, "k[N + 1]": 1},
            "hamiltonian": energy,
            **model,
        },
        "time": {"end": end},
        "ensemble": {"count": rows, "values": {"p": {"normal": [0, 0.15]}, "m": disorder, "k": disorder}},
    }


def disordered(sites: int, end: float, rows: int) -> dict[str, Any]:
    energy = "sum(p[i]^2/(2*m[i]), i = 1..N) + sum(k[i]*V(at(i) - at(i - 1)), i = 1..N + 1)"
    definitions = {"at(i)": "if(1 <= i <= N, q[i], 0)", "V(r)": "r^2/2 + r^4/4"}
    return by_sums(energy, [sites], end, rows, definitions=definitions)


def written_out(whole: dict[str, Any]) -> dict[str, Any]:
    """A disordered chain with no arrays of state and no sums."""
    sites = range(1, whole["model"]["sizes"]["N"] + 1)
    q, p = ([f"{name}{site}" for site in sites] for name in "qp")
    terms = [f"p{i}^2/(2*m[{i}])" for i in sites]
    terms += [f"k[{i + 1}]*V({b} - {a})" for i, (a, b) in enumerate(pairwise(["0", *q, "0"]))]
    model = {"coordinates": q, "momenta": p, "hamiltonian": " + ".join(terms)}
    values = dict(whole["ensemble"]["values"])
    values |= dict.fromkeys(p, values.pop("p"))
    return {
        **whole,
        "model": {**whole["model"], **model, "definitions": {"V(r)": "r^2/2 + r^4/4"}},
        "ensemble": {**whole["ensemble"], "values": values},
    }


def sums() -> None:
    """Lattices and many bodies, with no method given."""

    def seconds(whole: dict[str, Any], **where: str) -> float:
        return hbvm.run(whole, progress=False, **(where or {"device": "cpu"})).report["seconds"]["integrate"]

    for sites in (32, 128):
        chain = disordered(sites, 50, 256)
        summed, plain = in_turns(partial(seconds, chain), partial(seconds, written_out(chain)))
        ratio(f"{sites} sites by sums over the same written out", summed / plain)
    lavapipe = {"device": "gpu", "adapter": "lavapipe", "precision": "f32"}
    for where, end in (({"device": "cpu"}, 80), (lavapipe, 8)):
        pair = (disordered(4096, end, 4), fpu(4, end, 4096))
        own, built_in = in_turns(*(partial(seconds, whole, **where) for whole in pair))
        ratio(f"a disordered chain of 4,096 sites over the built-in one, {where['device']}", own / built_in)
    for sites in (100, 400):
        large, small = in_turns(*(partial(run_seconds, disordered(n, 50, 32)) for n in (10 * sites, sites)))
        ratio(f"ten times the sites by sums, from {sites}", large / small)
    bonds = "(q[mod(i, N) + 1, j] - q[i, j])^4 + (q[i, mod(j, N) + 1] - q[i, j])^4"
    square = by_sums(f"sum(p[i, j]^2/2 + {bonds}, i = 1..N, j = 1..N)", [64, 64], 1e-3, 1)
    gravity = "sum(m[i]*m[j]/sqrt(sum((q[i, a] - q[j, a])^2, a = 1..3)), i = 1..N, j = i+1..N)/N"
    bodies = by_sums(f"sum(p[i, a]^2/(2*m[i]), i = 1..N, a = 1..3) - {gravity}", [256, 3], 1e-4, 1)
    bodies["ensemble"]["values"]["q"] = {"normal": [0, 1]}
    for name, whole in {"a lattice of 64 by 64": square, "256 bodies": bodies}.items():
        runs = [hbvm.run(whole, device="cpu", progress=False).report["seconds"] for _ in range(3)]
        ratio(f"seconds from start to first step, {name}", min(run["compile"] for run in runs))
        ratio(f"seconds for a whole run of one step, {name}", min(sum(run.values()) for run in runs))


def spectral() -> None:
    """The largest hω at which ten steps of an oscillator stay within 100 ε for each radian."""
    rates = 0.1 * 1.1 ** np.arange(72)
    model = {"variables": ["q", "w"], "order": 2, "equations": ["-w^2*q", "0"]}
    starts = np.column_stack([1 + 0 * rates, rates, 0 * rates, 0 * rates])
    for precision, bits, degrees in (
        ("f64", 53, (4, 8, 16, 32, 64)),
        ("df64", 48, (4, 8, 16)),
        ("f32", 24, (4, 8, 16)),
    ):
        where = {"device": "cpu"} if precision == "f64" else {"device": "gpu", "adapter": "lavapipe"}
        for s in degrees:
            whole = {"model": model, "method": {"s": s, "k": s, "step": 1}, "time": {"end": 10}}
            result = hbvm.run(whole, starts, precision=precision, progress=False, **where)
            q, _, speed, _ = result.final.T
            error = np.hypot(q - np.cos(10 * rates), speed / rates + np.sin(10 * rates))
            is_good = (error < 1000 * rates * 2.0**-bits) & (result.status == 0)
            ratio(f"largest hω in {precision} with s = {s}", max(rates[: np.argmin(is_good)], default=0))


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
            {"model": HENON_HEILES.model, "time": {"end": end}, "ensemble": ensemble},
            device="cpu",
            progress=False,
            **options,
        )
        return time.perf_counter() - began

    ratio("ms for a repeated small call from Python", 1e3 * np.median([seconds(10, 10) for _ in range(100)]))
    local = {"threads_per_worker": 1, "host": "127.0.0.1"}
    local |= {"dashboard_address": None, "worker_dashboard_address": None}
    with ExitStack() as stack:
        clusters = [stack.enter_context(LocalCluster(n_workers=workers, **local)) for workers in (1, 2)]
        clients = [stack.enter_context(Client(cluster)) for cluster in clusters]
        half = partial(seconds, 8192, 1500, threads=1)
        one, two, alone, together = in_turns(
            *(partial(seconds, 16384, 1500, client=client) for client in clients),
            half,
            partial(at_once, half),
        )
    ratio("one Dask worker over two", one / two)
    ratio("the most that the machine allows: two independent runs at once", 2 * alone / together)
