"""Many prices at once."""

import math
import random
import tempfile
import timeit
from pathlib import Path
from statistics import median

import numpy as np

import peer
from americans import SETS, jobs_of
from peer import Job
from timing import as_lines, ours, through_the_command, worst_error


def european() -> None:
    """A Heston surface of 10 expiries by 100 strikes to 1e-8 of the strike, and each of its prices alone."""
    market = {"spot": 100, "rate": 0.03, "dividend_yield": 0.01}
    model = {"type": "heston", "v0": 0.04, "kappa": 2, "theta": 0.05, "xi": 0.5, "rho": -0.7}
    contracts = [
        {"payoff": "call" if strike > 100 else "put", "strike": strike, "expiry": days / 360, "exercise": "european"}
        for days in (30, 60, 90, 180, 270, 360, 540, 720, 1080, 1800)
        for strike in (70 + 0.6 * step for step in range(100))
    ]
    jobs: list[Job] = [{"market": market, "model": model, "contract": contract} for contract in contracts]
    references, _ = peer.timed(jobs, peer.exact)
    prices, seconds = min((peer.timed(jobs, peer.analytic) for _ in range(5)), key=lambda run: run[1])
    print("European Heston prices to 1e-8 of the strike: the mean time of one price, and the worst error")
    print(f"{'QuantLib':24} {1e6 * seconds / len(jobs):7.2f} µs {worst_error(prices, references):8.1e}")
    for method in ("auto", "contour", "cos", "fft"):
        named = [job | {"method": method, "tolerance": 1e-8 * job["contract"]["strike"]} for job in jobs]
        for title, stride, task in (("surface", 1, "book"), ("lone price", 11, "each")):
            mine = ours(named[::stride], task)
            each = sum(mine.seconds) / len(mine.values)
            error = worst_error(mine.values, references[::stride])
            print(
                f"{f'{method}, {title}':24} {1e6 * each:7.2f} µs {error:8.1e} {seconds / len(jobs) / each:6.1f} times"
            )


def black_scholes_jobs(count: int) -> list[Job]:
    """American puts and calls that share no parameter, and all of which may be exercised early."""
    draw = random.Random(1).uniform
    return [
        {
            "market": {"spot": draw(70, 130), "rate": draw(0.005, 0.1), "dividend_yield": draw(0.005, 0.08)},
            "model": {"type": "black_scholes", "vol": draw(0.1, 0.6)},
            "contract": {
                "payoff": ("put", "call")[index % 2],
                "strike": 100,
                "expiry": round(draw(10, 1080)) / 360,
                "exercise": "american",
            },
        }
        for index in range(count)
    ]


def black_scholes() -> None:
    """Black-Scholes Americans against the fast scheme of QdFpAmericanEngine. Its precise scheme is the reference."""
    jobs = black_scholes_jobs(2000)
    references, _ = peer.timed(jobs, peer.precise_scheme)
    prices, seconds = min((peer.timed(jobs, peer.fast_scheme) for _ in range(5)), key=lambda run: run[1])

    def report(title: str, prices: list[float], taken: float) -> None:
        typical = math.dist(prices, references) / math.sqrt(len(jobs))
        print(
            f"{title:24} {1e6 * taken / len(jobs):7.2f} µs {typical:8.1e} {worst_error(prices, references):8.1e}"
            f" {seconds / taken:6.1f} times"
        )

    print("Black-Scholes Americans: the mean time of one price, and the root-mean-square and worst errors")
    report("QuantLib", prices, seconds)
    for tolerance in (1e-2, 1e-3, 1e-5):
        mine = ours([job | {"tolerance": tolerance} for job in jobs], "book")
        report(f"stopline to {tolerance:.0e}", mine.values, mine.seconds[0])
    book = [job | {"tolerance": 1e-2} for job in black_scholes_jobs(100_000)]
    taken = min(command(as_lines(book), 1)[0] for _ in range(3)) / len(book)
    print(f"{'stopline price, to 1e-02':24} {1e6 * taken:7.2f} µs {seconds / len(jobs) / taken:24.1f} times")


def command(text: str, copies: int) -> tuple[float, float]:
    """The seconds and peak megabytes of `stopline price` on one thread, from one file to another."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "book.jsonl")
        with source.open("w", encoding="utf-8") as file:
            file.writelines([text] * copies)
        return through_the_command("price", str(source), "--output", str(Path(folder, "prices.jsonl")))


def scaling() -> None:
    """Time and memory against the length of a book, and time against threads."""
    jobs = black_scholes_jobs(100_000)
    for copies in (1, 10):
        seconds, peak = command(as_lines(jobs), copies)
        print(f"{copies * len(jobs):9} Black-Scholes Americans through the command {seconds:6.2f} s {peak:5.0f} MB")
    heston = [
        job | {"contract": job["contract"] | {"expiry": 0.2 + n / 1e3}} for n in range(200) for job in jobs_of(SETS[4])
    ]
    for title, book in (("Black-Scholes", jobs), ("Heston", heston)):
        one, two = (ours(book, "book", threads).seconds[0] for threads in (1, 2))
        print(f"A {title} book on two threads: {one / two:.2f} times one")


def arrays() -> None:
    """100,000 Black-Scholes Americans through NumPy, against the same book from Rust."""
    import stopline

    jobs = [job | {"contract": job["contract"] | {"payoff": "put"}} for job in black_scholes_jobs(100_000)]
    keys = {"market": ("spot", "rate", "dividend_yield"), "model": ("vol",), "contract": ("expiry",)}
    columns: Job = {key: np.array([job[part][key] for job in jobs]) for part in keys for key in keys[part]}
    columns |= {"model": "black_scholes", "payoff": "put", "strike": 100, "exercise": "american"}
    python = median(timeit.repeat(lambda: stopline.price(**columns, threads=1), number=1))
    (rust,) = ours(jobs, "book").seconds
    print(f"100,000 Americans: NumPy {1e3 * python:.0f} ms, Rust {1e3 * rust:.0f} ms, ratio {python / rust:.2f}")
