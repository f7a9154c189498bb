//! Prices one draw, and checks the rules.

use serde_json::{Value, json};
use stopline::{Choice, Error, Job, MethodName, Result, Solution, Subject, Tolerance};
use stopline_jobs::InputFormat;

use super::{
    Row, Tally,
    draw::{Draw, merged},
};

/// One problem, with the text that runs it again.
struct Line {
    text: String,
    job: Job,
    tolerance: f64,
}

pub(super) fn run(row: &Row, mut draw: Draw, is_refereed: bool) -> Tally {
    let (part, mut tally) = (usize::from(draw.is_wide), Tally::default());
    let (lines, is_convex) = match lines(row, &mut draw) {
        Ok(drawn) => drawn,
        Err(fault) => return Tally { faults: vec![fault], ..tally },
    };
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
            Ok(_) => {}
        }
        tally.problems[part] += 1;
    }

    // Each rule is a sum of prices that cannot be negative. Strikes run fastest, and then exercise styles.
    let falls = if lines[0].text.contains("put") { -1.0 } else { 1.0 };
    let mut rules: Vec<(&str, Vec<(usize, f64)>)> = Vec::new();
    for first in (0..lines.len()).step_by(3) {
        rules.extend([first, first + 1].map(|at| ("not monotone", vec![(at, falls), (at + 1, -falls)])));
        rules.extend(is_convex.then(|| ("not convex", vec![(first, 1.0), (first + 1, -2.0), (first + 2, 1.0)])));
    }
    rules.extend((3..lines.len()).map(|at| ("less for more exercise", vec![(at, 1.0), (at - 3, -1.0)])));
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

/// The jobs, and whether their price is convex in the strike.
fn lines(row: &Row, draw: &mut Draw) -> std::result::Result<(Vec<Line>, bool), String> {
    let kind = draw.pick(&row.models.split(' ').collect::<Vec<_>>());
    let payoff = draw.pick(match kind {
        "multi_black_scholes" | "two_asset_svjd" => {
            &["spread_call", "max_call", "min_put", "basket_put", "geometric_call"][..]
        }
        "stochastic_covariance" | "stochastic_correlation" => {
            &["double_digital", "correlation_call", "contingent_call"]
        }
        _ if row.is_early => &["put", "put", "call"],
        _ => &["put", "call", "put", "call", "digital_put", "digital_call"],
    });
    let (mut job, strikes) = draw.job(kind, payoff);
    let limits = (row.tolerance, (100.0 * row.tolerance).min(1e-2));
    let (share, expiry) = (draw.size(limits, limits, false), job["contract"]["expiry"].as_f64().unwrap_or(0.0));
    if row.pays_cash {
        job["market"]["dividends"] = draw.dividends(expiry);
    }
    let styles =
        [json!("european"), json!({"bermudan": [0.25 * expiry, 0.5 * expiry, 0.75 * expiry]}), json!("american")];
    let line = |(exercise, strike): (&Value, f64)| {
        let strike =
            if kind.starts_with("stochastic") { json!({"strikes": [100, strike]}) } else { json!({"strike": strike}) };
        let contract = merged(merged(job["contract"].clone(), strike), json!({"exercise": exercise}));
        let job = merged(job.clone(), json!({"contract": contract, "method": row.method}));
        let tolerance = share * parse(&job.to_string())?.subject().scale();
        let text = merged(job, json!({"tolerance": tolerance})).to_string();
        Ok(Line { job: parse(&text)?, text, tolerance })
    };
    let pairs =
        styles.iter().take(if row.is_early { 3 } else { 1 }).flat_map(|style| strikes.map(|strike| (style, strike)));
    Ok((pairs.map(line).collect::<std::result::Result<_, String>>()?, !payoff.contains("digital")))
}

fn parse(text: &str) -> std::result::Result<Job, String> {
    let entry =
        stopline_jobs::read(text.as_bytes(), InputFormat::JsonLines).ok().and_then(|mut entries| entries.next()?.ok());
    entry.ok_or("no job")?.job().clone().map_err(|error| format!("{error}: {text}"))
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
