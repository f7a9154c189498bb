//! Jumps in the log price, as a sum of independent sources.

mod lognormal;

pub use lognormal::{LognormalJumpParams, LognormalJumps};
use num_complex::Complex64;
use stopline_core::Range;

use crate::{Characteristic, JumpMeasure, Strip};

const INTENSITY: Range = Range::closed(0.0, 1e4);

/// What each law of jumps provides.
trait Law {
    /// ln E\[exp(z J)\] for one year's sum J of the jumps. A term linear in z is arbitrary.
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

/// One independent source of jumps.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum JumpSource {
    /// Poisson jumps that are normal in the log price.
    Lognormal(LognormalJumps),
}

impl JumpSource {
    fn law(&self) -> &dyn Law {
        match self {
            Self::Lognormal(law) => law,
        }
    }
}

/// A sum of independent sources of jumps, which may be empty. Convert one source, or collect several.
///
/// As a [`Characteristic`], it is the jumps' share of the log return, with the drift that compensates them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Jumps {
    sources: Vec<JumpSource>,
    /// The exponent at z = 1, which the drift takes back out.
    compensator: f64,
}

impl Jumps {
    /// The sources. Those with an intensity of zero are left out.
    pub fn sources(&self) -> &[JumpSource] {
        &self.sources
    }

    pub(crate) fn measure(&self) -> Option<&dyn JumpMeasure> {
        (!self.sources.is_empty()).then_some(self)
    }

    fn laws(&self) -> impl Iterator<Item = &dyn Law> {
        self.sources.iter().map(JumpSource::law)
    }
}

impl<S: Into<JumpSource>> FromIterator<S> for Jumps {
    fn from_iter<I: IntoIterator<Item = S>>(sources: I) -> Self {
        let ever_jumps = |source: &JumpSource| source.law().measure().is_none_or(|measure| measure.moment(0.0) > 0.0);
        let sources: Vec<_> = sources.into_iter().map(Into::into).filter(ever_jumps).collect();
        let compensator = sources.iter().map(|source| source.law().exponent(Complex64::ONE).re).sum();
        Self { sources, compensator }
    }
}

impl<S: Into<JumpSource>> From<S> for Jumps {
    fn from(source: S) -> Self {
        Self::from_iter([source])
    }
}

impl Characteristic for Jumps {
    fn cumulant(&self, z: Complex64, time: f64) -> Complex64 {
        (self.laws().map(|law| law.exponent(z)).sum::<Complex64>() - z * self.compensator) * time
    }

    fn strip(&self, _time: f64) -> Strip {
        self.laws().map(Law::strip).fold(Strip::ALL, Strip::intersect)
    }

    fn envelope(&self, z: Complex64, time: f64) -> f64 {
        (self.laws().map(|law| law.envelope(z)).sum::<f64>() - z.re * self.compensator) * time
    }
}

impl JumpMeasure for Jumps {
    fn add_moments(&self, power: f64, edges: &[f64], cells: &mut [f64]) {
        for law in self.laws() {
            match law.measure() {
                Some(measure) => measure.add_moments(power, edges, cells),
                None => cells.fill(f64::INFINITY),
            }
        }
    }

    fn smooth_scale(&self) -> f64 {
        self.laws().map(|law| law.measure().map_or(0.0, JumpMeasure::smooth_scale)).fold(f64::INFINITY, f64::min)
    }
}
