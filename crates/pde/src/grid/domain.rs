//! The family of grids for one equation, and how finely to divide it.

use super::{
    axes::{Layout, Lean, SpotAxis, StepDensity, TimeAxis, VarianceAxis},
    nodes::Grid,
    size::GridSize,
};
use crate::equation::Equation;

/// The shape of each axis for one equation. With a [`Spacing`] it gives a [`Grid`]. Its grids differ only in how fine
/// they are and how far they reach, which is what lets their results be extrapolated.
#[derive(Clone)]
pub(crate) struct Domain {
    spot: SpotAxis,
    variances: Vec<VarianceAxis>,
    leans: Vec<Option<Lean>>,
    time: TimeAxis,
}

/// How finely to divide a [`Domain`].
#[derive(Clone, Copy)]
pub(crate) struct Spacing {
    /// How many times finer than the base grid it is.
    pub(crate) resolution: f64,
    /// The step in the stretched log spot.
    spot_step: f64,
    /// The nodes below the strike, not counting the one at a spot of zero.
    nodes_below: usize,
    nodes_above: usize,
    variance_lines: usize,
    step_density: StepDensity,
    /// A bound on the time value beyond the ends of the spot axis, as a share of the strike.
    pub(crate) cut_off: f64,
}

impl Spacing {
    /// The nodes on the spot axis, with the strike and a spot of zero.
    pub(crate) fn spot_points(&self) -> usize {
        self.nodes_below + self.nodes_above + 2
    }
}

impl Domain {
    pub(crate) fn new(equation: &Equation, layout: Layout) -> Self {
        let (factors, expiry) = (&equation.factors, equation.expiry);
        let variances: Vec<_> = factors.iter().map(|factor| VarianceAxis::new(factor, expiry, layout)).collect();
        let leans: Vec<_> = factors.iter().map(|factor| Lean::of(equation, factor).filter(|_| layout.leans)).collect();
        let farthest =
            leans.iter().zip(&variances).filter_map(|(lean, axis)| Some(lean.as_ref()?.at(expiry)(axis.top()).ln()));
        let (least_shift, most_shift) =
            farthest.fold((0.0, 0.0), |(least, most), shift| (least + shift.min(0.0), most + shift.max(0.0)));
        Self {
            spot: SpotAxis::new(equation, layout, least_shift, most_shift),
            time: TimeAxis::new(equation, layout, &variances),
            variances,
            leans,
        }
    }

    /// The same domain with more nodes around the log spot `place`. A larger `weight` adds more.
    pub(crate) fn gathered_at(self, place: f64, weight: f64) -> Self {
        Self { spot: self.spot.gathered_at(place, weight), ..self }
    }

    /// The same domain with more lines around today's variances.
    pub(crate) fn gathered_today(self, weight: f64) -> Self {
        Self { variances: self.variances.into_iter().map(|axis| axis.gathered_today(weight)).collect(), ..self }
    }

    /// The same domain with `factor` times the time steps.
    pub(crate) fn with_more_steps(self, factor: f64) -> Self {
        Self { time: self.time.refined(factor), ..self }
    }

    /// The same nodes and counts of steps, for an equation whose dates have moved a little. It is `None` if that has a
    /// different number of factors or periods.
    pub(crate) fn moved_to(self, equation: &Equation) -> Option<Self> {
        (equation.factors.len() == self.variances.len()).then_some(())?;
        Some(Self { time: self.time.moved_to(equation)?, ..self })
    }

    /// The spacing of one level of refinement: every interval is in exact proportion to 1 / `resolution`.
    pub(crate) fn spacing(&self, resolution: usize) -> Spacing {
        let (variance_lines, step_density) = (4 * resolution, self.time.density(resolution));
        let resolution = resolution as f64;
        let (cut_off, spot_step) = (self.spot.cut_off(resolution), self.spot.step / resolution);
        let [low, high] = self.spot.ends(cut_off).map(|end| self.spot.stretch.of(end));
        let (nodes_below, nodes_above) = ((-low / spot_step).ceil() as usize, (high / spot_step).ceil() as usize);
        Spacing { resolution, spot_step, nodes_below, nodes_above, variance_lines, step_density, cut_off }
    }

    /// The spacing that gives `size`. Doubling a count halves its intervals exactly.
    pub(crate) fn spacing_for(&self, size: GridSize) -> Spacing {
        let GridSize { spot_points, variance_lines, time_steps } = size;
        // The ends do not depend on the size, so that grids of different sizes cover the same spots.
        let cut_off = self.spot.cut_off(24.0);
        let [low, high] = self.spot.ends(cut_off).map(|end| self.spot.stretch.of(end));
        let (intervals, spot_step) = (spot_points - 2, (high - low) / spot_points as f64);
        let below = ((-low / spot_step - 1.0).round() as usize).clamp(2, intervals - 2);
        Spacing {
            resolution: self.spot.step / spot_step,
            spot_step,
            nodes_below: below,
            nodes_above: intervals - below,
            variance_lines,
            step_density: self.time.density_for(time_steps),
            cut_off,
        }
    }

    /// How many combinations of the factors' variances there are.
    pub(crate) fn lines(&self, spacing: Spacing) -> usize {
        spacing.variance_lines.saturating_pow(self.variances.len() as u32)
    }

    /// Nodes times steps.
    pub(crate) fn node_steps(&self, spacing: Spacing) -> u64 {
        let steps = self.time.steps(spacing.step_density);
        (spacing.spot_points() as u64).saturating_mul(self.lines(spacing) as u64).saturating_mul(steps as u64)
    }

    /// The gap between the nodes at a log `distance` from the strike.
    pub(crate) fn gap_at(&self, distance: f64, spacing: Spacing) -> f64 {
        spacing.spot_step / self.spot.stretch.density(distance)
    }

    /// The length of the log-spot axis.
    pub(crate) fn span(&self, spacing: Spacing) -> f64 {
        let [low, high] = self.spot.ends(spacing.cut_off);
        high - low
    }

    /// The grid of this `spacing`, in double precision.
    pub(crate) fn grid(&self, equation: &Equation, spacing: Spacing) -> Grid {
        let (below, above) = (spacing.nodes_below, spacing.nodes_above);
        let nodes =
            |count: usize, step: f64| self.spot.stretch.nodes(0.0, (1..=count).map(move |node| node as f64 * step));
        let mut log_spots: Vec<f64> = nodes(below, -spacing.spot_step).chain([f64::NEG_INFINITY]).collect();
        log_spots.reverse();
        log_spots.extend([0.0].into_iter().chain(nodes(above, spacing.spot_step)));
        let times = self.time.nodes(spacing.step_density);
        let index_of = |time: f64| times.partition_point(|&earlier| earlier < time - 1e-12 * equation.expiry);
        Grid {
            intrinsic: log_spots.iter().map(|y| -y.exp_m1()).collect(),
            spots: log_spots.iter().map(|y| y.exp()).collect(),
            log_spots,
            strike_row: below + 1,
            frame_speed: self.spot.frame_speed,
            variances: self.variances.iter().map(|axis| axis.nodes(spacing.variance_lines)).collect(),
            leans: self.leans.clone(),
            dates: equation.dates().map(index_of).collect(),
            payouts: equation.payouts.iter().map(|&payout| (index_of(payout.time_to_expiry), payout)).collect(),
            times,
            cut_off: spacing.cut_off,
            is_single_precision: false,
        }
    }
}
