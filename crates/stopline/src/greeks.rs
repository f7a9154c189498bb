//! The Greeks that a solve does not give, from the prices of nearby problems.
//!
//! A method with a ladder prices those on the grids and at the level of the price itself, so its error hardly moves. A
//! European transform prices them near rounding.

use std::cell::OnceCell;

use stopline_core::{Error, Exercise, Greeks, Payoff, Plan, Problem, Request, Result, Solution, Tolerance};

use crate::{Choice, Model};

/// Problems a few steps from one, each with its distance, in order of preference. One out of range is missing.
pub(crate) type Steps = [Option<(Problem<Model>, f64)>; 4];

/// The second steps stands in where one side of the first is out of range, or past a change of regime.
fn around(step: f64, moved: impl Fn(f64) -> Option<Problem<Model>>) -> Steps {
    [-1.0, 1.0, -2.0, 2.0].map(|count| Some((moved(count * step)?, count * step)))
}

/// The relative step. It is small where prices are smooth to rounding.
fn share(problem: &Problem<Model>, method: Choice) -> f64 {
    let (contract, market) = (problem.contract(), problem.market());
    let is_smooth = match contract.exercise() {
        Exercise::European => !market.pays_cash_until(contract.expiry()),
        Exercise::American => {
            matches!((method, problem.model()), (Choice::Auto | Choice::Integral(_), Model::BlackScholes(_)))
                && market.is_flat_until(contract.expiry())
        }
        _ => false,
    };
    if is_smooth { 1e-3 } else { 1e-2 }
}

/// The steps in the parameters that `change` moves.
fn in_model(problem: &Problem<Model>, step: f64, change: impl Fn(&str, f64, f64) -> f64) -> Steps {
    around(step, |step| {
        Some(problem.with_model(problem.model().map_parameters(|name, value| change(name, value, step)).ok()?))
    })
}

pub(crate) fn in_parameter(problem: &Problem<Model>, method: Choice, wanted: &str, value: f64) -> Steps {
    let least = if ["rho", "mean", "beta", "y", "p_up"].iter().any(|key| wanted.ends_with(key)) { 0.1 } else { 1e-3 };
    in_model(problem, share(problem, method) * value.abs().max(least), |name, value, step| {
        if name == wanted { value + step } else { value }
    })
}

/// The steps for theta, vega and rho.
fn steps(problem: &Problem<Model>, method: Choice) -> [Steps; 3] {
    let (contract, market, parameters) = (problem.contract(), problem.market(), problem.model().parameters());
    let step = (0.5 * share(problem, method) * contract.expiry()).min(0.02 * problem.time_to_next_event());
    let theta = around(step, |step| problem.later(step).ok().filter(|_| step > 0.0));

    let named = |wanted: &str| parameters.iter().find(|(name, _)| name == wanted).map(|&(_, value)| value);
    let root = parameters.iter().filter(|(name, _)| name.ends_with("v0")).map(|(_, value)| value).sum::<f64>().sqrt();
    let vega = match named("vol") {
        // A model of jumps alone has no volatility to move.
        Some(0.0) if !matches!(problem.model(), Model::BlackScholes(_)) => Steps::default(),
        Some(vol) => in_parameter(problem, method, "vol", vol),
        None if !parameters.iter().any(|(name, _)| name.ends_with("v0")) => Steps::default(),
        // A price is smooth in the variance, so it is flat in its root at zero. Steps that change nothing say so.
        None if root == 0.0 => in_model(problem, 1.0, |_, value, _| value),
        None => in_model(problem, share(problem, method) * root, |name, value, step| {
            if name.ends_with("v0") { value * (1.0 + step / root).powi(2) } else { value }
        }),
    };

    // Early exercise bends the price most where the rate is small.
    let size = market.rate().mean(0.0, contract.expiry()).abs().clamp(1e-3, 0.05);
    let step = share(problem, method) * size / contract.expiry().max(1.0).sqrt();
    let rho = if named("short_rate.r0").is_some() {
        in_model(problem, step, |name, value, step| if name == "short_rate.r0" { value + step } else { value })
    } else {
        let shifted = |step: f64| market.clone().with_rate(market.rate().shifted(step)).ok();
        around(step, |step| Some(Problem::new(contract.clone(), problem.model().clone(), shifted(step)?)))
    };
    [theta, vega, rho]
}

/// A plan, and those of its neighbours as they are needed. It serves any job that shares the plan.
pub(crate) struct Session<'a> {
    problem: &'a Problem<Model>,
    method: Choice,
    pub(crate) plan: Box<dyn Plan + 'a>,
    steps: &'a OnceCell<Box<[Steps; 3]>>,
    nearby: Vec<(&'a Problem<Model>, Choice, Box<dyn Plan + 'a>)>,
}

impl<'a> Session<'a> {
    /// `steps` is empty, and only keeps the neighbours alive.
    pub(crate) fn new(
        method: Choice,
        problem: &'a Problem<Model>,
        steps: &'a OnceCell<Box<[Steps; 3]>>,
    ) -> Result<Self> {
        Ok(Self { problem, method, plan: stopline_core::Method::plan(&method, problem)?, steps, nearby: Vec::new() })
    }

    /// What to ask for a price that is to be differenced with others.
    fn smooth(&self, spot: f64, request: &Request, solution: &Solution) -> Result<Request> {
        let is_transform = solution.level().is_none() && !self.problem.early_exercise_pays(request.payoff());
        let tolerance =
            if is_transform { Tolerance::of_scale(2e-13) } else { Tolerance::absolute(request.allowed_error()) };
        Ok(Request::new(spot, request.payoff(), tolerance?)?.frozen_as(solution))
    }

    fn price(&mut self, request: &Request) -> Result<f64> {
        Ok(self.plan.solve(request).or_else(Error::into_best)?.price())
    }

    /// Delta and gamma from three prices.
    pub(crate) fn in_spot(&mut self, request: &Request, solution: &Solution) -> Result<Greeks> {
        let (spot, payoff) = (request.spot(), request.payoff());
        let variance =
            -8.0 * self.problem.model().characteristic().cumulant(0.5.into(), self.problem.contract().expiry()).re;
        // A law too narrow for a step clear of rounding gets a wider one, as far as the strike is out of its way.
        let (market, expiry) = (self.problem.market(), self.problem.contract().expiry());
        let moneyness = spot * market.dividend_discount(expiry) / (payoff.strike() * market.discount(expiry));
        let least = (10.0 * moneyness.ln().abs()).clamp(1e-9, 1e-4);
        let step = 0.003 * spot * variance.max(least * least).sqrt().min(1.0);
        let [below, here, above] =
            [-step, 0.0, step].map(|step| self.price(&self.smooth(spot + step, request, solution)?));
        let (below, here, above) = (below?, here?, above?);
        let gamma = (above - 2.0 * here + below) / (step * step);
        Ok(Greeks::new((above - below) / (2.0 * step), if payoff.is_digital() { gamma } else { gamma.max(0.0) }))
    }

    /// `greeks` with those of theta, vega and rho that can be had.
    pub(crate) fn completed(&mut self, mut greeks: Greeks, request: &Request, solution: &Solution) -> Result<Greeks> {
        let steps = self.steps.get_or_init(|| Box::new(steps(self.problem, self.method)));
        for (greek, steps) in [&mut greeks.theta, &mut greeks.vega, &mut greeks.rho].into_iter().zip(steps.iter()) {
            *greek = self.slope(steps, request, solution)?;
        }
        Ok(greeks)
    }

    /// The slope at the problem of the parabola through its price and those of two `steps`.
    ///
    /// The price is not smooth where the boundary crosses the spot, or where early exercise starts to pay. So a step
    /// past either is left out. There is no slope if that leaves no step.
    pub(crate) fn slope(&mut self, steps: &'a Steps, request: &Request, solution: &Solution) -> Result<Option<f64>> {
        let payoff = request.payoff();
        let is_early = self.problem.early_exercise_pays(payoff);
        let can_exercise = is_early && *self.problem.contract().exercise() == Exercise::American;
        let is_exercised =
            |price: f64| can_exercise && price > 0.0 && price <= payoff.at(request.spot()) + 1e-13 * payoff.strike();
        if is_exercised(solution.price()) {
            return Ok(Some(0.0));
        }
        let smooth = self.smooth(request.spot(), request, solution)?;
        let here = self.price(&smooth)?;
        let ran = Choice::all().find(|method| method.name() == Some(solution.method()));
        let method = ran.filter(|_| self.method == Choice::Auto && solution.level().is_some()).unwrap_or(self.method);
        let alike = steps.iter().flatten().filter(|(problem, _)| problem.early_exercise_pays(payoff) == is_early);
        let mut chords = alike.filter_map(|(problem, step)| {
            let price = self
                .near(problem, method, payoff)
                .and_then(|plan| plan.solve(&smooth))
                .or_else(Error::into_best)
                .ok()?
                .price();
            (!is_exercised(price)).then_some(((price - here) / step, step))
        });
        Ok(match [chords.next(), chords.next()] {
            [Some((first, a)), Some((second, b))] => Some((first * b - second * a) / (b - a)),
            [Some((chord, _)), None] | [None, Some((chord, _))] => Some(chord),
            [None, None] => None,
        })
    }

    fn near(&mut self, problem: &'a Problem<Model>, method: Choice, payoff: Payoff) -> Result<&mut (dyn Plan + 'a)> {
        let known = self.nearby.iter().position(|known| std::ptr::eq(known.0, problem) && known.1 == method);
        if known.is_none() {
            let [near, base] = [problem, self.problem].map(|problem| {
                Problem::new(problem.contract().clone().with_payoff(payoff), problem.model(), problem.market().clone())
            });
            self.nearby.push((problem, method, method.dispatch_near(&near, Some(&base))?));
        }
        let index = known.unwrap_or(self.nearby.len() - 1);
        Ok(self.nearby[index].2.as_mut())
    }
}
