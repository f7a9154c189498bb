//! Prices one draw, and checks the rules.

use stopline::{Choice, Error, Job, MethodName, Result, Solution, Subject, Tolerance};

use super::{
    Row, Tally,
    case::{self, Case, Line},
    draw::Draw,
};

pub(super) fn run(row: &Row, mut draw: Draw, is_refereed: bool) -> Tally {
    let Case { lines, rules } = match case::draw(row, &mut draw) {
        Ok(drawn) => drawn,
        Err(fault) => return Tally { faults: vec![fault], ..Tally::default() },
    };
    let (part, mut tally) = (usize::from(draw.is_wide), Tally::default());
    let results = solve(lines.iter().map(|line| line.job.clone()));
    let mut prices = Vec::new();
    for (line, result) in lines.iter().zip(&results) {
        prices.push(result.as_ref().ok().filter(|solution| !solution.is_approximation()).map(Solution::price));
        match result {
            // A named method need not apply, and no method prices a contract of infinite value.
            Err(Error::Unsupported { .. }) if row.method != "auto" => continue,
            Err(Error::InvalidInput { requirement, .. }) if requirement.contains("infinite") => continue,
            Err(error) => {
                tally.refused[part] += 1;
                tally.faults.extend((row.method == "auto" && part == 0).then(|| format!("{error}: {}", line.text)));
            }
            Ok(solution) if !is_in_bounds(&line.job, solution) => {
                tally.faults.push(format!("out of bounds: {}", line.text))
            }
            Ok(solution) if breaks_its_bounds(&line.job, solution) => tally.faults.push(format!(
                "{} broke its bounds by {:.0e}: {}",
                solution.method(),
                solution.breach(),
                line.text
            )),
            Ok(_) => {}
        }
        tally.problems[part] += 1;
    }

    for (fault, terms) in rules {
        let most = terms.iter().map(|&(at, weight)| Some(weight * prices[at]? + weight.abs() * lines[at].tolerance));
        if most.sum::<Option<f64>>().is_some_and(|most| most < 0.0) {
            tally.faults.push(format!("{fault}: {}", lines[terms[0].0].text));
        }
    }

    let judged = if is_refereed {
        lines.len()
    } else if row.is_early {
        3
    } else {
        0
    };
    for (lines, results) in lines[..judged].chunks(3).zip(results.chunks(3)) {
        referee(row, lines, results, &mut tally);
    }
    tally
}

fn solve(jobs: impl Iterator<Item = Job>) -> Vec<Result<Solution>> {
    stopline::solve_book(&jobs.collect::<Vec<_>>())
}

/// A solution is held to its bounds, which would hide a method that leaves them by more than its estimate, or gives no
/// number. An approximation's estimate does not cover its bias, so it need only give a number.
fn breaks_its_bounds(job: &Job, solution: &Solution) -> bool {
    solution.breach() > if solution.is_approximation() { f64::MAX } else { 1e-12 * job.subject().scale() }
}

/// For one asset at the market's rates the bounds are worked out afresh. Otherwise a price must only not be negative.
fn is_in_bounds(job: &Job, solution: &Solution) -> bool {
    let (mut least, mut most) = (0.0, f64::MAX);
    if let Subject::One(problem) = job.subject()
        && !matches!(problem.model(), stopline::Model::LevyVasicek(_))
    {
        let (market, contract, payoff) = (problem.market(), problem.contract(), problem.contract().payoff());
        let (cash, asset) =
            (market.discount(contract.expiry()), market.spot() * market.dividend_discount(contract.expiry()));
        most = if payoff.is_digital() { cash } else { (payoff.strike() * cash.max(1.0)).max(asset).max(market.spot()) };
        let left = (asset - market.cash_dividends(contract.expiry())).max(0.0);
        least = if payoff.is_digital() { 0.0 } else { cash * payoff.at(asset / cash).min(payoff.at(left / cash)) };
        least = least.max(f64::from(contract.exercise().includes_today()) * payoff.at(market.spot())) - 1e-13 * most;
        if !contract.is_plain(payoff) {
            let rebate = contract.barrier().map_or(0.0, |barrier| barrier.rebate());
            (least, most) = (0.0, if payoff.is_digital() { cash.max(1.0) } else { most } + rebate * cash.max(1.0));
        }
    }
    (least..=most * (1.0 + 1e-13)).contains(&solution.price()) && solution.error_estimate().is_finite()
}

/// Sets the prices of one exercise style against the first independent method that applies.
fn referee(row: &Row, lines: &[Line], results: &[Result<Solution>], tally: &mut Tally) {
    let ran: Vec<MethodName> = results.iter().flatten().map(Solution::method).collect();
    let mut referees = row.referees.0.split(' ').filter_map(|name| name.parse::<Choice>().ok());
    let truths = referees.find_map(|method| {
        let (method, sharper) = match method {
            Choice::MonteCarlo(method) => (method.with_paths(20_000).ok()?.into(), 1.0),
            _ => (method, 0.2),
        };
        method.name().filter(|name| ran.iter().any(|ran| ran.is_independent_of(*name)))?;
        let job = |line: &Line| {
            Some(
                line.job
                    .clone()
                    .with_method(method)
                    .with_tolerance(Tolerance::absolute(sharper * line.tolerance).ok()?),
            )
        };
        let truths = solve(lines.iter().filter_map(job));
        truths.into_iter().map(|truth| truth.or_else(Error::into_best).ok()).collect::<Option<Vec<_>>>()
    });
    for ((line, result), truth) in lines.iter().zip(results).zip(truths.iter().flatten()) {
        let Some(solution) =
            result.as_ref().ok().filter(|solution| solution.method().is_independent_of(truth.method()))
        else {
            continue;
        };
        // Among thousands of simulations some pass three standard errors, so a fault takes five.
        let room = |solution: &Solution| if solution.method() == MethodName::MonteCarlo { 5.0 / 3.0 } else { 1.0 };
        let gap = (solution.price() - truth.price()).abs();
        if truth.error_estimate() <= line.tolerance {
            tally.judged += 1;
            tally.covered += usize::from(gap <= solution.error_estimate() + truth.error_estimate());
        }
        if gap > room(solution) * line.tolerance + room(truth) * truth.error_estimate() {
            let [ours, theirs] = [solution, truth].map(|solution| {
                format!("{} ± {:.0e} by {}", solution.price(), solution.error_estimate(), solution.method())
            });
            tally.faults.push(format!("{ours} against {theirs}: {}", line.text));
        }
    }
}
