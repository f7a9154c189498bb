"""Races stopline against QuantLib, and prints the time and true error of both. Start it with `benches/race/run`."""

import argparse

import peer
from americans import american, chain, integral, market, matched
from books import arrays, black_scholes, european, scaling
from desk import calibration, implied
from downloads import downloads
from families import barriers, grids, max_call
from knockouts import knockouts
from shares import dividends, greeks

ALL = (
    market,
    american,
    matched,
    chain,
    integral,
    greeks,
    dividends,
    downloads,
    knockouts,
    european,
    black_scholes,
    scaling,
    arrays,
    implied,
    calibration,
    max_call,
    barriers,
    grids,
)
RACES = {race.__name__: race for race in ALL}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("races", nargs="*", help=f"any of: {', '.join(RACES)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.races) - set(RACES):
        parser.error(f"no such race: {', '.join(sorted(unknown))}")
    print(f"stopline against QuantLib {peer.VERSION}, each on one thread")
    for name in arguments.races or RACES:
        print()
        RACES[name]()


if __name__ == "__main__":
    main()
