import warnings
from collections import namedtuple

import hbvm
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sympy
import xarray as xr
from astropy.table import MaskedColumn, QTable, Table
from astropy.utils.masked import Masked

pytestmark = pytest.mark.filterwarnings("error")

PENDULUM = {"model": {"name": "pendulum"}, "time": {"end": 0}}
COLUMNS = {"p": [0.0, 0.5], "q": [1.0, 2.0]}
FRAME = pd.DataFrame(COLUMNS)
RECORDS = FRAME.to_records(index=False)
ARRAY = xr.DataArray(FRAME.to_numpy(), {"variable": ["p", "q"]}, ["trajectory", "variable"])
MASKED = np.ma.masked_equal([[1.0, 0], [2, -999]], -999)
GAPPED = QTable({"q": [1.0, 2.0], "p": MaskedColumn(MASKED[:, 1], unit="km/s")})
GAIA = 6917529027641081857


def start(starts, /, **ensemble):
    return hbvm.run({**PENDULUM, "ensemble": ensemble} if ensemble else PENDULUM, starts)


@pytest.mark.parametrize(
    "starts",
    [
        *(COLUMNS, FRAME, FRAME.set_index("q"), FRAME.astype(str), FRAME.convert_dtypes()),
        *(FRAME.rename(columns=str.upper), FRAME.rename(columns=sympy.Symbol)),
        FRAME.set_axis(pd.MultiIndex.from_tuples([("p", "kg m/s"), ("q", "m")]), axis=1),
        *(RECORDS, np.asarray(RECORDS), list(RECORDS), FRAME.to_dict("records")),
        *(list(FRAME.itertuples(index=False)), [row for _, row in FRAME.iterrows()]),
        *(Table(COLUMNS), QTable(COLUMNS), pl.DataFrame(COLUMNS), FRAME.to_xarray(), ARRAY, ARRAY.T),
        {"p": [0, sympy.Rational(1, 2)], "q": range(1, 3)},
    ],
    ids=lambda starts: type(starts).__name__,
)
def test_columns_match_by_name(starts):
    result = start(starts)
    assert result.initial.tolist() == [[1, 0], [2, 0.5]] and not result.labels


@pytest.mark.parametrize(
    "one",
    [{"p": 0, "q": 1}, FRAME.iloc[0], RECORDS[0], Table(COLUMNS)[0], ARRAY[0], namedtuple("S", "p q")(0, 1)],
)
def test_a_single_start_matches_by_name(one):
    assert start(one).initial.tolist() == [[1, 0]]


@pytest.mark.parametrize("names", [["a", "b"], [0, 1]])
def test_a_frame_that_names_no_variable_goes_by_position_with_a_warning(names):
    with pytest.warns(RuntimeWarning, match="by position"):
        assert start(pd.DataFrame([[1, 2]], [7], names)).initial.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("starts", "message"),
    [
        ({"q": [1], "momentum": [2]}, "`momentum`"),
        ({"q": [1]}, "no column `p`"),
        ({"q": [1, 2], "p": [1]}, "one length"),
        ({"q": [1, None], "p": 0}, "row 1 .* `q` is missing"),
        ({"q": ["one"], "p": 0}, "`one`"),
        ({"q": [1j], "p": 0}, "real"),
        (Table({"q": MaskedColumn([1.0, 2.0], mask=[0, 1]), "p": [0, 0]}), "missing"),
        (pd.DataFrame([[1, 2, 3]], columns=["q", "p", "q"]), "both `q`"),
        ([{"q": 1, "p": 2}, [1, 2]], "row 1"),
        (FRAME[:0], "empty"),
        (xr.DataArray(np.eye(2), {"star": ["a", "b"]}, ["star", "state"]), "axes"),
        ({}, "empty"),
        ("stars.csv", "named columns"),
    ],
)
def test_bad_columns_are_refused(starts, message):
    with pytest.raises(ValueError, match=message):
        start(starts)


@pytest.mark.parametrize(
    ("starts", "second"),
    [
        (FRAME.assign(id=[GAIA, 7]), "7"),
        (FRAME.assign(id=pd.array([GAIA, None], "Int64")), ""),
        (pl.DataFrame({**COLUMNS, "id": [GAIA, None]}), ""),
        ({**COLUMNS, "id": [GAIA, 2**64 - 1]}, str(2**64 - 1)),
        (FRAME.set_index(pd.Index([GAIA, 7], name="id")), "7"),
        (Table({**COLUMNS, "id": [str(GAIA).encode(), b"Vega"]}), "Vega"),
    ],
)
def test_catalogue_numbers_keep_every_digit(starts, second):
    with warnings.catch_warnings(action="ignore"):
        assert start(starts).labels["id"].tolist() == [str(GAIA), second]


def test_a_filtered_frame_keeps_its_index():
    assert start(FRAME[FRAME.q > 1]).to_dataframe()["index"].tolist() == ["1"]


def test_columns_set_parameters_and_whole_arrays():
    model = {"variables": ["u[2, 2]"], "equations": ["m[i]"], "parameters": {"m": [1, 2], "c": 0}}
    starts = {"m2": [5, 6, 7], "u": np.arange(12).reshape(3, 2, 2), "c": 4}
    result = hbvm.run({"model": model, "time": {"end": 1}}, starts)
    assert result.final[2] == pytest.approx([9, 10, 17, 18]) and result.parameters["c"].tolist() == [4] * 3


def test_a_frame_is_cloned_as_its_file_is(tmp_path, same):
    stars = pd.DataFrame({"name": ["Vega", "Deneb"], "q": [1.0, 2.0], "error": [0.1, 0.2], "g": [3, 4]})
    stars.to_csv(tmp_path / "stars.csv")
    clones = {"values": {"q": {"normal": ["q", "error"]}}, "count": 3}
    filed = start(None, file=tmp_path / "stars.csv", **clones)
    assert filed.labels["name"].tolist() == ["Vega"] * 3 + ["Deneb"] * 3
    same(start(stars, **clones), filed)
    same(start(stars, file="another.csv", **clones), filed)
    same(start(None, starts=stars, **clones), filed)
    same(start(None, file=stars, **clones), filed)


def test_starts_replace_an_ensemble_that_needs_no_columns():
    assert len(start(FRAME, values={"q": {"uniform": [0, 1]}, "p": "2*q"}, count=5).status) == 2


def test_a_row_of_totals_is_warned_of():
    with pytest.warns(RuntimeWarning, match="totals"):
        start(pd.concat([FRAME, FRAME.sum().to_frame("Total").T]))


def test_a_finished_run_is_not_resumed_with_other_labels(tmp_path):
    def resume(starts):
        return hbvm.run(PENDULUM, starts, out=tmp_path, resume=True)

    named = FRAME.assign(name=["a", "b"])
    assert resume(named).labels["name"].tolist() == resume(named).labels["name"].tolist() == ["a", "b"]
    for other in (FRAME, FRAME.assign(name=["b", "a"])):
        with pytest.raises(ValueError, match="labels"):
            resume(other)


@pytest.mark.parametrize(
    "starts",
    [GAPPED, GAPPED[1], list(GAPPED), Table(GAPPED)[1], MASKED, MASKED[1], list(MASKED), Masked(MASKED)],
    ids=lambda starts: type(starts).__name__,
)
def test_a_masked_value_is_missing(starts):
    with pytest.raises(ValueError, match=r"column (`p`|1 .*) is missing"):
        start(starts)


def test_a_mask_that_hides_nothing_is_no_gap():
    for starts in (GAPPED[:1], GAPPED[0], MASKED[:1]):
        assert start(starts).initial.tolist() == [[1, 0]]


def test_series_with_different_indexes_are_refused():
    for columns in (FRAME, FRAME.to_xarray()):
        assert start({"q": columns.q, "p": columns.p}).initial.tolist() == [[1, 0], [2, 0.5]]
        with pytest.raises(ValueError, match="`q` and `p` have different indexes"):
            start({"q": columns.q, "p": columns.p[::-1]})


def test_the_ends_of_a_sweep_are_starts():
    model = {"variables": ["q", "p"], "equations": [1, 2]}
    study = {"model": model, "time": {"end": 1}, "ensemble": {"values": {"q": {"list": [1, 2]}}}}
    result = hbvm.run(study, device="cpu")
    for final in (result.to_xarray().final, result.to_xarray(grid=True).final):
        assert hbvm.run(study, final, device="cpu").final == pytest.approx(np.array([[3, 4], [4, 4]]))
        assert hbvm.run(study, final[1], device="cpu").final[0] == pytest.approx([4, 4])


@pytest.mark.parametrize(
    ("starts", "read"),
    [
        (pd.DataFrame({"q": [2], "v": [1]}), "`v` as `p`"),
        (pd.DataFrame({"angle": [2], "P": [1]}), "`angle` as `q`"),
        (pl.DataFrame({"q": [2], "v": [1]}), "`v` as `p`"),
        (pd.Series({"q": 2, "v": 1}), "`v` as `p`"),
        ([namedtuple("S", "q v")(2, 1)], "`v` as `p`"),
        (xr.DataArray([[2, 1]], {"variable": ["q", "v"]}, ["star", "variable"]), "`v` as `p`"),
        (pd.DataFrame([["2", "1"]]), "`0` as `q`"),
        (pd.DataFrame({"q": [2], "p": [True]}), "`p` as `p`"),
    ],
)
def test_the_state_in_order_goes_by_position_if_its_names_fail(starts, read):
    for given, ensemble in ((starts, {}), (None, {"starts": starts})):
        with pytest.warns(RuntimeWarning, match=f"by position: .*{read}") as caught:
            assert start(given, **ensemble).initial.tolist() == [[2, 1]]
        assert [warning.filename for warning in caught] == [__file__]


def test_a_frame_that_goes_by_position_keeps_its_index(tmp_path):
    (tmp_path / "study.toml").write_text(
        'model = {variables = ["x"], order = 2, equations = ["0"]}\n'
        "time = {end = 1}\nensemble = {starts = [[0, 0]]}"
    )
    with pytest.warns(RuntimeWarning, match="`v` as `x'`"):
        result = hbvm.run(tmp_path / "study.toml", pd.DataFrame({"x": 1, "v": 2}, ["Vega"]), device="cpu")
    assert result.final[0] == pytest.approx([3, 2]) and result.labels["index"].tolist() == ["Vega"]


@pytest.mark.parametrize("names", ["v q", "P v", "q g", "q G", "q v mass"])
def test_a_name_that_means_something_else_does_not_go_by_position(names):
    with pytest.raises(ValueError, match=r"no variable|no column"):
        start(pd.DataFrame(1.0, [0], names.split()))


def test_as_many_columns_as_variables_still_feed_formulas_by_name():
    result = start(pd.DataFrame({"q": [1.0], "speed": [2.0]}), values={"p": "3*speed"})
    assert result.initial.tolist() == [[1, 6]]
