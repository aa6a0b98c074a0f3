"""Pictures with a point for each event."""

from typing import Any

import numpy as np

from .. import _frames
from .angles import folded
from .subject import MOST_LINES, Subject, as_numbers, choose


def section(subject: Subject) -> Any:
    name, when = _event(subject)
    return _draw(subject, name, *subject.conjugate_pair(fixed=when))


def bifurcation(subject: Subject) -> Any:
    name, when = _event(subject)
    swept = subject.x or next(iter(swept_parameters(subject) or subject.axes), None)
    if swept is None:
        raise ValueError("plot: a bifurcation diagram needs a grid, or a parameter as `x`")
    variables = subject.result.variables
    free = next((one for one in variables if one != when), variables[0])
    return _draw(subject, name, f"initial_{swept}" if swept in variables else swept, subject.y or free)


def swept_parameters(subject: Subject) -> list[str]:
    return [name for name in subject.axes if name not in subject.result.variables]


def _event(subject: Subject) -> tuple[str, str]:
    """Its name, and the variable that it holds fixed if that is plain to see."""
    events = subject.result.events
    name = choose(
        subject.what or max(events, key=lambda one: len(events[one]), default="event"), events, "event"
    )
    when = next(str(one["when"]) for one in subject.result.report["study"]["event"] if one["name"] == name)
    return name, when.replace("+", "-").partition("-")[0].strip() if when.count("-") + when.count(
        "+"
    ) < 2 else ""


def _draw(subject: Subject, event: str, x: str, y: str) -> Any:
    columns = _frames.of_event(subject.result, event)
    rows = columns["trajectory"] - subject.result.report["offset"]
    kept = np.isin(rows, subject.selected())

    def numbers(name: str) -> Any:
        is_own = name in columns and columns[name].dtype.kind != "U"
        return (columns[name] if is_own else subject.value(name)[rows])[kept]

    (x, across), (y, up) = (folded(name, numbers(name), subject.angles) for name in (x, y))
    points = scatter(subject, across, up, numbers(subject.color) if subject.is_coloured_by_column else None)
    subject.label(x, y)
    if subject.log:
        subject.ax.set_yscale("log")
    return points


def scatter(subject: Subject, x: Any, y: Any, colours: Any) -> Any:
    style = marks(len(x))
    if colours is not None:
        style |= {"c": colours, "norm": "log" if subject.color.startswith(("sali", "gali")) else None}
    points = subject.ax.scatter(x, y, **subject.styled("collections.Collection", **style))
    if colours is not None:
        bar = subject.ax.figure.colorbar(points, ax=subject.ax, label=subject.color)
        texts = np.unique(subject.result.labels.get(subject.color, []))
        if 0 < len(texts) <= MOST_LINES and as_numbers(texts) is None:
            bar.set_ticks(range(len(texts)), labels=texts, parse_math=False)
    return points


def marks(count: int) -> dict[str, Any]:
    """Points that cover about the same area however many they are. A vector file would not hold them all."""
    return {"s": float(np.clip(10_000 / max(count, 1), 0.3, 16)), "linewidth": 0, "rasterized": count > 5000}
