"""Pictures of what was taken at the sample times."""

from typing import Any

import numpy as np

from .angles import folded
from .subject import LEAST_SHOWN, MOST_LINES, Subject, choose

MEAN, DEVIATION = 1, 2


def history(subject: Subject) -> Any:
    histories = subject.result.history
    if not histories:
        raise ValueError("plot: this result has no history; set `history` in the study's `measure`")
    name = choose(subject.what or next(iter(histories)), histories, "indicator")
    # Times × trajectories × exponents.
    values = np.atleast_3d(histories[name][subject.selected(MOST_LINES)]).swapaxes(0, 1)
    lines = []
    for exponent in range(values.shape[2]):
        colour = {"color": f"C{exponent}"} if name == "spectrum" else {}
        lines += _against_time(subject, values[:, :, exponent], name, **colour)
    # A power law is what tells a regular orbit.
    if subject.is_logarithmic(name) and np.min(np.asarray(subject.result.sample_times)) >= 0:
        subject.ax.set_xscale("log", nonpositive="mask")
    return lines


def observable(subject: Subject) -> Any:
    """The mean of each, or of one at each point of the grid. A single one has a band of one deviation."""
    result = subject.result
    names = (
        [choose(subject.what, result.observables, "observable")] if subject.what else list(result.observables)
    )
    if not names:
        raise ValueError("plot: this result has no observables; name some in the study's `measure`")
    tables = {name: result.observables[name] for name in names}
    if len(names) == 1 and names[0] in result.observables_by_grid:
        by_grid, sweep = result.observables_by_grid[names[0]], subject.sweep
        tables = {}
        for point in np.unique(np.linspace(0, len(by_grid) - 1, MOST_LINES // 2).round().astype(int)):
            places = zip(sweep.axes, np.unravel_index(point, sweep.shape), strict=True)
            tables[", ".join(f"{axis.name} = {axis.values[at]:.4g}" for axis, at in places)] = by_grid[point]
    lines = []
    for label, table in tables.items():
        lines += _against_time(subject, table[:, MEAN], names[0] if len(names) == 1 else "mean", label=label)
    if len(tables) > 1:
        subject.ax.legend()
    else:
        low, high = (table[:, MEAN] + sign * table[:, DEVIATION] for sign in (-1, 1))
        subject.ax.fill_between(
            result.sample_times, low, high, color=lines[0].get_color(), alpha=0.25, linewidth=0
        )
    return lines


def series(subject: Subject) -> Any:
    name = subject.what or subject.y or subject.result.variables[0]
    return _against_time(subject, _samples(subject, name), name)


def portrait(subject: Subject) -> Any:
    names = subject.conjugate_pair()
    (x, across), (y, up) = (folded(name, _samples(subject, name), subject.angles) for name in names)
    # A line is broken where an angle comes round.
    for label, values in ((x, across), (y, up)):
        if label not in names:
            values[1:][np.abs(np.diff(values, axis=0)) > np.pi] = np.nan
    lines = subject.ax.plot(across, up, **_style(subject))
    subject.label(x, y)
    return lines


def _samples(subject: Subject, name: str) -> Any:
    """Times × trajectories."""
    result, rows = subject.result, subject.selected(MOST_LINES)
    if result.samples is None:
        raise ValueError("plot: this result has no samples; set `save_every` in the study's `time`")
    if name == "t":
        return np.outer(np.asarray(result.sample_times), np.ones(len(rows)))
    return result.samples[rows, :, result.variables.index(choose(name, result.variables, "variable"))].T


def _style(subject: Subject, **defaults: Any) -> dict[str, Any]:
    if subject.is_coloured_by_column:
        raise ValueError(
            f"plot: lines are not coloured by `{subject.color}`; draw groups of `rows` on one `ax`"
        )
    return subject.styled("lines.Line2D", linewidth=1, **defaults)


def _against_time(subject: Subject, values: Any, name: str, **defaults: Any) -> list[Any]:
    times, style = np.asarray(subject.result.sample_times), _style(subject, **defaults)
    lines = subject.ax.plot(times, values, **style)
    subject.label("t", name)
    if subject.is_logarithmic(name):
        subject.ax.set_yscale("log", nonpositive="mask")
        if subject.is_off_scale(name, values):
            subject.ax.set_ylim(LEAST_SHOWN, 10)
    if isinstance(subject.result.report["study"]["time"].get("save_at"), dict) and times.min() > 0:
        subject.ax.set_xscale("log")
    return list(lines)
