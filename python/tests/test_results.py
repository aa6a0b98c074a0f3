import subprocess
import sys
from pathlib import Path

import hbvm
import numpy as np
import pandas as pd
import pytest
import sympy

ROOT = Path(__file__).parents[2]


def test_each_measurement_is_an_attribute(sweep, tmp_path, same):
    result = hbvm.run(sweep)
    same(hbvm.run(sweep, out=tmp_path), result)
    assert result.stopped_by.dtype == np.int8 and result.stopped_by.tolist() == [-1] * 5 + [1] + [-1] * 3
    assert result.along["speed"][:3] == pytest.approx([1, 2, 4])
    cosine, sine = np.cos(14), np.sin(14)
    assert result.transition[1] == pytest.approx(np.array([[cosine, sine / 2], [-2 * sine, cosine]]))
    assert result.indicators["spectrum"].shape == (9, 2) and result.indicators["gali2"][0] == pytest.approx(1)
    assert result.history["spectrum"][1, -1] == pytest.approx(result.indicators["spectrum"][1])
    assert result.observables_by_grid["place"][4, :, 1] == pytest.approx(3 * np.cos([2, 4, 14]))


def test_sympy_says_what_to_measure():
    t = sympy.Symbol("t")
    x, start = sympy.Function("x")(t), sympy.Function("start")
    low, high = sympy.symbols(r"x_{\min} x_{\max}")
    along = {
        low: {"min": x},
        high: {"max": x - start(x)},
        "span": {"end": high - low},
        "path": {"integral": abs(x.diff(t))},
    }
    study = {
        "model": {"lagrangian": x.diff(t) ** 2 - x**2, "coordinates": [x]},
        "time": {"end": 2 * sympy.pi},
        "event": [{"name": "left", "when": x, "where": (x.diff(t) < 0) & (t > 1)}],
        "measure": {"along": along},
    }
    result = hbvm.run(study, {x: 0, x.diff(t): 3})
    assert result.to_dataframe().loc[0, ["x_min", "x_max", "span", "path"]].tolist() == pytest.approx(
        [-3, 3, 6, 12]
    )
    assert result.events["left"][:, 1] == pytest.approx([np.pi])


def test_a_result_of_format_1_has_no_stopped_by():
    result = hbvm.load(ROOT / "tests" / "format-1")
    assert result.stopped_by is None and not result.along
    assert len(result.to_dataframe()) == result.to_xarray().sizes["trajectory"] == len(result.status)


def test_a_frame_names_its_columns_as_the_export_does(sweep, tmp_path):
    result = hbvm.run(sweep, out=tmp_path)
    subprocess.run([sys.executable, "-m", "hbvm", "export", tmp_path], check=True)
    frame, exported = result.to_dataframe(), pd.read_csv(tmp_path / "trajectories.csv", index_col=0)
    shared = ["status", "t", "x", "v", "initial_x", "initial_v", "omega", "spectrum1", "spectrum2", "gali2"]
    pd.testing.assert_frame_equal(frame[shared], exported[shared], check_dtype=False, rtol=1e-14, atol=0)
    assert (frame.speed == result.along["speed"]).all() and (frame.stopped_by == result.stopped_by).all()


def test_events_come_with_the_labels_and_parameters_of_their_trajectories():
    study = {
        "model": {"name": "kepler"},
        "time": {"end": 7},
        "event": [{"name": "lap", "when": "y", "direction": "up"}],
    }
    starts = {
        "x": 1,
        "y": 0,
        "px": 0,
        "py": [1, 2],
        "mu": [1, 4],
        "name": ["slow", "fast"],
        "status": ["a", "b"],
    }
    result = hbvm.run(study, starts)
    laps = result.to_dataframe("lap")
    assert laps[["trajectory", "name", "mu"]].values.tolist() == [[0, "slow", 1], *[[1, "fast", 4]] * 2]
    assert laps.t.tolist() == pytest.approx([2 * np.pi, np.pi, 2 * np.pi])
    assert result.to_dataframe()[["status", "label_status"]].values.tolist() == [[0, "a"], [0, "b"]]
    with pytest.raises(ValueError, match="has lap"):
        result.to_dataframe("laps")


def test_the_axes_of_a_sweep_are_coordinates(sweep):
    sweep["ensemble"] |= {"starts": {"name": ["a", "b"], "v": [0, 1]}, "count": 2}
    result = hbvm.run(sweep)
    flat, gridded = result.to_xarray(), result.to_xarray(grid=True)
    assert (flat.x == result.initial[:, 0]).all() and (flat.omega == result.parameters["omega"]).all()
    assert gridded.along_speed.dims == ("row", "x", "omega", "draw")
    one = gridded.sel(row=0, x=3, omega=2, draw=1)
    assert one.along_speed.item() == pytest.approx(6) and one.labels_name == "a"
    assert one.transition.sel(variable="v", initial_variable="x").item() == pytest.approx(-2 * np.sin(14))
    mean = 3 * np.cos(2) + np.sin(2) / 4
    assert one.observables_by_grid_place.sel(t=1, statistic="mean").item() == pytest.approx(mean)
    assert flat.observables_by_grid_place.sel(grid_x=3, grid_omega=2, t=1)[1].item() == pytest.approx(mean)
    assert flat.history_spectrum.dims == ("trajectory", "t", "exponent")


def test_a_notebook_shows_the_summary_with_names_as_text():
    with pytest.warns(RuntimeWarning):
        result = hbvm.run(
            {"model": {"name": "pendulum"}, "time": {"end": 1}}, {"q": 1, "p": 0, "g": [2, 4, 9], "<b>": 1}
        )
    page = result._repr_html_()
    assert "3 finished" in page and "energy error" in page and ">9<" in page
    assert "&lt;b&gt;" in page and "<b>" not in page


def test_optional_packages_are_not_needed_and_their_extras_are_named():
    script = """
import sys
sys.modules.update(dict.fromkeys(["pandas", "matplotlib", "xarray", "sympy", "distributed"]))
import hbvm
result = hbvm.run({"model": {"name": "pendulum"}, "time": {"end": 1}}, {"q": 1, "p": 0})
result._repr_html_()
for call in (result.to_dataframe, result.to_xarray, result.plot):
    try:
        call()
    except ImportError as error:
        print(error)
"""
    told = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert all(f"hbvm[{extra}]" in told for extra in ("pandas", "xarray", "plot"))


def test_a_long_run_logs_a_warning_while_it_goes_on(caplog, monkeypatch):
    monkeypatch.setattr("hbvm._progress.PATIENT_SECONDS", -1.0)
    model = {"variables": ["y"], "equations": ["-1"]}
    study = {
        "model": model,
        "time": {"end": 2, "save_every": 1},
        "measure": {"observables": {"root": "sqrt(y)"}},
    }
    with pytest.warns(RuntimeWarning, match="`root`"):
        hbvm.run(study, np.ones((20_000, 1)), device="cpu", memory=2**20)
    assert caplog.text.count("`root`") == 1
