import dask.dataframe as dd
import numpy as np
import pandas as pd
import stopline
import stopline.dask
from distributed import Client, LocalCluster, as_completed, futures_of


def test_a_cluster_matches_one_process_and_survives_a_restart():
    expiries, strikes = np.meshgrid(np.linspace(0.2, 1, 240), [90, 100, -1])
    terms = {
        "spot": 100,
        "rate": 0.05,
        "model": "heston",
        "v0": 0.04,
        "kappa": 2,
        "theta": 0.05,
        "xi": 0.4,
        "rho": -0.6,
    }
    book = pd.DataFrame(
        terms | {"payoff": "put", "exercise": "american", "expiry": expiries.ravel(), "strike": strikes.ravel()}
    )
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        priced = client.persist(stopline.dask.price(dd.from_pandas(book, npartitions=12)))
        parts = futures_of(priced)
        first = next(iter(as_completed(parts)))
        assert not all(part.done() for part in parts)
        client.restart_workers(list(client.who_has(first)[first.key]))
        results = priced.compute().sort_index()
        assert priced.map_partitions(lambda part: pd.Series([part["expiry"].nunique()])).sum().compute() == 240
    assert results.index.equals(book.index) and results["error_kind"].notna().sum() == 240
    np.testing.assert_array_equal(results["price"], stopline.price(book)["price"])


def test_nested_cells_are_priced_and_several_assets_are_spread_out():
    jumps = [{"type": "lognormal", "intensity": 1, "mean": -0.1, "std_dev": 0.1}]
    merton = {"spot": 100, "model": "levy", "vol": 0.2, "jumps": jumps, "payoff": "put", "strike": 100}
    pair = {"spots": [100, 95], "model": "multi_black_scholes", "vols": [0.2, 0.3], "correlation": 0.5}
    rows = [merton, *(pair | {"payoff": "max_call", "strike": strike} for strike in range(80, 120))]
    book = pd.DataFrame(rows).assign(rate=0.05, expiry=1)
    priced = stopline.dask.price(dd.from_pandas(book, npartitions=4))
    assert priced.map_partitions(len).compute().max() < 30
    results = priced.compute().sort_index()
    assert results["error_kind"].isna().all()
    np.testing.assert_array_equal(results["price"], stopline.price(book)["price"])
