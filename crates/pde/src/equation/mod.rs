//! equation

pub(crate) mod direction;
pub(crate) mod payout;
mod put;
pub(crate) mod ripple;

pub(crate) use self::put::{Equation, Style};
