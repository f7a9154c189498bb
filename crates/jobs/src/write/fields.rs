//! The fields of a result, described once.
//!
//! [`FIELDS`] is the result as a tree, which is what JSON holds. [`COLUMNS`] is the flat view of that tree, which CSV,
//! the table and DataFrames share. A new output is a row in the first, and one in the second for each of its cells.

use serde::{Serialize, Serializer};
use stopline::{ExerciseMap, ExerciseSurface, Greeks, MultiGreeks, Sensitivity, SeriesTerms, Solution, Split};

use super::column::{Column, Kind, delta, estimate, field, greek, part};
use crate::node::Node;

/// A key of a result, and its value if the solution has one.
type Field = (&'static str, fn(&Solution) -> Option<Node>);

const FIELDS: &[Field] = &[
    ("price", |s| Some(s.price().into())),
    ("error_estimate", |s| Some(s.error_estimate().into())),
    ("method", |s| Some(Node::Text(s.method().as_str().into()))),
    ("approximation", |s| Some(Node::Bool(s.is_approximation()))),
    ("iterations", |s| (s.work().iterations > 0).then(|| Node::Integer(s.work().iterations.into()))),
    ("greeks", |s| s.greeks().map(greeks).or_else(|| s.multi_greeks().map(multi_greeks)).or_else(|| deltas(s))),
    ("greek_estimates", |s| s.greek_estimates().map(greeks).or_else(|| s.multi_greek_estimates().map(multi_greeks))),
    ("sensitivities", |s| by_parameter(s, |sensitivity| sensitivity.value)),
    ("sensitivity_estimates", |s| by_parameter(s, |sensitivity| sensitivity.error_estimate)),
    ("boundary", |s| s.exercise_surface().map(boundary)),
    ("split", |s| s.split().map(split)),
    ("default_free", |s| Some(s.issuer_risk()?.default_free.into())),
    ("default_probability", |s| Some(s.issuer_risk()?.default_probability.into())),
    ("terms", |s| s.series_terms().map(terms)),
    ("exercise_region", |s| s.exercise_map().map(region)),
];

/// The columns that every result has, between its id and its error.
pub(super) const MAIN_COLUMNS: usize = 4;

/// The columns of version 1 of the format. Later ones go at the end, and give way to a user's column of the same name.
pub(super) const FIRST_VERSION_COLUMNS: usize = 23;

#[rustfmt::skip]
pub(super) const COLUMNS: &[Column] = &[
    field("price").of(Kind::Price),
    field("error_estimate").of(Kind::Estimate),
    field("method").of(Kind::Text),
    field("approximation").of(Kind::Flag),
    field("iterations"),
    greek("delta"), greek("gamma"), greek("theta"), greek("vega"), greek("rho"),
    delta("delta_1", 0), delta("delta_2", 1), delta("delta_3", 2),
    field("default_free"),
    field("default_probability"),
    part("boundary_today", "boundary", "today"),
    part("boundary_at_expiry", "boundary", "at_expiry"),
    part("boundary_far_today", "boundary", "far_today"),
    part("boundary_far_at_expiry", "boundary", "far_at_expiry"),
    part("split_european", "split", "european"),
    part("split_flow", "split", "flow"),
    part("split_rebalancing_cost", "split", "rebalancing_cost"),
    part("doubtful", "terms", "doubtful").of(Kind::Flag),
    delta("delta_4", 3), delta("delta_5", 4), delta("delta_6", 5), delta("delta_7", 6), delta("delta_8", 7),
    delta("delta_9", 8), delta("delta_10", 9), delta("delta_11", 10), delta("delta_12", 11), delta("delta_13", 12),
    delta("delta_14", 13), delta("delta_15", 14), delta("delta_16", 15),
    greek("yield_rho"),
    estimate("delta_estimate", "delta"), estimate("gamma_estimate", "gamma"), estimate("theta_estimate", "theta"),
    estimate("vega_estimate", "vega"), estimate("rho_estimate", "rho"), estimate("yield_rho_estimate", "yield_rho"),
    greek("gammas").of(Kind::Json).labelled(|asset| format!("gamma_{asset}")),
    greek("cross_gammas").of(Kind::Json),
    greek("vegas").of(Kind::Json).labelled(|asset| format!("vega_{asset}")),
    // On one asset each estimate has a column of its own.
    field("greek_estimates").of(Kind::Json).only_with("deltas"),
    field("sensitivities").of(Kind::Json).labelled(|parameter| format!("d/d({parameter})")),
    field("sensitivity_estimates").of(Kind::Json),
];

/// A solution as the tree of its [`FIELDS`].
pub(super) struct Record(Vec<(&'static str, Node)>);

impl Record {
    pub(super) fn of(solution: &Solution) -> Self {
        let mut fields = Vec::with_capacity(8);
        fields.extend(FIELDS.iter().filter_map(|&(key, value)| Some((key, value(solution)?))));
        Self(fields)
    }

    /// What goes in `column`, unless that is empty.
    pub(super) fn cell(&self, column: &Column) -> Option<&Node> {
        column.value_in(&self.0.iter().find(|(key, _)| *key == column.field)?.1)
    }
}

impl Serialize for Record {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

/// Delta and gamma, and the others if any was asked for. One that could not be had is null.
pub(super) fn greeks(greeks: Greeks) -> Node {
    let named = greeks.named();
    let count = if named[2..].iter().any(|(_, value)| value.is_some()) { named.len() } else { 2 };
    Node::object(named[..count].iter().map(|&(name, value)| (name, value.into())))
}

fn multi_greeks(greeks: &MultiGreeks) -> Node {
    let lists = [("deltas", &greeks.deltas), ("gammas", &greeks.gammas), ("cross_gammas", &greeks.cross_gammas)];
    let in_spots = lists.into_iter().filter(|(_, list)| !list.is_empty()).map(|(key, list)| (key, Node::list(list)));
    let others = [("theta", greeks.theta.into()), ("vegas", Node::list(&greeks.vegas)), ("rho", greeks.rho.into())];
    Node::object(in_spots.chain(others.into_iter().filter(|_| !greeks.vegas.is_empty())))
}

fn deltas(solution: &Solution) -> Option<Node> {
    Some(Node::object([("deltas", Node::list(solution.deltas()?))]))
}

fn by_parameter(solution: &Solution, part: fn(&Sensitivity) -> Option<f64>) -> Option<Node> {
    Some(Node::object(solution.sensitivities()?.iter().map(|own| (own.name.as_str(), part(own).into()))))
}

/// The critical spots, and those of the far edge if the region has one.
fn boundary(surface: &ExerciseSurface) -> Node {
    let regions = [surface.today(), surface.at_expiry()];
    let [today, at_expiry] = regions.map(|region| region.map(|region| region.critical));
    let [far_today, far_at_expiry] = regions.map(|region| region?.far);
    let edges =
        [("today", today), ("at_expiry", at_expiry), ("far_today", far_today), ("far_at_expiry", far_at_expiry)];
    let count = if far_today.or(far_at_expiry).is_some() { 4 } else { 2 };
    Node::object(edges[..count].iter().map(|&(key, spot)| (key, spot.into())))
}

fn split(Split { european, flow, rebalancing_cost, .. }: Split) -> Node {
    Node::object([("european", european.into()), ("flow", flow.into()), ("rebalancing_cost", rebalancing_cost.into())])
}

fn terms(terms: SeriesTerms) -> Node {
    Node::object([
        ("leading", terms.leading.into()),
        ("fast", Node::list(&terms.fast)),
        ("product", terms.product.into()),
        ("slow", Node::list(&terms.slow)),
        ("reversions", terms.reversions.into()),
        ("doubtful", Node::Bool(terms.is_doubtful)),
    ])
}

/// `exercised` has a text of 0 and 1 for each price of the second asset.
fn region(map: &ExerciseMap) -> Node {
    let row = |row: &Vec<bool>| Node::Text(row.iter().map(|&cell| if cell { '1' } else { '0' }).collect());
    Node::object([
        ("time", map.time.into()),
        ("spots", Node::List(map.spots.iter().map(|spots| Node::list(spots)).collect())),
        ("exercised", Node::List(map.is_exercised.iter().map(row).collect())),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_column_comes_from_a_field() {
        for column in COLUMNS {
            assert!(FIELDS.iter().any(|(key, _)| *key == column.field), "{}", column.name);
        }
    }
}
