//! The derivatives at one spot, with errors from a single solve.

use fearless_simd::dispatch;
use stopline_core::risk::Uncertain;
use stopline_math::{
    lanes,
    reals::{Doubles, Reals, Singles},
};

use super::{BlackScholes, kernel::Step, newton::RESOLUTIONS, tangent::Tangent};
use crate::plan::{Question, Sharp};

/// What multiplies the residual, over the length of its swing and over the square of that, in the errors of u_x and
/// u_xx.
const SWING: [f64; 2] = [1.5, 3.0];

impl BlackScholes<'_> {
    /// The premium at the solved `level`, whose `edges` today are given, and the derivatives of the whole price.
    pub(super) fn sharp(&mut self, level: usize, question: Question, edges: [f64; 2]) -> (Uncertain, Sharp) {
        let has_tangent = question.wants_slopes && self.solve_tangent(level);
        let premium = if has_tangent {
            self.integrate::<6>(level, question)
        } else {
            let [value, slope, convexity] = self.integrate(level, question);
            [value, slope, convexity, Uncertain::ZERO, Uncertain::ZERO, Uncertain::ZERO]
        };
        let (put, x, european) = (&self.put, question.log_spot, self.european(question.log_spot));
        let (variance, residual) = (put.constant_variance, self.solved[level].error);
        let [value, slope, convexity, slopes @ ..] =
            [0, 1, 2, 3, 4, 5].map(|term| premium[term] + Uncertain::new(european[term], 1e-14 * european[term].abs()));

        // The residual swings from node to node along the boundary. The error that it leaves swings in the spot over
        // the distance that diffuses in that time, and dies away over a few of them.
        let (axis, nodes) = (self.solved[level].axis, RESOLUTIONS[level].nodes as f64);
        let length = (variance * put.expiry).sqrt().min(1.0) / (nodes * (1.0 + axis.bend));
        let side = usize::from((x - edges[1]).abs() < (x - edges[0]).abs());
        let (edge, depth) = (edges[side], [edges[0] - x, x - edges[1]][side]);
        let reach = 1.0 / (1.0 / nodes + (1.0 - 1.0 / nodes) / (1.0 + depth.abs() / length)) * length;
        let reach = if edges[0] < edges[1] { nodes * length } else { reach };
        let (slope, convexity) =
            (slope.widened(SWING[0] * residual / reach), convexity.widened(SWING[1] * residual / (reach * reach)));

        let flow = (put.rate - put.dividend_yield * edge.exp()).abs() + f64::MIN_POSITIVE;
        let misplaced = SWING[0] * residual / length * variance / (2.0 * flow);
        let of_boundary = self.tangents.get(level).and_then(Option::as_ref).filter(|_| has_tangent).map(|tangent| {
            // The error in the slope moves with the boundary.
            let (moves, in_slope) = (tangent.today(side), SWING[0] * residual / reach);
            [0, 1, 2].map(|own| slopes[own].widened(tangent.errors[own] + moves[own].abs() / flow * in_slope))
        });
        // Just inside the region, holding on would be as it is on the edge.
        let is_inside = edges[1] <= x && x <= edges[0];
        let convexity = if is_inside { Uncertain::new(2.0 * flow / variance, convexity.error) } else { convexity };
        let theta = value.widened(residual) * put.rate - slope * put.carry() - convexity * (0.5 * variance);
        let [vega, rho, yield_rho] = of_boundary.map_or([None; 3], |slopes| slopes.map(Some));
        let others =
            [question.wants_slopes.then_some(theta), vega.map(|vega| vega * (2.0 * variance.sqrt())), rho, yield_rho];
        let exercise = if edges[0] < edges[1] { Uncertain::exact(-1.0) } else { Uncertain::new(depth, misplaced) };
        (premium[0], Sharp { in_spot: [value.widened(residual), slope, convexity], others, exercise })
    }

    /// Whether `level` has a tangent. Two edges that meet before today have none.
    fn solve_tangent(&mut self, level: usize) -> bool {
        let (put, boundary, resolution) = (&self.put, &self.solved[level], RESOLUTIONS[level]);
        self.tangents.resize(self.tangents.len().max(level + 1), None);
        if self.tangents[level].is_none() && boundary.axis.horizon == put.expiry && boundary.error.is_finite() {
            self.tangents[level] = Some(if boundary.is_single {
                dispatch!(lanes::level(), simd => Tangent::solve(Singles::zero(simd), put, boundary, resolution))
            } else {
                dispatch!(lanes::level(), simd => Tangent::solve(Doubles::zero(simd), put, boundary, resolution))
            });
        }
        self.tangents[level].is_some()
    }

    /// The same terms as those of the premium, for the European put.
    fn european(&self, log_spot: f64) -> [f64; 6] {
        let (put, spot) = (&self.put, log_spot.exp());
        dispatch!(lanes::level(), simd => {
            let zero = Doubles::zero(simd);
            let step = Step::new(put, zero + put.expiry);
            let below = step.beyond(zero + log_spot, -1.0);
            let [by_variance, by_rate, by_yield] = step.slopes(put, &below, zero + spot, -1.0, [1.0; 2]);
            let asset = below.asset * spot;
            let terms = [below.cash - asset, -asset, below.cash_density, by_variance, by_rate, by_yield];
            terms.map(|term| term.to_array()[0])
        })
    }
}
