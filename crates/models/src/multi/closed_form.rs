//! Exact formulas for jointly lognormal assets: Margrabe (1978), Stulz (1982) and the geometric basket.
//!
//! Each payoff is a sum of powers of the prices, on the meet of two half-planes in the log prices.

use stopline_core::{
    Error, Feature, MethodName, MultiMethod, MultiPayoff, MultiProblem, MultiRequest, Offer, Result, Side, Solution,
    Work,
};
use stopline_math::normal;

use super::JointCharacteristic;
use crate::ClosedForm;

const NAME: MethodName = MethodName::ClosedForm;

/// A direction in the log prices, padded with zeros, and the level above which it must be.
type HalfPlane = (Vec<f64>, f64);

struct Term {
    coefficient: f64,
    powers: Vec<f64>,
    sides: [HalfPlane; 2],
}

fn terms(payoff: &MultiPayoff, assets: usize) -> Option<Vec<Term>> {
    let anywhere = || (Vec::new(), f64::NEG_INFINITY);
    let beyond = |direction: &[f64], sign: f64, level: f64| {
        (direction.iter().map(|entry| sign * entry).collect(), sign * level.ln())
    };
    // An option on a product of powers, where `given` holds.
    let option = |side: Side, strike: f64, powers: &[f64], given: HalfPlane| {
        let sides = [beyond(powers, side.sign(), strike), given];
        [(side.sign(), powers.to_vec()), (-side.sign() * strike, Vec::new())].map(|(coefficient, powers)| Term {
            coefficient,
            powers,
            sides: sides.clone(),
        })
    };
    Some(match *payoff {
        MultiPayoff::Exchange | MultiPayoff::SpreadCall(0.0) => [(1.0, vec![1.0]), (-1.0, vec![0.0, 1.0])]
            .map(|(coefficient, powers)| Term { coefficient, powers, sides: [(vec![1.0, -1.0], 0.0), anywhere()] })
            .into(),
        MultiPayoff::Geometric(side, strike, ref weights) => option(side, strike, weights, anywhere()).into(),
        MultiPayoff::Max(side, strike) | MultiPayoff::Min(side, strike) if assets == 2 => {
            let sign = if matches!(payoff, MultiPayoff::Max(..)) { 1.0 } else { -1.0 };
            // The least positive level gives a tie to exactly one of the assets.
            let [first, second] = [(vec![sign, -sign], f64::MIN_POSITIVE), (vec![-sign, sign], -f64::MIN_POSITIVE)];
            [option(side, strike, &[1.0], first), option(side, strike, &[0.0, 1.0], second)]
                .into_iter()
                .flatten()
                .collect()
        }
        _ => {
            let term = |part: stopline_core::Quadrant| Term {
                coefficient: part.coefficient,
                powers: part.powers.into(),
                sides: [beyond(&[1.0], 1.0, part.floors[0]), beyond(&[0.0, 1.0], 1.0, part.floors[1])],
            };
            payoff.quadrants()?.into_iter().map(term).collect()
        }
    })
}

const OFFER: Offer = Offer::new(NAME, &[Feature::European]);

impl<M: JointCharacteristic + ?Sized> MultiMethod<M> for ClosedForm {
    fn multi_offer(&self) -> Offer {
        OFFER
    }

    fn accepts(&self, problem: &MultiProblem<&M>) -> Result<MethodName> {
        problem.require_assets(problem.model().assets())?;
        if !problem.model().is_normal() {
            return Err(Error::unsupported(NAME, "has no formula for this model"));
        }
        OFFER.require_all(problem.needs())?;
        terms(problem.contract().payoff(), problem.model().assets())
            .map(|_| NAME)
            .ok_or_else(|| Error::unsupported(NAME, "has no formula for this payoff"))
    }

    fn evaluate(&self, problem: &MultiProblem<&M>, _request: &MultiRequest) -> Result<Solution> {
        let (expiry, market) = (problem.contract().expiry(), problem.market());
        let covariance = problem.model().covariance(expiry);
        let means: Vec<f64> = market
            .forwards(expiry)
            .iter()
            .enumerate()
            .map(|(i, forward)| forward.ln() - 0.5 * covariance[i][i])
            .collect();
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let between = |a: &[f64], b: &[f64]| a.iter().zip(&covariance).map(|(a, row)| a * dot(row, b)).sum::<f64>();
        let (terms, mut price, mut rounding) =
            (terms(problem.contract().payoff(), means.len()).unwrap_or_default(), 0.0, 0.0);
        for Term { coefficient, powers, sides } in &terms {
            let deviations = sides.each_ref().map(|(direction, _)| between(direction, direction).max(0.0).sqrt());
            let limits = [0, 1].map(|side| {
                let margin = dot(&sides[side].0, &means) + between(&sides[side].0, powers) - sides[side].1;
                if deviations[side] > 0.0 {
                    margin / deviations[side]
                } else if margin > 0.0 {
                    f64::INFINITY
                } else {
                    f64::NEG_INFINITY
                }
            });
            let correlation =
                between(&sides[0].0, &sides[1].0) / (deviations[0] * deviations[1]).max(f64::MIN_POSITIVE);
            let whole =
                coefficient * market.discount(expiry) * (dot(powers, &means) + 0.5 * between(powers, powers)).exp();
            price += whole * normal::bivariate(limits, correlation);
            rounding += 2e-14 * whole.abs();
        }
        Ok(Solution::new(NAME, price, rounding, problem.bounds()).with_work(Work::evaluations(terms.len() as u64)))
    }
}
