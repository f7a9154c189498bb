//! The family of grids for one equation, and how finely to divide it.

use stopline_core::{Range, Result};

use crate::{
    axes::{SpotAxis, VarianceAxis},
    equation::Equation,
    grid::Grid,
};

/// The size of a grid, for a method that is to run once at fixed settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GridSize {
    /// Nodes in the log spot, in [16, 100000].
    pub spot_points: usize,
    /// Nodes in each variance factor, in [8, 4096]. A model with constant variance ignores this.
    pub variance_lines: usize,
    /// Steps in time, in [4, 1000000]. A Bermudan shares them out among its periods, with at least one each.
    pub time_steps: usize,
}

impl Default for GridSize {
    fn default() -> Self {
        Self { spot_points: 256, variance_lines: 48, time_steps: 48 }
    }
}

impl GridSize {
    /// Half as fine in every direction.
    pub(crate) fn halved(self) -> Self {
        Self {
            spot_points: self.spot_points / 2,
            variance_lines: self.variance_lines / 2,
            time_steps: self.time_steps / 2,
        }
    }

    pub(crate) fn checked(self) -> Result<Self> {
        Range::closed(16.0, 1e5).check_count("spot_points", self.spot_points)?;
        Range::closed(8.0, 4096.0).check_count("variance_lines", self.variance_lines)?;
        Range::closed(4.0, 1e6).check_count("time_steps", self.time_steps)?;
        Ok(self)
    }
}

/// A family of grids for one equation.
pub(crate) struct Domain {
    spot: SpotAxis,
    /// The step in the stretched log spot at a resolution of 1.
    spot_step: f64,
    variances: Vec<VarianceAxis>,
    /// The times to expiry at which each period between exercise dates ends, and its steps per unit of resolution.
    periods: Vec<(f64, usize)>,
    /// Whether the steps grow as the square of the resolution.
    has_squared_steps: bool,
}

/// How finely to divide a [`Domain`].
#[derive(Clone, Copy)]
pub(crate) struct Spacing {
    pub(crate) resolution: f64,
    /// The step in the stretched log spot.
    spot_step: f64,
    /// The nodes below and above the strike.
    spot_nodes: (usize, usize),
    variance_lines: usize,
    /// What multiplies the steps of each period.
    step_scale: f64,
    /// The time value left outside, as a share of the strike.
    pub(crate) cut_off: f64,
}

impl Spacing {
    /// The nodes on the spot axis, with the strike and a spot of zero.
    pub(crate) fn spot_points(&self) -> usize {
        self.spot_nodes.0 + self.spot_nodes.1 + 2
    }

    fn steps(&self, per_resolution: usize) -> usize {
        ((per_resolution as f64 * self.step_scale).round() as usize).max(1)
    }
}

impl Domain {
    pub(crate) fn new(equation: &Equation, is_first_order_in_time: bool, for_surface: bool) -> Self {
        let expiry = equation.expiry;
        let ends = equation.period_ends();
        let variances: Vec<_> = equation.factors.iter().map(|factor| VarianceAxis::new(factor, expiry)).collect();
        // Splitting is unstable if a step drifts across several cells of both factors, with no diffusion to damp it.
        let rates = variances.iter().zip(&equation.factors).map(|(axis, factor)| axis.crossing_rate(factor));
        let crossings =
            if variances.len() > 1 { (0.7 * rates.product::<f64>().sqrt()).min(60.0 / expiry) } else { 0.0 };
        // The jump integral is explicit, so the longest step of the coarsest grid should see about one jump.
        let least_rate = equation.intensity().max(crossings);
        let period = |ends: &[f64]| {
            let length = ends[1] - ends[0];
            (ends[1], (4.0 * (length / expiry).sqrt()).round().max((least_rate * length).ceil()).max(1.0) as usize)
        };
        let spot = SpotAxis::new(equation, for_surface);
        // A boundary that starts far from the strike moves little for the size of the cells there.
        let refinement = if for_surface { spot.coarseness_at_edge().clamp(1.0, 4.0) } else { 1.0 };
        Self {
            spot,
            // With two factors the lines cost so much more that a finer spot axis pays.
            spot_step: if equation.factors.len() > 1 { 0.2 } else { 0.3 } / refinement,
            variances,
            periods: ends.windows(2).map(period).collect(),
            has_squared_steps: is_first_order_in_time && equation.is_american(),
        }
    }

    /// The same nodes and counts of steps, for an equation whose dates have moved a little.
    pub(crate) fn moved_to(mut self, equation: &Equation) -> Option<Self> {
        let ends = equation.period_ends();
        (ends.len() == self.periods.len() + 1 && equation.factors.len() == self.variances.len()).then_some(())?;
        self.periods.iter_mut().zip(&ends[1..]).for_each(|(period, &end)| period.0 = end);
        Some(self)
    }

    /// A rung of the refinement ladder: every interval is in exact proportion to 1 / `resolution`.
    pub(crate) fn spacing(&self, resolution: usize) -> Spacing {
        let variance_lines = 4 * resolution;
        let resolution = resolution as f64;
        let (cut_off, spot_step) = (self.spot.cut_off(resolution), self.spot_step / resolution);
        let (low, high) = self.spot.stretched_ends(cut_off);
        let spot_nodes = ((-low / spot_step).ceil() as usize, (high / spot_step).ceil() as usize);
        let step_scale = if self.has_squared_steps { 0.5 * resolution * resolution } else { resolution };
        Spacing { resolution, spot_step, spot_nodes, variance_lines, step_scale, cut_off }
    }

    /// The spacing that gives `size`. Doubling a count halves its intervals exactly.
    pub(crate) fn spacing_for(&self, size: GridSize) -> Spacing {
        let GridSize { spot_points, variance_lines, time_steps } = size;
        let cut_off = self.spot.cut_off(24.0);
        let (low, high) = self.spot.stretched_ends(cut_off);
        let (intervals, spot_step) = (spot_points - 2, (high - low) / spot_points as f64);
        let below = ((-low / spot_step - 1.0).round() as usize).clamp(2, intervals - 2);
        Spacing {
            resolution: self.spot_step / spot_step,
            spot_step,
            spot_nodes: (below, intervals - below),
            variance_lines,
            step_scale: time_steps as f64 / self.periods.iter().map(|period| period.1).sum::<usize>() as f64,
            cut_off,
        }
    }

    /// How many combinations of the factors' variances there are.
    pub(crate) fn lines(&self, spacing: Spacing) -> usize {
        spacing.variance_lines.saturating_pow(self.variances.len() as u32)
    }

    /// Nodes times steps.
    pub(crate) fn node_steps(&self, spacing: Spacing) -> u64 {
        let steps: usize = self.periods.iter().map(|period| spacing.steps(period.1)).sum();
        (spacing.spot_points() as u64).saturating_mul(self.lines(spacing) as u64).saturating_mul(steps as u64)
    }

    /// The gap between the nodes at a log `distance` from the strike.
    pub(crate) fn gap_at(&self, distance: f64, spacing: Spacing) -> f64 {
        self.spot.at(spacing.spot_step).hypot(distance * spacing.spot_step)
    }

    /// The length of the log-spot axis.
    pub(crate) fn span(&self, spacing: Spacing) -> f64 {
        let (below, above) = spacing.spot_nodes;
        self.spot.at(below as f64 * spacing.spot_step) + self.spot.at(above as f64 * spacing.spot_step)
    }

    pub(crate) fn grid(&self, equation: &Equation, spacing: Spacing) -> Grid {
        let (below, above) = spacing.spot_nodes;
        let inner = (0..=below + above).map(|node| self.spot.at((node as f64 - below as f64) * spacing.spot_step));
        let log_spots: Vec<f64> = std::iter::once(f64::NEG_INFINITY).chain(inner).collect();
        let mut times = vec![0.0];
        for &(end, per_resolution) in &self.periods {
            // The steps start even in √τ, which follows the boundary's fast start and damps the payoff's kink. They
            // shorten again at the end, where an error has no time left to diffuse.
            let (start, steps) = (times[times.len() - 1], spacing.steps(per_resolution));
            let shares = (1..steps).map(|step| step as f64 / steps as f64);
            times.extend(shares.map(|s| start + (end - start) * s * s * (2.0 - s)).chain([end]));
        }
        let index_of = |time: f64| times.partition_point(|&earlier| earlier < time - 1e-12 * equation.expiry);
        Grid {
            intrinsic: log_spots.iter().map(|y| -y.exp_m1()).collect(),
            log_spots,
            strike_row: below + 1,
            frame_speed: self.spot.frame_speed,
            variances: self.variances.iter().map(|axis| axis.nodes(spacing.variance_lines)).collect(),
            dates: equation.dates().map(index_of).collect(),
            payouts: equation.payouts.iter().map(|&payout| (index_of(payout.time_to_expiry), payout)).collect(),
            times,
            cut_off: spacing.cut_off,
            is_single: false,
        }
    }
}
