//! Error against work and against time.

use stopline::{Attempt, Convergence, Study};

use crate::{
    chart::{Chart, render},
    series::{Meaning, Series},
};

/// One row for each titled study: the error against the work, and against the time. The black floor is the uncertainty
/// of the best price. Points within it are hollow, and none is drawn below a tenth of it.
pub fn convergence<'a>(studies: impl IntoIterator<Item = (&'a str, &'a Study)>) -> String {
    let row = |(title, study): (&str, &Study)| {
        let work = |attempt: &Attempt| attempt.solution.work().total().max(1) as f64;
        vec![
            chart(title, study, "work: node-steps, evaluations or paths", work, None),
            against_time(title, study, None),
        ]
    };
    render(&studies.into_iter().map(row).collect::<Vec<_>>())
}

/// The chart against the time, with the seconds and the errors of a named `peer`. It serves the workspace only.
#[doc(hidden)]
pub fn against_time(title: &str, study: &Study, peer: Option<(&str, &[(f64, f64)])>) -> Chart {
    chart(title, study, "seconds", |attempt| attempt.seconds.max(1e-7), peer)
}

fn chart(
    title: &str,
    study: &Study,
    x_label: &'static str,
    x: fn(&Attempt) -> f64,
    peer: Option<(&str, &[(f64, f64)])>,
) -> Chart {
    let uncertainty = study.best.error_estimate();
    let shown = |(x, error): (f64, f64)| (x, error.max(0.1 * uncertainty));
    let curve = |method: &Convergence| {
        let points = method.attempts.iter().map(|attempt| shown((x(attempt), attempt.error)));
        Series::new(Some(method.method.to_string()), vec![points.collect()]).of_method(method.method, uncertainty)
    };
    let of_peer = peer.map(|(name, points)| {
        Series::new(Some(name.into()), vec![points.iter().copied().map(shown).collect()]).meaning(Meaning::Peer, false)
    });
    let places = || study.methods.iter().flat_map(|method| &method.attempts).map(x);
    let ends = [places().fold(f64::INFINITY, f64::min), places().fold(0.0, f64::max)];
    let floor =
        Series::new(Some(format!("best, by {}", study.best.method())), vec![ends.map(|x| (x, uncertainty)).into()]);
    let curves = study.methods.iter().map(curve).chain(of_peer).chain([floor.into_floor()]);
    Chart::new(title, x_label, "error", curves.collect()).logarithmic()
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow::Continue;

    use stopline::{BlackScholes, Contract, Market, Payoff, Problem};

    #[test]
    fn only_the_points_within_the_uncertainty_are_hollow() -> stopline::Result<()> {
        let problem =
            Problem::new(Contract::european(Payoff::call(100.0)?, 0.1)?, BlackScholes::new(0.25)?, Market::new(100.0)?);
        let study = stopline::converge(&problem.into(), 0.002, |_| Continue(()))?;
        let attempts = || study.methods.iter().flat_map(|method| &method.attempts);
        let within = attempts().filter(|attempt| attempt.is_within_uncertainty).count();
        let picture = super::convergence([("", &study)]);
        let hollow = picture.lines().filter(|line| line.starts_with("<circle") && line.contains("#FFFFFF")).count();
        assert!(hollow == 2 * within && 0 < within && within < attempts().count(), "{hollow} for {within}");
        Ok(())
    }
}
