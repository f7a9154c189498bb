//! The early exercise premium at one spot, once the boundary is known:
//!
//! ```text
//! p = ∫ exp(-ru) E[ 1{exercised at T - u} (r - q S_u) ] du,    u from 0 to T.
//! ```

use std::sync::LazyLock;

use smallvec::{SmallVec, smallvec};
use stopline_core::risk::Uncertain;
use stopline_math::{lanes::WIDTH, reals::Reals};
use stopline_models::UnitPut;

use super::{
    boundary::Boundary,
    kernel::{Step, TimePoint},
    tangent::Tangent,
};
use crate::{plan::Question, time::gauss};

/// The Gauss rules of 8 and of 16 points on [0, 1], as three vectors of nodes and of weights.
static RULES: LazyLock<[[[f64; WIDTH]; 2]; 3]> = LazyLock::new(|| {
    let pairs = [gauss(WIDTH), gauss(2 * WIDTH)].concat();
    let part =
        |vector: usize, pick: fn(&(f64, f64)) -> f64| std::array::from_fn(|lane| pick(&pairs[WIDTH * vector + lane]));
    [0, 1, 2].map(|vector| [part(vector, |pair| pair.0), part(vector, |pair| pair.1)])
});

/// The first `N` of six terms: the premium p; p_x and p_xx - p_x in the log spot x; and, given a `tangent`, the
/// derivatives of p in the variance, the rate and the yield. Each panel is halved until the rules of 8 and 16 points
/// agree on it.
#[inline(always)]
pub(super) fn integrate<V: Reals, const N: usize>(
    zero: V,
    put: &UnitPut,
    boundary: &Boundary,
    tangent: Option<&Tangent>,
    question: Question,
) -> [Uncertain; N] {
    const MOST_PANELS: usize = 400;
    let (x, spot) = (question.log_spot, question.log_spot.exp());
    // The region is gone at times to expiry beyond this.
    let last = if boundary.edges.len() > 1 { boundary.closing_time().min(put.expiry) } else { put.expiry };
    let (deviation, bend) =
        ((put.constant_variance * put.expiry).sqrt().min(1.0), (boundary.axis.bend - 0.5).clamp(0.0, 1e6));
    // The error in each term is multiplied by its scale before it is compared with the error allowed in the price.
    let by_rate = 0.005 / put.expiry;
    let scales = [1.0, 0.02, 0.005 * deviation, 0.005 * put.constant_variance / deviation, by_rate, by_rate];
    let allowed = (0.2 * question.tolerance).max(1e-16);

    // For a spot beside the boundary, the integrand rises from zero within the time that it takes to diffuse there.
    // Both rules could miss so short a rise and still agree, so the first panels are graded towards u = 0.
    let height = boundary.edges(last).iter().map(|edge| (x - edge).abs()).fold(f64::INFINITY, f64::min);
    let time_to_edge = height * height / put.constant_variance;
    let needs_grading = N > 1 || time_to_edge * (put.rate.abs() + put.dividend_yield.abs()) > 0.1 * allowed;
    let mut panels: SmallVec<[_; 8]> = smallvec![(0.0, 1.0)];
    while needs_grading && panels.len() < 8 && panels[0].1 > 12.0 * (1.0 + bend) * (time_to_edge / last).sqrt() {
        let end = panels[0].1;
        panels[0].1 = end / 6.0;
        panels.push((end / 6.0, end));
    }

    let (mut total, mut count) = ([Uncertain::ZERO; N], 0);
    while let Some((from, to)) = panels.pop() {
        let mut sums = [[zero; N]; 2];
        for (index, [nodes, weights]) in RULES.iter().enumerate() {
            let TimePoint { elapsed, left, jacobian } =
                TimePoint::new(zero + last, zero + bend, zero.load(nodes).mul_add(to - from, from));
            let (step, weight) =
                (Step::new(put, elapsed + (put.expiry - last)), jacobian * zero.load(weights) * (to - from));
            // The region is what lies below the near edge, less what lies below the far one.
            for (which, edge) in boundary.edges.iter().enumerate() {
                let below = step.beyond(-boundary.levels(edge, left) + x, -1.0);
                let (dividends, at_edge) =
                    (below.asset * (spot * put.dividend_yield), below.asset_density * (spot * put.dividend_yield));
                let flow = below.cash_density * put.rate - at_edge;
                let terms = [
                    below.cash * put.rate - dividends,
                    -dividends - flow,
                    flow.mul_add(below.distance.mul_add(step.inverse, 1.0), at_edge),
                ];
                let sums = &mut sums[index.min(1)];
                for (sum, term) in sums.iter_mut().zip(terms) {
                    *sum = (weight * edge.side).mul_add(term, *sum);
                }
                let Some(tangent) = tangent.filter(|_| N > terms.len()) else { continue };
                let slopes = step.slopes_of_flow(put, &below, zero + spot, -1.0);
                let moves = tangent.at(which, boundary.coordinates(left));
                for ((sum, slope), moved) in sums.iter_mut().skip(terms.len()).zip(slopes).zip(moves) {
                    *sum = weight.mul_add(slope.mul_add(edge.side, moved * below.cash_density), *sum);
                }
            }
        }
        let (mut fine, mut gaps) = ([0.0; N], [0.0; N]);
        for order in 0..N {
            let [coarse_sum, fine_sum] = sums.map(|sums| sums[order].to_array().iter().sum::<f64>());
            (fine[order], gaps[order]) = (fine_sum, (fine_sum - coarse_sum).abs());
        }
        count += 1;
        let share = allowed * (to - from).max(0.02);
        if count < MOST_PANELS && gaps.iter().zip(scales).any(|(gap, scale)| gap * scale > share) {
            panels.extend([(from, 0.5 * (from + to)), (0.5 * (from + to), to)]);
        } else {
            total = std::array::from_fn(|order| total[order] + Uncertain::new(fine[order], gaps[order]));
        }
    }
    let rounding = 8.0 * V::EPSILON * (put.rate * put.expiry).abs().min(1.0);
    total[0].error += rounding + 0.1 * allowed;
    total
}
