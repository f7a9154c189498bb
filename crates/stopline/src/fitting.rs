//! Implied volatility and calibration, with the built-in models and methods.

use std::{ops::ControlFlow, str::FromStr};

use stopline_calibration::{Family, Fit, Pricer, Quote, Unknown, fit, implied_vol_by};
use stopline_core::{Error, Problem, Result, Tolerance};
use stopline_models::{
    Bates, DoubleExponentialJumps, DoubleHeston, Heston, JumpDiffusion, Levy, LognormalJumps, description::Slot,
};
use stopline_pde::Adi;

use crate::{Job, Model, ModelType, choice::named, solve_book};

/// The Black-Scholes volatility that reprices `quote`, under its own exercise, dividends and curves.
///
/// ```
/// use stopline::{Contract, Market, Payoff, Quote, Quoted};
///
/// let put = Contract::american(Payoff::put(100.0)?, 1.0)?;
/// // The price at a volatility of 15% is from von Sydow et al. (2015), problem 1.
/// let quote = Quote::new(put, Market::new(100.0)?.with_rate(0.03)?, Quoted::Price(4.820608))?;
/// assert!((stopline::implied_vol(&quote)? - 0.15).abs() < 1e-4);
/// # Ok::<(), stopline::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::NoSolution`] if no volatility gives the quote, and [`Error::Undetermined`] if a whole range of them does.
pub fn implied_vol(quote: &Quote) -> Result<f64> {
    implied_vol_by(&Automatic::default(), quote)
}

/// The model of this `kind` that best matches `quotes`, which may be European or American. See [`fit`].
///
/// ```
/// use std::ops::ControlFlow::Continue;
///
/// use stopline::{Contract, Market, ModelKind, Payoff, Quote, Quoted};
///
/// let mut quotes = Vec::new();
/// for (strike, vol) in [(80.0, 0.262), (90.0, 0.229), (95.0, 0.214), (100.0, 0.2), (110.0, 0.178), (120.0, 0.168)] {
///     let put = Contract::european(Payoff::put(strike)?, 0.5)?;
///     quotes.push(Quote::new(put, Market::new(100.0)?, Quoted::Vol(vol))?);
/// }
/// let fit = stopline::calibrate(ModelKind::Heston, &quotes, |_stage| Continue(()))?;
/// assert!(fit.rmse < 0.02 && fit.parameters[4].value < 0.0); // a skew needs a negative correlation
/// fit.warnings().iter().for_each(|warning| println!("{warning}"));
/// # Ok::<(), stopline::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::InvalidInput`] if there are fewer usable quotes than parameters, and [`Error::Interrupted`] if `progress`
/// breaks. A quote that cannot be used is no error: its place in [`Fit::quotes`] says why.
pub fn calibrate(kind: ModelKind, quotes: &[Quote], progress: impl Fn(&str) -> ControlFlow<()>) -> Result<Fit<Model>> {
    fit(&kind, &Automatic::default(), quotes, progress)
}

/// The built-in methods as a [`Pricer`].
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Automatic {}

impl<M: Clone + Into<Model>> Pricer<M> for Automatic {
    fn price(&self, problem: &Problem<M>, tolerance: Tolerance) -> Result<f64> {
        Ok(crate::solve(problem, tolerance)?.price())
    }

    /// A fit prices every chain many times, so a strike beside the exercise boundary gets a small work budget.
    fn prices(&self, problems: Vec<Problem<M>>, tolerance: Tolerance) -> Vec<Result<f64>> {
        let job = |problem: Problem<M>| fit_job(problem.map_model(Into::into)).with_tolerance(tolerance);
        let jobs: Vec<Job> = problems.into_iter().map(job).collect();
        solve_book(&jobs).into_iter().map(|result| Ok(result.or_else(Error::into_best)?.price())).collect()
    }
}

/// The node-steps that one solve may take during a fit.
pub(crate) const FIT_BUDGET: u64 = 4_000_000;

/// The job for `problem`, on a [`budgeted`] grid if it needs one.
fn fit_job(problem: Problem<Model>) -> Job {
    let needs_grid = problem.require_european(crate::MethodName::Cos, problem.contract().payoff()).is_err();
    let method = problem.model().diffusion().filter(|_| needs_grid).map(|model| budgeted(model, FIT_BUDGET));
    method.into_iter().fold(Job::new(problem), Job::with_method)
}

/// The grid method with `budget` node-steps, or ten times as many if `model` has two factors.
pub(crate) fn budgeted(model: &dyn JumpDiffusion, budget: u64) -> Adi {
    Adi::default().with_work_budget(if model.factors().len() > 1 { 10 * budget } else { budget })
}

/// The models that [`calibrate`] fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelKind {
    /// [`Heston`].
    Heston,
    /// [`Bates`], with one source of lognormal jumps.
    Bates,
    /// [`DoubleHeston`].
    DoubleHeston,
    /// [`Levy`], with lognormal jumps.
    Merton,
    /// [`Levy`], with double-exponential jumps.
    Kou,
}

impl ModelKind {
    /// Every kind.
    pub fn all() -> impl Iterator<Item = Self> {
        [Self::Heston, Self::Bates, Self::DoubleHeston, Self::Merton, Self::Kou].into_iter()
    }

    /// The name in the job format.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Heston => "heston",
            Self::Bates => "bates",
            Self::DoubleHeston => "double_heston",
            Self::Merton => "merton",
            Self::Kou => "kou",
        }
    }
}

impl FromStr for ModelKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        named("model", name, Self::all, |kind| kind.as_str())
    }
}

impl ModelKind {
    /// A member of the family, at the typical value of each parameter.
    fn typical(self) -> Result<Model> {
        let (kind, law) = match self {
            Self::Heston => (ModelType::of::<Heston>(), None),
            Self::Bates => (ModelType::of::<Bates>(), Some(LognormalJumps::KIND)),
            Self::DoubleHeston => (ModelType::of::<DoubleHeston>(), None),
            Self::Merton => (ModelType::of::<Levy>(), Some(LognormalJumps::KIND)),
            Self::Kou => (ModelType::of::<Levy>(), Some(DoubleExponentialJumps::KIND)),
        };
        kind.filled(law.as_slice(), |parameter| parameter.typical)
    }
}

impl Family for ModelKind {
    type Model = Model;

    fn parameters(&self) -> Vec<Unknown> {
        let unknown = |slot: Slot| slot.parameter.search.map(|(least, most)| Unknown::new(slot.name(), least, most));
        self.typical().iter().flat_map(Model::slots).filter_map(unknown).collect()
    }

    fn starts(&self, short: f64, long: f64) -> Vec<Vec<f64>> {
        // Sizes of jumps and of xi go with the volatility.
        let vol = long.sqrt();
        let variance =
            |share: f64, kappa: f64, xi: f64, rho: f64| vec![share * short, kappa, share * long, xi * vol, rho];
        let lognormal = [
            [0.3, -vol, 0.7 * vol],
            [2.0, -0.25 * vol, 0.3 * vol],
            [0.5, 0.4 * vol, 0.6 * vol],
            [10.0, -0.15 * vol, 0.2 * vol],
        ];
        match self {
            Self::Heston => [(1.5, 2.0, -0.6), (4.0, 5.0, -0.6), (1.0, 1.0, 0.0), (2.0, 2.5, 0.5)]
                .map(|(kappa, xi, rho)| variance(1.0, kappa, xi, rho))
                .into(),
            Self::Bates => lognormal
                .iter()
                .flat_map(|jumps| [-0.6, 0.1].map(|rho| [variance(0.7, 2.0, 1.5, rho), jumps.into()].concat()))
                .collect(),
            Self::DoubleHeston => [(-0.6, -0.6), (-0.7, 0.1), (0.1, -0.7), (0.3, 0.3)]
                .map(|(slow, fast)| [variance(0.5, 0.6, 1.2, slow), variance(0.5, 6.0, 3.0, fast)].concat())
                .into(),
            Self::Merton => lognormal.map(|jumps| [&[0.75 * vol], &jumps[..]].concat()).into(),
            Self::Kou => [(0.5, 0.3, 2.0), (3.0, 0.3, 5.0), (1.0, 0.7, 3.0)]
                .map(|(intensity, p_up, rate)| vec![0.7 * vol, intensity, p_up, 1.5 * rate / vol, rate / vol])
                .into(),
        }
    }

    fn model(&self, parameters: &[f64]) -> Result<Model> {
        let (typical, mut given) = (self.typical()?, parameters.iter());
        if typical.slots().iter().filter(|slot| slot.parameter.search.is_some()).count() != parameters.len() {
            let length = format!("a list of {}", parameters.len());
            return Err(Error::invalid("parameters", length, "have one for each of the family's"));
        }
        typical.map_slots(|slot| slot.parameter.search.and_then(|_| given.next()).copied().unwrap_or(slot.value))
    }
}
