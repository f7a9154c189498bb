//! The transform of the killed law, on the nodes of a trapezoid rule.
//!
//! Along a vertical line with Re z > p, one asset's factor in a term of the payoff is
//!
//! ```text
//! exp(px) 1{x > a} = (1 / 2πi) ∫ exp(zx) exp((p - z) a) / (z - p) dz.
//! ```
//!
//! On a line to the left of the pole p, the residue exp(px) must be added. The expectation replaces exp(z·X) by the
//! transform of the killed law, which is that of the free law times a sum over the images. Only the factor
//! exp((p - z) a) depends on the floor a, so one set of samples serves every strike.

use std::f64::consts::TAU;

use num_complex::Complex64;
use stopline_core::risk::Uncertain;
use stopline_math::{fourier::fractional, vector::exp_each};

use crate::{setting::Setting, wedge::Image};

/// Evenly spaced floors for one asset.
#[derive(Clone, Copy)]
pub(super) struct Floors {
    pub(super) first: f64,
    pub(super) spacing: f64,
    pub(super) count: usize,
}

/// Where the lines cross the real axis.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Contour {
    /// To the right of the poles, by about this many reciprocal deviations.
    Damped(f64),
    /// Where the transform is that of no drift, with the residues of the poles that this passes.
    Driftless,
}

/// The points `start` + i k `step` with their weights, or the pole alone.
struct Line {
    start: Complex64,
    step: f64,
    weights: Vec<Complex64>,
}

impl Line {
    fn points(&self) -> impl Iterator<Item = Complex64> {
        (0..self.weights.len()).map(|k| self.start + Complex64::new(0.0, k as f64 * self.step))
    }
}

/// The samples on one line for each asset.
struct Block {
    /// The index of each asset's line.
    pair: [usize; 2],
    /// The transform times the weights, with the first asset's point running fastest.
    values: Vec<Complex64>,
    /// The sum of their sizes before the images cancel, which sets the rounding error.
    size: f64,
}

/// The samples for one term of the payoff. Each asset has a line of integration, a residue, or both.
pub(super) struct Spectrum {
    powers: [f64; 2],
    lines: [Vec<Line>; 2],
    blocks: Vec<Block>,
}

impl Spectrum {
    /// The samples at `level` for the term exp(`powers`·X), or `None` if there would be too many. `ranges` has each
    /// asset's lowest and highest floor.
    pub(super) fn new(
        setting: &Setting,
        powers: [f64; 2],
        ranges: [(f64, f64); 2],
        contour: Contour,
        level: u32,
    ) -> Option<Self> {
        const MOST_POINTS: f64 = 4e6;
        let (wedge, clock) = (&setting.wedge, setting.mean_clock());
        let (images, neg_log_tail_probability) =
            (wedge.images([0.0; 2]), (-setting.negligible.ln() + 3.0) * (0.85 + 0.2 * f64::from(level)));
        let has_floor = ranges.map(|range| range.0.is_finite());
        let deviations = wedge.vols.map(|vol| vol * clock.sqrt());
        let farthest = |asset: usize, sign: f64| {
            let distance = |image: &Image| {
                (sign * (image.start[asset] - ranges[asset].0)).max(sign * (image.start[asset] - ranges[asset].1))
            };
            images.iter().map(distance).fold(1e-300, f64::max)
        };
        let damping_scale = if let Contour::Damped(damping_scale) = contour { damping_scale } else { 1.0 };
        // The distance from each pole to its line. A wide gap allows a long step, but magnifies the images that start
        // far above the floor, and so the rounding.
        let mut pole_gaps = [0, 1].map(|asset| {
            if has_floor[asset] { (damping_scale / deviations[asset]).min(4.0 / farthest(asset, 1.0)) } else { 0.0 }
        });
        let has_moment = |point: [f64; 2]| setting.log_moment(wedge.real_exponent(point)).is_finite();
        // Shrink the gaps until the moments exist twice as far out, so that no line is close to the edge of the strip.
        for _ in 0..40 {
            if ![[2.0, 0.0], [0.0, 2.0], [2.0, 2.0]]
                .iter()
                .all(|far| has_moment([0, 1].map(|asset| powers[asset] + far[asset] * pole_gaps[asset])))
            {
                pole_gaps = pole_gaps.map(|gap| 0.7 * gap);
            }
        }
        // The clock's Laplace transform is negligible beyond this argument, which sets the highest frequency.
        let most_decay = std::iter::successors(Some(1.0 / clock), |rate| Some(1.2 * rate))
            .take(200)
            .find(|&rate| setting.log_moment(-rate) < -neg_log_tail_probability)?;
        let sine = if has_floor == [true; 2] { wedge.angle().sin() } else { 1.0 };

        let mut points = 1.0;
        let mut lines = |asset: usize| {
            let (pole, gap) = (powers[asset], pole_gaps[asset]);
            let residue = Line { start: pole.into(), step: 0.0, weights: vec![Complex64::ONE] };
            if !has_floor[asset] {
                return Some(vec![residue]);
            }
            let pull = |asset: usize| wedge.drifts[asset] / wedge.vols[asset];
            let driftless =
                (wedge.correlation * pull(1 - asset) - pull(asset)) / (wedge.vols[asset] * wedge.angle().sin().powi(2));
            let crossing = match contour {
                Contour::Driftless if driftless < pole + gap => driftless.min(pole - gap),
                Contour::Driftless => driftless,
                Contour::Damped(_) => pole + gap,
            };
            // The trapezoid rule adds copies of the payoff 2π / step apart. The damping must make them negligible at
            // every image.
            let step = TAU / (neg_log_tail_probability / gap + farthest(asset, 1.0).max(farthest(asset, -1.0)));
            let half = ((2.0 * most_decay).sqrt() / (wedge.vols[asset] * sine) / step).ceil();
            // The second line's lower half is the conjugate of its upper half.
            let (first, count) = if asset == 0 { (-half, 2.0 * half + 1.0) } else { (0.0, half + 1.0) };
            points *= count;
            let weight = |k: usize| {
                step / TAU * if asset == 1 && k > 0 { 2.0 } else { 1.0 }
                    / Complex64::new(crossing - pole, (first + k as f64) * step)
            };
            let line = (points <= MOST_POINTS).then(|| Line {
                start: Complex64::new(crossing, first * step),
                step,
                weights: (0..count as usize).map(weight).collect(),
            })?;
            Some([line].into_iter().chain((crossing < pole).then_some(residue)).collect::<Vec<Line>>())
        };
        let lines = [lines(0)?, lines(1)?];

        let block = |pair: [usize; 2]| {
            let [first, second] = [0, 1].map(|asset| &lines[asset][pair[asset]]);
            has_moment([first.start.re, second.start.re]).then_some(())?;
            let of_images: Vec<Vec<Complex64>> = images
                .iter()
                .map(|image| {
                    first.points().zip(&first.weights).map(|(z, weight)| weight * (z * image.start[0]).exp()).collect()
                })
                .collect();
            let (mut values, mut size) = (Vec::new(), 0.0);
            for (z2, weight) in second.points().zip(&second.weights) {
                let exponent = |z1: Complex64| {
                    let decay = wedge.real_exponent([z1.re, z2.re]) - wedge.exponent([z1, z2]).re;
                    if decay > most_decay { Complex64::from(-1e3) } else { setting.cumulant(wedge.exponent([z1, z2])) }
                };
                let mut row: Vec<Complex64> = first.points().map(exponent).collect();
                exp_each(&mut row);
                let factors: Vec<Complex64> = images
                    .iter()
                    .map(|image| image.sign * weight * (z2 * image.start[1] + image.log_weight).exp())
                    .collect();
                for (k, value) in row.iter_mut().enumerate().filter(|(_, value)| **value != Complex64::ZERO) {
                    let parts = factors.iter().zip(&of_images).map(|(factor, of_image)| factor * of_image[k]);
                    size += value.l1_norm() * parts.clone().map(|part| part.l1_norm()).sum::<f64>();
                    *value *= parts.sum::<Complex64>();
                }
                values.append(&mut row);
            }
            Some(Block { pair, values, size })
        };
        let pairs = (0..lines[0].len()).flat_map(|first| (0..lines[1].len()).map(move |second| [first, second]));
        let blocks = pairs.map(block).collect::<Option<_>>()?;
        Some(Self { powers, lines, blocks })
    }

    pub(super) fn evaluations(&self) -> usize {
        self.blocks.iter().map(|block| block.values.len()).sum()
    }

    /// exp((p - z) a), which is 1 at the pole even with no floor.
    fn factor(&self, asset: usize, z: Complex64, floor: f64) -> Complex64 {
        if floor.is_finite() { ((self.powers[asset] - z) * floor).exp() } else { Complex64::ONE }
    }

    /// The value above `floors` by the plain sum, and its rounding error.
    pub(super) fn at(&self, floors: [f64; 2]) -> Uncertain {
        self.blocks.iter().fold(Uncertain::ZERO, |sum, Block { pair, values, size }| {
            let [first, second] = [0, 1].map(|asset| {
                self.lines[asset][pair[asset]]
                    .points()
                    .map(|z| self.factor(asset, z, floors[asset]))
                    .collect::<Vec<_>>()
            });
            let rows = values
                .chunks(first.len())
                .map(|row| row.iter().zip(&first).map(|(value, factor)| value * factor).sum::<Complex64>());
            Uncertain::new(
                sum.value + rows.zip(&second).map(|(row, factor)| (row * factor).re).sum::<f64>(),
                sum.error + 2e-15 * size * (first[0] * second[0]).norm(),
            )
        })
    }

    /// [`at`](Self::at) on a grid of floors, by a fractional transform along each asset. The first asset's floor runs
    /// fastest.
    pub(super) fn on_grid(&self, floors: [Floors; 2]) -> Vec<Uncertain> {
        let mut sums = vec![Uncertain::ZERO; floors[0].count * floors[1].count];
        for Block { pair, values, size } in &self.blocks {
            let factor = |asset: usize, index: usize| {
                self.factor(
                    asset,
                    self.lines[asset][pair[asset]].start,
                    floors[asset].first + index as f64 * floors[asset].spacing,
                )
            };
            let transform = |asset: usize, values: &[Complex64]| {
                let (Floors { first, spacing, count }, step) = (floors[asset], self.lines[asset][pair[asset]].step);
                fractional(values, if step == 0.0 { 0.0 } else { -step * first }, -step * spacing, count)
            };
            let rows: Vec<_> =
                values.chunks(self.lines[0][pair[0]].weights.len()).map(|row| transform(0, row)).collect();
            for first in 0..floors[0].count {
                for (second, value) in
                    transform(1, &rows.iter().map(|row| row[first]).collect::<Vec<_>>()).into_iter().enumerate()
                {
                    let (sum, factor) =
                        (&mut sums[second * floors[0].count + first], factor(0, first) * factor(1, second));
                    *sum = Uncertain::new(sum.value + (value * factor).re, sum.error + 2e-14 * size * factor.norm());
                }
            }
        }
        sums
    }
}
