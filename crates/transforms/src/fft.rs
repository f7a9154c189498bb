//! The Carr-Madan transform.

use std::{
    collections::HashMap,
    f64::consts::{PI, TAU},
};

use num_complex::Complex64;
use stopline_core::{
    Error, Feature, Method, MethodName, Offer, Output, Plan, Problem, Range, Request, Result, Solution, Tolerance,
    risk::Uncertain,
};
use stopline_math::{fourier::fractional, interpolation::polynomial};
use stopline_models::{Characteristic, Tail};

use crate::{
    european::{EuropeanPlan, Kind},
    spectral::{Expansion, Spectral, Terms},
};

/// The `fft` method of Carr & Madan (1999): the damped put's Fourier integral by the trapezoid rule, at many log
/// strikes at once.
///
/// With C the cumulant function, k = ln(K / F) and a damping a < 0, a put is worth K times the discounted
///
/// ```text
/// (η / π) Σ' Re[ exp(C(z) - z k) / (z (z - 1)) ],    z = a + i n η.
/// ```
///
/// The sum repeats the damped put every 2π / η. Its copies deep in the money are known exactly and taken out, so the
/// damping can be slight and the period little more than the range of the log return. The fractional transform
/// (Chourdakis 2005) frees the spacing of the strikes from η. [`Fft::strike_grid`] reads them straight from it; a plan
/// interpolates any other strike from a fine grid, and counts that in the error.
///
/// The error falls as fast as the characteristic function, down to about 1e-13 of the strike. Slow decay is filtered.
///
/// # Errors
///
/// [`Unsupported`](stopline_core::Error::Unsupported) for early exercise or cash dividends.
/// [`ToleranceNotMet`](stopline_core::Error::ToleranceNotMet), with the best price so far, if 2²¹ frequencies or the
/// precision of the arithmetic are not enough.
///
/// # Example
///
/// ```
/// use stopline_core::{Contract, Market, Method, Payoff, Problem, Tolerance};
/// use stopline_models::BlackScholes;
/// use stopline_transforms::Fft;
///
/// let call = Contract::european(Payoff::call(120.0)?, 0.1)?;
/// let problem = Problem::new(call, BlackScholes::new(0.25)?, Market::new(100.0)?.with_rate(0.1)?);
/// let solution = Fft::default().solve(&problem, Tolerance::absolute(1e-9)?)?;
/// assert!((solution.price() - 0.044577814).abs() < 2e-9); // Fang & Oosterlee (2008), Table 2
/// # Ok::<(), stopline_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fft {
    points: Terms,
}

/// Strikes in geometric progression.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StrikeGrid {
    /// The lowest strike.
    pub first: f64,
    /// The highest strike.
    pub last: f64,
    /// How many there are, in [2, 65536].
    pub count: usize,
}

impl Fft {
    /// Sums this many frequencies, from 2 to 2²¹, and enforces no tolerance. The tolerance still sets the range.
    pub fn with_points(self, points: usize) -> Result<Self> {
        Ok(Self { points: Terms::Exactly(points).checked("points")? })
    }

    /// Prices `problem` at every strike of `grid` in place of its own, by one fractional transform.
    ///
    /// ```
    /// use stopline_core::{Contract, Market, Payoff, Problem, Tolerance};
    /// use stopline_models::BlackScholes;
    /// use stopline_transforms::{Fft, StrikeGrid};
    ///
    /// let call = Contract::european(Payoff::call(100.0)?, 0.1)?;
    /// let problem = Problem::new(call, BlackScholes::new(0.25)?, Market::new(100.0)?.with_rate(0.1)?);
    /// let grid = StrikeGrid { first: 80.0, last: 125.0, count: 101 };
    /// let (strike, solution) = Fft::default().strike_grid(&problem, grid, Tolerance::absolute(1e-9)?)?.remove(50);
    /// assert!((strike - 100.0).abs() < 1e-12 && (solution?.price() - 3.659968453).abs() < 2e-9);
    /// # Ok::<(), stopline_core::Error>(())
    /// ```
    pub fn strike_grid<M: Characteristic>(
        &self,
        problem: &Problem<M>,
        grid: StrikeGrid,
        tolerance: Tolerance,
    ) -> Result<Vec<(f64, Result<Solution>)>> {
        let (payoff, spot) = (problem.contract().payoff(), problem.market().spot());
        if payoff.is_asset() || payoff.is_cash() {
            return Err(Error::unsupported(MethodName::Fft, "prices a grid of calls, puts or digitals only"));
        }
        let request = |strike: f64| Request::new(spot, payoff.with_strike(strike)?, tolerance);
        let count = Range::closed(2.0, 65536.0).check_count("count", grid.count)?;
        let (first, _) = (request(grid.first)?, request(grid.last)?);
        let spacing =
            (Range::above(grid.first, f64::MAX).check("last", grid.last)? / grid.first).ln() / (count - 1) as f64;

        OFFER.require(problem, problem.contract().payoff())?;
        let mut plan = self.european_plan(problem.with_model(problem.model()))?;
        let start = plan.claim(&first).log_strike;
        let mut transforms: HashMap<(u64, usize), Vec<f64>> = HashMap::new();
        let price = |index: usize| {
            let request = request((grid.first * (index as f64 * spacing).exp()).min(grid.last))?;
            let claim = plan.claim(&request);
            let read = |damped: &Damped, terms, sum: &mut Sum| {
                let all = transforms.entry((damped.period.to_bits(), terms));
                let all = all.or_insert_with(|| damped.transform(sum, start, spacing, count));
                // The phases of the fractional transform, and so its rounding, grow with the square of the count.
                let chirp = (count as f64 * spacing * damped.step()).abs() * count as f64;
                Uncertain::new(damped.undamped(all[index], claim.log_strike), sum.rounding * (1.0 + chirp / 16.0))
            };
            let reduced = plan.inversion.as_mut().map(|spectral| {
                let (series, law) = spectral.series(claim.kind, claim.tolerance);
                series.invert(law, claim, read)
            });
            Ok((request.payoff().strike(), plan.finish(&request, reduced)))
        };
        (0..count).map(price).collect()
    }

    fn european_plan<'a, M: Characteristic + ?Sized>(
        &self,
        problem: Problem<&'a M>,
    ) -> Result<EuropeanPlan<Spectral<'a, M, Damped>>> {
        EuropeanPlan::new(problem, |law| Spectral::new(law, self.points))
    }
}

const OFFER: Offer = Offer::new(
    MethodName::Fft,
    &[Feature::European, Feature::Digital, Feature::Curves, Feature::ProportionalDividends, Feature::AssetOrCash],
)
.with_outputs(&[Output::Greeks]);

impl<M: Characteristic + ?Sized> Method<M> for Fft {
    fn offer(&self) -> Offer {
        OFFER
    }

    fn prepare<'a>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        OFFER.admit(problem, |problem| Ok(Box::new(self.european_plan(problem)?)))
    }
}

/// The trapezoid rule for the damped put. Its frequencies are 2π / `period` apart, so the sum is periodic in the log
/// strike.
struct Damped {
    kind: Kind,
    damping: f64,
    period: f64,
    /// The top of the range. The damping weighs the put most there, so its terms are scaled to that strike.
    top: f64,
}

/// The terms of a sum, and its values on stretches of a fine grid of log strikes.
struct Sum {
    terms: Vec<Complex64>,
    rounding: f64,
    /// The error of interpolation on the fine grid.
    interpolation: f64,
    /// The values on each stretch that a strike has fallen in so far, by its index counted from the top of the range.
    stretches: HashMap<i64, Vec<f64>>,
}

/// The fine grid has this many points to a half wave of the highest frequency.
const OVERSAMPLING: f64 = 8.0;
/// The fine grid is computed on demand, in stretches of this many points.
const STRETCH: usize = 512;
/// The points that interpolate a strike, in steps of the fine grid from the point just below it.
const NODES: [f64; 12] = [-5.0, -4.0, -3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
/// Interpolating a unit wave of ω radians a step through those nodes errs by at most this times ω¹². It is the largest
/// value of |Π (x - node)| / 12! for x between 0 and 1, rounded up.
const INTERPOLATION_ERROR: f64 = 2.3e-4;

impl Damped {
    /// The sum at `count` log strikes.
    fn transform(&self, sum: &Sum, start: f64, spacing: f64, count: usize) -> Vec<f64> {
        let values = fractional(&sum.terms, (self.top - start) * self.step(), -spacing * self.step(), count);
        values.into_iter().map(|value| value.re).collect()
    }

    /// The put at the log strike k, from the sum there.
    ///
    /// With a the damping and P the period, the sum also holds exp(a m P) times the put at k + m P for every whole m.
    /// For m > 0 that put is sure to be exercised and is worth 1 - exp(-k - m P), so those copies are two geometric
    /// series, which are taken out. A digital has only the first.
    fn undamped(&self, sum: f64, log_strike: f64) -> f64 {
        let copies = |decay: f64| 1.0 / (decay * self.period).exp_m1();
        let asset = if self.kind == Kind::Vanilla { (-log_strike).exp() * copies(1.0 - self.damping) } else { 0.0 };
        sum * (self.damping * (self.top - log_strike)).exp() - copies(-self.damping) + asset
    }
}

impl Expansion for Damped {
    const NAME: MethodName = MethodName::Fft;

    type Sum = Sum;

    fn new(kind: Kind, [lower, upper]: [Tail; 2]) -> Self {
        let length = upper.edge - lower.edge;
        let damping = -(2.0 / length).min(0.25 * lower.power);
        // The damping magnifies the copies from the lower tail, so they need to be a little farther away.
        Self { kind, damping, period: length * lower.power / (lower.power + damping), top: upper.edge }
    }

    fn power(&self) -> f64 {
        self.damping
    }

    fn step(&self) -> f64 {
        TAU / self.period
    }

    fn origin(&self) -> f64 {
        self.top
    }

    fn sum(&self, transform: impl Iterator<Item = Complex64>) -> Sum {
        let weight = self.step() / if self.kind == Kind::Vanilla { PI } else { -PI };
        let term = |(n, value): (usize, Complex64)| {
            let z = Complex64::new(self.damping, n as f64 * self.step());
            value * self.kind.transform(z) * if n == 0 { 0.5 * weight } else { weight }
        };
        let terms: Vec<Complex64> = transform.enumerate().map(term).collect();
        let sizes = || terms.iter().enumerate().map(|(n, term)| (n as f64, term.l1_norm()));
        let per_term = PI / (OVERSAMPLING * terms.len() as f64);
        let interpolation = INTERPOLATION_ERROR * sizes().map(|(n, size)| size * (n * per_term).powi(12)).sum::<f64>();
        let rounding = f64::EPSILON * sizes().map(|(n, size)| size * (64.0 + 8.0 * n)).sum::<f64>();
        Sum { terms, rounding, interpolation, stretches: HashMap::new() }
    }

    fn put(&self, sum: &mut Sum, log_strike: f64) -> Uncertain {
        let spacing = 0.5 * self.period / (OVERSAMPLING * sum.terms.len() as f64);
        let place = (log_strike - self.top) / spacing;
        let (stretch, offset) =
            ((place.floor() as i64).div_euclid(STRETCH as i64), (place.floor() as i64).rem_euclid(STRETCH as i64));
        if !sum.stretches.contains_key(&stretch) {
            let start = self.top + spacing * (stretch as f64 * STRETCH as f64 + NODES[0]);
            let values = self.transform(sum, start, spacing, STRETCH + NODES.len());
            sum.stretches.insert(stretch, values);
        }
        let value = polynomial(&NODES, &sum.stretches[&stretch][offset as usize..], place - place.floor());
        // The phases of the fractional transform grow with the square of the stretch.
        let chirp = spacing * self.step() * (STRETCH * STRETCH) as f64;
        Uncertain::new(self.undamped(value, log_strike), sum.interpolation + sum.rounding * (1.0 + chirp / 256.0))
    }
}
