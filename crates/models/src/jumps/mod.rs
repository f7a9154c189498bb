//! Jumps in the log price, as a sum of independent sources.

mod cgmy;
mod double_exponential;
mod lognormal;
mod nig;
mod source;
mod sum;
mod variance_gamma;

pub use cgmy::{Cgmy, CgmyParams};
pub use double_exponential::{DoubleExponentialJumpParams, DoubleExponentialJumps};
pub use lognormal::{LognormalJumpParams, LognormalJumps};
pub use nig::{Nig, NigParams};
pub use source::{JumpSource, LawKind};
pub use sum::Jumps;
pub use variance_gamma::{VarianceGamma, VarianceGammaParams};

use num_complex::Complex64;
use stopline_core::Range;

use crate::Strip;

const INTENSITY: Range = Range::closed(0.0, 1e4);

/// Decay rates of the tails. An upward tail must fall faster than the price grows, or the forward is infinite.
const RATE_UP: Range = Range::above(1.0, 1e6);
const RATE_DOWN: Range = Range::above(0.0, 1e6);

/// What each law of jumps provides.
trait Law {
    /// ln E\[exp(z J)\] for one year's sum J of the jumps. A term linear in z is arbitrary, unless the law has
    /// a [`measure`](Self::measure).
    fn exponent(&self, z: Complex64) -> Complex64;

    fn strip(&self) -> Strip;

    /// An upper bound on the real part of the exponent at `z` and above.
    fn envelope(&self, z: Complex64) -> f64 {
        self.exponent(z).re
    }

    /// The jump measure, if there are finitely many jumps a year.
    fn measure(&self) -> Option<&dyn JumpMeasure> {
        None
    }
}

/// The measure ν that gives the expected number of jumps a year of each size y in the log price.
pub trait JumpMeasure {
    /// Adds to `cells[k]` the integral of exp(`power` y) ν(dy) from `edges[k]` to `edges[k + 1]`.
    ///
    /// The edges increase, and the outer two may be infinite. An atom on an edge belongs to just one of its two
    /// cells. An integral that diverges is infinite.
    fn add_moments(&self, power: f64, edges: &[f64], cells: &mut [f64]);

    /// A length in y below which the density has no detail, or 0 if it has a step, a kink or an atom.
    ///
    /// The jump integral of any function is as smooth as the density, so a grid evaluates it at fewer points.
    fn smooth_scale(&self) -> f64 {
        0.0
    }

    /// The integral of exp(z y) ν(dy) over all sizes, which the integral equations need. `None` if it is not known.
    fn complex_moment(&self, _z: Complex64) -> Option<Complex64> {
        None
    }

    /// A bound on the modulus of the [`complex_moment`](Self::complex_moment) at `z`, which does not recover as the
    /// imaginary part grows. Lognormal sources give one exactly; otherwise it is the modulus itself.
    #[doc(hidden)]
    fn moment_envelope(&self, z: Complex64) -> f64 {
        match self.lognormal_sources() {
            Some(sources) => sources.iter().map(|source| source.moment_modulus(z)).sum(),
            None => self.complex_moment(z).unwrap_or_default().norm(),
        }
    }

    /// The sources, if the measure is a sum of lognormal ones. There is then a closed form.
    fn lognormal_sources(&self) -> Option<Vec<LognormalJumpParams>> {
        None
    }

    /// The integral of exp(`power` y) ν(dy) over all sizes. At power 0 this is the intensity.
    fn moment(&self, power: f64) -> f64 {
        let mut total = [0.0];
        self.add_moments(power, &[f64::NEG_INFINITY, f64::INFINITY], &mut total);
        total[0]
    }
}
