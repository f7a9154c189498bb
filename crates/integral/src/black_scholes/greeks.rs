//! The Greeks at one spot, each with an error estimate that needs no second solve.

use fearless_simd::dispatch;
use stopline_core::risk::Uncertain;
use stopline_math::{
    lanes,
    reals::{Doubles, Reals, Singles},
};

use super::{BlackScholes, kernel::Step, resolution::RESOLUTIONS, tangent::Tangent};
use crate::plan::{HeldDerivatives, Question};

/// A residual R that oscillates over a length L of the log spot leaves errors of about R / L in u_x and R / L² in u_xx.
/// These are the safety factors on the two.
const SLOPE_MARGIN: f64 = 1.5;
const CONVEXITY_MARGIN: f64 = 3.0;

impl BlackScholes<'_> {
    /// The premium at the solved `level`, whose `edges` today are given, and the derivatives of the whole price.
    pub(super) fn premium_and_derivatives(
        &mut self,
        level: usize,
        question: Question,
        edges: [f64; 2],
    ) -> (Uncertain, HeldDerivatives) {
        let has_tangent = question.wants_all_greeks && self.solve_tangent(level);
        let premium = if has_tangent {
            self.integrate::<6>(level, question)
        } else {
            let [value, slope, convexity] = self.integrate(level, question);
            [value, slope, convexity, Uncertain::ZERO, Uncertain::ZERO, Uncertain::ZERO]
        };
        let (put, x, european) = (&self.put, question.log_spot, self.european(question.log_spot));
        let felt = self.share_felt_at(level, x);
        let (variance, residual) = (put.constant_variance, felt * self.solved[level].error);
        let [value, slope, convexity, slopes @ ..] =
            [0, 1, 2, 3, 4, 5].map(|term| premium[term] + Uncertain::new(european[term], 1e-14 * european[term].abs()));

        // The residual oscillates in time from one node to the next. So the error that it leaves oscillates in the log
        // spot, over about the distance that diffuses between two nodes. Away from the boundary the short waves die
        // out, and the wavelength tends to the deviation over the whole life.
        let (axis, nodes) = (self.solved[level].axis, RESOLUTIONS[level].nodes as f64);
        let wavelength = (variance * put.expiry).sqrt().min(1.0) / (nodes * (1.0 + axis.bend));
        let side = usize::from((x - edges[1]).abs() < (x - edges[0]).abs());
        let (edge, depth) = (edges[side], [edges[0] - x, x - edges[1]][side]);
        let wavelength_at_spot =
            1.0 / (1.0 / nodes + (1.0 - 1.0 / nodes) / (1.0 + depth.abs() / wavelength)) * wavelength;
        let wavelength_at_spot = if edges[0] < edges[1] { nodes * wavelength } else { wavelength_at_spot };
        let (slope, convexity) = (
            slope.widened(SLOPE_MARGIN * residual / wavelength_at_spot),
            convexity.widened(CONVEXITY_MARGIN * residual / (wavelength_at_spot * wavelength_at_spot)),
        );

        // On the edge the time value has the curvature 2 flow / σ², so an error in its slope misplaces the edge by
        // their ratio.
        let flow = (put.rate - put.dividend_yield * edge.exp()).abs() + f64::MIN_POSITIVE;
        let edge_error = SLOPE_MARGIN * self.solved[level].error / wavelength * variance / (2.0 * flow);
        let of_boundary = self.tangents.get(level).and_then(Option::as_ref).filter(|_| has_tangent).map(|tangent| {
            // When a parameter moves the boundary it carries the error in the slope along, which adds to that
            // derivative's error.
            let (moves, in_slope) = (tangent.today(side), SLOPE_MARGIN * residual / wavelength_at_spot);
            [0, 1, 2].map(|own| slopes[own].widened(felt * tangent.errors[own] + moves[own].abs() / flow * in_slope))
        });
        // These are the derivatives of holding on. Inside the region they matter only if the edge is misplaced, so take
        // the curvature that holds on the edge.
        let is_inside = edges[1] <= x && x <= edges[0];
        let convexity = if is_inside { Uncertain::new(2.0 * flow / variance, convexity.error) } else { convexity };
        // Theta follows from the pricing equation.
        let theta = value.widened(residual) * put.rate - slope * put.carry() - convexity * (0.5 * variance);
        let [vega, rho, yield_rho] = of_boundary.map_or([None; 3], |slopes| slopes.map(Some));
        let others = [
            question.wants_all_greeks.then_some(theta),
            vega.map(|vega| vega * (2.0 * variance.sqrt())),
            rho,
            yield_rho,
        ];
        let exercise = if edges[0] < edges[1] { Uncertain::exact(-1.0) } else { Uncertain::new(depth, edge_error) };
        (
            premium[0],
            HeldDerivatives { in_spot: [value.widened(residual), slope, convexity], others, depth_in_region: exercise },
        )
    }

    /// The share of an error on the boundary that is felt at a log spot. It travels only along paths that reach the
    /// boundary. From z deviations above its highest point, those are at most exp(-z² / 2) of all, and each derivative
    /// multiplies that by no more than 1 + z².
    fn share_felt_at(&self, level: usize, log_spot: f64) -> f64 {
        let (put, highest) = (&self.put, self.solved[level].edges[0].limit);
        let fall = (0.5 * put.constant_variance - put.carry()).max(0.0) * put.expiry;
        // The cap keeps the share above 0, so that an infinite error stays one.
        let z = ((log_spot - fall - highest) / (put.constant_variance * put.expiry).sqrt()).clamp(0.0, 10.0);
        ((1.0 + z * z).powi(2) * (-0.5 * z * z).exp()).min(1.0)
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
