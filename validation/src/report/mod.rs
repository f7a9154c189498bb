//! The validation report: pages that need no network, with their rows as CSV and JSON beside them.

mod page;
mod peer;
mod pictures;
mod rows;
mod speed;
mod studies;

use std::{fs, path::Path};

use stopline::{Choice, Job, Subject};

use crate::{Check, Fallible, Table};

/// How long the slowest price of a method in a study may take, by default.
pub const STUDY_SECONDS: f64 = 1.5;

/// Which rows to run. An empty list lets everything through.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Filter {
    /// Only tables whose file name contains this
    #[arg(long = "table", value_name = "NAME")]
    pub tables: Vec<String>,
    /// Only rows with this type of model
    #[arg(long = "model", value_name = "TYPE")]
    pub models: Vec<String>,
    /// Only this method
    #[arg(long = "method", value_name = "NAME")]
    pub methods: Vec<String>,
}

/// Every check of every table.
pub struct Report {
    sections: Vec<(Table, Vec<Check>)>,
    figures: Vec<pictures::Figure>,
    /// The page of time against accuracy.
    speed: Option<String>,
}

/// The model's type in the job format.
fn model_type(job: &Job) -> &'static str {
    match job.subject() {
        Subject::One(problem) => problem.model().as_str(),
        Subject::Several(problem) => problem.model().as_str(),
        _ => "",
    }
}

impl Report {
    /// Runs every method on every row that it applies to. `progress` is told of each table and method before it runs.
    pub fn new(tables: Vec<Table>, filter: &Filter, progress: impl Fn(&Table, Choice)) -> Fallible<Self> {
        let passes = |wanted: &[String], name: &str| wanted.is_empty() || wanted.iter().any(|wanted| wanted == name);
        let mut sections = Vec::new();
        for table in tables
            .into_iter()
            .filter(|table| filter.tables.is_empty() || filter.tables.iter().any(|part| table.name.contains(part)))
        {
            let mut checks = Vec::new();
            for method in table.every_method().filter(|method| passes(&filter.methods, method.as_str())) {
                progress(&table, method);
                checks.extend(table.run(method, |job| passes(&filter.models, model_type(job)))?);
            }
            checks.sort_by_key(|check| check.row);
            if filter.methods.is_empty() && filter.models.is_empty() {
                table.require_every_row_in(&checks)?;
            }
            sections.extend((!checks.is_empty()).then_some((table, checks)));
        }
        if sections.is_empty() {
            return Err("no row passes the filters".into());
        }
        Ok(Self { sections, figures: Vec::new(), speed: None })
    }

    /// Adds the convergence studies, the papers' pictures and the page of time against accuracy. That page shows QuantLib
    /// if `python3` has it.
    pub fn with_pictures(self) -> Fallible<Self> {
        self.with_studies(STUDY_SECONDS, None)
    }

    /// The same, with prices of up to about `seconds`. If a `python` is given, it must have QuantLib.
    pub fn with_studies(self, seconds: f64, python: Option<&Path>) -> Fallible<Self> {
        let peer = peer::ladders(python.unwrap_or(Path::new("python3")))?;
        if let (Some(python), None) = (python, &peer) {
            return Err(format!("{} cannot import QuantLib", python.display()).into());
        }
        let studies = studies::run(seconds)?;
        Ok(Self { figures: pictures::all(&studies)?, speed: Some(speed::html(&studies, peer.as_deref())), ..self })
    }

    /// Each check, with its table.
    pub fn checks(&self) -> impl Iterator<Item = (&Table, &Check)> {
        self.sections.iter().flat_map(|(table, checks)| checks.iter().map(move |check| (table, check)))
    }

    /// Writes `index.html`, `results.csv` and `results.json` into `folder`, and `speed.html` if it has pictures.
    pub fn write(&self, folder: &Path) -> Fallible<()> {
        fs::create_dir_all(folder)?;
        let files = [
            ("results.csv", rows::csv(self)?),
            ("results.json", rows::json(self).into()),
            ("index.html", page::html(self).into()),
        ];
        let speed = self.speed.clone().map(|page| ("speed.html", page.into()));
        for (name, contents) in files.into_iter().chain(speed) {
            // A failed write must not spoil an earlier report.
            let draft = folder.join(format!(".{name}.draft"));
            fs::write(&draft, contents)?;
            fs::rename(draft, folder.join(name))?;
        }
        Ok(())
    }
}
