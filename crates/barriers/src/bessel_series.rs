//! Separation of variables.

use std::collections::HashMap;

use stopline_core::{Error, MethodName, MultiMethod, MultiProblem, MultiRequest, Offer, Result, Solution};
use stopline_models::JointCharacteristic;
use stopline_quadrature::{Chebyshev, GaussRule};

use crate::{
    polar::{ByTwoRules, MOST_ORDERS, Modes, Polar},
    setting::{FarBarriers, Setting, Value, clocked, offer, solve},
};

const NAME: MethodName = MethodName::BesselSeries;

/// The `bessel_series` method of Götz (2011), Theorem 36: the killed density as a sine series in the angle of the
/// wedge.
///
/// Let β be that angle, R and r the distances of the start and the end from the apex, and α half the squared drift, all
/// in coordinates where the noise is isotropic. The radial parts are Hankel transforms of the clock's Laplace transform
/// M,
///
/// ```text
/// Kₙ(r) = (2 / β) ∫ λ M(λ² / 2 + α) J(λR) J(λr) dλ,    with J of order nπ / β.
/// ```
///
/// The integrals use Gauss rules, and the series converges faster than any power of n.
///
/// It takes any correlation inside (-1, 1) and any payoff. It never forms the clock's density, so it checks that
/// part of [`Clock`](crate::Clock), with which it shares the modes of the wedge. It takes from a tenth of a
/// second to several. The work grows with the distance to the barriers, in deviations; a missing barrier is put just
/// out of reach.
///
/// # Errors
///
/// [`Error::Unsupported`] at a correlation of ±1, and for the models and contracts that [`Clock`](crate::Clock)
/// refuses. [`Error::ToleranceNotMet`] if the series would need too many terms, or its error estimate is above the
/// tolerance.
///
/// # Example
///
/// ```
/// use stopline_barriers::BesselSeries;
/// use stopline_core::*;
/// use stopline_models::{Driver, StochasticCovariance};
///
/// let model = StochasticCovariance::new([0.5, 0.5], -0.5, Driver::constant())?;
/// let asset = Market::new(100.0)?.with_rate(0.04)?;
/// let contract = MultiContract::european(MultiPayoff::DoubleDigital([80.0, 100.0]), 1.0)?
///     .with_barriers(Barriers::new([Some(75.0); 2], Growth::Carry))?;
/// let problem = MultiProblem::new(contract, &model, MultiMarket::new([asset.clone(), asset])?)?;
/// let solution = BesselSeries::default().solve_multi(&problem, Tolerance::absolute(1e-5)?.into())?;
/// assert!((solution.price() - 0.0507).abs() < 5e-5); // Götz (2011), Table 3.1
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BesselSeries {}

impl<M: JointCharacteristic + ?Sized> MultiMethod<M> for BesselSeries {
    fn multi_offer(&self) -> Offer {
        offer(NAME)
    }

    fn accepts(&self, problem: &MultiProblem<&M>) -> Result<MethodName> {
        if clocked(NAME, problem)?.mixture().iter().any(|part| part.0.abs() == 1.0) {
            return Err(Error::unsupported(NAME, "needs a correlation inside (-1, 1)"));
        }
        Ok(NAME)
    }

    fn evaluate(&self, problem: &MultiProblem<&M>, request: &MultiRequest) -> Result<Solution> {
        solve(NAME, problem, request, |setting| {
            let setting = setting.simplified(FarBarriers::MoveToEdge);
            let polar = Polar::new(&setting);
            let Some(mut transform) = Hankel::new(&setting, &polar, |rate| setting.cumulant((-rate).into()).re.exp())
            else {
                return Value::UNKNOWN;
            };
            let ByTwoRules { fine, coarse } = polar.integrate(|ring| transform.modes(ring));
            Value { error: fine.error + (fine.mean - coarse).abs(), ..fine }
        })
    }
}

/// The Bessel function J of one order. It is costly, so it is interpolated on Chebyshev panels that are built on
/// demand.
struct BesselJ {
    order: f64,
    panels: HashMap<i64, Option<Chebyshev>>,
}

impl BesselJ {
    fn at(&mut self, x: f64) -> f64 {
        const WIDTH: f64 = 4.0;
        let order = self.order;
        // Far below its order J is under 1e-16. Towards zero the panels shrink, to follow its fractional power.
        if x < order - 12.0 * order.cbrt() || x < 1e-16 {
            return 0.0;
        }
        let (key, from, to) = if x < WIDTH {
            let octave = x.log2().floor();
            (octave as i64 - 2, octave.exp2(), 2.0 * octave.exp2())
        } else {
            let index = (x / WIDTH).floor();
            (index as i64, index * WIDTH, (index + 1.0) * WIDTH)
        };
        let exact = |x: f64| complex_bessel::besselj(order, x.into()).map_or(f64::NAN, |value| value.re);
        let panel = self.panels.entry(key).or_insert_with(|| Chebyshev::new(exact, from, to, 16).ok());
        panel.as_ref().map_or(f64::NAN, |panel| panel.at(x))
    }
}

/// The integrals in λ, ready for any ring.
pub(crate) struct Hankel {
    /// For each order: J, and the samples that are not negligible, with J(λR) folded into their weights.
    orders: Vec<(BesselJ, Vec<Sample>)>,
    noise: f64,
}

/// One node of a quadrature in λ.
#[derive(Clone, Copy)]
struct Sample {
    lambda: f64,
    /// 0 for the fine rule, and 1 for the coarse.
    rule: usize,
    weight: f64,
}

impl Hankel {
    /// The integrals with `laplace` in place of M, or `None` if they would take too long.
    pub(crate) fn new(setting: &Setting, polar: &Polar, laplace: impl Fn(f64) -> f64) -> Option<Self> {
        const MOST_SAMPLES: f64 = 3e5;
        let (radius, scale) = (polar.source.norm(), setting.mean_clock());
        let least = (1e-3 * setting.negligible).max(1e-16) * laplace(polar.killing_rate());
        let weight = |lambda: f64| laplace(0.5 * lambda * lambda + polar.killing_rate());
        let top = std::iter::successors(Some(scale.powf(-0.5)), |lambda| Some(1.1 * lambda))
            .take(200)
            .find(|&lambda| weight(lambda).abs() < least.abs())?;
        // The product of the two J oscillates at up to R + r radians per unit of λ, and a panel takes 16 radians.
        let panels = (top * (radius + polar.reach) / 16.0).ceil();
        if panels * 28.0 * (top * radius / polar.order(1) + 10.0) > 3.0 * MOST_SAMPLES {
            return None;
        }
        // The integrand starts as a fractional power, so the first panel is split again.
        let ends: Vec<f64> = [0.0, 0.02, 0.2]
            .into_iter()
            .chain((1..=panels as usize).map(|panel| panel as f64))
            .map(|end| end * top / panels)
            .collect();
        let rules = [GaussRule::legendre(16).ok()?, GaussRule::legendre(12).ok()?];
        let mut samples: Vec<Sample> = Vec::new();
        for (ends, (index, rule)) in
            ends.windows(2).flat_map(|ends| rules.iter().enumerate().map(move |rule| (ends, rule)))
        {
            let sample = |&(lambda, share): &(f64, f64)| Sample {
                lambda,
                rule: index,
                weight: 2.0 / polar.angle * share * lambda * weight(lambda),
            };
            samples.extend(rule.on(ends[0], ends[1]).ok()?.pairs().iter().map(sample));
        }
        let total: f64 = samples.iter().map(|sample| sample.weight.abs()).sum();
        let (mut orders, negligible) =
            (Vec::new(), total * (1e-3 * setting.negligible).max(1e-16) / samples.len() as f64);
        for n in 1..=MOST_ORDERS {
            let mut bessel = BesselJ { order: polar.order(n), panels: HashMap::new() };
            let weighted = samples
                .iter()
                .map(|&sample| Sample { weight: sample.weight * bessel.at(sample.lambda * radius), ..sample });
            let kept: Vec<Sample> = weighted.filter(|sample| sample.weight.abs() > negligible).collect();
            if kept.is_empty() {
                return Some(Self { orders, noise: 1e-14 * total });
            }
            orders.push((bessel, kept));
        }
        None
    }

    pub(crate) fn modes(&mut self, ring: f64) -> Modes {
        let mode = |(bessel, samples): &mut (BesselJ, Vec<Sample>)| {
            let mut sums = [0.0; 2];
            samples.iter().for_each(|&Sample { lambda, rule, weight }| sums[rule] += weight * bessel.at(lambda * ring));
            sums
        };
        Modes { modes: self.orders.iter_mut().map(mode).collect(), noise: self.noise }
    }
}
