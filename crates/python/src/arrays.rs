//! One job, with arrays in place of some of its numbers.

use pyo3::{buffer::PyBuffer, exceptions::PyValueError, prelude::*, types::PyByteArray};
use stopline::{Contract, Error, Greeks, Job, Payoff, Problem, Result, Solution, Subject, solve_book_with_progress};
use stopline_jobs::{InputFormat, error_as_json};

use crate::worker::{Patience, detached};

type Columns = Vec<(String, Vec<f64>)>;

/// Whether the Greeks are asked for, and whether the sensitivities are.
type Wanted = (bool, bool);

/// The first failure, as its index and its JSON.
type Failure = Option<(usize, String)>;

/// Prices the job in the CSV text `template` once for each of the `count` entries of `columns`.
///
/// It returns native floats, the names of those that each price has, and the first failure. A missing number is NaN.
#[pyfunction]
pub(crate) fn price_arrays<'py>(
    py: Python<'py>,
    template: &str,
    columns: Vec<(String, PyBuffer<f64>)>,
    count: usize,
    wanted: Wanted,
    threads: usize,
) -> PyResult<(Bound<'py, PyByteArray>, Vec<String>, Failure)> {
    let entry =
        stopline_jobs::read(template.as_bytes(), InputFormat::Csv).and_then(|mut entries| entries.next().transpose());
    let entry = entry
        .map_err(|error| PyValueError::new_err(error.to_string()))?
        .ok_or_else(|| PyValueError::new_err("there is no job"))?;
    // A column that is no key would pass through, and so be lost.
    if let Some(key) = template.lines().next().unwrap_or_default().split(',').find(|key| entry.extra(key).is_some()) {
        return Ok((
            PyByteArray::new(py, &[]),
            Vec::new(),
            Some((0, error_as_json(&Error::invalid(key, "an unknown key", "be a column of the job format's CSV"), 1))),
        ));
    }
    let columns: Columns =
        columns.into_iter().map(|(name, buffer)| Ok((name, buffer.to_vec(py)?))).collect::<PyResult<_>>()?;
    if columns.iter().any(|column| column.1.len() != count) {
        return Err(PyValueError::new_err("the columns differ in length"));
    }
    let names = entry.job().as_ref().map_or(Vec::new(), |job| names(job, wanted));
    let width = names.len();
    let (bytes, failure) = match entry.job().clone() {
        Ok(job) => detached(py, threads, move |patience| solve(&job, &columns, count, (wanted, width), &patience))?,
        Err(error) => (Vec::new(), Some((0, error_as_json(&error, 1)))),
    };
    Ok((PyByteArray::new(py, &bytes), names, failure))
}

fn solve(
    template: &Job,
    columns: &Columns,
    count: usize,
    (wanted, width): (Wanted, usize),
    patience: &Patience,
) -> (Vec<u8>, Failure) {
    // A batch stays in the cache, and bounds the memory.
    const BATCH: usize = 1 << 13;
    let (mut bytes, mut failure) = (Vec::with_capacity(8 * width * count), None);
    for first in (0..count).step_by(BATCH) {
        let mut jobs = Vec::with_capacity(BATCH);
        let built: Vec<Result<()>> = (first..count.min(first + BATCH))
            .map(|index| job_at(template, columns, index).map(|job| jobs.push(job)))
            .collect();
        let Some(mut solved) = solve_book_with_progress(&jobs, |_| patience.check()).map(Vec::into_iter) else { break };
        for (index, result) in (first..)
            .zip(built.into_iter().filter_map(|built| built.map_or_else(|error| Some(Err(error)), |()| solved.next())))
        {
            let found = result.iter().flat_map(|solution| numbers(solution, wanted)).chain(std::iter::repeat(None));
            found.take(width).for_each(|number| bytes.extend(number.unwrap_or(f64::NAN).to_ne_bytes()));
            failure = failure.or_else(|| Some((index, error_as_json(&result.err()?, 1))));
        }
    }
    (bytes, failure)
}

/// What each of the [`numbers`] is.
fn names(job: &Job, (greeks, sensitivities): Wanted) -> Vec<String> {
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

fn numbers(solution: &Solution, (greeks, _): Wanted) -> impl Iterator<Item = Option<f64>> {
    let of_greeks = [solution.greeks(), solution.greek_estimates()].into_iter().filter(move |_| greeks);
    let of_greeks =
        of_greeks.flat_map(|greeks| greeks.map_or([None; 6], |greeks| greeks.named().map(|(_, value)| value)));
    let of_parameters = solution.sensitivities().into_iter().flatten().flat_map(|own| [own.value, own.error_estimate]);
    [Some(solution.price()), Some(solution.error_estimate())].into_iter().chain(of_greeks).chain(of_parameters)
}

fn job_at(template: &Job, columns: &Columns, index: usize) -> Result<Job> {
    if columns.is_empty() {
        return Ok(template.clone());
    }
    let Subject::One(problem) = template.subject() else {
        return Err(Error::invalid("model", "one of several assets", "have one asset to take arrays"));
    };
    let mut used = 0;
    let mut given = |name: &str| {
        columns.iter().find(|column| column.0 == name).map(|column| column.1[index]).inspect(|_| used += 1)
    };
    let (mut market, contract, payoff) = (problem.market().clone(), problem.contract(), problem.contract().payoff());
    if let Some(spot) = given("spot") {
        market = market.with_spot(spot)?;
    }
    if let Some(rate) = given("rate") {
        market = market.with_rate(rate)?;
    }
    if let Some(dividend_yield) = given("dividend_yield") {
        market = market.with_dividend_yield(dividend_yield)?;
    }
    let build = if payoff.is_digital() { Payoff::digital } else { Payoff::vanilla };
    let payoff = build(payoff.side(), given("strike").unwrap_or(payoff.strike()))?;
    let contract = Contract::new(payoff, given("expiry").unwrap_or(contract.expiry()), contract.exercise().clone())?;
    let model = problem.model().map_parameters(|name, value| given(name).unwrap_or(value))?;
    if used < columns.len() {
        return Err(Error::invalid(
            "an array",
            "given for a key that takes none",
            "be a spot, strike, expiry, rate, yield or parameter of the model",
        ));
    }
    Ok(template.with_subject(Problem::new(contract, model, market)))
}
