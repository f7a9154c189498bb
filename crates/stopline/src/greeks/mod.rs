//! Completes the Greeks that a solve gives: by an identity where there is one, and otherwise from nearby prices.
//!
//! A difference of two prices magnifies their errors unless those cancel. So a method that refines prices the nearby
//! problems on the same grids, and at the same level, as the price itself. It then does so again a level lower, and the
//! change in the derivative gives its error estimate. A European transform simply prices them to near rounding.

pub(crate) mod difference;
mod identities;
pub(crate) mod several;
pub(crate) mod steps;

use std::cell::OnceCell;

use stopline_core::{
    Error, Exercise, Greeks, Method, MethodName, Payoff, Plan, Problem, Request, Result, Sensitivity, Solution,
    Tolerance,
    risk::{Risks, Uncertain},
};
use stopline_pde::Adi;

use self::steps::{Steps, share};
use crate::{Choice, Model};

/// The problems near that of a [`Session`], made when it first needs them. They must outlive its plans.
#[derive(Default)]
pub(crate) struct Neighbours {
    for_greeks: OnceCell<Box<[Steps; 4]>>,
    in_parameters: OnceCell<Vec<Steps>>,
    /// With steps so small that a difference of operators is a derivative.
    for_tangents: OnceCell<Vec<Steps>>,
}

/// A plan, and those of its neighbours as they are needed. It serves any job that shares the plan.
pub(crate) struct Session<'a> {
    problem: &'a Problem<Model>,
    method: Choice,
    pub(crate) plan: Box<dyn Plan + 'a>,
    neighbours: &'a Neighbours,
    nearby: Vec<(&'a Problem<Model>, Choice, Box<dyn Plan + 'a>)>,
    of_tangents: Option<Box<dyn Plan + 'a>>,
}

impl<'a> Session<'a> {
    /// Plans for `problem`. `neighbours` must be fresh: it is only a home for the nearby problems, which their plans borrow.
    pub(crate) fn new(method: Choice, problem: &'a Problem<Model>, neighbours: &'a Neighbours) -> Result<Self> {
        Ok(Self { problem, method, plan: method.plan(problem)?, neighbours, nearby: Vec::new(), of_tangents: None })
    }

    /// Every Greek that `request` asks for and that can be had.
    pub(crate) fn risks(&mut self, request: &Request, solution: &Solution) -> Result<Risks> {
        let risks = match (solution.risks(), solution.greeks()) {
            (Some(risks), _) => risks,
            (None, Some(greeks)) => self.with_estimates(greeks, request, solution)?,
            (None, None) => self.in_spot(request, solution)?,
        };
        let mut others = risks.others();
        if !request.wants_greeks() || others.iter().all(Option::is_some) {
            return Ok(risks);
        }
        let implied = if self.is_exercised(request, solution.price()) {
            [None; 4]
        } else {
            identities::implied(self.problem, request, solution, &risks)
        };
        // A future has no yield of its own, so it has no yield rho.
        let is_future = self.problem.market().is_future();
        for (greek, own) in others.iter_mut().enumerate().take(if is_future { 3 } else { 4 }) {
            *own = own.or(implied[greek]);
            if own.is_none() {
                let share = share(self.problem, self.method);
                let steps = self.neighbours.for_greeks.get_or_init(|| Box::new(Steps::for_greeks(self.problem, share)));
                *own = self.slope(&steps[greek], request, solution)?;
            }
        }
        let risks = risks.with_others(others);
        let is_convex = self.problem.is_convex(request.payoff());
        let has_signs = request.payoff().is_vanilla()
            && self.problem.contract().barrier().is_none()
            && !self.problem.model().has_own_rate();
        let signed = if has_signs { risks.with_signs(request.payoff().side(), is_convex) } else { risks };
        Ok(if is_future { Risks { rho: risks.rho, ..signed } } else { signed })
    }

    /// The derivative in each of the model's parameters. `request` asks for the price alone.
    pub(crate) fn sensitivities(&mut self, request: &Request, solution: &Solution) -> Result<Vec<Sensitivity>> {
        let (problem, parameters) = (self.problem, self.problem.model().slots());
        let steps = |share: f64| parameters.iter().map(|&slot| Steps::in_parameter(problem, share, slot)).collect();
        let own = match solution.method() {
            MethodName::Adi if problem.contract().is_plain(request.payoff()) => {
                self.by_tangents(self.neighbours.for_tangents.get_or_init(|| steps(1e-5)), request)
            }
            _ if matches!(problem.model(), Model::BlackScholes(_)) => {
                let (request, solution) =
                    (request.with_greeks(), self.plan.solve(&request.with_greeks()).or_else(Error::into_best)?);
                Some(vec![self.risks(&request, &solution)?.vega])
            }
            _ => None,
        };
        let slopes = match own {
            Some(slopes) => slopes,
            None => {
                let steps = self.neighbours.in_parameters.get_or_init(|| steps(share(problem, self.method)));
                steps.iter().map(|steps| self.slope(steps, request, solution)).collect::<Result<_>>()?
            }
        };
        Ok(parameters
            .into_iter()
            .zip(slopes)
            .map(|(slot, slope)| Sensitivity::new(slot.name().into_owned(), slope))
            .collect())
    }

    /// The sensitivities from one linear solve each, on the grids of `adi`.
    fn by_tangents(&mut self, steps: &'a [Steps], request: &Request) -> Option<Vec<Option<Uncertain>>> {
        if self.of_tangents.is_none() {
            let model = self.problem.model().diffusion()?;
            // A variance that is always zero has no axis, so a step that brings it to life has none to be taken on.
            model.factors().iter().all(|factor| factor.v0() + factor.alpha() > 0.0).then_some(())?;
            let first = |steps: &'a Steps| {
                steps.moved.iter().flatten().find_map(|(near, step)| Some((near.model().diffusion()?, *step)))
            };
            let moved: Vec<_> = steps.iter().map(first).collect::<Option<_>>()?;
            let adi = if let Choice::Adi(adi) = self.method { adi } else { Adi::default() };
            let problem = self.problem.with_model(model);
            self.of_tangents = Some(adi.prepare_for_sensitivities(problem, &moved).ok()?);
        }
        let solution = self.of_tangents.as_mut()?.solve(request).or_else(Error::into_best).ok()?;
        Some(solution.sensitivities()?.iter().map(Sensitivity::slope).collect())
    }

    /// What to ask for a price that is to be differenced with others.
    fn for_differencing(&self, spot: f64, request: &Request, solution: &Solution) -> Result<Request> {
        let after_today = self.problem.after_todays_dividends();
        let is_early = after_today.as_ref().unwrap_or(self.problem).early_exercise_pays(request.payoff());
        let is_transform = solution.level().is_none() && !is_early;
        let tolerance =
            if is_transform { Tolerance::of_scale(2e-13) } else { Tolerance::absolute(request.allowed_error()) };
        Ok(Request::new(spot, request.payoff(), tolerance?)?.frozen_as(solution))
    }

    /// About the deviation of the log return. For a normal one of variance V, the cumulant at 1/2 is exactly -V / 8.
    fn deviation(&self) -> f64 {
        (-8.0 * self.problem.model().characteristic().cumulant(0.5.into(), self.problem.contract().expiry()).re)
            .max(0.0)
            .sqrt()
    }

    fn is_exercised(&self, request: &Request, price: f64) -> bool {
        let payoff = request.payoff();
        self.problem.contract().may_exercise_today()
            && self.problem.early_exercise_pays(payoff)
            && price > 0.0
            && price <= payoff.at(request.spot()) + 1e-13 * payoff.scale()
    }

    /// Delta and gamma from a method that gives no estimates, with errors from the level below.
    fn with_estimates(&mut self, greeks: Greeks, request: &Request, solution: &Solution) -> Result<Risks> {
        let mut at_level = |coarser: Solution| {
            let request = self.for_differencing(request.spot(), request, &coarser).ok()?.with_delta_gamma();
            self.plan.solve(&request).or_else(Error::into_best).ok()?.greeks()
        };
        let rival = coarser(solution).and_then(&mut at_level).unwrap_or(greeks);
        let (length, error) = (0.3 * request.spot() * self.deviation().clamp(1e-9, 1.0), solution.error_estimate());
        let judge = |own: f64, rival: f64, least: f64| Uncertain::new(own, MARGIN * (own - rival).abs() + least);
        let held = Risks::new(
            judge(greeks.delta, rival.delta, error / length),
            judge(greeks.gamma, rival.gamma, error / length / length),
        );
        // If the time value is within the price's error, the option may really be exercised, and the estimates must
        // cover that too.
        let gain = Uncertain::new(request.payoff().at(request.spot()) - solution.price(), error);
        let may_be_exercised = *self.problem.contract().exercise() == Exercise::American
            && gain.value < 0.0
            && gain.value > -solution.price();
        let exercised = Risks::new(Uncertain::exact(request.payoff().side().sign()), Uncertain::ZERO);
        Ok(if may_be_exercised { held.or_exercised(exercised, gain) } else { held })
    }

    /// Delta and gamma from five prices.
    fn in_spot(&mut self, request: &Request, solution: &Solution) -> Result<Risks> {
        let (spot, payoff) = (request.spot(), request.payoff());
        // The step is a share of the deviation of the return. If that is so small that rounding would swamp the
        // differences, the step is widened, but stays short of the kink at the strike.
        let (market, expiry) = (self.problem.market(), self.problem.contract().expiry());
        let moneyness = spot * market.dividend_discount(expiry) / (payoff.strike() * market.discount(expiry));
        let length = spot * self.deviation().max((10.0 * moneyness.ln().abs()).clamp(1e-9, 1e-4)).min(1.0);
        let mut at_level = |solution: &Solution| {
            let [a, b, c, d, e] = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|count| {
                self.for_differencing(spot + 0.003 * count * length, request, solution)
                    .and_then(|request| price(self.plan.as_mut(), &request))
            });
            Ok::<_, Error>(difference::slope_and_curvature([a?, b?, c?, d?, e?], 0.003 * length))
        };
        let (own, rival) = (at_level(solution)?, coarser(solution).map(|coarser| at_level(&coarser)).transpose()?);
        let [delta, gamma] = [0, 1].map(|order| {
            widened(own[order], rival.map(|rival| rival[order]), solution, (0.3 * length).powi(order as i32 + 1))
        });
        Ok(Risks::new(delta, if payoff.is_vanilla() { gamma.with_sign(1.0) } else { gamma }))
    }

    /// The slope through the price and those of up to three `steps`, if there are any.
    pub(crate) fn slope(
        &mut self,
        steps: &'a Steps,
        request: &Request,
        solution: &Solution,
    ) -> Result<Option<Uncertain>> {
        if self.is_exercised(request, solution.price()) {
            return Ok(Some(Uncertain::new(0.0, solution.error_estimate() / (0.3 * steps.scale.max(1e-9)))));
        }
        let Some(own) = self.slope_at_level(steps, request, solution)? else { return Ok(None) };
        let rival = coarser(solution).map(|coarser| self.slope_at_level(steps, request, &coarser)).transpose()?;
        Ok(Some(widened(own, rival.flatten(), solution, 0.3 * steps.scale)))
    }

    /// The price is not smooth where the boundary crosses the spot, or where early exercise starts to pay. So a step
    /// past either is left out.
    fn slope_at_level(
        &mut self,
        steps: &'a Steps,
        request: &Request,
        solution: &Solution,
    ) -> Result<Option<Uncertain>> {
        let (payoff, smooth) = (request.payoff(), self.for_differencing(request.spot(), request, solution)?);
        let (here, is_early) = (price(self.plan.as_mut(), &smooth)?, self.problem.early_exercise_pays(payoff));
        let keeps_to_one = self.method == Choice::Auto && solution.level().is_some();
        let method = if keeps_to_one { Choice::that_gave(solution) } else { self.method };
        let alike = steps.moved.iter().flatten().filter(|(problem, _)| problem.early_exercise_pays(payoff) == is_early);
        let prices = alike.filter_map(|(problem, step)| {
            let price = price(self.near(problem, method, payoff).ok()?, &smooth).ok()?;
            (!self.is_exercised(request, price.value)).then_some((*step, price))
        });
        Ok(difference::slope(here, &prices.take(3).collect::<Vec<_>>()))
    }

    fn near(&mut self, problem: &'a Problem<Model>, method: Choice, payoff: Payoff) -> Result<&mut (dyn Plan + 'a)> {
        let known = self.nearby.iter().position(|known| std::ptr::eq(known.0, problem) && known.1 == method);
        if known.is_none() {
            let [near, base] =
                [problem, self.problem].map(|problem| problem.with_model(problem.model()).with_payoff(payoff));
            self.nearby.push((problem, method, method.dispatch_near(&near, Some(&base))?));
        }
        let index = known.unwrap_or(self.nearby.len() - 1);
        Ok(self.nearby[index].2.as_mut())
    }
}

/// What multiplies the distance between the derivatives of two levels in an estimate.
const MARGIN: f64 = 2.0;

/// The price of `request`. At a frozen level its error is shared with its neighbours, and does not count.
fn price(plan: &mut dyn Plan, request: &Request) -> Result<Uncertain> {
    let solution = plan.solve(request).or_else(Error::into_best)?;
    Ok(Uncertain::new(solution.price(), if request.frozen_level().is_some() { 0.0 } else { solution.error_estimate() }))
}

/// `solution` as if it had stopped a level earlier.
fn coarser(solution: &Solution) -> Option<Solution> {
    Some(solution.clone().with_level(solution.level()?.checked_sub(1)?))
}

/// A derivative from prices at the level of `solution`, with the errors that those share: what the `rival` from a level
/// lower shows, and the error of the price over the `scale` on which that changes.
fn widened(own: Uncertain, rival: Option<Uncertain>, solution: &Solution, scale: f64) -> Uncertain {
    let of_price = solution.level().map_or(0.0, |_| solution.error_estimate() / scale);
    own.widened(of_price + rival.map_or(0.0, |rival| MARGIN * (own.value - rival.value).abs()))
}
