//! The corrections with barriers, at any angle, by explicit finite differences of second order.
//!
//! G and D are the operators of one factor, as in [`Expansion`](super::Expansion), and L = λ₁G₁ + λ₂G₂ is the average
//! generator. Every function below is zero at expiry and on the barriers unless stated:
//!
//! ```text
//! u_τ = L u                    the payoff at expiry
//! w_τ = L w + G u              the derivative of u in one λ
//! H_τ = L H                    D w on the barriers;   the fast correction is H - D w
//! E_τ = L E + D w              the slow correction
//! ```

use fearless_simd::dispatch;
use stopline_math::{
    interpolation::{lagrange_weights, window},
    lanes::level,
};

use super::{Averaged, Corrections};
use crate::setting::Term;

/// The weights of the centre, the two neighbours along each axis from below, and the corners' cross difference.
type Stencil = [f64; 6];

/// How many deviations the grid reaches where there is no barrier.
const REACH: f64 = 5.5;

/// Adds `stencil` of `source` to the inner nodes of `target`.
fn apply(stencil: Stencil, source: &[f64], target: &mut [f64], width: usize) {
    dispatch!(level(), _ => {
        let [centre, west, east, south, north, cross] = stencil;
        for (row, sums) in target.chunks_exact_mut(width).enumerate().take(source.len() / width - 1).skip(1) {
            let [below, here, above] = [row - 1, row, row + 1].map(|row| &source[row * width..][..width]);
            let sums = &mut sums[..width];
            for i in 1..width - 1 {
                sums[i] += centre * here[i] + west * here[i - 1] + east * here[i + 1]
                    + south * below[i] + north * above[i]
                    + cross * (above[i + 1] - above[i - 1] - below[i + 1] + below[i - 1]);
            }
        }
    });
}

/// The corrections on a grid with `cells` cells to a deviation, and the node-steps that they took. `cells` is even.
pub(super) fn corrections(
    model: &Averaged,
    terms: &[Term],
    levels: [f64; 2],
    cells: usize,
    needs_slow: bool,
) -> (Corrections, u64) {
    let deviations = model.vols.map(|vol| vol * model.expiry.sqrt());
    let gaps = deviations.map(|deviation| deviation / cells as f64);
    let lowest = deviations.map(|deviation| -deviation * (REACH + deviation));
    let nodes = [0, 1].map(|asset| {
        let (start, end) =
            (levels[asset].max(lowest[asset]), deviations[asset] * (REACH + deviations[0] + deviations[1]));
        (0..((end - start) / deviations[asset]).ceil() as usize * cells)
            .map(|node| start + node as f64 * gaps[asset])
            .collect::<Vec<f64>>()
    });
    let (width, size, steps) = (nodes[0].len(), nodes[0].len() * nodes[1].len(), 5 * cells * cells / 2);
    let dt = model.expiry / steps as f64;

    // One time step of G for the loadings (a₁, a₂), by central differences.
    let generator = |[a1, a2]: [f64; 2]| -> Stencil {
        let [first, second] =
            [(a1, gaps[0]), (a2, gaps[1])].map(|(a, gap)| (0.5 * dt * a * a / (gap * gap), 0.25 * dt * a * a / gap));
        [
            -2.0 * (first.0 + second.0),
            first.0 + first.1,
            first.0 - first.1,
            second.0 + second.1,
            second.0 - second.1,
            0.25 * dt * a1 * a2 / (gaps[0] * gaps[1]),
        ]
    };
    let slope = |[a1, a2]: [f64; 2], scale: f64| -> Stencil {
        [0.0, -a1 / gaps[0], a1 / gaps[0], -a2 / gaps[1], a2 / gaps[1], 0.0].map(|weight| 0.5 * scale * weight)
    };
    let generators = model.columns.map(generator);
    let whole: Stencil =
        std::array::from_fn(|k| model.variances[0] * generators[0][k] + model.variances[1] * generators[1][k]);

    let mut value = vec![0.0; size];
    for term in terms {
        let [across, down] = [0, 1].map(|asset| {
            nodes[asset]
                .iter()
                .map(|&node| hat_average(term.powers[asset], term.floors[asset], node, gaps[asset]))
                .collect::<Vec<_>>()
        });
        for (row, down) in value.chunks_mut(width).zip(down).take(nodes[1].len() - 1).skip(1) {
            row.iter_mut()
                .zip(&across)
                .take(width - 1)
                .skip(1)
                .for_each(|(value, across)| *value += term.coefficient * across * down);
        }
    }
    // w, H and E for each factor. `value` is u.
    let [mut tangents, mut boundary_terms, mut slow] = [(); 3].map(|()| [vec![0.0; size], vec![0.0; size]]);
    let mut before = vec![0.0; size];
    let mut advance = |field: &mut [f64]| {
        before.copy_from_slice(field);
        apply(whole, &before, field, width);
    };
    for _ in 0..steps {
        for (factor, column) in model.columns.into_iter().enumerate() {
            let (tangent, boundary_term) = (&mut tangents[factor], &mut boundary_terms[factor]);
            if needs_slow {
                advance(&mut slow[factor]);
                apply(slope(column, dt), tangent, &mut slow[factor], width);
            }
            advance(boundary_term);
            advance(tangent);
            apply(generators[factor], &value, tangent, width);
            // w is zero along a barrier, so D w there needs only the slope into the region. This one-sided difference
            // has the same leading error as the central one used inside, so the error stays smooth up to the barrier.
            for (asset, (inward, along)) in
                [(1, width), (width, 1)].into_iter().enumerate().filter(|&(asset, _)| levels[asset] > lowest[asset])
            {
                for edge in (0..nodes[1 - asset].len()).map(|node| node * along) {
                    boundary_term[edge] = column[asset] / gaps[asset]
                        * (3.5 * tangent[edge + inward] - 2.0 * tangent[edge + 2 * inward]
                            + 0.5 * tangent[edge + 3 * inward]);
                }
            }
        }
        advance(&mut value);
    }

    let [across, down] = nodes.each_ref().map(|nodes| {
        let around = window(nodes, 0.0, 6);
        around.clone().zip(lagrange_weights(&nodes[around], 0.0)).collect::<Vec<_>>()
    });
    let today = |field: &[f64]| {
        down.iter()
            .flat_map(|&(row, outer)| {
                across.iter().map(move |&(node, inner)| outer * inner * field[row * width + node])
            })
            .sum::<f64>()
    };
    let fast = [0, 1].map(|factor| {
        let mut inner = vec![0.0; size];
        apply([1.0, 0.0, 0.0, 0.0, 0.0, 0.0], &boundary_terms[factor], &mut inner, width);
        apply(slope(model.columns[factor], -1.0), &tangents[factor], &mut inner, width);
        today(&inner)
    });
    ([fast[0], fast[1], today(&slow[0]), today(&slow[1])], (size * steps * if needs_slow { 7 } else { 5 }) as u64)
}

/// The mean of exp(`power` x) 1{x > `floor`} under the hat function at `node`, by a three-point Gauss rule on each
/// side. Sampling the payoff at the node would leave an error that depends on where the floor falls in its cell, and so
/// spoil the extrapolation.
fn hat_average(power: f64, floor: f64, node: f64, gap: f64) -> f64 {
    let cut = (floor - node) / gap;
    let side = |from: f64, to: f64| {
        let (middle, half) = (0.5 * (from + to), 0.5 * (to - from).max(0.0));
        let at = |(offset, weight): (f64, f64)| {
            weight * (1.0 - (middle + half * offset).abs()) * (power * (node + gap * (middle + half * offset))).exp()
        };
        if half > 0.0 {
            half / 9.0 * [(-0.6_f64.sqrt(), 5.0), (0.0, 8.0), (0.6_f64.sqrt(), 5.0)].map(at).iter().sum::<f64>()
        } else {
            0.0
        }
    };
    side(cut.max(-1.0), 0.0) + side(cut.max(0.0), 1.0)
}
