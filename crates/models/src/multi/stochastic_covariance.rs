//! Two assets whose whole covariance moves with one driver.

use stopline_core::{Error, Range, Result};

use super::{Driver, correlation::CORRELATION, pair::check_vols};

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
