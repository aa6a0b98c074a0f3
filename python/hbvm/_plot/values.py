"""Pictures of one number for each trajectory."""

from typing import Any

import numpy as np

from .._extras import need
from .points import marks, scatter
from .subject import FAILED, LEAST_SHOWN, Subject

EXIT = "exit"
BINS = 50


def default(subject: Subject) -> str | None:
    """The number that the study was most likely run for."""
    result, study = subject.result, subject.result.report["study"]
    ends = [name for name, kind in study["measure"].get("along", {}).items() if "end" in kind]
    exits = [EXIT] if (result.status == 1).any() and result.stopped_by is not None else []
    return next(iter([*ends, *result.along, *result.indicators, *exits]), None)


def _values(subject: Subject) -> tuple[str, Any, list[str]]:
    """The name, the numbers, and for the exits the name of each number."""
    result = subject.result
    name = subject.what or default(subject) or result.variables[0]
    if name == "spectrum" and name in result.indicators:
        name = "spectrum1"
    if name != EXIT or name in subject.columns:
        return name, subject.value(name), []
    if result.stopped_by is None:
        raise ValueError(
            "plot: this result is too old to say which event stopped a trajectory; plot `status`"
        )
    found = np.unique(result.stopped_by[result.status < FAILED])
    events = [event["name"] for event in result.report["study"].get("event", [])]
    codes = np.where(result.status < FAILED, np.searchsorted(found, result.stopped_by), np.nan)
    return name, codes, [events[number] if number >= 0 else "none" for number in found]


def map_(subject: Subject) -> Any:
    name, values, exits = _values(subject)
    x, y = _plane(subject)
    style: dict[str, Any] = {}
    if exits:
        colours = need("matplotlib.colors", "plot()").ListedColormap([f"C{one}" for one in range(len(exits))])
        style = {"cmap": colours, "vmin": -0.5, "vmax": len(exits) - 0.5}
    elif subject.is_logarithmic(name):
        # An indicator that has fallen to 0 is the most chaotic, and not missing.
        values = np.where(values == 0, np.min(values, where=values > 0, initial=1.0), values)
        style = {"norm": "log", "vmin": LEAST_SHOWN if subject.is_off_scale(name, values) else None}
    if "norm" in subject.style:
        style = {key: entry for key, entry in style.items() if key == "cmap"}
    rows = subject.selected()
    across, up = subject.position(x)[rows], subject.position(y)[rows]
    if x in subject.axes and y in subject.axes and min(len(set(across)), len(set(up))) > 1:
        (xs, columns), (ys, lines) = (np.unique(one, return_inverse=True) for one in (across, up))
        mesh = _typical(lines * len(xs) + columns, values[rows], len(xs) * len(ys), len(exits))
        if len(rows) > mesh.size:
            name = f"most frequent {name}" if exits else f"median of {name}"
        edges = _edges(xs, subject.axes[x].is_logarithmic), _edges(ys, subject.axes[y].is_logarithmic)
        style = subject.styled("collections.QuadMesh", rasterized=True, **style)
        drawn = subject.ax.pcolormesh(*edges, mesh.reshape(len(ys), len(xs)), **style)
    else:
        style = subject.styled("collections.Collection", **marks(len(rows) // 8), **style)
        drawn = subject.ax.scatter(across, up, c=values[rows], **style)
    bar = subject.ax.figure.colorbar(drawn, ax=subject.ax, label=name)
    if exits:
        bar.set_ticks(range(len(exits)), labels=exits)
    subject.label(x, y)
    return drawn


def _plane(subject: Subject) -> tuple[str, str]:
    free = (name for name in varying(subject) if name not in (subject.x, subject.y))
    x, y = subject.x or next(free, None), subject.y or next(free, None)
    if x is None or y is None:
        raise ValueError('plot: a map needs two things that vary; give `x` and `y`, or use kind="curve"')
    return x, y


def varying(subject: Subject) -> list[str]:
    """The axes of the sweep, and then whatever else differs between the starts."""
    result = subject.result
    starts = dict(zip(result.variables, result.initial.T, strict=True)) | result.parameters
    starts.pop(result.report["study"]["ensemble"].get("solve_for"), None)
    differ = [
        name for name, one in starts.items() if one.ndim == 1 and len(np.unique(one[np.isfinite(one)])) > 1
    ]
    return list(dict.fromkeys([*subject.axes, *differ]))


def _typical(cells: Any, values: Any, size: int, categories: int) -> Any:
    """One value for the trajectories of each cell: their median, or their most frequent category."""
    cells, values = cells[np.isfinite(values)], values[np.isfinite(values)]
    counts, mesh = np.bincount(cells, minlength=size), np.full(size, np.nan)
    filled = counts > 0
    if categories:
        votes = np.bincount(cells * categories + values.astype(int), minlength=size * categories)
        mesh[filled] = votes.reshape(size, categories).argmax(axis=1)[filled]
    else:
        ranked, first = values[np.lexsort((values, cells))], (np.cumsum(counts) - counts)[filled]
        mesh[filled] = (ranked[first + (counts[filled] - 1) // 2] + ranked[first + counts[filled] // 2]) / 2
    return mesh


def _edges(centres: Any, is_logarithmic: bool) -> Any:
    if is_logarithmic and centres[0] > 0:
        return np.exp(_edges(np.log(centres), False))
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def curve(subject: Subject) -> Any:
    """Lines where each place along the axis has one trajectory, and otherwise points."""
    name, values, exits = _values(subject)
    x = subject.x or next(iter(varying(subject)), "trajectory")
    rows = subject.selected()
    rows = rows[np.argsort(subject.position(x)[rows], kind="stable")]
    across = subject.position(x)[rows]
    if x in subject.axes and not (exits or subject.is_coloured_by_column) and (np.diff(across) != 0).all():
        if name == "spectrum1" and subject.what != name:
            name, values = (
                "spectrum",
                np.stack(
                    [
                        subject.value(f"spectrum{one + 1}")
                        for one in range(subject.result.report["exponents"])
                    ],
                    1,
                ),
            )
        drawn = subject.ax.plot(across, values[rows], **subject.styled("lines.Line2D"))
    else:
        colours = subject.position(subject.color)[rows] if subject.is_coloured_by_column else None
        drawn = scatter(subject, across, values[rows], colours)
    if exits:
        subject.ax.set_yticks(range(len(exits)), labels=exits)
    subject.label(x, name)
    if subject.is_logarithmic(name):
        subject.ax.set_yscale("log")
    return drawn


def histogram(subject: Subject) -> Any:
    name, values, exits = _values(subject)
    values, is_logarithmic = values[subject.selected()], subject.is_logarithmic(name)
    values = values[np.isfinite(values)]
    style = subject.styled("patches.Patch", fill=True)
    bins = style.pop("bins", np.arange(len(exits) + 1) - 0.5 if exits else BINS)
    if is_logarithmic:
        values = np.maximum(values, np.min(values, where=values > 0, initial=1.0))
        counts, edges = np.histogram(np.log10(values), bins if np.ndim(bins) == 0 else np.log10(bins))
        edges = 10**edges
    else:
        # Values that agree to round-off have no room for bins between them.
        is_narrow = values.size and np.ptp(values) < 1e-12 * np.abs(values).max()
        counts, edges = np.histogram(values, bins, (values[0] - 0.5, values[0] + 0.5) if is_narrow else None)
    drawn = subject.ax.stairs(counts, edges, **style)
    subject.ax.set(xlabel=name, ylabel="trajectories", xscale="log" if is_logarithmic else "linear")
    if exits:
        subject.ax.set_xticks(range(len(exits)), labels=exits)
    return drawn
