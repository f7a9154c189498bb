//! The same vocabulary for several assets.

mod certificate;
mod contract;
mod issuer_risk;
mod market;
mod method;
mod payoff;
mod problem;
mod quadrant;

pub use certificate::{Certificate, Issuer};
pub use contract::{Barriers, Growth, MultiContract};
pub use market::MultiMarket;
pub use method::{MultiMethod, MultiRequest};
pub use payoff::{CustomPayoff, MultiPayoff};
pub use problem::MultiProblem;
pub use quadrant::Quadrant;
