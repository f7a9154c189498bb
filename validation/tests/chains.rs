//! The chains of the `market` race, against their references from far finer grids.

use serde_json::{Value, json};
use stopline::Solution;
use stopline_jobs::InputFormat;

fn chains() -> impl Iterator<Item = Value> {
    include_str!("../../benches/race/market.jsonl").lines().map(|line| serde_json::from_str(line).unwrap())
}

/// The prices of a chain, each of which is within its estimate of its reference.
fn checked_prices(chain: &Value, method: &str, tolerance: f64) -> Vec<Solution> {
    let numbers = |key: &str| chain[key].as_array().unwrap().iter().map(|number| number.as_f64().unwrap());
    let job = |spot: f64| {
        let mut job = json!({"method": method, "tolerance": tolerance});
        ["market", "model", "contract"].into_iter().for_each(|key| job[key] = chain[key].clone());
        job["market"]["spot"] = spot.into();
        job.to_string()
    };
    let text = numbers("spots").map(job).collect::<Vec<_>>().join("\n");
    let entries = stopline_jobs::read(text.as_bytes(), InputFormat::JsonLines).unwrap();
    let jobs: Vec<_> = entries.map(|entry| entry.unwrap().job().clone().unwrap()).collect();
    let solutions = stopline::solve_book(&jobs).into_iter().collect::<Result<Vec<_>, _>>().unwrap();
    for (solution, (reference, uncertainty)) in
        solutions.iter().zip(numbers("references").zip(numbers("uncertainties")))
    {
        let error = (solution.price() - reference).abs();
        assert!(
            error <= solution.error_estimate() + uncertainty,
            "{}: {solution:?} against {reference}",
            chain["name"]
        );
    }
    solutions
}

#[test]
fn every_chain_meets_its_tolerance_with_no_more_work_than_is_pinned() {
    let work = |chain| checked_prices(&chain, "auto", 1e-3).iter().map(|own| own.work().node_steps).max().unwrap();
    let mut works: Vec<_> = chains().map(work).collect();
    works.sort_unstable();
    let [median, ninetieth, worst] = [20, 36, 39].map(|rank| works[rank]);
    assert!(median <= 700_000 && ninetieth <= 4_000_000 && worst <= 5_000_000, "{works:?}");
}

/// The chains that are hardest for Newton's method, the lowest Feller ratio of a put, and a call with heavy tails.
#[test]
fn the_integral_equation_converges_at_market_parameters() {
    let is_hard = |chain: &Value| {
        ["1004", "1009", "1011", "1014", "1028", "1029"]
            .iter()
            .any(|end| chain["name"].as_str().unwrap().ends_with(end))
    };
    let hard: Vec<_> = chains().filter(is_hard).collect();
    assert_eq!(hard.len(), 6);
    hard.iter().for_each(|chain| drop(checked_prices(chain, "integral", 3e-3)));
}
