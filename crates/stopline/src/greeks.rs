//! The Greeks that a solve does not give, from the prices of nearby problems.
//!
//! A method with a ladder prices those on the grids and at the level of the price itself, so its error hardly moves. A
//! European transform prices them near rounding.

use std::cell::OnceCell;

use stopline_core::{Error, Exercise, Greeks, Payoff, Plan, Problem, Request, Result, Solution, Tolerance};

use crate::{Choice, Model};

/// Two problems a step to either side of one, and the two steps. A side that is out of range is missing.
pub(crate) type Pair = [Option<(Problem<Model>, f64)>; 2];

/// Whether prices are smooth to rounding, so that small steps are safe.
fn is_exact(problem: &Problem<Model>) -> bool {
    !problem.contract().allows_early_exercise() && !problem.market().pays_cash_until(problem.contract().expiry())
}

fn share(problem: &Problem<Model>) -> f64 {
    if is_exact(problem) { 1e-3 } else { 1e-2 }
}

/// The pair in the parameters that `change` moves by a step.
fn in_model(problem: &Problem<Model>, step: f64, change: impl Fn(&str, f64, f64) -> f64) -> Pair {
    [-step, step].map(|step| {
        Some((problem.with_model(problem.model().map_parameters(|name, value| change(name, value, step)).ok()?), step))
    })
}

pub(crate) fn in_parameter(problem: &Problem<Model>, wanted: &str, value: f64) -> Pair {
    let least = if ["rho", "mean", "beta", "y", "p_up"].iter().any(|key| wanted.ends_with(key)) { 0.1 } else { 1e-3 };
    in_model(
        problem,
        share(problem) * value.abs().max(least),
        |name, value, step| if name == wanted { value + step } else { value },
    )
}

/// The pairs for theta, vega and rho. That for theta is one and two steps on.
fn pairs(problem: &Problem<Model>) -> [Pair; 3] {
    let (contract, market, parameters) = (problem.contract(), problem.market(), problem.model().parameters());
    let step = (0.5 * share(problem) * contract.expiry()).min(0.02 * problem.time_to_next_event());
    let theta = [step, 2.0 * step].map(|step| Some((problem.later(step).ok()?, step)).filter(|_| step > 0.0));

    let named = |wanted: &str| parameters.iter().find(|(name, _)| name == wanted).map(|&(_, value)| value);
    let root = parameters.iter().filter(|(name, _)| name.ends_with("v0")).map(|(_, value)| value).sum::<f64>().sqrt();
    let vega = match named("vol") {
        Some(vol) => in_parameter(problem, "vol", vol),
        None if root == 0.0 => [None, None],
        None => in_model(problem, share(problem) * root, |name, value, step| {
            if name.ends_with("v0") { value * (1.0 + step / root).powi(2) } else { value }
        }),
    };

    // Early exercise bends the price most where the rate is small.
    let size = market.rate().mean(0.0, contract.expiry()).abs().clamp(1e-3, 0.05);
    let step = share(problem) * size / contract.expiry().max(1.0).sqrt();
    let rho = if named("short_rate.r0").is_some() {
        in_model(problem, step, |name, value, step| if name == "short_rate.r0" { value + step } else { value })
    } else {
        let shifted = |step: f64| market.clone().with_rate(market.rate().shifted(step)).ok();
        [-step, step].map(|step| Some((Problem::new(contract.clone(), problem.model().clone(), shifted(step)?), step)))
    };
    [theta, vega, rho]
}

/// A plan, and those of its neighbours as they are needed. It serves any job that shares the plan.
pub(crate) struct Session<'a> {
    problem: &'a Problem<Model>,
    method: Choice,
    pub(crate) plan: Box<dyn Plan + 'a>,
    pairs: &'a OnceCell<Box<[Pair; 3]>>,
    nearby: Vec<(&'a Problem<Model>, Choice, Box<dyn Plan + 'a>)>,
}

impl<'a> Session<'a> {
    /// `pairs` is empty, and only keeps the neighbours alive.
    pub(crate) fn new(
        method: Choice,
        problem: &'a Problem<Model>,
        pairs: &'a OnceCell<Box<[Pair; 3]>>,
    ) -> Result<Self> {
        Ok(Self { problem, method, plan: stopline_core::Method::plan(&method, problem)?, pairs, nearby: Vec::new() })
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
        let step = 0.003 * spot * variance.max(1e-8).sqrt().min(1.0);
        let [below, here, above] =
            [-step, 0.0, step].map(|step| self.price(&self.smooth(spot + step, request, solution)?));
        let (below, here, above) = (below?, here?, above?);
        let gamma = (above - 2.0 * here + below) / (step * step);
        Ok(Greeks::new((above - below) / (2.0 * step), if payoff.is_digital() { gamma } else { gamma.max(0.0) }))
    }

    /// `greeks` with theta, vega and rho.
    pub(crate) fn completed(&mut self, mut greeks: Greeks, request: &Request, solution: &Solution) -> Result<Greeks> {
        let pairs = self.pairs.get_or_init(|| Box::new(pairs(self.problem)));
        for (greek, pair) in [&mut greeks.theta, &mut greeks.vega, &mut greeks.rho].into_iter().zip(pairs.iter()) {
            *greek = Some(self.slope(pair, request, solution)?);
        }
        Ok(greeks)
    }

    /// The slope at the problem of the parabola through its price and those of `pair`.
    pub(crate) fn slope(&mut self, pair: &'a Pair, request: &Request, solution: &Solution) -> Result<f64> {
        let payoff = request.payoff();
        let is_exercised = *self.problem.contract().exercise() == Exercise::American
            && solution.price() > 0.0
            && solution.price() <= payoff.at(request.spot()) + 1e-13 * payoff.strike()
            && self.problem.early_exercise_pays(payoff);
        if is_exercised {
            return Ok(0.0);
        }
        let smooth = self.smooth(request.spot(), request, solution)?;
        let here = self.price(&smooth)?;
        let ran = Choice::all().find(|method| method.name() == Some(solution.method()));
        let method = ran.filter(|_| self.method == Choice::Auto && solution.level().is_some()).unwrap_or(self.method);
        let chords = pair.each_ref().map(|side| {
            let (problem, step) = side.as_ref()?;
            let price = self
                .near(problem, method, payoff)
                .and_then(|plan| plan.solve(&smooth))
                .or_else(Error::into_best)
                .ok()?
                .price();
            Some(((price - here) / step, step))
        });
        Ok(match chords {
            [Some((first, a)), Some((second, b))] => (first * b - second * a) / (b - a),
            [Some((chord, _)), None] | [None, Some((chord, _))] => chord,
            [None, None] => 0.0,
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
