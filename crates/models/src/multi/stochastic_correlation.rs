//! Two assets whose covariance has fixed eigenvectors and random eigenvalues.

use std::{fmt, sync::Arc};

use num_complex::Complex64;
use stopline_core::{Error, Range, Result};

use super::{Correlation, Driver, JointCharacteristic, StochasticCovariance, correlation::CORRELATION};
use crate::Variance;

/// One factor: dv = (kappa / delta²)(theta - v) dt + (xi / delta) √v dZ. A small delta makes it fast, and leaves its
/// stationary law alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CorrelationFactor {
    /// The process at a delta of 1. Its rho is the correlation with the factor's own shock W.
    pub variance: Variance,
    /// The time scale, in [0.001, 1000].
    pub delta: f64,
    /// A slow part, if there is one.
    pub slow: Option<SlowFactor>,
}

/// dy = epsilon² kappa (theta - y) dt + epsilon xi √y dZ'.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SlowFactor {
    /// The process at an epsilon of 1. Its rho is the correlation with the factor's shock W.
    pub variance: Variance,
    /// Its correlation with the fast part.
    pub rho_fast: f64,
    /// The time scale, in [0, 100].
    pub epsilon: f64,
}

impl CorrelationFactor {
    /// The fast part at its own speed.
    pub fn fast_process(&self) -> Variance {
        self.variance.sped_up(self.delta.powi(-2))
    }

    /// The slow part at its own speed.
    pub fn slow_process(&self) -> Option<Variance> {
        self.slow.map(|slow| slow.variance.sped_up(slow.epsilon.powi(2)))
    }

    /// The correlations of W, the fast part and the slow part.
    pub fn correlation(&self) -> Result<Correlation> {
        let (fast, (slow, between)) =
            (self.variance.rho(), self.slow.map_or((0.0, 0.0), |slow| (slow.variance.rho(), slow.rho_fast)));
        CORRELATION.check("slow.rho_fast", between)?;
        let requirement = format!("make a positive semi-definite matrix with the two rhos {fast} and {slow}");
        Correlation::new(vec![vec![1.0, fast, slow], vec![fast, 1.0, between], vec![slow, between, 1.0]])
            .map_err(|_| Error::invalid("slow.rho_fast", between, requirement))
    }

    fn check(&self) -> Result<()> {
        Range::closed(1e-3, 1e3).check("delta", self.delta)?;
        Range::closed(0.0, 100.0).check("slow.epsilon", self.slow.map_or(0.0, |slow| slow.epsilon))?;
        self.correlation().map(drop)
    }
}

/// A factor's volatility f(v, y), from its fast and slow parts. With no slow part, y is 0.
#[derive(Clone)]
#[non_exhaustive]
pub enum Loading {
    /// (v + y) to this power, in (0, 2].
    Power(f64),
    /// A function of your own.
    Custom(Arc<dyn Fn(f64, f64) -> f64 + Send + Sync>),
}

impl Loading {
    /// f at a fast and a slow variance.
    pub fn at(&self, fast: f64, slow: f64) -> f64 {
        match self {
            Self::Power(0.5) => (fast + slow).sqrt(),
            Self::Power(power) => (fast + slow).powf(*power),
            Self::Custom(function) => function(fast, slow),
        }
    }
}

impl PartialEq for Loading {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Power(a), Self::Power(b)) => a == b,
            (Self::Custom(a), Self::Custom(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

impl fmt::Debug for Loading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Self::Power(power) = self { write!(f, "Power({power})") } else { f.write_str("Custom") }
    }
}

/// The model of Götz (2011), Chapter 4: dSᵢ/Sᵢ = (r - qᵢ) dt + Σⱼ aᵢⱼ f(vⱼ, yⱼ) dWⱼ, with independent W.
#[derive(Clone, Debug, PartialEq)]
pub struct StochasticCorrelation {
    loadings: [[f64; 2]; 2],
    factors: [CorrelationFactor; 2],
    function: Loading,
}

impl StochasticCorrelation {
    /// The loadings a have a row for each asset and a column for each factor, and lie in [-20, 20].
    pub fn new(loadings: [[f64; 2]; 2], factors: [CorrelationFactor; 2], function: Loading) -> Result<Self> {
        for (index, &loading) in loadings.as_flattened().iter().enumerate() {
            Range::closed(-20.0, 20.0).check(&format!("loadings[{}][{}]", index / 2, index % 2), loading)?;
        }
        (0..2)
            .try_for_each(|index| factors[index].check().map_err(|error| error.within(&format!("factors[{index}]"))))?;
        if let Loading::Power(power) = function {
            Range::above(0.0, 2.0).check("power", power)?;
        }
        Ok(Self { loadings, factors, function })
    }

    /// The loadings, by asset and then by factor.
    pub fn loadings(&self) -> [[f64; 2]; 2] {
        self.loadings
    }

    /// The factors.
    pub fn factors(&self) -> &[CorrelationFactor; 2] {
        &self.factors
    }

    /// The function f.
    pub fn function(&self) -> &Loading {
        &self.function
    }

    /// The model's joint characteristic function, if it has one: with f the square root, and no correlation in a factor
    /// that has a slow part.
    pub fn characteristic(&self) -> Option<&dyn JointCharacteristic> {
        let is_affine = |factor: &CorrelationFactor| {
            factor.slow.is_none_or(|slow| [slow.rho_fast, slow.variance.rho(), factor.variance.rho()] == [0.0; 3])
        };
        (self.function == Loading::Power(0.5) && self.factors.iter().all(is_affine)).then_some(self)
    }

    /// Each square-root process, with the loadings of the two assets on it.
    fn processes(&self) -> impl Iterator<Item = (Variance, [f64; 2])> {
        self.factors.iter().enumerate().flat_map(|(index, factor)| {
            let column = self.loadings.map(|row| row[index]);
            [factor.fast_process()].into_iter().chain(factor.slow_process()).map(move |process| (process, column))
        })
    }
}

fn exponents(process: &Variance, [a1, a2]: [f64; 2], z: [Complex64; 2]) -> (Complex64, Complex64) {
    let exposure = a1 * z[0] + a2 * z[1];
    (0.5 * (exposure * exposure - a1 * a1 * z[0] - a2 * a2 * z[1]), process.rho() * exposure)
}

/// The cumulant is NaN unless the model has a [`characteristic`](StochasticCorrelation::characteristic) function.
impl JointCharacteristic for StochasticCorrelation {
    fn assets(&self) -> usize {
        2
    }

    fn joint_cumulant(&self, z: &[Complex64], time: f64) -> Complex64 {
        let share = |(process, column): (Variance, [f64; 2])| {
            let (psi, tilt) = exponents(&process, column, [z[0], z[1]]);
            process.tilted_cumulant(psi, tilt, time)
        };
        if self.characteristic().is_some() { self.processes().map(share).sum() } else { f64::NAN.into() }
    }

    fn has_joint_moment(&self, powers: &[f64], time: f64) -> bool {
        self.characteristic().is_none()
            || self.processes().all(|(process, column)| {
                let (psi, tilt) = exponents(&process, column, [powers[0].into(), powers[1].into()]);
                process.has_tilted_moment(psi.re, tilt.re, time)
            })
    }

    fn on_a_clock(&self, first_only: bool) -> Option<StochasticCovariance> {
        let is_independent = self.processes().all(|(process, [own, _])| process.rho() * own == 0.0);
        self.characteristic().filter(|_| first_only && is_independent)?;
        let driver =
            Driver::sum(self.processes().map(|(process, [own, _])| process.recast(own * own, 0.0, 0.0)).collect());
        StochasticCovariance::new([1.0; 2], 0.0, driver).ok()
    }
}
