//! Published tables, kept as data.
//!
//! A table is a CSV file of jobs with four more columns: `published` and `published_within`, and where the published
//! figure is not accurate enough to test against, `reference` and `reference_within`. Lines of the form
//! `# key: value` above the header give its `title`, its `citation`, and its `methods`, each with a tolerance.
//! The tests run those methods. The report runs every other that applies too, unless the list starts with `only`.
//!
//! The project's own tables also state their `errata`, so that a mistyped figure fails instead of becoming one.

use std::{error::Error, fs, path::Path, time::Instant};

use stopline::{Choice, Job, Model, Solution, Subject, Tolerance, solve_book};
use stopline_jobs::{Entry, InputFormat};

/// The result of anything here that can fail.
pub type Fallible<T> = Result<T, Box<dyn Error>>;

/// Every table that comes with the project, in order of name.
pub fn catalogue() -> Fallible<Vec<Table>> {
    let folder = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tables"))?;
    let mut paths = folder.map(|entry| Ok(entry?.path())).collect::<Fallible<Vec<_>>>()?;
    paths.sort();
    paths.iter().map(|path| Table::read(path)?.with_its_errata_pinned()).collect()
}

/// A value, and how far from the truth it may be.
#[derive(Clone, Copy, Debug)]
pub struct Figure {
    /// The value.
    pub value: f64,
    /// Its uncertainty.
    pub within: f64,
}

impl Figure {
    fn rules_out(self, other: Self) -> bool {
        (self.value - other.value).abs() > self.within + other.within
    }
}

/// A published table of prices.
pub struct Table {
    /// The name of its file, without the extension.
    pub name: String,
    /// What it holds.
    pub title: String,
    /// Where it comes from.
    pub citation: String,
    /// The methods to run, each with its absolute tolerance.
    pub methods: Vec<(Choice, f64)>,
    /// Its other header lines, which say how the figures were made.
    pub notes: Vec<String>,
    is_exclusive: bool,
    rows: Vec<Row>,
}

/// A job, its published figure, and any better one.
type Row = (Job, Figure, Option<Figure>);

/// One method's result on one row.
pub struct Check {
    /// The row, from 1.
    pub row: usize,
    /// The time that the method took for each row of the table.
    pub seconds: f64,
    /// What was priced.
    pub job: Job,
    /// The method.
    pub method: Choice,
    /// The absolute tolerance that it was given.
    pub tolerance: f64,
    /// The figure as published.
    pub published: Figure,
    /// A better figure, if the table has one.
    pub reference: Option<Figure>,
    /// What the method gave.
    pub result: stopline::Result<Solution>,
    bias: f64,
}

impl Check {
    /// The most accurate figure for the row.
    pub fn best_figure(&self) -> Figure {
        self.reference.unwrap_or(self.published)
    }

    /// Whether the published figure is wrong: farther from the reference than the two claim to be good to.
    pub fn is_erratum(&self) -> bool {
        self.reference.is_some_and(|reference| reference.rules_out(self.published))
    }

    /// The solution, if it holds and is sharp enough to rule out the published figure.
    pub fn witness(&self) -> Option<&Solution> {
        let solution = self.result.as_ref().ok().filter(|_| self.holds() && self.bias == 0.0)?;
        let gap = (solution.price() - self.published.value).abs();
        (gap > solution.error_estimate() + self.published.within).then_some(solution)
    }

    /// How far from the best figure the price may be: the tolerance, and that figure's own uncertainty.
    ///
    /// Among hundreds of simulations some pass three standard errors, so they get four. An approximation that is set
    /// against exact prices gets 3e-4 of the contract's scale for its bias.
    pub fn allowance(&self) -> f64 {
        self.best_figure().within
            + self.bias
            + self.tolerance * if matches!(self.method, Choice::MonteCarlo(_)) { 4.0 / 3.0 } else { 1.0 }
    }

    /// Whether the price is within its allowance.
    pub fn holds(&self) -> bool {
        self.result
            .as_ref()
            .is_ok_and(|solution| (solution.price() - self.best_figure().value).abs() <= self.allowance())
    }
}

impl Table {
    /// Reads a table's file.
    pub fn read(path: &Path) -> Fallible<Self> {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let parsed = fs::read_to_string(path).map_err(Into::into).and_then(|text| Self::parse(&name, &text));
        parsed.map_err(|error| format!("{}: {error}", path.display()).into())
    }

    fn parse(name: &str, text: &str) -> Fallible<Self> {
        let header = |key: &str| {
            let value = text.lines().find_map(|line| line.strip_prefix("# ")?.strip_prefix(key)?.strip_prefix(':'));
            value.map(str::trim).ok_or_else(|| format!("there is no line `# {key}: ...`"))
        };
        let entries = stopline_jobs::read(text.as_bytes(), InputFormat::Csv)?;
        let located = |entry: Entry| row(&entry).map_err(|error| format!("line {}: {error}", entry.line()).into());
        Ok(Self {
            name: name.to_owned(),
            title: header("title")?.to_owned(),
            citation: header("citation")?.to_owned(),
            methods: header("methods")?.trim_start_matches("only ").split(',').map(method).collect::<Fallible<_>>()?,
            is_exclusive: header("methods")?.starts_with("only "),
            notes: text
                .lines()
                .filter_map(|line| line.strip_prefix("# "))
                .filter(|note| !["title:", "citation:", "methods:"].iter().any(|key| note.starts_with(key)))
                .map(String::from)
                .collect(),
            rows: entries.map(|entry| located(entry?)).collect::<Fallible<_>>()?,
        })
    }

    /// Fails unless its line `errata` gives the count of its wrong figures, and the sum of their errors.
    pub fn with_its_errata_pinned(self) -> Fallible<Self> {
        let error = |(_, published, reference): &Row| {
            Some((reference.filter(|own| own.rules_out(*published))?.value - published.value).abs())
        };
        let errors: Vec<f64> = self.rows.iter().filter_map(error).collect();
        let found = (!errors.is_empty())
            .then(|| format!("errata: {}, off by {:.6e} in all", errors.len(), errors.iter().sum::<f64>()));
        if found.as_ref() == self.notes.iter().find(|note| note.starts_with("errata:")) {
            return Ok(self);
        }
        Err(format!(
            "{}: its figures give `{}`, which its header does not say",
            self.name,
            found.as_deref().unwrap_or("no errata")
        )
        .into())
    }

    /// Its own methods, and any others that the report runs.
    pub fn every_method(&self) -> impl Iterator<Item = Choice> {
        Choice::all().filter(|method| !self.is_exclusive || self.methods.iter().any(|own| own.0 == *method))
    }

    /// Fails if a row has none of the `checks`, because no method applies to it.
    pub fn require_every_row_in(&self, checks: &[Check]) -> Fallible<()> {
        let unpriced = (1..=self.rows.len()).find(|&row| checks.iter().all(|check| check.row != row));
        unpriced.map_or(Ok(()), |row| Err(format!("{}: none of its methods applies to row {row}", self.name).into()))
    }

    /// Runs `method` on every row that it applies to, and whose job passes `filter`.
    pub fn run(&self, method: Choice, filter: impl Fn(&Job) -> bool) -> Fallible<Vec<Check>> {
        let own = self.methods.iter().find(|own| own.0 == method).map(|own| own.1);
        let tolerance = |job: &Job| own.unwrap_or_else(|| default_share(method, job) * job.subject().scale());
        let rows: Vec<_> = (1..).zip(&self.rows).filter(|(_, row)| filter(&row.0)).collect();
        let jobs = rows.iter().map(|(_, (job, ..))| {
            Ok(job.clone().with_method(method).with_tolerance(Tolerance::absolute(tolerance(job))?))
        });
        let (jobs, start) = (jobs.collect::<Fallible<Vec<_>>>()?, Instant::now());
        let results: Vec<_> = rows
            .into_iter()
            .zip(solve_book(&jobs))
            .filter(|(_, result)| !matches!(result, Err(stopline::Error::Unsupported { .. })))
            .collect();
        let seconds = start.elapsed().as_secs_f64() / results.len() as f64;
        let check = |((row, (job, published, reference)), result): ((usize, &Row), stopline::Result<Solution>)| {
            let is_biased = own.is_none() && result.as_ref().is_ok_and(Solution::is_approximation);
            Check {
                row,
                seconds,
                job: job.clone(),
                method,
                tolerance: tolerance(job),
                published: *published,
                reference: *reference,
                result,
                bias: f64::from(is_biased) * 3e-4 * job.subject().scale(),
            }
        };
        Ok(results.into_iter().map(check).collect())
    }
}

/// The tolerance of a method that a table does not name, as a share of the contract's scale.
fn default_share(method: Choice, job: &Job) -> f64 {
    let (is_early, has_two_factors, has_no_barriers) = match job.subject() {
        Subject::One(one) => {
            (one.contract().allows_early_exercise(), matches!(one.model(), Model::DoubleHeston(_)), true)
        }
        Subject::Several(several) => {
            (several.contract().allows_early_exercise(), false, several.contract().barriers().is_none())
        }
        _ => (true, false, true),
    };
    match method {
        Choice::MonteCarlo(_) => 5e-3,
        Choice::Lines(_) if has_two_factors => 6e-4,
        Choice::Psor(_) | Choice::Splitting(_) | Choice::Lines(_) => 2e-4,
        Choice::Cos(_) if is_early => 1e-4,
        Choice::Adi(_) | Choice::Lattice(_) | Choice::Integral(_) | Choice::IntegralLogLinear(_) => 2e-5,
        Choice::BesselSeries(_) => 1e-4,
        Choice::Expansion(_) => 1e-5,
        // Quadrature has to find the kinks of a payoff that is not a sum of quadrants.
        Choice::Clock(_) if has_no_barriers => 1e-6,
        _ => 1e-8,
    }
}

fn method(text: &str) -> Fallible<(Choice, f64)> {
    let (name, tolerance) = text.trim().split_once(' ').ok_or("a method needs its tolerance, as in `adi 1e-4`")?;
    Ok((name.parse()?, tolerance.parse()?))
}

fn row(entry: &Entry) -> Fallible<Row> {
    let number = |column: &str| -> Fallible<f64> {
        Ok(entry.extra(column).ok_or_else(|| format!("{column} is missing"))?.parse()?)
    };
    let figure = |name: &str| Fallible::Ok(Figure { value: number(name)?, within: number(&format!("{name}_within"))? });
    let reference = entry.extra("reference").map(|_| figure("reference")).transpose()?;
    Ok((entry.job().clone()?, figure("published")?, reference))
}
