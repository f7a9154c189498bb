//! From the values just after a date to those just before: the payoff, a watch of the barrier, dividends and exercise.
//!
//! The new value is a function of the spot with steps and kinks at known places. A node whose cell holds one takes the
//! mean over the cell, which keeps the error of second order.

use std::ops::Range;

use fearless_simd::{dispatch, prelude::*};
use stopline_core::Knock;
use stopline_math::{
    interpolation::window,
    lanes::{Pack, Real, level},
};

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
}

/// The new value at a [`Sample`], in the same form on every line.
#[derive(Clone, Copy)]
struct Rule {
    /// The layer that is interpolated, and how. With none, the value is the `least`.
    held: Option<(usize, Stencil)>,
    least: f64,
}

impl Rule {
    fn fixed(value: f64) -> Self {
        Self { held: None, least: value }
    }

    /// The same for an option that may be exercised at `spot`.
    fn with_exercise(self, terms: &Terms, spot: f64) -> Self {
        Self {
            held: self.held.filter(|_| !terms.forces_exercise_at(spot)),
            least: terms.with_exercise(spot, self.least),
        }
    }

    /// The values on the lines of one `column` of a `plane`.
    #[inline(always)]
    fn apply<S: Simd, P: Pack>(&self, simd: S, layers: &[Layer<P>], [plane, column]: [usize; 2]) -> P::Vector<S> {
        let (least, mut held) = (P::splat(simd, self.least), P::splat(simd, 0.0));
        let Some((layer, Stencil { first, weights })) = self.held else { return least };
        for (&weight, value) in weights.iter().zip(&layers[layer].values[plane].columns[column][first..]) {
            held = value.load(simd).mul_add(P::Real::of(weight), held);
        }
        held.simd_lt(least).select(least, held)
    }
}

/// A cubic among the `rows` of `spots`, or beyond them a straight line.
fn interpolation(spots: &[f64], rows: Range<usize>, spot: f64) -> Stencil {
    let nodes = &spots[rows.clone()];
    let is_inside = nodes.first().is_some_and(|&first| first <= spot) && nodes.last().is_some_and(|&last| spot <= last);
    Stencil::through(nodes, window(nodes, spot, if is_inside { 4 } else { 2 }), spot).shifted(rows.start)
}

/// Applies `date` to the `layers`: the option that pays, and then any knock-in.
pub(super) fn pass<P: Pack>(date: &Date, is_expiry: bool, terms: &Terms, mesh: &Mesh, layers: &mut [Layer<P>]) {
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
    let held = |layer: usize, &Sample { row, dropped, .. }: &Sample| {
        let stencil = match dropped == mesh.nodes.spots[row] {
            true => Stencil { first: row, weights: [1.0, 0.0, 0.0, 0.0] },
            false => interpolation(&mesh.nodes.spots, layers[layer].smooth_rows(), dropped),
        };
        Rule { held: Some((layer, stencil)), least: f64::NEG_INFINITY }
    };
    let after_the_drop = |sample: &Sample| {
        if is_touched(Knock::Out, sample.dropped) {
            return Rule::fixed(terms.rebate());
        }
        let rule = if is_expiry { Rule::fixed(terms.payoff.at(sample.dropped)) } else { held(0, sample) };
        if exercises_after { rule.with_exercise(terms, sample.dropped) } else { rule }
    };
    let rule = |layer: usize, sample: &Sample| match layer {
        0 if exercises_before => after_the_drop(sample).with_exercise(terms, sample.spot),
        0 => after_the_drop(sample),
        _ if is_touched(Knock::In, sample.dropped) => after_the_drop(sample),
        _ if is_expiry => Rule::fixed(terms.rebate()),
        _ => held(1, sample),
    };

    let samples = samples(date, is_expiry, terms, &mesh.nodes.spots);
    let rules: Vec<Vec<Rule>> =
        (0..layers.len()).map(|layer| samples.iter().map(|sample| rule(layer, sample)).collect()).collect();
    // A knock-in goes first, since it reads the old values of the option that pays.
    for (layer, rules) in rules.iter().enumerate().rev() {
        dispatch!(level(), simd => renew(simd, layer, &samples, rules, layers));
    }
}

/// Gives one `layer` the values that the `rules` find at the `samples`.
#[inline(always)]
fn renew<S: Simd, P: Pack>(simd: S, layer: usize, samples: &[Sample], rules: &[Rule], layers: &mut [Layer<P>]) {
    let mut renewed = vec![P::default(); layers[layer].values[0].height()];
    for plane in 0..layers[layer].values.len() {
        for column in 0..layers[layer].values[plane].columns.len() {
            renewed.fill(P::default());
            for (&Sample { row, weight, .. }, rule) in samples.iter().zip(rules) {
                let sum =
                    rule.apply(simd, layers, [plane, column]).mul_add(P::Real::of(weight), renewed[row].load(simd));
                renewed[row].store(sum);
            }
            std::mem::swap(&mut layers[layer].values[plane].columns[column], &mut renewed);
        }
    }
}

/// Each node, or where its cell holds a step or a kink, the middle of each part of the cell.
fn samples(date: &Date, is_expiry: bool, terms: &Terms, spots: &[f64]) -> Vec<Sample> {
    let has_dividends = !date.dividends.is_empty();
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
        samples.push(Sample { row, weight, spot, dropped });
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
