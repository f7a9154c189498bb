//! Writes the validation report, or runs a sweep of random problems.

use std::{
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
    time::Duration,
};

use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};
use stopline::{Choice, Exercise};
use stopline_validation::{
    Fallible, Table, catalogue, coverage, greeks,
    margins::{Evidence, Verdict},
    report::{Filter, Report, STUDY_SECONDS},
    sweep,
};

/// Runs every method against every published table that it applies to. Exits with 1 if any row fails.
#[derive(Parser)]
struct Arguments {
    /// Tables to run in place of the project's own
    files: Vec<PathBuf>,
    /// Write index.html, speed.html, results.csv and results.json into this folder
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// A Python with QuantLib, for speed.html [default: python3, if it has QuantLib]
    #[arg(long, value_name = "PATH", requires = "output")]
    python: Option<PathBuf>,
    /// How long the slowest price of a method in a study may take. It draws the pictures even if only some rows are run
    /// [default: 1.5]
    #[arg(long, value_name = "SECONDS", requires = "output", value_parser = study_seconds)]
    study_seconds: Option<f64>,
    #[command(flatten)]
    filter: Filter,
    /// Instead, check the rules that any price must obey, on this many random problems by auto and more by each method
    #[arg(long, value_name = "PROBLEMS", conflicts_with_all = ["files", "output"])]
    sweep: Option<u64>,
    /// Only the rows of the sweep with this: cash, barriers or fits
    #[arg(long, value_name = "TERMS", requires = "sweep")]
    with: Option<String>,
    /// Instead, measure how often the estimates of adi cover its errors, on this many random problems
    #[arg(long, value_name = "PROBLEMS", conflicts_with_all = ["files", "output", "sweep"])]
    coverage: Option<u64>,
    /// Instead, check the margins in the estimate of adi on this many market-like chains, and fit them afresh
    #[arg(long, value_name = "CHAINS", value_parser = clap::value_parser!(u64).range(1..))]
    #[arg(conflicts_with_all = ["files", "output", "sweep", "coverage"])]
    margins: Option<u64>,
    /// Instead, run only the sweep's last part: the estimates of the Greeks, on this many market-like chains
    #[arg(long, value_name = "CHAINS", conflicts_with_all = ["files", "output", "sweep", "coverage", "margins"])]
    greeks: Option<u64>,
}

fn study_seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|seconds| (1e-3..=60.0).contains(seconds)).ok_or("it must be a number in [0.001, 60]")
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let outcome = match (arguments.sweep, arguments.coverage, arguments.margins) {
        (Some(problems), ..) => print_sweep(problems, &arguments.filter, arguments.with.as_deref()),
        (_, Some(problems), _) => print_coverage(problems),
        (.., Some(chains)) => print_margins(chains),
        _ => arguments.greeks.map_or_else(|| report(&arguments), print_greeks),
    };
    outcome.map(|holds| ExitCode::from(u8::from(!holds))).unwrap_or_else(|error| {
        if error.downcast_ref::<io::Error>().is_none_or(|error| error.kind() != io::ErrorKind::BrokenPipe) {
            eprintln!("stopline-validation: {error}");
        }
        ExitCode::from(2)
    })
}

fn report(Arguments { files, output, python, study_seconds, filter, .. }: &Arguments) -> Fallible<bool> {
    let tables = if files.is_empty() {
        catalogue()?
    } else {
        files.iter().map(|path| Table::read(path)).collect::<Fallible<_>>()?
    };
    let is_whole =
        files.is_empty() && filter.tables.is_empty() && filter.models.is_empty() && filter.methods.is_empty();
    let bar = ProgressBar::new((tables.len() * Choice::all().count()) as u64)
        .with_style(ProgressStyle::with_template("{bar:30} {elapsed} {wide_msg}")?);
    bar.enable_steady_tick(Duration::from_millis(200));
    let mut report = Report::new(tables, filter, |table, method| {
        bar.set_message(format!("{} by {}", table.name, method.as_str()));
        bar.inc(1);
    })?;
    if let Some(folder) = output {
        bar.set_message("convergence studies and pictures");
        if is_whole || study_seconds.is_some() || python.is_some() {
            report = report.with_studies(study_seconds.unwrap_or(STUDY_SECONDS), python.as_deref())?;
        }
        report.write(folder)?;
    }
    bar.finish_and_clear();

    let (mut out, mut failed) = (io::stdout(), 0);
    for (table, check) in report.checks().filter(|(_, check)| !check.holds()) {
        let ours = check.result.as_ref().map_or_else(ToString::to_string, |solution| solution.price().to_string());
        writeln!(
            out,
            "{} row {} by {}: {ours}, against {}",
            table.name,
            check.row,
            check.method.as_str(),
            check.best_figure().value
        )?;
        failed += 1;
    }
    writeln!(out, "{} of {} checks hold", report.checks().count() - failed, report.checks().count())?;
    Ok(failed == 0)
}

fn print_sweep(problems: u64, filter: &Filter, with: Option<&str>) -> Fallible<bool> {
    let (mut out, mut total) = (io::stdout(), sweep::Tally::default());
    writeln!(
        out,
        "method               early  with      market  refused    wide  refused  judged  covered  faults  slowest  models"
    )?;
    let is_wanted = |row: &&sweep::Row| {
        with.is_none_or(|with| with == name_of(row.with))
            && (filter.methods.is_empty() || filter.methods.iter().any(|method| method == row.method))
            && (filter.models.is_empty()
                || filter.models.iter().any(|model| row.models.split(' ').any(|own| own == model)))
    };
    if !sweep::ROWS.iter().any(|row| is_wanted(&row)) {
        return Err("no row passes the filters".into());
    }
    for row in sweep::ROWS.iter().filter(is_wanted) {
        let tally = row.run(problems);
        let sweep::Tally { problems: [market, wide], refused, judged, covered, slowest, ref faults } = tally;
        writeln!(
            out,
            "{:20} {:5}  {:8} {market:7} {:8} {wide:7} {:8} {judged:7} {covered:8} {:7} {slowest:6.1} s  {}",
            row.method,
            row.is_early,
            name_of(row.with),
            refused[0],
            refused[1],
            faults.len(),
            row.models
        )?;
        faults.iter().try_for_each(|fault| writeln!(io::stderr(), "{fault}"))?;
        total = total.plus(tally);
    }
    let greeks_hold = !(filter.methods.is_empty() && filter.models.is_empty() && with.is_none())
        || print_greeks(problems.div_ceil(1000))?;
    Ok(total.faults.is_empty() && 100 * total.covered >= 99 * total.judged && greeks_hold)
}

fn name_of(with: sweep::With) -> String {
    if with == sweep::With::Nothing { String::new() } else { format!("{with:?}").to_lowercase() }
}

fn print_greeks(chains: u64) -> Fallible<bool> {
    let (mut out, mut holds) = (io::stdout(), true);
    writeln!(out, "models         Greek      judged  covered  accurate  neither")?;
    for (models, is_black_scholes) in [("Black-Scholes", true), ("market-like", false)] {
        let names = stopline::Greeks::new(0.0, 0.0).named().map(|(name, _)| name);
        for (name, tally) in names.into_iter().zip(greeks::run(chains, is_black_scholes)?) {
            let [covered, accurate] =
                [tally.covered, tally.accurate].map(|count| 100.0 * count as f64 / tally.judged as f64);
            let (judged, neither) = (tally.judged, tally.judged - tally.accurate_or_flagged);
            writeln!(out, "{models:13}  {name:9}  {judged:6}  {covered:6.2}%  {accurate:7.2}%  {neither:7}")?;
            holds &= covered >= 95.0;
        }
    }
    Ok(holds)
}

fn print_coverage(problems: u64) -> Fallible<bool> {
    let (mut out, mut holds) = (io::stdout(), true);
    writeln!(out, "problems  tolerance  prices  refused  covered  missed  worst error / tolerance")?;
    for (name, exercise) in
        [("European", Some(Exercise::European)), ("American", Some(Exercise::American)), ("market", None)]
    {
        for tolerance in [1e-2, 1e-3] {
            let coverage::Coverage { asked, refused, covered, worst, missed } = match &exercise {
                Some(exercise) => coverage::run(problems, exercise, tolerance)?,
                None => coverage::run_on_markets(problems, tolerance)?,
            };
            let share = 100.0 * covered as f64 / (asked - refused) as f64;
            writeln!(out, "{name:8}  {tolerance:9.0e}  {asked:6}  {refused:7}  {share:6.2}%  {missed:6}  {worst:.2}")?;
            holds &= share >= 99.0 && missed == 0;
        }
    }
    Ok(holds)
}

fn print_margins(chains: u64) -> Fallible<bool> {
    let (mut out, evidence) = (io::stdout(), Evidence::gather(chains)?);
    writeln!(out, "        margins                covered  worst error / estimate  node-steps of a price, of a chain")?;
    let in_use = evidence.check();
    for (name, Verdict { margins, covered, worst: (worst, seed), work: [price, chain] }) in
        [("in use", in_use), ("fitted", evidence.fit())]
    {
        writeln!(
            out,
            "{name}  {margins:5.2?}  {:7.3}%  {worst:.2}, at seed {seed:<8}  {price:.2e}, {chain:.2e}",
            100.0 * covered
        )?;
    }
    Ok(in_use.worst.0 <= 1.0)
}
