//! The stopline job format: read jobs from JSON Lines, JSON, TOML or CSV, and write their results.
//!
//! [`read`] yields one [`Entry`] for each job, good or bad, as the input is consumed. [`price`] turns a batch of
//! entries into [`Outcome`]s, and a [`Writer`] prints them. `docs/job-format.md` is the reference for every key.
//! [`read_chain`] reads a listed option chain as a vendor wrote it.
//!
//! ```
//! use stopline_jobs::{InputFormat, OutputFormat, Writer};
//!
//! let book = "id,spot,rate,model,vol,payoff,strike,expiry\nat the money,100,0,black_scholes,20%,call,100,1\n";
//! let entries = stopline_jobs::read(book.as_bytes(), InputFormat::Csv)?.collect::<Result<Vec<_>, _>>()?;
//! let outcomes = stopline_jobs::price(entries, |_| std::ops::ControlFlow::Continue(()));
//!
//! let mut text = Vec::new();
//! Writer::new(&mut text, OutputFormat::JsonLines).write(&outcomes)?;
//! assert!(text.starts_with(br#"{"id":"at the money","price":7.96556745"#));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod calendar;
mod entry;
mod node;
mod read;
mod schema;
mod write;

pub use entry::{Entry, Outcome, price};
pub use read::{
    ChainFile, ChainOptions, Entries, InputFormat, ReadError, Saved, read, read_chain, read_prices, read_quotes,
    read_with,
};
pub use write::{OutputFormat, Writer, write_chain, write_factors, write_fit, write_saved};
// These serve the other crates of the workspace only.
#[doc(hidden)]
pub use {
    read::{Table, TableColumn, decoded, model_stand_ins},
    write::{ColumnKind, Frame, FrameColumn, error_as_json, is_unsafe_to_show, write_rows},
};
