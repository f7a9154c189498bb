//! The exercise surface.

use stopline::ExerciseSurface;

use crate::{
    chart::{Chart, render},
    series::Series,
};

const CURVES: usize = 5;
const POINTS: usize = 61;

/// One row of charts for each titled surface: the critical spot against time at several variances, and, if the
/// variance is random, against the variance at several times.
pub fn exercise_surfaces<'a>(surfaces: impl IntoIterator<Item = (&'a str, &'a ExerciseSurface)>) -> String {
    render(&surfaces.into_iter().map(|(title, surface)| charts(title, surface)).collect::<Vec<_>>())
}

fn charts(title: &str, surface: &ExerciseSurface) -> Vec<Chart> {
    let chart = |title: &str, x_label, curves| Chart::new(title, x_label, "critical spot", curves);
    let in_time = |variances: &Vec<f64>| {
        let label = (!variances.is_empty()).then(|| format!("v = {}", short(variances.iter().sum())));
        // A Bermudan's dates stand alone, so a gap follows each.
        let gap = surface.dates().map(|_| f64::NAN);
        let times = surface.sample_times(POINTS).into_iter().flat_map(|time| [Some(time), gap]).flatten();
        curve(label, surface, times.map(|time| (time, time, variances.clone())))
    };
    let mut charts =
        vec![chart(title, "years from today", surface.sample_variances(CURVES).iter().map(in_time).collect())];
    if surface.at_expiry().is_none() {
        charts[0].title = format!("{title}: never exercised early");
    } else if !surface.variances_today().is_empty() {
        let in_variance = |&time: &f64| {
            let points =
                surface.sample_variances(POINTS).into_iter().map(|variances| (variances.iter().sum(), time, variances));
            curve(Some(format!("t = {}", short(time))), surface, points)
        };
        let mut times = surface.sample_times(CURVES);
        times.retain(|&time| time > 0.0 || surface.dates().is_none() || surface.today().is_some());
        charts.push(chart(
            title,
            "variance",
            times.iter().step_by(times.len().div_ceil(CURVES + 1)).map(in_variance).collect(),
        ));
    }
    charts
}

/// Both edges of the region, from points given as their place on the axis, their time and their variances.
fn curve(
    label: Option<String>,
    surface: &ExerciseSurface,
    points: impl Iterator<Item = (f64, f64, Vec<f64>)>,
) -> Series {
    let (near, far) = points
        .map(|(x, time, variances)| {
            let region = surface.at(time, &variances).ok().flatten();
            (
                (x, region.map_or(f64::NAN, |region| region.critical)),
                (x, region.and_then(|region| region.far).unwrap_or(f64::NAN)),
            )
        })
        .unzip();
    Series::new(label, vec![near, far])
}

/// Three significant digits.
fn short(number: f64) -> f64 {
    format!("{number:.2e}").parse().unwrap_or(number)
}
