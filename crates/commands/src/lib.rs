//! The commands of stopline, for the binary and the Python module alike. This crate serves the workspace only, and its
//! items may change in any release.
//!
//! A front end [opens](Command::open) a [`Command`] on an [`Input`], and [runs](Opened::run) it into a [`Sink`]. It
//! hears of progress and warnings as the [`Host`], and gets a [`Report`] with any plot.
//!
//! ```
//! use stopline_commands::{Command, Host, Input, Sink};
//! use stopline_jobs::{InputFormat, OutputFormat};
//!
//! struct Silent;
//!
//! impl Host for Silent {
//!     fn warn(&self, _warning: &str) {}
//! }
//!
//! let book = "spot,rate,model,vol,payoff,strike,expiry\n100,0,black_scholes,0.2,call,100,1\n";
//! let opened = Command::Price(None).open(Input::Text(Box::new(book.as_bytes()), InputFormat::Csv), &Silent)?;
//! let mut results = Vec::new();
//! let report = opened.run(Sink::Text(&mut results, OutputFormat::JsonLines))?;
//! assert!((report.failed, report.total) == (0, 1) && results.starts_with(br#"{"price":7.96556745"#));
//! # Ok::<(), stopline_commands::Fault>(())
//! ```

#![doc(hidden)]

mod command;
mod host;
mod input;
mod report;
mod settings;
mod sink;

pub use command::{Command, Opened};
pub use host::{Host, Progress};
pub use input::Input;
pub use report::{Fault, Plot, Report};
pub use settings::ChainSettings;
pub use sink::Sink;
