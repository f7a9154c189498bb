//! One job, with arrays in place of some of its numbers.

use pyo3::{buffer::PyBuffer, exceptions::PyValueError, prelude::*, types::PyByteArray};
use stopline::{Contract, Error, Job, Payoff, Problem, Result, Solution, Subject, solve_book_with_progress};
use stopline_jobs::{InputFormat, error_as_json};

use crate::worker::{Patience, detached};

type Columns = Vec<(String, Vec<f64>)>;

/// The first failure, as its index and its JSON.
type Failure = Option<(usize, String)>;

/// Prices the job in the CSV text `template` once for each of the `count` entries of `columns`.
///
/// It returns native floats, seven for each price: the price, its estimate and five Greeks, with NaN for any that is
/// missing. With them comes the first failure.
#[pyfunction]
pub(crate) fn price_arrays<'py>(
    py: Python<'py>,
    template: &str,
    columns: Vec<(String, PyBuffer<f64>)>,
    count: usize,
    threads: usize,
) -> PyResult<(Bound<'py, PyByteArray>, Failure)> {
    let entry =
        stopline_jobs::read(template.as_bytes(), InputFormat::Csv).and_then(|mut entries| entries.next().transpose());
    let entry = entry
        .map_err(|error| PyValueError::new_err(error.to_string()))?
        .ok_or_else(|| PyValueError::new_err("there is no job"))?;
    // A column that is no key would pass through, and so be lost.
    if let Some(key) = template.lines().next().unwrap_or_default().split(',').find(|key| entry.extra(key).is_some()) {
        return Ok((
            PyByteArray::new(py, &[]),
            Some((0, error_as_json(&Error::invalid(key, "an unknown key", "be a column of the job format's CSV"), 1))),
        ));
    }
    let columns: Columns =
        columns.into_iter().map(|(name, buffer)| Ok((name, buffer.to_vec(py)?))).collect::<PyResult<_>>()?;
    if columns.iter().any(|column| column.1.len() != count) {
        return Err(PyValueError::new_err("the columns differ in length"));
    }
    let (bytes, failure) = match entry.job().clone() {
        Ok(job) => detached(py, threads, move |patience| solve(&job, &columns, count, &patience))?,
        Err(error) => (Vec::new(), Some((0, error_as_json(&error, 1)))),
    };
    Ok((PyByteArray::new(py, &bytes), failure))
}

fn solve(template: &Job, columns: &Columns, count: usize, patience: &Patience) -> (Vec<u8>, Failure) {
    // A batch stays in the cache, and bounds the memory.
    const BATCH: usize = 1 << 13;
    let (mut bytes, mut failure) = (Vec::with_capacity(56 * count), None);
    for first in (0..count).step_by(BATCH) {
        let mut jobs = Vec::with_capacity(BATCH);
        let built: Vec<Result<()>> = (first..count.min(first + BATCH))
            .map(|index| job_at(template, columns, index).map(|job| jobs.push(job)))
            .collect();
        let Some(mut solved) = solve_book_with_progress(&jobs, |_| patience.check()).map(Vec::into_iter) else { break };
        for (index, result) in (first..)
            .zip(built.into_iter().filter_map(|built| built.map_or_else(|error| Some(Err(error)), |()| solved.next())))
        {
            result.as_ref().map_or([f64::NAN; 7], numbers).iter().for_each(|number| bytes.extend(number.to_ne_bytes()));
            failure = failure.or_else(|| Some((index, error_as_json(&result.err()?, 1))));
        }
    }
    (bytes, failure)
}

fn numbers(solution: &Solution) -> [f64; 7] {
    let [delta, gamma, theta, vega, rho] = solution
        .greeks()
        .map_or([None; 5], |greeks| [Some(greeks.delta), Some(greeks.gamma), greeks.theta, greeks.vega, greeks.rho]);
    [Some(solution.price()), Some(solution.error_estimate()), delta, gamma, theta, vega, rho]
        .map(|number| number.unwrap_or(f64::NAN))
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
