import datetime
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import stopline

EXAMPLE = Path(__file__).parents[3] / "docs" / "examples" / "chain.csv"
TERMS = {"rate": 0.04, "date": datetime.date(2027, 1, 4)}

pytestmark = pytest.mark.filterwarnings("ignore::stopline.ResultWarning")


def one_side(rows, side):
    """The calls or the puts of one expiry, with the columns that yfinance gives."""
    symbols = [
        f"XYZ{pd.Timestamp(day):%y%m%d}{side[0]}{1000 * strike:08}"
        for day, strike in zip(rows["Expiration"], rows["Strike"], strict=True)
    ]
    prices = {"bid": rows[f"{side} Bid"], "ask": rows[f"{side} Ask"]}
    traded = pd.Timestamp("2027-01-04 20:00", tz="UTC")
    return pd.DataFrame(
        {"contractSymbol": symbols, "lastTradeDate": traded, "strike": rows["Strike"], **prices, "inTheMoney": True}
    )


def test_a_path_a_frame_and_yfinance_s_tuples_agree():
    frame = pd.read_csv(EXAMPLE, skiprows=1, na_values="-")
    downloads = [
        SimpleNamespace(
            calls=one_side(rows, "Call"), puts=one_side(rows, "Put"), underlying={"regularMarketPrice": 101.3}
        )
        for _, rows in frame.groupby("Expiration")
    ]
    from_file = stopline.chain(EXAMPLE, rate=0.04)
    for other in (
        stopline.chain(frame, spot=101.3, **TERMS),
        stopline.chain(frame.set_index(["Expiration", "Strike"]), spot=101.3, **TERMS),
        stopline.chain(downloads, rate=0.04),
    ):
        assert other["expiries"] == from_file["expiries"] and other["market"] == from_file["market"]
    # The file was made with a yield of 1.5%.
    assert from_file["market"]["dividend_yield"][-1][1] == pytest.approx(0.015, abs=2e-3)
    quotes = from_file.to_frame()
    assert len(quotes) == 80 and quotes["delta"].notna().equals(quotes["status"] == "ok")


def test_a_fit_prices_again_from_memory_and_from_its_file(tmp_path):
    saved, page = tmp_path / "fit.json", tmp_path / "fit.html"
    dividends = {"2027-03-01": 0.4, datetime.date(2027, 9, 1): 0.4}
    fit = stopline.chain(EXAMPLE, rate=0.04, dividends=dividends, model="heston", save=saved, report=page)
    assert page.read_text("utf-8") == fit.html and len(fit["market"]["dividends"]) == 2
    quotes = fit.to_frame().iloc[::9]
    jobs = quotes[["payoff", "strike", "expiry"]].assign(exercise="american")
    for using in (fit, saved):
        misses = stopline.price(jobs, using=using)["price"] - quotes["model_price"]
        assert (misses.abs() <= quotes["model_price_estimate"] + 1e-5 * quotes["strike"]).all()


def test_errors_and_warnings_name_keywords_not_flags():
    with pytest.raises(stopline.InvalidInput, match="given with rate="):
        stopline.chain(EXAMPLE)
    with pytest.warns(stopline.ResultWarning, match="spot= gives it"):
        stopline.chain(pd.read_csv(EXAMPLE, skiprows=1), **TERMS)
    with pytest.raises(stopline.InvalidInput, match="same file"):
        stopline.chain(EXAMPLE, rate=0.04, save=EXAMPLE)
    with pytest.raises(stopline.InvalidInput, match="spot"):
        stopline.chain(EXAMPLE, rate=0.04, spot=float("nan"))
