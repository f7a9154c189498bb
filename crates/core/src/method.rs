//! The seam between problems and the methods that solve them.

use std::fmt;

use crate::{Payoff, Problem, Range, Result, Side, Solution};

/// A way to solve problems under the model `M`.
///
/// A method states what it needs of a model as a bound on `M`, so a pairing that cannot work does not compile.
pub trait Method<M: ?Sized> {
    /// [`Method::plan`] for a problem that borrows its model. This is the one function that a method must implement.
    fn prepare<'a>(&self, problem: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>>;

    /// [`prepare`](Self::prepare) for a problem that is a small step from `base`. A method with grids lays them out as
    /// for `base`, so that the difference of two prices is smooth.
    fn prepare_near<'a>(&self, problem: Problem<&'a M>, _base: Problem<&'a M>) -> Result<Box<dyn Plan + 'a>> {
        self.prepare(problem)
    }

    /// Prepares to price `problem`, and any other that differs only in its spot and payoff.
    ///
    /// Planning is cheap. It fails with [`Error::Unsupported`](crate::Error::Unsupported) if the method does not
    /// apply.
    fn plan<'a>(&self, problem: &'a Problem<M>) -> Result<Box<dyn Plan + 'a>>
    where
        M: Sized,
    {
        self.prepare(problem.with_model(problem.model()))
    }

    /// Prices `problem` within `tolerance`.
    fn solve(&self, problem: &Problem<M>, tolerance: Tolerance) -> Result<Solution>
    where
        M: Sized,
    {
        self.plan(problem)?.solve(&problem.request(tolerance))
    }
}

/// A method at work on one model, set of rates, expiry and exercise style.
///
/// A plan keeps what it computes, so further spots and strikes cost little. An answer never depends on what was
/// asked before: it has the same bits as from a fresh plan.
pub trait Plan {
    /// Prices one spot and payoff, computing only what earlier requests have not.
    fn solve(&mut self, request: &Request) -> Result<Solution>;
}

/// One price asked of a [`Plan`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    pub(crate) spot: f64,
    pub(crate) payoff: Payoff,
    tolerance: Tolerance,
    delta_gamma: bool,
    greeks: bool,
    split: bool,
    surface: bool,
    frozen: Option<(MethodName, usize)>,
}

impl Request {
    /// Asks for `payoff` when the asset is at `spot` today.
    pub fn new(spot: f64, payoff: Payoff, tolerance: Tolerance) -> Result<Self> {
        Ok(Self::unchecked(Range::PRICE.check("spot", spot)?, payoff, tolerance))
    }

    pub(crate) fn unchecked(spot: f64, payoff: Payoff, tolerance: Tolerance) -> Self {
        Self { spot, payoff, tolerance, delta_gamma: false, greeks: false, split: false, surface: false, frozen: None }
    }

    /// Also asks for delta and gamma, from a method whose solve gives them.
    #[must_use]
    pub fn with_delta_gamma(self) -> Self {
        Self { delta_gamma: true, ..self }
    }

    /// Also asks for every Greek that the method's solve gives, delta and gamma among them.
    #[must_use]
    pub fn with_greeks(self) -> Self {
        Self { delta_gamma: true, greeks: true, ..self }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_payoff(self, payoff: Payoff) -> Self {
        Self { payoff, ..self }
    }

    pub(crate) fn at_spot(self, spot: f64) -> Self {
        Self { spot, ..self }
    }

    pub(crate) fn without_greeks(self) -> Self {
        Self { delta_gamma: false, greeks: false, ..self }
    }

    pub(crate) fn without_surface(self) -> Self {
        Self { surface: false, ..self }
    }

    /// Also asks for [`Solution::exercise_surface`], from a method that gives it.
    #[must_use]
    pub fn with_surface(self) -> Self {
        Self { surface: true, ..self }
    }

    /// Also asks for [`Solution::split`], from a method that gives it.
    #[must_use]
    pub fn with_split(self) -> Self {
        Self { split: true, ..self }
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
        self.split
    }

    /// Whether delta and gamma are asked for.
    pub fn wants_delta_gamma(&self) -> bool {
        self.delta_gamma
    }

    /// Whether the other Greeks are asked for too.
    pub fn wants_greeks(&self) -> bool {
        self.greeks
    }

    /// Whether the exercise surface is asked for.
    pub fn wants_surface(&self) -> bool {
        self.surface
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

/// The method that produced a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MethodName {
    /// An exact formula.
    ClosedForm,
    /// The Fourier integral, by adaptive quadrature.
    Contour,
    /// Alternating-direction finite differences.
    Adi,
    /// Crank-Nicolson with projected over-relaxation.
    Psor,
    /// Componentwise splitting.
    Splitting,
    /// The method of lines.
    Lines,
    /// The free-boundary integral equation, by collocation.
    Integral,
    /// The same with a log-linear surface: an approximation.
    IntegralLogLinear,
    /// The Carr-Madan transform.
    Fft,
    /// The cosine series.
    Cos,
    /// Simulation.
    MonteCarlo,
    /// The Fourier integral with images in the barriers.
    Images,
    /// The same as a transform in the log strikes.
    ImagesFft,
    /// Separation of variables in the wedge between two barriers.
    BesselSeries,
    /// Conditioning on the clock of a common variance.
    Clock,
    /// The perturbation series in the time scales of the factors: an approximation.
    Expansion,
    /// A trinomial lattice.
    Lattice,
}

impl MethodName {
    /// The name in the job format.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::ClosedForm => "closed_form",
            Self::Contour => "contour",
            Self::Adi => "adi",
            Self::Psor => "psor",
            Self::Splitting => "splitting",
            Self::Lines => "lines",
            Self::Integral => "integral",
            Self::IntegralLogLinear => "integral_log_linear",
            Self::Fft => "fft",
            Self::Cos => "cos",
            Self::MonteCarlo => "monte_carlo",
            Self::Images => "images",
            Self::ImagesFft => "images_fft",
            Self::BesselSeries => "bessel_series",
            Self::Clock => "clock",
            Self::Expansion => "expansion",
            Self::Lattice => "lattice",
        }
    }

    /// Whether the two share no discretisation, so that each can judge the other.
    pub fn is_independent_of(self, other: Self) -> bool {
        let family = |method| match method {
            Self::Psor | Self::Splitting | Self::Lines => Self::Adi,
            Self::IntegralLogLinear => Self::Integral,
            Self::ImagesFft => Self::Images,
            other => other,
        };
        family(self) != family(other)
    }

    /// Whether the method has a bias that its error estimate does not cover.
    pub fn is_approximation(self) -> bool {
        matches!(self, Self::IntegralLogLinear | Self::Expansion)
    }
}

impl fmt::Display for MethodName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
