//! The nodes in the log spot.

use stopline_models::Variance;

use super::{Layout, stretch::Stretch, tail::Tail};
use crate::equation::{Equation, Style};

/// The axis of the grid's own log spot y, which is ln S + `frame_speed` τ, less any [lean](super::Lean).
#[derive(Clone)]
pub(crate) struct SpotAxis {
    /// The grid follows the drift wherever the payoff's kink does, so that low volatility needs no upwinding.
    pub(crate) frame_speed: f64,
    pub(crate) stretch: Stretch,
    /// The step in the stretched log spot at a resolution of 1.
    pub(crate) step: f64,
    /// The [cut-off](Self::cut_off) at a resolution of 1: a small share of a typical time value at the money.
    first_cut_off: f64,
    /// The range of y that holds the payoff's kink and the start of the exercise boundary at every time. The tails are
    /// measured from its ends.
    core_low: f64,
    core_high: f64,
    /// Below the strike, the time value is that of an option that needs the spot to rise. Above it, to fall.
    low_tail: Tail,
    high_tail: Tail,
}

impl SpotAxis {
    /// The lean of any line lies between `least_shift` and `most_shift`.
    pub(crate) fn new(equation: &Equation, layout: Layout, least_shift: f64, most_shift: f64) -> Self {
        const NARROWEST: f64 = 1e-9;
        // However large the variance, the payoff and the exercise boundary have a scale of about 1.
        const WIDEST: f64 = 0.7;
        let stopline_models::UnitPut { rate, dividend_yield, expiry, .. } = **equation;
        let is_early = equation.style != Style::European;
        let (carry, jumps_expected) = (equation.carry(), equation.intensity() * expiry);
        // The speed of the payoff's kink. If jumps are rare, it moves with the drift between them. If they are
        // frequent, they cancel their compensator, and it moves with r - q.
        let kink_speed = carry + (equation.drift() - carry) / (1.0 + jumps_expected);
        // The frame follows the kink, except where that would take it into the exercise region, which stays put.
        let frame_speed = if is_early { kink_speed.min(0.0) } else { kink_speed };

        // Rare jumps do little to smooth the kink.
        let smoothing = (jumps_expected / (1.0 + jumps_expected)).max(0.01);
        let deviation = (equation.diffusion_variance() + smoothing * equation.jump_variance()).sqrt().max(NARROWEST);
        // A drift μ away from the exercise region presses the time value into a layer of width V / 2μ. `width` is the
        // distance from the strike over which the cells stay at their finest, and shrinks with that layer.
        let pressure = (kink_speed - frame_speed) * expiry / deviation;
        let width = (0.9 * deviation / (1.0 + pressure).min(1e3)).clamp(NARROWEST, WIDEST);

        let (least_carry, most_carry) = if is_early { (carry.min(0.0), carry.max(0.0)) } else { (carry, carry) };
        // Near expiry the exercise region has an edge at r / q.
        let ratio = rate / dividend_yield;
        let edge = if is_early && ratio > 0.0 && ratio < 1.0 { ratio.max(1e-8).ln() } else { 0.0 };
        let (least_excursion, most_excursion) = equation.forward_excursion();
        // A put's value has a kink wherever a cash dividend would take the whole spot.
        let in_cash = equation.payouts.iter().filter(|payout| !payout.is_call && payout.amount > 0.0);
        let edge = in_cash.map(|payout| (0.3 * payout.amount).max(1e-6).ln()).fold(edge, f64::min);
        // Under a negative yield, a call is exercised for a dividend only while that outweighs the yield until the next.
        let next_times = [0.0].into_iter().chain(equation.payouts.iter().map(|payout| payout.time_to_expiry));
        let ties =
            equation.payouts.iter().zip(next_times).filter(|(payout, _)| is_early && payout.is_call && rate < 0.0);
        let ties = ties.map(|(payout, next)| -rate / (payout.amount / (payout.time_to_expiry - next) - dividend_yield));
        let edge = ties.filter(|&tie| tie > 0.0).map(|tie| tie.max(0.05).ln()).fold(edge, f64::min);
        let width = width.max((0.5 * (most_excursion - least_excursion)).min(WIDEST));
        let (stretch, step) = if layout.leans {
            // A dividend or an exercise date leaves a new kink away from the strike. With no variance axis, the spot
            // takes a larger share of the error.
            let fineness =
                if equation.has_dates() { 1.4 } else { 1.0 } * if equation.factors.is_empty() { 2.0 } else { 1.0 };
            (leaning_stretch(equation, width, deviation), 0.7 / fineness)
        } else {
            // A boundary that starts far from the strike lies among large cells, which a surface needs finer.
            let refinement = if layout.for_surface { (-0.5 * edge / width).clamp(1.0, 4.0) } else { 1.0 };
            // With two factors the lines cost so much more that a finer spot axis pays.
            (Stretch::new(width), if equation.factors.len() > 1 { 0.2 } else { 0.3 } / refinement)
        };
        Self {
            frame_speed,
            stretch,
            step,
            // A leaning grid meets a tolerance at a lower resolution.
            first_cut_off: equation.deviation().clamp(NARROWEST, 0.3) * if layout.leans { 0.001 } else { 0.01 },
            core_low: edge + least_excursion + ((frame_speed - most_carry) * expiry).min(0.0) - most_shift,
            core_high: most_excursion + ((frame_speed - least_carry) * expiry).max(0.0) - least_shift,
            low_tail: Tail::new(equation, deviation, 1.0, layout.for_surface),
            high_tail: Tail::new(equation, deviation, -1.0, false),
        }
    }

    /// Gathers more nodes around the log spot `place`, over about a tenth of its distance from the strike.
    pub(crate) fn gathered_at(self, place: f64, weight: f64) -> Self {
        let spread = 0.1 * self.stretch.width().hypot(place);
        Self { stretch: self.stretch.with_cluster(place, spread, weight), ..self }
    }

    /// The time value, as a share of the strike, that a grid of this `resolution` may leave beyond its ends. It falls
    /// at fourth order, faster than the other errors, so it does not dominate them for long.
    pub(crate) fn cut_off(&self, resolution: f64) -> f64 {
        self.first_cut_off / resolution.powi(4)
    }

    /// The log spots beyond which the time value is below `cut_off`.
    pub(crate) fn ends(&self, cut_off: f64) -> [f64; 2] {
        // Keeps the square of a spot ratio finite.
        const FARTHEST: f64 = 150.0;
        let nearest = self.stretch.width().min(1.0) * 1.2;
        let [below, above] =
            [self.low_tail.reach(cut_off) - self.core_low, self.high_tail.reach(cut_off) + self.core_high]
                .map(|distance| distance.max(nearest).min(FARTHEST));
        [-below, above]
    }
}

/// Fine cells for the ridge, which a leaning grid keeps at y = 0, within a broad cluster for the bulk of the return.
fn leaning_stretch(equation: &Equation, width: f64, deviation: f64) -> Stretch {
    // The ridge's width as a share of the return's. It is narrow if the variance is noisy and its correlation strong.
    let ridge_width = |factor: &Variance| {
        let diffusion_share = deviation / (deviation + factor.xi() * factor.memory(equation.expiry));
        diffusion_share.sqrt() * (1.0 - 0.75 * equation.effective_correlation(factor).powi(2))
    };
    let ridge_width = equation.factors.iter().map(ridge_width).reduce(f64::max).unwrap_or(1.0).max(0.02);
    Stretch::new(1.9 * ridge_width * width).with_cluster(0.0, 2.2 * width, 1.1)
}
