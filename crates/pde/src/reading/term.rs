//! The position of each term in a list of derivatives of the put struck at 1.
//!
//! The lists are vectors because their length varies: a request for delta and gamma stops after [`CONVEXITY`], and one
//! for sensitivities has a direction for each parameter of the model.

/// The value u.
pub(crate) const VALUE: usize = 0;
/// u_x, where x is the log spot. It equals S u_S.
pub(crate) const SLOPE: usize = 1;
/// u_xx - u_x, which equals S² u_SS.
pub(crate) const CONVEXITY: usize = 2;
/// How many terms come from the values along the spot alone. Every list has these.
pub(crate) const SPOT_TERMS: usize = 3;
/// The derivative in calendar time.
pub(crate) const THETA: usize = 3;
/// The derivative in the first [direction](crate::equation::direction). The other directions follow in order.
pub(crate) const FIRST_DIRECTION: usize = 4;

/// Vega, in a list whose directions are those of the Greeks.
pub(crate) const BY_VOLATILITY: usize = FIRST_DIRECTION;
/// The derivative in the put's rate, in such a list. It is left out where it follows from delta.
pub(crate) const BY_RATE: usize = FIRST_DIRECTION + 1;
/// The derivative in the put's yield, likewise.
pub(crate) const BY_YIELD: usize = FIRST_DIRECTION + 2;
