//! The nodes in the spot. Each barrier and the strike is one of them at every resolution.

use std::ops::RangeInclusive;

use stopline_core::Knock;
use stopline_math::tails::upper_edge;
use stopline_models::Variance;

use super::terms::Terms;
use crate::{equation::Equation, grid::axes::Stretch};

/// The shape of the spot axis.
pub(super) struct Axis {
    spot: f64,
    /// Of the log of the spot over today's.
    stretch: Stretch,
    /// The spots that are always nodes, in order. The first and the last are the ends.
    anchors: Vec<f64>,
    /// The cells between each two of them, at a resolution of 1.
    cells: Vec<f64>,
    /// About how far the log spot moves by expiry.
    pub(super) deviation: f64,
}

/// The nodes of one grid.
pub(super) struct Nodes {
    pub(super) spots: Vec<f64>,
    pub(super) logs: Vec<f64>,
    /// Whether each end is a barrier that knocks out. At any other, the value is taken to be linear in the spot.
    pub(super) walls: [bool; 2],
}

impl Axis {
    /// The axis that paths leave with a probability of at most `chance`, unless a barrier ends it first.
    pub(super) fn new(equation: &Equation, terms: &Terms, chance: f64) -> Self {
        // However large the variance, the payoff has a scale of about 1.
        const WIDEST: f64 = 0.7;
        let (spot, strike, drift) = (terms.spot, terms.payoff.strike(), equation.drift() * equation.expiry);
        let [mut low, mut high] = reach(equation, terms, chance);
        if let Some([lower, upper]) = terms.continuous(Knock::Out).map(|barrier| barrier.levels()) {
            (low, high) = (low.max(lower), high.min(upper));
        }
        let jumps_expected = equation.intensity() * equation.expiry;
        // Rare jumps do little to smooth a kink.
        let smoothing = (jumps_expected / (1.0 + jumps_expected)).max(0.01);
        let deviation = (equation.diffusion_variance() + smoothing * equation.jump_variance()).sqrt().max(1e-9);
        let paid = terms.dates.iter().flat_map(|date| &date.dividends).fold(spot, |spot, paid| paid.spot_after(spot));
        let fall = (spot / paid).ln().min(1.0);
        let width = (deviation + 0.5 * (drift.abs() + fall)).min(WIDEST).min((high / low).ln());

        let stretch = stretch(equation, terms, width, low..=high);
        let place = |level: f64| stretch.of((level / spot).ln());
        let step = (if equation.factors.is_empty() { 0.35_f64 } else { 0.7 }).min((place(high) - place(low)) / 6.0);
        let mut anchors: Vec<f64> =
            terms.levels().filter(|level| (low..=high).contains(level)).chain([low, high]).collect();
        // A strike right beside another anchor is smoothed into its cell instead, unless the value is fixed there.
        let least_gap = if terms.pays_at_a_touch { 0.0 } else { 0.01 * step };
        if low < strike
            && strike < high
            && anchors.iter().all(|&other| (place(other) - place(strike)).abs() > least_gap)
        {
            anchors.push(strike);
        }
        anchors.sort_by(f64::total_cmp);
        anchors.dedup_by(|higher, lower| *higher - *lower < 1e-13 * *lower);
        let cells =
            anchors.windows(2).map(|ends| ((place(ends[1]) - place(ends[0])) / step).round().max(1.0)).collect();
        Self { spot, stretch, anchors, cells, deviation: width }
    }

    pub(super) fn reaches(&self, spot: f64) -> bool {
        (self.anchors[0]..=self.anchors[self.anchors.len() - 1]).contains(&spot)
    }

    /// The cells at a resolution of 1.
    pub(super) fn cells(&self) -> f64 {
        self.cells.iter().sum()
    }

    /// The nodes with `resolution` times those cells. Between two anchors they are even in the stretched coordinate.
    pub(super) fn nodes(&self, terms: &Terms, resolution: f64) -> Nodes {
        let mut spots = vec![self.anchors[0]];
        for (ends, cells) in self.anchors.windows(2).zip(&self.cells) {
            let [from, to] = [ends[0], ends[1]].map(|end| (end / self.spot).ln());
            let (count, start) = ((cells * resolution).round().max(1.0), self.stretch.of(from));
            let step = (self.stretch.of(to) - start) / count;
            let inner = self.stretch.nodes(from, (1..count as usize).map(|node| start + step * node as f64));
            spots.extend(inner.map(|log| self.spot * log.exp()).chain([ends[1]]));
        }
        spots.dedup_by(|higher, lower| *higher <= *lower);
        let is_wall = |end: f64| terms.continuous(Knock::Out).is_some_and(|barrier| barrier.is_touched_by(end));
        let walls = [spots[0], spots[spots.len() - 1]].map(is_wall);
        Nodes { logs: spots.iter().map(|spot| (spot / self.spot).ln()).collect(), spots, walls }
    }
}

/// Gathers the nodes at the strike and at each level `within` the axis, the more so the more paths reach it. `deviation` is
/// about how far the log spot moves. The constants gave the least work to a tolerance over seeded market-like options.
fn stretch(equation: &Equation, terms: &Terms, deviation: f64, within: RangeInclusive<f64>) -> Stretch {
    // The value is smoothed between two dates by only so much.
    let of_levels = (3.0 / (terms.dates.len() as f64).sqrt()).min(0.2);
    // A step in the value at a barrier stays sharp for as long as the variance stays near zero.
    let feller_ratio = equation.factors.iter().map(Variance::feller_ratio).reduce(|sum, own| sum + own);
    let sharpness = feller_ratio.filter(|ratio| ratio.is_finite()).map_or(0.0, |ratio| 0.3 / (1.0 + 2.0 * ratio));
    let steps = terms.levels().filter(|&level| sharpness > 0.0 && terms.payoff.at(level) != terms.rebate());
    let clusters = (terms.levels().map(|level| (level, of_levels, 0.4)))
        .chain(steps.map(|level| (level, 0.06, sharpness)))
        .chain([(terms.payoff.strike(), 0.3, 0.4)]);
    let gather = |stretch: Stretch, (level, spread, weight): (f64, f64, f64)| {
        let place = (level / terms.spot).ln();
        stretch.with_cluster(place, spread * deviation, weight / (1.0 + (0.4 * place / deviation).powi(2)))
    };
    clusters.filter(|(level, ..)| within.contains(level)).fold(Stretch::new(0.7 * deviation), gather)
}

/// The lowest and the highest spot that paths pass with a probability of at most `chance`. By Doob's inequality,
/// Chernoff's bound holds for the whole of a path.
fn reach(equation: &Equation, terms: &Terms, chance: f64) -> [f64; 2] {
    const FARTHEST: f64 = 40.0;
    let deviation = equation.deviation().max(1e-9);
    let is_capped_call = terms.payoff.piece().to.is_infinite()
        && !terms.payoff.is_digital()
        && terms.barrier.as_ref().is_some_and(|barrier| barrier.upper().is_some());
    let [down, up] = [-1.0, 1.0].map(|direction| {
        // A far barrier takes much from a call, so paths that may reach it are weighted by their spot.
        let tilt = f64::from(direction > 0.0 && is_capped_call);
        let log_moment = |power: f64| equation.cumulant(&equation.factors, tilt + direction * power).max(0.0);
        let of_carry = |[from, to]: [f64; 2]| {
            let [rate, dividend_yield] = equation.rates(equation.expiry - from, equation.expiry - to);
            (direction * (rate - dividend_yield) * (from - to)).max(0.0)
        };
        let carried: f64 = terms.periods().map(of_carry).sum();
        (upper_edge(log_moment, deviation, chance).max(1e-7) + 1.2 * carried).min(FARTHEST)
    });
    let (lowest, dividends) = (terms.spot * (-down).exp(), terms.dates.iter().flat_map(|date| &date.dividends));
    let dropped = dividends.clone().fold(lowest, |spot, paid| paid.spot_after(spot));
    // Far below the least cash dividend, the value is linear in the spot again.
    let floor = dividends.map(|paid| 0.1 * paid.amount()).filter(|&amount| amount > 0.0).fold(f64::INFINITY, f64::min);
    [if dropped > floor || floor.is_infinite() { dropped } else { floor.min(0.5 * lowest) }, terms.spot * up.exp()]
}
