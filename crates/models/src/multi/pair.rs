//! What the models of several assets share.

use num_complex::Complex64;
use stopline_core::Result;

use crate::parameter::VOL_RANGE;

/// The cumulant of two martingale diffusions for each unit of their common variance.
pub(super) fn pair_exponent([s1, s2]: [f64; 2], correlation: f64, z: &[Complex64]) -> Complex64 {
    0.5 * (s1 * s1 * z[0] * (z[0] - 1.0) + s2 * s2 * z[1] * (z[1] - 1.0)) + correlation * s1 * s2 * z[0] * z[1]
}

/// The variance of the difference of two variables.
pub(super) fn difference_variance([s1, s2]: [f64; 2], correlation: f64) -> f64 {
    (s1 - s2).powi(2) + 2.0 * (1.0 - correlation) * s1 * s2
}

pub(super) fn check_vols(vols: &[f64]) -> Result<()> {
    vols.iter().enumerate().try_for_each(|(asset, &vol)| VOL_RANGE.check(&format!("vols[{asset}]"), vol).map(drop))
}
