//! The mixed term as a directional derivative.
//!
//! With D = ∂_v + s ∂_x, the part c ξ² v (D² - s D) / 2 holds the whole mixed term if s = ρ / (c ξ). Taking c = √|ρ|
//! leaves some diffusion in both of the other parts, and the term in D makes each part exact for cash and the asset.
//!
//! Ikonen & Toivanen design their grid so that such diagonals run through its nodes. On a stretched grid they cannot,
//! so the values are interpolated to straight diagonals, and the change along those is interpolated back. A [`Steep`]
//! diagonal has a point on each line of the variance, and a [`Flat`] one on each row of the spot.

use stopline_models::Variance;

use super::{flat::Flat, steep::Steep, variance::AcrossLines};
use crate::grid::{
    Grid,
    differences::{SpotRow, variance_rows_with},
    values::GridValues,
};

pub(super) struct Diagonal {
    /// c, the share of the variance's diffusion that this part takes.
    variance_share: f64,
    /// c³, the share of the factor's diffusion of the spot that it takes.
    spot_share: f64,
    /// s, the change in the log spot along a diagonal for a unit of variance.
    slope: f64,
    course: Course,
}

enum Course {
    Steep(Box<Steep>),
    Flat(Box<Flat>),
}

impl Diagonal {
    /// The part, unless there is no mixed term.
    pub(super) fn new(factor: &Variance, expiry: f64, spot_rows: &[SpotRow], grid: &Grid) -> Option<Self> {
        let share = factor.rho().abs().sqrt();
        let slope = Some(factor.rho() / (share * factor.xi())).filter(|slope| slope.is_finite())?;
        // A diagonal that spans the variance's path is steep while it stays within half a deviation of the log spot.
        // Past that, flat ones are the more accurate.
        let travel = (factor.mean(expiry) - factor.v0()).abs().max(0.04 * factor.v0());
        let (is_flat, spot_share) = (travel * slope.abs() > 0.5 * factor.mean_integral(expiry).sqrt(), share.powi(3));
        let course = match is_flat {
            true => Course::Flat(Box::new(Flat::new(slope, spot_share, spot_rows, grid))),
            false => Course::Steep(Box::new(Steep::new(factor.v0(), slope, spot_share, grid))),
        };
        Some(Self { variance_share: share, spot_share, slope, course })
    }

    /// The variance that it takes from the spot's diffusion on a `line`. Steep diagonals end on the first and the last.
    pub(super) fn taken(&self, grid: &Grid, line: usize) -> f64 {
        let is_idle = matches!(self.course, Course::Steep(_)) && (line == 0 || line + 1 == grid.lines());
        if is_idle { 0.0 } else { self.spot_share * grid.variances[0][line] }
    }

    /// The operator along the variance: the factor's own, less the part that the `diagonal` has taken.
    pub(super) fn remainder(diagonal: Option<&Self>, factor: &Variance, grid: &Grid) -> AcrossLines {
        let (share, slope) = diagonal.map_or((0.0, 0.0), |diagonal| (diagonal.variance_share, diagonal.slope));
        let diffusion = 0.5 * factor.xi().powi(2);
        let rows = variance_rows_with(factor, &grid.variances[0], (1.0 - share) * diffusion, share * diffusion * slope);
        AcrossLines::new(rows.into_iter().map(|row| row.generator).collect(), grid)
    }

    pub(super) fn step(&mut self, dt: f64, obstacle: &[f64], values: &mut GridValues) {
        match &mut self.course {
            Course::Steep(steep) => steep.step(dt, obstacle, values),
            Course::Flat(flat) => flat.step(dt, obstacle, values),
        }
        values.lines_mut().for_each(|line| line[obstacle.len() - 1] = 0.0);
        values.floor(obstacle);
    }
}
