//! From a scheme that solves one grid to prices within a tolerance.

use stopline_core::{
    Error, Exercise, MethodName, Payoff, Plan, Problem, Request, Result, Solution, Work,
    refine::{Ladder, Sample, refine, resolution},
};
use stopline_math::lanes::WIDTH;
use stopline_models::JumpDiffusion;

use crate::{
    GridSize,
    equation::Equation,
    field::Field,
    grid::{Domain, Grid, Spacing},
    jump_integral::JumpIntegral,
    profile::Profile,
};

/// A way to step from the payoff to today's values.
pub(crate) trait Scheme {
    const NAME: MethodName;

    fn solve(&self, equation: &Equation, grid: &Grid) -> Field;
}

/// What every grid method lets its user set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Settings {
    fixed: Option<GridSize>,
    budget: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { fixed: None, budget: 500_000_000 }
    }
}

impl Settings {
    pub(crate) fn with_grid(self, size: GridSize) -> Result<Self> {
        Ok(Self { fixed: Some(size.checked()?), ..self })
    }

    pub(crate) fn with_budget(self, budget: u64) -> Self {
        Self { budget, ..self }
    }
}

/// The solves of one model and expiry: one ladder for the puts and one for the calls.
pub(crate) struct GridPlan<'a, S, M: ?Sized> {
    scheme: S,
    settings: Settings,
    problem: Problem<&'a M>,
    solves: [Option<Solves<'a>>; 2],
}

impl<'a, S: Scheme, M: JumpDiffusion + ?Sized> GridPlan<'a, S, M> {
    pub(crate) fn new(scheme: S, settings: Settings, problem: Problem<&'a M>) -> Result<Self> {
        let model = problem.model();
        require_vanilla(S::NAME, problem.contract().payoff())?;
        if matches!(problem.contract().exercise(), Exercise::Bermudan(_)) {
            return Err(Error::unsupported(S::NAME, "cannot price a Bermudan"));
        }
        if model.factors().len() > 1 {
            return Err(Error::unsupported(S::NAME, "takes at most one variance factor"));
        }
        if model.jump_measure().is_some_and(|jumps| !jumps.moment(0.0).is_finite()) {
            return Err(Error::unsupported(S::NAME, "needs finitely many jumps"));
        }
        Ok(Self { scheme, settings, problem, solves: [None, None] })
    }
}

impl<S: Scheme, M: JumpDiffusion + ?Sized> Plan for GridPlan<'_, S, M> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        // Within the limits on the models, no price moves by a rounding error in this time.
        const INSTANT: f64 = 1e-100;
        require_vanilla(S::NAME, request.payoff())?;
        let (bounds, side) = (self.problem.bounds(request), request.payoff().side());
        if self.problem.contract().expiry() < INSTANT {
            return Solution::new(S::NAME, bounds.lower(), f64::EPSILON * bounds.lower(), bounds).held_to(request);
        }
        let (unit, log_spot) = request.as_unit_put();
        let solves = self.solves[side as usize]
            .get_or_insert_with(|| Solves::new(Equation::new(&self.problem, request.payoff())));
        let mut probe =
            Probe { scheme: &self.scheme, solves, log_spot, limits: (bounds.lower() / unit, bounds.upper() / unit) };

        let (value, error, node_steps) = match self.settings.fixed {
            Some(size) => probe.at_fixed_size(size)?,
            None => {
                let refined = refine(&mut probe, request.allowed_error() / unit, self.settings.budget);
                let node_steps = probe.solves.levels[..refined.levels].iter().map(|solve| solve.node_steps).sum();
                (refined.value, refined.error_estimate, node_steps)
            }
        };
        let solution =
            Solution::new(S::NAME, unit * value, unit * error, bounds).with_work(Work::node_steps(node_steps));
        if self.settings.fixed.is_some() { Ok(solution) } else { solution.held_to(request) }
    }
}

fn require_vanilla(method: MethodName, payoff: Payoff) -> Result<()> {
    if payoff.is_digital() { Err(Error::unsupported(method, "prices calls and puts only")) } else { Ok(()) }
}

/// The grids solved so far for one equation.
struct Solves<'a> {
    equation: Equation<'a>,
    domain: Domain,
    levels: Vec<Solve>,
}

struct Solve {
    profile: Profile,
    cost: u64,
    node_steps: u64,
    /// The error from cutting off the domain, and from rounding.
    unseen_error: f64,
}

impl<'a> Solves<'a> {
    fn new(equation: Equation<'a>) -> Self {
        Self { domain: Domain::new(&equation), equation, levels: Vec::new() }
    }

    /// Node-steps, weighted by how long one takes.
    fn cost(&self, spacing: Spacing) -> u64 {
        // A product in the jump integral costs about a hundredth of the rest of a step.
        let products = self.equation.jumps.as_ref().map_or(0.0, |jumps| {
            JumpIntegral::products(
                jumps,
                spacing.spot_points(),
                self.domain.span(spacing),
                self.domain.least_gap(spacing),
            )
        });
        let idle_lanes = if self.equation.factors.is_empty() { WIDTH } else { 1 };
        (self.domain.node_steps(spacing) as f64 * idle_lanes as f64 * (1.0 + products / 100.0)) as u64
    }

    fn push(&mut self, scheme: &impl Scheme, spacing: Spacing) {
        let grid = self.domain.grid(spacing);
        let largest_value = (-self.equation.rate * self.equation.expiry).exp().max(1.0);
        self.levels.push(Solve {
            profile: Profile::new(&self.equation, &grid, &scheme.solve(&self.equation, &grid)),
            cost: self.cost(spacing),
            node_steps: self.domain.node_steps(spacing),
            unseen_error: largest_value * (spacing.cut_off + f64::EPSILON * spacing.time_steps as f64),
        });
    }
}

/// The ladder as one spot sees it.
struct Probe<'p, 'a, S> {
    scheme: &'p S,
    solves: &'p mut Solves<'a>,
    log_spot: f64,
    limits: (f64, f64),
}

impl<S: Scheme> Probe<'_, '_, S> {
    /// The value on one grid, its error estimate and its node-steps.
    fn at_fixed_size(&mut self, size: GridSize) -> Result<(f64, f64, u64)> {
        if self.solves.levels.is_empty() {
            let spacings = [size, size.halved()].map(|size| self.solves.domain.spacing_for(size));
            self.check_size(size, spacings[0])?;
            for spacing in spacings {
                self.solves.push(self.scheme, spacing);
            }
        }
        let (fine, coarse) = (&self.solves.levels[0], &self.solves.levels[1]);
        let gap = |x: f64| (fine.profile.at(x) - coarse.profile.at(x)).abs();
        let error = fine.profile.neighbours(self.log_spot).map(gap).into_iter().fold(gap(self.log_spot), f64::max);
        let value = fine.profile.at(self.log_spot);
        if !value.is_finite() {
            return Err(Error::invalid("method.time_steps", size.time_steps, "be larger: the solve broke down"));
        }
        Ok((value, error + fine.unseen_error + fine.profile.boundary_error(self.log_spot), fine.node_steps))
    }

    /// Refuses a grid that would be unstable, or take minutes or gigabytes.
    fn check_size(&self, size: GridSize, spacing: Spacing) -> Result<()> {
        const MAX_COST: u64 = 20_000_000_000;
        const MAX_NODES: u64 = 20_000_000;
        let Solves { equation, domain, .. } = &*self.solves;
        let fewest_steps = (2.0 * equation.intensity() * equation.expiry).ceil();
        if (size.time_steps as f64) < fewest_steps {
            let requirement = format!("be at least {fewest_steps}, twice the expected number of jumps");
            return Err(Error::invalid("method.time_steps", size.time_steps, requirement));
        }
        let cost = self.solves.cost(spacing);
        if cost > MAX_COST || cost / size.time_steps as u64 > MAX_NODES {
            let given = format!("a grid of {:.1e} node-steps", domain.node_steps(spacing) as f64);
            return Err(Error::invalid(
                "method",
                given,
                "have at most 2e7 nodes and 2e10 node-steps, and fewer with jumps",
            ));
        }
        Ok(())
    }
}

impl<S: Scheme> Ladder for Probe<'_, '_, S> {
    fn order(&self) -> f64 {
        2.0
    }

    fn limits(&self) -> (f64, f64) {
        self.limits
    }

    fn cost(&self, level: usize) -> u64 {
        let solves = &self.solves;
        solves
            .levels
            .get(level)
            .map_or_else(|| solves.cost(solves.domain.spacing(resolution(level))), |solve| solve.cost)
    }

    fn samples(&mut self, level: usize) -> Vec<Sample> {
        if level == self.solves.levels.len() {
            let spacing = self.solves.domain.spacing(resolution(level));
            self.solves.push(self.scheme, spacing);
        }
        let (x, finest) = (self.log_spot, &self.solves.levels[level]);
        // Well inside the exercise region the price is the payoff, whatever coarser grids made of it.
        if finest.profile.is_surely_exercised(x) {
            return vec![Sample::new(-x.exp_m1()).with_unseen_error(f64::EPSILON); level + 1];
        }
        let (neighbours, unseen_error) =
            (finest.profile.neighbours(x), finest.unseen_error + finest.profile.boundary_error(x));
        let sample = |Solve { profile, .. }: &Solve| {
            Sample::new(profile.at(x))
                .with_neighbours(neighbours.map(|x| profile.at(x)))
                .with_unseen_error(unseen_error)
        };
        self.solves.levels[..=level].iter().map(sample).collect()
    }
}
