//! From solves to an answer: a price, its Greeks, and an estimate of the error in each.
//!
//! A *level* is one grid of a family, and the *ladder* is the sequence of them, each twice as fine as the one two
//! before. [`solves`] keeps the levels of one equation, each reduced to a [`profile`] of today's values and perhaps its
//! [`greek_rows`]. A [`spot_ladder`] reads them at one spot for the refinement driver, with the [`estimate`] of the
//! error, and [`offset`] spares some levels where strikes share solves. [`continuation`] and [`derivatives`] do the same
//! for the Greeks, and [`answer`] puts both into a solution.
//!
//! The *unseen error* is whatever comparing levels cannot show, such as rounding, or the value beyond the ends of the
//! grid. It is bounded separately and added to each estimate.

pub(crate) mod answer;
mod continuation;
mod derivatives;
mod estimate;
mod greek_rows;
mod offset;
mod profile;
pub(crate) mod solves;
pub(crate) mod spot_ladder;
pub(crate) mod term;
