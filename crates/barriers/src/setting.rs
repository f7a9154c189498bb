//! What the methods share: a problem restated as one wedge for each correlation, and a payoff in the log returns X.

use num_complex::Complex64;
use stopline_core::{
    Error, Feature, Growth, MethodName, MultiPayoff, MultiProblem, MultiRequest, Offer, Quadrant, Result, Solution,
    Work,
};
use stopline_math::tails::upper_edge;
use stopline_models::{Driver, JointCharacteristic, StochasticCovariance};

use crate::wedge::Wedge;

/// Added to the clock so that it is never zero. It is too small to move any price.
const LEAST_CLOCK: f64 = 1e-30;

/// One term of a payoff: `coefficient` exp(`powers`·X) where both log returns X are above their `floors`, and else
/// zero.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub(crate) coefficient: f64,
    pub(crate) powers: [f64; 2],
    pub(crate) floors: [f64; 2],
}

impl Term {
    /// `quadrant` for prices of `bases` times exp(X), cut off at `levels`.
    pub(crate) fn new(quadrant: Quadrant, bases: [f64; 2], levels: [f64; 2]) -> Self {
        let Quadrant { coefficient, powers, floors } = quadrant;
        let coefficient = coefficient * bases[0].powf(powers[0]) * bases[1].powf(powers[1]);
        Self { coefficient, powers, floors: [0, 1].map(|asset| (floors[asset] / bases[asset]).ln().max(levels[asset])) }
    }
}

/// An expected payoff, its error and its work.
#[derive(Clone, Copy, Default)]
pub(crate) struct Value {
    pub(crate) mean: f64,
    pub(crate) error: f64,
    pub(crate) evaluations: usize,
}

impl Value {
    pub(crate) const UNKNOWN: Self = Self { mean: f64::NAN, error: f64::INFINITY, evaluations: 0 };

    /// This value plus `weight` times `other`. The errors add, and so does the work.
    pub(crate) fn plus(self, weight: f64, other: Self) -> Self {
        Self {
            mean: self.mean + weight * other.mean,
            error: self.error + weight.abs() * other.error,
            evaluations: self.evaluations + other.evaluations,
        }
    }
}

/// The problem at one correlation.
pub(crate) struct Setting<'a> {
    pub(crate) wedge: Wedge,
    driver: &'a Driver,
    pub(crate) expiry: f64,
    /// The prices at expiry are these times exp(X). They are the forwards, or the spots if the barriers are flat.
    pub(crate) bases: [f64; 2],
    pub(crate) payoff: &'a MultiPayoff,
    /// The error allowed in the expected payoff.
    pub(crate) allowed: f64,
    /// The share of the payoff's scale that any one truncation, of a range or of a series, may lose.
    pub(crate) negligible: f64,
}

/// What to do with a barrier that is absent, or so far away that hardly any path reaches it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FarBarriers {
    /// Drop it, which leaves fewer images.
    Remove,
    /// Put it just out of reach. The Bessel series needs a wedge, and takes more terms the farther away its apex is.
    MoveToEdge,
}

/// Whether the payoff is a sum of [`Term`]s, or is a certificate, which is priced from such payoffs.
pub(crate) fn is_on_quadrants<M>(problem: &MultiProblem<M>) -> bool {
    matches!(problem.contract().payoff(), MultiPayoff::Certificate(..))
        || problem.contract().payoff().quadrants().is_some()
}

/// Whether the barriers stay put while a forward moves.
pub(crate) fn has_flat_barriers<M>(problem: &MultiProblem<M>) -> bool {
    let (market, expiry) = (problem.market(), problem.contract().expiry());
    let moves = |asset: usize| {
        [0.3, 1.0]
            .iter()
            .any(|share| (market.forwards(share * expiry)[asset] / market.spots()[asset] - 1.0).abs() > 1e-14)
    };
    problem.contract().barriers().is_some_and(|barriers| {
        barriers.growth == Growth::None && (0..2).any(|asset| barriers.lower[asset].is_some() && moves(asset))
    })
}

/// What each method of this crate offers.
pub(crate) const fn offer(method: MethodName) -> Offer {
    Offer::new(method, &[Feature::European, Feature::TwoAssetBarriers])
}

/// The model on its clock, if `method` can price the problem that way.
pub(crate) fn clocked<M: JointCharacteristic + ?Sized>(
    method: MethodName,
    problem: &MultiProblem<&M>,
) -> Result<StochasticCovariance> {
    let (model, contract) = (*problem.model(), problem.contract());
    problem.require_assets(model.assets()).and(offer(method).require_all(problem.needs()))?;
    let first_only = matches!(contract.payoff(), MultiPayoff::First(_))
        && contract.barriers().is_none_or(|barriers| barriers.lower[1].is_none());
    let clocked = model
        .on_a_clock(first_only)
        .ok_or_else(|| Error::unsupported(method, "needs two assets on one independent clock"))?;
    if has_flat_barriers(problem)
        && !(clocked.driver().is_constant()
            && problem.market().assets().iter().all(|asset| asset.is_flat_until(contract.expiry())))
    {
        return Err(Error::unsupported(
            method,
            "takes barriers with a growth of none only under the constant driver and flat rates",
        ));
    }
    clocked.require_finite_value(contract.payoff(), contract.expiry()).map(|()| clocked)
}

/// The setting at each correlation of `model`, with its probability.
pub(crate) fn settings<'a, M>(
    problem: &'a MultiProblem<M>,
    model: &'a StochasticCovariance,
    allowed: f64,
) -> Vec<(f64, Setting<'a>)> {
    const LEAST_VOL: f64 = 1e-12;
    let (contract, market) = (problem.contract(), problem.market());
    let (expiry, spots, vols) = (contract.expiry(), market.spots(), model.vols().map(|vol| vol.max(LEAST_VOL)));
    let (forwards, allowed) = (market.forwards(expiry), allowed / market.discount(expiry));
    let bases = [0, 1].map(|asset| if has_flat_barriers(problem) { spots[asset] } else { forwards[asset] });
    let drifts = [0, 1].map(|asset| (forwards[asset] / bases[asset]).ln() / expiry - 0.5 * vols[asset] * vols[asset]);
    let levels = [0, 1].map(|asset| {
        (contract.barriers().and_then(|barriers| barriers.lower[asset]).unwrap_or(0.0) / spots[asset]).ln()
    });
    let setting = |correlation| Setting {
        wedge: Wedge { vols, correlation, drifts, levels },
        driver: model.driver(),
        expiry,
        bases,
        payoff: contract.payoff(),
        allowed,
        negligible: (0.003 * allowed / problem.scale()).clamp(1e-16, 1e-6),
    };
    model.mixture().iter().map(|&(correlation, chance)| (chance, setting(correlation))).collect()
}

/// Averages each setting's `value` over the correlations, and adds an allowance for the truncations to the error.
pub(crate) fn solve<M: JointCharacteristic + ?Sized>(
    method: MethodName,
    problem: &MultiProblem<&M>,
    request: &MultiRequest,
    value: impl Fn(Setting) -> Value,
) -> Result<Solution> {
    let model = clocked(method, problem)?;
    let parts = settings(problem, &model, request.allowed_error(problem)).into_iter();
    let cut_off = |setting: &Setting| Value { error: 20.0 * setting.negligible * problem.scale(), ..Value::default() };
    Ok(solution(
        method,
        problem,
        parts.fold(Value::default(), |sum, (chance, setting)| {
            sum.plus(chance, cut_off(&setting)).plus(chance, value(setting))
        }),
    ))
}

pub(crate) fn solution<M>(method: MethodName, problem: &MultiProblem<M>, value: Value) -> Solution {
    let cash = problem.market().discount(problem.contract().expiry());
    Solution::new(method, cash * value.mean, cash * value.error, problem.bounds())
        .with_work(Work::evaluations(value.evaluations as u64))
}

impl Setting<'_> {
    /// The payoff as terms, if it is a sum of them.
    pub(crate) fn terms(&self) -> Option<Vec<Term>> {
        Some(
            self.payoff
                .quadrants()?
                .into_iter()
                .map(|quadrant| Term::new(quadrant, self.bases, self.wedge.levels))
                .collect(),
        )
    }

    /// ln E[exp(`z` Λ)] for the clock at expiry, which never stands quite still.
    pub(crate) fn cumulant(&self, z: Complex64) -> Complex64 {
        self.driver.cumulant(z, self.expiry) + LEAST_CLOCK * z
    }

    /// The same for a real power. It is infinite where there is no moment.
    pub(crate) fn log_moment(&self, power: f64) -> f64 {
        if self.driver.has_moment(power, self.expiry) { self.cumulant(power.into()).re } else { f64::INFINITY }
    }

    /// The mean of the clock: the cumulant's slope at zero, by a complex step.
    pub(crate) fn mean_clock(&self) -> f64 {
        (self.cumulant(Complex64::new(0.0, 1e-8)).im * 1e8).max(LEAST_CLOCK)
    }

    /// Pairs of powers p such that the payoff grows no faster than the largest exp(p·X), less any with an infinite
    /// mean.
    pub(crate) fn growth(&self) -> Vec<[f64; 2]> {
        let growth = self.payoff.growth(2).into_iter().map(|powers| [powers[0], powers[1]]);
        growth.filter(|&powers| self.driver.has_moment(self.wedge.real_exponent(powers), self.expiry)).collect()
    }

    /// A level of one log return that paths hardly ever pass, even when weighted by the payoff: an upper one if `sign`
    /// is 1, and a lower one if it is -1.
    pub(crate) fn edge(&self, asset: usize, sign: f64) -> f64 {
        let deviation = self.wedge.vols[asset] * self.mean_clock().sqrt();
        let edge = |tilt: [f64; 2]| {
            let log_moment = |power: f64| {
                let mut powers = tilt;
                powers[asset] += sign * power;
                // With the exponent floored at zero, Chernoff's bound holds for the path's running extreme as well as
                // for its end.
                self.log_moment(self.wedge.real_exponent(powers).max(0.0))
            };
            upper_edge(log_moment, deviation, self.negligible)
        };
        sign * self.growth().into_iter().map(edge).fold(deviation, f64::max)
    }

    /// The same setting, with each barrier that is absent or out of reach treated as `far` says.
    pub(crate) fn with_far_barriers(self, far: FarBarriers) -> Self {
        self.with_far_barriers_given(far, [None; 2])
    }

    /// [`with_far_barriers`](Self::with_far_barriers), after the carry of each asset that cannot reach its barrier has
    /// been moved from its drift into its base. That leaves the price alone, and a drift would swamp a small vol.
    pub(crate) fn simplified(mut self, far: FarBarriers) -> Self {
        let mut lower_edges = [None; 2];
        for asset in 0..2 {
            if self.wedge.levels[asset] <= *lower_edges[asset].insert(self.edge(asset, -1.0)) {
                let carry = self.wedge.drifts[asset] + 0.5 * self.wedge.vols[asset].powi(2);
                self.bases[asset] *= (carry * self.expiry).exp();
                self.wedge.drifts[asset] -= carry;
                self.wedge.levels[asset] = f64::NEG_INFINITY;
                // Through the payoff's weight, each edge depends on both drifts.
                if carry != 0.0 {
                    lower_edges = [None; 2];
                }
            }
        }
        self.with_far_barriers_given(far, lower_edges)
    }

    /// Finding an edge takes a search, so this reuses those of the `lower_edges` that are known.
    fn with_far_barriers_given(mut self, far: FarBarriers, lower_edges: [Option<f64>; 2]) -> Self {
        self.wedge.levels = [0, 1].map(|asset| {
            let edge = lower_edges[asset].unwrap_or_else(|| self.edge(asset, -1.0));
            match far {
                _ if self.wedge.levels[asset] > edge => self.wedge.levels[asset],
                FarBarriers::MoveToEdge => edge,
                FarBarriers::Remove => f64::NEG_INFINITY,
            }
        });
        self
    }
}
