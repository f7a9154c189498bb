//! A fitted model.

use std::io::{self, Write};

use serde_json::{Value, json};
use stopline::{Fit, Fitted, Model, Parameter, Quote, Result};

use super::{Failure, OutputFormat, rows, table::rounded};
use crate::{Entry, node::Node, schema::model_as_json};

/// How each entry fits. Those that were read are the quotes of `fit`, in order. If it failed, only the
/// others have anything to say.
fn by_entry<'a>(
    entries: &'a [Entry<Quote>],
    fit: &'a Result<Fit<Model>>,
) -> impl Iterator<Item = (&'a Entry<Quote>, std::result::Result<&'a Fitted, Failure<'a>>)> {
    let mut fitted = fit.iter().flat_map(|fit| &fit.quotes);
    entries.iter().filter_map(move |entry| {
        let outcome = match &entry.job {
            Ok(_) => fitted.next()?.as_ref(),
            Err(error) => Err(error),
        };
        Some((entry, outcome.map_err(|error| Failure::new(error, entry.line))))
    })
}

/// The standard error of each of the `parameters`, by its name.
pub(super) fn standard_errors(parameters: &[Parameter]) -> Value {
    parameters.iter().map(|parameter| (&parameter.name, parameter.standard_error)).collect()
}

/// The `parameters` for people, below a header.
pub(super) fn parameter_rows(parameters: &[Parameter]) -> Vec<Vec<String>> {
    let row = |parameter: &Parameter| {
        let error = parameter.standard_error.map_or(String::new(), |error| rounded(error, 2));
        vec![parameter.name.clone(), rounded(parameter.value, 6), error]
    };
    [["parameter", "value", "standard error"].map(String::from).into()]
        .into_iter()
        .chain(parameters.iter().map(row))
        .collect()
}

/// An object with an id, which keeps digits that a [`Value`] would round.
#[derive(serde::Serialize)]
struct QuoteObject<'a> {
    id: &'a Option<Node>,
    line: u64,
    #[serde(flatten)]
    rest: Value,
}

#[derive(serde::Serialize)]
struct FitObject<'a> {
    #[serde(flatten)]
    rest: Value,
    quotes: Vec<QuoteObject<'a>>,
}

/// What [`calibrate`](stopline::calibrate) made of the quotes of `entries` that could be read, as one JSON object.
fn as_object<'a>(entries: &'a [Entry<Quote>], fit: &'a Result<Fit<Model>>) -> FitObject<'a> {
    let quote = |(entry, outcome): (&'a Entry<Quote>, std::result::Result<&Fitted, Failure>)| {
        let rest = match outcome {
            Ok(&Fitted { quote, price, quote_vol, model_vol, is_outlier, .. }) => json!({
                "quote": quote, "price": price, "residual": price - quote,
                "quote_vol": quote_vol, "model_vol": model_vol, "outlier": is_outlier,
            }),
            Err(failure) => json!({"error": failure}),
        };
        QuoteObject { id: &entry.id, line: entry.line, rest }
    };
    let rest = match fit {
        Ok(fit) => {
            json!({
                "model": model_as_json(&fit.model),
                "rmse": fit.rmse,
                "standard_errors": standard_errors(&fit.parameters),
                "warnings": fit.warnings(),
            })
        }
        Err(error) => json!({"error": Failure::of_the_whole(error)}),
    };
    FitObject { rest, quotes: by_entry(entries, fit).map(quote).collect() }
}

/// Writes what [`calibrate`](stopline::calibrate) made of `entries`: one JSON object, or for people the parameters and
/// then the quotes, or in CSV the quotes alone. If the fit failed, a row with no id says why.
pub fn write_fit(
    mut sink: impl Write,
    format: OutputFormat,
    entries: &[Entry<Quote>],
    fit: &Result<Fit<Model>>,
) -> io::Result<()> {
    if format == OutputFormat::JsonLines {
        serde_json::to_writer(&mut sink, &as_object(entries, fit))?;
        return sink.write_all(b"\n");
    }
    let (cell, header) = (
        |number| rows::cell(format, number),
        |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect::<Vec<_>>(),
    );
    if let (Ok(fit), OutputFormat::Table) = (fit, format) {
        let mut rows = parameter_rows(&fit.parameters);
        rows.extend([vec!["rmse".into(), cell(Some(fit.rmse))], Vec::new()]);
        rows::write(&mut sink, format, &rows)?;
    }
    let mut rows = vec![header(&[
        "id",
        "quote",
        "price",
        "residual",
        "quote_vol",
        "model_vol",
        "outlier",
        "error_kind",
        "error_message",
    ])];
    if let Err(error) = fit {
        rows.push(vec![String::new(); 7].into_iter().chain([error.kind().to_owned(), error.to_string()]).collect());
    }
    for (entry, outcome) in by_entry(entries, fit) {
        let numbers = outcome.as_ref().map_or([None; 5], |fitted| {
            [
                Some(fitted.quote),
                Some(fitted.price),
                Some(fitted.price - fitted.quote),
                Some(fitted.quote_vol),
                fitted.model_vol,
            ]
        });
        let is_outlier = outcome.as_ref().map_or(String::new(), |fitted| fitted.is_outlier.to_string());
        let cells = [entry.label()].into_iter().chain(numbers.map(cell)).chain([is_outlier]);
        rows.push(cells.chain(Failure::cells(outcome.err())).collect());
    }
    rows::write(sink, format, &rows)
}
