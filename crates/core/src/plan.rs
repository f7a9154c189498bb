//! A method at work.

use crate::{Request, Result, Solution};

/// A method at work on one model, set of rates, expiry and exercise style.
///
/// A plan keeps what it computes, so further spots and strikes cost little. An answer never depends on what was
/// asked before: it has the same bits as from a fresh plan.
pub trait Plan {
    /// Prices one spot and payoff, computing only what earlier requests have not.
    fn solve(&mut self, request: &Request) -> Result<Solution>;
}
