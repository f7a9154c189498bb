//! Jobs on several assets.

use stopline_barriers::Clock;
use stopline_core::{
    Contract, Error, Method, MethodName, MultiMethod, MultiPayoff, MultiProblem, MultiRequest, Payoff, Problem, Result,
    Solution, Tolerance,
};
use stopline_models::{BlackScholes, ClosedForm, Heston, Levy, Ratio};
use stopline_montecarlo::MonteCarlo;
use stopline_transforms::Cos;

use crate::{
    Choice, Job, Model, MultiModel, Subject,
    auto::{better, misses_by},
};

/// An exchange option as a call on the first asset, struck at the second, which is the numéraire (Garces & Cheang
/// 2020). Every method for one asset then applies. Simulation keeps both assets, so that it checks this.
pub(crate) struct Exchange {
    pub(crate) call: Job,
    spots: Vec<f64>,
    variance_scale: f64,
}

impl Exchange {
    pub(crate) fn new(job: &Job) -> Option<Self> {
        let Subject::Several(problem) = &job.subject else { return None };
        let (contract, market, model) = (problem.contract(), problem.market(), problem.model().characteristic()?);
        let is_exchange = matches!(contract.payoff(), MultiPayoff::Exchange | MultiPayoff::SpreadCall(0.0))
            && contract.barriers().is_none();
        if !is_exchange
            || matches!(job.method, Choice::MonteCarlo(_))
            || problem.require_assets(model.assets()).is_err()
        {
            return None;
        }
        let (Ratio { variance_scale, factor, jumps, .. }, spots) = (model.ratio()?, market.spots());
        let model: Model = match (factor.map(Heston::from), jumps.sources().is_empty()) {
            (Some(heston), true) => heston.into(),
            (Some(heston), false) => heston.with_jumps(jumps).into(),
            (None, true) => BlackScholes::new(variance_scale.sqrt()).ok()?.into(),
            (None, false) => Levy::new(variance_scale.sqrt(), jumps).ok()?.into(),
        };
        let contract =
            Contract::new(Payoff::call(spots[1]).ok()?, contract.expiry(), contract.exercise().clone()).ok()?;
        let call = Problem::new(contract, model, market.assets()[0].against(&market.assets()[1]));
        job.method.plan(&call).ok()?;
        let tolerance = Tolerance::absolute(tolerance(job, job.method).ok()?.at_scale(problem.scale())).ok();
        Some(Self { call: Job { subject: call.into(), tolerance, all_greeks: false, ..*job }, spots, variance_scale })
    }

    /// The option's solution from the call's: both deltas, and the boundary as a ratio over the model's own variance.
    pub(crate) fn finish(&self, result: Result<Solution>) -> Result<Solution> {
        let solution = result?;
        let deltas = solution.greeks().map(|greeks| {
            let second = (solution.price() - self.spots[0] * greeks.delta) / self.spots[1];
            [greeks.delta, second].into_iter().chain(self.spots[2..].iter().map(|_| 0.0)).collect()
        });
        let surface = solution
            .exercise_surface()
            .map(|surface| surface.in_units(self.spots[1], self.variance_scale.max(f64::MIN_POSITIVE)));
        Ok(solution.with_greeks(None).with_deltas(deltas).with_surface(surface.transpose()?))
    }
}

fn tolerance(job: &Job, method: Choice) -> Result<Tolerance> {
    job.tolerance
        .map_or_else(|| Tolerance::of_scale(if matches!(method, Choice::MonteCarlo(_)) { 1e-3 } else { 1e-5 }), Ok)
}

/// Whether `method` applies to the assets as they are, and with a `request` its solution.
fn run(method: Choice, problem: &MultiProblem<MultiModel>, request: Option<MultiRequest>) -> Result<Option<Solution>> {
    fn by<M: ?Sized>(
        method: impl MultiMethod<M>,
        problem: MultiProblem<&M>,
        request: Option<MultiRequest>,
    ) -> Result<Option<Solution>> {
        request.map_or_else(
            || method.accepts(&problem).map(|_| None),
            |request| method.solve_multi(&problem, request).map(Some),
        )
    }
    let joint =
        || problem.model().characteristic().map(|model| problem.with_model(model)).ok_or_else(|| method.inapplicable());
    match (method, problem.model()) {
        (Choice::ClosedForm(method), _) => by(method, joint()?, request),
        (Choice::Cos(method), _) => by(method, joint()?, request),
        (Choice::Images(method), _) => by(method, joint()?, request),
        (Choice::ImagesFft(method), _) => by(method, joint()?, request),
        (Choice::BesselSeries(method), _) => by(method, joint()?, request),
        (Choice::Clock(method), _) => by(method, joint()?, request),
        (Choice::MonteCarlo(method), model) => by(method, problem.with_model(model.simulation()), request),
        (Choice::Expansion(method), MultiModel::StochasticCorrelation(model)) => {
            by(method, problem.with_model(model), request)
        }
        _ => Err(Error::unsupported(
            method.name().unwrap_or(MethodName::ClosedForm),
            "does not apply to this option on several assets",
        )),
    }
}

/// What `auto` takes. If nothing applies, it is the method whose refusal says most.
fn fastest(problem: &MultiProblem<MultiModel>) -> Choice {
    let (cos, clock) = (Cos::default().into(), Clock::default().into());
    let [second, third] = if problem.contract().payoff().quadrants().is_some() { [clock, cos] } else { [cos, clock] };
    let methods = [ClosedForm::default().into(), second, third, MonteCarlo::default().into()];
    let last_resort = if problem.contract().allows_early_exercise() { cos } else { methods[3] };
    methods.into_iter().find(|&method| run(method, problem, None).is_ok()).unwrap_or(last_resort)
}

pub(crate) fn solve(job: &Job, problem: &MultiProblem<MultiModel>) -> Result<Solution> {
    if let Some(exchange) = Exchange::new(job) {
        return exchange.finish(exchange.call.solve());
    }
    if job.method != Choice::Auto {
        return solve_by(job.method, job, problem);
    }
    let method = fastest(problem);
    let result = solve_by(method, job, problem);
    // An almost certain asset can defeat a series, and is what a short simulation does best.
    if !matches!(method, Choice::MonteCarlo(_)) && misses_by(&result, 1e-3 * problem.scale()) {
        let allowed = tolerance(job, method)?.at_scale(problem.scale());
        let simulated = solve_by(MonteCarlo::default().with_paths(100_000)?.into(), job, problem);
        return better(result, simulated.and_then(|solution| solution.within(allowed)));
    }
    result
}

fn solve_by(method: Choice, job: &Job, problem: &MultiProblem<MultiModel>) -> Result<Solution> {
    let applies = |&method: &Choice| {
        run(method, problem, None).is_ok() || Exchange::new(&Job { method, ..job.clone() }).is_some()
    };
    let request = MultiRequest::new(tolerance(job, method)?);
    let request = if job.greeks { request.with_deltas() } else { request };
    let request = if job.surface { request.with_exercise_map() } else { request };
    let solution = run(method, problem, Some(request))
        .map_err(|error| error.with_alternatives(Choice::all().filter(applies).filter_map(|method| method.name())))?;
    match solution.ok_or_else(|| method.inapplicable())? {
        solution if job.split => Err(Error::unsupported(solution.method(), "gives no split of this price")),
        solution if job.greeks && solution.deltas().is_none() => {
            let deltas = (0..problem.market().assets().len())
                .map(|asset| delta(method, problem, &solution, asset))
                .collect::<Result<_>>()?;
            Ok(solution.with_deltas(Some(deltas)))
        }
        solution => Ok(solution),
    }
}

/// A central difference that stays clear of any barrier. A simulation reuses its random numbers.
fn delta(method: Choice, problem: &MultiProblem<MultiModel>, solution: &Solution, asset: usize) -> Result<f64> {
    if problem.is_knocked_out() {
        return Ok(0.0);
    }
    let (contract, spot) = (problem.contract(), problem.market().spots()[asset]);
    let deviation = problem
        .model()
        .characteristic()
        .map_or(0.2, |model| model.covariance(contract.expiry())[asset][asset].sqrt())
        .clamp(1e-4, 1.0);
    let (method, share, tolerance) = match method {
        Choice::MonteCarlo(method) => (method.with_paths(solution.work().paths.max(100) as usize)?.into(), 0.1, 1.0),
        Choice::Expansion(_) => (method, 0.03, 1e-6),
        _ => (method, 0.005, 1e-9),
    };
    let barrier = contract.barriers().and_then(|barriers| *barriers.lower.get(asset)?).unwrap_or(0.0);
    let step = (share * deviation * spot).min(0.5 * (spot - barrier));
    let price = |spot: f64| {
        let moved = MultiProblem::new(
            contract.clone(),
            problem.model().clone(),
            problem.market().clone().with_spot(asset, spot)?,
        )?;
        let solution = run(method, &moved, Some(Tolerance::of_scale(tolerance)?.into()))
            .and_then(|solution| solution.ok_or_else(|| method.inapplicable()));
        solution.or_else(Error::into_best).map(|solution| solution.price())
    };
    Ok((price(spot + step)? - price(spot - step)?) / (2.0 * step))
}
