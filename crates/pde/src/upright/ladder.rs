//! From ever finer grids to a price and its Greeks, within a tolerance.

use stopline_core::{
    Error, MethodName, Payoff, Plan, Problem, Request, Result, Side, Solution, Work,
    refine::{Ladder, Margins, Refined, Sample, extrapolate, refine, resolution},
    risk::{Risks, Uncertain},
};
use stopline_models::JumpDiffusion;

use super::{
    march,
    reading::Reading,
    shape::{Fineness, Shape},
    terms::Terms,
};
use crate::{equation::Equation, grid::size::GridSize, schemes::settings::Settings};

const NAME: MethodName = MethodName::Adi;

/// The plan for an option that today's spot has not decided.
pub(crate) struct UprightPlan<'a, M: ?Sized> {
    settings: Settings,
    problem: Problem<&'a M>,
    /// The problem whose grids are used, if not this one.
    base: Option<Problem<&'a M>>,
    /// The grids of the last request, which the prices that are differenced for its Greeks ask for again.
    last: Option<Grids<'a>>,
}

/// The solves for one spot and payoff.
struct Grids<'a> {
    equation: Equation<'a>,
    terms: Terms,
    /// The probability of the paths that leave the spot axis.
    chance: f64,
    /// The most that a solve may round by, as a share of the [`size`].
    allowed_rounding: f64,
    shape: Shape,
    /// That of each level that has been solved.
    readings: Vec<Option<Reading>>,
}

impl<'a, M: JumpDiffusion + ?Sized> UprightPlan<'a, M> {
    pub(crate) fn new(settings: Settings, problem: Problem<&'a M>, base: Option<Problem<&'a M>>) -> Self {
        Self { settings, problem, base, last: None }
    }

    /// A quarter of the tolerance, as a share of `size`. Differences of prices magnify rounding, so Greeks allow none.
    fn allowed_rounding(&self, request: &Request, size: f64) -> f64 {
        let is_for_a_price = !request.wants_delta_gamma() && request.frozen_level().is_none() && self.base.is_none();
        let is_allowed = is_for_a_price && self.settings.fixed.is_none() && (1e-6..1e12).contains(&size);
        if is_allowed { 0.25 * request.allowed_error() / size } else { 0.0 }
    }

    fn grids(&mut self, request: &Request) -> Result<&mut Grids<'a>> {
        let (spot, payoff) = (request.spot(), request.payoff());
        let size = size(&self.problem, request);
        let chance = 10_f64.powf((0.02 * request.allowed_error() / size).log10().floor().clamp(-14.0, -5.0));
        let allowed_rounding = self.allowed_rounding(request, size);
        let is_known = |grids: &Grids| {
            (grids.terms.spot, grids.terms.payoff, grids.chance, grids.allowed_rounding)
                == (spot, payoff, chance, allowed_rounding)
        };
        // Only its coefficients are used, which for a put are those under the money-market measure.
        let put = Payoff::vanilla(Side::Put, 1.0)?;
        let fresh = || {
            let of = |problem: &Problem<&'a M>| (Equation::new(problem, put), Terms::new(problem, spot, payoff));
            let (equation, terms) = of(&self.problem);
            let borrowed = self.base.as_ref().map(of).map(|(equation, terms)| Shape::new(&equation, &terms, chance));
            let shape = borrowed
                .filter(|shape| shape.suits(&equation, &terms))
                .unwrap_or_else(|| Shape::new(&equation, &terms, chance));
            Grids { equation, terms, chance, allowed_rounding, shape, readings: Vec::new() }
        };
        let grids = self.last.take().filter(is_known).unwrap_or_else(fresh);
        Ok(self.last.insert(grids))
    }
}

/// About the most that the value of `request` differs from a straight line.
fn size<M>(problem: &Problem<M>, request: &Request) -> f64 {
    problem.bounds(request).upper().max(request.payoff().scale())
}

impl<M: JumpDiffusion + ?Sized> Plan for UprightPlan<'_, M> {
    fn solve(&mut self, request: &Request) -> Result<Solution> {
        let (settings, bounds, size) =
            (self.settings, self.problem.bounds_if_held(request), size(&self.problem, request));
        let grids = self.grids(request)?;
        if let Some(fixed) = settings.fixed {
            let ([fine, coarse], work) = grids.fixed(fixed)?;
            let found =
                |part: &dyn Fn(&Reading) -> f64| Uncertain::new(part(&fine), (part(&fine) - part(&coarse)).abs());
            let price = found(&|reading| reading.value);
            let solution = Solution::new(NAME, price.value, price.error + grids.chance * size, bounds).with_work(work);
            return Ok(solution.with_risks(risks(request, fine.vega.is_some(), found)));
        }
        if let Some(level) = request.frozen_level() {
            // These prices are differenced for Greeks, which are all extrapolated once.
            let [coarse, fine] = [level.checked_sub(2).unwrap_or(level), level].map(|level| grids.reading(level).value);
            return Ok(Solution::new(NAME, fine + (fine - coarse) / 3.0, 0.0, bounds));
        }
        let mut climb = Climb { size, grids, request, first_met: None };
        let Refined { value, error_estimate, levels, .. } =
            refine(&mut climb, request.allowed_error(), settings.budget);
        let node_steps = (0..levels).map(|level| climb.grids.shape.node_steps(Fineness::at(resolution(level))));
        let solution = Solution::new(NAME, value, error_estimate, bounds)
            .with_work(Work::node_steps(node_steps.sum::<f64>() as u64));
        let Some(finest) = levels.checked_sub(1) else { return solution.held_to(request) };
        solution.with_level(finest).with_risks(climb.risks(finest, error_estimate)).held_to(request)
    }
}

/// The Greeks that `request` asks for and that a grid gives. `found` turns a part of a reading into its limit.
fn risks(
    request: &Request,
    has_vega: bool,
    mut found: impl FnMut(&dyn Fn(&Reading) -> f64) -> Uncertain,
) -> Option<Risks> {
    request.wants_delta_gamma().then(|| {
        let risks = Risks::new(found(&|reading| reading.delta), found(&|reading| reading.gamma));
        let theta = request.wants_greeks().then(|| found(&|reading| reading.theta));
        let vega = (request.wants_greeks() && has_vega).then(|| found(&|reading| reading.vega.unwrap_or(f64::NAN)));
        Risks { theta, vega, ..risks }
    })
}

impl Grids<'_> {
    fn solve(&self, fineness: Fineness) -> Reading {
        let mesh = self.shape.mesh(&self.terms, fineness);
        march::solve(&self.equation, &self.terms, &mesh, 0.2 * self.shape.axis.deviation, self.allowed_rounding)
    }

    fn reading(&mut self, level: usize) -> Reading {
        self.readings.resize(self.readings.len().max(level + 1), None);
        let reading = self.readings[level].unwrap_or_else(|| self.solve(Fineness::at(resolution(level))));
        *self.readings[level].insert(reading)
    }

    /// The readings on a grid of this `size`, and on one half as fine.
    fn fixed(&self, size: GridSize) -> Result<([Reading; 2], Work)> {
        let both = [self.shape.fineness_for(size)?, self.shape.fineness_for(size.halved())?];
        let readings = both.map(|fineness| self.solve(fineness));
        if !readings[0].value.is_finite() {
            return Err(Error::invalid("method.time_steps", size.time_steps, "be larger: the solve broke down"));
        }
        Ok((readings, Work::node_steps(both.map(|fineness| self.shape.node_steps(fineness) as u64).iter().sum())))
    }
}

/// The climb for one request.
struct Climb<'g, 'a> {
    grids: &'g mut Grids<'a>,
    request: &'g Request,
    size: f64,
    /// The count of levels at which the price first met its tolerance.
    first_met: Option<usize>,
}

impl Climb<'_, '_> {
    /// The Greeks at the level `finest`. None is surer than the price's `error` over the distance on which it changes.
    fn risks(&mut self, finest: usize, error: f64) -> Option<Risks> {
        self.request.wants_delta_gamma().then_some(())?;
        let readings: Vec<Reading> = (0..=finest).map(|level| self.grids.reading(level)).collect();
        let found = |part: &dyn Fn(&Reading) -> f64| {
            let (value, gaps) = extrapolate(readings.iter().map(part));
            Uncertain::new(value, self.caution(finest) * Margins::UPRIGHT_IRREGULAR.weigh(gaps))
        };
        let risks = risks(self.request, readings[finest].vega.is_some(), found)?;
        let (deviation, expiry) = (self.grids.shape.axis.deviation, self.grids.equation.expiry);
        let length = self.request.spot() * deviation;
        Some(Risks {
            delta: risks.delta.widened(error / length),
            gamma: risks.gamma.widened(error / (0.3 * length).powi(2)),
            theta: risks.theta.map(|theta| theta.widened(error / expiry)),
            vega: risks.vega.map(|vega| vega.widened(error * expiry.sqrt() / deviation)),
            ..risks
        })
    }

    /// The sizes against which the errors of the Greeks are judged.
    fn typical(&self) -> Risks {
        let (equation, payoff, spot) = (&self.grids.equation, self.request.payoff(), self.request.spot());
        let typical =
            Risks::typical(spot, self.grids.shape.axis.deviation, equation.carry() * equation.expiry, equation.expiry);
        let share = if payoff.is_digital() { spot.recip() } else { 1.0 };
        Risks::new(typical.delta * share, typical.gamma * share)
            .with_others(typical.others().map(|own| Some(own? * share)))
    }
}

impl Ladder for Climb<'_, '_> {
    fn order(&self) -> f64 {
        2.0
    }

    fn cost(&self, level: usize) -> u64 {
        self.grids.shape.weighted_cost(Fineness::at(resolution(level)))
    }

    fn samples(&mut self, level: usize) -> Vec<Sample> {
        let sample = |level: usize| {
            let reading = self.grids.reading(level);
            // A level in double precision is still extrapolated with the two before it.
            let rounding =
                (level.saturating_sub(2)..=level).map(|own| self.grids.reading(own).rounding).fold(1e-13, f64::max);
            let unseen_error = (self.grids.chance + rounding) * self.size;
            Sample::new(reading.value).with_neighbours(reading.neighbours).with_unseen_error(unseen_error)
        };
        (0..=level).map(sample).collect()
    }

    /// The error is smooth unless a boundary of exercise falls between the nodes, or upwinding has smeared the values.
    /// That is likeliest on the coarsest grid.
    fn extrapolates_twice(&self) -> bool {
        !self.grids.terms.has_choice() && !self.grids.readings[0].is_some_and(|coarsest| coarsest.is_smeared)
    }

    /// A smeared step converges only as the root of the spacing.
    fn caution(&self, level: usize) -> f64 {
        if self.grids.readings[level].is_some_and(|reading| reading.is_smeared) { 3.0 } else { 1.0 }
    }

    fn margins(&self) -> Margins {
        match self.extrapolates_twice() {
            true => Margins::UPRIGHT_TWICE,
            false if self.grids.terms.is_american_from(self.grids.equation.expiry) => Margins::UPRIGHT_IRREGULAR,
            false => Margins::UPRIGHT,
        }
    }

    /// The Greeks may take three levels more than the price, while those are cheap.
    fn goes_on(&mut self, reached: &Refined, tolerance: f64) -> bool {
        const CHEAP: u64 = 10_000_000;
        const LEAST_LEVELS: usize = 6;
        if reached.error_estimate > tolerance {
            return true;
        }
        let (first_met, typical, request) =
            (*self.first_met.get_or_insert(reached.levels), self.typical(), self.request);
        // The Greeks from nearby prices jump as the exercise boundary passes a node, and are too rough on coarse grids.
        let is_rough = request.wants_greeks() && self.grids.terms.has_choice() && reached.levels < LEAST_LEVELS;
        let falls_short = |risks: Risks| risks.shortfall(request, &typical) > 1.0;
        reached.levels < first_met + 3
            && self.cost(reached.levels) < CHEAP
            && (is_rough || self.risks(reached.levels - 1, 0.0).is_some_and(falls_short))
    }
}
