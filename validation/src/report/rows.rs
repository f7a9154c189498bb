//! The checks as data.

use serde_json::{Value, json};
use stopline_jobs::{OutputFormat, write_rows};

use super::{Report, model_type};
use crate::{Check, Table};

const COLUMNS: [&str; 17] = [
    "table",
    "row",
    "model",
    "method",
    "published",
    "reference",
    "price",
    "difference",
    "error_estimate",
    "tolerance",
    "allowance",
    "work",
    "seconds",
    "holds",
    "erratum",
    "error",
    "citation",
];

fn cells((table, check): (&Table, &Check)) -> [Value; COLUMNS.len()] {
    let solution = check.result.as_ref().ok();
    [
        json!(table.name),
        json!(check.row),
        json!(model_type(&check.job)),
        json!(check.method.as_str()),
        json!(check.published.value),
        json!(check.reference.map(|figure| figure.value)),
        json!(solution.map(|solution| solution.price())),
        json!(solution.map(|solution| solution.price() - check.best_figure().value)),
        json!(solution.map(|solution| solution.error_estimate())),
        json!(check.tolerance),
        json!(check.allowance()),
        json!(solution.map(|solution| solution.work().total())),
        json!(check.seconds),
        json!(check.holds()),
        json!(check.is_erratum()),
        json!(check.result.as_ref().err().map(ToString::to_string)),
        json!(table.citation),
    ]
}

pub(super) fn json(report: &Report) -> String {
    report.checks().map(|check| COLUMNS.into_iter().zip(cells(check)).collect::<Value>()).collect::<Value>().to_string()
}

pub(super) fn csv(report: &Report) -> std::io::Result<Vec<u8>> {
    let text = |cell| match cell {
        Value::String(text) => text,
        Value::Null => String::new(),
        other => other.to_string(),
    };
    let rows: Vec<Vec<String>> = [COLUMNS.map(String::from).into()]
        .into_iter()
        .chain(report.checks().map(|check| cells(check).map(text).into()))
        .collect();
    let mut bytes = Vec::new();
    write_rows(&mut bytes, OutputFormat::Csv, &rows).map(|()| bytes)
}
