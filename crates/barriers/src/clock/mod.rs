//! Conditioning on the clock.

mod gaussian;
mod law;

use stopline_core::{
    Error, MethodName, MultiMethod, MultiProblem, MultiRequest, Offer, Result, Solution, risk::Uncertain,
};
use stopline_math::bessel::ReducedBessel;
use stopline_models::JointCharacteristic;

use self::law::Law;
use crate::{
    polar::{ByTwoRules, MOST_ORDERS, Modes, Polar},
    setting::{FarBarriers, Setting, Term, Value, clocked, is_on_quadrants, offer, solve},
    wedge::Image,
};

const NAME: MethodName = MethodName::Clock;

/// The `clock` method: the constant-covariance price, averaged over the law of the clock Λ.
///
/// In the model of Götz (2011), Chapter 3, the clock is independent of the assets' noise. So with f its density, and
/// P(Λ) the expected payoff after a time Λ under a constant covariance, the price is the discounted
///
/// ```text
/// ∫ P(Λ) f(Λ) dΛ.
/// ```
///
/// f comes from one Fourier series, and the average is the trapezoid rule in ln Λ, which converges geometrically.
/// Given Λ, the price is a sum of bivariate normals over the images. Where the correlation has no exact images and
/// paths can reach the wedge's apex, it is an integral against the Bessel series of Iyengar (1985), and takes ten to a
/// hundred times as long.
///
/// Near a correlation of -1 the images cancel, and the error estimate shows the digits lost.
///
/// # Errors
///
/// [`Error::Unsupported`] for early exercise, for a model that is not two assets on one independent clock, for barriers
/// that do not grow unless the driver is constant and the rates are flat, and at a correlation of ±1 for a payoff that
/// is not on [quadrants](stopline_core::MultiPayoff::quadrants). [`Error::ToleranceNotMet`], with the best price so
/// far, if the nodes or the precision of the arithmetic run out first.
///
/// # Example
///
/// ```
/// use stopline_barriers::Clock;
/// use stopline_core::*;
/// use stopline_models::{Driver, DriverParams, StochasticCovariance};
///
/// let driver = Driver::heston(DriverParams { v0: 1.0, kappa: 0.6, theta: 0.6, xi: 0.4 })?;
/// let model = StochasticCovariance::new([0.5, 0.5], 0.0, driver)?;
/// let asset = Market::new(100.0)?.with_rate(0.04)?;
/// let contract = MultiContract::european(MultiPayoff::CorrelationCall([100.0; 2]), 1.0)?
///     .with_barriers(Barriers::new([Some(75.0); 2], Growth::Carry))?;
/// let problem = MultiProblem::new(contract, &model, MultiMarket::new([asset.clone(), asset])?)?;
/// let solution = Clock::default().solve_multi(&problem, Tolerance::absolute(1e-5)?.into())?;
/// assert!((solution.price() - 313.86).abs() < 5e-3); // Götz (2011), Table 3.5
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Clock {}

impl<M: JointCharacteristic + ?Sized> MultiMethod<M> for Clock {
    fn multi_offer(&self) -> Offer {
        offer(NAME)
    }

    fn accepts(&self, problem: &MultiProblem<&M>) -> Result<MethodName> {
        let is_degenerate = clocked(NAME, problem)?.mixture().iter().any(|part| part.0.abs() == 1.0);
        if is_degenerate && !is_on_quadrants(problem) {
            return Err(Error::unsupported(NAME, "takes this payoff only at correlations inside (-1, 1)"));
        }
        Ok(NAME)
    }

    fn evaluate(&self, problem: &MultiProblem<&M>, request: &MultiRequest) -> Result<Solution> {
        solve(NAME, problem, request, |setting| {
            let far = if setting.terms().is_none() { FarBarriers::MoveToEdge } else { FarBarriers::Remove };
            value(&setting.simplified(far))
        })
    }
}

/// One node of the average.
#[derive(Clone, Copy)]
struct Node {
    clock: f64,
    /// Its weights in the rule, and in the one with half the nodes.
    weights: [f64; 2],
    /// The expected payoff at this clock, by images.
    value: Uncertain,
}

/// The mean of the nodes' values by images.
#[derive(Default)]
struct Average {
    fine: f64,
    /// By the rule with half the nodes.
    coarse: f64,
    /// What the errors of the values add up to.
    error: f64,
}

fn average(nodes: &[Node]) -> Average {
    nodes.iter().fold(Average::default(), |sum, Node { weights, value, .. }| Average {
        fine: sum.fine + weights[0] * value.value,
        coarse: sum.coarse + weights[1] * value.value,
        error: sum.error + weights[0].abs() * value.error,
    })
}

/// The expected payoff. The nodes are doubled until the rule agrees with the one before.
fn value(setting: &Setting) -> Value {
    const FEWEST_NODES: u32 = 12;
    let (wedge, terms) = (&setting.wedge, setting.terms());
    let Some(law) = Law::new(setting) else { return Value::UNKNOWN };
    let is_one_motion = wedge.correlation == 1.0 && wedge.has_two_barriers();
    let images = if is_one_motion { Vec::new() } else { wedge.images([0.0; 2]) };
    let closing_clock = closing_clock(setting, &images);
    let node = |share: f64, width: f64| {
        let (clock, density) = law.at(share);
        let value = match &terms {
            _ if clock >= closing_clock => Uncertain::ZERO,
            Some(terms) if is_one_motion => gaussian::above_two_lines(wedge, terms, clock, setting.allowed),
            Some(terms) => gaussian::by_images(wedge, &images, terms, clock),
            None => Uncertain::ZERO,
        };
        Node { clock, weights: [width * density, 0.0], value }
    };
    let polar = (terms.is_none() || !(is_one_motion || wedge.has_images())).then(|| Polar::new(setting));
    // The value by these nodes, and its change from the rule with half as many. Nodes at which the images are not
    // accurate, because paths come near the apex or the payoff has no terms, take the series instead.
    let total = |nodes: &[Node]| {
        let (near, far): (Vec<Node>, Vec<Node>) = nodes.iter().partition(|node| {
            node.clock < closing_clock
                && polar.as_ref().is_some_and(|polar| terms.is_none() || can_reach_the_apex(setting, polar, node.clock))
        });
        let Average { fine, coarse, error } = average(&far);
        let ByTwoRules { fine: of_near, coarse: coarse_of_near } = polar
            .as_ref()
            .filter(|_| !near.is_empty())
            .map(|polar| by_series(setting, polar, &near))
            .unwrap_or_default();
        let change = (fine + of_near.mean - coarse - coarse_of_near).abs();
        (
            Value { mean: fine, error: error + change, evaluations: nodes.len() * images.len() }.plus(1.0, of_near),
            change,
        )
    };
    let Law::Random { terms: frequencies, .. } = law else {
        return total(&[Node { weights: [1.0; 2], ..node(0.5, 1.0) }]).0;
    };

    let mut nodes: Vec<Node> = (1..FEWEST_NODES)
        .map(|index| node(f64::from(index) / f64::from(FEWEST_NODES), 1.0 / f64::from(FEWEST_NODES)))
        .collect();
    let (most, mut best) = (if polar.is_some() { 5 } else { 9 }, Value::UNKNOWN);
    for doublings in 1..=most {
        let count = FEWEST_NODES << doublings;
        nodes.iter_mut().for_each(|node| node.weights = [0.5 * node.weights[0], node.weights[0]]);
        nodes.extend(
            (1..count).step_by(2).map(|index| node(f64::from(index) / f64::from(count), 1.0 / f64::from(count))),
        );
        // The series is costly, so keep doubling without it while the images alone, or the total probability, show that
        // the nodes are too few.
        let Average { fine, coarse, error: rounding } = average(&nodes);
        let mass: f64 = nodes.iter().map(|node| node.weights[1]).sum();
        if doublings < most
            && ((fine - coarse).abs() > 0.5 * setting.allowed + rounding
                || (mass - 1.0).abs() > (300.0 * setting.negligible).max(1e-4 * f64::from(terms.is_some())))
        {
            continue;
        }
        let (value, change) = total(&nodes);
        best = Value { evaluations: value.evaluations + frequencies, ..value };
        if change <= 0.5 * setting.allowed || change < 0.5 * value.error {
            break;
        }
    }
    best
}

/// A time on the clock that almost no path survives, or infinity. Near a correlation of -1 the wedge is so narrow that
/// the drift soon carries every path out. After that the value is zero, and the images or the series would give only
/// rounding.
fn closing_clock(setting: &Setting, images: &[Image]) -> f64 {
    let wedge = &setting.wedge;
    if wedge.correlation > -0.9 || !wedge.has_two_barriers() {
        return f64::INFINITY;
    }
    let term = |powers| Term { coefficient: 1.0, powers, floors: wedge.levels };
    let envelope: Vec<Term> = setting.growth().into_iter().map(term).collect();
    let is_closed = |&clock: &f64| {
        let Uncertain { value, error: rounding } = gaussian::by_images(wedge, images, &envelope, clock);
        value.abs() + rounding < 5.0 * setting.negligible.max(1e-13)
    };
    let clocks = std::iter::successors(Some(0.1 * setting.mean_clock()), |clock| Some(1.15 * clock));
    clocks.take(50).find(is_closed).unwrap_or(f64::INFINITY)
}

/// Whether drift and noise together can carry a path from the source to the apex within `clock`, with a probability
/// that is not negligible.
fn can_reach_the_apex(setting: &Setting, polar: &Polar, clock: f64) -> bool {
    let drift = (-(polar.drift * polar.source.conj()).re / polar.source.norm()).max(0.0) + polar.steepness();
    polar.source.norm() < drift * clock + (-2.0 * clock * setting.negligible.ln()).sqrt()
}

/// The `nodes`' share of the average, by the Bessel series. With R and r the radii of the source and of a ring, each
/// node adds to the nth mode its weight times
///
/// ```text
/// Kₙ(r) = (2 / βΛ) exp(-αΛ - (R² + r²) / 2Λ) I(Rr / Λ),    with I of order nπ / β.
/// ```
fn by_series(setting: &Setting, polar: &Polar, nodes: &[Node]) -> ByTwoRules {
    let (radius, steepness, mut bessels) = (polar.source.norm(), polar.steepness(), Vec::new());
    polar.integrate(|ring: f64| {
        // A mode below this is negligible, whatever the drift and the payoff make of it on the ring.
        let gain = polar.log_weight(0.0.into()) + polar.drift.norm() * ring + steepness * (ring + radius);
        let least = 1e-3 * setting.negligible * (-gain).exp() / (ring * polar.reach);
        let (mut modes, mut noise): (Vec<[f64; 2]>, _) = (Vec::new(), 0.0);
        for Node { clock, weights, .. } in nodes {
            let factor = 2.0 / (polar.angle * clock)
                * (-polar.killing_rate() * clock - 0.5 * (ring - radius).powi(2) / clock).exp();
            let (size, mut scaled) = (factor * weights[0].abs(), 1.0);
            for n in 0..=MOST_ORDERS {
                if size * scaled < least {
                    break;
                }
                bessels.extend((n == bessels.len()).then(|| ReducedBessel::new(polar.order(n + 1))));
                modes.extend((n == modes.len()).then_some([0.0; 2]));
                scaled = bessels[n].scaled_i(radius * ring / clock);
                modes[n] = [0, 1].map(|rule| modes[n][rule] + weights[rule] * factor * scaled);
                noise += size * scaled * if n == MOST_ORDERS { n as f64 } else { 1e-13 };
            }
        }
        Modes { modes, noise }
    })
}
