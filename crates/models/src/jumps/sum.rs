//! A sum of independent sources of jumps.

use num_complex::Complex64;
use stopline_core::Result;

use super::{
    Cgmy, CgmyParams, DoubleExponentialJumpParams, DoubleExponentialJumps, JumpMeasure, JumpSource, Law,
    LognormalJumpParams, LognormalJumps, Nig, NigParams, VarianceGamma, VarianceGammaParams,
};
use crate::{Characteristic, Strip};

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

    /// The jumps of size `sign` y, with the measure exp(`power` y) ν(dy). Each law stays in its family.
    pub(crate) fn transformed(&self, power: f64, sign: f64) -> Result<Self> {
        let swapped = |up: f64, down: f64| if sign > 0.0 { (up, down) } else { (down, up) };
        let transform = |source: &JumpSource| {
            Ok(match source {
                JumpSource::Lognormal(law) => {
                    let (LognormalJumpParams { mean, std_dev, .. }, intensity) = (law.0, law.moment(power));
                    JumpSource::from(LognormalJumps::new(LognormalJumpParams {
                        intensity,
                        mean: sign * (mean + power * std_dev * std_dev),
                        std_dev,
                    })?)
                }
                JumpSource::DoubleExponential(law) => {
                    let (kou, intensity) = (law.0, law.moment(power));
                    let share = (kou.intensity * kou.p_up * kou.eta_up / (kou.eta_up - power) / intensity).min(1.0);
                    let ((p_up, _), (eta_up, eta_down)) =
                        (swapped(share, 1.0 - share), swapped(kou.eta_up - power, kou.eta_down + power));
                    DoubleExponentialJumps::new(DoubleExponentialJumpParams { intensity, p_up, eta_up, eta_down })?
                        .into()
                }
                JumpSource::VarianceGamma(law) => {
                    let VarianceGammaParams { sigma, nu, theta } = law.0;
                    let room = 1.0 - nu * power * (theta + 0.5 * sigma * sigma * power);
                    VarianceGamma::new(VarianceGammaParams {
                        sigma: sigma / room.sqrt(),
                        nu,
                        theta: sign * (theta + sigma * sigma * power) / room,
                    })?
                    .into()
                }
                JumpSource::Nig(law) => Nig::new(NigParams { beta: sign * (law.0.beta + power), ..law.0 })?.into(),
                JumpSource::Cgmy(law) => {
                    let (m, g) = swapped(law.0.m - power, law.0.g + power);
                    Cgmy::new(CgmyParams { g, m, ..law.0 })?.into()
                }
            })
        };
        self.sources.iter().map(transform).collect()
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

    fn complex_moment(&self, z: Complex64) -> Option<Complex64> {
        self.laws().map(|law| Some(law.measure()?.moment(0.0) + law.exponent(z))).sum()
    }

    fn moment_envelope(&self, z: Complex64) -> f64 {
        let modulus = |source: &JumpSource| {
            if let JumpSource::Lognormal(law) = source { Some(law.0.moment_modulus(z)) } else { None }
        };
        let of_lognormals: Option<f64> = self.sources.iter().map(modulus).sum();
        of_lognormals.unwrap_or_else(|| self.complex_moment(z).unwrap_or_default().norm())
    }

    fn lognormal_sources(&self) -> Option<Vec<LognormalJumpParams>> {
        self.laws()
            .map(|law| law.measure()?.lognormal_sources())
            .collect::<Option<Vec<_>>>()
            .map(|lists| lists.concat())
    }

    fn smooth_scale(&self) -> f64 {
        self.laws().map(|law| law.measure().map_or(0.0, JumpMeasure::smooth_scale)).fold(f64::INFINITY, f64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cgmy(y: f64) -> Jumps {
        Cgmy::new(CgmyParams { c: 2.0, g: 4.0, m: 8.0, y }).unwrap().into()
    }

    #[track_caller]
    fn assert_same_law(a: &Jumps, b: &Jumps, within: f64) {
        for z in [Complex64::new(0.5, 0.01), Complex64::new(-3.0, 2.0), Complex64::new(6.0, 300.0)] {
            let (a, b) = (a.cumulant(z, 1.0), b.cumulant(z, 1.0));
            assert!((a - b).norm() < within * a.norm(), "at {z}: {a}, {b}");
        }
    }

    #[test]
    fn cgmy_has_variance_gamma_and_kou_as_special_cases() {
        // c = 1 / nu, 1/m - 1/g = theta nu and 1/(mg) = sigma² nu / 2.
        let gamma: Jumps =
            VarianceGamma::new(VarianceGammaParams { sigma: 0.125f64.sqrt(), nu: 0.5, theta: -0.25 }).unwrap().into();
        assert_same_law(&cgmy(0.0), &gamma, 1e-13);
        assert!((gamma.strip(1.0).lower() + 4.0).abs() < 1e-14 && (gamma.strip(1.0).upper() - 8.0).abs() < 1e-14);
        let kou = DoubleExponentialJumpParams { intensity: 0.75, p_up: 1.0 / 3.0, eta_up: 8.0, eta_down: 4.0 };
        assert_same_law(&cgmy(-1.0), &DoubleExponentialJumps::new(kou).unwrap().into(), 1e-13);
    }

    #[test]
    fn a_change_of_numeraire_mirrors_the_cumulant_of_every_law() {
        let kou = DoubleExponentialJumpParams { intensity: 2.0, p_up: 0.3, eta_up: 9.0, eta_down: 5.0 };
        let laws: [Jumps; 5] = [
            cgmy(0.7),
            DoubleExponentialJumps::new(kou).unwrap().into(),
            LognormalJumps::new(LognormalJumpParams { intensity: 1.0, mean: -0.1, std_dev: 0.2 }).unwrap().into(),
            VarianceGamma::new(VarianceGammaParams { sigma: 0.2, nu: 0.5, theta: -0.25 }).unwrap().into(),
            Nig::new(NigParams { alpha: 6.0, beta: -2.0, delta: 0.3 }).unwrap().into(),
        ];
        for law in laws {
            let z = Complex64::new(0.3, 2.0);
            assert!(
                (law.transformed(1.0, -1.0).unwrap().cumulant(z, 1.0) - law.cumulant(1.0 - z, 1.0)).norm() < 1e-13,
                "{law:?}"
            );
        }
    }

    #[test]
    fn cgmy_is_continuous_in_y() {
        for y in [0.0, 0.5, 1.0] {
            assert_same_law(&cgmy(y - 1e-10), &cgmy(y), 1e-8);
        }
    }

    #[test]
    fn cell_moments_add_up_to_the_cumulant() {
        let kou = DoubleExponentialJumpParams { intensity: 2.0, p_up: 0.3, eta_up: 9.0, eta_down: 5.0 };
        let jumps = Jumps::from(DoubleExponentialJumps::new(kou).unwrap());
        let total = |power: f64| {
            let mut cells = [0.0; 4];
            jumps.add_moments(power, &[f64::NEG_INFINITY, -0.3, 0.1, 0.2, f64::INFINITY], &mut cells);
            cells.iter().sum::<f64>()
        };
        let cumulant = total(3.0) - total(0.0) - 3.0 * (total(1.0) - total(0.0));
        assert!((cumulant - jumps.cumulant(3.0.into(), 1.0).re).abs() < 1e-14);
        assert_eq!([total(9.0), total(-6.0)], [f64::INFINITY; 2]);
    }
}
