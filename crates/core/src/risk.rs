//! Greeks together with their errors, as the built-in methods work on them. It serves the workspace only.
//!
//! Users see [`Greeks`] twice, once as values and once as estimates. Inside, each value travels with its error as an
//! [`Uncertain`], so that arithmetic carries the error along, and [`Risks`] is a full set of those.

use std::ops::{Add, Mul, Sub};

use crate::{Greeks, Request, Sensitivity, Side, Solution};

/// A number and an estimate of its error. Arithmetic adds the errors up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Uncertain {
    pub value: f64,
    pub error: f64,
}

impl Uncertain {
    pub const ZERO: Self = Self::exact(0.0);

    pub const fn new(value: f64, error: f64) -> Self {
        Self { value, error }
    }

    pub const fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    /// The same value, with `error` more in doubt.
    #[must_use]
    pub fn widened(self, error: f64) -> Self {
        Self { error: self.error + error, ..self }
    }

    /// This quantity if the option is held today, or `exercising` if it is exercised, whichever the holder will do.
    /// `gain` is what exercise pays less what holding on is worth. Where that may have either sign, the choice is in
    /// doubt, and the error covers the distance between the two.
    #[must_use]
    pub fn or_exercised(self, exercising: Self, gain: Self) -> Self {
        let (better, worse) = if gain.value >= 0.0 { (exercising, self) } else { (self, exercising) };
        let doubt = if gain.value.abs() < gain.error { (better.value - worse.value).abs() + worse.error } else { 0.0 };
        Self { error: better.error.max(doubt), ..better }
    }

    /// The value, or zero if it lacks the `sign` that it is known to have. That only brings it closer to the truth.
    #[must_use]
    pub fn with_sign(self, sign: f64) -> Self {
        if self.value * sign < 0.0 { Self::new(0.0, self.error.max(self.value.abs())) } else { self }
    }

    pub fn is_finite(&self) -> bool {
        self.value.is_finite() && self.error.is_finite()
    }
}

impl Add for Uncertain {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.value + other.value, self.error + other.error)
    }
}

impl Sub for Uncertain {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.value - other.value, self.error + other.error)
    }
}

impl Mul<f64> for Uncertain {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self::new(self.value * factor, self.error * factor.abs())
    }
}

impl Sensitivity {
    #[doc(hidden)]
    pub fn new(name: String, slope: Option<Uncertain>) -> Self {
        let slope = slope.filter(Uncertain::is_finite);
        Self { name, value: slope.map(|slope| slope.value + 0.0), error_estimate: slope.map(|slope| slope.error) }
    }

    #[doc(hidden)]
    pub fn slope(&self) -> Option<Uncertain> {
        Some(Uncertain::new(self.value?, self.error_estimate?))
    }
}

/// [`Greeks`], each with its error.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Risks {
    pub delta: Uncertain,
    pub gamma: Uncertain,
    pub theta: Option<Uncertain>,
    pub vega: Option<Uncertain>,
    pub rho: Option<Uncertain>,
    pub yield_rho: Option<Uncertain>,
}

impl Risks {
    /// The two derivatives in the spot.
    pub fn new(delta: Uncertain, gamma: Uncertain) -> Self {
        Self { delta, gamma, ..Self::default() }
    }

    /// Those of an option that is exercised at once, for a payoff whose slope is `delta`.
    pub fn exercised(request: &Request, delta: f64) -> Self {
        let others = [request.wants_greeks().then_some(Uncertain::ZERO); 4];
        Self::new(Uncertain::exact(delta), Uncertain::ZERO).with_others(others)
    }

    /// Theta, vega, rho and yield rho.
    pub fn others(&self) -> [Option<Uncertain>; 4] {
        [self.theta, self.vega, self.rho, self.yield_rho]
    }

    #[must_use]
    pub fn with_others(self, [theta, vega, rho, yield_rho]: [Option<Uncertain>; 4]) -> Self {
        Self { theta, vega, rho, yield_rho, ..self }
    }

    /// Those of `request`, from those of the put that it [reduces to](Request::as_unit_put), with its u, u_x and
    /// u_xx - u_x.
    ///
    /// A put is K u(ln(S / K)), so its delta is K u_x / S. A call is S u(ln(K / S)), so its delta is u - u_x. For both,
    /// gamma is the unit, K or S, times (u_xx - u_x) / S².
    pub fn of_unit_put(
        request: &Request,
        [value, slope, convexity]: [Uncertain; 3],
        [theta, vega, rho, yield_rho]: [Option<Uncertain>; 4],
    ) -> Self {
        let (spot, unit) = (request.spot(), request.as_unit_put().0);
        let (delta, others) = match request.payoff().side() {
            Side::Put => (slope * (unit / spot), [theta, vega, rho, yield_rho]),
            // With the asset as numéraire, the rate and the yield swap places.
            Side::Call => (value - slope, [theta, vega, yield_rho, rho]),
        };
        Self::new(delta, convexity * (unit / (spot * spot)))
            .with_others(others.map(|greek| greek.map(|greek| greek * unit)))
    }

    /// Holds each to the sign that it must have for a call or a put. Gamma and vega have one only if the price
    /// `is_convex` in the spot.
    #[must_use]
    pub fn with_signs(self, side: Side, is_convex: bool) -> Self {
        let (sign, bend) = (side.sign(), f64::from(is_convex));
        let signed = |greek: Option<Uncertain>, sign: f64| greek.map(|greek| greek.with_sign(sign));
        let others = [self.theta, signed(self.vega, bend), signed(self.rho, sign), signed(self.yield_rho, -sign)];
        Self::new(self.delta.with_sign(sign), self.gamma.with_sign(bend)).with_others(others)
    }

    /// [`Uncertain::or_exercised`] for each. One that holding on lacks is known only if exercise is sure.
    #[must_use]
    pub fn or_exercised(self, exercising: Self, gain: Uncertain) -> Self {
        if gain.value > gain.error {
            return exercising;
        }
        let (own, others) = (self.others(), exercising.others());
        let others = [0, 1, 2, 3].map(|greek| Some(own[greek]?.or_exercised(others[greek]?, gain)));
        Self::new(self.delta.or_exercised(exercising.delta, gain), self.gamma.or_exercised(exercising.gamma, gain))
            .with_others(others)
    }

    /// The Greeks of an option at the money by Black's formula, roughly and on the low side, for a log return of this
    /// `deviation` and `drift` by `expiry`. They serve as the sizes in [`shortfall`](Self::shortfall).
    pub fn typical(spot: f64, deviation: f64, drift: f64, expiry: f64) -> Self {
        let density = 0.3 * (-0.5 * (drift.abs() / deviation + 0.5 * deviation).powi(2)).exp();
        let others = [0.3 * deviation / expiry, expiry.sqrt(), 0.5 * expiry, 0.5 * expiry];
        Self::new(Uncertain::exact(0.5), Uncertain::exact(density / (spot * deviation)))
            .with_others(others.map(|size| Some(Uncertain::exact(size * density * spot))))
    }

    /// The largest error, as a multiple of what `request` allows, so that up to 1 is good enough.
    ///
    /// At a tolerance of 1e-5 of the strike that is 2e-3 for delta, 2% of its size for gamma, and 1% for the others.
    /// The size of a Greek is the larger of itself and the same `at_the_money`.
    pub fn shortfall(&self, request: &Request, at_the_money: &Self) -> f64 {
        // A Greek may be next to nothing even at the money. An error in it that would move the price by less than its
        // tolerance is then small enough.
        let least = request.allowed_error() / laxity(request);
        let of_size = |own: Uncertain, other: Uncertain, share: f64, least: f64| {
            own.error / least.max(share * own.value.abs().max(other.value.abs()))
        };
        let others = self.others().into_iter().zip(at_the_money.others());
        let others = others.filter_map(|(own, other)| Some(of_size(own?, other?, 0.01, 0.1 * least)));
        let gamma = of_size(self.gamma, at_the_money.gamma, 0.02, least / request.spot().powi(2));
        let shares = others.chain([self.delta.error / 2e-3, gamma]);
        shares.map(|share| if share.is_nan() { f64::INFINITY } else { share }).fold(0.0, f64::max) / laxity(request)
    }

    /// The values and the errors.
    pub fn split(&self) -> [Greeks; 2] {
        [|greek: Uncertain| greek.value + 0.0, |greek: Uncertain| greek.error.min(f64::MAX)].map(|part| {
            let [theta, vega, rho, yield_rho] = self.others().map(|greek| greek.filter(Uncertain::is_finite).map(part));
            Greeks { delta: part(self.delta), gamma: part(self.gamma), theta, vega, rho, yield_rho }
        })
    }

    /// The reverse of [`Self::split`].
    pub fn joined(values: Greeks, errors: Greeks) -> Self {
        let (named, of_errors) = (values.named(), errors.named());
        let others = [2, 3, 4, 5].map(|k| Some(Uncertain::new(named[k].1?, of_errors[k].1?)));
        Self::new(Uncertain::new(values.delta, errors.delta), Uncertain::new(values.gamma, errors.gamma))
            .with_others(others)
    }
}

/// The errors that `request` allows in Greeks, as a multiple of those allowed at the default tolerance of 1e-5 of the
/// scale. Greeks converge more slowly than a price, so it is only the root of the ratio of the two tolerances.
pub fn laxity(request: &Request) -> f64 {
    (request.allowed_error() / (1e-5 * request.payoff().scale())).sqrt()
}

impl Solution {
    #[doc(hidden)]
    #[must_use]
    pub fn with_risks(self, risks: Option<Risks>) -> Self {
        let [greeks, estimates] = risks.map_or([None; 2], |risks| risks.split().map(Some));
        self.with_greeks(greeks).with_greek_estimates(estimates)
    }

    #[doc(hidden)]
    pub fn risks(&self) -> Option<Risks> {
        Some(Risks::joined(self.greeks()?, self.greek_estimates()?))
    }
}
