//! One job, with arrays in place of some of its numbers.

use pyo3::{buffer::PyBuffer, exceptions::PyValueError, prelude::*, types::PyByteArray};
use stopline::{
    Barrier, Contract, Error, Greeks, Job, Output, Payoff, Problem, Result, Solution, Subject,
    solve_book_with_progress,
    stopline_models::description::{JUMPS, Place, Slot},
};
use stopline_jobs::error_as_json;

use crate::{
    columns::Columns,
    worker::{Patience, detached},
};

/// The keywords that hold arrays, all of one length.
type Arrays = Vec<(String, Vec<f64>)>;

/// The first failure, as its index and its JSON.
type Failure = Option<(usize, String)>;

/// Prices the job in the one row of `template` once for each of the `count` entries of `arrays`.
///
/// It returns native floats, the names of those that each price has, and the first failure. A missing number is NaN.
#[pyfunction]
pub(crate) fn price_arrays<'py>(
    py: Python<'py>,
    template: Columns,
    arrays: Vec<(String, PyBuffer<f64>)>,
    count: usize,
    threads: usize,
) -> PyResult<(Bound<'py, PyByteArray>, Vec<String>, Failure)> {
    let arrays: Arrays =
        arrays.into_iter().map(|(name, buffer)| Ok((name, buffer.to_vec(py)?))).collect::<PyResult<_>>()?;
    if arrays.iter().any(|(_, array)| array.len() != count) {
        return Err(PyValueError::new_err("the arrays differ in length"));
    }
    let job = match only_job(template)? {
        Ok(job) => job,
        Err(error) => return Ok((PyByteArray::new(py, &[]), Vec::new(), Some((0, error_as_json(&error, 1))))),
    };
    let names = names(&job);
    let width = names.len();
    let (bytes, failure) = detached(py, threads, move |patience| solve(&job, &arrays, count, width, &patience))?;
    Ok((PyByteArray::new(py, &bytes), names, failure))
}

/// The job of a table of one row, if all its columns are keys and all its outputs are numbers.
fn only_job(Columns(table): Columns) -> PyResult<Result<Job>> {
    let keys: Vec<String> = table.columns.iter().map(|(key, _)| key.clone()).collect();
    let entry = table.jobs().and_then(|mut entries| entries.next().transpose());
    let entry = entry
        .map_err(|error| PyValueError::new_err(error.to_string()))?
        .ok_or_else(|| PyValueError::new_err("there is no job"))?;
    // A column that is no key would pass through, and so be lost.
    if let Some(key) = keys.iter().find(|key| entry.extra(key).is_some()) {
        return Ok(Err(Error::invalid(key, "an unknown key", "be a column of the job format's CSV")));
    }
    let has_arrays = |output: &Output| matches!(output, Output::Greeks | Output::DeltaGamma | Output::Sensitivities);
    Ok(entry.job().clone().and_then(|job| match job.outputs().iter().find(|output| !has_arrays(output)) {
        Some(output) => Err(Error::invalid(
            "outputs",
            output.as_str(),
            "hold only greeks, delta_gamma or sensitivities in the keyword form",
        )),
        None => Ok(job),
    }))
}

fn solve(template: &Job, arrays: &Arrays, count: usize, width: usize, patience: &Patience) -> (Vec<u8>, Failure) {
    // A batch stays in the cache, and bounds the memory.
    const BATCH: usize = 1 << 13;
    let wants_greeks = template.outputs().contains(Output::DeltaGamma);
    let (mut bytes, mut failure) = (Vec::with_capacity(8 * width * count), None);
    for first in (0..count).step_by(BATCH) {
        let mut jobs = Vec::with_capacity(BATCH);
        let built: Vec<Result<()>> = (first..count.min(first + BATCH))
            .map(|index| job_at(template, arrays, index).map(|job| jobs.push(job)))
            .collect();
        let Some(mut solved) = solve_book_with_progress(&jobs, |_| patience.check()).map(Vec::into_iter) else { break };
        for (index, result) in (first..)
            .zip(built.into_iter().filter_map(|built| built.map_or_else(|error| Some(Err(error)), |()| solved.next())))
        {
            let found =
                result.iter().flat_map(|solution| numbers(solution, wants_greeks)).chain(std::iter::repeat(None));
            found.take(width).for_each(|number| bytes.extend(number.unwrap_or(f64::NAN).to_ne_bytes()));
            failure = failure.or_else(|| Some((index, error_as_json(&result.err()?, 1))));
        }
    }
    (bytes, failure)
}

/// What each of the [`numbers`] is.
fn names(job: &Job) -> Vec<String> {
    let [greeks, sensitivities] =
        [Output::DeltaGamma, Output::Sensitivities].map(|output| job.outputs().contains(output));
    let of_greeks = ["", "greek_estimates/"].into_iter().filter(|_| greeks);
    let of_greeks = of_greeks.flat_map(|group| Greeks::new(0.0, 0.0).named().map(|(name, _)| format!("{group}{name}")));
    let parameters = match job.subject() {
        Subject::One(problem) if sensitivities => problem.model().parameters(),
        _ => Vec::new(),
    };
    let of_parameters = parameters
        .iter()
        .flat_map(|(name, _)| ["sensitivities", "sensitivity_estimates"].map(|group| format!("{group}/{name}")));
    ["price", "error_estimate"].map(String::from).into_iter().chain(of_greeks).chain(of_parameters).collect()
}

fn numbers(solution: &Solution, greeks: bool) -> impl Iterator<Item = Option<f64>> {
    let of_greeks = [solution.greeks(), solution.greek_estimates()].into_iter().filter(move |_| greeks);
    let of_greeks =
        of_greeks.flat_map(|greeks| greeks.map_or([None; 6], |greeks| greeks.named().map(|(_, value)| value)));
    let of_parameters = solution.sensitivities().into_iter().flatten().flat_map(|own| [own.value, own.error_estimate]);
    [Some(solution.price()), Some(solution.error_estimate())].into_iter().chain(of_greeks).chain(of_parameters)
}

/// The keyword of a parameter. Those of the first source of jumps are its columns.
fn keyword(slot: Slot) -> std::borrow::Cow<'static, str> {
    if slot.place == Place::Item(JUMPS, 0) { format!("jump_{}", slot.parameter.name).into() } else { slot.name() }
}

fn job_at(template: &Job, arrays: &Arrays, index: usize) -> Result<Job> {
    if arrays.is_empty() {
        return Ok(template.clone());
    }
    let Subject::One(problem) = template.subject() else {
        return Err(Error::invalid("model", "one of several assets", "have one asset to take arrays"));
    };
    let mut used = 0;
    let mut given =
        |name: &str| arrays.iter().find(|(key, _)| key == name).map(|(_, array)| array[index]).inspect(|_| used += 1);
    let (mut market, contract, payoff) = (problem.market().clone(), problem.contract(), problem.contract().payoff());
    if let Some(spot) = given(if market.is_future() { "future" } else { "spot" }) {
        market = market.with_spot(spot)?;
    }
    if let Some(rate) = given("rate") {
        market = market.with_rate(rate)?;
    }
    if let Some(dividend_yield) = given("dividend_yield") {
        market = market.with_dividend_yield(dividend_yield)?;
    }
    let payoff = given("strike").into_iter().try_fold(payoff, Payoff::with_strike)?;
    let barrier = contract.barrier().map(|barrier| barrier_at(barrier, &mut given)).transpose()?;
    let contract = Contract::new(payoff, given("expiry").unwrap_or(contract.expiry()), contract.exercise().clone())?;
    let contract = barrier.into_iter().try_fold(contract, Contract::with_barrier)?;
    let model = problem.model().map_slots(|slot| given(&keyword(slot)).unwrap_or(slot.value))?;
    if used < arrays.len() {
        return Err(Error::invalid(
            "an array",
            "given for a key that takes none",
            "be a spot, future, strike, expiry, rate, yield, barrier, rebate or parameter of the model",
        ));
    }
    Ok(template.with_subject(Problem::new(contract, model, market)))
}

/// `barrier` with any levels and rebate that are `given` under their keywords.
fn barrier_at(barrier: &Barrier, given: &mut impl FnMut(&str) -> Option<f64>) -> Result<Barrier> {
    let moved = match (given("barrier_lower").or(barrier.lower()), given("barrier_upper").or(barrier.upper())) {
        (Some(lower), Some(upper)) => Barrier::between(lower, upper),
        (Some(lower), None) => Barrier::below(lower),
        (None, upper) => Barrier::above(upper.unwrap_or(f64::NAN)),
    };
    let moved = moved.and_then(|own| {
        own.with_knock(barrier.knock()).with_rebate(given("barrier_rebate").unwrap_or(barrier.rebate()))
    });
    barrier
        .watched()
        .into_iter()
        .try_fold(moved.map_err(|error| error.within("contract.barriers"))?, Barrier::with_watched)
}
