//! The integral equation at eight times to expiry at once: its quadrature, its residual and its Jacobian.
//!
//! By put-call parity, the price less the payoff 1 - S is a European call less the flow given up while the put is held:
//!
//! ```text
//! R = Call(S, τ) - ∫ exp(-ru) E[ 1{held at τ - u} (r - q S_u) ] du,    u from 0 to τ.
//! ```
//!
//! The boundary is right when R is zero for S on it. Unlike the price and the payoff, both terms are small near expiry,
//! so this form loses few digits there.

use smallvec::SmallVec;
use stopline_math::reals::{Reals, Rows};
use stopline_models::UnitPut;

use super::{
    boundary::{Boundary, Edge},
    chebyshev::{add_basis, series_each},
    kernel::{Step, TimePoint},
};

/// How many vectors of quadrature points go through the kernel together.
pub(super) const BATCH: usize = 4;

/// Points of the quadrature in u. Each row of the vectors holds one point for all eight nodes.
#[derive(Clone, Copy)]
pub(super) struct Point<V: Rows> {
    /// The lognormal law over the time u.
    pub(super) step: Step<V::Wide>,
    pub(super) weight: V::Wide,
    /// The coordinate of the time to expiry that is left after u.
    pub(super) coordinate: V::Wide,
}

pub(super) type Points<V> = SmallVec<[Point<V>; 8]>;

/// Eight times to expiry at which the price is to match the payoff.
pub(super) struct Nodes<V: Reals> {
    pub(super) coordinates: V,
    pub(super) to_expiry: Step<V>,
    /// The quadrature's error on the integrals of r exp(-ru) and q exp(-qu), which are known exactly. Where the drift
    /// carries paths out of the exercise region, the flows given up are nearly those integrals, so adding this corrects
    /// them.
    missed: [V; 2],
    /// For cash and for the asset: 1 in the lanes where that correction is made, and otherwise 0.
    pub(super) corrects: [V; 2],
}

impl<V: Rows> Nodes<V> {
    /// The nodes at `coordinates`. The points of their quadrature by `rule` are appended to `points`.
    #[inline(always)]
    pub(super) fn new(
        zero: V,
        put: &UnitPut,
        boundary: &Boundary,
        coordinates: &[f64],
        rule: &[(f64, f64)],
        points: &mut Points<V>,
    ) -> Self {
        let (coordinates, axis) = (zero.load(coordinates), boundary.axis);
        let root = coordinates / (-coordinates + 1.0).mul_add(axis.bend, 1.0);
        let (time, bend) = (root * root * axis.horizon, root.mul_add(axis.bend, -0.5).max(0.0));
        let to_expiry = Step::new(put, time);
        let mut summed = [zero.in_every_row(); 2];
        // Points of no weight fill the last batch.
        let point = |index: usize| rule.get(index).copied().unwrap_or((0.5, 0.0));
        for first in (0..rule.len().next_multiple_of(BATCH * V::ROWS)).step_by(V::ROWS) {
            let TimePoint { elapsed, left, jacobian } =
                TimePoint::new(time.in_every_row(), bend.in_every_row(), zero.by_row(|row| point(first + row).0));
            let (step, weight) = (Step::new(put, elapsed), jacobian * zero.by_row(|row| point(first + row).1));
            summed = [weight.mul_add(step.cash, summed[0]), weight.mul_add(step.asset, summed[1])];
            points.push(Point { step, weight, coordinate: boundary.coordinates(left) });
        }
        let missed = [
            -to_expiry.cash + 1.0 - V::sum_rows(summed[0]) * put.rate,
            -to_expiry.asset + 1.0 - V::sum_rows(summed[1]) * put.dividend_yield,
        ];
        // With no bend the quadrature's error is only rounding. Adding that would swamp the tiny residuals just before
        // expiry.
        let mut corrects = [zero; 2];
        for (corrects, measure_shift) in corrects.iter_mut().zip([-0.5, 0.5]) {
            let drifts_out_of_region =
                boundary.edges.len() > 1 || put.carry() + measure_shift * put.constant_variance > 0.0;
            *corrects = bend.gate(zero + f64::from(drifts_out_of_region));
        }
        Self { coordinates, to_expiry, missed: [corrects[0].gate(missed[0]), corrects[1].gate(missed[1])], corrects }
    }

    /// The residual R on the edge with index `own`. If there is a `jacobian`, the derivative of R in each coefficient
    /// of each edge is added to it, as rows that the caller must still sum.
    #[inline(always)]
    pub(super) fn residuals(
        &self,
        points: &[Point<V>],
        put: &UnitPut,
        edges: &[Edge],
        own: usize,
        mut jacobian: Option<&mut [V::Wide]>,
    ) -> V {
        let own_depth = edges[own].depths(self.coordinates);
        let offset = own_depth * -edges[own].side;
        let (log_spot, count) = (offset + edges[own].limit, edges[own].coefficients.len());
        let (spot, call) = (log_spot.exp(), self.to_expiry.beyond(log_spot, 1.0));
        // R is summed as `spot * asset - cash`. The part of its slope in the log spot that comes from paths crossing an
        // edge is summed in `slope`.
        let [mut cash, mut asset, mut slope] = [(spot * 0.0).in_every_row(); 3];
        // The Jacobian divides by the depth, which vanishes at expiry. The softening keeps that quotient finite.
        let (dividends, softening) =
            ((spot * put.dividend_yield).in_every_row(), (own_depth * own_depth * 1e-4 + V::TINY).in_every_row());
        for (index, edge) in edges.iter().enumerate() {
            let above_limit = (offset + (edges[own].limit - edge.limit)).in_every_row();
            // Each point is one long chain of dependent steps. Taking a few through each stage together lets the
            // processor overlap their chains.
            for points in points.as_chunks::<BATCH>().0 {
                let coordinates = points.each_ref().map(|point| point.coordinate);
                let mut depths = series_each(&edge.coefficients, coordinates);
                for depth in &mut depths {
                    *depth = depth.max(0.0).sqrt();
                }
                let mut by_square = depths;
                for ((&Point { step, weight, .. }, depth), by_square) in points.iter().zip(depths).zip(&mut by_square) {
                    let held = step.beyond(depth.mul_add(edge.side, above_limit), edge.side);
                    (cash, asset) = (weight.mul_add(held.cash, cash), weight.mul_add(held.asset, asset));
                    if jacobian.is_some() {
                        let flow = weight * (held.cash_density * put.rate - held.asset_density * dividends);
                        slope = slope - flow * edge.side;
                        *by_square = -flow * depth / depth.mul_add(depth, softening);
                    }
                }
                if let Some(jacobian) = &mut jacobian {
                    add_basis(by_square, coordinates, &mut jacobian[index * count..][..count]);
                }
            }
        }
        let cash = V::sum_rows(cash).mul_add(put.rate, call.cash + self.missed[0]);
        let asset = V::sum_rows(asset).mul_add(put.dividend_yield, call.asset + self.missed[1]);
        if let Some(jacobian) = jacobian {
            // Moving the edge also moves the spot at which R is taken.
            let by_depth = spot.mul_add(asset, V::sum_rows(slope)) * (-edges[own].side / V::ROWS as f64) / own_depth;
            add_basis(
                [by_depth.in_every_row()],
                [self.coordinates.in_every_row()],
                &mut jacobian[own * count..][..count],
            );
        }
        spot * asset - cash
    }
}
