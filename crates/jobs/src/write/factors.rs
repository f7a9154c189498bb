//! Factors estimated from prices.

use std::io::{self, Write};

use serde_json::json;
use stopline::{FactorEstimate, Reversion};

use super::{OutputFormat, rows};

/// Writes the factors as one JSON object, or as a row for each.
pub fn write_factors(mut sink: impl Write, format: OutputFormat, factors: &[FactorEstimate; 2]) -> io::Result<()> {
    const COLUMNS: [&str; 6] = ["factor", "loading_1", "loading_2", "variance", "speed", "speed_by_recipe"];
    if format == OutputFormat::JsonLines {
        let fit = |fit: Reversion| json!({"speed": fit.speed, "nugget": fit.nugget, "sill": fit.sill});
        let describe = |factor: &FactorEstimate| {
            json!({
                "variance": factor.variance,
                "free": fit(factor.free),
                "recipe": fit(factor.recipe),
                "variogram": factor.variogram,
            })
        };
        let loadings = [0, 1].map(|asset| factors.each_ref().map(|factor| factor.loadings[asset]));
        return writeln!(sink, "{}", json!({"loadings": loadings, "factors": factors.each_ref().map(describe)}));
    }
    let row = |(index, factor): (u8, &FactorEstimate)| {
        let numbers = [
            index.into(),
            factor.loadings[0],
            factor.loadings[1],
            factor.variance,
            factor.free.speed,
            factor.recipe.speed,
        ];
        numbers.map(|number| rows::cell(format, Some(number))).into()
    };
    rows::write(
        sink,
        format,
        &[COLUMNS.map(String::from).into()].into_iter().chain((1..).zip(factors).map(row)).collect::<Vec<_>>(),
    )
}
