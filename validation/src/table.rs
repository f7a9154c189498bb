//! Published tables, kept as data.
//!
//! A table is a CSV file of jobs with four more columns: `published` and `published_within`, and where the published
//! figure is not accurate enough to test against, `reference` and `reference_within`. Lines of the form
//! `# key: value` above the header give its `title`, its `citation`, and its `methods`, each with a tolerance.

use std::{error::Error, fs, path::Path};

use stopline::{Choice, Job, Solution, Tolerance, solve_book};
use stopline_jobs::{Entry, InputFormat};

type Fallible<T> = Result<T, Box<dyn Error>>;

/// Every table that comes with the project, in order of name.
pub fn catalogue() -> Fallible<Vec<Table>> {
    let folder = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tables"))?;
    let mut paths = folder.map(|entry| Ok(entry?.path())).collect::<Fallible<Vec<_>>>()?;
    paths.sort();
    paths.iter().map(|path| Table::read(path)).collect()
}

/// A value, and how far from the truth it may be.
#[derive(Clone, Copy, Debug)]
pub struct Figure {
    /// The value.
    pub value: f64,
    /// Its uncertainty.
    pub within: f64,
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
    rows: Vec<(Job, Figure, Option<Figure>)>,
}

/// One method's result on one row.
pub struct Check {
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
}

impl Check {
    /// The most accurate figure for the row.
    pub fn best_figure(&self) -> Figure {
        self.reference.unwrap_or(self.published)
    }

    /// Whether the published figure is wrong: farther from the reference than the two claim to be good to.
    pub fn is_erratum(&self) -> bool {
        self.reference.is_some_and(|reference| {
            (reference.value - self.published.value).abs() > reference.within + self.published.within
        })
    }

    /// Whether the price is within its tolerance of the best figure, allowing for that figure's own uncertainty.
    pub fn holds(&self) -> bool {
        let Figure { value, within } = self.best_figure();
        self.result.as_ref().is_ok_and(|solution| (solution.price() - value).abs() <= self.tolerance + within)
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
            methods: header("methods")?.split(',').map(method).collect::<Fallible<_>>()?,
            rows: entries.map(|entry| located(entry?)).collect::<Fallible<_>>()?,
        })
    }

    /// Runs every method on every row that it applies to.
    pub fn run(&self) -> Fallible<Vec<Check>> {
        let cases = || self.methods.iter().flat_map(|method| self.rows.iter().map(move |row| (*method, row.clone())));
        let jobs = cases().map(|((method, tolerance), (job, ..))| {
            Ok(job.with_method(method).with_tolerance(Tolerance::absolute(tolerance)?))
        });
        let results = solve_book(&jobs.collect::<Fallible<Vec<_>>>()?);
        let checks = cases().zip(results).map(|(((method, tolerance), (job, published, reference)), result)| Check {
            job,
            method,
            tolerance,
            published,
            reference,
            result,
        });
        Ok(checks.filter(|check| !matches!(check.result, Err(stopline::Error::Unsupported { .. }))).collect())
    }
}

fn method(text: &str) -> Fallible<(Choice, f64)> {
    let (name, tolerance) = text.trim().split_once(' ').ok_or("a method needs its tolerance, as in `adi 1e-4`")?;
    let choice =
        Choice::all().find(|choice| choice.as_str() == name).ok_or_else(|| format!("no method is called {name}"))?;
    Ok((choice, tolerance.parse()?))
}

fn row(entry: &Entry) -> Fallible<(Job, Figure, Option<Figure>)> {
    let number = |column: &str| -> Fallible<f64> {
        Ok(entry.extra(column).ok_or_else(|| format!("{column} is missing"))?.parse()?)
    };
    let figure = |name: &str| Fallible::Ok(Figure { value: number(name)?, within: number(&format!("{name}_within"))? });
    let reference = entry.extra("reference").map(|_| figure("reference")).transpose()?;
    Ok((entry.job().clone()?, figure("published")?, reference))
}
