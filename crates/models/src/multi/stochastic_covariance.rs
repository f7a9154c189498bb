//! Two assets whose whole covariance moves with one driver.

use num_complex::Complex64;
use stopline_core::{Error, Range, Result};

use super::{
    Driver, JointCharacteristic, Ratio,
    correlation::CORRELATION,
    joint::{check_vols, difference_variance, pair_exponent},
};
use crate::Jumps;

/// The model of Götz (2011), Chapter 3: two correlated geometric Brownian motions on the clock of one [`Driver`].
///
/// The correlation may be random: drawn once, today, from a finite mixture.
#[derive(Clone, Debug, PartialEq)]
pub struct StochasticCovariance {
    vols: [f64; 2],
    mixture: Vec<(f64, f64)>,
    driver: Driver,
}

impl StochasticCovariance {
    /// The volatilities are per root unit of the clock, in [0, 20].
    pub fn new(vols: [f64; 2], correlation: f64, driver: Driver) -> Result<Self> {
        Self::mixed(vols, &[(CORRELATION.check("correlation", correlation)?, 1.0)], driver)
    }

    /// The same with up to 64 correlations, each with its probability. Those sum to 1.
    pub fn mixed(vols: [f64; 2], mixture: &[(f64, f64)], driver: Driver) -> Result<Self> {
        check_vols(&vols)?;
        Range::closed(1.0, 64.0).check_count("the length of correlation_mixture", mixture.len())?;
        for (index, &(correlation, probability)) in mixture.iter().enumerate() {
            let checked = CORRELATION
                .check("correlation", correlation)
                .and(Range::closed(0.0, 1.0).check("probability", probability));
            checked.map_err(|error| error.within(&format!("correlation_mixture[{index}]")))?;
        }
        let total: f64 = mixture.iter().map(|part| part.1).sum();
        if (total - 1.0).abs() > 1e-6 {
            return Err(Error::invalid("correlation_mixture", format!("a total probability of {total}"), "sum to 1"));
        }
        Ok(Self {
            vols,
            mixture: mixture.iter().filter(|part| part.1 > 0.0).map(|part| (part.0, part.1 / total)).collect(),
            driver,
        })
    }

    /// The volatilities.
    pub fn vols(&self) -> [f64; 2] {
        self.vols
    }

    /// Each correlation, with its probability.
    pub fn mixture(&self) -> &[(f64, f64)] {
        &self.mixture
    }

    /// The driver.
    pub fn driver(&self) -> &Driver {
        &self.driver
    }
}

impl JointCharacteristic for StochasticCovariance {
    fn assets(&self) -> usize {
        2
    }

    fn joint_cumulant(&self, z: &[Complex64], time: f64) -> Complex64 {
        let mut parts = self
            .mixture
            .iter()
            .map(|&(rho, chance)| self.driver.cumulant(pair_exponent(self.vols, rho, z), time) + chance.ln());
        let first = parts.next().unwrap_or_default();
        parts.fold(
            first,
            |a, b| if a.re > b.re { a + (1.0 + (b - a).exp()).ln() } else { b + (1.0 + (a - b).exp()).ln() },
        )
    }

    fn has_joint_moment(&self, powers: &[f64], time: f64) -> bool {
        let z = [powers[0].into(), powers[1].into()];
        self.mixture.iter().all(|&(rho, _)| self.driver.has_moment(pair_exponent(self.vols, rho, &z).re, time))
    }

    fn is_levy(&self) -> bool {
        self.driver.is_constant() && self.mixture.len() == 1
    }

    fn is_normal(&self) -> bool {
        self.is_levy()
    }

    fn ratio(&self) -> Option<Ratio> {
        let &[(correlation, _)] = &self.mixture[..] else { return None };
        let scale = difference_variance(self.vols, correlation);
        let factor = if let [factor] = self.driver.factors() { Some(factor.recast(scale, 0.0, 0.0)) } else { None };
        (factor.is_some() || self.driver.is_constant()).then(|| Ratio::new(scale, factor, Jumps::default()))
    }

    fn on_a_clock(&self, _first_only: bool) -> Option<Self> {
        Some(self.clone())
    }
}
