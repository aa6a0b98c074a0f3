"""The race against heyoka. Times are microseconds of one thread for one trajectory."""

import dataclasses
import os

import heyoka
from solvers import best_taylor, energy_error, our_tolerance, ours, race
from timing import heading, row
from workloads import ENCOUNTERS, HENON_HEILES, SMOOTH, Equations, Workload, variables

SECTION = {"event": [{"name": "section", "when": "x", "direction": "up"}]}
LYAPUNOV = {"measure": {"indicators": ["lyapunov"]}}
COLUMNS = ("workload", "error", "tolerance", "energy error", "hbvm", "heyoka", "ratio", "heyoka's setting")


def chosen(*works: Workload) -> list[Workload]:
    """WORKLOADS in the environment may name some."""
    return [work for work in works if work.name in os.environ.get("WORKLOADS", work.name).split(",")]


def against_heyoka(works: list[Workload], bound: float | None) -> None:
    """With no `bound` hbvm has its defaults, and heyoka must be as accurate."""
    heading(*COLUMNS, "compiling: hbvm; heyoka")
    for work in works:
        method = {} if bound is None else {"tolerance": our_tolerance(work, bound)}
        own = ours(work, **method)
        peer = best_taylor(work, max(bound or 0, own.error))
        times = race(own, peer)
        row(
            work.name,
            f"{own.error:.0e}; {peer.error:.0e}",
            own.setting,
            f"{energy_error(work, **method):.0e}",
            *(f"{1e6 * seconds:.0f}" for seconds in times),
            f"{times[0] / times[1]:.2f}",
            peer.setting,
            f"{own.compile_seconds:.3f} s; {peer.compile_seconds:.1f} s",
        )


def default() -> None:
    against_heyoka(chosen(*SMOOTH, *ENCOUNTERS), None)


def tight() -> None:
    against_heyoka(chosen(*SMOOTH, *ENCOUNTERS), 1e-10)


def loose() -> None:
    against_heyoka(chosen(*SMOOTH, *ENCOUNTERS), 1e-5)


def outputs() -> None:
    """heyoka is spared the points of the section, and the rescaling of the deviation vector."""

    def crossings(_: int) -> list[heyoka.nt_event_batch]:
        x, upwards = variables(1)[0][0], heyoka.event_direction.positive
        return [heyoka.nt_event_batch(x, lambda *_: None, direction=upwards)]

    def with_deviation() -> Equations:
        (x, y), (dx, dy, du, dv) = variables(2)[0], heyoka.make_vars("dx", "dy", "du", "dv")
        pulls = [(du, -dx - 2 * (x * dy + y * dx)), (dv, -dy + 2 * (y * dy - x * dx))]
        return [*HENON_HEILES.equations(), (dx, du), (dy, dv), *pulls]

    section = dataclasses.replace(HENON_HEILES, name="section", keys=SECTION, flags={"nt_events": crossings})
    lyapunov = dataclasses.replace(HENON_HEILES, name="lyapunov", keys=LYAPUNOV, equations=with_deviation)
    against_heyoka(chosen(section, lyapunov), 1e-10)
