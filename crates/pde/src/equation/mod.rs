//! The problem as the grid methods see it, before any grid is chosen.
//!
//! Every call or put is restated as a put struck at 1, whose [`Equation`] also says when it may be exercised and which
//! dividends it sees ([`payout`]). A [`direction`] is a change in its parameters, for a Greek. [`jump_ripple`] finds
//! fine detail in the solution that coarse grids would miss.

pub(crate) mod direction;
pub(crate) mod jump_ripple;
pub(crate) mod payout;
mod put;

pub(crate) use self::put::{Equation, Style};
