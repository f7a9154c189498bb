//! SVG pictures of stopline's results, and a page about a chain.
//!
//! ```
//! use stopline::{BlackScholes, Contract, Job, Market, Payoff, Problem};
//!
//! let put = Contract::american(Payoff::put(100.0)?, 1.0)?;
//! let problem = Problem::new(put, BlackScholes::new(0.2)?, Market::new(100.0)?.with_rate(0.05)?);
//! let solution = Job::new(problem).with_surface().solve()?;
//! let svg = stopline_plots::exercise_surfaces(solution.exercise_surface().map(|surface| ("My <put>", surface)));
//! assert!(svg.starts_with("<svg") && svg.contains("My &lt;put&gt;"));
//! # Ok::<(), stopline::Error>(())
//! ```

mod chain;
mod chart;
mod convergence;
mod fit;
mod html;
mod series;
mod smile;
mod surface;

pub use chain::chain_report;
pub use chart::{Chart, render};
pub use convergence::{against_time, convergence};
pub use fit::smiles;
pub use series::Series;
pub use surface::exercise_surfaces;

/// As many rows as one picture can usefully hold.
pub const MOST_ROWS: usize = 12;
