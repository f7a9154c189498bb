//! A job with its place in the input, and what became of it.

use std::{ops::ControlFlow, sync::Arc};

use stopline::{Job, Quote, Result, Solution, solve_book_with_progress};

use crate::{calendar, node::Node, schema};

/// One job of the input, or the reason why it is not one.
#[derive(Clone, Debug)]
pub struct Entry<T = Job> {
    pub(crate) line: u64,
    pub(crate) id: Option<Node>,
    pub(crate) job: Result<T>,
    /// The names and cells of the CSV columns that pass through to CSV output.
    pub(crate) extra: Option<(Arc<[String]>, Vec<String>)>,
}

/// What a line of input holds.
pub(crate) trait Kind: Sized + 'static {
    /// The keys at its top level.
    const KEYS: &[&str];

    fn parse(node: Node) -> Result<Self>;
}

impl Kind for Job {
    const KEYS: &[&str] = schema::JOB_KEYS;

    fn parse(mut node: Node) -> Result<Self> {
        calendar::resolve(&mut node)?;
        schema::job(&node)
    }
}

impl Kind for Quote {
    const KEYS: &[&str] = schema::QUOTE_KEYS;

    fn parse(mut node: Node) -> Result<Self> {
        calendar::resolve(&mut node)?;
        schema::quote(&node)
    }
}

pub(crate) fn entry<T: Kind>(line: u64, node: Result<Node>) -> Entry<T> {
    let id = node.as_ref().ok().and_then(schema::id).cloned();
    Entry { line, id, job: node.and_then(T::parse), extra: None }
}

impl Entry {
    /// Also asks for the exercise surface.
    #[must_use]
    pub fn with_surface(self) -> Self {
        Self { job: self.job.map(Job::with_surface), ..self }
    }
}

impl<T> Entry<T> {
    /// The job's id, or failing that its line.
    pub fn label(&self) -> String {
        self.id_text().unwrap_or_else(|| format!("line {}", self.line))
    }

    pub(crate) fn id_text(&self) -> Option<String> {
        self.id.as_ref().map(|id| if let Node::Text(text) = id { text.clone() } else { id.to_string() })
    }

    /// The line of the input on which the job starts, from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// The cell of a CSV column that is not part of the job format, unless it is empty.
    pub fn extra(&self, column: &str) -> Option<&str> {
        let (names, cells) = self.extra.as_ref()?;
        Some(cells[names.iter().position(|name| name == column)?].as_str()).filter(|cell| !cell.is_empty())
    }

    /// The job, or why it could not be read.
    pub fn job(&self) -> &Result<T> {
        &self.job
    }
}

/// An entry and its result.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(crate) entry: Entry,
    pub(crate) result: Result<Solution>,
}

impl Outcome {
    /// What was asked.
    pub fn entry(&self) -> &Entry {
        &self.entry
    }

    /// The job's id, or failing that its line.
    pub fn label(&self) -> String {
        self.entry.label()
    }

    /// The price, or why there is none.
    pub fn result(&self) -> &Result<Solution> {
        &self.result
    }
}

/// Prices the entries as one book, and returns their outcomes in the same order.
///
/// `progress` is called with the number of entries finished since its last call. If it breaks, there are no outcomes.
pub fn price(entries: Vec<Entry>, progress: impl Fn(usize) -> ControlFlow<()> + Sync) -> Vec<Outcome> {
    let jobs: Vec<Job> = entries.iter().filter_map(|entry| entry.job.as_ref().ok().cloned()).collect();
    let solved =
        progress(entries.len() - jobs.len()).continue_value().and_then(|()| solve_book_with_progress(&jobs, progress));
    let Some(mut solved) = solved.map(Vec::into_iter) else { return Vec::new() };
    let outcome = |entry: Entry| {
        let result = match &entry.job {
            Ok(_) => solved.next()?,
            Err(error) => Err(error.clone()),
        };
        Some(Outcome { entry, result })
    };
    entries.into_iter().filter_map(outcome).collect()
}
