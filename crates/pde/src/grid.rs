//! The nodes and dates of one solve.

use stopline_core::{Range, Result};

use crate::{
    domain::{SpotDomain, VarianceDomain},
    equation::Equation,
};

/// The size of a grid, for a method that is to run once at fixed settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GridSize {
    /// Nodes in the log spot, in [16, 100000].
    pub spot_points: usize,
    /// Nodes in each variance factor, in [8, 4096]. A model with constant variance ignores this.
    pub variance_lines: usize,
    /// Steps in time, in [4, 1000000].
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
    spot: SpotDomain,
    variances: Vec<VarianceDomain>,
    expiry: f64,
    steps_per_resolution: f64,
}

/// How finely to divide a [`Domain`].
#[derive(Clone, Copy)]
pub(crate) struct Spacing {
    /// The step in the stretched log spot.
    spot_step: f64,
    /// The nodes below and above the strike.
    spot_nodes: (usize, usize),
    pub(crate) variance_lines: usize,
    pub(crate) time_steps: usize,
    /// The time value left outside, as a share of the strike.
    pub(crate) cut_off: f64,
}

impl Spacing {
    /// The nodes on the spot axis, with the strike and a spot of zero.
    pub(crate) fn spot_points(&self) -> usize {
        self.spot_nodes.0 + self.spot_nodes.1 + 2
    }
}

impl Domain {
    pub(crate) fn new(equation: &Equation) -> Self {
        // The jump integral is explicit, so the longest step of the coarsest grid should see about one jump.
        let for_jumps = (equation.intensity() * equation.expiry).ceil();
        Self {
            spot: SpotDomain::new(equation),
            variances: equation.factors.iter().map(|factor| VarianceDomain::new(factor, equation.expiry)).collect(),
            expiry: equation.expiry,
            steps_per_resolution: for_jumps.max(4.0),
        }
    }

    /// A rung of the refinement ladder: every interval is in exact proportion to 1 / `resolution`.
    pub(crate) fn spacing(&self, resolution: usize) -> Spacing {
        let cut_off = self.spot.cut_off(resolution as f64);
        let (low, high) = self.spot.stretched_ends(cut_off);
        let spot_step = 0.3 / resolution as f64;
        Spacing {
            spot_step,
            spot_nodes: ((-low / spot_step).ceil() as usize, (high / spot_step).ceil() as usize),
            variance_lines: 4 * resolution,
            time_steps: (self.steps_per_resolution * resolution as f64) as usize,
            cut_off,
        }
    }

    /// The spacing that gives `size`. Doubling a count halves its intervals exactly.
    pub(crate) fn spacing_for(&self, size: GridSize) -> Spacing {
        let GridSize { spot_points, variance_lines, time_steps } = size;
        let cut_off = self.spot.cut_off(24.0);
        let (low, high) = self.spot.stretched_ends(cut_off);
        let intervals = spot_points - 2;
        let spot_step = (high - low) / spot_points as f64;
        let below = ((-low / spot_step - 1.0).round() as usize).clamp(2, intervals - 2);
        Spacing { spot_step, spot_nodes: (below, intervals - below), variance_lines, time_steps, cut_off }
    }

    /// Nodes times steps.
    pub(crate) fn node_steps(&self, spacing: Spacing) -> u64 {
        let lines = (spacing.variance_lines as u64).pow(self.variances.len() as u32);
        (spacing.spot_points() as u64 * lines).saturating_mul(spacing.time_steps as u64)
    }

    /// The gap between the nodes at the strike.
    pub(crate) fn least_gap(&self, spacing: Spacing) -> f64 {
        self.spot.at(spacing.spot_step)
    }

    /// The length of the log-spot axis.
    pub(crate) fn span(&self, spacing: Spacing) -> f64 {
        let (below, above) = spacing.spot_nodes;
        self.spot.at(below as f64 * spacing.spot_step) + self.spot.at(above as f64 * spacing.spot_step)
    }

    pub(crate) fn grid(&self, spacing: Spacing) -> Grid {
        let (below, above) = spacing.spot_nodes;
        let inner = (0..=below + above).map(|node| self.spot.at((node as f64 - below as f64) * spacing.spot_step));
        // The steps start even in √τ, which follows the boundary's fast start and damps the payoff's kink. They
        // shorten again at the end, where an error has no time left to diffuse.
        let date = |step: usize| {
            let s = step as f64 / spacing.time_steps as f64;
            self.expiry * s * s * (2.0 - s)
        };
        Grid {
            log_spots: std::iter::once(f64::NEG_INFINITY).chain(inner).collect(),
            strike_row: below + 1,
            frame_speed: self.spot.frame_speed,
            variances: self.variances.iter().map(|axis| axis.nodes(spacing.variance_lines)).collect(),
            times: (0..=spacing.time_steps).map(date).collect(),
        }
    }
}

/// The nodes and dates of one solve.
pub(crate) struct Grid {
    /// The log spots at expiry. The first is a spot of zero, where the equation needs no boundary condition.
    pub(crate) log_spots: Vec<f64>,
    strike_row: usize,
    /// A node's log spot falls at this rate as the time to expiry grows.
    pub(crate) frame_speed: f64,
    /// The nodes of each factor.
    pub(crate) variances: Vec<Vec<f64>>,
    /// Times to expiry, from 0.
    pub(crate) times: Vec<f64>,
}

impl Grid {
    pub(crate) fn rows(&self) -> usize {
        self.log_spots.len()
    }

    /// How many combinations of the factors' variances there are.
    pub(crate) fn lines(&self) -> usize {
        self.variances.iter().map(Vec::len).product()
    }

    /// 1 - S at each node at expiry, negative above the strike.
    pub(crate) fn intrinsic(&self) -> Vec<f64> {
        self.log_spots.iter().map(|y| -y.exp_m1()).collect()
    }

    /// The value at expiry. At the strike it is the average over the node's cell.
    pub(crate) fn payoff(&self) -> Vec<f64> {
        let mut payoff: Vec<f64> = self.intrinsic().iter().map(|value| value.max(0.0)).collect();
        payoff[self.strike_row] = self.log_spots[self.strike_row + 1] / 8.0;
        payoff
    }
}
