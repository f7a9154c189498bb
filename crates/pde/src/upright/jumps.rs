//! The jump term on an axis that ends short of zero and infinity.
//!
//! A line is the chord through its two ends, plus a rest that is zero from each end on. The rest goes through the
//! [`JumpIntegral`] of the other grids. The chord, and what lies beyond each end, are linear in the spot, so their
//! integrals are exact, even where the value steps at a wall.

use fearless_simd::Simd;
use stopline_models::JumpMeasure;

use super::axis::Nodes;
use crate::grid::jump_integral::JumpIntegral;

pub(super) struct Jumps {
    integral: JumpIntegral,
    spots: Vec<f64>,
    walls: [bool; 2],
    /// For each row, the rates of the jumps that land below the axis, on it and above it. Each comes with the same rate
    /// weighted by the spot that it lands on.
    landings: Vec<[[f64; 2]; 3]>,
    /// Scratch space for the rest, after a node at a spot of zero.
    rest: Vec<f64>,
}

/// The constant and the slope of a straight line in the spot.
type Line = [f64; 2];

impl Jumps {
    pub(super) fn new(measure: &dyn JumpMeasure, Nodes { spots, logs, walls }: &Nodes) -> Self {
        let landing = |(log, &spot): (&f64, &f64)| {
            let edges = [f64::NEG_INFINITY, logs[0] - log, logs[logs.len() - 1] - log, f64::INFINITY];
            let [counts, growths] = [0.0, 1.0].map(|power| {
                let mut cells = [0.0; 3];
                measure.add_moments(power, &edges, &mut cells);
                cells
            });
            [0, 1, 2].map(|cell| [counts[cell], growths[cell] * spot])
        };
        Self {
            integral: JumpIntegral::new(measure, &[&[f64::NEG_INFINITY], &logs[..]].concat()),
            spots: spots.clone(),
            walls: *walls,
            landings: logs.iter().zip(spots).map(landing).collect(),
            rest: vec![0.0; spots.len() + 1],
        }
    }

    /// Adds `scale` times the jump term of one line to `sums`, at all but its ends. Past a wall the value is `beyond`.
    #[inline(always)]
    pub(super) fn add<S: Simd>(&mut self, simd: S, scale: f64, values: &[f64], beyond: f64, sums: &mut [f64]) {
        let (spots, last) = (&self.spots, self.spots.len() - 1);
        let through = |low: usize, high: usize| -> Line {
            let slope = (values[high] - values[low]) / (spots[high] - spots[low]);
            [values[low] - slope * spots[low], slope]
        };
        let outside = |end: usize, own: Line| if self.walls[end] { [beyond, 0.0] } else { own };
        let lines = [outside(0, through(0, 1)), through(0, last), outside(1, through(last - 1, last))];
        let [constant, slope] = lines[1];
        for row in 1..last {
            let chord = constant + slope * spots[row];
            self.rest[row + 1] = values[row] - chord;
            let gain = |(line, [rate, landed]): (&Line, &[f64; 2])| (line[0] - chord) * rate + line[1] * landed;
            sums[row] += scale * lines.iter().zip(&self.landings[row]).map(gain).sum::<f64>();
        }
        let add = |row: usize, term: f64| sums[row - 1] += if row > 1 { scale * term } else { 0.0 };
        self.integral.on_one_line(simd, &self.rest, |&value| value, add);
    }
}
