//! The coefficients of the equation on an upright grid.

use stopline_math::lanes::{Pack, Real};

use super::{shape::Mesh, terms::Terms};
use crate::{
    equation::Equation,
    grid::differences::{Difference, VarianceRow, levelling_variance_rows},
};

/// A = A₀ + A₁ + A₂, as in [`Adi`](crate::Adi), without the jumps.
pub(super) struct Operator<P: Pack> {
    /// u_x and (u_xx - u_x) / 2 at each row. At an end the value is linear in the spot.
    in_spot: Vec<[Difference; 2]>,
    /// The terms along the spot under the present rates.
    pub(super) rows: Vec<Row<P::Real>>,
    /// The differences along each factor.
    pub(super) factors: Vec<Vec<VarianceRow>>,
    /// The first factor and the constant variance, on the lines of each column.
    pub(super) columns: Vec<Across<P>>,
    /// The second factor on each plane. There are none without it.
    pub(super) planes: Vec<Across<P::Real>>,
    /// What the jumps take from the drift.
    compensator: f64,
    constant_variance: f64,
    /// The interest rate and the yield of the present step.
    pub(super) rates: [f64; 2],
}

/// What depends on the row alone.
#[derive(Clone, Copy, Default)]
pub(super) struct Row<T> {
    /// (u_xx - u_x) / 2, to be multiplied by the variance.
    pub(super) diffusion: Difference<T>,
    /// u_x times the drift.
    pub(super) drift: Difference<T>,
    /// u_x for the mixed term. With no diffusion in the spot at its ends, that term would be unstable there, and is zero.
    pub(super) slope: Difference<T>,
    /// The least variance at which central differences give neither neighbour a negative weight.
    pub(super) least_variance: T,
    /// The share of its shortfall from that least by which a variance is raised.
    pub(super) upwinding: T,
}

/// A factor's variance, and the `generator` and `mixed` of its [`VarianceRow`].
#[derive(Clone, Copy, Default)]
pub(super) struct Across<T> {
    pub(super) variance: T,
    pub(super) generator: Difference<T>,
    pub(super) mixed: Difference<T>,
}

impl<T> Across<T> {
    /// From what `pack` makes of each of the five numbers, given the way to read it from a variance and its row.
    fn of(pack: impl Fn(fn(f64, &VarianceRow) -> f64) -> T) -> Self {
        Self {
            variance: pack(|variance, _| variance),
            generator: Difference {
                below: pack(|_, row| row.generator.below),
                above: pack(|_, row| row.generator.above),
            },
            mixed: Difference { below: pack(|_, row| row.mixed.below), above: pack(|_, row| row.mixed.above) },
        }
    }
}

impl<P: Pack> Operator<P> {
    pub(super) fn new(equation: &Equation, terms: &Terms, mesh: &Mesh) -> Self {
        let (spots, logs, last) = (&mesh.nodes.spots, &mesh.nodes.logs, mesh.rows() - 1);
        let strike = terms.payoff.strike();
        let kink = (terms.payoff.is_vanilla() && terms.levels().all(|level| level != strike)).then_some(strike);
        let differences = |row: usize| {
            let diffusion = match logs.get(row.wrapping_sub(1)..row + 2) {
                Some(y) => Difference::in_log_spot(y[0] - y[1], y[2] - y[1])[1],
                None => Difference::default(),
            };
            [slope(spots, row, Some(spots[row]) == kink), diffusion]
        };
        let in_spot: Vec<_> = (0..=last).map(differences).collect();

        // Where a variance is near zero, the drift may carry the value to a given one that differs. Central differences
        // would then send a sawtooth across the grid. Upwinding on all those lines would be of first order, so it is kept
        // to the rows beside each level.
        let level_rows: Vec<usize> =
            terms.fixed_levels().filter_map(|level| spots.iter().position(|&spot| spot == level)).collect();
        let upwinding = |row: usize| match level_rows.iter().map(|level| level.abs_diff(row).max(1)).min() {
            _ if equation.factors.is_empty() => 1.0,
            nearest => nearest.map_or(0.0, |nearest| 0.3 * (nearest as f64).powi(-2)),
        };
        let row = |(row, [slope, diffusion]): (usize, &[Difference; 2])| Row {
            diffusion: diffusion.rounded(),
            slope: slope.times(f64::from(row != 0 && row != last)).rounded(),
            upwinding: P::Real::of(upwinding(row)),
            ..Row::default()
        };

        let of_factors = equation.factors.iter().zip(&mesh.variances);
        let factors: Vec<_> =
            of_factors.map(|(factor, nodes)| levelling_variance_rows(factor, nodes, equation.expiry)).collect();
        let [lines, planes] = mesh.lines_by_factor();
        // A spare lane is tied to no other. It takes the top variance, with which its solve along the spot is stable.
        let line = |line: usize| {
            let variance = mesh.variances.first().map_or(0.0, |nodes| nodes[line.min(lines - 1)]);
            let row = factors.first().and_then(|rows| rows.get(line));
            (equation.constant_variance + variance, row.copied().unwrap_or_default())
        };
        let column = |column: usize| {
            let lines: Vec<_> = (column * P::WIDTH..).take(P::WIDTH).map(line).collect();
            Across::of(|part| P::from_fn(|lane| part(lines[lane].0, &lines[lane].1)))
        };
        let plane = |plane: usize| Across::of(|part| P::Real::of(part(mesh.variances[1][plane], &factors[1][plane])));
        Self {
            rows: in_spot.iter().enumerate().map(row).collect(),
            columns: (0..lines.max(1).div_ceil(P::WIDTH)).map(column).collect(),
            planes: (0..planes).map(plane).collect(),
            in_spot,
            factors,
            compensator: equation.carry() - equation.drift(),
            constant_variance: equation.constant_variance,
            rates: [f64::NAN; 2],
        }
    }

    /// Whether a constant variance had to be raised at `row`, which makes the error of lower order.
    pub(super) fn is_smeared_at(&self, row: usize) -> bool {
        let least = self.rows[row.clamp(1, self.rows.len() - 2)].least_variance;
        self.factors.is_empty() && least.into() > self.constant_variance
    }

    pub(super) fn set_rates(&mut self, rates: [f64; 2]) {
        if std::mem::replace(&mut self.rates, rates) == rates {
            return;
        }
        let (carry, last) = (rates[0] - rates[1], self.rows.len() - 1);
        for (index, (row, [slope, diffusion])) in self.rows.iter_mut().zip(&self.in_spot).enumerate() {
            // For a value that is linear in the spot, the jumps cancel their compensator.
            let is_end = index == 0 || index == last;
            let drift = slope.times(if is_end { carry } else { carry - self.compensator });
            let least = if is_end { 0.0 } else { (-drift.below / diffusion.below).max(-drift.above / diffusion.above) };
            (row.drift, row.least_variance) = (drift.rounded(), P::Real::of(least));
        }
    }
}

/// u_x at one `row` of `spots`.
///
/// It is that of the chord between the neighbours, which carries a step in the value at the right speed. A parabola's
/// would lean on the nearer one, which is unstable where a short cell lies downwind and the variance is near zero.
///
/// But the size of the cells jumps at the strike, where the chord is then of first order. With no variance to smooth that
/// error, gamma would not converge. So the kink of a call or a put takes the parabola, unless one of its cells is several
/// times the other.
fn slope(spots: &[f64], row: usize, is_the_kink: bool) -> Difference {
    let (spot, last) = (spots[row], spots.len() - 1);
    let (down, up) = (spot - spots[row.saturating_sub(1)], spots[last.min(row + 1)] - spot);
    let chord = spot / (down + up);
    if row == 0 || row == last {
        return Difference { below: -chord * f64::from(row > 0), above: chord * f64::from(row < last) };
    }
    let share = if is_the_kink { (4.0 - (up / down).max(down / up)).clamp(0.0, 2.0) / 2.0 } else { 0.0 };
    Difference { below: -chord * (1.0 + share * (up / down - 1.0)), above: chord * (1.0 + share * (down / up - 1.0)) }
}
