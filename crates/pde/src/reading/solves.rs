//! The levels solved so far for one equation, and what each costs.

use std::{cell::OnceCell, collections::HashMap, sync::Arc};

use stopline_core::{
    Error, Result, SurfaceNodes, Work,
    refine::{Gaps, resolution},
};

use super::{estimate::GapEnvelope, greek_rows, profile::Profile};
use crate::{
    equation::{
        Equation,
        direction::{Direction, Source},
        jump_ripple::JumpRipple,
    },
    grid::{
        axes::Layout,
        domain::{Domain, Spacing},
        jump_integral::JumpIntegral,
        size::GridSize,
        surface::Recorder,
    },
    schemes::{Scheme, pilot::LaidOut, settings::Settings},
};

/// The most nodes in a grid, which keeps a solve within about a gigabyte.
const MAX_NODES: f64 = 1e7;

/// One equation on one family of grids. Each level is solved when it is first needed, and kept.
pub(crate) struct Solves<'a, S> {
    scheme: S,
    pub(crate) equation: Equation<'a>,
    domain: Domain,
    /// The node-steps that laying out the domain took.
    pilot_work: u64,
    ripple: Option<JumpRipple>,
    allows_single_precision: bool,
    /// If Greeks or sensitivities are wanted, the directions in which to differentiate. Each solve then keeps theta
    /// too.
    directions: Option<Vec<Direction<'a>>>,
    /// The ladder from level 0, with no gaps. With a fixed grid, it holds that grid and then the one half as fine.
    pub(crate) levels: Vec<Solve>,
    /// Levels that were solved without those below them.
    isolated_levels: HashMap<usize, Solve>,
    /// The exercise surfaces, by the level of their own solve.
    surfaces: HashMap<usize, Arc<SurfaceNodes>>,
}

/// What is kept of one level.
pub(crate) struct Solve {
    pub(crate) profile: Profile,
    /// Theta and the derivative in each direction, as [`greek_rows::along_spot`] gives them.
    pub(crate) greek_rows: Vec<Vec<f64>>,
    /// Whether no direction is still missing its tangent.
    has_tangents: bool,
    /// What it takes of the budget.
    cost: u64,
    pub(crate) work: Work,
    /// The error that is the same at every spot: what the ends of the grid cut off, rounding in double precision, and
    /// any ripple from the jumps that the grid is too coarse to hold.
    lost_value: f64,
    /// The rounding error of single precision, as a share of the values nearby. It is zero in double precision.
    rounding: f64,
    envelope: OnceCell<GapEnvelope>,
}

impl Solve {
    /// The error at a log spot that comparing grids would miss.
    pub(crate) fn unseen_error(&self, log_spot: f64) -> f64 {
        self.smooth_unseen_error(log_spot) + self.profile.boundary_error(log_spot)
    }

    /// The rounding error in u_xx at a log spot, where the log return has this `deviation`. It is capped, since the
    /// profile takes its second differences over more cells where rounding would swamp them.
    pub(crate) fn rounding_of_convexity(&self, log_spot: f64, deviation: f64) -> f64 {
        let cell = self.profile.neighbours(log_spot)[1] - log_spot;
        (self.rounding.min(2.0 * f64::from(f32::EPSILON)) * self.profile.at(log_spot).abs() / (cell * cell))
            .min(1e-3 / deviation)
    }

    /// The part of the unseen error that does not come from the exercise boundary.
    pub(crate) fn smooth_unseen_error(&self, log_spot: f64) -> f64 {
        self.lost_value + self.rounding * (self.profile.at(log_spot).abs() + 0.05)
    }
}

/// The rounding error of a solve in single precision, as a share of the values. The constants were fitted to about the
/// worst error along the spot, in a thousand random solves of up to 700 steps.
pub(crate) fn single_precision_rounding(steps: usize, expected_jumps: f64) -> f64 {
    f64::from(f32::EPSILON) * (0.75 + 0.3 * (steps as f64).sqrt() + 0.5 * expected_jumps)
}

impl<'a, S: Scheme> Solves<'a, S> {
    /// No level is solved yet. Single precision is used only if it is allowed and suits the equation.
    pub(crate) fn new(
        scheme: S,
        equation: Equation<'a>,
        LaidOut { domain, pilot_work }: LaidOut,
        allows_single_precision: bool,
        directions: Option<Vec<Direction<'a>>>,
    ) -> Self {
        Self {
            scheme,
            domain,
            pilot_work,
            ripple: JumpRipple::of(&equation),
            allows_single_precision: allows_single_precision && equation.suits_single_precision(),
            equation,
            directions,
            levels: Vec::new(),
            isolated_levels: HashMap::new(),
            surfaces: HashMap::new(),
        }
    }

    /// The value at `level`, extrapolated as the driver would, from only the two solves that this needs. Greeks from
    /// nearby prices use it, so that all of their prices come from the same level.
    pub(crate) fn extrapolated_at_level(&mut self, level: usize, log_spot: f64) -> f64 {
        let [fine, coarse] =
            [level, level.checked_sub(2).unwrap_or(level)].map(|level| self.solve_alone(level).profile.at(log_spot));
        fine + (fine - coarse) / 3.0
    }

    /// The solve of `level`, whether or not the levels below it are solved.
    pub(crate) fn solve_alone(&mut self, level: usize) -> &Solve {
        if level >= self.levels.len() && !self.isolated_levels.contains_key(&level) {
            self.isolated_levels.insert(level, self.solve(self.domain.spacing(resolution(level)), true));
        }
        self.levels.get(level).unwrap_or_else(|| &self.isolated_levels[&level])
    }

    /// Solves every level up to `level` that is not yet solved. With `with_tangents`, one that lacks them is solved
    /// again.
    pub(crate) fn solve_up_to(&mut self, level: usize, with_tangents: bool) {
        for level in 0..=level {
            let is_enough = |solve: &Solve| solve.has_tangents || !with_tangents;
            if self.levels.get(level).is_some_and(is_enough) {
                continue;
            }
            let known = self.isolated_levels.remove(&level).filter(is_enough);
            let solve = known.unwrap_or_else(|| self.solve(self.domain.spacing(resolution(level)), with_tangents));
            if level < self.levels.len() { self.levels[level] = solve } else { self.levels.push(solve) }
        }
    }

    /// The indices of the directions that need a tangent.
    pub(crate) fn tangent_directions(&self) -> Vec<usize> {
        let directions = self.directions.iter().flatten().enumerate();
        directions.filter(|(_, direction)| direction.source.is_some()).map(|(index, _)| index).collect()
    }

    /// What drives each tangent.
    fn sources(&self) -> Vec<&Source<'a>> {
        self.directions.iter().flatten().filter_map(|direction| direction.source.as_ref()).collect()
    }

    /// The work of the first `levels` levels, and of the pilot before them.
    pub(crate) fn work(&self, levels: usize) -> Work {
        let pilot = Work::node_steps(if levels > 0 { self.pilot_work } else { 0 });
        self.levels[..levels].iter().map(|solve| solve.work).chain([pilot]).sum()
    }

    /// The [gaps](Gaps) between the solved `level` and those before it: the largest along the spot axis, each
    /// discounted by its distance from `log_spot`.
    pub(crate) fn gaps(&self, level: usize, log_spot: f64) -> Gaps {
        let (solve, profiles): (_, Vec<_>) =
            (&self.levels[level], self.levels[..=level].iter().map(|solve| &solve.profile).collect());
        solve.envelope.get_or_init(|| GapEnvelope::new(&profiles, self.equation.deviation())).at(&profiles, log_spot)
    }

    /// What a level takes of the budget. The first also pays for the pilot.
    pub(crate) fn cost_of_level(&self, level: usize) -> u64 {
        let own = self
            .levels
            .get(level)
            .map_or_else(|| self.cost(self.domain.spacing(resolution(level))), |solve| solve.cost);
        own.saturating_add(if level == 0 { self.pilot_work } else { 0 })
    }

    /// The solves on a grid of `size`, and on one half as fine. One that would be unstable or take too long is refused.
    pub(crate) fn fixed(&mut self, size: GridSize) -> Result<[&Solve; 2]> {
        const MAX_COST: u64 = 20_000_000_000;
        if self.levels.is_empty() {
            let spacings = [size, size.halved()].map(|size| self.domain.spacing_for(size));
            let fewest_steps = (2.0 * self.equation.intensity() * self.equation.expiry).ceil();
            if (size.time_steps as f64) < fewest_steps {
                let requirement = format!("be at least {fewest_steps}, twice the expected number of jumps");
                return Err(Error::invalid("method.time_steps", size.time_steps, requirement));
            }
            if self.cost(spacings[0]) > MAX_COST {
                let given = format!("a grid of {:.1e} node-steps", self.domain.node_steps(spacings[0]) as f64);
                return Err(Error::invalid(
                    "method",
                    given,
                    "have at most 1e7 nodes and 2e10 node-steps, and fewer with jumps or iterations",
                ));
            }
            self.levels = spacings.map(|spacing| self.solve(spacing, true)).into();
        }
        Ok([&self.levels[0], &self.levels[1]])
    }

    /// The exercise surface, from a solve of its own that is no coarser than `level`.
    ///
    /// A boundary needs a finer grid than most prices do, and a spot axis that holds it at every likely variance. That
    /// grid is upright: a leaning one is no better near a variance of zero, and up to seven times worse at high ones.
    pub(crate) fn surface(&mut self, settings: Settings, level: usize) -> Arc<SurfaceNodes> {
        // The more factors there are, the more a level costs, and the lower the one to aim for.
        let wanted = [10, 7, 4][self.equation.factors.len()].max(level);
        let level = (level..=wanted).rfind(|&level| self.cost_of_level(level) <= settings.budget / 4).unwrap_or(level);
        let solve = || {
            let domain =
                Domain::new(&self.equation, Layout { for_surface: true, leans: false, ..self.scheme.layout() });
            let grid = domain.grid(
                &self.equation,
                settings.fixed.map_or_else(|| domain.spacing(resolution(level)), |size| domain.spacing_for(size)),
            );
            let mut recorder = Recorder::new(&self.equation, &grid);
            self.scheme.solve(&self.equation, &grid, Some(&mut recorder));
            Arc::new(recorder.finish(&self.equation, &grid))
        };
        self.surfaces.entry(level).or_insert_with(solve).clone()
    }

    /// Node-steps, weighted by how long one takes. A grid that would not fit in memory costs more than any budget.
    fn cost(&self, spacing: Spacing) -> u64 {
        let (rows, lines) = (spacing.spot_points(), self.domain.lines(spacing));
        // A product in the jump integral costs about a hundredth of the rest of a step.
        let products = self.equation.jumps().map_or(0.0, |jumps| {
            JumpIntegral::products_per_node(jumps, rows, self.domain.span(spacing), self.domain.gap_at(0.0, spacing))
        });
        if rows as f64 * products.max(lines as f64) > MAX_NODES {
            return u64::MAX;
        }
        let effort = self.scheme.effort(spacing.resolution, lines);
        (self.domain.node_steps(spacing) as f64 * (effort + products / 100.0)) as u64
    }

    fn solve(&self, spacing: Spacing, with_tangents: bool) -> Solve {
        let mut grid = self.domain.grid(&self.equation, spacing);
        let (steps, jumps) = (grid.times.len(), self.equation.intensity() * self.equation.expiry);
        grid.is_single_precision = self.allows_single_precision && grid.suits_single_precision();
        let sources = if with_tangents { self.sources() } else { Vec::new() };
        let solved = match self.directions {
            Some(_) => self.scheme.solve_with_tangents(&self.equation, &grid, &sources),
            None => self.scheme.solve(&self.equation, &grid, None),
        };
        let along_spot =
            |directions: &Vec<Direction>| greek_rows::along_spot(&self.equation, &grid, &solved, directions);
        let largest_value = (-self.equation.rate * self.equation.expiry).exp().max(1.0);
        let of_ripple = |ripple: &JumpRipple| ripple.unseen_error(self.domain.gap_at(ripple.deviation, spacing), steps);
        Solve {
            profile: Profile::new(&self.equation, &grid, &solved),
            greek_rows: self.directions.as_ref().map_or(Vec::new(), along_spot),
            has_tangents: sources.len() == self.sources().len(),
            cost: self.cost(spacing),
            work: Work::node_steps(self.domain.node_steps(spacing)).with_iterations(solved.iterations),
            lost_value: largest_value * (spacing.cut_off + f64::EPSILON * steps as f64)
                + self.ripple.as_ref().map_or(0.0, of_ripple),
            rounding: if grid.is_single_precision { single_precision_rounding(steps, jumps) } else { 0.0 },
            envelope: OnceCell::new(),
        }
    }
}
