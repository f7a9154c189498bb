//! What the iterative schemes share: when to stop, how far to over-relax, and the first guess of a step.

use crate::grid::{Grid, differences::Difference, values::GridValues};

/// Runs the sweeps of one step until the largest change is at most `settled`. Returns how many it took, or `None` if
/// they do not converge.
///
/// `sweep` returns its largest change. Its argument tells it to update the jump integral first. That happens every
/// `period` sweeps, and once more at the end, so that a stale integral cannot pass for convergence.
pub(crate) fn iterate(settled: f64, period: Option<u64>, mut sweep: impl FnMut(bool) -> f64) -> Option<u64> {
    // The iteration has stalled if the change sets no new low for this many sweeps, or for as many as it took to set
    // the last low, if that is more.
    const PATIENCE: u64 = 100;
    let (mut lowest, mut lowest_at, mut since_update) = (f64::INFINITY, 0, 0);
    for count in 1.. {
        let change = sweep(since_update == 0);
        if change <= settled && (since_update == 0 || period.is_none()) {
            return Some(count);
        }
        since_update = if change <= settled || Some(since_update + 1) == period { 0 } else { since_update + 1 };
        if change < 0.9 * lowest {
            (lowest, lowest_at) = (change, count);
        } else if change.is_nan() || count > lowest_at + PATIENCE.max(lowest_at) {
            break;
        }
    }
    None
}

/// The largest change in a sweep at which a step may stop. Summed over the steps, it falls faster than the grid's
/// error.
pub(crate) fn settled_change(grid: &Grid) -> f64 {
    (grid.cut_off / grid.times.len() as f64).max(1e-15)
}

/// About the best relaxation factor at a node, by the local rule of Ehrlich (1981):
///
/// ```text
/// ω = 2 / (1 + √(1 - a² + b²) + b),
/// ```
///
/// where a and b estimate the real and imaginary parts of the spectral radius of Jacobi's iteration from the node's own
/// weights. Diffusion gives a and a factor above 1. A drift that outweighs it gives b, and a factor below 1. `own` is
/// the diagonal less the weights of the `neighbours`.
pub(crate) fn local_factor(own: f64, neighbours: &[Difference]) -> f64 {
    let diagonal = own + neighbours.iter().map(|pair| pair.below + pair.above).sum::<f64>();
    let radius = |sign: f64| {
        neighbours.iter().map(|pair| 2.0 * (sign * pair.below * pair.above).max(0.0).sqrt()).sum::<f64>() / diagonal
    };
    let (real, imaginary) = (radius(1.0).min(1.0), radius(-1.0));
    2.0 / (1.0 + (1.0 - real * real + imaginary * imaginary).sqrt() + imaginary)
}

/// The last two time levels, from which the next is guessed.
pub(crate) struct History {
    pub(crate) latest: GridValues,
    pub(crate) earlier: GridValues,
    /// The step between them.
    pub(crate) dt: f64,
}

impl History {
    pub(crate) fn new(grid: &Grid) -> Self {
        Self { latest: GridValues::zeros(grid), earlier: GridValues::zeros(grid), dt: f64::INFINITY }
    }

    /// Remembers `values`, and if `extrapolate`, moves them on by `dt` in a straight line. Returns the ratio of this
    /// step to the last, or 0 if not.
    pub(crate) fn advance(&mut self, values: &mut GridValues, dt: f64, extrapolate: bool) -> f64 {
        std::mem::swap(&mut self.latest, &mut self.earlier);
        self.latest.cells.copy_from_slice(&values.cells);
        let ratio = if extrapolate { dt / self.dt } else { 0.0 };
        values
            .cells
            .iter_mut()
            .zip(&self.earlier.cells)
            .for_each(|(value, earlier)| *value += ratio * (*value - earlier));
        self.dt = dt;
        ratio
    }
}
