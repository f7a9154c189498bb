//! From the values just after a date to those just before: the payoff, a watch of the barrier, dividends and exercise.
//!
//! The new value is a function of the spot with steps and kinks at known places. A node whose cell holds one takes the
//! mean over the cell, which keeps the error of second order.

use std::ops::Range;

use stopline_core::Knock;
use stopline_math::interpolation::window;

use super::{
    layer::Layer,
    shape::Mesh,
    terms::{Date, Terms},
};
use crate::grid::stencil::Stencil;

/// A spot at which the new value is needed, and its weight in that of a row.
struct Sample {
    row: usize,
    weight: f64,
    spot: f64,
    /// The spot after any dividends.
    dropped: f64,
    /// How each layer is interpolated there.
    stencils: [Stencil; 2],
}

/// A cubic among the `rows` of `spots`, or beyond them a straight line.
fn interpolation(spots: &[f64], rows: Range<usize>, spot: f64) -> Stencil {
    let nodes = &spots[rows.clone()];
    let is_inside = nodes.first().is_some_and(|&first| first <= spot) && nodes.last().is_some_and(|&last| spot <= last);
    Stencil::through(nodes, window(nodes, spot, if is_inside { 4 } else { 2 }), spot).shifted(rows.start)
}

/// Applies `date` to the `layers`: the option that pays, and then any knock-in.
pub(super) fn pass(date: &Date, is_expiry: bool, terms: &Terms, mesh: &Mesh, layers: &mut [Layer]) {
    if !(is_expiry || date.is_watched || date.allows_exercise || !date.dividends.is_empty()) {
        return;
    }
    let is_american = terms.is_american_from(date.time);
    let exercises_after = is_american || date.allows_exercise;
    // A Bermudan's date is after the watch. Only a dividend gives it a moment before.
    let exercises_before = is_american || date.allows_exercise && !date.dividends.is_empty();
    let is_touched = |knock: Knock, spot: f64| {
        let counts = |barrier: &&stopline_core::Barrier| {
            barrier.knock() == knock && (date.is_watched || barrier.watched().is_none())
        };
        terms.barrier.as_ref().filter(counts).is_some_and(|barrier| barrier.is_touched_by(spot))
    };
    let after_the_drop = |sample: &Sample, line: &[f64]| {
        if is_touched(Knock::Out, sample.dropped) {
            return terms.rebate();
        }
        let held = if is_expiry { terms.payoff.at(sample.dropped) } else { sample.stencils[0].at(line) };
        if exercises_after { terms.with_exercise(sample.dropped, held) } else { held }
    };
    let paying = |sample: &Sample, line: &[f64]| {
        let held = after_the_drop(sample, line);
        if exercises_before { terms.with_exercise(sample.spot, held) } else { held }
    };
    let waiting = |sample: &Sample, of_paying: &[f64], line: &[f64]| match is_touched(Knock::In, sample.dropped) {
        true => after_the_drop(sample, of_paying),
        false if is_expiry => terms.rebate(),
        false => sample.stencils[1].at(line),
    };

    let (rows, samples) = (mesh.rows(), samples(date, is_expiry, terms, mesh, layers));
    let mut before = vec![vec![0.0; rows]; layers.len()];
    for line in (0..mesh.lines()).map(|line| line * rows..(line + 1) * rows) {
        // At expiry every line is the same.
        if line.start == 0 || !is_expiry {
            before.iter_mut().for_each(|values| values.fill(0.0));
            let of_paying = &layers[0].values[line.clone()];
            for sample in &samples {
                before[0][sample.row] += sample.weight * paying(sample, of_paying);
                if let Some(own) = layers.get(1) {
                    before[1][sample.row] += sample.weight * waiting(sample, of_paying, &own.values[line.clone()]);
                }
            }
        }
        layers.iter_mut().zip(&before).for_each(|(layer, values)| layer.values[line.clone()].copy_from_slice(values));
    }
}

/// Each node, or where its cell holds a step or a kink, the middle of each part of the cell.
fn samples(date: &Date, is_expiry: bool, terms: &Terms, mesh: &Mesh, layers: &[Layer]) -> Vec<Sample> {
    let (spots, has_dividends) = (&mesh.nodes.spots, !date.dividends.is_empty());
    let before_the_drop = |after: f64| {
        date.dividends.iter().rev().fold(after, |spot, paid| (spot + paid.amount()) / (1.0 - paid.fraction()))
    };
    let is_continuous = terms.barrier.as_ref().is_some_and(|barrier| barrier.watched().is_none());
    let levels = terms.levels().filter(|_| date.is_watched || is_continuous && has_dividends);
    let has_step =
        !terms.payoff.is_vanilla() && (date.allows_exercise || has_dividends && terms.is_american_from(date.time));
    let strike = (is_expiry || has_step).then(|| terms.payoff.strike());
    let mut breaks: Vec<f64> = levels.chain(strike).map(before_the_drop).chain(strike).collect();
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();

    let (mut samples, last) = (Vec::with_capacity(spots.len() + 2 * breaks.len()), spots.len() - 1);
    let mut add = |row: usize, weight: f64, spot: f64| {
        let dropped = date.dividends.iter().fold(spot, |spot, paid| paid.spot_after(spot));
        let stencil = |layer: Option<&Layer>| match layer {
            Some(_) if dropped == spots[row] => Stencil { first: row, weights: [1.0, 0.0, 0.0, 0.0] },
            Some(layer) if !is_expiry => interpolation(spots, layer.smooth_rows(spots.len()), dropped),
            _ => Stencil::default(),
        };
        samples.push(Sample { row, weight, spot, dropped, stencils: [layers.first(), layers.get(1)].map(stencil) });
    };
    for (row, &spot) in spots.iter().enumerate() {
        let [low, high] = [row.saturating_sub(1), last.min(row + 1)].map(|other| 0.5 * (spot + spots[other]));
        let inside = &breaks[breaks.partition_point(|&own| own <= low)
            ..breaks.partition_point(|&own| own < high).max(breaks.partition_point(|&own| own <= low))];
        if inside.is_empty() {
            add(row, 1.0, spot);
        } else {
            let edges = [&[low], inside, &[high]].concat();
            edges.windows(2).for_each(|part| add(row, (part[1] - part[0]) / (high - low), 0.5 * (part[0] + part[1])));
        }
    }
    samples
}
