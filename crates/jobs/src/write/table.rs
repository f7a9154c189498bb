//! Results as a table for people.

use std::io::{self, Write};

use stopline::{Barrier, Exercise, Job, Knock, Payoff, Side, Solution, Subject};

use super::{
    column::Column,
    fields::{self, MAIN_COLUMNS, Record},
    is_unsafe_to_show,
};
use crate::{Outcome, node::Node};

/// Each column's title, and whether it is aligned to the right.
const COLUMNS: [(&str, bool); 8] = [
    ("id", false),
    ("option", false),
    ("spot", true),
    ("strike", true),
    ("expiry", true),
    ("price", true),
    ("error", true),
    ("method", false),
];

type Row = [String; COLUMNS.len()];

/// The widths of the columns so far.
#[derive(Default)]
pub(super) struct Table([usize; COLUMNS.len()]);

impl Table {
    pub(super) fn write(&mut self, mut sink: impl Write, outcomes: &[Outcome], with_header: bool) -> io::Result<()> {
        let header = with_header.then(|| COLUMNS.map(|(title, _)| title.to_owned()));
        let rows: Vec<Row> = header.into_iter().chain(outcomes.iter().map(row)).collect();
        for row in &rows {
            for (width, cell) in self.0.iter_mut().zip(&row[..COLUMNS.len() - 1]) {
                *width = cell.chars().count().max(*width);
            }
        }
        rows.iter().try_for_each(|row| {
            let pad = |((cell, &width), (_, right)): ((&String, &usize), (&str, bool))| {
                if right { format!("{cell:>width$}") } else { format!("{cell:width$}") }
            };
            let cells: Vec<String> = row.iter().zip(&self.0).zip(COLUMNS).map(pad).collect();
            writeln!(sink, "{}", cells.join("  "))
        })
    }
}

fn row(outcome: &Outcome) -> Row {
    const LONGEST_ID: usize = 60;
    let id = outcome.label();
    let id =
        if id.chars().count() > LONGEST_ID { id.chars().take(LONGEST_ID - 1).chain(['…']).collect() } else { id };
    let [option, spot, strike, expiry] = outcome.entry.job.as_ref().map_or_else(|_| Default::default(), terms);
    let [price, error, method] = match (&outcome.result, outcome.failure()) {
        (Ok(solution), _) => figures(solution),
        (_, failure) => {
            ["-".into(), "-".into(), failure.map_or(String::new(), |f| format!("{}: {}", f.kind, f.message))]
        }
    };
    [id, option, spot, strike, expiry, price, error, method].map(|cell| cell.replace(is_unsafe_to_show, " "))
}

fn terms(job: &Job) -> [String; 4] {
    let short = |number: f64| rounded(number, 7);
    let style = |exercise: &Exercise| match exercise {
        Exercise::European => "European",
        Exercise::American => "American",
        Exercise::AmericanFrom(_) => "window",
        _ => "Bermudan",
    };
    match job.subject() {
        Subject::One(problem) => {
            let (contract, payoff) = (problem.contract(), problem.contract().payoff());
            let knock = contract.barrier().map_or(String::new(), |barrier| format!(" {}", barrier_name(barrier)));
            [
                format!("{}{knock} {}", style(contract.exercise()), payoff_name(payoff)),
                short(problem.market().spot()),
                if payoff.is_cash() { String::new() } else { short(payoff.strike()) },
                short(contract.expiry()),
            ]
        }
        Subject::Several(problem) => {
            let (contract, spots) =
                (problem.contract(), problem.market().spots().into_iter().map(short).collect::<Vec<_>>());
            let kind = if contract.barriers().is_some() { "knock-out" } else { style(contract.exercise()) };
            [format!("{kind} on {} assets", spots.len()), spots.join(" "), String::new(), short(contract.expiry())]
        }
        _ => Default::default(),
    }
}

fn payoff_name(payoff: Payoff) -> String {
    let side = if payoff.side() == Side::Call { "call" } else { "put" };
    match payoff {
        _ if payoff.is_cash() => "cash".into(),
        _ if payoff.is_digital() => format!("digital {side}"),
        _ if payoff.is_asset() => format!("asset {side}"),
        _ => side.into(),
    }
}

fn barrier_name(barrier: &Barrier) -> String {
    let way = match (barrier.lower(), barrier.upper()) {
        (Some(_), Some(_)) => "double-knock",
        (Some(_), None) => "down-and",
        (None, _) => "up-and",
    };
    format!("{way}-{}", if barrier.knock() == Knock::In { "in" } else { "out" })
}

/// The price to one digit past its error estimate, the estimate, and the method with anything else that it gave.
fn figures(solution: &Solution) -> [String; 3] {
    let (price, error) = (solution.price(), solution.error_estimate());
    let decimals = (1.0 - error.log10().ceil()).clamp(2.0, 10.0) as usize;
    let price = if price > 0.0 && price < 1e-6 && error < price {
        format!("{price:.3e}")
    } else {
        format!("{price:.decimals$}")
    };
    let record = Record::of(solution);
    let notes: String = fields::COLUMNS[MAIN_COLUMNS..].iter().map(|column| notes(&record, column)).collect();
    [price, format!("{error:.1e}"), format!("{}{notes}", solution.method())]
}

/// What the table says of one column: its name and value, with any error estimate, or the same for each of its entries.
fn notes(record: &Record, column: &Column) -> String {
    let estimates = column.of_its_estimate().and_then(|estimates| record.cell(&estimates));
    match (record.cell(column).filter(|_| !column.is_an_estimate()), column.label) {
        (Some(Node::List(items)), Some(label)) => {
            let estimate = |index: usize| if let Some(Node::List(all)) = estimates { all.get(index) } else { None };
            let notes =
                items.iter().enumerate().map(|(at, item)| note(&label(&(at + 1).to_string()), item, estimate(at)));
            notes.collect()
        }
        (Some(Node::Object(fields)), Some(label)) => {
            fields.iter().map(|(key, item)| note(&label(key), item, None)).collect()
        }
        (Some(cell), _) => note(column.name, cell, estimates),
        (None, _) => String::new(),
    }
}

fn note(name: &str, cell: &Node, estimate: Option<&Node>) -> String {
    let error = estimate.and_then(Node::as_number).filter(|&error| error > 0.0);
    let doubt = error.map_or(String::new(), |error| format!(" ±{error:.0e}"));
    match cell {
        Node::Bool(flag) => format!("  {name} {flag}"),
        _ => cell.as_number().map_or(String::new(), |number| format!("  {name} {}{doubt}", rounded(number, 5))),
    }
}

pub(super) fn rounded(number: f64, digits: usize) -> String {
    let rounded = format!("{number:.*e}", digits - 1).parse().unwrap_or(number);
    if rounded == 0.0 || rounded.abs() >= 1e-6 { rounded.to_string() } else { format!("{rounded:e}") }
}
