//! How often the estimates of the Greeks cover their errors, at the default tolerance.
//!
//! Each market-like chain gets spots right beside its exercise boundary too, and three in five get a dividend today, in
//! an hour or tomorrow. The referee is `adi` at a fiftieth of the tolerance, and its own estimate is allowed for. Under
//! Black-Scholes that is an independent method. Under the other models it tests the estimate and not the scheme.

use rayon::prelude::*;
use stopline::{
    Adi, BlackScholes, Choice, Dividend, Error, Job, Model, Payoff, Problem, Result, Solution, Tolerance, solve_book,
};

use crate::market::{Chain, STRIKE};

/// What became of one Greek.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// How many were judged.
    pub judged: usize,
    /// How many of those were within their estimate.
    pub covered: usize,
    /// How many were within the accuracy of the default tolerance, or had an estimate that covers a larger error.
    pub accurate_or_flagged: usize,
    /// How many were within that accuracy.
    pub accurate: usize,
}

/// The tallies of delta, gamma, theta, vega, rho and yield rho, over `chains` seeded chains priced by `auto`. Their
/// models are those of the markets, or else Black-Scholes.
pub fn run(chains: u64, is_black_scholes: bool) -> Result<[Tally; 6]> {
    let seeds = Vec::from_iter(0..chains).into_par_iter().with_max_len(1);
    let parts: Vec<_> = seeds.map(|seed| judge(seed, is_black_scholes)).collect::<Result<_>>()?;
    Ok(std::array::from_fn(|greek| {
        let count =
            |holds: fn(&Verdict) -> bool| parts.iter().flatten().filter(|own| own.greek == greek && holds(own)).count();
        Tally {
            judged: count(|_| true),
            covered: count(|own| own.is_covered),
            accurate_or_flagged: count(|own| own.is_covered || own.is_accurate),
            accurate: count(|own| own.is_accurate),
        }
    }))
}

struct Verdict {
    greek: usize,
    is_covered: bool,
    is_accurate: bool,
}

fn judge(seed: u64, is_black_scholes: bool) -> Result<Vec<Verdict>> {
    let Chain { problem, mut spots } = Chain::draw(!seed, 8)?;
    let (contract, model) = (problem.contract(), problem.model());
    let deviation = (-8.0 * model.characteristic().cumulant(0.5.into(), contract.expiry()).re).sqrt();
    let model: Model =
        if is_black_scholes { BlackScholes::new(deviation / contract.expiry().sqrt())?.into() } else { model.clone() };
    let soon = [Some(0.0), Some(1.0 / 8760.0), Some(1.0 / 365.0), None, None][seed as usize % 5];
    let soon = soon.map(|time| Dividend::cash(time, 0.2 + 0.3 * (seed % 4) as f64)).transpose()?;
    let market = problem.market().clone();
    let market = market.with_dividends(problem.market().dividends_until(f64::MAX).iter().copied().chain(soon))?;
    let job = |spot: f64, strike: f64| {
        let contract = contract.clone().with_payoff(Payoff::vanilla(contract.payoff().side(), strike)?);
        Ok::<_, Error>(Job::new(Problem::new(contract, model.clone(), market.clone().with_spot(spot)?)))
    };
    let solved = |jobs: Vec<Job>| {
        solve_book(&jobs).into_iter().map(|result| result.or_else(Error::into_best)).collect::<Result<Vec<_>>>()
    };

    // The boundary, or the kink that an imminent dividend leaves, is where the time value starts.
    let sign = contract.payoff().side().sign();
    let scan: Vec<f64> = (0..120).map(|step| STRIKE * (sign * deviation * 0.03 * f64::from(step)).exp()).collect();
    let rough = |&spot: &f64| Ok(job(spot, STRIKE)?.with_tolerance(Tolerance::absolute(1e-2)?));
    let prices = solved(scan.iter().map(rough).collect::<Result<_>>()?)?;
    let paid = soon.filter(|_| sign < 0.0).map_or(0.0, |dividend| dividend.amount());
    let edge =
        scan.iter().zip(prices).find(|(spot, own)| own.price() < contract.payoff().at(*spot - paid) + 2e-3 * deviation);
    spots.extend(edge.iter().flat_map(|(edge, _)| {
        [-0.2, -0.08, -0.03, 0.0, 0.03, 0.08].map(|away| *edge * (sign * away * deviation).exp())
    }));

    let with_greeks = |method: Choice, tolerance: f64, spots: &[f64]| {
        let one = |&spot: &f64| {
            Ok(job(spot, STRIKE)?.with_greeks().with_method(method).with_tolerance(Tolerance::of_scale(tolerance)?))
        };
        solved(spots.iter().map(one).collect::<Result<_>>()?)
    };
    let ours = with_greeks(Choice::Auto, 1e-5, &spots)?;
    let truths =
        with_greeks(Adi::default().with_work_budget(40_000_000).into(), 2e-7, &[&spots[..], &[STRIKE]].concat())?;
    let verdicts = spots.iter().zip(ours.iter().zip(&truths)).flat_map(|(spot, (ours, truth))| {
        (0..6).filter_map(|greek| verdict(greek, ours, truth, (&truths[spots.len()], *spot / STRIKE)))
    });
    Ok(verdicts.collect())
}

/// `at_the_money` is the solution at a spot of the strike, with the ratio of the true spot to that.
fn verdict(
    greek: usize,
    ours: &Solution,
    truth: &Solution,
    (at_the_money, ratio): (&Solution, f64),
) -> Option<Verdict> {
    let of = |solution: &Solution| {
        Some((solution.greeks()?.named()[greek].1?, solution.greek_estimates()?.named()[greek].1?))
    };
    let ((value, estimate), (expected, doubt)) = (of(ours).unwrap_or((f64::NAN, 0.0)), of(truth)?);
    let size = expected.abs().max(of(at_the_money)?.0.abs() * if greek == 1 { ratio.recip() } else { ratio });
    let allowed = [2e-3, 0.02 * size].get(greek).copied().unwrap_or(0.01 * size);
    let error = (value - expected).abs() - doubt;
    // A referee in as much doubt as is allowed can tell nothing, and one part in a million of that is rounding.
    (doubt < 0.5 * allowed).then_some(Verdict {
        greek,
        is_covered: error <= estimate + 1e-6 * allowed,
        is_accurate: error <= allowed,
    })
}
