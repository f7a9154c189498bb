//! The convergence studies of `studies.jsonl`, which between them run every method.

use std::ops::ControlFlow::Continue;

use stopline::{Convergence, Solution, Study, converge};
use stopline_jobs::InputFormat;
use stopline_plots::convergence;

use super::page::{escaped, grid};
use crate::Fallible;

/// The problems, as jobs whose `id` is a title.
const JOBS: &str = include_str!("../../studies.jsonl");

/// Each study under its title, with prices of up to about `seconds`. They run on one thread, as the peer does.
pub(super) fn run(seconds: f64) -> Fallible<Vec<(String, Study)>> {
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let mut studies = Vec::new();
    for entry in stopline_jobs::read(JOBS.as_bytes(), InputFormat::JsonLines)? {
        let entry = entry?;
        let job = entry.job().clone()?;
        studies.push((entry.label(), one_thread.install(|| converge(job.subject(), seconds, |_| Continue(())))?));
    }
    Ok(studies)
}

/// The picture of a study, what confirms its best price, and the order of each method.
pub(super) fn markup((title, study): &(String, Study)) -> String {
    let row = |method: &Convergence| {
        let covered = method.attempts.iter().filter(|attempt| attempt.is_covered).count();
        let order = method.order().map_or("-".into(), |order| format!("{order:.2}"));
        let hollow = method.attempts.iter().filter(|attempt| attempt.is_within_uncertainty).count();
        vec![method.method.to_string(), order, format!("{covered} of {}", method.attempts.len()), hollow.to_string()]
    };
    let header = ["method", "order", "estimates that cover", "points within the uncertainty"];
    format!(
        "{}{}{}",
        convergence([(title.as_str(), study)]),
        best_price(study),
        grid(&header, study.methods.iter().map(row))
    )
}

pub(super) fn best_price(study: &Study) -> String {
    let named = |solution: &Solution| format!("{} to {:.0e}", solution.method(), solution.error_estimate());
    let witnesses: Vec<_> = study.witnesses.iter().map(named).collect();
    let witnesses = if witnesses.is_empty() { "none".into() } else { escaped(&witnesses.join(", ")) };
    format!(
        "<p>The best price is {:.9}, by {}. Independent methods that agree: {witnesses}.</p>",
        study.best.price(),
        named(&study.best)
    )
}

#[cfg(test)]
mod tests {
    use stopline::Choice;

    #[test]
    fn every_method_is_in_some_study() {
        let studies = super::run(0.002).unwrap();
        let ran: Vec<_> = studies.iter().flat_map(|(_, study)| &study.methods).map(|own| own.method.as_str()).collect();
        let missing: Vec<_> = Choice::all().filter(|method| !ran.contains(&method.as_str())).collect();
        assert!(missing.is_empty(), "{missing:?}");
    }
}
