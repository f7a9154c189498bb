import _thread
import pickle
import re
import shutil
import signal
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stopline

DOCS = Path(__file__).parents[3] / "docs"
HESTON = {"v0": 0.04, "kappa": 2, "theta": 0.05, "xi": 0.4, "rho": -0.6}
CALL = {"spot": 100, "rate": 0.1, "model": "black_scholes", "vol": 0.25, "payoff": "call", "expiry": 0.1}
# Fang & Oosterlee (2008), Table 2.
PUBLISHED = [20.799226309, 3.659968453, 0.044577814]


def job(strike=100, model=None, exercise="european", **more):
    contract = {"payoff": "put" if model else "call", "strike": strike, "expiry": 0.1, "exercise": exercise}
    return {
        "market": {"spot": 100, "rate": 0.1},
        "model": model or {"type": "black_scholes", "vol": 0.25},
        "contract": contract,
        **more,
    }


@pytest.mark.filterwarnings("ignore:these columns are not keys")
def test_dicts_frames_and_arrays_give_the_published_prices():
    strikes = np.array([80, 100, 120])
    frame = pd.DataFrame(CALL | {"strike": strikes, "desk": ["=a", "b\nc", None]}, index=[7, 7, 3])
    priced = stopline.price(frame, threads=1)
    assert list(priced.index) == [7, 7, 3] and priced["desk"].equals(frame["desk"])
    grid = stopline.price(**CALL | {"strike": strikes, "spot": np.full((2, 1), 100), "outputs": ["greeks"]})
    assert grid.vega.shape == (2, 3) and (grid.vega > 0).all()
    for prices in (
        [result["price"] for result in stopline.price([job(k) for k in strikes])],
        priced["price"],
        grid.price[1],
    ):
        np.testing.assert_allclose(prices, PUBLISHED, atol=2e-9, rtol=0)


def test_barriers_are_keywords_arrays_and_columns():
    # Haug (1998), p. 72.
    terms = CALL | {"rate": 0.08, "dividend_yield": 0.04, "expiry": 0.5, "strike": 100, "barrier_rebate": 3}
    levels = {"barrier_lower": [95, 100]}
    np.testing.assert_allclose(stopline.price(**terms, **levels).price, [6.7924, 3], atol=1e-4)
    np.testing.assert_allclose(stopline.price(pd.DataFrame(terms | levels))["price"], [6.7924, 3], atol=1e-4)
    # Fusai, Abrahams & Sgarra (2006), Table 1.
    dated = CALL | {"vol": 0.3, "expiry": 0.2, "strike": 100, "barrier_watched": np.linspace(0.04, 0.2, 5)}
    prices = stopline.price(**dated, barrier_lower=[89, 99], barrier_upper=1e4, tolerance=1e-6).price
    np.testing.assert_allclose(prices, [6.28076, 4.48917], atol=1e-5)
    with pytest.raises(stopline.InvalidInput, match="above the lower barrier"):
        stopline.price(**terms, barrier_lower=[95, 130], barrier_upper=[120, 120])


def test_a_bad_job_keeps_its_place_or_raises_with_its_fields():
    results = stopline.price([job(), job(float("nan")), job()])
    assert results[1]["error"]["field"] == "contract.strike" and results[0] == results[2]
    frame = pd.DataFrame([CALL | {"strike": 100}, {}, CALL | {"strike": -1}])
    assert list(stopline.price(frame)["error_kind"].isna()) == [True, False, False]
    with pytest.raises(stopline.InvalidInput) as caught:
        stopline.price(**CALL, strike=np.array([100, -1]))
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.index, error.field, error.value) == (1, "strike", "-1")
    assert np.isnan(stopline.price(**CALL, strike=[-1, 100], errors="keep").price).tolist() == [True, False]
    with pytest.raises(stopline.Unsupported) as unsupported:
        stopline.price(job(model={"type": "heston", **HESTON}, method="closed_form"))
    assert "cos" in unsupported.value.alternatives
    with pytest.raises(stopline.ToleranceNotMet) as missed:
        stopline.price(job(tolerance=1e-20))
    assert missed.value.price == pytest.approx(PUBLISHED[1])
    with pytest.raises(stopline.InvalidInput, match="strke"):
        stopline.price(**CALL, strike=100, strke=3)


def test_an_interrupt_ends_a_book_that_would_take_minutes():
    # A job in the background inherits a SIGINT that is ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, _thread.interrupt_main).start()
    terms = {"spot": 100, "rate": 0.05, "model": "heston", "payoff": "put", "strike": 100, "exercise": "american"}
    with pytest.raises(KeyboardInterrupt):
        stopline.price(**terms, **HESTON, expiry=np.linspace(0.5, 1, 100_000), threads=1)


def test_a_study_comes_with_its_plot():
    study = stopline.converge(job())
    assert {"adi", "cos"} <= {method["method"] for method in study["methods"]} and "<polyline" in study.svg


@pytest.mark.filterwarnings("ignore:.* quotes are left out")
def test_the_manual_s_examples_run(tmp_path, monkeypatch):
    shutil.copytree(DOCS / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / "python.md").read_text(encoding="utf-8"), re.DOTALL)
    assert len(blocks) == 7
    exec("\n".join(blocks), {"__name__": "__main__"})  # noqa: S102


def test_keywords_are_never_misread():
    with pytest.raises(stopline.InvalidInput, match="expiry"):
        stopline.price(**CALL | {"strike": 100, "expiry": np.array([30], "timedelta64[D]")})
    with pytest.raises(stopline.InvalidInput, match="outputs"):
        stopline.price(**CALL, strike=100, outputs=["boundary"])
    curve = stopline.price(**CALL | {"strike": 100, "rate": ((0.1, 0.1), (1, 0.04))})
    assert curve.price == pytest.approx(PUBLISHED[1], abs=1e-8)


def test_arrays_agree_with_single_jobs_whatever_the_other_keys():
    bermudan = CALL | {"payoff": "put", "strike": 100, "exercise": {"bermudan": [0.25]}}
    gamma = CALL | {"model": "levy", "strike": 100, "jump_type": "variance_gamma", "jump_nu": 10, "jump_theta": 0}
    for terms, key, values in [(bermudan, "expiry", [1, 0.5]), (gamma, "jump_sigma", [0.1, 0.2])]:
        singles = [stopline.price(**terms | {key: value}).price for value in values]
        np.testing.assert_array_equal(stopline.price(**terms | {key: values}).price, singles)
    pair = {"spots": [100, 100], "rate": 0, "model": "multi_black_scholes", "vols": [0.2, 0], "correlation": 0}
    assert stopline.price(**pair, payoff="exchange", expiry=1).price == pytest.approx(7.96556745)


def test_frames_keep_their_parameters_and_raise_with_fields():
    terms = {"spot": 100, "rate": 0.05, "model": "heston", "payoff": "put", "expiry": 1, "outputs": '["greeks"]'}
    frame = pd.DataFrame(terms | HESTON | {"strike": [100, -1]})
    priced = stopline.price(frame)
    assert priced["rho"].equals(frame["rho"]) and priced["greek_rho"][0] < -10
    with pytest.raises(stopline.InvalidInput) as caught:
        stopline.price(frame, errors="raise")
    assert (caught.value.index, caught.value.value) == (1, "-1")
    with pytest.raises(stopline.InvalidInput) as caught:
        stopline.calibrate([], "hestn")
    assert caught.value.field == "model"
