//! The one equation that every grid method solves: a put struck at 1.
//!
//! With x the log of spot over strike, τ the time to expiry and V the whole variance, the put's value u solves
//!
//! ```text
//! u_τ = V (u_xx - u_x) / 2 + μ u_x - r u + ∫ (u(x + y) - u) ν(dy)
//!       + Σ over factors of [ρ ξ v u_xv + ξ² v u_vv / 2 + (α - β v) u_v]
//! ```
//!
//! wherever it is held, with μ = r - q - ∫ (exp(y) - 1) ν(dy).
//!
//! Here ν is the jump measure, and each variance factor v has the drift α - β v, the volatility ξ √v and the
//! correlation ρ with the spot. V is the sum of the factors and of any constant variance. "Held" means not exercised. A
//! call becomes such a put when the asset is taken as numéraire, which swaps the rate r and the yield q.

use std::{ops::Deref, sync::Arc};

use stopline_core::{Curve, Dividend, Exercise, Payoff, Problem, Side};
use stopline_models::{Characteristic, JumpDiffusion, UnitPut, Variance};

use super::payout::Payout;

/// When the put may be exercised. A contract whose early exercise can never pay counts as European.
#[derive(PartialEq)]
pub(crate) enum Style {
    European,
    American,
    /// At these times from today, the last being the expiry.
    Bermudan(Arc<[f64]>),
}

/// The put struck at 1, with its exercise rights and dividends. It dereferences to its coefficients.
pub(crate) struct Equation<'a> {
    put: UnitPut<'a>,
    pub(crate) style: Style,
    /// Whether it pays 1 below the strike, in place of 1 - S.
    pub(crate) is_digital: bool,
    /// The put's own rate and yield, if either changes before expiry.
    curves: Option<[Curve; 2]>,
    /// The dated dividends in order of time to expiry, which is the order in which a solve meets them.
    pub(crate) payouts: Vec<Payout>,
}

impl<'a> Deref for Equation<'a> {
    type Target = UnitPut<'a>;

    fn deref(&self) -> &UnitPut<'a> {
        &self.put
    }
}

impl<'a> Equation<'a> {
    pub(crate) fn new(problem: &Problem<&'a (impl JumpDiffusion + ?Sized)>, payoff: Payoff) -> Self {
        Self::per_strike(problem, payoff, payoff.strike().recip())
    }

    /// The equation of an option like `payoff`, but with the strike 1 / `per_strike`. The strike matters only to cash
    /// dividends, which are measured in units of it.
    pub(crate) fn per_strike(
        problem: &Problem<&'a (impl JumpDiffusion + ?Sized)>,
        payoff: Payoff,
        per_strike: f64,
    ) -> Self {
        let (market, expiry, is_call) = (problem.market(), problem.contract().expiry(), payoff.side() == Side::Call);
        let curves =
            if is_call { [market.dividend_yield(), market.rate()] } else { [market.rate(), market.dividend_yield()] };
        let payout = |dividend: &Dividend| Payout {
            time_to_expiry: expiry - dividend.time(),
            amount: dividend.amount() * per_strike,
            fraction: dividend.fraction(),
            is_call,
        };
        // A call that allows early exercise is exercised just before a dividend at expiry, so it never sees that one.
        let counts =
            |payout: &Payout| payout.time_to_expiry > 0.0 || !is_call || !problem.contract().allows_early_exercise();
        Self {
            curves: market.knots_before(expiry).next().map(|_| curves.map(Curve::clone)),
            payouts: market.dividends_until(expiry).iter().rev().map(payout).filter(counts).collect(),
            is_digital: payoff.is_digital(),
            put: UnitPut::new(problem, payoff.side()),
            style: match problem.contract().exercise() {
                _ if !problem.early_exercise_pays(payoff) => Style::European,
                Exercise::Bermudan(dates) => Style::Bermudan(dates.clone()),
                _ => Style::American,
            },
        }
    }

    /// Whether the exercise region may have a lower edge as well as an upper one. With q < r < 0, exercise stops paying
    /// again at low spots.
    pub(crate) fn has_two_boundaries(&self) -> bool {
        let is_negative = |[rate, _]: &[Curve; 2]| {
            rate.times().chain([0.0]).any(|time| time < self.expiry && rate.forward(time) < 0.0)
        };
        self.is_american() && self.curves.as_ref().map_or(self.rate < 0.0, is_negative)
    }

    /// Whether its scales lie well within the range of `f32`.
    pub(crate) fn suits_single_precision(&self) -> bool {
        (1e-5..4.0).contains(&self.diffusion_variance())
            && self.expiry > 1e-4
            && (self.rate.abs() + self.dividend_yield.abs()) * self.expiry < 2.0
    }

    /// Whether the rate and the yield are constant, and there is no dated dividend.
    pub(crate) fn is_flat(&self) -> bool {
        self.curves.is_none() && self.payouts.is_empty()
    }

    /// The mean rate and yield between two times to expiry.
    pub(crate) fn rates(&self, from: f64, to: f64) -> [f64; 2] {
        let mean = |curve: &Curve| curve.mean(self.expiry - to, self.expiry - from);
        self.curves.as_ref().map_or([self.rate, self.dividend_yield], |curves| curves.each_ref().map(mean))
    }

    /// How far curves and dividends take the log forward from the straight path that constant rates would give it: the
    /// lowest and the highest offset, for a spot near the strike. The spot axis must be longer by that much.
    pub(crate) fn forward_excursion(&self) -> (f64, f64) {
        let times = self
            .curves
            .iter()
            .flatten()
            .flat_map(Curve::times)
            .filter(|&time| time < self.expiry)
            .map(|time| self.expiry - time);
        let lead = |time: f64| {
            let [rate, dividend_yield] = self.rates(0.0, time);
            (self.carry() - rate + dividend_yield) * time
        };
        let (least, most) =
            times.map(lead).fold((0.0_f64, 0.0_f64), |(least, most), lead| (least.min(lead), most.max(lead)));
        let growth = (self.carry().abs() * self.expiry).exp();
        let shift = self
            .payouts
            .iter()
            .fold(1.0, |strike, payout| (strike + growth * payout.amount) / (1.0 - payout.fraction))
            .ln();
        if self.payouts.first().is_some_and(|payout| payout.is_call) {
            (least - shift, most)
        } else {
            (least, most + shift)
        }
    }

    /// A Bermudan's exercise dates as times to expiry, in rising order, without the expiry and today.
    pub(crate) fn dates(&self) -> impl Iterator<Item = f64> {
        let dates = if let Style::Bermudan(dates) = &self.style { &dates[..] } else { &[] };
        dates.iter().rev().skip(1).filter(|&&date| date > 0.0).map(|date| self.expiry - date)
    }

    /// Whether there is a dividend, or an exercise date between today and expiry.
    pub(crate) fn has_dates(&self) -> bool {
        !self.payouts.is_empty() || self.dates().next().is_some()
    }

    /// The time to expiry of the next dividend or exercise date, if that falls within the first 3% of the option's
    /// life. The kink that it leaves is then still sharp today.
    pub(crate) fn imminent_date(&self) -> Option<f64> {
        let dates = self.dates().chain(self.payouts.iter().map(|payout| payout.time_to_expiry));
        dates.filter(|&time| time < self.expiry).reduce(f64::max).filter(|&time| time > 0.97 * self.expiry)
    }

    /// The times to expiry at which the rate and the yield jump by over a quarter of the rate. An American's boundary
    /// moves fast after such a jump, as it does after expiry, so it needs short steps again. A curve with many such
    /// jumps gets none, and is followed well enough without them.
    fn sharp_turns(&self) -> Vec<f64> {
        const MOST: usize = 24;
        let Some(curves) = self.curves.as_ref().filter(|_| self.is_american()) else { return Vec::new() };
        let is_sharp = |&time: &f64| {
            let [before, after] =
                [time * (1.0 - 1e-9), time].map(|time| curves.each_ref().map(|curve| curve.forward(time)));
            (after[0] - before[0]).abs() + (after[1] - before[1]).abs() > 0.25 * before[0].abs().max(after[0].abs())
        };
        let knots = curves.iter().flat_map(Curve::times).filter(|&time| time < self.expiry);
        let turns: Vec<f64> = knots.filter(is_sharp).map(|time| self.expiry - time).collect();
        if turns.len() > MOST { Vec::new() } else { turns }
    }

    /// The times to expiry that divide the option's life into periods, from 0 to the expiry. The inner ones are where
    /// the values or the boundary jump: exercise dates, dividends and sharp turns of a curve.
    pub(crate) fn period_ends(&self) -> Vec<f64> {
        let mut ends: Vec<f64> = self
            .dates()
            .chain(self.payouts.iter().map(|payout| payout.time_to_expiry))
            .chain(self.sharp_turns())
            .chain([0.0])
            .collect();
        ends.sort_by(f64::total_cmp);
        ends.dedup_by(|later, earlier| *later - *earlier <= 1e-12 * self.expiry);
        ends.pop_if(|end| self.expiry - *end <= 1e-12 * self.expiry);
        ends.push(self.expiry);
        ends
    }

    pub(crate) fn is_american(&self) -> bool {
        self.style == Style::American
    }

    /// Whether coarse grids can agree with each other better than with the truth.
    ///
    /// Near a variance of zero, an American's time value is a thin layer with an irregular error. That matters if the
    /// variance spends long there, which a small Feller ratio 2α / ξ² shows. Unless the correlation is clearly negative
    /// it matters at larger ratios too, because the errors along the two axes then cancel.
    pub(crate) fn misleads_coarse_grids(&self) -> bool {
        let misleads = |factor: &Variance| {
            let (noise, feller_limit) = (factor.xi().powi(2), if factor.rho() > -0.1 { 0.75 } else { 0.12 });
            2.0 * factor.alpha() < feller_limit * noise && factor.v0() < noise * self.expiry
        };
        self.is_american() && self.factors.iter().any(misleads)
    }

    pub(crate) fn exercises_today(&self) -> bool {
        self.is_american() || matches!(&self.style, Style::Bermudan(dates) if dates[0] == 0.0)
    }

    /// About the variance of the log return that the jumps build up by expiry: 4T ∫ (exp(y/2) - 1)² ν(dy). For small
    /// jumps that is T ∫ y² ν(dy), and it needs only moments that every model has.
    pub(crate) fn jump_variance(&self) -> f64 {
        (4.0 * self.expiry * (self.jump_moment(1.0) - 2.0 * self.jump_moment(0.5) + self.intensity())).max(0.0)
    }

    /// About the standard deviation of the log return to expiry. This is the crate's unit of distance along the spot,
    /// which comments call "a deviation".
    pub(crate) fn deviation(&self) -> f64 {
        (self.diffusion_variance() + self.jump_variance()).sqrt()
    }

    /// The correlation of `factor`, or zero if it skews the return too little to be worth shaping a grid for.
    pub(crate) fn effective_correlation(&self, factor: &Variance) -> f64 {
        // Below this share of a deviation, a leaning grid saves no more work than its coefficients take to form.
        const LEAST_SKEW: f64 = 0.05;
        let skew = factor.rho().abs() * factor.xi() * factor.memory(self.expiry);
        if skew > LEAST_SKEW * self.diffusion_variance().sqrt() { factor.rho() } else { 0.0 }
    }

    /// ln E[(S/F)^power] at expiry, where F is the forward, with `factors` in place of the equation's own. It may be
    /// infinite.
    pub(crate) fn cumulant(&self, factors: &[Variance], power: f64) -> f64 {
        let time = self.expiry;
        let of_factor = |factor: &Variance| {
            if factor.has_moment(power, time) { factor.cumulant(power.into(), time).re } else { f64::INFINITY }
        };
        let jumps = self.jump_moment(power) - (1.0 - power) * self.intensity() - power * self.jump_moment(1.0);
        time * (0.5 * power * (power - 1.0) * self.constant_variance + jumps)
            + factors.iter().map(of_factor).sum::<f64>()
    }
}
