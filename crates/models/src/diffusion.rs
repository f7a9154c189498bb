//! The capability that grids ask for.

use crate::{JumpMeasure, Variance};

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
