//! The chains of the `market` race, against the references that a separate program gave for them.

use serde_json::{Value, json};
use stopline_jobs::InputFormat;

#[test]
fn every_chain_meets_its_tolerance_with_no_more_work_than_is_pinned() {
    let mut works = Vec::new();
    for line in include_str!("../../benches/race/market.jsonl").lines() {
        let chain: Value = serde_json::from_str(line).unwrap();
        let numbers = |key: &str| chain[key].as_array().unwrap().iter().map(|number| number.as_f64().unwrap());
        let job = |spot: f64| {
            let mut market = chain["market"].clone();
            market["spot"] = spot.into();
            json!({"market": market, "model": chain["model"], "contract": chain["contract"], "tolerance": 1e-3})
        };
        let text = numbers("spots").map(|spot| job(spot).to_string()).collect::<Vec<_>>().join("\n");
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
        works.push(solutions.iter().map(|solution| solution.work().node_steps).max().unwrap());
    }
    works.sort_unstable();
    let [median, ninetieth, worst] = [20, 36, 39].map(|rank| works[rank]);
    assert!(median <= 700_000 && ninetieth <= 4_000_000 && worst <= 5_000_000, "{works:?}");
}
