//! The nodes in the spot. Each barrier and the strike is one of them at every resolution.

use stopline_core::Knock;
use stopline_math::tails::upper_edge;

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

        // Nodes gather at each level, the more so the more paths reach it.
        let (mut stretch, has_factors) = (Stretch::new(width), !equation.factors.is_empty());
        let levels = terms.levels().filter(|level| (low..=high).contains(level));
        let of_levels = if has_factors { 0.15_f64 } else { 0.3 };
        // The value is smoothed between two dates by only so much.
        let of_levels = of_levels.min(3.0 / (terms.dates.len() as f64).sqrt());
        let features = levels.clone().map(|level| (level, of_levels, 0.6));
        for (level, spread, weight) in features.chain([(strike, 0.4, 0.4)]).filter(|own| (low..=high).contains(&own.0))
        {
            let place = (level / spot).ln();
            stretch = stretch.with_cluster(place, spread * width, weight / (1.0 + (0.4 * place / width).powi(2)));
        }

        let place = |level: f64| stretch.of((level / spot).ln());
        let step = (if has_factors { 0.5 } else { 0.35_f64 }).min((place(high) - place(low)) / 6.0);
        let mut anchors: Vec<f64> = levels.chain([low, high]).collect();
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
