//! Convergence studies.

use std::io::{self, Write};

use serde_json::{Value, json};
use stopline::{Attempt, Convergence, Result, Solution, Study};

use super::{Failure, OutputFormat, Writer, rows};
use crate::{Entry, node::Node};

fn as_json(study: &Study) -> Value {
    let priced = |solution: &Solution| {
        json!({
            "price": solution.price(),
            "error_estimate": solution.error_estimate(),
            "method": solution.method().as_str(),
        })
    };
    let attempt = |Attempt { solution, seconds, error, is_covered, is_within_uncertainty, .. }: &Attempt| {
        json!({
            "price": solution.price(),
            "error": error,
            "error_estimate": solution.error_estimate(),
            "covered": is_covered,
            "within_uncertainty": is_within_uncertainty,
            "work": solution.work().total(), "seconds": seconds,
        })
    };
    let method = |convergence: &Convergence| {
        json!({
            "method": convergence.method.as_str(),
            "approximation": convergence.method.is_approximation(),
            "order": convergence.order(),
            "reference": priced(&convergence.reference),
            "points": convergence.attempts.iter().map(attempt).collect::<Value>(),
        })
    };
    let mut object = priced(&study.best);
    object["witnesses"] = study.witnesses.iter().map(priced).collect();
    object["methods"] = study.methods.iter().map(method).collect();
    object
}

/// A study with its id, which keeps digits that a [`Value`] would round.
#[derive(serde::Serialize)]
struct Labelled<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a Node>,
    #[serde(flatten)]
    rest: Value,
}

impl<W: Write> Writer<W> {
    /// Writes the convergence study of one entry, and flushes.
    pub fn write_study(&mut self, entry: &Entry, study: &Result<Study>) -> io::Result<()> {
        const COLUMNS: [&str; 12] = [
            "id",
            "method",
            "work",
            "seconds",
            "price",
            "error",
            "error_estimate",
            "covered",
            "order",
            "reference",
            "error_kind",
            "error_message",
        ];
        let (format, failure) = (self.format, study.as_ref().err().map(|error| Failure::new(error, entry.line)));
        if format == OutputFormat::JsonLines {
            let rest = study.as_ref().map_or_else(|_| json!({"error": failure}), as_json);
            serde_json::to_writer(&mut self.sink, &Labelled { id: entry.id.as_ref(), rest })?;
            self.sink.write_all(b"\n")?;
            return self.sink.flush();
        }
        let is_new = !std::mem::replace(&mut self.started, true) || format == OutputFormat::Table;
        let mut table: Vec<Vec<String>> = is_new.then(|| COLUMNS.map(String::from).into()).into_iter().collect();
        let short = |number: f64| if format.is_delimited() { format!("{number:e}") } else { format!("{number:.1e}") };
        for convergence in study.iter().flat_map(|study| &study.methods) {
            table.extend(convergence.attempts.iter().map(
                |Attempt { solution, seconds, error, is_covered, .. }| {
                    vec![
                        entry.label(),
                        convergence.method.to_string(),
                        solution.work().total().to_string(),
                        short(*seconds),
                        solution.price().to_string(),
                        short(*error),
                        short(solution.error_estimate()),
                        is_covered.to_string(),
                        convergence.order().map_or(String::new(), |order| format!("{order:.2}")),
                        convergence.reference.method().to_string(),
                        String::new(),
                        String::new(),
                    ]
                },
            ));
        }
        table.extend(failure.map(|failure| {
            [entry.label()].into_iter().chain(vec![String::new(); 9]).chain(Failure::cells(Some(failure))).collect()
        }));
        rows::write(&mut self.sink, format, &table)?;
        self.sink.flush()
    }
}
