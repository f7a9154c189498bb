//! Roots of a real function.

/// A root of `f` between `a` and `b`, within `tolerance`, or `None` if `f` has the same sign at both ends or is NaN.
///
/// The method is Chandrupatla's (1997): inverse quadratic interpolation where the last three points make it safe,
/// and bisection elsewhere.
///
/// ```
/// let root = stopline_math::roots::bracketed(|x| x * x - 2.0, 0.0, 2.0, 1e-12).unwrap();
/// assert!((root - 2f64.sqrt()).abs() < 1e-12);
/// ```
pub fn bracketed(mut f: impl FnMut(f64) -> f64, a: f64, b: f64, tolerance: f64) -> Option<f64> {
    const MAX_ITERATIONS: usize = 200;
    // Each point is a pair (x, f(x)). The root always lies between the newest point and the opposite one.
    let (mut newest, mut opposite) = ((a, f(a)), (b, f(b)));
    if newest.1 == 0.0 || opposite.1 == 0.0 {
        return Some(if newest.1 == 0.0 { a } else { b });
    }
    if newest.1.signum() != -opposite.1.signum() {
        return None;
    }
    let mut share = 0.5;
    for _ in 0..MAX_ITERATIONS {
        let x = newest.0 + share * (opposite.0 - newest.0);
        let trial = (x, f(x));
        if trial.1.is_nan() {
            return None;
        }
        let same_side = trial.1.signum() == newest.1.signum();
        let dropped = if same_side { newest } else { std::mem::replace(&mut opposite, newest) };
        newest = trial;

        let ((x1, f1), (x2, f2), (x3, f3)) = (newest, opposite, dropped);
        // The next point must stay this share of the bracket away from both ends. Above a half, the bracket is small
        // enough.
        let margin = (0.5 * tolerance + 2.0 * f64::EPSILON * x1.abs()) / (x2 - x1).abs();
        if f1 == 0.0 || margin > 0.5 {
            break;
        }
        // Chandrupatla's test: the inverse parabola through the three points is used only if it is monotone on the
        // bracket.
        let (along, rise) = ((x1 - x2) / (x3 - x2), (f1 - f2) / (f3 - f2));
        share = if rise * rise < along && (1.0 - rise).powi(2) < 1.0 - along {
            f1 / (f2 - f1) * f3 / (f2 - f3) + (x3 - x1) / (x2 - x1) * f1 / (f3 - f1) * f2 / (f3 - f2)
        } else {
            0.5
        };
        share = share.max(margin).min(1.0 - margin);
    }
    Some(if newest.1.abs() < opposite.1.abs() { newest.0 } else { opposite.0 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_fast_on_a_smooth_function() {
        let mut calls = 0;
        let counted = |x: f64| {
            calls += 1;
            x.exp() - 3.0
        };
        let root = bracketed(counted, -4.0, 5.0, 1e-14).unwrap();
        assert!((root - 3f64.ln()).abs() < 1e-14);
        assert!(calls <= 13, "{calls} calls");
    }

    #[test]
    fn finds_a_step() {
        let root = bracketed(|x| if x < 0.3 { -1.0 } else { 1.0 }, 1.0, 0.0, 1e-10).unwrap();
        assert!((root - 0.3).abs() < 1e-10);
    }

    #[test]
    fn needs_a_change_of_sign() {
        assert_eq!(bracketed(|x| x * x + 1.0, -1.0, 1.0, 1e-10), None);
        assert_eq!(bracketed(|_| f64::NAN, -1.0, 1.0, 1e-10), None);
        assert_eq!(bracketed(|x| x, 0.0, 1.0, 1e-10), Some(0.0));
    }
}
