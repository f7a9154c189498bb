//! The `method` key: a name, or an object of fixed settings.

use stopline::{Choice, GridSize, MonteCarlo, Psor, Result};

use super::fields::{Fields, TYPE, count, flag, named, number, typed_among};
use crate::node::Node;

const GRID: &[&str] = &["spot_points", "variance_lines", "time_steps"];

pub(super) fn method(node: &Node) -> Result<Choice> {
    let choices: Vec<_> =
        [Choice::Auto].into_iter().chain(Choice::all()).map(|choice| (choice.as_str(), choice)).collect();
    let Node::Object(settings) = node else { return named(node, &choices) };
    match typed_among(node, choices.iter().copied())? {
        choice if settings.len() == 1 => Ok(choice),
        Choice::Adi(adi) => adi.with_grid(grid_size(Fields::new(node, &[TYPE, GRID])?)?).map(Into::into),
        Choice::Lines(lines) => lines.with_grid(grid_size(Fields::new(node, &[TYPE, GRID])?)?).map(Into::into),
        Choice::Splitting(method) => method.with_grid(grid_size(Fields::new(node, &[TYPE, GRID])?)?).map(Into::into),
        Choice::Integral(method) => method
            .with_marching(Fields::new(node, &[TYPE, &["time_steps"]])?.required("time_steps", count)?)
            .map(Into::into),
        Choice::Images(images) => {
            let residues = Fields::new(node, &[TYPE, &["residues"]])?.required("residues", flag)?;
            Ok(if residues { images.with_residues() } else { images }.into())
        }
        Choice::Psor(_) => psor(node).map(Into::into),
        Choice::Cos(cos) => {
            cos.with_terms(Fields::new(node, &[TYPE, &["terms"]])?.required("terms", count)?).map(Into::into)
        }
        Choice::Fft(fft) => {
            fft.with_points(Fields::new(node, &[TYPE, &["points"]])?.required("points", count)?).map(Into::into)
        }
        Choice::MonteCarlo(_) => {
            monte_carlo(Fields::new(node, &[TYPE, &["seed", "paths", "time_steps"]])?).map(Into::into)
        }
        choice => Fields::new(node, &[TYPE]).map(|_| choice),
    }
}

fn grid_size(fields: Fields) -> Result<GridSize> {
    let default = GridSize::default();
    Ok(GridSize {
        spot_points: fields.optional("spot_points", count)?.unwrap_or(default.spot_points),
        variance_lines: fields.optional("variance_lines", count)?.unwrap_or(default.variance_lines),
        time_steps: fields.optional("time_steps", count)?.unwrap_or(default.time_steps),
    })
}

fn monte_carlo(fields: Fields) -> Result<MonteCarlo> {
    let method = MonteCarlo::default().with_seed(fields.optional("seed", count)?.unwrap_or(0) as u64);
    let method = fields.optional("paths", count)?.map_or(Ok(method), |paths| method.with_paths(paths))?;
    fields.optional("time_steps", count)?.map_or(Ok(method), |steps| method.with_time_steps(steps))
}

fn psor(node: &Node) -> Result<Psor> {
    let (fields, method) = (Fields::new(node, &[TYPE, GRID, &["relaxation", "two_pass"]])?, Psor::default());
    let method = if fields.optional("two_pass", flag)? == Some(true) { method.with_two_pass() } else { method };
    let method = fields.optional("relaxation", number)?.map_or(Ok(method), |factor| method.with_relaxation(factor))?;
    if GRID.iter().any(|key| node.get(key).is_some()) { method.with_grid(grid_size(fields)?) } else { Ok(method) }
}
