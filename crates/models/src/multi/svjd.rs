//! Two assets with one random variance, and jumps of their own.

use num_complex::Complex64;
use stopline_core::{Error, Result};

use super::{
    Correlation, DriverParams, JointCharacteristic, Ratio,
    correlation::CORRELATION,
    pair::{check_vols, difference_variance, pair_exponent},
};
use crate::{Characteristic, Jumps, Variance};

/// The parameters of [`TwoAssetSvjd`].
#[derive(Clone, Debug, PartialEq)]
pub struct TwoAssetSvjdParams {
    /// Each asset's volatility as a multiple of √v, in [0, 20].
    pub vols: [f64; 2],
    /// The correlation of the two diffusions.
    pub correlation: f64,
    /// The common variance v. An xi of 0 makes it certain.
    pub variance: DriverParams,
    /// The correlation of each diffusion with the variance.
    pub variance_correlations: [f64; 2],
    /// Each asset's own jumps, which may be none.
    pub jumps: [Jumps; 2],
}

/// The model of Garces & Cheang (2020): dSᵢ/Sᵢ = (r - qᵢ) dt + volᵢ √v dWᵢ + compensated jumps, with one square-root
/// variance v.
#[derive(Clone, Debug, PartialEq)]
pub struct TwoAssetSvjd {
    params: TwoAssetSvjdParams,
    variance: Variance,
    correlation: Correlation,
}

impl TwoAssetSvjd {
    /// From parameters under the money-market measure.
    pub fn new(params: TwoAssetSvjdParams) -> Result<Self> {
        check_vols(&params.vols)?;
        let (rho, [r1, r2]) = (CORRELATION.check("correlation", params.correlation)?, params.variance_correlations);
        CORRELATION.check("variance_correlations[0]", r1).and(CORRELATION.check("variance_correlations[1]", r2))?;
        let indefinite = |_| {
            let requirement =
                format!("make a positive semi-definite matrix with the variance_correlations {r1} and {r2}");
            Error::invalid("correlation", rho, requirement)
        };
        Ok(Self {
            variance: params.variance.square_root().map_err(|error| error.within("variance"))?,
            correlation: Correlation::new(vec![vec![1.0, r1, r2], vec![r1, 1.0, rho], vec![r2, rho, 1.0]])
                .map_err(indefinite)?,
            params,
        })
    }

    /// From the paper's own parameters, under the measure that has the second asset as numéraire. They differ in the
    /// variance's speed of reversion, and in the second asset's jumps.
    pub fn under_second_asset(mut params: TwoAssetSvjdParams) -> Result<Self> {
        params.jumps[1] = params.jumps[1].transformed(-1.0, 1.0).map_err(|error| error.within("jumps[1]"))?;
        let model = Self::new(params)?;
        Ok(Self { variance: model.variance.recast(1.0, -model.reversion_shift(), 0.0), ..model })
    }

    /// The same model with the assets in the other order.
    pub fn swapped(&self) -> Result<Self> {
        let mut params = self.params.clone();
        params.vols.reverse();
        params.variance_correlations.reverse();
        params.jumps.reverse();
        Ok(Self { variance: self.variance, ..Self::new(params)? })
    }

    /// The multipliers of √v.
    pub fn vols(&self) -> [f64; 2] {
        self.params.vols
    }

    #[doc(hidden)]
    pub fn with_vols(&self, vols: [f64; 2]) -> Result<Self> {
        Self::new(TwoAssetSvjdParams { vols, ..self.params.clone() })
    }

    /// The variance, under the money-market measure.
    pub fn variance(&self) -> Variance {
        self.variance
    }

    /// The correlations of the variance, the first asset and the second, in that order.
    pub fn correlation(&self) -> &Correlation {
        &self.correlation
    }

    /// Each asset's jumps, under the money-market measure.
    pub fn jumps(&self) -> &[Jumps; 2] {
        &self.params.jumps
    }

    /// How much slower the variance reverts with the second asset as numéraire: rho₂ vol₂ xi, by Girsanov's theorem.
    fn reversion_shift(&self) -> f64 {
        self.params.variance_correlations[1] * self.params.vols[1] * self.variance.xi()
    }

    /// The yearly exponent for each unit of variance, and the loading of Σ zᵢ Xᵢ on the variance's own noise.
    fn exponents(&self, z: &[Complex64]) -> (Complex64, Complex64) {
        let TwoAssetSvjdParams { vols, correlation, variance_correlations: [r1, r2], .. } = self.params;
        (pair_exponent(vols, correlation, z), r1 * vols[0] * z[0] + r2 * vols[1] * z[1])
    }
}

impl JointCharacteristic for TwoAssetSvjd {
    fn assets(&self) -> usize {
        2
    }

    fn joint_cumulant(&self, z: &[Complex64], time: f64) -> Complex64 {
        let (psi, tilt) = self.exponents(z);
        self.jumps()
            .iter()
            .zip(z)
            .fold(self.variance.tilted_cumulant(psi, tilt, time), |sum, (jumps, &z)| sum + jumps.cumulant(z, time))
    }

    fn has_joint_moment(&self, powers: &[f64], time: f64) -> bool {
        let (psi, tilt) = self.exponents(&[powers[0].into(), powers[1].into()]);
        self.variance.has_tilted_moment(psi.re, tilt.re, time)
            && self.jumps().iter().zip(powers).all(|(jumps, &power)| jumps.strip(time).contains(power))
    }

    fn is_levy(&self) -> bool {
        Ratio::new(1.0, Some(self.variance), Jumps::default()).factor.is_none()
    }

    fn ratio(&self) -> Option<Ratio> {
        let TwoAssetSvjdParams { vols, correlation, variance_correlations: [r1, r2], ref jumps, .. } = self.params;
        let scale = difference_variance(vols, correlation);
        let rho = if scale > 0.0 { ((vols[0] * r1 - vols[1] * r2) / scale.sqrt()).clamp(-1.0, 1.0) } else { 0.0 };
        let of_second = jumps[1].transformed(1.0, -1.0).ok()?;
        let jumps = jumps[0].sources().iter().chain(of_second.sources()).copied().collect();
        Some(Ratio::new(scale, Some(self.variance.recast(scale, self.reversion_shift(), rho)), jumps))
    }
}
