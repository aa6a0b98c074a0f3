"""Chooses a picture of a result, and draws it with matplotlib."""

from typing import Any

from .._extras import need
from .._plain import is_sympy
from . import lines, points, values
from .subject import Subject

__all__ = ["Subject", "plot"]

KINDS = {
    "section": points.section,
    "bifurcation": points.bifurcation,
    "map": values.map_,
    "curve": values.curve,
    "histogram": values.histogram,
    "history": lines.history,
    "observable": lines.observable,
    "portrait": lines.portrait,
    "series": lines.series,
}


def plot(subject: Subject, kind: str | None) -> Any:
    need("matplotlib", "plot()")
    if kind is not None and kind not in KINDS:
        raise ValueError(f"plot: unknown kind `{kind}`; use one of {', '.join(KINDS)}")
    subject.what, subject.x, subject.y = map(_name, (subject.what, subject.x, subject.y))
    subject.color = _name(subject.color)
    if (angles := subject.given_angles) is not None:
        subject.given_angles = [
            _name(one) for one in (angles if isinstance(angles, list | tuple) else [angles])
        ]
    return KINDS[kind or _kind(subject)](subject)


def _name(given: Any) -> Any:
    if not is_sympy(given):
        return given
    from .._sympy import name_of

    return name_of(given)


def _kind(subject: Subject) -> str:
    result, what = subject.result, subject.what
    if what is None:
        what = _most_telling(subject)
        if what is None and result.samples is not None:
            return "portrait"
    if what in result.events:
        subject.what = what
        swept = points.swept_parameters(subject)
        return (
            "bifurcation"
            if subject.x in swept or len(swept) == 1 and subject.x is None and swept != ["energy"]
            else "section"
        )
    if what in result.observables and (subject.what is None or what not in result.along):
        return "observable"
    if what in result.variables and result.samples is not None and subject.x in (None, "t"):
        return "series"
    if subject.y is not None or len(subject.axes) > 1 and subject.x in (None, *subject.axes):
        return "map"
    if what in result.history and subject.x in (None, "t"):
        return "history"
    return "curve" if subject.x is not None or subject.axes else "histogram"


def _most_telling(subject: Subject) -> str | None:
    result, value = subject.result, values.default(subject)
    events = result.report["study"].get("event", [])
    recurring = [one["name"] for one in events if one["stop"] is not True and len(result.events[one["name"]])]
    if recurring and (value in (None, values.EXIT) or len(subject.axes) < 2):
        return str(recurring[0])
    return value or next(iter(result.observables), None)
