"""How near the CPU engine comes to the limits of the processor and of round-off."""

import ctypes
import os
from functools import partial

import hbvm
import numpy as np
import solvers
from timing import compiled, in_turns, processor_seconds, ratio
from workloads import FPU, HENON_HEILES


def peak() -> None:
    """tests/internal/work.rs counts the operations of these steps."""
    multiply_and_add = compiled("peak").multiply_and_add
    multiply_and_add.argtypes, multiply_and_add.restype = [ctypes.c_long, ctypes.c_double], ctypes.c_double
    at_peak = partial(multiply_and_add, 10**7, 0.5)
    for work in (HENON_HEILES, FPU):
        steps = solvers.run(work, work.starts(work.rows)).report["steps"] / work.rows
        own, best = in_turns(solvers.ours(work).seconds, partial(processor_seconds, at_peak))
        ratio(f"{work.name}: multiply-adds at the peak in the time of a step", own / steps * at_peak() / best)


def billion() -> None:
    """Four Duffing oscillators take 10⁹ steps each, for about an hour. STEPS may ask for fewer."""
    model = {"hamiltonian": "p^2/2 + q^2/2 + q^4/4", "coordinates": ["q"], "momenta": ["p"]}
    speeds = np.array([0.97, 0.99, 1.01, 1.03])
    run = partial(hbvm.run, starts=np.column_stack([0 * speeds, speeds]), device="cpu", progress=False)
    end = float(os.environ.get("STEPS", 1e9)) * run({"model": model, "time": {"end": 1e4}}).report["step"]
    result = run({"model": model, "time": {"end": end, "save_at": {"log": [1e-6 * end, end, 61]}}})
    q, p = result.samples.T
    errors = (p**2 + q**2 + q**4 / 2) / speeds**2 - 1
    rms, steps = np.sqrt(np.mean(errors**2, axis=1)), result.report["steps"] / 4 * result.sample_times / end
    for count, error in zip(steps[::10], rms[::10], strict=True):
        ratio(f"rms relative energy error after {count:.1e} steps", error)
    ratio("its exponent in the steps, by least squares", np.polyfit(np.log(steps), np.log(rms), 1)[0])
    ratio("the mean at the end", errors[-1].mean())
