//! equation

pub(crate) mod direction;
pub(crate) mod jump_ripple;
pub(crate) mod payout;
mod put;

pub(crate) use self::put::{Equation, Style};
