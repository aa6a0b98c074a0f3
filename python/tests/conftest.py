import pytest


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
def same():
    def check(a, b):
        for name in ("initial", "final", "time", "status", "energy_error", "samples"):
            assert getattr(a, name).tobytes() == getattr(b, name).tobytes(), name
        for group in ("events", "indicators", "parameters"):
            as_bytes = [
                {name: array.tobytes() for name, array in getattr(one, group).items()} for one in (a, b)
            ]
            assert as_bytes[0] == as_bytes[1], group

    return check
