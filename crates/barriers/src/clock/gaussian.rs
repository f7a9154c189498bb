//! The expected payoff after a known time on the clock, by images.

use stopline_core::risk::Uncertain;
use stopline_math::normal;
use stopline_quadrature::{Accuracy, adaptive};

use crate::{
    setting::Term,
    wedge::{Image, Wedge},
};

/// The result of a quadrature that could not run.
const FAILED: Uncertain = Uncertain::new(f64::NAN, f64::NAN);

/// The expected value of the `terms` at a fixed `clock`.
///
/// From an image that starts at s, a term with the powers p contributes
///
/// ```text
/// sign weight coefficient exp(p·s + Λ ψ(p)) N₂(d₁, d₂; ρ),
/// ```
///
/// where ψ is [`Wedge::exponent`], and each d is the mean's height above the floor, in deviations, under the law tilted
/// by exp(p·X). The error is that of rounding, which grows with the weights of the images as the correlation nears -1.
pub(super) fn by_images(wedge: &Wedge, images: &[Image], terms: &[Term], clock: f64) -> Uncertain {
    let (Wedge { vols, correlation, drifts, .. }, root) = (*wedge, clock.sqrt());
    let mut total = Uncertain::ZERO;
    for term in terms {
        let exposures = [0, 1].map(|asset| term.powers[asset] * vols[asset]);
        let shifts = [0, 1]
            .map(|asset| root * (drifts[asset] / vols[asset] + exposures[asset] + correlation * exposures[1 - asset]));
        let growth = clock * wedge.real_exponent(term.powers);
        for image in images {
            let limits =
                [0, 1].map(|asset| (image.start[asset] - term.floors[asset]) / (vols[asset] * root) + shifts[asset]);
            let exponent =
                image.log_weight + term.powers[0] * image.start[0] + term.powers[1] * image.start[1] + growth;
            let log_tail = -0.5 * limits[0].min(limits[1]).min(0.0).powi(2);
            if exponent + log_tail > -45.0 {
                let whole = image.sign * term.coefficient * exponent.exp();
                let rounding = whole.abs() * log_tail.exp().min(5e-16);
                let (chance, rounding) = if correlation < -0.9 && rounding > 1e-14 * term.coefficient.abs() {
                    let Uncertain { value: chance, error } = in_the_tail(limits, correlation);
                    (chance, whole.abs() * error)
                } else {
                    (normal::bivariate(limits, correlation), rounding)
                };
                let part = whole * chance;
                total.value += part;
                total.error = total.error + 1e-15 * part.abs() * (4.0 + exponent.abs()) + rounding;
            }
        }
    }
    total
}

/// The bivariate normal distribution at a negative correlation, by quadrature over one variable. Unlike
/// [`normal::bivariate`] it keeps its relative accuracy in the tail, which matters when an image has a huge weight.
fn in_the_tail(limits: [f64; 2], correlation: f64) -> Uncertain {
    let (low, high) = (limits[0].min(limits[1]), limits[0].max(limits[1]));
    let (width, step) = ((1.0 - correlation * correlation).sqrt(), high / correlation);
    // Above this the second variable is surely within its limit.
    let sure = (step + 9.0 * width).min(low);
    let rest = normal::cdf(low) - normal::cdf(sure);
    if width == 0.0 || sure < low - 40.0 {
        return Uncertain::new(rest, 4e-15 * normal::cdf(low) * f64::from(rest > 0.0));
    }
    let slice = |x: f64| normal::pdf(x) * normal::cdf((high - correlation * x) / width);
    Accuracy::either(1e-14 * rest, 1e-13)
        .and_then(|accuracy| adaptive(slice, sure - 20.0 * width, sure, accuracy.with_max_evaluations(600)))
        .map_or(FAILED, |part| Uncertain::new(rest + part.value, part.error + 4e-15 * rest))
}

/// [`by_images`] at a correlation of 1, where both assets follow one Brownian motion and each barrier is a line in
/// time.
///
/// Only the higher line matters. If the lines cross before `clock`, this integrates over the motion's value at the
/// crossing: the chance that its bridge stayed above the first line, times the value from there with the second.
pub(super) fn above_two_lines(wedge: &Wedge, terms: &[Term], clock: f64, allowed: f64) -> Uncertain {
    let lines = [0, 1].map(|asset| (wedge.levels[asset] / wedge.vols[asset], -wedge.drifts[asset] / wedge.vols[asset]));
    let first = usize::from(lines[1] > lines[0]);
    let ((start, slope), (other_start, other_slope)) = (lines[first], lines[1 - first]);
    let alone = |asset: usize, from: [f64; 2], time: f64| {
        let mut wedge = *wedge;
        wedge.levels[1 - asset] = f64::NEG_INFINITY;
        by_images(&wedge, &wedge.images(from), terms, time)
    };
    let crossing = (start - other_start) / (other_slope - slope);
    if !(other_slope > slope && crossing < clock) {
        return alone(first, [0.0; 2], clock);
    }

    let (level, root) = (start + slope * crossing, crossing.sqrt());
    let through = |z: f64| {
        let survival = -(2.0 * start * (root * z - level) / crossing).exp_m1();
        let from = [0, 1].map(|asset| wedge.vols[asset] * root * z + wedge.drifts[asset] * crossing);
        let Uncertain { value, error } = alone(1 - first, from, clock - crossing);
        [value, error].map(|part| part * survival * normal::pdf(z))
    };
    let (low, high) =
        ((level / root).max(-9.0), (level / root).max(0.0) + 9.0 + root * (wedge.vols[0] + wedge.vols[1]));
    let integral = Accuracy::either(0.05 * allowed, 1e-13)
        .and_then(|accuracy| adaptive(through, low, high, accuracy.with_max_evaluations(2000)));
    integral.map_or(FAILED, |integral| Uncertain::new(integral.value[0], integral.value[1] + integral.error))
}
