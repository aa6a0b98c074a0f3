"""What measurements along orbits cost, at default settings: over a plain run, and beside galpy and gala."""

import time
from functools import partial
from typing import Any

import hbvm
import numpy as np
from fields import gala_orbits, galpy_orbits
from timing import processor_seconds, ratio
from workloads import DISC_STARS, GALAXY

# The machine's speed changes from second to second, so a ratio is the median of this many pairs of runs.
PAIRS = 15
STARS = 10_000
REACH = {"peri": {"min": "r"}, "apo": {"max": "r"}, "zmax": {"max": "abs(z)"}}
# A peer's extremes are those of its samples. These are the counts that it is tried with.
PEER_SAMPLES = (1000, 10_000)
PEER_CHUNK = 500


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
    galaxy = {
        "model": GALAXY,
        "time": {"end": DISC_STARS.end},
        "ensemble": {"starts": DISC_STARS.starts(2048).tolist()},
    }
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
    orbits = galpy_orbits(starts, np.linspace(0, DISC_STARS.end, samples))
    return np.column_stack([orbits.rperi(), orbits.rap(), orbits.zmax()])


def by_gala(starts: np.ndarray, samples: int) -> np.ndarray:
    x, y, z = gala_orbits(starts, np.linspace(0, DISC_STARS.end, samples)).xyz.value
    radii = np.sqrt(x**2 + y**2 + z**2)
    return np.column_stack([radii.min(0), radii.max(0), abs(z).max(0)])


def catalogue() -> None:
    """Pericentre, apocentre and greatest height, in processor time. Each peer runs only once."""
    starts = DISC_STARS.starts(STARS)

    def ours(**method: float) -> np.ndarray:
        study = {
            "model": GALAXY,
            "method": method,
            "time": {"end": DISC_STARS.end},
            "measure": {"along": REACH},
        }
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
