import matplotlib
import matplotlib.pyplot as plt
import pytest

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def bits(array):
    return None if array is None else (array.dtype, array.shape, array.tobytes())


@pytest.fixture
def study():
    return {
        "model": {"name": "henon-heiles"},
        "method": {"step": 0.25},
        "time": {"end": 50.1, "save_every": 10},
        "ensemble": {
            "count": 1500,
            "energy": "1/8",
            "solve_for": "px",
            "values": {"y": {"uniform": [-0.4, 0.6]}, "lambda": {"uniform": [0.9, 1]}},
        },
        "event": [{"name": "section", "when": "x", "direction": "up"}],
        "measure": {"indicators": ["sali"], "observables": {"height": "y"}},
    }


@pytest.fixture
def sweep():
    """x = x₀ cos ωt, measured in every way. The row with x₀ = 3 and ω = 4 is the only one to be stopped."""
    return {
        "model": {"variables": ["x", "v"], "equations": ["v", "-omega^2*x"], "parameters": {"omega": 1}},
        "time": {"end": 7, "save_at": [1, 2, 7]},
        "ensemble": {"values": {"x": {"list": [1, 3, 2]}, "omega": {"log_grid": [1, 4, 3]}}},
        "event": [
            {"name": "top", "when": "v", "where": "x > 0"},
            {"name": "fast", "when": "v + 10", "stop": True},
        ],
        "measure": {
            "indicators": ["spectrum", "gali2", "fli", "ftle"],
            "history": True,
            "transition": True,
            "by_grid": True,
            "along": {"speed": {"max": "v"}},
            "observables": {"place": "x"},
        },
    }


@pytest.fixture
def same():
    def check(a, b):
        for name in (
            "initial",
            "final",
            "time",
            "status",
            "stopped_by",
            "energy_error",
            "samples",
            "transition",
        ):
            assert bits(getattr(a, name)) == bits(getattr(b, name)), name
        for group in ("events", "indicators", "parameters", "along", "history", "labels"):
            as_bytes = [{name: bits(array) for name, array in getattr(one, group).items()} for one in (a, b)]
            assert as_bytes[0] == as_bytes[1], group

    return check
