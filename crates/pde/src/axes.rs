//! Where the nodes go, chosen from the equation alone.
//!
//! Nothing here depends on the spot, the strike or the tolerance, so a price has the same bits whether it is solved
//! alone or in a book. The widths were tuned for the least error at equal work over a seeded sweep of problems; the
//! optimum is flat.

use stopline_models::Variance;

use crate::equation::{Equation, Style};

/// The log-spot axis: y = x + `frame_speed` τ, stretched by a hyperbolic sine around the strike.
pub(crate) struct SpotAxis {
    /// The grid follows the drift wherever the payoff's kink does, so that low volatility needs no upwinding.
    pub(crate) frame_speed: f64,
    /// The distance from the strike over which the nodes are about even.
    width: f64,
    /// A typical time value at the money, as a share of the strike.
    time_value: f64,
    /// Where the exercise region starts near expiry.
    edge: f64,
    /// Where the tails start, below and above the strike.
    core: (f64, f64),
    rise: Tail,
    fall: Tail,
}

impl SpotAxis {
    /// If `for_surface`, the axis also holds the exercise boundary at every likely variance.
    pub(crate) fn new(equation: &Equation, for_surface: bool) -> Self {
        const NARROWEST: f64 = 1e-9;
        // However large the variance, the payoff and the exercise boundary have a scale of about 1.
        const WIDEST: f64 = 0.7;
        let stopline_models::UnitPut { rate, dividend_yield, expiry, .. } = **equation;
        let is_early = equation.style != Style::European;
        let (carry, jumps_expected) = (equation.carry(), equation.intensity() * expiry);
        // Rare jumps leave the kink to move with the drift between them. Frequent ones cancel their compensator.
        let kink_speed = carry + (equation.drift() - carry) / (1.0 + jumps_expected);
        let frame_speed = if is_early { kink_speed.min(0.0) } else { kink_speed };

        // Rare jumps do little to smooth the kink.
        let smoothing = (jumps_expected / (1.0 + jumps_expected)).max(0.01);
        let deviation = (equation.diffusion_variance() + smoothing * equation.jump_variance()).sqrt().max(NARROWEST);
        // A drift away from the exercise region presses the time value into a layer of width V / 2μ.
        let pressure = (kink_speed - frame_speed) * expiry / deviation;
        let width = (0.9 * deviation / (1.0 + pressure).min(1e3)).clamp(NARROWEST, WIDEST);

        let (least_carry, most_carry) = if is_early { (carry.min(0.0), carry.max(0.0)) } else { (carry, carry) };
        // Near expiry the exercise region has an edge at r / q.
        let ratio = rate / dividend_yield;
        let edge = if is_early && ratio > 0.0 && ratio < 1.0 { ratio.max(1e-8).ln() } else { 0.0 };
        let (behind, ahead) = equation.detour();
        // A put's value has a kink where a cash dividend would take the whole spot.
        let in_cash: f64 = equation.payouts.iter().filter(|payout| !payout.is_call).map(|payout| payout.amount).sum();
        let edge = if in_cash > 0.0 { edge.min((0.3 * in_cash).max(1e-6).ln()) } else { edge };
        Self {
            frame_speed,
            edge,
            width: width.max((0.5 * (ahead - behind)).min(WIDEST)),
            time_value: (equation.diffusion_variance() + equation.jump_variance()).sqrt().clamp(NARROWEST, 0.3),
            core: (
                edge + behind + ((frame_speed - most_carry) * expiry).min(0.0),
                ahead + ((frame_speed - least_carry) * expiry).max(0.0),
            ),
            rise: Tail::new(equation, deviation, 1.0, for_surface),
            fall: Tail::new(equation, deviation, -1.0, false),
        }
    }

    /// The time value, as a share of the strike, that a grid of this `resolution` may cut off. It falls faster than
    /// the other errors, so it never holds a price back for long.
    pub(crate) fn cut_off(&self, resolution: f64) -> f64 {
        0.01 * self.time_value / resolution.powi(4)
    }

    /// The ends of the axis in the stretched coordinate, beyond which the time value is below `cut_off`.
    pub(crate) fn stretched_ends(&self, cut_off: f64) -> (f64, f64) {
        // Keeps the square of a spot ratio finite.
        const FARTHEST: f64 = 150.0;
        let stretch = |distance: f64| (distance.min(FARTHEST) / self.width).asinh().max(1.0);
        (-stretch(self.rise.reach(cut_off) - self.core.0), stretch(self.fall.reach(cut_off) + self.core.1))
    }

    /// About how much wider the cells are where the exercise region starts, than beside the strike.
    pub(crate) fn coarseness_at_edge(&self) -> f64 {
        -0.5 * self.edge / self.width
    }

    /// The log spot at a stretched coordinate.
    pub(crate) fn at(&self, stretched: f64) -> f64 {
        self.width * stretched.sinh()
    }
}

/// How far out of the money an option must be to be worth almost nothing.
///
/// A path that reaches the edge of the grid has moved the variance with it, if the two are correlated, and a high
/// variance can bring it back. So there is a scenario for each of a few variances, weighted by its chance. Each holds
/// Chernoff bounds: at a log distance d, the value is at most exp(`log_factor` - `decay` d).
struct Tail(Vec<Vec<(f64, f64)>>);

impl Tail {
    /// The tail of an option that needs the spot to move in `direction`.
    fn new(equation: &Equation, deviation: f64, direction: f64, at_any_variance: bool) -> Self {
        let exposure = |factor: &Variance| if at_any_variance { 1.0 } else { (-direction * factor.rho()).max(0.0) };
        let most_exposed = equation.factors.iter().map(exposure).fold(0.0, f64::max);
        let scenario = |shock: f64| {
            let shocked = |factor: &Variance| match shock * exposure(factor) {
                0.0 => *factor,
                deviations => factor.starting_at(factor.range(equation.expiry, deviations).1),
            };
            let factors: Vec<Variance> = equation.factors.iter().map(shocked).collect();
            let bound = |p: f64| {
                let decay = if direction > 0.0 { 1.0 + p } else { p };
                // The payoff lies under the power function scaled by p^p / (1 + p)^(1 + p).
                let log_scale = -p * p.recip().ln_1p() - p.ln_1p();
                (
                    decay,
                    equation.cumulant(&factors, direction * decay) + log_scale - 0.5 * (shock * most_exposed).powi(2),
                )
            };
            let powers = std::iter::successors(Some(12.0 / deviation), |p| Some(p / 1.3)).take_while(|&p| p > 0.01);
            powers.map(bound).filter(|(_, log_factor)| *log_factor < 1e3).take(16).collect()
        };
        let shocks = if most_exposed > 0.0 { &[0.0, 2.5, 4.5][..] } else { &[0.0] };
        Self(shocks.iter().copied().map(scenario).collect())
    }

    fn reach(&self, value: f64) -> f64 {
        let distance = |(decay, log_factor): &(f64, f64)| (log_factor - value.ln()) / decay;
        self.0.iter().map(|bounds| bounds.iter().map(distance).fold(f64::INFINITY, f64::min)).fold(0.0, f64::max)
    }
}

/// The axis of one variance factor, stretched by a hyperbolic sine towards zero.
pub(crate) struct VarianceAxis {
    width: f64,
    stretched: (f64, f64),
    /// A gentle bend that puts today's variance on a node of every grid with a multiple of four lines.
    bend: f64,
}

impl VarianceAxis {
    pub(crate) fn new(factor: &Variance, expiry: f64) -> Self {
        const DEVIATIONS: f64 = 4.5;
        const LARGEST: f64 = 1e6;
        let (today, at_expiry) = (factor.v0(), factor.mean(expiry).min(LARGEST));
        let (least, most) = (today.min(at_expiry), today.max(at_expiry).max(1e-12));
        let (bottom, top) = factor.range(expiry, DEVIATIONS);
        let (bottom, top) = (bottom.min(0.96 * least), top.clamp(1.04 * most, 2.0 * LARGEST));

        // The noisier the variance, the more time it spends near zero.
        let typical = (factor.mean_integral(expiry) / expiry).min(most).max(1e-3 * most);
        let width = 0.45 * typical * (1.0 + factor.xi().powi(2) * factor.memory(expiry) / most).powf(-0.3);
        let stretch = |variance: f64| (variance / width).asinh();
        let low = stretch(bottom);
        let high = stretch(top).max(low + (stretch(most) - low) / 0.75);
        let share = (stretch(today) - low) / (high - low);
        let node = (4.0 * share).round() / 4.0;
        let bend = if node > 0.0 { (share - node) / (node * (1.0 - node)) } else { 0.0 };
        Self { width, stretched: (low, high), bend }
    }

    /// The most cells, for a resolution of 1, that the drift of `factor` crosses in a year where it outruns the noise.
    pub(crate) fn crossing_rate(&self, factor: &Variance) -> f64 {
        // A coarser grid has too few steps for an instability to grow.
        const RESOLUTION: usize = 16;
        let rate = |cell: &[f64]| {
            let (drift, gap) = ((factor.alpha() - factor.beta() * cell[0]).abs(), cell[1] - cell[0]);
            if drift * gap > factor.xi().powi(2) * cell[1] { drift / gap / RESOLUTION as f64 } else { 0.0 }
        };
        self.nodes(4 * RESOLUTION).windows(2).map(rate).fold(0.0, f64::max)
    }

    /// The variances of `lines` nodes. The last lies one interval short of the top, so that the spacing is in exact
    /// proportion to a count that fills the vector lanes.
    pub(crate) fn nodes(&self, lines: usize) -> Vec<f64> {
        let (low, high) = self.stretched;
        let node = |share: f64| self.width * (low + (high - low) * share * (1.0 + self.bend * (1.0 - share))).sinh();
        (0..lines).map(|line| node(line as f64 / lines as f64)).collect()
    }
}
