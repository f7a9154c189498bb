//! The double-exponential rules of Takahasi & Mori (1974).

use std::f64::consts::FRAC_PI_2;

use crate::{
    Accuracy, Error, Estimate, Value,
    error::check_limits,
    value::{Sum, distance},
};

/// The trapezoid rule stops here, where the change of variable is within 1e-275 of a finite end.
const REACH: f64 = 6.0;

/// One half of the trapezoid rule: t > 0 or t < 0.
struct Side {
    direction: f64,
    /// The |t| beyond which terms are left out.
    cut: f64,
    /// The largest |t| summed so far, and the size of its term, which stands for the error of leaving out the rest.
    outermost: f64,
    outermost_size: f64,
}

/// The integral of `f` from `from` to `to`, either of which may be infinite.
///
/// A change of variable (tanh-sinh, exp-sinh or sinh-sinh) makes the integrand vanish doubly exponentially at both
/// ends, and the step of the trapezoid rule is halved until two sums agree. `f` must be smooth inside the range, but
/// may be singular at its ends, which are never evaluated. Numbers crowd only around zero, so shift a singular end to
/// there; the error estimate shows what is lost otherwise.
pub fn double_exponential<T: Value>(
    mut f: impl FnMut(f64) -> T,
    from: f64,
    to: f64,
    accuracy: Accuracy,
) -> Result<Estimate<T>, Error> {
    check_limits(from, to)?;
    let (centre, weight) = node(from, to, 0.0);
    let (mut sum, mut evaluations) = (Sum::new(weight, &f(centre)), 1);
    let mut sides = [-1.0, 1.0].map(|direction| Side { direction, cut: REACH, outermost: 0.0, outermost_size: 0.0 });
    let (mut step, mut previous) = (1.0, None);
    loop {
        // After the first pass, only the odd multiples of the step are new.
        let stride = if previous.is_none() { step } else { 2.0 * step };
        for Side { direction, cut, outermost, outermost_size } in &mut sides {
            let mut t = step;
            while t <= *cut {
                let (x, weight) = node(from, to, *direction * t);
                if !(from < x && x < to) {
                    break;
                }
                let value = f(x);
                let size = weight * value.size();
                sum.add(weight, &value);
                evaluations += 1;
                if t > *outermost {
                    (*outermost, *outermost_size) = (t, size);
                    // Going further only risks an overflow in the integrand.
                    if t >= 3.0 && size < 1e-3 * f64::EPSILON * sum.magnitude * step {
                        *cut = t;
                    }
                }
                t += stride;
            }
        }
        let value = sum.total.scaled(step);
        let floor = step * sum.rounding() + sides.iter().map(|side| side.outermost_size).sum::<f64>();
        let change = previous.as_ref().map_or(f64::INFINITY, |previous| distance(&value, previous));
        let settled = change + floor <= accuracy.allowed(value.size()) || change <= floor;
        if (settled && step <= 0.125) || evaluations >= accuracy.max_evaluations || step < 1e-6 {
            return Ok(Estimate::new(value, change + floor, evaluations));
        }
        (step, previous) = (0.5 * step, Some(value));
    }
}

/// The point of the range at `t`, and the derivative of the change of variable there.
fn node(from: f64, to: f64, t: f64) -> (f64, f64) {
    let (inner, speed) = (FRAC_PI_2 * t.sinh(), FRAC_PI_2 * t.cosh());
    match (from.is_finite(), to.is_finite()) {
        (true, true) => {
            // The share of the way from the nearer end, formed without cancellation.
            let (share, length) = (1.0 / (1.0 + (2.0 * inner.abs()).exp()), to - from);
            (
                if t < 0.0 { from + length * share } else { to - length * share },
                2.0 * length * speed * share * (1.0 - share),
            )
        }
        (true, false) => (from + inner.exp(), speed * inner.exp()),
        (false, true) => (to - inner.exp(), speed * inner.exp()),
        (false, false) => (inner.sinh(), speed * inner.cosh()),
    }
}
