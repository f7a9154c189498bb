//! The transform of the killed law, on the nodes of a trapezoid rule.
//!
//! On a line Re z > p, exp(px) 1{x > a} is the integral of exp(zx) exp((p - z) a) / (2πi (z - p)). On a line to the
//! left of p the residue exp(px) is added.

use std::f64::consts::TAU;

use num_complex::Complex64;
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

/// For each pair of lines, the weighted transform by the second's point and then the first's.
pub(super) struct Spectrum {
    powers: [f64; 2],
    lines: [Vec<Line>; 2],
    blocks: Vec<([usize; 2], Vec<Complex64>, f64)>,
}

impl Spectrum {
    /// The rule at `level` for exp(`powers`·X) above floors in `ranges`. There is none if it would take too long.
    pub(super) fn new(
        setting: &Setting,
        powers: [f64; 2],
        ranges: [(f64, f64); 2],
        contour: Contour,
        level: u32,
    ) -> Option<Self> {
        const MOST_POINTS: f64 = 4e6;
        let (wedge, clock) = (&setting.wedge, setting.mean_clock());
        let (images, rarity) =
            (wedge.images([0.0; 2]), (-setting.negligible.ln() + 3.0) * (0.85 + 0.2 * f64::from(level)));
        let has_floor = ranges.map(|range| range.0.is_finite());
        let deviations = wedge.vols.map(|vol| vol * clock.sqrt());
        let farthest = |asset: usize, sign: f64| {
            let distance = |image: &Image| {
                (sign * (image.start[asset] - ranges[asset].0)).max(sign * (image.start[asset] - ranges[asset].1))
            };
            images.iter().map(distance).fold(1e-300, f64::max)
        };
        let boldness = if let Contour::Damped(boldness) = contour { boldness } else { 1.0 };
        let mut gaps = [0, 1].map(|asset| {
            if has_floor[asset] { (boldness / deviations[asset]).min(4.0 / farthest(asset, 1.0)) } else { 0.0 }
        });
        let has_moment = |point: [f64; 2]| setting.log_moment(wedge.real_exponent(point)).is_finite();
        for _ in 0..40 {
            if ![[2.0, 0.0], [0.0, 2.0], [2.0, 2.0]]
                .iter()
                .all(|far| has_moment([0, 1].map(|asset| powers[asset] + far[asset] * gaps[asset])))
            {
                gaps = gaps.map(|gap| 0.7 * gap);
            }
        }
        let limit = std::iter::successors(Some(1.0 / clock), |rate| Some(1.2 * rate))
            .take(200)
            .find(|&rate| setting.log_moment(-rate) < -rarity)?;
        let sine = if has_floor == [true; 2] { wedge.angle().sin() } else { 1.0 };

        let mut points = 1.0;
        let mut lines = |asset: usize| {
            let (pole, gap) = (powers[asset], gaps[asset]);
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
            let step = TAU / (rarity / gap + farthest(asset, 1.0).max(farthest(asset, -1.0)));
            let half = ((2.0 * limit).sqrt() / (wedge.vols[asset] * sine) / step).ceil();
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
                    if decay > limit { Complex64::from(-1e3) } else { setting.cumulant(wedge.exponent([z1, z2])) }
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
            Some((pair, values, size))
        };
        let pairs = (0..lines[0].len()).flat_map(|first| (0..lines[1].len()).map(move |second| [first, second]));
        let blocks = pairs.map(block).collect::<Option<_>>()?;
        Some(Self { powers, lines, blocks })
    }

    pub(super) fn evaluations(&self) -> usize {
        self.blocks.iter().map(|block| block.1.len()).sum()
    }

    /// exp((p - z) a), which is 1 at the pole even with no floor.
    fn factor(&self, asset: usize, z: Complex64, floor: f64) -> Complex64 {
        if floor.is_finite() { ((self.powers[asset] - z) * floor).exp() } else { Complex64::ONE }
    }

    /// The value above `floors` by the plain sum, and its rounding error.
    pub(super) fn at(&self, floors: [f64; 2]) -> [f64; 2] {
        self.blocks.iter().fold([0.0; 2], |sum, (pair, values, size)| {
            let [first, second] = [0, 1].map(|asset| {
                self.lines[asset][pair[asset]]
                    .points()
                    .map(|z| self.factor(asset, z, floors[asset]))
                    .collect::<Vec<_>>()
            });
            let rows = values
                .chunks(first.len())
                .map(|row| row.iter().zip(&first).map(|(value, factor)| value * factor).sum::<Complex64>());
            [
                sum[0] + rows.zip(&second).map(|(row, factor)| (row * factor).re).sum::<f64>(),
                sum[1] + 2e-15 * size * (first[0] * second[0]).norm(),
            ]
        })
    }

    /// The same on a grid, by the second floor and then the first, by fractional transforms.
    pub(super) fn on_grid(&self, floors: [Floors; 2]) -> Vec<[f64; 2]> {
        let mut sums = vec![[0.0; 2]; floors[0].count * floors[1].count];
        for (pair, values, size) in &self.blocks {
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
                    *sum = [sum[0] + (value * factor).re, sum[1] + 2e-14 * size * factor.norm()];
                }
            }
        }
        sums
    }
}
