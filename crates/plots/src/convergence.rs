//! Error against work and against time.

use stopline::{Attempt, Convergence, Solution, Study};

use crate::{
    chart::{Chart, render},
    series::Series,
};

/// One row for each titled study: the error against the work, and against the time. Each grey floor is the uncertainty
/// of a reference, and no error is drawn below a tenth of its own reference's.
pub fn convergence<'a>(studies: impl IntoIterator<Item = (&'a str, &'a Study)>) -> String {
    let row = |(title, study): (&str, &Study)| {
        let chart = |x_label, x: fn(&Attempt) -> f64| {
            let curve = |method: &Convergence| {
                let points = method
                    .attempts
                    .iter()
                    .map(|attempt| (x(attempt), attempt.error.max(0.1 * method.reference.error_estimate())));
                Series::new(Some(method.method.to_string()), vec![points.collect()])
            };
            let places = || study.methods.iter().flat_map(|method| &method.attempts).map(x);
            let ends = [places().fold(f64::INFINITY, f64::min), places().fold(0.0, f64::max)];
            let mut references: Vec<_> = study.methods.iter().map(|method| &method.reference).collect();
            references.sort_by(|a, b| b.error_estimate().total_cmp(&a.error_estimate()));
            references.dedup();
            let floor = |reference: &Solution| {
                let line = ends.map(|x| (x, reference.error_estimate())).into();
                Series::new(Some(format!("{} ±", reference.method())), vec![line]).into_floor()
            };
            let curves = study.methods.iter().map(curve).chain(references.into_iter().map(floor));
            Chart::new(title, x_label, "error", curves.collect()).logarithmic()
        };
        vec![
            chart("work: node-steps, evaluations or paths", |attempt| attempt.solution.work().total().max(1) as f64),
            chart("seconds", |attempt| attempt.seconds.max(1e-7)),
        ]
    };
    render(&studies.into_iter().map(row).collect::<Vec<_>>())
}
