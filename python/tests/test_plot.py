import warnings

import hbvm
import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy

pytestmark = pytest.mark.filterwarnings("error")


def labels(drawn):
    ax = (drawn[0] if isinstance(drawn, list) else drawn).axes
    ax.figure.canvas.draw()
    return ax.get_xlabel(), ax.get_ylabel()


def test_a_grid_of_two_axes_is_a_map_with_each_value_in_its_cell(sweep):
    result, (_, ax) = hbvm.run(sweep), plt.subplots()
    mesh = result.plot(ax=ax, cmap="magma")
    assert mesh.axes is ax and labels(mesh) == ("x", "omega") and ax.get_yscale() == "log"
    assert mesh.colorbar.ax.get_ylabel() == "speed" and mesh.cmap.name == "magma"
    assert mesh.get_array()[:2].ravel().tolist() == pytest.approx([1, 2, 3, 2, 4, 6])
    exits = result.plot("exit", x=sympy.Symbol("omega"))
    assert [text.get_text() for text in exits.colorbar.ax.get_yticklabels()] == ["none", "fast"]
    assert np.argwhere(exits.get_array()).tolist() == [[2, 2]]


def test_a_trajectory_without_a_start_is_blank(sweep):
    sweep["ensemble"]["values"]["v"] = "sqrt(2.5 - x)"
    with pytest.warns(RuntimeWarning):
        assert hbvm.run(sweep).plot("t").get_array().mask.tolist() == [[False, False, True]] * 3


def test_one_swept_parameter_gives_a_bifurcation_diagram_and_curves(sweep):
    sweep["ensemble"]["values"]["x"] = "1/omega"
    result = hbvm.run(sweep)
    points = result.plot(color="t")
    assert labels(points) == ("omega", "x")
    assert points.get_offsets().ravel().tolist() == pytest.approx([1, 1] + [2, 0.5] * 2 + [4, 0.25] * 4)
    (line,) = result.plot("speed", lw=3)
    assert (
        line.get_xydata() == pytest.approx(np.array([[1, 1], [2, 1], [4, 1]])) and line.get_linewidth() == 3
    )
    assert len(result.plot("spectrum", kind="curve")) == 2
    by_grid = result.plot("place")
    assert by_grid[1].get_label() == "omega = 2"
    assert by_grid[1].get_ydata() == pytest.approx(np.cos([2, 4, 14]) / 2)


def test_a_section_leaves_out_the_pair_that_it_fixes(study):
    result = hbvm.run(study)
    points = result.plot()
    assert labels(points) == ("y", "py")
    assert (points.get_offsets() == result.events["section"][:, [3, 5]]).all()
    assert len(result.plot(rows=3).get_offsets()) == (result.events["section"][:, 0] == 3).sum()
    counts = result.plot("sali")
    assert counts.get_data().values.sum() == 1500 and counts.axes.get_xscale() == "log"
    assert labels(result.plot("sali", kind="map")) == ("y", "lambda")
    assert result.plot("height")[0].get_ydata() == pytest.approx(result.samples[:, :, 1].mean(axis=0))


def test_histories_and_samples_are_lines(sweep):
    del sweep["measure"]["by_grid"]
    result = hbvm.run(sweep, [[1, 0], [2, 0]])
    lines = result.plot("spectrum")
    assert labels(lines) == ("t", "spectrum") and [line.get_color() for line in lines] == [
        "C0",
        "C0",
        "C1",
        "C1",
    ]
    assert result.plot("gali2")[0].get_ydata() == pytest.approx([1, 1, 1])
    assert result.plot("v")[1].get_ydata() == pytest.approx(-2 * np.sin([1, 2, 7]))
    portrait = hbvm.run({"model": sweep["model"], "time": sweep["time"]}, [2, 0]).plot()
    assert labels(portrait) == ("x", "v") and np.hypot(*portrait[0].get_data()) == pytest.approx([2] * 3)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"what": "energy"}, "energy_error"),
        ({"kind": "pie"}, "histogram"),
        ({"kind": "portrait"}, "save_every"),
        ({"kind": "history"}, "`history`"),
        ({"kind": "section"}, "no event"),
        ({"kind": "map"}, "two things"),
        ({"rows": [5]}, "rows"),
    ],
)
def test_a_picture_that_cannot_be_drawn_says_why_and_leaves_no_figure(request_, message):
    with pytest.raises(ValueError, match=message):
        hbvm.run({"model": {"name": "pendulum"}, "time": {"end": 1}}, [1, 0]).plot(**request_)
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    ("force", "is_angle"), [("sin(2*q - t)", True), ("sin(q/2)", False), ("sin(q)*q", False)]
)
def test_an_angle_is_folded_into_one_turn(force, is_angle):
    model = {"variables": ["q"], "order": 2, "equations": [f"A*{force}"], "parameters": {"A": 0}}
    event = {"name": "tick", "when": "t", "period": 2}
    result = hbvm.run({"model": model, "time": {"end": 5, "save_every": 1}, "event": [event]}, [0, 1])
    assert result.plot().get_offsets()[:, 0].tolist() == pytest.approx([2, 4 - 2 * np.pi * is_angle])
    assert result.plot(angles=[]).get_offsets()[1, 0] == pytest.approx(4)
    assert np.isnan(result.plot(kind="portrait", angles="q")[0].get_xdata()).tolist() == [0, 0, 0, 0, 1, 0]


def test_a_cell_with_several_trajectories_shows_a_typical_one():
    values = {"x": {"list": [0, 1]}, "y": {"list": [0, 2]}, "c": {"list": [1, 2, 3, 10]}}
    model = {"variables": ["x", "y"], "equations": ["c", 0], "parameters": {"c": 0}}
    study = {"model": model, "time": {"end": 1}, "ensemble": {"values": values}}
    mesh = hbvm.run(study).plot("x")
    assert (
        mesh.get_array()[0].tolist() == pytest.approx([2.5, 3.5])
        and "median" in mesh.colorbar.ax.get_ylabel()
    )
    stopped = hbvm.run({**study, "event": [{"name": "out", "when": "x - 2.5 - y", "stop": True}]})
    assert stopped.plot().get_array()[:, 1].tolist() == [1, 0]


def test_points_are_coloured_by_a_label():
    study = {"model": {"name": "pendulum"}, "time": {"end": 2}, "event": [{"name": "tick", "when": "t - 1"}]}
    points = hbvm.run(study, {"q": [1, 2], "p": 0, "name": ["b", "$a^$"]}).plot(color="name")
    assert labels(points) == ("q", "p") and points.get_array().tolist() == [1, 0]
    assert [text.get_text() for text in points.colorbar.ax.get_yticklabels()] == ["$a^$", "b"]


def test_a_scale_of_gali_ends_at_round_off():
    # Two deviations of a saddle close up as exp(−2t).
    study = {
        "model": {"variables": ["x", "y"], "equations": ["c*x", "-c*y"], "parameters": {"c": 1}},
        "time": {"end": 50, "save_at": {"log": [1, 50, 5]}},
        "ensemble": {"values": {"x": {"list": [1, 2]}, "c": {"list": [0, 1]}}},
        "measure": {"indicators": ["gali2"], "history": True},
    }
    with warnings.catch_warnings(action="ignore"):
        result = hbvm.run(study)
    line = result.plot(kind="history")[1]
    assert line.get_ydata()[-1] < 1e-40 and line.axes.get_ylim()[0] == result.plot().norm.vmin == 1e-16
    assert result.plot("x", kind="series")[0].axes.get_xscale() == "log"


def test_a_label_of_numbers_is_drawn_at_its_values():
    study = {"model": {"name": "pendulum"}, "time": {"end": 0}}
    starts = {
        "q": [1, 2, 3],
        "p": 0,
        "mass": ["10", "2", "300"],
        "age": ["5", "", "40"],
        "tag": ["1_2", "3", "3"],
    }
    result = hbvm.run(study, starts, device="cpu")
    points = result.plot("q", kind="curve", x="mass", color="mass")
    assert points.get_offsets().tolist() == [[2, 2], [10, 1], [300, 3]]
    assert points.get_array().tolist() == [2, 10, 300] and points.colorbar.get_ticks().max() >= 300
    assert result.plot("age", kind="histogram", bins=[0, 10, 50]).get_data().values.tolist() == [1, 1]
    assert result.plot("q", kind="curve", color="tag").get_array().tolist() == [0, 1, 1]
