//! `adi` for options whose value changes at fixed levels: barriers, touches, and anything else that is not
//! [plain](stopline_core::Contract::is_plain).
//!
//! The scheme is the same. But a level must stay on a node, so this grid neither leans nor follows the drift. It is in
//! the spot itself, under the money-market measure, and is built around one spot and one payoff. Its values are laid
//! out for vector lanes as in [`adi`](crate::schemes::adi), whose solves along the variances it uses.
//!
//! A knock-out's axis ends at its barriers. A knock-in takes two *layers*: the option with no barrier, and its own
//! value, which is the first layer's from the barrier on. So in + out = vanilla is a check, and not an identity.
//!
//! [`terms`] lists the dates, and [`axis`] and [`shape`] place the nodes and the steps. [`march`] walks from expiry to
//! today: [`dates`] applies each date, and a [`step`] adds the [`jumps`], [`sweep`]s the [`operator`] along each
//! column of lines and allows [`exercise`]. [`reading`] takes the value at the spot, and [`ladder`] refines it to a
//! tolerance.

mod axis;
mod dates;
mod exercise;
mod jumps;
mod ladder;
mod layer;
mod march;
mod operator;
mod reading;
mod shape;
mod step;
mod sweep;
mod terms;

pub(crate) use self::ladder::UprightPlan;
