"""The race against each field's own tool. Times are microseconds of one thread for one trajectory."""

import ctypes
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from solvers import TOLERANCES, Solver, loosest, our_tolerance, ours, race, timed
from timing import compiled, heading, row
from workloads import (
    BULGE,
    CHAIN,
    COUPLING,
    DISC,
    DISC_STARS,
    GRAVITY,
    HALO,
    HALO_STARS,
    MASSES,
    PLANETS,
    STIFFNESS,
)

COLUMNS = ("workload", "peer", "error", "tolerance", "the peer's setting", "hbvm", "the peer", "ratio")
BOUNDS = (1e-10, 1e-5)


def against(name: str, ladder: Iterable[Solver], bound: float) -> None:
    peer = loosest(ladder, bound)
    own = ours(peer.work, tolerance=our_tolerance(peer.work, bound))
    times = race(own, peer)
    errors, spent = f"{own.error:.0e}; {peer.error:.0e}", (f"{1e6 * seconds:.0f}" for seconds in times)
    row(peer.work.name, name, errors, own.setting, peer.setting, *spent, f"{times[0] / times[1]:.3f}")


def galpy_orbits(starts: np.ndarray, times: np.ndarray, **tolerances: float) -> Any:
    from galpy import orbit, potential

    bulge = potential.HernquistPotential(amp=2 * BULGE[0], a=BULGE[1])
    field = bulge + potential.MiyamotoNagaiPotential(*DISC) + potential.NFWPotential(*HALO)
    x, _, z, vx, vy, vz = starts.T
    orbits = orbit.Orbit(np.column_stack([x, vx, vy, z, vz, 0 * x]))
    orbits.integrate(times, field, method="dop853_c", numcores=1, progressbar=False, **tolerances)
    return orbits


def gala_orbits(starts: np.ndarray, times: np.ndarray, **tolerances: float) -> Any:
    from gala import dynamics, integrate, potential

    field = potential.CCompositePotential(
        bulge=potential.HernquistPotential(*BULGE),
        disc=potential.MiyamotoNagaiPotential(*DISC),
        halo=potential.NFWPotential(*HALO),
    )
    return potential.Hamiltonian(field).integrate_orbit(
        dynamics.PhaseSpacePosition(starts.T[:3], starts.T[3:]),
        t=times,
        Integrator=integrate.DOPRI853Integrator,
        Integrator_kwargs=tolerances,
    )


def galaxies() -> None:
    """Both peers use DOP853 in C."""

    def by_galpy(end: float, tolerance: float, starts: np.ndarray) -> np.ndarray:
        orbits = galpy_orbits(starts, np.array([0, end]), rtol=tolerance, atol=tolerance)
        return np.column_stack([getattr(orbits, name)(end) for name in ("x", "y", "z", "vx", "vy", "vz")])

    def by_gala(end: float, tolerance: float, starts: np.ndarray) -> np.ndarray:
        return gala_orbits(starts, np.array([0, end]), rtol=tolerance, atol=tolerance).w()[:, -1].T

    heading(*COLUMNS)
    for work in (DISC_STARS, HALO_STARS):
        for name, solve in {"galpy": by_galpy, "gala": by_gala}.items():
            for bound in BOUNDS:
                ladder = (
                    Solver(work, f"{tolerance:.1e}", timed(partial(solve, work.end, tolerance)), rows=64)
                    for tolerance in TOLERANCES[::2]
                    if tolerance <= bound
                )
                against(name, ladder, bound)


def planets() -> None:
    import rebound

    def solve(epsilon: float, starts: np.ndarray) -> np.ndarray:
        states = (starts / PLANETS.units).reshape(len(starts), 2, -1, 3)
        for places, velocities in states:
            simulation = rebound.Simulation()
            simulation.G, simulation.integrator = GRAVITY, "ias15"
            simulation.integrator.epsilon = epsilon
            for mass in MASSES:
                simulation.add(m=mass)
            simulation.set_serialized_particle_data(xyz=places, vxvyvz=velocities)
            simulation.integrate(PLANETS.end)
            simulation.serialize_particle_data(xyz=places, vxvyvz=velocities)
        return states.reshape(len(starts), -1) * PLANETS.units

    heading(*COLUMNS)
    for bound in BOUNDS:
        epsilons = 10 ** np.arange(0, -10, -0.5)
        against(
            "IAS15", (Solver(PLANETS, f"{e:.1e}", timed(partial(solve, e)), rows=32) for e in epsilons), bound
        )


def splitting() -> None:
    """At each power of ten, to show where the lines cross."""
    integrate, array = compiled("aba864").integrate, np.ctypeslib.ndpointer(float, flags="C")
    integrate.argtypes = [ctypes.c_int, array, array, array, ctypes.c_double, ctypes.c_double, ctypes.c_int]

    def solve(steps: int, starts: np.ndarray) -> np.ndarray:
        ends, sites = starts.copy(), len(STIFFNESS)
        for state in ends:
            walled = np.pad(state[:sites], 1)
            integrate(sites, walled, state[sites:], STIFFNESS, COUPLING, CHAIN.end / steps, steps)
            state[:sites] = walled[1:-1]
        return ends

    counts = [round(CHAIN.end * 1.1**n) for n in range(70)]
    ladder = [Solver(CHAIN, f"h = {CHAIN.end / steps:.3f}", timed(partial(solve, steps))) for steps in counts]
    heading(*COLUMNS)
    for digits in range(4, 11):
        against("ABA864", ladder, 10.0**-digits)
