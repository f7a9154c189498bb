//! Prints the validation tables, or the coverage of the error estimates.

use std::{
    error::Error,
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

use clap::Parser;
use stopline::Exercise;
use stopline_validation::{Check, Table, catalogue, efficiency, sweep};

/// Runs stopline's methods against published tables. Exits with 1 if any row fails.
#[derive(Parser)]
struct Arguments {
    /// Tables to run in place of the project's own
    tables: Vec<PathBuf>,
    /// Measure instead how often the error estimates cover the errors, over this many random problems
    #[arg(long, value_name = "PROBLEMS", conflicts_with = "tables")]
    sweep: Option<u64>,
    /// Measure instead error against work, beside Tables 5.1 to 5.3 of Chiarella, Kang & Meyer (2015)
    #[arg(long, conflicts_with_all = ["tables", "sweep"])]
    efficiency: bool,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let outcome = match arguments.sweep {
        Some(problems) => print_sweep(problems),
        None if arguments.efficiency => print_efficiency(),
        None => print_tables(&arguments.tables),
    };
    outcome.map(|holds| ExitCode::from(u8::from(!holds))).unwrap_or_else(|error| {
        eprintln!("stopline-validation: {error}");
        ExitCode::from(2)
    })
}

fn print_tables(paths: &[PathBuf]) -> Result<bool, Box<dyn Error>> {
    let tables = if paths.is_empty() {
        catalogue()?
    } else {
        paths.iter().map(|path| Table::read(path)).collect::<Result<_, _>>()?
    };
    let (mut out, mut held, mut total) = (io::stdout(), 0, 0);
    for table in tables {
        writeln!(out, "{}\n{}", table.title, table.citation)?;
        writeln!(
            out,
            "{:12} {:>7} {:>7} {:>16} {:>16} {:>9} {:>9}",
            "method", "spot", "strike", "published", "ours", "error", "estimate"
        )?;
        for check in table.run()? {
            writeln!(out, "{}", describe(&check))?;
            (held, total) = (held + usize::from(check.holds()), total + 1);
        }
        writeln!(out)?;
    }
    writeln!(out, "{held} of {total} rows hold. The error is against the table's reference figure where it has one.")?;
    Ok(held == total)
}

fn describe(check: &Check) -> String {
    let (spot, strike) = match check.job.subject() {
        stopline::Subject::One(problem) => (problem.market().spot(), problem.contract().payoff().strike()),
        _ => (f64::NAN, f64::NAN),
    };
    let ours = check.result.as_ref().map_or_else(ToString::to_string, |solution| {
        let error = solution.price() - check.best_figure().value;
        format!("{:16.10} {error:9.1e} {:9.1e}", solution.price(), solution.error_estimate())
    });
    let verdict = if check.holds() && check.is_erratum() {
        "  erratum"
    } else if check.holds() {
        ""
    } else {
        "  FAILS"
    };
    format!("{:12} {spot:7} {strike:7} {:16.10} {ours}{verdict}", check.method.as_str(), check.published.value)
}

fn print_sweep(problems: u64) -> Result<bool, Box<dyn Error>> {
    let (mut out, mut holds) = (io::stdout(), true);
    writeln!(out, "exercise  tolerance  prices  refused  covered  missed  worst error / tolerance")?;
    for exercise in [Exercise::European, Exercise::American] {
        for tolerance in [1e-2, 1e-3] {
            let sweep::Coverage { asked, refused, covered, worst, missed } =
                sweep::run(problems, &exercise, tolerance)?;
            let share = 100.0 * covered as f64 / (asked - refused) as f64;
            writeln!(
                out,
                "{exercise:?}  {tolerance:9.0e}  {asked:6}  {refused:7}  {share:6.1}%  {missed:6}  {worst:.2}"
            )?;
            holds &= share >= 95.0;
        }
    }
    Ok(holds)
}

fn print_efficiency() -> Result<bool, Box<dyn Error>> {
    let mut out = io::stdout();
    writeln!(out, "method               tolerance       work   seconds  price error  delta error")?;
    for point in efficiency::published().into_iter().chain(efficiency::measure(&[1e-2, 2e-3])?) {
        let setting = point.setting.map_or(format!("{:>9} {:10}", "book", ""), |(tolerance, work)| {
            format!("{tolerance:9.0e} {:10}", work.node_steps + work.evaluations)
        });
        writeln!(
            out,
            "{:20} {setting} {:9.3} {:12.1e} {:12.1e}",
            point.method, point.seconds, point.errors[0], point.errors[1]
        )?;
    }
    Ok(true)
}
