//! A column of the flat view of a result.

use crate::node::Node;

/// One cell of the flat view, and where in the tree it comes from.
#[derive(Clone, Copy)]
pub(super) struct Column {
    pub(super) name: &'static str,
    pub(super) kind: Kind,
    /// The path to its value: a field, any key within that, and any index within that.
    pub(super) field: &'static str,
    key: Option<&'static str>,
    index: Option<usize>,
    /// A key without which the value is left out.
    only_with: Option<&'static str>,
    /// For a list or an object that the table shows: what it calls an entry, given its number from 1 or its key.
    pub(super) label: Option<fn(&str) -> String>,
}

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A number that CSV always writes with its decimal point.
    Price,
    /// A number that CSV writes with an exponent.
    Estimate,
    /// Any other number.
    Number,
    /// True or false.
    Flag,
    /// Text.
    Text,
    /// A list or an object, as JSON.
    Json,
}

pub(super) const fn field(name: &'static str) -> Column {
    Column { name, kind: Kind::Number, field: name, key: None, index: None, only_with: None, label: None }
}

pub(super) const fn part(name: &'static str, of_field: &'static str, key: &'static str) -> Column {
    Column { name, key: Some(key), ..field(of_field) }
}

pub(super) const fn greek(name: &'static str) -> Column {
    part(name, "greeks", name)
}

pub(super) const fn estimate(name: &'static str, greek: &'static str) -> Column {
    part(name, "greek_estimates", greek)
}

pub(super) const fn delta(name: &'static str, asset: usize) -> Column {
    Column { index: Some(asset), ..part(name, "greeks", "deltas") }
}

impl Column {
    pub(super) const fn of(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    pub(super) const fn only_with(self, key: &'static str) -> Self {
        Self { only_with: Some(key), ..self }
    }

    pub(super) const fn labelled(self, label: fn(&str) -> String) -> Self {
        Self { label: Some(label), ..self }
    }

    /// The value within its `field` of a result, unless the cell is empty.
    pub(super) fn value_in<'a>(&self, field: &'a Node) -> Option<&'a Node> {
        let part = self.key.map_or(Some(field), |key| field.get(key))?;
        let cell = match (self.index, part) {
            (Some(index), Node::List(items)) => items.get(index)?,
            _ => part,
        };
        (!matches!(cell, Node::Null) && self.only_with.is_none_or(|key| cell.get(key).is_some())).then_some(cell)
    }

    /// Where the error estimate of this column is, if it holds a Greek.
    pub(super) fn of_its_estimate(self) -> Option<Self> {
        (self.field == "greeks").then_some(Self { field: "greek_estimates", ..self })
    }

    /// Whether it holds the error estimate of another column.
    pub(super) fn is_an_estimate(&self) -> bool {
        self.field == "greek_estimates"
    }
}
