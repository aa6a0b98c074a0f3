"""The workloads, as a user of hbvm and a user of heyoka would type them."""

import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import heyoka
import numpy as np

Equations = list[tuple[heyoka.expression, heyoka.expression]]


@dataclass(frozen=True, eq=False)
class Workload:
    name: str
    model: dict[str, Any]
    equations: Callable[[], Equations]
    starts: Callable[[int], np.ndarray]
    end: float
    # The rows that are timed, and the first of them whose median error is taken.
    rows: int
    judged: int = 64
    # Our state over heyoka's, which has velocities in place of momenta.
    units: np.ndarray | float = 1.0
    # Further keys of the study, and further arguments of heyoka's integrator.
    keys: dict[str, Any] = field(default_factory=dict)
    flags: dict[str, Any] = field(default_factory=dict)


def variables(count: int) -> list[list[heyoka.expression]]:
    return [[heyoka.expression(f"{letter}{i}") for i in range(count)] for letter in "qp"]


def newton(count: int, accelerations: Callable[..., Sequence[heyoka.expression]]) -> Equations:
    q, p = variables(count)
    return [*zip(q, p, strict=True), *zip(p, accelerations(*q), strict=True)]


def hamilton(count: int, energy: Callable[..., heyoka.expression]) -> Equations:
    q, p = variables(count)
    return heyoka.hamiltonian(energy(*q, *p), q, p)


def draw() -> np.random.Generator:
    """The first rows are the same however many are drawn."""
    return np.random.default_rng(0)


def kicks(rows: int, sites: int, spread: float) -> np.ndarray:
    return np.hstack([np.zeros((rows, sites)), draw().normal(0, spread, (rows, sites))])


def pulls(q: Sequence[Any], tension: Callable[[Any], Any]) -> list[Any]:
    """What its bonds do to each site of a chain with fixed ends."""
    stretches = [q[0], *(ahead - behind for behind, ahead in pairwise(q)), -q[-1]]
    return [ahead - behind for behind, ahead in pairwise(map(tension, stretches))]


def _section_starts(rows: int) -> np.ndarray:
    y, py = draw().uniform([-0.5, -0.5], [0.7, 0.5], (6 * rows + 100, 2)).T
    square = 1 / 6 - y**2 + 2 * y**3 / 3 - py**2
    return np.column_stack([0 * y, y, np.sqrt(abs(square)), py])[square > 0][:rows]


PENDULUM = Workload(
    "pendulum",
    {"name": "pendulum"},
    lambda: newton(1, lambda q: [-heyoka.sin(q)]),
    lambda rows: np.column_stack([draw().uniform(0.1, 3, rows), np.zeros(rows)]),
    end=1000,
    rows=1024,
)
HENON_HEILES = Workload(
    "henon-heiles",
    {"name": "henon-heiles"},
    lambda: newton(2, lambda x, y: [-x - 2 * x * y, -y - x**2 + y**2]),
    _section_starts,
    end=1000,
    rows=1024,
)
FPU = Workload(
    "fpu",
    {"name": "fpu"},
    lambda: newton(32, lambda *q: pulls(q, lambda r: r + r * r * r)),
    lambda rows: kicks(rows, 32, 0.15),
    end=200,
    rows=256,
)

# A Hernquist bulge, a Miyamoto-Nagai disc and an NFW halo: the mass and the lengths of each. In units of
# 8 kpc and 220 km/s, a time of 100 is 3.6 Gyr.
BULGE, DISC, HALO = (0.06, 0.1), (0.756, 0.375, 0.035), (4.85, 2.0)
GALAXY = {
    "coordinates": ["x", "y", "z"],
    "momenta": ["vx", "vy", "vz"],
    "definitions": {"r": "sqrt(x^2 + y^2 + z^2)"},
    "hamiltonian": "(vx^2 + vy^2 + vz^2)/2 - {}/(r + {}) - {}/sqrt(x^2 + y^2 + ({} + sqrt(z^2 + {}^2))^2)"
    " - {}*log(1 + r/{})/r".format(*BULGE, *DISC, *HALO),
}


def _galaxy(x: Any, y: Any, z: Any, vx: Any, vy: Any, vz: Any) -> heyoka.expression:
    r, height = heyoka.sqrt(x**2 + y**2 + z**2), DISC[1] + heyoka.sqrt(z**2 + DISC[2] ** 2)
    round_part = BULGE[0] / (r + BULGE[1]) + HALO[0] * heyoka.log(1 + r / HALO[1]) / r
    return (vx**2 + vy**2 + vz**2) / 2 - round_part - DISC[0] / heyoka.sqrt(x**2 + y**2 + height**2)


def _stars(name: str, means: list[float], spreads: list[float]) -> Workload:
    def starts(rows: int) -> np.ndarray:
        return draw().normal(means, spreads, (rows, 6))

    return Workload(name, GALAXY, lambda: hamilton(3, _galaxy), starts, end=100, rows=512)


DISC_STARS = _stars("disc-stars", [1, 0, 0, 0, 1, 0], [0.15, 0, 0.03, 0.15, 0.1, 0.08])
HALO_STARS = _stars("halo-stars", [2, 0, 0, 0, 0, 0], [0.5, 0, 1, 0.6, 0.45, 0.45])

_PLANETS = tomllib.loads((Path(__file__).parents[1] / "examples/outer-solar-system.toml").read_text())
GRAVITY = _PLANETS["model"]["parameters"]["G"]
MASSES = np.array([*_PLANETS["model"]["parameters"]["m"][:-1], 1 / 1.3e8])
_MOMENTA = np.concatenate([np.ones(18), np.repeat(MASSES, 3)])


def _planet_equations() -> Equations:
    """heyoka's own model, with the positions first."""
    by_body = heyoka.model.nbody(len(MASSES), Gconst=GRAVITY, masses=list(MASSES))
    return [pair for half in (0, 1) for index, pair in enumerate(by_body) if index // 3 % 2 == half]


def _planet_starts(rows: int) -> np.ndarray:
    start = np.ravel([_PLANETS["ensemble"]["values"][name] for name in "qv"])
    return _MOMENTA * start * draw().normal(1, 1e-3, (rows, len(start)))


PLANETS = Workload(
    "outer-planets", _PLANETS["model"], _planet_equations, _planet_starts, 2e5, 128, 32, units=_MOMENTA
)

_MOON = 0.012277471


def _three_bodies(x: Any, y: Any, px: Any, py: Any) -> heyoka.expression:
    earth, moon = (heyoka.sqrt((x - place) ** 2 + y**2) for place in (-_MOON, 1 - _MOON))
    return (px**2 + py**2) / 2 + y * px - x * py - (1 - _MOON) / earth - _MOON / moon


ARENSTORF = Workload(
    "arenstorf",
    {
        "coordinates": ["x", "y"],
        "momenta": ["px", "py"],
        "parameters": {"mu": _MOON},
        "hamiltonian": "(px^2 + py^2)/2 + y*px - x*py"
        " - (1 - mu)/sqrt((x + mu)^2 + y^2) - mu/sqrt((x - 1 + mu)^2 + y^2)",
    },
    lambda: hamilton(2, _three_bodies),
    lambda rows: draw().normal([0.994, 0, 0, 0.994 - 2.001585106379083], 1e-5, (rows, 4)),
    end=17.06521656015796,
    rows=2048,
)


def _ellipses(rows: int) -> np.ndarray:
    """From the apocentre, with a semi-major axis of 1."""
    e = draw().uniform(0, 0.99, rows)
    return np.column_stack([1 + e, 0 * e, 0 * e, np.sqrt((1 - e) / (1 + e))])


KEPLER = Workload(
    "kepler",
    {"name": "kepler"},
    lambda: newton(2, lambda x, y: [-one * (x**2 + y**2) ** -1.5 for one in (x, y)]),
    _ellipses,
    end=100,
    rows=1024,
)

# The disordered Klein-Gordon chain of Flach, Krimer and Skokos (2009), with W = 4.
STIFFNESS, COUPLING = draw().uniform(0.5, 1.5, 1000), 0.25


def _chain(*q: Any) -> list[heyoka.expression]:
    parts = zip(q, STIFFNESS.tolist(), pulls(q, lambda r: r), strict=True)
    return [COUPLING * pull - (own + u**2) * u for u, own, pull in parts]


CHAIN = Workload(
    "chain",
    {
        "sizes": {"N": len(STIFFNESS)},
        "coordinates": ["u[N]"],
        "momenta": ["p[N]"],
        "parameters": {"eps": STIFFNESS.tolist(), "c": COUPLING},
        "definitions": {"at(i)": "if(1 <= i <= N, u[i], 0)"},
        "hamiltonian": "sum(p[i]^2/2 + eps[i]*u[i]^2/2 + u[i]^4/4, i = 1..N)"
        " + sum(c*(at(i + 1) - at(i))^2/2, i = 0..N)",
    },
    lambda: newton(len(STIFFNESS), _chain),
    lambda rows: kicks(rows, len(STIFFNESS), 0.3),
    end=100,
    rows=32,
    judged=4,
)

SMOOTH = (PENDULUM, HENON_HEILES, FPU, DISC_STARS, HALO_STARS, PLANETS, CHAIN)
ENCOUNTERS = (ARENSTORF, KEPLER)
