//! The lattice at one time, and what dates do to it.

use std::array::from_fn;

use fearless_simd::{dispatch, f64x8, prelude::*};
use stopline_math::{
    lanes::{WIDTH, level},
    vector,
};

/// The field that holds the excess of the value over ±(S - 1). Every slice has it.
pub(super) const EXCESS: usize = 0;
/// The field of its derivative in the volatility, in a slice that keeps the Greeks.
pub(super) const BY_VOLATILITY: usize = 1;
/// The field of its derivative in the rate.
pub(super) const BY_RATE: usize = 2;
/// The field of its derivative in the yield.
pub(super) const BY_YIELD: usize = 3;
/// How many fields a slice that keeps the Greeks has.
pub(super) const ALL_FIELDS: usize = 4;

/// The points of an interpolation.
const POINTS: usize = 6;

/// The excess of the value over ±(S - 1), in units of the strike, and any of its derivatives in the parameters.
pub(super) struct Slice<const FIELDS: usize> {
    /// The nodes. They are even in the logarithm, and fill whole vectors.
    pub(super) spots: Vec<f64>,
    /// Their spacing in the log spot.
    pub(super) gap: f64,
    /// The node of today's spot.
    pub(super) centre: usize,
    pub(super) fields: [Vec<f64>; FIELDS],
}

impl<const FIELDS: usize> Slice<FIELDS> {
    /// Zeros on `nodes` spots, of which `centre` lie below `spot`.
    pub(super) fn new(spot: f64, gap: f64, centre: usize, nodes: usize) -> Self {
        let (lowest, ratio) = (spot * (-gap * centre as f64).exp(), gap.exp());
        let spots = std::iter::successors(Some(lowest), |spot| Some(spot * ratio)).take(nodes).collect();
        Self { spots, gap, centre, fields: from_fn(|_| vec![0.0; nodes]) }
    }

    /// The fields at other `spots`, which fill whole vectors. Below the lowest node they are linear in the spot.
    pub(super) fn at(&self, spots: &[f64]) -> [Vec<f64>; FIELDS] {
        let (lowest, last) = (self.spots[0], self.spots.len() - POINTS);
        let mut sampled = from_fn(|_| Vec::with_capacity(spots.len()));
        for spots in spots.as_chunks::<WIDTH>().0 {
            let (firsts, weights) = dispatch!(level(), simd => {
                let place = vector::ln((f64x8::load_array_ref(simd, spots) / lowest).max(1.0)) / self.gap;
                let first = (place.floor() - (POINTS / 2 - 1) as f64).max(0.0).min(last as f64);
                (first.to_array(), lagrange_weights(place - first))
            });
            for (sampled, field) in sampled.iter_mut().zip(&self.fields) {
                Vec::extend(
                    sampled,
                    (0..WIDTH).map(|lane| {
                        if spots[lane] < lowest {
                            return field[0]
                                + (field[1] - field[0]) * (spots[lane] - lowest) / (self.spots[1] - lowest);
                        }
                        let around = &field[firsts[lane] as usize..][..POINTS];
                        around.iter().zip(&weights).map(|(value, weights)| value * weights[lane]).sum()
                    }),
                );
            }
        }
        sampled
    }

    /// Takes the better of holding on and exercising: every field becomes zero where the first is not positive.
    ///
    /// That leaves a kink between two nodes. Later steps sum over the nodes as the trapezoid rule does, so those two
    /// also get what the rule misses there, by the Euler-Maclaurin formula. The error left is of fourth order.
    pub(super) fn keep_where_positive(&mut self) {
        let gain = &self.fields[EXCESS];
        let is_crossing = |&node: &usize| (gain[node] > 0.0) != (gain[node + 1] > 0.0);
        let kink_correction: Vec<_> =
            (1..gain.len() - 2).filter(is_crossing).map(|node| (node, self.kink_correction(node))).collect();
        for node in 0..self.spots.len() {
            if self.fields[EXCESS][node] <= 0.0 {
                self.fields.iter_mut().for_each(|field| field[node] = 0.0);
            }
        }
        for (node, kink_correction) in kink_correction {
            for (field, [lower, upper]) in self.fields.iter_mut().zip(kink_correction) {
                field[node] += lower;
                field[node + 1] += upper;
            }
        }
    }

    /// What to add to `node` and the next in each field, if the first field changes sign between them.
    fn kink_correction(&self, node: usize) -> [[f64; 2]; FIELDS] {
        // A field's value, slope and curvature a share of the way along the cell.
        let local = |field: &[f64], share: f64| {
            let curvature = 0.5 * (field[node - 1] - field[node] - field[node + 1] + field[node + 2]);
            let chord = field[node + 1] - field[node];
            [
                field[node] + share * (chord - 0.5 * (1.0 - share) * curvature),
                chord + (share - 0.5) * curvature,
                curvature,
            ]
        };
        let gain = &self.fields[EXCESS];
        let guess = gain[node] / (gain[node] - gain[node + 1]);
        let [miss, slope, _] = local(gain, guess);
        let share = Some(guess - miss / slope).filter(|share| (0.0..=1.0).contains(share)).unwrap_or(guess);
        // The Bernoulli polynomials B₁ to B₃ at the kink's place give the area that the rule misses, and its first
        // moment. The two nodes' shares match both.
        let (rest, side) = (1.0 - share, if gain[node + 1] > 0.0 { 1.0 } else { -1.0 });
        let bernoulli = [rest - 0.5, rest * (rest - 1.0) + 1.0 / 6.0, rest * (rest - 0.5) * (rest - 1.0)];
        self.fields.each_ref().map(|field| {
            let [value, slope, curvature] = local(field, share).map(|term| side * term);
            let mass = bernoulli[0] * value + bernoulli[1] * slope / 2.0 + bernoulli[2] * curvature / 6.0;
            let moment = bernoulli[1] * value / 2.0 + bernoulli[2] * slope / 3.0;
            [rest * mass - moment, share * mass + moment]
        })
    }
}

/// The weights of the nodes 0 to 5 in their polynomial at `place`.
#[inline(always)]
fn lagrange_weights<S: Simd>(place: f64x8<S>) -> [[f64; WIDTH]; POINTS] {
    const DENOMINATORS: [f64; POINTS] = [-120.0, 24.0, -12.0, 12.0, -24.0, 120.0];
    let mut weights = [[0.0; WIDTH]; POINTS];
    for (point, weights) in weights.iter_mut().enumerate() {
        let mut product = f64x8::splat(place.simd, DENOMINATORS[point].recip());
        for other in 0..POINTS {
            product = if other == point { product } else { product * (place - other as f64) };
        }
        *weights = product.to_array();
    }
    weights
}
