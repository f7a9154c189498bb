//! The analysis of a chain, and its market and model for later use.

mod quotes;
mod summary;

use std::io::{self, Write};

use serde_json::{Value, json};
use stopline::{Exercise, chain::Analysis};

use self::quotes::Quotes;
use super::{Failure, OutputFormat, fit::standard_errors};
use crate::{
    ChainFile,
    schema::{SAVED_VERSION, market_as_json, model_as_json},
};

/// Writes the `analysis` of `file`: one JSON object, or for people a summary, or in CSV the quotes alone.
pub fn write_chain(
    mut sink: impl Write,
    format: OutputFormat,
    file: &ChainFile,
    analysis: &Analysis,
) -> io::Result<()> {
    #[derive(serde::Serialize)]
    struct Whole<'a> {
        #[serde(flatten)]
        rest: Value,
        quotes: Quotes<'a>,
    }
    let quotes = Quotes { file, analysis };
    match format {
        OutputFormat::Table => summary::write(sink, file, analysis),
        OutputFormat::Csv | OutputFormat::Tsv => quotes.write_csv(sink, format),
        OutputFormat::JsonLines => {
            serde_json::to_writer(&mut sink, &Whole { rest: as_object(file, analysis), quotes })?;
            sink.write_all(b"\n")
        }
    }
}

/// Writes the market and any model of `analysis` as JSON, for [`Saved::read`](crate::Saved::read).
pub fn write_saved(mut sink: impl Write, file: &ChainFile, analysis: &Analysis) -> io::Result<()> {
    let mut object = as_object(file, analysis);
    object["version"] = SAVED_VERSION.into();
    object.as_object_mut().map(|object| object.remove("expiries"));
    serde_json::to_writer_pretty(&mut sink, &object)?;
    sink.write_all(b"\n")
}

fn exercise_name(analysis: &Analysis) -> &'static str {
    if analysis.exercise == Exercise::European { "european" } else { "american" }
}

/// All but the quotes.
fn as_object(file: &ChainFile, analysis: &Analysis) -> Value {
    let expiries = analysis.expiries.iter().zip(file.expiry_dates(analysis)).map(|(expiry, date)| {
        json!({"expiry": expiry.expiry, "date": date, "forward": expiry.forward, "atm_vol": expiry.atm_vol, "pairs": expiry.pairs})
    });
    let mut object = json!({
        "title": file.title(),
        "valuation_date": file.valuation_date(),
        "exercise": exercise_name(analysis),
        "exercise_source": file.exercise_source,
        "market": market_as_json(&analysis.market),
        "expiries": expiries.collect::<Value>(),
        "warnings": analysis.warnings,
    });
    if let Some(date) = file.valuation_date() {
        object["market"]["valuation_date"] = date.into();
    }
    match &analysis.fit {
        Some(Ok(fit)) => {
            object["model"] = model_as_json(&fit.model);
            object["standard_errors"] = standard_errors(&fit.parameters);
            object["within_spread"] = fit.within_spread.into();
            object["rmse"] = fit.rmse.into();
        }
        Some(Err(error)) => object["error"] = Failure::of_the_whole(error),
        None => {}
    }
    object
}
