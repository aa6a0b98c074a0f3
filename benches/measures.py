"""What measurements along orbits cost, at default settings: over a plain run, and beside galpy and gala."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import hbvm
import numpy as np
from timing import ratio

# The machine's speed changes from second to second, so a ratio is the median of this many pairs of runs.
PAIRS = 15
STARS = 10_000
# In units of 8 kpc and 220 km/s, this is 3.6 Gyr.
SPAN = 100
# A Hernquist bulge, a Miyamoto-Nagai disc and an NFW halo: the mass and the lengths of each.
BULGE, DISC, HALO = (0.06, 0.1), (0.756, 0.375, 0.035), (4.85, 2.0)
GALAXY = {
    "coordinates": ["x", "y", "z"],
    "momenta": ["vx", "vy", "vz"],
    "definitions": {"r": "sqrt(x^2 + y^2 + z^2)"},
    "hamiltonian": "(vx^2 + vy^2 + vz^2)/2 - {}/(r + {}) - {}/sqrt(x^2 + y^2 + ({} + sqrt(z^2 + {}^2))^2)"
    " - {}*log(1 + r/{})/r".format(*BULGE, *DISC, *HALO),
}
REACH = {"peri": {"min": "r"}, "apo": {"max": "r"}, "zmax": {"max": "abs(z)"}}
# A peer's extremes are those of its samples. These are the counts that it is tried with.
PEER_SAMPLES = (1000, 10_000)
PEER_CHUNK = 500


def stars(count: int) -> np.ndarray:
    return np.random.default_rng(0).normal([1, 0, 0, 0, 1, 0], [0.15, 0, 0.03, 0.15, 0.1, 0.08], (count, 6))


def processor_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def run(study: dict[str, Any], **measure: object) -> hbvm.Result:
    return hbvm.run({**study, "measure": measure}, device="cpu", threads=1, progress=False)


def over_plain(name: str, study: dict[str, Any], **measure: object) -> None:
    sides = (partial(run, study, **measure), partial(run, study))
    measured, plain = np.transpose([[processor_seconds(side) for side in sides] for _ in range(PAIRS)])
    ratio(f"{name} over a plain run", float(np.median(measured / plain)))


def along() -> None:
    section = {"y": {"uniform": [-0.3, 0.4]}, "py": {"uniform": [-0.3, 0.3]}}
    henon_heiles = {
        "model": {"name": "henon-heiles"},
        "time": {"end": 1000},
        "ensemble": {"count": 2048, "energy": "1/12", "solve_for": "px", "values": section},
    }
    ellipses = {"count": 2048, "values": {"x": 1, "px": 0.1, "py": {"uniform": [0.7, 1.2]}}}
    kepler = {"model": {"name": "kepler"}, "time": {"end": 300}, "ensemble": ellipses}
    galaxy = {"model": GALAXY, "time": {"end": SPAN}, "ensemble": {"starts": stars(2048).tolist()}}
    radius = "sqrt(x^2 + y^2)"
    for name, study, values in (
        ("galaxy", galaxy, [("min", "r"), ("max", "r"), ("max", "abs(z)")]),
        ("galaxy", galaxy, [("min", "r"), ("max", "r"), ("mean", "abs(z)")]),
        ("Hénon-Heiles", henon_heiles, [("mean", "x^2"), ("mean", "y"), ("integral", "px^2")]),
        ("Hénon-Heiles", henon_heiles, [("min", "y"), ("max", "x"), ("mean", "px^2")]),
        ("Hénon-Heiles", henon_heiles, [("min", radius), ("max", radius), ("mean", "abs(y)")]),
        ("Hénon-Heiles", henon_heiles, [("min", "y"), ("max", "x"), ("integral", "sqrt(px^2 + py^2)")]),
        ("Kepler", kepler, [("min", radius), ("max", radius), ("mean", f"1/{radius}")]),
    ):
        wanted = {f"value{index}": {kind: text} for index, (kind, text) in enumerate(values)}
        over_plain(f"{name}: {', '.join(map(' '.join, values))}", study, along=wanted)
    over_plain("Hénon-Heiles: the spectrum", henon_heiles, indicators=["spectrum"])


def by_galpy(starts: np.ndarray, samples: int) -> np.ndarray:
    from galpy import orbit, potential

    bulge = potential.HernquistPotential(amp=2 * BULGE[0], a=BULGE[1])
    field = bulge + potential.MiyamotoNagaiPotential(*DISC) + potential.NFWPotential(*HALO)
    x, _, z, vx, vy, vz = starts.T
    orbits = orbit.Orbit(np.column_stack([x, vx, vy, z, vz, 0 * x]))
    orbits.integrate(np.linspace(0, SPAN, samples), field, method="dop853_c", numcores=1, progressbar=False)
    return np.column_stack([orbits.rperi(), orbits.rap(), orbits.zmax()])


def by_gala(starts: np.ndarray, samples: int) -> np.ndarray:
    from gala import dynamics, integrate, potential

    field = potential.CCompositePotential(
        bulge=potential.HernquistPotential(*BULGE),
        disc=potential.MiyamotoNagaiPotential(*DISC),
        halo=potential.NFWPotential(*HALO),
    )
    points = dynamics.PhaseSpacePosition(starts.T[:3], starts.T[3:])
    times = np.linspace(0, SPAN, samples)
    places = potential.Hamiltonian(field).integrate_orbit(
        points, t=times, Integrator=integrate.DOPRI853Integrator
    )
    x, y, z = places.xyz.value
    radii = np.sqrt(x**2 + y**2 + z**2)
    return np.column_stack([radii.min(0), radii.max(0), abs(z).max(0)])


def catalogue() -> None:
    """Pericentre, apocentre and greatest height, in processor time. Each peer runs only once."""
    starts = stars(STARS)

    def ours(**method: float) -> np.ndarray:
        study = {"model": GALAXY, "method": method, "time": {"end": SPAN}, "measure": {"along": REACH}}
        found = hbvm.run(study, starts, device="cpu", threads=1, progress=False).along
        return np.column_stack([found[name] for name in REACH])

    exact, own = ours(tolerance=1e-14), min(processor_seconds(ours) for _ in range(3))
    ratio(f"hbvm: seconds, at most {abs(ours() - exact).max():.0e} from its own at tolerance 1e-14", own)
    for peer in (by_galpy, by_gala):
        for samples in PEER_SAMPLES:
            began = time.process_time()
            found = np.vstack([peer(part, samples) for part in np.split(starts, STARS // PEER_CHUNK)])
            spent, gap = time.process_time() - began, np.median(abs(found - exact).max(axis=1))
            ratio(
                f"over {peer.__name__[3:]} with {samples} samples ({spent:.0f} s, median gap {gap:.0e})",
                own / spent,
            )
