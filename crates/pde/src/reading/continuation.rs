//! The derivatives of one solve at one spot.
//!
//! They are those of the *continuation value*, the value of holding on. Gamma jumps at the exercise boundary, so they
//! are taken from nodes on the held side alone. Whether the put is in fact exercised is decided later, from all the
//! levels together.

use stopline_math::interpolation::lagrange_weights;

use super::{profile::Profile, term};
use crate::grid::differences::Difference;

/// The continuation value and its derivatives at one spot, from one grid.
pub(crate) struct Continuation {
    /// In the order of [`term`].
    pub(crate) terms: Vec<f64>,
    /// 1 if an American's boundary is near and the put is held above it, -1 if below it, and otherwise 0.
    pub(crate) boundary_side: f64,
}

/// The derivatives in the log spot.
struct InSpot {
    /// u_x.
    slope: f64,
    /// u_xx - u_x.
    convexity: f64,
}

impl Profile {
    /// The continuation value at `log_spot`, its derivatives along the spot, and each of the `greek_rows` interpolated
    /// there. An empty one of those gives NaN.
    ///
    /// They are extrapolated a few cells past an American's boundary, so that grids which differ on where that lies can
    /// still be compared. Deeper in the exercise region there are none.
    pub(crate) fn derivatives(&self, log_spot: f64, greek_rows: &[Vec<f64>]) -> Option<Continuation> {
        let (x, last, value) = (&self.log_spots, self.log_spots.len() - 1, self.continuation_value(log_spot));
        let continuation = |boundary_side: f64, in_spot: InSpot, read: &dyn Fn(&[f64]) -> f64| {
            let mut terms = vec![0.0; term::SPOT_TERMS + greek_rows.len()];
            (terms[term::VALUE], terms[term::SLOPE], terms[term::CONVEXITY]) =
                (value, in_spot.slope, in_spot.convexity);
            for (term, rows) in terms[term::THETA..].iter_mut().zip(greek_rows) {
                *term = if rows.is_empty() { f64::NAN } else { read(rows) };
            }
            Some(Continuation { terms, boundary_side })
        };
        if log_spot >= x[last - 1] {
            return continuation(0.0, InSpot { slope: 0.0, convexity: 0.0 }, &|_| 0.0);
        } else if log_spot < x[1] {
            let share = (log_spot - x[0]).exp();
            let linear = |rows: &[f64]| rows[0] + (rows[1] - rows[0]) * share;
            let in_spot = InSpot { slope: value - self.at_zero_spot, convexity: 0.0 };
            return continuation(0.0, in_spot, &linear).filter(|_| !self.is_exercised(0));
        }
        let (nodes, boundary_side) = self.continuation_nodes(log_spot, 1)?;
        let weights: Vec<_> = nodes.iter().copied().zip(self.weights(&nodes, log_spot)).collect();
        // Below the strike the slope of the excess over 1 - S is flatter than that of the value, so it is the one
        // interpolated.
        let of_payoff = |x: f64| if log_spot < 0.0 { x.exp() } else { 0.0 };
        let slopes_of_excess =
            weights.iter().map(|&(node, weight)| weight * (self.differences(node, 1).slope + of_payoff(x[node])));
        // A second difference magnifies rounding, so it spans enough cells to keep that to a five-hundredth.
        let least_gap = (750.0 * self.rounding_over_curvature * value.abs()).sqrt();
        let stride = (least_gap / (x[nodes[0] + 1] - x[nodes[0]])).ceil().clamp(1.0, 8.0) as usize;
        let wider = if stride == 1 { None } else { self.continuation_nodes(log_spot, stride) };
        let (spread, stride) = wider.map_or((nodes, 1), |(spread, _)| (spread, stride));
        let convexities = spread
            .iter()
            .zip(self.weights(&spread, log_spot))
            .map(|(&node, weight)| weight * self.differences(node, stride).convexity);
        let in_spot =
            InSpot { slope: slopes_of_excess.sum::<f64>() - of_payoff(log_spot), convexity: convexities.sum() };
        continuation(boundary_side, in_spot, &|rows| {
            weights.iter().map(|&(node, weight)| weight * rows[node + 1]).sum()
        })
    }

    /// The weights of `nodes` in their polynomial at `log_spot`.
    fn weights(&self, nodes: &[usize], log_spot: f64) -> Vec<f64> {
        lagrange_weights(&nodes.iter().map(|&node| self.log_spots[node]).collect::<Vec<_>>(), log_spot).collect()
    }

    /// The derivatives at `node`, from the nodes a `stride` to either side, unless the scheme gave its own.
    fn differences(&self, node: usize, stride: usize) -> InSpot {
        if let Some([slopes, curvatures]) = &self.own_derivatives {
            return InSpot { slope: slopes[node], convexity: curvatures[node] - slopes[node] };
        }
        let [below, above] = [node - stride, node + stride];
        let [slope, diffusion] = Difference::in_log_spot(
            self.log_spots[below] - self.log_spots[node],
            self.log_spots[above] - self.log_spots[node],
        );
        let [below, above] = [below, above].map(|other| self.values[other] - self.values[node]);
        let apply = |weights: Difference| weights.below * below + weights.above * above;
        InSpot { slope: apply(slope), convexity: apply(diffusion.times(2.0)) }
    }

    /// Nodes near `log_spot`, a `stride` apart, whose differences do not reach past the exercise boundary. They come
    /// with the [side](Continuation::boundary_side) of any boundary nearby. There are none if every node within three
    /// cells is exercised.
    fn continuation_nodes(&self, log_spot: f64, stride: usize) -> Option<(Vec<usize>, f64)> {
        const REACH: usize = 3;
        let (above, last) = (self.log_spots.partition_point(|&x| x <= log_spot), self.log_spots.len() - 1);
        let by_distance = (0..REACH).flat_map(|cells| [above + cells, above.wrapping_sub(cells + 1)]);
        let start = by_distance.filter(|node| (1..last).contains(node)).find(|&node| !self.is_exercised(node))?;
        let exercised_below = (start.saturating_sub(2 * stride)..start).rfind(|&node| self.is_exercised(node));
        let exercised_above = (start + 1..(start + 2 * stride + 1).min(last)).find(|&node| self.is_exercised(node));
        let allowed = exercised_below.unwrap_or(0) + stride..=exercised_above.unwrap_or(last).checked_sub(stride)?;
        let centre = (!allowed.is_empty()).then(|| start.clamp(*allowed.start(), *allowed.end()))?;
        let around = (-2..=2).filter_map(|strides| centre.checked_add_signed(strides * stride as isize));
        let mut nodes: Vec<usize> = around.filter(|node| allowed.contains(node)).collect();
        nodes.sort_by(|&a, &b| (self.log_spots[a] - log_spot).abs().total_cmp(&(self.log_spots[b] - log_spot).abs()));
        // Beside the boundary a longer stencil would only magnify the noise.
        nodes.truncate(if exercised_below.is_none() && exercised_above.is_none() { 4 } else { 2 });
        Some((nodes, f64::from(exercised_below.is_some()) - f64::from(exercised_above.is_some())))
    }
}
