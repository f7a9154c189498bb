//! Constant covariance.

use num_complex::Complex64;
use stopline_core::{Error, Range, Result};
use stopline_math::complex::exp_m1;

use super::{
    Correlation, Driver, JointCharacteristic, Ratio, StochasticCovariance,
    pair::{check_vols, difference_variance},
};
use crate::{Jumps, LognormalJumpParams, LognormalJumps};

/// Poisson jumps that move every asset at once, by jointly normal amounts in the log prices.
#[derive(Clone, Debug, PartialEq)]
pub struct CommonJumpParams {
    /// The expected number of jumps a year, in [0, 10000].
    pub intensity: f64,
    /// Each asset's mean jump, in [-10, 10].
    pub means: Vec<f64>,
    /// Their standard deviations, in [0, 5].
    pub std_devs: Vec<f64>,
    /// Their correlations.
    pub correlation: Correlation,
}

/// Correlated geometric Brownian motions, with optional common jumps.
#[derive(Clone, Debug, PartialEq)]
pub struct MultiBlackScholes {
    vols: Vec<f64>,
    correlation: Correlation,
    jumps: Option<CommonJumpParams>,
}

fn require_length(field: &str, length: usize, assets: usize) -> Result<()> {
    if length == assets {
        Ok(())
    } else {
        Err(Error::invalid(field, format!("a list of {length}"), format!("have {assets}, one for each vol")))
    }
}

impl MultiBlackScholes {
    /// Each volatility lies in [0, 20].
    pub fn new(vols: Vec<f64>, correlation: Correlation) -> Result<Self> {
        check_vols(&vols)?;
        require_length("correlation", correlation.rows().len(), vols.len())?;
        Ok(Self { vols, correlation, jumps: None })
    }

    /// Adds the common jumps.
    pub fn with_common_jumps(self, jumps: CommonJumpParams) -> Result<Self> {
        Range::closed(0.0, 1e4).check("intensity", jumps.intensity)?;
        require_length("correlation", jumps.correlation.rows().len(), self.vols.len())?;
        for (field, numbers, range) in [
            ("means", &jumps.means, Range::closed(-10.0, 10.0)),
            ("std_devs", &jumps.std_devs, Range::closed(0.0, 5.0)),
        ] {
            require_length(field, numbers.len(), self.vols.len())?;
            numbers
                .iter()
                .enumerate()
                .try_for_each(|(asset, &number)| range.check(&format!("{field}[{asset}]"), number).map(drop))?;
        }
        Ok(Self { jumps: (jumps.intensity > 0.0).then_some(jumps), ..self })
    }

    /// The volatilities.
    pub fn vols(&self) -> &[f64] {
        &self.vols
    }

    /// The correlations of the diffusions.
    pub fn correlation(&self) -> &Correlation {
        &self.correlation
    }

    /// The common jumps, if there are any.
    pub fn common_jumps(&self) -> Option<&CommonJumpParams> {
        self.jumps.as_ref()
    }
}

impl JointCharacteristic for MultiBlackScholes {
    fn assets(&self) -> usize {
        self.vols.len()
    }

    fn joint_cumulant(&self, z: &[Complex64], time: f64) -> Complex64 {
        let convexity: Complex64 = z.iter().zip(&self.vols).map(|(z, vol)| z * vol * vol).sum();
        let of_jumps = |jumps: &CommonJumpParams| {
            let laws = || z.iter().zip(jumps.means.iter().zip(&jumps.std_devs));
            let exponent = laws().map(|(z, (mean, _))| z * mean).sum::<Complex64>()
                + 0.5 * jumps.correlation.variance(&jumps.std_devs, z);
            jumps.intensity
                * (exp_m1(exponent) - laws().map(|(z, (mean, s))| z * (mean + 0.5 * s * s).exp_m1()).sum::<Complex64>())
        };
        time * (0.5 * (self.correlation.variance(&self.vols, z) - convexity)
            + self.jumps.as_ref().map_or(Complex64::ZERO, of_jumps))
    }

    fn has_joint_moment(&self, _powers: &[f64], _time: f64) -> bool {
        true
    }

    fn is_levy(&self) -> bool {
        true
    }

    fn is_normal(&self) -> bool {
        self.jumps.is_none()
    }

    fn ratio(&self) -> Option<Ratio> {
        // The numéraire weighs each jump by the second asset's growth in it.
        let of_ratio = |CommonJumpParams { intensity, means, std_devs, correlation }: &CommonJumpParams| {
            let ([s1, s2], rho) = ([std_devs[0], std_devs[1]], correlation.rows()[0][1]);
            LognormalJumps::new(LognormalJumpParams {
                intensity: intensity * (means[1] + 0.5 * s2 * s2).exp(),
                mean: means[0] - means[1] + (rho * s1 - s2) * s2,
                std_dev: difference_variance([s1, s2], rho).sqrt(),
            })
        };
        let jumps = self.jumps.iter().map(of_ratio).collect::<Result<Jumps>>().ok()?;
        Some(Ratio::new(difference_variance([self.vols[0], self.vols[1]], self.correlation.rows()[0][1]), None, jumps))
    }

    fn on_a_clock(&self, _first_only: bool) -> Option<StochasticCovariance> {
        let vols = <[f64; 2]>::try_from(&self.vols[..]).ok().filter(|_| self.jumps.is_none())?;
        StochasticCovariance::new(vols, self.correlation.rows()[0][1], Driver::constant()).ok()
    }
}
