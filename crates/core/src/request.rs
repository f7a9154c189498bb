//! One price asked of a plan, and the error allowed in it.

use crate::{Greeks, MethodName, Output, Outputs, Payoff, Range, Result, Side, Solution};

/// One price asked of a [`Plan`](crate::Plan).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    pub(crate) spot: f64,
    pub(crate) payoff: Payoff,
    tolerance: Tolerance,
    outputs: Outputs,
    frozen: Option<(MethodName, usize)>,
}

impl Request {
    /// Asks for `payoff` when the asset is at `spot` today.
    pub fn new(spot: f64, payoff: Payoff, tolerance: Tolerance) -> Result<Self> {
        Ok(Self::unchecked(Range::PRICE.check("spot", spot)?, payoff, tolerance))
    }

    pub(crate) fn unchecked(spot: f64, payoff: Payoff, tolerance: Tolerance) -> Self {
        Self { spot, payoff, tolerance, outputs: Outputs::NONE, frozen: None }
    }

    /// Also asks for `outputs`, from a method that gives them.
    #[must_use]
    pub fn with_outputs(self, outputs: impl Into<Outputs>) -> Self {
        Self { outputs: self.outputs.with(outputs), ..self }
    }

    /// What is asked for besides the price.
    pub fn outputs(&self) -> Outputs {
        self.outputs
    }

    /// Also asks for delta and gamma, from a method whose solve gives them.
    #[must_use]
    pub fn with_delta_gamma(self) -> Self {
        self.with_outputs(Output::DeltaGamma)
    }

    /// Also asks for every Greek that the method's solve gives, delta and gamma among them.
    #[must_use]
    pub fn with_greeks(self) -> Self {
        self.with_outputs(Output::Greeks)
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_payoff(self, payoff: Payoff) -> Self {
        Self { payoff, ..self }
    }

    pub(crate) fn at_spot(self, spot: f64) -> Self {
        Self { spot, ..self }
    }

    pub(crate) fn without(self, output: Output) -> Self {
        Self { outputs: self.outputs.without(output), ..self }
    }

    /// Also asks for [`Solution::exercise_surface`], from a method that gives it.
    #[must_use]
    pub fn with_surface(self) -> Self {
        self.with_outputs(Output::Boundary)
    }

    /// Also asks for [`Solution::split`], from a method that gives it.
    #[must_use]
    pub fn with_split(self) -> Self {
        self.with_outputs(Output::Split)
    }

    /// Asks for the price at the level of refinement at which `solution` stopped, if it has one, whatever the
    /// tolerance. The error estimate is then no guide.
    #[must_use]
    pub fn frozen_as(self, solution: &Solution) -> Self {
        Self { frozen: solution.level().map(|level| (solution.method(), level)), ..self }
    }

    /// The level of refinement, if that is frozen.
    pub fn frozen_level(&self) -> Option<usize> {
        self.frozen.map(|(_, level)| level)
    }

    /// The method whose level that is.
    pub fn frozen_method(&self) -> Option<MethodName> {
        self.frozen.map(|(method, _)| method)
    }

    /// Whether the split of the price is asked for.
    pub fn wants_split(&self) -> bool {
        self.outputs.contains(Output::Split)
    }

    /// Whether delta and gamma are asked for.
    pub fn wants_delta_gamma(&self) -> bool {
        self.outputs.contains(Output::DeltaGamma)
    }

    /// Whether the other Greeks are asked for too.
    pub fn wants_greeks(&self) -> bool {
        self.outputs.contains(Output::Greeks)
    }

    /// Whether the exercise surface is asked for.
    pub fn wants_surface(&self) -> bool {
        self.outputs.contains(Output::Boundary)
    }

    /// The asset's price today.
    pub fn spot(&self) -> f64 {
        self.spot
    }

    /// What the option pays.
    pub fn payoff(&self) -> Payoff {
        self.payoff
    }

    /// The request as a put struck at 1: the amount that one such put stands for, and its log spot.
    ///
    /// A call is a put on the strike, struck at the spot, with the asset as numéraire (McDonald & Schroder 1998).
    pub fn as_unit_put(&self) -> (f64, f64) {
        let (spot, strike) = (self.spot, self.payoff.strike());
        if self.payoff.side() == Side::Put { (strike, (spot / strike).ln()) } else { (spot, (strike / spot).ln()) }
    }

    /// The absolute error allowed in the price.
    pub fn allowed_error(&self) -> f64 {
        self.tolerance.at_scale(self.payoff.scale())
    }
}

/// The error allowed in a price.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance(Allowance);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Allowance {
    Absolute(f64),
    Relative(f64),
}

impl Tolerance {
    const VALID: Range = Range::open(0.0, f64::INFINITY);

    /// An error in the price's own units.
    pub fn absolute(error: f64) -> Result<Self> {
        Self::VALID.check("tolerance", error).map(Allowance::Absolute).map(Self)
    }

    /// The absolute error, for a contract of this scale.
    pub fn at_scale(self, scale: f64) -> f64 {
        match self.0 {
            Allowance::Absolute(error) => error,
            Allowance::Relative(share) => share * scale,
        }
    }

    /// An error as a share of the [scale](Payoff::scale) of the contract, not of its price.
    pub fn of_scale(share: f64) -> Result<Self> {
        Self::VALID.check("tolerance", share).map(Allowance::Relative).map(Self)
    }
}

impl Solution {
    /// Passes the solution on if it is as good as `request` asks, and otherwise wraps it in
    /// [`Error::ToleranceNotMet`](crate::Error::ToleranceNotMet).
    pub fn held_to(self, request: &Request) -> Result<Self> {
        self.within(request.allowed_error())
    }
}

impl Greeks {
    /// For authors of methods: the Greeks that `request` asks for, from the value u of the put that it
    /// [reduces to](Request::as_unit_put), and that put's u_x and u_xx - u_x in its log spot.
    pub fn of_unit_put(request: &Request, value: f64, [slope, convexity]: [f64; 2]) -> Self {
        let (spot, strike, convexity) = (request.spot(), request.payoff().strike(), convexity.max(0.0));
        match request.payoff().side() {
            Side::Put => Self::new((strike * slope / spot).min(0.0), strike * convexity / (spot * spot)),
            Side::Call => Self::new((value - slope).max(0.0), convexity / spot),
        }
    }
}
