//! Where results go.

use std::io::{self, Write};

use stopline::{Quote, Result};
use stopline_jobs::{Entry, Frame, Outcome, OutputFormat, Writer};

use crate::Fault;

/// Where the results of a command go.
pub enum Sink<'a> {
    /// Text in this format.
    Text(&'a mut dyn Write, OutputFormat),
    /// Columns in memory, for prices and implied volatilities. The frame is the [command's own](crate::Command::frame).
    Frame(&'a mut Frame),
}

impl<'a> Sink<'a> {
    pub(crate) fn text(self) -> std::result::Result<(&'a mut dyn Write, OutputFormat), Fault> {
        if let Self::Text(text, format) = self { Ok((text, format)) } else { Err(Fault::NeedsText) }
    }

    pub(crate) fn rows(self) -> Rows<'a> {
        match self {
            Self::Text(text, format) => Rows::Text(Writer::new(text, format)),
            Self::Frame(frame) => Rows::Frame(frame),
        }
    }
}

/// A sink that takes results batch by batch.
pub(crate) enum Rows<'a> {
    Text(Writer<&'a mut dyn Write>),
    Frame(&'a mut Frame),
}

impl Rows<'_> {
    pub(crate) fn add_prices(&mut self, outcomes: &[Outcome]) -> io::Result<()> {
        match self {
            Self::Text(writer) => writer.write(outcomes)?,
            Self::Frame(frame) => frame.push_prices(outcomes),
        }
        Ok(())
    }

    pub(crate) fn add_vols(&mut self, quotes: &[Entry<Quote>], vols: &[Result<f64>]) -> io::Result<()> {
        match self {
            Self::Text(writer) => writer.write_vols(quotes, vols)?,
            Self::Frame(frame) => frame.push_vols(quotes, vols),
        }
        Ok(())
    }
}
