//! The exercise surface as a table.

use std::io::{self, Write};

use serde::Serialize;
use stopline::{ExerciseMap, ExerciseSurface, Region};

use super::{csv::write_row, is_unsafe_to_show};
use crate::Outcome;

const TIMES: usize = 11;
const VARIANCES: usize = 7;

/// A surface at a few times and variances.
#[derive(Serialize)]
pub(super) struct Sampled {
    times: Vec<f64>,
    /// The sum of the factors. There is one, null, if the variance is constant.
    variances: Vec<Option<f64>>,
    /// By time, then by variance.
    critical: Vec<Vec<Option<f64>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    far: Option<Vec<Vec<Option<f64>>>>,
}

impl Sampled {
    pub(super) fn of(outcome: &Outcome) -> Option<Self> {
        outcome.result.as_ref().ok()?.exercise_surface().map(Self::new)
    }

    fn new(surface: &ExerciseSurface) -> Self {
        let (times, variances) = (surface.sample_times(TIMES), surface.sample_variances(VARIANCES));
        let edges = |edge: fn(Region) -> Option<f64>| -> Vec<Vec<Option<f64>>> {
            times
                .iter()
                .map(|&time| variances.iter().map(|at| surface.at(time, at).ok().flatten().and_then(edge)).collect())
                .collect()
        };
        let (critical, far) = (edges(|region| Some(region.critical)), edges(|region| region.far));
        let variances = variances.iter().map(|factors| factors.iter().copied().reduce(|a, b| a + b)).collect();
        Self { times, variances, critical, far: far.iter().flatten().any(Option::is_some).then_some(far) }
    }

    fn far_at(&self, time: usize, variance: usize) -> Option<f64> {
        self.far.as_ref()?[time][variance]
    }
}

/// One row for each point of each surface.
pub(super) fn write_csv(
    mut writer: csv::Writer<impl Write>,
    outcomes: &[Outcome],
    with_header: bool,
) -> io::Result<()> {
    if with_header {
        let columns = ["id", "time", "variance", "critical_spot", "far_spot", "error_kind", "error_message"];
        write_row(&mut writer, columns.map(String::from).into_iter())?;
    }
    for outcome in outcomes {
        let mut row = |numbers: [Option<f64>; 4]| {
            let cells = numbers.map(|number| number.map_or(String::new(), |number| format!("{number:?}")));
            write_row(&mut writer, [outcome.label()].into_iter().chain(cells).chain(outcome.failure_cells()))
        };
        let Some(surface) = Sampled::of(outcome) else {
            row([None; 4])?;
            continue;
        };
        for (t, &time) in surface.times.iter().enumerate() {
            for (v, &variance) in surface.variances.iter().enumerate() {
                row([Some(time), variance, surface.critical[t][v], surface.far_at(t, v)])?;
            }
        }
    }
    writer.flush()
}

/// For each surface, the times down the page and the variances across it.
pub(super) fn write_table(mut sink: impl Write, outcomes: &[Outcome]) -> io::Result<()> {
    let figure = |number: f64| {
        if number == 0.0 {
            "0".into()
        } else {
            format!("{number:.*}", (4.0 - number.log10().floor()).clamp(0.0, 9.0) as usize)
        }
    };
    for outcome in outcomes {
        let label = outcome.label().replace(is_unsafe_to_show, " ");
        let Some(surface) = Sampled::of(outcome) else {
            match &outcome.result {
                Ok(solution) => write_map(&mut sink, &label, solution.exercise_map())?,
                Err(_) => {
                    writeln!(sink, "{label}: {}\n", outcome.failure_cells().join(": ").replace(is_unsafe_to_show, " "))?
                }
            }
            continue;
        };
        writeln!(sink, "{label}: the spot at which to exercise")?;
        let width = if surface.far.is_some() { 20 } else { 13 };
        let mut line = |first: String, cells: Vec<String>| {
            writeln!(sink, "{first:>10}{}", cells.iter().map(|cell| format!(" {cell:>width$}")).collect::<String>())
        };
        line(
            "time".into(),
            surface
                .variances
                .iter()
                .map(|variance| variance.map_or("spot".into(), |v| format!("v = {v:.4}")))
                .collect(),
        )?;
        for (t, &time) in surface.times.iter().enumerate() {
            let cell = |v: usize| match (surface.critical[t][v], surface.far_at(t, v)) {
                (Some(critical), Some(far)) => {
                    format!("{} to {}", figure(critical.min(far)), figure(critical.max(far)))
                }
                (critical, _) => critical.map_or("-".into(), figure),
            };
            line(format!("{time:.5}"), (0..surface.variances.len()).map(cell).collect())?;
        }
        writeln!(sink)?;
    }
    Ok(())
}

/// The region of two assets, with the first across the page and the second up it.
fn write_map(mut sink: impl Write, label: &str, map: Option<&ExerciseMap>) -> io::Result<()> {
    let Some(ExerciseMap { time, spots: [first, second], is_exercised, .. }) = map else {
        return writeln!(sink, "{label}: never exercised early\n");
    };
    writeln!(
        sink,
        "{label}: exercise at # at time {time:.4}; the first asset runs from {:.5} to {:.5}",
        first[0],
        first[first.len() - 1]
    )?;
    for (row, spot) in is_exercised.iter().zip(second).rev().step_by(2) {
        writeln!(sink, "{spot:12.5} {}", row.iter().map(|&cell| if cell { '#' } else { '.' }).collect::<String>())?;
    }
    writeln!(sink)
}
