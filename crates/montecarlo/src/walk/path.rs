//! One path, from today until the option expires or is knocked out.

use stopline_core::{Barrier, Knock, Payoff, Request};
use stopline_models::Variance;

use super::{
    bridge::touch_chance,
    periods::{Course, Leaps, Period, SPLIT},
};
use crate::{Random, statistics::Tally};

/// What the paths of one request share.
pub(super) struct Walker<'a> {
    course: &'a Course,
    spot: f64,
    payoff: Payoff,
    barrier: Option<&'a Barrier>,
    /// The logs of the barrier's levels.
    levels: [f64; 2],
    has_light_tails: bool,
    /// The amount of which a tally is a share.
    pub(super) unit: f64,
}

/// A path so far.
struct State {
    log_spot: f64,
    variances: Vec<f64>,
    /// The discount factor at the first touch, once there has been one.
    touch: Option<f64>,
}

/// What a step adds to the log spot apart from any single jumps, and the variance of that.
#[derive(Clone, Copy)]
struct Glide {
    change: f64,
    variance: f64,
}

impl<'a> Walker<'a> {
    pub(super) fn new(
        course: &'a Course,
        request: &Request,
        barrier: Option<&'a Barrier>,
        has_light_tails: bool,
    ) -> Self {
        let levels = barrier.map_or([0.0, f64::INFINITY], Barrier::levels).map(f64::ln);
        let unit = request.payoff().scale().max(barrier.map_or(0.0, Barrier::rebate));
        Self { course, spot: request.spot(), payoff: request.payoff(), barrier, levels, has_light_tails, unit }
    }

    /// The discounted payoff of a path, with the gain from holding the asset along it as a control variate.
    ///
    /// Under heavy tails that control is unsafe. The gain is then subtracted for as long as the option is like the asset,
    /// which keeps the variance of a call finite.
    pub(super) fn walk(&self, random: &mut Random) -> Tally {
        let (knock, rebate) = (self.barrier.map(Barrier::knock), self.barrier.map_or(0.0, Barrier::rebate));
        let is_touched_today =
            self.barrier.is_some_and(|barrier| barrier.watched().is_none() && barrier.is_touched_by(self.spot));
        let variances = self.course.parts.factors.iter().map(|factor| factor.v0()).collect();
        let mut state = State { log_spot: self.spot.ln(), variances, touch: is_touched_today.then_some(1.0) };
        let (mut gain, mut hedge, mut discount) = (0.0, 0.0, 1.0);
        let is_over = |state: &State| knock == Some(Knock::Out) && state.touch.is_some();
        'path: for period in &self.course.periods {
            let (decay, reinvested) = ((-period.rate * period.step).exp(), (period.dividend_yield * period.step).exp());
            let (mut shares, mut spot) = (period.shares, state.log_spot.exp());
            discount = period.discount;
            for _ in 0..period.steps {
                if is_over(&state) {
                    break 'path;
                }
                let (before, is_hedged) = (discount * shares * spot, self.is_like_the_asset(&state));
                self.advance(period, 0, discount, &mut state, random);
                (discount, shares, spot) = (discount * decay, shares * reinvested, state.log_spot.exp());
                gain += discount * shares * spot - before;
                hedge += if is_hedged { discount * shares * spot - before } else { 0.0 };
            }
            if !period.dividends.is_empty() {
                state.log_spot = period.dividends.iter().fold(spot, |spot, paid| paid.spot_after(spot)).ln();
            }
            if period.ends_with_a_watch && self.is_past(state.log_spot) {
                state.touch.get_or_insert(discount);
            }
        }
        let paid = match (knock, state.touch) {
            (Some(Knock::Out), Some(at_the_touch)) => at_the_touch * rebate,
            (Some(Knock::In), None) => discount * rebate,
            _ => discount * self.payoff.at(state.log_spot.exp()),
        };
        if self.has_light_tails {
            Tally::of(paid / self.unit, gain / self.spot)
        } else {
            Tally::of((paid - hedge) / self.unit, 0.0)
        }
    }

    /// Whether the option would gain without bound if the asset did.
    fn is_like_the_asset(&self, state: &State) -> bool {
        let is_paid_far_up = self.barrier.is_none_or(|barrier| match barrier.knock() {
            Knock::In => state.touch.is_some() || barrier.upper().is_some(),
            _ => barrier.upper().is_none(),
        });
        is_paid_far_up && self.payoff.piece().asset > 0.0 && self.payoff.piece().to.is_infinite()
    }

    fn is_past(&self, log_spot: f64) -> bool {
        self.levels[0].is_finite() && log_spot <= self.levels[0] || log_spot >= self.levels[1]
    }

    /// Takes a step that has been split `depth` times, from this `discount` factor. A bridge ignores how the variance moves
    /// with the spot, so a step that may reach a barrier is split again.
    fn advance(&self, period: &Period, depth: usize, discount: f64, state: &mut State, random: &mut Random) {
        let time = period.step / SPLIT.pow(depth as u32) as f64;
        if depth + 1 < period.factors.len() && state.touch.is_none() && self.is_within_reach(state, time) {
            for part in 0..SPLIT {
                let discount = discount * (-period.rate * time * part as f64 / SPLIT as f64).exp();
                self.advance(period, depth + 1, discount, state, random);
            }
        } else {
            let glide = self.glide(period, depth, time, &mut state.variances, random);
            self.step(period, glide, time, discount, state, random);
        }
    }

    /// Whether a barrier is within three deviations over `time`, if each variance rises by about one of its own.
    fn is_within_reach(&self, state: &State, time: f64) -> bool {
        let risen = |(factor, now): (&Variance, &f64)| {
            (now.sqrt() + 0.5 * factor.xi() * time.sqrt()).powi(2) + factor.alpha() * time
        };
        let parts = &self.course.parts;
        let variance = parts.constant_variance + parts.factors.iter().zip(&state.variances).map(risen).sum::<f64>();
        self.levels.iter().any(|level| (level - state.log_spot).powi(2) < 9.0 * variance * time)
    }

    /// Moves the spot by a `glide` and any jumps over `time`, from this `discount` factor.
    fn step(
        &self,
        period: &Period,
        mut glide: Glide,
        time: f64,
        discount: f64,
        state: &mut State,
        random: &mut Random,
    ) {
        let jumps = match &self.course.jumps {
            Leaps::Summed(jumps) => return state.log_spot += glide.change + jumps.draw(random, time),
            Leaps::Singly(jumps) => jumps,
        };
        glide.change -= jumps.compensator() * time;
        // The discount at a touch has the mean of this: that of the start before a random turn, and that of the end after.
        let exponent = period.rate * time;
        let has_turn = exponent != 0.0 && self.barrier.is_some_and(|barrier| barrier.rebate() > 0.0);
        let turn = if has_turn { -(random.uniform() * (-exponent).exp_m1()).ln_1p() / period.rate } else { time };
        let (mut now, mut next_jump) = (0.0, jumps.wait(random));
        while now < time {
            let until = next_jump.min(if now < turn { turn.min(time) } else { time });
            let (part, from) = (glide.split_off((until - now) / (time - now), random), state.log_spot);
            state.log_spot += part.change;
            let mut touches = state.touch.is_none() && self.touches([from, state.log_spot], part.variance, random);
            if until == next_jump {
                state.log_spot += jumps.size(random);
                next_jump += jumps.wait(random);
                touches |= self.is_past(state.log_spot);
            }
            if touches {
                state.touch.get_or_insert(if now < turn { discount } else { discount * (-exponent).exp() });
            }
            now = until;
        }
    }

    fn glide(&self, period: &Period, depth: usize, time: f64, variances: &mut [f64], random: &mut Random) -> Glide {
        let constant = self.course.parts.constant_variance * time;
        let (mut variance, mut independent, mut noise) = (constant, constant, 0.0);
        for ((sampler, factor), now) in period.factors[depth].iter().zip(&self.course.parts.factors).zip(variances) {
            let own = sampler.step(now, random);
            variance += own.integral;
            independent += (1.0 - factor.rho().powi(2)) * own.integral;
            noise += factor.rho() * own.noise;
        }
        let drift = (period.rate - period.dividend_yield) * time - 0.5 * variance;
        Glide { change: drift + noise + independent.sqrt() * random.normal(), variance }
    }

    fn touches(&self, ends: [f64; 2], variance: f64, random: &mut Random) -> bool {
        self.is_past(ends[1])
            || Some(touch_chance(self.levels, ends, variance))
                .is_some_and(|chance| chance > 0.0 && random.uniform() < chance)
    }
}

impl Glide {
    /// Takes the first `share` of it off, as a Brownian bridge would go.
    fn split_off(&mut self, share: f64, random: &mut Random) -> Self {
        let noise = if share < 1.0 { (share * (1.0 - share) * self.variance).sqrt() * random.normal() } else { 0.0 };
        let first = Self { change: share * self.change + noise, variance: share * self.variance };
        *self = Self { change: self.change - first.change, variance: self.variance - first.variance };
        first
    }
}
