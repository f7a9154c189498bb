//! The walk from expiry to today on one lattice.
//!
//! A walk has one or more *stages*. The first starts at expiry. Each further one takes over nearer to today, on closer
//! nodes that cover a narrower range of spots. The time at which a stage takes over is its *horizon*.

use fearless_simd::dispatch;
use stopline_core::{Dividend, Exercise, Problem, Request, Side};
use stopline_math::lanes::{WIDTH, level};

use super::{
    reading::{Reading, Today},
    slice::{EXCESS, Slice},
    step,
    weights::Weights,
};

/// The nodes to a deviation of the log return, at a resolution of 1.
const NODES_PER_DEVIATION: f64 = 2.0;

/// Each stage's horizon is this share of the one before, so its nodes are four times as close.
const ZOOM: f64 = 1.0 / 16.0;

/// One option, in units of its strike.
pub(super) struct Walk<'a> {
    problem: &'a Problem<f64>,
    side: Side,
    strike: f64,
    spot: f64,
    is_american: bool,
    /// How many deviations the nodes reach to either side.
    reach: f64,
    /// The times after today at which anything is paid or may be exercised, in order. The last is the expiry.
    dates: Vec<f64>,
    stages: Vec<Stage>,
}

#[derive(Clone, Copy)]
struct Stage {
    /// It is a time from today. That of the first stage is the expiry.
    horizon: f64,
    /// How far the nodes reach below and above today's spot, in its logarithm.
    spans: [f64; 2],
}

/// The nodes of one stage.
struct Nodes {
    /// Their spacing in the log spot.
    gap: f64,
    below_spot: usize,
    /// It is rounded up to fill whole vectors.
    count: usize,
}

/// Equal steps between two times from today, with no date in between.
#[derive(Clone, Copy)]
struct Run {
    earlier: f64,
    later: f64,
    steps: usize,
}

impl<'a> Walk<'a> {
    /// The model of `problem` is its volatility.
    pub(super) fn new(problem: &'a Problem<f64>, request: &Request) -> Self {
        let (contract, payoff) = (problem.contract(), request.payoff());
        let (expiry, is_early) = (contract.expiry(), problem.early_exercise_pays(payoff));
        let mut dates: Vec<f64> = problem.market().dividends_until(expiry).iter().map(Dividend::time).collect();
        if let (Exercise::Bermudan(own), true) = (contract.exercise(), is_early) {
            dates.extend(own.iter().filter(|&&date| date > 0.0));
        }
        dates.push(expiry);
        dates.sort_by(f64::total_cmp);
        dates.dedup();
        // The nodes reach to where the normal density, exp(-reach² / 2), has fallen to this share of its peak.
        let share = request.allowed_error() / (request.spot().max(payoff.strike()) * problem.model() * expiry.sqrt());
        let mut walk = Self {
            problem,
            side: payoff.side(),
            strike: payoff.strike(),
            spot: request.spot() / payoff.strike(),
            is_american: is_early && *contract.exercise() == Exercise::American,
            reach: (-2.0 * share.clamp(1e-14, 1e-4).ln()).sqrt(),
            stages: Vec::new(),
            dates,
        };
        walk.stages.push(walk.stage(expiry));
        // A date soon after today leaves a kink that only close nodes can hold.
        while walk.next_horizon() >= walk.dates[0] && walk.zoom_in() {}
        walk
    }

    /// Adds a last stage on closer nodes, unless a dividend would span too many of them or rounding would swamp them.
    /// Returns whether it did.
    pub(super) fn zoom_in(&mut self) -> bool {
        const MOST_STAGES: usize = 7;
        let stage = self.stage(self.next_horizon());
        let is_possible = self.stages.len() < MOST_STAGES && self.nodes(stage, 1).count < 1000;
        self.stages.extend(is_possible.then_some(stage));
        is_possible
    }

    fn next_horizon(&self) -> f64 {
        self.stages[self.stages.len() - 1].horizon * ZOOM
    }

    fn expiry(&self) -> f64 {
        self.problem.contract().expiry()
    }

    /// The value, as a share of the strike, that the ends of the lattice may leave out.
    pub(super) fn cut_off(&self) -> f64 {
        let deviation = self.deviation(self.expiry());
        let scale = self.spot.max(1.0).min(self.spot * (self.reach * deviation).exp());
        0.05 * scale * deviation * (-0.5 * self.reach * self.reach).exp()
    }

    fn deviation(&self, time: f64) -> f64 {
        self.problem.model() * time.sqrt()
    }

    /// The stage with this `horizon`. It covers the spots that the drift, the diffusion and the dividends can reach by
    /// then.
    fn stage(&self, horizon: f64) -> Stage {
        let (market, deviation) = (self.problem.market(), self.deviation(horizon));
        let growth = |time: f64| (market.rate().mean(0.0, time) - market.dividend_yield().mean(0.0, time)) * time;
        let growths = market.knots_before(horizon).chain([horizon]).map(growth);
        let (least, most) = growths.fold((0.0_f64, 0.0_f64), |(least, most), own| (least.min(own), most.max(own)));
        let spread = deviation * (self.reach + 0.5 * deviation);
        let (fall, paid) = ((least - spread).exp(), market.dividends_until(horizon));
        let dropped = self.spot_after(paid, self.spot * fall);
        // Where the dividends could take the whole spot, the nodes need only reach below every kink that they leave.
        let amounts = paid.iter().map(|dividend| dividend.amount() / self.strike).filter(|&amount| amount > 1e-9);
        let kept: f64 = paid.iter().map(|dividend| 1.0 - dividend.fraction()).product();
        let lowest = dropped.max(0.5 * fall * kept * amounts.fold(self.spot.min(1.0), f64::min));
        Stage { horizon, spans: [(self.spot / lowest).ln(), most + spread] }
    }

    fn nodes(&self, stage: Stage, resolution: usize) -> Nodes {
        let gap = self.deviation(stage.horizon) / (NODES_PER_DEVIATION * resolution as f64);
        let [below, above] = stage.spans.map(|span| (span / gap).min(1e12) as usize + 1);
        Nodes { gap, below_spot: below, count: (below + above + 1).next_multiple_of(WIDTH) }
    }

    /// The spot after the dividends `paid`. Unlike [`Dividend::spot_after`], it works in units of the strike.
    fn spot_after(&self, paid: &[Dividend], spot: f64) -> f64 {
        paid.iter().fold(spot, |spot, dividend| {
            (spot * (1.0 - dividend.fraction()) - dividend.amount() / self.strike).max(0.0)
        })
    }

    /// The runs of equal steps in a stage, from the latest to the earliest.
    ///
    /// A step adds a variance of a third of a squared gap to the log spot, which cancels the leading error. The counts
    /// are rounded at a resolution of 2 or 3, so that a lattice twice as fine has exactly four times as many.
    fn runs(&self, stage: usize, resolution: usize) -> impl Iterator<Item = Run> {
        let (horizon, end) = (self.stages[stage].horizon, self.stages.get(stage + 1).map_or(0.0, |next| next.horizon));
        let base = if resolution.is_multiple_of(3) { 3 } else { 2 };
        let per_year = 3.0 * (NODES_PER_DEVIATION * base as f64).powi(2) / horizon;
        let inside = self.dates.iter().rev().copied().filter(move |&date| end < date && date < horizon);
        inside.chain([end]).scan(horizon, move |later, earlier| {
            let later = std::mem::replace(later, earlier);
            let steps = ((per_year * (later - earlier)).round() as usize).max(1);
            Some(Run { earlier, later, steps: steps * (resolution / base).pow(2) })
        })
    }

    /// Nodes times steps.
    pub(super) fn node_steps(&self, resolution: usize) -> u64 {
        let of_stage = |(index, &stage): (usize, &Stage)| {
            let steps: usize = self.runs(index, resolution).map(|run| run.steps).sum();
            steps as f64 * self.nodes(stage, resolution).count as f64
        };
        self.stages.iter().enumerate().map(of_stage).sum::<f64>() as u64
    }

    /// Walks one lattice. `FIELDS` is 1 for the excess alone, or [`ALL_FIELDS`](super::slice::ALL_FIELDS) to find its
    /// derivatives in the parameters too.
    pub(super) fn solve<const FIELDS: usize>(&self, resolution: usize) -> Reading {
        let blank = |stage: Stage| {
            let Nodes { gap, below_spot, count } = self.nodes(stage, resolution);
            Slice::<FIELDS>::new(self.spot, gap, below_spot, count)
        };
        let mut slice = blank(self.stages[0]);
        self.set_payoff(&mut slice);
        for (index, &stage) in self.stages.iter().enumerate() {
            if index > 0 {
                let closer = blank(stage);
                slice = Slice { fields: slice.at(&closer.spots), ..closer };
            }
            for run @ Run { later, .. } in self.runs(index, resolution) {
                if later < self.expiry() {
                    self.pass_date(&mut slice, later);
                }
                let has_kink = later == self.expiry() || (self.side == Side::Call && !self.paid_on(later).is_empty());
                self.step_back(&mut slice, run, has_kink);
            }
        }
        let (market, variance) = (self.problem.market(), self.problem.model().powi(2));
        let [rate, dividend_yield] = [market.rate(), market.dividend_yield()].map(|curve| curve.forward(0.0));
        let may_exercise = self.may_exercise([rate, dividend_yield]);
        Reading::new(&slice, Today { side: self.side, spot: self.spot, variance, rate, dividend_yield, may_exercise })
    }

    fn paid_on(&self, time: f64) -> &[Dividend] {
        let paid = self.problem.market().dividends_until(time);
        &paid[paid.partition_point(|dividend| dividend.time() < time)..]
    }

    fn set_payoff<const FIELDS: usize>(&self, slice: &mut Slice<FIELDS>) {
        // A call that allows early exercise is exercised just before a dividend at expiry, so it never sees that one.
        let escapes = self.side == Side::Call && self.problem.contract().allows_early_exercise();
        let (paid, sign) = (if escapes { &[] } else { self.paid_on(self.expiry()) }, self.side.sign());
        for (gain, &spot) in slice.fields[EXCESS].iter_mut().zip(&slice.spots) {
            *gain = sign * (self.spot_after(paid, spot) - 1.0);
        }
        slice.keep_where_positive();
        slice.fields[EXCESS].iter_mut().zip(&slice.spots).for_each(|(value, spot)| *value -= sign * (spot - 1.0));
    }

    /// From just after `time` to just before it. A put gains from a dividend and a call loses, so a put is exercised
    /// after any that falls then, and a call before.
    fn pass_date<const FIELDS: usize>(&self, slice: &mut Slice<FIELDS>, time: f64) {
        let (paid, is_call) = (self.paid_on(time), self.side == Side::Call);
        let is_date = matches!(self.problem.contract().exercise(), Exercise::Bermudan(dates) if dates.contains(&time));
        if is_date && !is_call {
            slice.keep_where_positive();
        }
        if !paid.is_empty() {
            let dropped: Vec<f64> = slice.spots.iter().map(|&spot| self.spot_after(paid, spot)).collect();
            slice.fields = slice.at(&dropped);
            for ((excess, after), before) in slice.fields[EXCESS].iter_mut().zip(dropped).zip(&slice.spots) {
                *excess += self.side.sign() * (after - before);
            }
        }
        if is_call && (is_date || (self.is_american && !paid.is_empty())) {
            slice.keep_where_positive();
        }
    }

    /// Takes the steps of one run. If it starts from a kink, its first two steps allow no exercise, which would undo
    /// the kink's correction.
    fn step_back<const FIELDS: usize>(
        &self,
        slice: &mut Slice<FIELDS>,
        Run { earlier, later, steps }: Run,
        has_kink: bool,
    ) {
        let (market, dt) = (self.problem.market(), (later - earlier) / steps as f64);
        let mut left = steps;
        while left > 0 {
            // The steps back to the last change of rate are all alike.
            let end = earlier + dt * left as f64;
            let knot = market.knots_before(end).fold(earlier, f64::max);
            let count = if knot > earlier { (((end - knot) / dt) as usize).clamp(1, left) } else { left };
            let is_smoothing = has_kink && left == steps && steps > 2;
            let count = if is_smoothing { 2 } else { count };
            let rates = [market.rate(), market.dividend_yield()].map(|curve| curve.mean(end - dt * count as f64, end));
            let weights = Weights::new(self.side, *self.problem.model(), rates, dt, slice.gap);
            let may_exercise = !is_smoothing && self.may_exercise(rates);
            dispatch!(level(), simd => step::advance(simd, slice, &weights, may_exercise, count));
            left -= count;
        }
    }

    /// Whether exercise can pay at these rates.
    fn may_exercise(&self, [rate, dividend_yield]: [f64; 2]) -> bool {
        let [earned, lost] = if self.side == Side::Put { [rate, dividend_yield] } else { [dividend_yield, rate] };
        self.is_american && earned > lost.min(0.0)
    }
}

#[cfg(test)]
mod tests {
    use stopline_core::{Contract, Market, Payoff, Tolerance};

    use super::*;

    /// The price is that of Andersen, Lake & Offengenden (2016): a European of 9.4624926, and a premium of 0.1069527.
    #[test]
    fn an_american_converges_at_second_order_or_better() {
        let market = Market::new(100.0).unwrap().with_rate(0.05).unwrap().with_dividend_yield(0.05).unwrap();
        let problem = Problem::new(Contract::american(Payoff::put(100.0).unwrap(), 1.0).unwrap(), 0.25, market);
        let walk = Walk::new(&problem, &problem.request(Tolerance::absolute(1e-7).unwrap()));
        let [coarse, fine] = [8, 32].map(|resolution| 100.0 * walk.solve::<1>(resolution).excess - 9.569_445_3);
        assert!((coarse / fine).log(4.0) > 2.0 && fine.abs() < 5e-6, "{coarse:e}, {fine:e}");
    }
}
