//! The cosine series in two and three dimensions.

mod european;
mod plane;
mod recursion;
mod sections;

use stopline_core::{Error, Feature, MethodName, MultiMethod, MultiProblem, MultiRequest, Offer, Result, Solution};
use stopline_math::tails::upper_edge;
use stopline_models::JointCharacteristic;

use super::Cos;

const NAME: MethodName = MethodName::Cos;

const OFFER: Offer = Offer::new(NAME, &[Feature::European, Feature::Bermudan, Feature::American]);

impl<M: JointCharacteristic + ?Sized> MultiMethod<M> for Cos {
    fn multi_offer(&self) -> Offer {
        OFFER
    }

    fn accepts(&self, problem: &MultiProblem<&M>) -> Result<MethodName> {
        let (model, contract) = (*problem.model(), problem.contract());
        problem.require_assets(model.assets()).and(OFFER.require_all(problem.needs()))?;
        model.require_finite_value(contract.payoff(), contract.expiry())?;
        let reason = match model.assets() {
            _ if self.terms.is_fixed() => "takes a fixed number of terms for one asset only",
            4.. => "takes at most three assets",
            3 if contract.allows_early_exercise() => "takes at most two assets with early exercise",
            _ if contract.allows_early_exercise() && !model.is_levy() => {
                "cannot price early exercise of this payoff under a random variance"
            }
            _ => return Ok(NAME),
        };
        Err(Error::unsupported(NAME, reason))
    }

    fn evaluate(&self, problem: &MultiProblem<&M>, request: &MultiRequest) -> Result<Solution> {
        Ok(if problem.contract().allows_early_exercise() {
            recursion::price(problem, request)
        } else {
            european::price(problem, request)
        })
    }
}

/// The lower and upper ends of a range for Σ `direction`ⱼ Xⱼ, where the Xⱼ are the log returns.
///
/// Paths beyond either end contribute about a share `chance` of the payoff's scale. The payoff may grow as a power of
/// the prices, so Chernoff's bound is taken under the law tilted by each such power, and the widest range is kept.
fn range(
    problem: &MultiProblem<&(impl JointCharacteristic + ?Sized)>,
    direction: &[f64],
    deviation: f64,
    chance: f64,
) -> (f64, f64) {
    let (model, contract) = (*problem.model(), problem.contract());
    let mut growth = contract.payoff().growth(direction.len());
    growth.retain(|powers| model.has_joint_moment(powers, contract.expiry()));
    let [low, high] = [-1.0, 1.0].map(|sign: f64| {
        let edge = |tilt: &Vec<f64>| {
            let powers = |power: f64| {
                tilt.iter().zip(direction).map(|(tilt, entry)| tilt + sign * power * entry).collect::<Vec<_>>()
            };
            upper_edge(|power| model.log_moment(&powers(power), contract.expiry()), deviation, chance)
        };
        sign * (growth.iter().map(edge).fold(f64::NEG_INFINITY, f64::max) + 0.1 * deviation)
    });
    (low, high)
}
