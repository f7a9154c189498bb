//! The page of time against accuracy.

use stopline::{Convergence, Study};
use stopline_plots::{against_time, render};

use super::{
    page::{document, escaped, grid},
    peer::Ladder,
    studies::best_price,
};

/// The errors for which the tables give a time.
const TARGETS: [f64; 5] = [1e-2, 1e-3, 1e-4, 1e-6, 1e-8];

/// The page for `studies`, with the `peer`'s ladders if it is installed.
pub(super) fn html(studies: &[(String, Study)], peer: Option<&[Ladder]>) -> String {
    let of_peer = match peer {
        Some(_) => {
            "QuantLib ran in the same run, and its times leave out building its objects. Its grids have n steps, 2n spots \
             and n / 2 variances; another shape may suit a problem better."
        }
        None => "QuantLib is not shown, because it is not installed. <code>--python</code> names a Python that has it.",
    };
    let section = |(title, study): &(String, Study)| {
        section(title, study, peer.unwrap_or_default().iter().find(|ladder| ladder.title == *title))
    };
    let body = format!(
        "<h1>Time against accuracy</h1><p><a href=index.html>The validation report</a></p>\
         <p>One price from nothing, on one thread. Our times include the error estimate. {of_peer}</p>\
         <p>A table gives the time of the quickest price that is within an error, as is every finer one. A cell is empty if \
         there is no such price, and a column is left out if the best price cannot tell.</p>{}",
        studies.iter().map(section).collect::<String>()
    );
    document("stopline: time against accuracy", &body)
}

fn section(title: &str, study: &Study, peer: Option<&Ladder>) -> String {
    let ours = |own: &Convergence| {
        (own.method.to_string(), own.attempts.iter().map(|attempt| (attempt.seconds, attempt.error)).collect())
    };
    let theirs: Option<(String, Vec<_>)> = peer.map(|ladder| {
        let errors = ladder.points.iter().map(|&(seconds, price)| (seconds, (price - study.best.price()).abs()));
        (escaped(&ladder.engine), errors.collect())
    });
    let chart = against_time(title, study, theirs.as_ref().map(|(_, points)| ("QuantLib", points.as_slice())));

    let targets = || TARGETS.into_iter().filter(|&target| target >= 2.0 * study.best.error_estimate());
    let row = |(name, points): (String, Vec<_>)| {
        let cell = |target| time_to(target, &points).map_or(String::new(), |seconds| format!("{:.3}", 1e3 * seconds));
        [name].into_iter().chain(targets().map(cell)).collect()
    };
    let header: Vec<_> = ["ms to reach".into()].into_iter().chain(targets().map(|own| format!("{own:.0e}"))).collect();
    let table = grid(
        &header.iter().map(String::as_str).collect::<Vec<_>>(),
        study.methods.iter().map(ours).chain(theirs).map(row),
    );
    let title = escaped(title);
    format!("<h2>{title}</h2>{}<div class=beside>{}{table}</div>\n", best_price(study), render(&[vec![chart]]))
}

/// The least seconds of the `points` from which on every error is within `target`. An error that only passes through zero
/// does not count.
fn time_to(target: f64, points: &[(f64, f64)]) -> Option<f64> {
    points.iter().rev().take_while(|&&(_, error)| error <= target).map(|&(seconds, _)| seconds).reduce(f64::min)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_lucky_price_does_not_count() {
        let points = [(1.0, 1e-5), (2.0, 1e-2), (3.0, 1e-3), (4.0, 1e-4)];
        assert_eq!([1e-2, 1e-3, 1e-5].map(|target| super::time_to(target, &points)), [Some(1.0), Some(3.0), None]);
    }
}
