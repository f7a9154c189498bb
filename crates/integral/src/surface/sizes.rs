//! The sizes of one level.

use stopline_models::UnitPut;

use crate::distribution::Detail;

#[derive(Clone, Copy)]
pub(super) struct Sizes {
    /// The nodes in time and in the variance.
    pub(super) times: usize,
    pub(super) variances: usize,
    /// The quadrature points in u and in w.
    pub(super) steps: usize,
    pub(super) ends: usize,
    /// Nodes and quadrature points are spaced in √v to this power. Where the Feller ratio is small, the variance spends
    /// much of its time very near zero, and the boundary falls from there as a small power of it.
    pub(super) power: f64,
    pub(super) detail: Detail,
    /// The relative precision aimed at in everything else.
    pub(super) precision: f64,
}

impl Sizes {
    pub(super) fn new(put: &UnitPut, level: usize) -> Self {
        let grown = |first: f64, ratio: f64| (first * ratio.powi(level as i32)).round() as usize;
        let Some(factor) = put.factors.first() else {
            let (times, detail) = (grown(4.0, 1.42), Detail { deviations: 0.0, most_terms: 0, negligible: 0.0 });
            return Self {
                times,
                variances: 1,
                steps: 2 * times + 2,
                ends: 1,
                power: 1.0,
                detail,
                precision: 1e-5 / 8f64.powi(level as i32),
            };
        };
        let precision = 1e-4 / 4f64.powi(level as i32);
        let power = (factor.feller_ratio() / 0.6).sqrt().clamp(0.45, 1.0);
        // A strong correlation makes the chance of exercise a steep function of w. A positive one does so most, since
        // the spot then rises with w while the boundary falls.
        let steepness = (1.0 + 0.4 * factor.rho()) / (1.0 - 0.85 * factor.rho().powi(2)).sqrt();
        let detail =
            Detail { deviations: 5.0 + 0.5 * level as f64, most_terms: grown(24.0, 1.3), negligible: precision };
        Self {
            times: grown(3.3, 1.3),
            variances: grown(5.0, 1.3),
            steps: grown(7.0, 1.27),
            ends: grown(9.0 * steepness * power.powf(-0.7), 1.2),
            power,
            detail,
            precision,
        }
    }

    /// How many laws of the log return the level keeps, which sets its time and its memory.
    pub(super) fn laws(self) -> usize {
        self.times * self.variances * self.steps * self.ends
    }
}
