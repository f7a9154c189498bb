//! A fitted model.

use std::io::{self, Write};

use serde_json::{Value, json};
use stopline::{Fit, Fitted, JumpSource, Model, Quote, Result};

use super::{Failure, OutputFormat, rows};
use crate::Entry;

/// The model in the job format.
fn describe(model: &Model) -> Value {
    let laws = |jumps: &stopline::Jumps| {
        let law = |source: &JumpSource| {
            if let JumpSource::DoubleExponential(_) = source { "double_exponential" } else { "lognormal" }
        };
        jumps.sources().iter().map(|source| json!({"type": law(source)})).collect::<Value>()
    };
    let mut tree = match model {
        Model::Levy(model) => json!({"jumps": laws(model.jumps())}),
        Model::Bates(model) => json!({"jumps": laws(model.jumps())}),
        Model::DoubleHeston(_) => json!({"factors": [{}, {}]}),
        _ => json!({}),
    };
    tree["type"] = model.as_str().into();
    for (name, value) in model.parameters() {
        let (parent, key) = name
            .rsplit_once("].")
            .map_or((String::new(), name.as_str()), |(list, key)| (format!("/{}", list.replace('[', "/")), key));
        if let Some(parent) = tree.pointer_mut(&parent) {
            parent[key] = value.into();
        }
    }
    tree
}

/// How each entry fits. Those that were read are the quotes of `fit`, in order.
fn by_entry<'a>(
    entries: &'a [Entry<Quote>],
    fit: &'a Fit<Model>,
) -> impl Iterator<Item = (&'a Entry<Quote>, std::result::Result<&'a Fitted, Failure<'a>>)> {
    let mut fitted = fit.quotes.iter();
    entries.iter().filter_map(move |entry| {
        let outcome = match &entry.job {
            Ok(_) => fitted.next()?.as_ref(),
            Err(error) => Err(error),
        };
        Some((entry, outcome.map_err(|error| Failure::new(error, entry.line))))
    })
}

/// What [`calibrate`](stopline::calibrate) made of the quotes of `entries` that could be read, as one JSON object.
fn fit_as_json(entries: &[Entry<Quote>], fit: &Result<Fit<Model>>) -> String {
    let quote = |(entry, outcome): (&Entry<Quote>, std::result::Result<&Fitted, Failure>)| match outcome {
        Ok(&Fitted { quote, price, quote_vol, model_vol, is_outlier, .. }) => json!({
            "id": entry.id, "line": entry.line, "quote": quote, "price": price, "residual": price - quote,
            "quote_vol": quote_vol, "model_vol": model_vol, "outlier": is_outlier,
        }),
        Err(failure) => json!({"id": entry.id, "line": entry.line, "error": failure}),
    };
    let object = match fit {
        Ok(fit) => {
            let errors = fit.parameters.iter().map(|parameter| (&parameter.name, parameter.standard_error));
            json!({
                "model": describe(&fit.model),
                "rmse": fit.rmse,
                "standard_errors": errors.collect::<Value>(),
                "quotes": by_entry(entries, fit).map(quote).collect::<Value>(),
            })
        }
        Err(error) => {
            let unread = entries
                .iter()
                .filter_map(|entry| Some((entry, Err(Failure::new(entry.job.as_ref().err()?, entry.line)))));
            // The failure is of the whole fit, so it has no line.
            let mut failure = json!(Failure { message: error.to_string(), ..Failure::new(error, 0) });
            failure.as_object_mut().map(|failure| failure.remove("line"));
            json!({"error": failure, "quotes": unread.map(quote).collect::<Value>()})
        }
    };
    object.to_string()
}

/// Writes what [`calibrate`](stopline::calibrate) made of `entries`: one JSON object, or for people the parameters and
/// then the quotes, or in CSV the quotes alone.
pub fn write_fit(
    mut sink: impl Write,
    format: OutputFormat,
    entries: &[Entry<Quote>],
    fit: &Result<Fit<Model>>,
) -> io::Result<()> {
    let (Ok(fit), false) = (fit, format == OutputFormat::JsonLines) else {
        return writeln!(sink, "{}", fit_as_json(entries, fit));
    };
    let (cell, header) = (
        |number| rows::cell(format, number),
        |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect::<Vec<_>>(),
    );
    if format == OutputFormat::Table {
        let mut rows = vec![header(&["parameter", "value", "standard error"])];
        rows.extend(fit.parameters.iter().map(|parameter| {
            vec![parameter.name.clone(), cell(Some(parameter.value)), cell(parameter.standard_error)]
        }));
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
