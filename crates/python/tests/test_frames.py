import enum
import multiprocessing
import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import stopline
import stopline.dask

PUT = {"spot": 100, "rate": 0.05, "model": "black_scholes", "vol": 0.2, "payoff": "put", "strike": 100, "expiry": 1}
HESTON = {"model": "heston", "vol": None, "v0": 0.04, "kappa": 2, "theta": 0.05, "xi": 0.4, "rho": -0.6}
PAIR = {"rate": 0, "model": "multi_black_scholes", "correlation": 0, "payoff": "exchange", "expiry": 1}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("more", [{}, {"outputs": "greeks"}, HESTON, HESTON | {"outputs": "greeks"}])
def test_a_priced_frame_can_be_changed_and_priced_again(more):
    jobs = pd.DataFrame([PUT | more] * 2, index=[4, 4])
    again = stopline.price(stopline.price(jobs).assign(exercise="american"))
    pd.testing.assert_frame_equal(again, stopline.price(jobs.assign(exercise="american")))
    pd.testing.assert_frame_equal(stopline.price(again), again)


def test_pricing_again_keeps_a_method_that_was_asked_for():
    priced = stopline.price(pd.DataFrame([PUT | {"method": "cos"}, PUT, PUT]))
    priced.loc[2, "method"] = "fft"
    again = stopline.price(priced)
    assert list(again["method"]) == ["cos", "closed_form", "fft"]
    assert list(stopline.price(again.assign(exercise="american"))["method"].fillna("")) == ["cos", "integral", ""]


def test_lists_are_read_from_arrow_and_from_arrays_under_dask():
    frame = pd.DataFrame([PAIR | {"spots": np.array([100.0, 100.0]), "vols": np.array([0.2, 0.0])}])
    arrow = frame.astype({name: pd.ArrowDtype(pa.list_(pa.float64())) for name in ("spots", "vols")})
    for priced in (stopline.price(arrow), stopline.dask.price(dd.from_pandas(frame, npartitions=1)).compute()):
        assert priced["price"].iloc[0] == pytest.approx(7.96556745)


def test_odd_text_and_repeated_names_pass_through_with_one_warning():
    notes = pd.DataFrame([["a\rb", "\ufffd"], ["", None]], columns=["note", "note"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        priced = stopline.price(pd.concat([pd.DataFrame([PUT] * 2), notes], axis=1))
    assert priced["price"].notna().all() and priced["note"].equals(notes)
    assert [(each.category, each.filename) for each in caught] == [(stopline.ResultWarning, __file__)]
    twice = pd.concat([pd.DataFrame([PUT]), pd.DataFrame({"strike": [90]})], axis=1)
    assert "given twice" in stopline.price(twice)["error_message"].iloc[0]


def test_dates_may_have_a_time_zone():
    today, expiry = (pd.Timestamp(day, tz="America/New_York") for day in ("2026-01-01", "2027-01-01"))
    dated = pd.DataFrame([PUT | {"valuation_date": today, "expiry": expiry}])
    assert stopline.price(dated)["price"][0] == stopline.price(**PUT).price


def test_a_row_is_one_job():
    assert stopline.price(pd.DataFrame([PUT]).iloc[0])["price"] == stopline.price(**PUT).price


def test_a_quote_with_no_time_value_is_undetermined():
    contract = {"payoff": "put", "strike": 40, "expiry": 1}
    with pytest.raises(stopline.Undetermined) as caught:
        stopline.implied_vol({"market": {"spot": 200, "rate": 0}, "contract": contract, "quote": 0})
    assert 0.2 < caught.value.most_vol < 0.5


def price_at(strike):
    return float(stopline.price(**PUT | {"strike": np.array([strike, 1])}).price[0])


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="there is no fork here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_process_that_forks_after_a_call_can_price():
    expected = [price_at(strike) for strike in (90, 100)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(price_at, (90, 100)).get(timeout=60) == expected


@pytest.mark.filterwarnings("ignore:these columns are not keys")
def test_estimates_and_sensitivities_come_in_every_form():
    terms = PUT | HESTON | {"outputs": ["greeks", "sensitivities"]}
    priced = stopline.price(pd.DataFrame([terms | {"yield_rho": "mine"}]))
    row, arrays = priced.iloc[0], stopline.price(**terms | {"spot": [100, 90]})
    assert row["yield_rho"] == "mine" and row["greek_yield_rho"] == arrays.yield_rho[0]
    # A European's yield rho is minus its expiry times the spot times delta.
    np.testing.assert_allclose(arrays.yield_rho, -np.array([100, 90]) * arrays.delta)
    assert 0 < row["vega_estimate"] == arrays.greek_estimates["vega"][0] < 1e-3
    assert row["sensitivities"] == {name: array[0] for name, array in arrays.sensitivities.items()}
    assert arrays.sensitivities["v0"][0] == pytest.approx(row["vega"] / 0.4, rel=1e-5)
    pd.testing.assert_frame_equal(stopline.price(priced), priced)


@pytest.mark.filterwarnings("ignore:these columns are not keys")
def test_every_kind_of_column_means_what_its_text_would():
    side = enum.Enum("Side", {"put": "put"}, type=str)
    plain = pd.DataFrame([PUT | {"expiry": 1.125}])
    frames = [
        plain.astype({"vol": "float32", "spot": "Int64", "rate": "Float64", "model": "category"}),
        plain.astype({"vol": "Sparse[float]", "strike": pd.ArrowDtype(pa.int8())}),
        plain.assign(payoff=pd.Series([side.put], dtype=object), dividend_yield=np.nan),
        plain.assign(rate="0,05", vol="0,2", expiry="1,125"),
    ]
    expected = stopline.price(**PUT | {"expiry": 1.125, "payoff": side.put}).price
    assert [stopline.price(frame)["price"][0] for frame in frames] == [expected] * len(frames)
    not_a_number = pd.arrays.ArrowExtensionArray(pa.array([float("nan")]))
    assert stopline.price(plain.assign(dividend_yield=not_a_number))["error_kind"][0] == "invalid_input"


@pytest.mark.parametrize(
    ("law", "key", "good"),
    [
        ({"model": "nig", "jump_beta": -40, "jump_delta": 0.3}, "jump_alpha", 60),
        ({"model": "variance_gamma", "jump_sigma": 1.5, "jump_nu": 3}, "jump_theta", -1),
        ({"model": "variance_gamma", "jump_theta": 2, "jump_sigma": 0.1}, "jump_nu", 0.1),
    ],
)
def test_a_bad_entry_loses_no_other_where_one_parameter_limits_another(law, key, good):
    prices = stopline.price(**PUT | law | {key: [np.nan, 1e9, good, -1e9]}, errors="keep").price
    np.testing.assert_array_equal(prices, [np.nan, np.nan, stopline.price(**PUT | law | {key: good}).price, np.nan])
    assert stopline.price(**PUT | law | {key: []}).price.shape == (0,)
