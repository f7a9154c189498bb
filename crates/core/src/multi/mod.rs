//! The same vocabulary for several assets.

mod certificate;
mod contract;
mod market;
mod method;
mod payoff;
mod problem;
mod results;

pub use certificate::{Certificate, Issuer};
pub use contract::{Barriers, Growth, MultiContract};
pub use market::MultiMarket;
pub use method::{MultiMethod, MultiRequest};
pub use payoff::{CustomPayoff, MultiPayoff, Quadrant};
pub use problem::MultiProblem;
pub use results::{ExerciseMap, IssuerRisk, SeriesTerms};
