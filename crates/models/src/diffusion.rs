//! The capability that grids ask for.

use num_complex::Complex64;

use crate::{LognormalJumpParams, Variance};

/// A model whose log price is a diffusion plus independent jumps, with a drift that makes the forward a martingale.
///
/// The instantaneous variance is a constant plus a sum of independent square-root factors. Each part may be absent.
pub trait JumpDiffusion {
    /// The part of the variance, per year, that does not change.
    fn constant_variance(&self) -> f64 {
        0.0
    }

    /// The random parts of the variance.
    fn factors(&self) -> &[Variance] {
        &[]
    }

    /// The jumps, if there are any.
    fn jump_measure(&self) -> Option<&dyn JumpMeasure> {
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
