//! From the put struck at 1 to the option that was asked for.

use std::sync::Arc;

use stopline_core::{
    Error, ExerciseSurface, Greeks, MethodName, Payoff, Plan, Problem, Request, Result, Solution, Split, SurfaceNodes,
    Work,
    risk::{Risks, Uncertain},
};
use stopline_models::{JumpDiffusion, UnitPut};

use crate::european::European;

/// What is asked of the put struck at 1.
#[derive(Clone, Copy)]
pub(crate) struct Question {
    pub(crate) log_spot: f64,
    pub(crate) tolerance: f64,
    /// Whether the first two derivatives in the log spot are wanted.
    pub(crate) wants_derivatives: bool,
    /// Whether those in time and in the parameters are wanted too.
    pub(crate) wants_all_greeks: bool,
    /// The coarsest level to accept, even if a coarser one meets the tolerance.
    pub(crate) least_level: usize,
    /// The level to use, whatever the tolerance.
    pub(crate) level: Option<usize>,
}

/// The early exercise premium of the put struck at 1.
#[derive(Clone, Copy, Default)]
pub(crate) struct Premium {
    /// The parts from the flow r - qS and from the rebalancing cost, which is taken off.
    pub(crate) flow: f64,
    pub(crate) cost: f64,
    /// The premium's p_x and p_xx - p_x, if they were asked for.
    pub(crate) derivatives: [f64; 2],
    /// Derivatives with error estimates, from an engine that can give them. They replace `derivatives`.
    pub(crate) held_derivatives: Option<HeldDerivatives>,
    /// Whether the spot is in the exercise region, so that the price is the payoff.
    pub(crate) is_exercised: bool,
    pub(crate) error: f64,
    pub(crate) work: Work,
    /// How far the engine had to refine.
    pub(crate) level: usize,
}

/// The value u of the put struck at 1 if it is held today, European part included, and its derivatives.
#[derive(Clone, Copy)]
pub(crate) struct HeldDerivatives {
    /// u, u_x and u_xx - u_x.
    pub(crate) in_spot: [Uncertain; 3],
    /// Theta, and the derivatives in the volatility, the rate and the yield.
    pub(crate) others: [Option<Uncertain>; 4],
    /// How far the log spot lies inside the exercise region. It is negative outside.
    pub(crate) depth_in_region: Uncertain,
}

/// A way to solve for the boundary. It may cache, but no answer may depend on an earlier one.
pub(crate) trait Engine {
    fn premium(&mut self, question: Question) -> Premium;

    /// The exercise surface, from a solve no coarser than `level`.
    fn surface(&mut self, level: usize) -> SurfaceNodes;

    /// Whether the user has fixed the settings, so that no tolerance is enforced.
    fn is_fixed(&self) -> bool {
        false
    }
}

/// An engine, or the reason why the method refuses the put.
type Built<'a> = std::result::Result<Box<dyn Engine + 'a>, &'static str>;

/// The puts and the calls of one model and expiry.
pub(crate) struct IntegralPlan<'a, M: ?Sized, F> {
    name: MethodName,
    problem: Problem<&'a M>,
    build: F,
    sides: [Option<Solver<'a>>; 2],
}

struct Solver<'a> {
    european: European<'a>,
    /// There is none if exercise never pays.
    engine: Option<Box<dyn Engine + 'a>>,
    /// The exercise surfaces built so far, each with its level.
    surfaces: Vec<(usize, Arc<SurfaceNodes>)>,
}

impl<'a, M: JumpDiffusion + ?Sized, F: Fn(UnitPut<'a>) -> Built<'a>> IntegralPlan<'a, M, F> {
    pub(crate) fn new(name: MethodName, problem: Problem<&'a M>, build: F) -> Result<Self> {
        let payoff = problem.contract().payoff();
        let mut plan = Self { name, problem, build, sides: [None, None] };
        plan.solver(payoff)?;
        Ok(plan)
    }

    fn solver(&mut self, payoff: Payoff) -> Result<&mut Solver<'a>> {
        // Within the limits on the rates, exercise is worth less than a rounding error over this time.
        const INSTANT: f64 = 1e-18;
        let slot = &mut self.sides[payoff.side() as usize];
        if let Some(solver) = slot {
            return Ok(solver);
        }
        let put = UnitPut::new(&self.problem, payoff.side());
        let engine =
            (self.problem.early_exercise_pays(payoff) && put.expiry > INSTANT).then(|| (self.build)(put.clone()));
        let engine = engine.transpose().map_err(|reason| Error::unsupported(self.name, reason))?;
        Ok(slot.insert(Solver { european: European::new(put), engine, surfaces: Vec::new() }))
    }
}

impl<'a, M: JumpDiffusion + ?Sized, F: Fn(UnitPut<'a>) -> Built<'a>> Plan for IntegralPlan<'a, M, F> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        let (name, bounds, (unit, log_spot)) = (self.name, self.problem.bounds(request), request.as_unit_put());
        let Solver { european, engine, surfaces } = self.solver(request.payoff())?;
        let question = Question {
            log_spot,
            tolerance: 0.98 * request.allowed_error() / unit,
            wants_derivatives: request.wants_delta_gamma(),
            wants_all_greeks: request.wants_greeks(),
            least_level: 0,
            level: request.frozen_level(),
        };
        let mut premium = engine.as_mut().map(|engine| engine.premium(question)).unwrap_or_default();
        let held_risks = |held_derivatives: &HeldDerivatives| {
            Risks::of_unit_put(request, held_derivatives.in_spot, held_derivatives.others)
        };
        // The Greeks may need a finer level than the price. Refine, up to level 3, while they miss their tolerance,
        // unless the level is frozen or the spot is surely in the exercise region.
        while let (Some(engine), Some(held_derivatives), None, ..3) =
            (engine.as_mut(), &premium.held_derivatives, question.level, premium.level)
            && held_derivatives.depth_in_region.value <= held_derivatives.depth_in_region.error
            && held_risks(held_derivatives).shortfall(request, &european.typical_risks(request.spot())) > 1.0
        {
            premium = engine.premium(Question { least_level: premium.level + 1, ..question });
        }
        let side = request.payoff().side();
        let risks = premium.held_derivatives.map(|held_derivatives| {
            held_risks(&held_derivatives)
                .with_signs(side, true)
                .or_exercised(Risks::exercised(request, side.sign()), held_derivatives.depth_in_region)
        });
        let Uncertain { value: european_value, error: european_error } = european.put(log_spot);

        let value =
            if premium.is_exercised { -log_spot.exp_m1() } else { european_value + premium.flow - premium.cost };
        let greeks = (request.wants_delta_gamma() && risks.is_none()).then(|| {
            let of_european = european.derivatives(log_spot);
            let of_held = [0, 1].map(|order| of_european[order] + premium.derivatives[order]);
            Greeks::of_unit_put(request, value, if premium.is_exercised { [-log_spot.exp(), 0.0] } else { of_held })
        });
        // The flow is taken as whatever is left of the price, so that the three parts sum to it exactly.
        let split = request.wants_split().then(|| {
            Split::new(unit * european_value, unit * (value - european_value + premium.cost), unit * premium.cost)
        });
        let surface = engine.as_mut().filter(|_| request.wants_surface()).map(|engine| {
            let known = surfaces.iter().find(|(level, _)| *level == premium.level).map(|(_, nodes)| nodes.clone());
            let nodes = known.unwrap_or_else(|| {
                surfaces.push((premium.level, Arc::new(engine.surface(premium.level))));
                surfaces[surfaces.len() - 1].1.clone()
            });
            ExerciseSurface::new(nodes, request.payoff())
        });
        let solution = Solution::new(name, unit * value, unit * (premium.error + european_error), bounds)
            .with_work(premium.work)
            .with_level(premium.level)
            .with_split(split)
            .with_surface(surface.transpose()?);
        let solution = if risks.is_some() { solution.with_risks(risks) } else { solution.with_greeks(greeks) };
        if engine.as_ref().is_some_and(|engine| engine.is_fixed()) && value.is_finite() {
            Ok(solution)
        } else {
            solution.held_to(request)
        }
    }
}
