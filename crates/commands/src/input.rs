//! Where jobs come from.

use std::io::Read;

use stopline::{Job, Quote};
use stopline_jobs::{Entries, Entry, InputFormat, ReadError, Saved, Table};

use crate::Host;

/// The input of a command.
pub enum Input<'a> {
    /// Text in this format.
    Text(Box<dyn Read + 'a>, InputFormat),
    /// Columns in memory.
    Table(Table),
}

impl<'a> Input<'a> {
    pub(crate) fn jobs(self, saved: Option<&Saved>, host: &'a dyn Host) -> Result<Reading<'a, Job>, ReadError> {
        let entries = match (self, saved) {
            (Self::Text(source, format), None) => stopline_jobs::read(source, format),
            (Self::Text(source, format), Some(saved)) => stopline_jobs::read_with(source, format, saved),
            (Self::Table(table), None) => table.jobs(),
            (Self::Table(table), Some(saved)) => table.jobs_with(saved),
        };
        Ok(Reading { entries: entries?, host, is_first: true })
    }

    pub(crate) fn quotes(self, host: &'a dyn Host) -> Result<Reading<'a, Quote>, ReadError> {
        let entries = match self {
            Self::Text(source, format) => stopline_jobs::read_quotes(source, format),
            Self::Table(table) => table.quotes(),
        };
        Ok(Reading { entries: entries?, host, is_first: true })
    }
}

/// The entries of an input. However the reading ends, it then warns of anything doubtful in how they were read.
pub(crate) struct Reading<'a, T> {
    entries: Entries<'a, T>,
    host: &'a dyn Host,
    is_first: bool,
}

impl<T> Iterator for Reading<'_, T> {
    type Item = Result<Entry<T>, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.entries.next();
        if std::mem::take(&mut self.is_first) && next.is_none() {
            self.host.found_no_jobs();
        }
        next
    }
}

impl<T> Drop for Reading<'_, T> {
    fn drop(&mut self) {
        self.entries.warnings().iter().for_each(|warning| self.host.warn(warning));
    }
}
