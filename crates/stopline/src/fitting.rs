//! Implied volatility and calibration, with the built-in models and methods.

use std::{ops::ControlFlow, str::FromStr};

use stopline_calibration::{Family, Fit, Pricer, Quote, Unknown, fit, implied_vol_by};
use stopline_core::{Error, Problem, Result, Tolerance};
use stopline_models::*;
use stopline_pde::Adi;

use crate::{Job, Model, choice::named, solve_book};

/// The Black-Scholes volatility that reprices `quote`, under its own exercise, dividends and curves.
pub fn implied_vol(quote: &Quote) -> Result<f64> {
    implied_vol_by(&Automatic::default(), quote)
}

/// The model of this `kind` that best matches `quotes`, which may be European or American. See [`fit`].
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
        let job = |problem: Problem<M>| {
            let problem = problem.map_model(Into::<Model>::into);
            let needs_grid = problem.require_european(crate::MethodName::Cos, problem.contract().payoff()).is_err();
            let budget = problem
                .model()
                .diffusion()
                .filter(|_| needs_grid)
                .map(|model| if model.factors().len() > 1 { 40_000_000 } else { 4_000_000 });
            let job = Job::new(problem).with_tolerance(tolerance);
            if let Some(budget) = budget { job.with_method(Adi::default().with_work_budget(budget)) } else { job }
        };
        let jobs: Vec<Job> = problems.into_iter().map(job).collect();
        solve_book(&jobs).into_iter().map(|result| Ok(result.or_else(Error::into_best)?.price())).collect()
    }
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

type Limits = &'static [(&'static str, f64, f64)];

const VARIANCE: Limits =
    &[("v0", 1e-5, 9.0), ("kappa", 0.01, 50.0), ("theta", 1e-5, 9.0), ("xi", 1e-3, 8.0), ("rho", -0.995, 0.995)];
const VOL: Limits = &[("vol", 5e-3, 4.0)];
const LOGNORMAL: Limits = &[("intensity", 1e-3, 50.0), ("mean", -2.0, 1.0), ("std_dev", 5e-3, 2.0)];
const KOU: Limits = &[("intensity", 1e-3, 50.0), ("p_up", 0.0, 1.0), ("eta_up", 1.5, 300.0), ("eta_down", 0.5, 300.0)];

impl Family for ModelKind {
    type Model = Model;

    fn parameters(&self) -> Vec<Unknown> {
        let parts: &[(&str, Limits)] = match self {
            Self::Heston => &[("", VARIANCE)],
            Self::Bates => &[("", VARIANCE), ("jumps[0].", LOGNORMAL)],
            Self::DoubleHeston => &[("factors[0].", VARIANCE), ("factors[1].", VARIANCE)],
            Self::Merton => &[("", VOL), ("jumps[0].", LOGNORMAL)],
            Self::Kou => &[("", VOL), ("jumps[0].", KOU)],
        };
        parts
            .iter()
            .flat_map(|(prefix, limits)| {
                limits.iter().map(move |&(name, least, most)| Unknown::new(format!("{prefix}{name}"), least, most))
            })
            .collect()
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
        let variance = |v0, kappa, theta, xi, rho| Variance::new(VarianceParams { v0, kappa, theta, xi, rho });
        let lognormal =
            |intensity, mean, std_dev| LognormalJumps::new(LognormalJumpParams { intensity, mean, std_dev });
        Ok(match (self, parameters) {
            (Self::Heston, &[a, b, c, d, e]) => Heston::from(variance(a, b, c, d, e)?).into(),
            (Self::Bates, &[a, b, c, d, e, f, g, h]) => {
                Heston::from(variance(a, b, c, d, e)?).with_jumps(lognormal(f, g, h)?).into()
            }
            (Self::DoubleHeston, &[a, b, c, d, e, f, g, h, i, j]) => {
                DoubleHeston::new(variance(a, b, c, d, e)?, variance(f, g, h, i, j)?).into()
            }
            (Self::Merton, &[vol, a, b, c]) => Levy::new(vol, lognormal(a, b, c)?)?.into(),
            (Self::Kou, &[vol, intensity, p_up, eta_up, eta_down]) => Levy::new(
                vol,
                DoubleExponentialJumps::new(DoubleExponentialJumpParams { intensity, p_up, eta_up, eta_down })?,
            )?
            .into(),
            _ => {
                return Err(Error::invalid(
                    "parameters",
                    format!("a list of {}", parameters.len()),
                    "have one for each of the family's",
                ));
            }
        })
    }
}
