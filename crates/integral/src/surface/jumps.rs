//! What jumps add to the integral equation.
//!
//! Chiarella, Kang & Meyer (2015) derive the equations; the algorithm here is not theirs.
//!
//! An exercised put earns s = r - qS - J, where J is the jump measure convolved with the put's excess over 1 - S. Both
//! J and the law of a path that has jumped are smooth, so both live on one set of Fourier frequencies:
//!
//! - The put's time value at each node is kept only as its transform, which follows from the transform of s.
//! - Beside the boundary, s is matched in value and slope by some A - B S. The paths with no jump integrate that
//!   exactly, as they do the plain flow.
//! - The rest, from paths that have jumped and from what A - B S misses, is a Fourier series: a [`Correction`].
//!
//! The frequencies are odd harmonics, which avoids the pole that s has at zero.

use std::f64::consts::TAU;

use num_complex::Complex64;
use stopline_math::{fourier::Series, interpolation::lagrange_weights};
use stopline_models::{Characteristic, UnitPut};

use super::{
    paths::{Flow, Paths},
    shape::Shape,
    sizes::Sizes,
};
use crate::time::{gauss, lobatto};

/// A function of the log spot with the given transform, which tends to `constant` + `linear` S at low spots.
pub(super) struct Correction {
    values: Series,
    slopes: Series,
    period: f64,
    constant: f64,
    linear: f64,
    /// Outside this range of log spots the series would wrap round.
    range: (f64, f64),
}

impl Correction {
    /// The value and the slope.
    pub(super) fn at(&self, log_spot: f64) -> [f64; 2] {
        let asset = self.linear * log_spot.exp();
        if log_spot < self.range.0 {
            return [self.constant + asset, asset];
        } else if log_spot > self.range.1 {
            return [0.0; 2];
        }
        // The series also holds copies from one period down, two down and so on, with alternating signs.
        let (angle, copies) = (0.5 * TAU * log_spot / self.period, asset / (self.period.exp() + 1.0));
        [self.values.at(angle) + 0.5 * self.constant + copies, self.slopes.at(angle) + copies]
    }
}

/// The transform of the time value at every node, and what is needed to update it.
pub(super) struct Jumps {
    range: (f64, f64),
    /// iω at each frequency, and the transform of the jump measure there.
    points: Vec<(Complex64, Complex64)>,
    /// Depths below the boundary at which J is sampled. The first is zero.
    depths: Vec<f64>,
    /// The weights of those samples in the slope of J at the boundary, and in its transform at each frequency.
    slope_weights: Vec<f64>,
    transform_weights: Vec<Vec<Complex64>>,
    /// By node and then by frequency: the European's part, and the whole.
    european: Vec<Vec<Complex64>>,
    time_values: Vec<Vec<Complex64>>,
}

/// The rebalancing cost J at one time and variance node.
struct Source {
    /// J and its slope at the boundary.
    at_edge: [f64; 2],
    /// The transform of J over the region, with the boundary as origin.
    transform: Vec<Complex64>,
}

impl Jumps {
    pub(super) fn new(put: &UnitPut, shape: &Shape, sizes: Sizes) -> Option<Self> {
        const MOST_FREQUENCIES: f64 = 600.0;
        let (measure, intensity) = (put.jumps()?, put.intensity());
        // `reach` is the depth below the boundary from which hardly any jump leaves the region, so that J is
        // negligible.
        let is_rare =
            |&reach: &f64| put.jump_loss(-reach)[1] <= 0.01 * sizes.precision * intensity.min(1.0) * (-reach).exp();
        let reach = std::iter::successors(Some(1e-3), |reach| Some(1.2 * reach)).take(60).find(is_rare).unwrap_or(50.0);

        // The period of the series must cover the paths from every node, so its tails are those of a high starting
        // variance.
        let mut stressed = put.clone();
        stressed.factors.iter_mut().for_each(|factor| *factor = factor.starting_at(factor.range(put.expiry, 1.5).1));
        let log_moment = |power: f64| stressed.cumulant(power.into(), put.expiry).re;
        let tails = stressed.strip(put.expiry).tails(log_moment, put.diffusion_variance().sqrt(), sizes.precision);
        let ([lower, upper], shift) = (tails.map(|tail| tail.edge), (put.carry() * put.expiry).abs());
        let deepest =
            shape.states().into_iter().map(|(time, variance)| shape.depth(time, variance)).fold(0.0, f64::max);
        let range = (shape.limit - deepest - upper.max(reach) - shift, shift - lower);
        let period = range.1 - range.0;
        // The terms fall at least as the fourth power of the frequency, once it is past the diffusion's own scale.
        // A random variance is often below its mean, which puts that scale higher.
        let highest = if put.factors.is_empty() { 0.4 } else { 0.8 } * sizes.precision.powf(-0.25)
            / (put.diffusion_variance() / put.expiry.max(0.25)).sqrt().clamp(0.02, 0.3).max(0.0);
        let count = (highest * period / TAU)
            .clamp(16.0, MOST_FREQUENCIES * if put.factors.is_empty() { 4.0 } else { 0.5 })
            as usize;
        let point = |k: usize| Complex64::new(0.0, (k as f64 + 0.5) * TAU / period);
        let points: Vec<_> =
            (0..count).map(|k| Some((point(k), measure.complex_moment(point(k))?))).collect::<Option<_>>()?;

        // J is a polynomial in the depth, through Lobatto nodes. Its slope and its transform are then fixed weights on
        // the samples.
        let degree = (4.0 - 1.1 * sizes.precision.ln()) as usize;
        let depths: Vec<f64> = (0..=degree).map(|node| reach * lobatto(node as f64, degree)).collect();
        // The derivative at the first Lobatto node has a closed form.
        let mut slope_weights: Vec<f64> = (0..=degree)
            .map(|node| if node == degree { 1.0 } else { 2.0 } * (-1f64).powi(node as i32) / depths[node])
            .collect();
        slope_weights[0] = -slope_weights[1..].iter().sum::<f64>();
        let (panels, rule) = (2 + degree / 8 + (points[count - 1].0.im * reach / 12.0) as usize, gauss(16));
        let mut transform_weights = vec![vec![Complex64::ZERO; count]; degree + 1];
        for (panel, &(s, weight)) in (0..panels).flat_map(|panel| rule.iter().map(move |pair| (panel, pair))) {
            let depth = reach * (panel as f64 + s) / panels as f64;
            let waves: Vec<Complex64> = waves(points[0].0.im * depth).take(count).collect();
            for (row, share) in transform_weights.iter_mut().zip(lagrange_weights(&depths, depth)) {
                add_scaled(row, share * weight * reach / panels as f64, &waves);
            }
        }

        // The transform of a European put less its payoff.
        let european = |&(time, variance): &(f64, f64)| {
            stressed.factors.iter_mut().for_each(|factor| *factor = factor.starting_at(variance));
            let of_put = |&(z, _): &(Complex64, _)| {
                ((stressed.cumulant(z, time) + (z * put.carry() - put.rate) * time).exp() - 1.0) / (z * (z - 1.0))
            };
            points.iter().map(of_put).collect()
        };
        let european: Vec<Vec<Complex64>> = shape.states().iter().map(european).collect();
        let time_values = european.clone();
        Some(Self { range, points, depths, slope_weights, transform_weights, european, time_values })
    }

    pub(super) fn frequencies(&self) -> Vec<f64> {
        self.points.iter().map(|(z, _)| z.im).collect()
    }

    /// One update of the time values from the current boundary, in order of time. It returns each node's correction,
    /// and about how much the update can have moved a price.
    pub(super) fn refresh<'p>(
        &mut self,
        put: &UnitPut,
        shape: &Shape,
        nodes: impl Iterator<Item = &'p mut Paths>,
    ) -> (Vec<Correction>, f64) {
        let (mut corrections, mut largest, mut sources) = (Vec::new(), 0.0_f64, Vec::new());
        // A higher time value raises the rebalancing cost, which lowers the time value. With many jumps between two
        // nodes that feedback makes a full update overshoot, so only this share of it is taken.
        let share = 1.0 / (1.0 + 0.6 * put.intensity() * put.expiry / shape.times as f64);
        for (index, paths) in nodes.enumerate() {
            // The nodes of one time share their steps.
            if index % shape.variances() == 0 {
                sources = paths.steps.iter().map(|step| self.sources(put, shape, paths.time - step.elapsed)).collect();
            }
            let (mut time_value, correction) = self.sum(put, shape, paths, Some(&sources));
            add_scaled(&mut time_value, 1.0, &self.european[index]);
            let changes = time_value.iter().zip(&self.time_values[index]).zip(&self.points);
            largest = largest.max(changes.map(|((new, old), (_, jumps))| ((new - old) * jumps).l1_norm()).sum());
            self.time_values[index].iter_mut().zip(time_value).for_each(|(old, new)| *old += share * (new - *old));
            corrections.push(correction);
        }
        (corrections, 0.2 * put.expiry * largest / (self.range.1 - self.range.0))
    }

    /// The corrections to today's premium and to its flow alone.
    pub(super) fn corrections_today(&self, put: &UnitPut, shape: &Shape, today: &mut Paths) -> [Correction; 2] {
        let sources: Vec<_> =
            today.steps.iter().map(|step| self.sources(put, shape, today.time - step.elapsed)).collect();
        let of_flow = self.sum(put, shape, today, None).1;
        [self.sum(put, shape, today, Some(&sources)).1, of_flow]
    }

    /// The source at each variance node, with `time` to expiry.
    fn sources(&self, put: &UnitPut, shape: &Shape, time: f64) -> Vec<Source> {
        let time_weights = shape.axis.weights(time, shape.times);
        let source = |(node, variance): (usize, f64)| {
            let mut time_value = vec![Complex64::ZERO; self.points.len()];
            let at_nodes = self.time_values[node..].iter().step_by(shape.variances());
            time_weights.iter().zip(at_nodes).for_each(|(&weight, known)| add_scaled(&mut time_value, weight, known));
            let series = self.series(time_value.iter().zip(&self.points).map(|(value, (_, jumps))| value * jumps));
            let (edge, mut transform) =
                (shape.limit - shape.depth(time, variance), vec![Complex64::ZERO; self.points.len()]);
            let costs: Vec<f64> = self
                .depths
                .iter()
                .map(|depth| put.jump_loss(edge - depth)[0] + series.at(self.points[0].0.im * (edge - depth)))
                .collect();
            costs
                .iter()
                .zip(&self.transform_weights)
                .for_each(|(&cost, weights)| add_scaled(&mut transform, cost, weights));
            Source {
                at_edge: [costs[0], costs.iter().zip(&self.slope_weights).map(|(cost, weight)| cost * weight).sum()],
                transform,
            }
        };
        shape.variance_nodes().enumerate().map(source).collect()
    }

    /// The transform of the premium of `paths`, and the correction to what their ends' flows give. It also sets each of
    /// those flows to match s at the boundary. With no `sources`, J is taken as 0.
    fn sum(
        &self,
        put: &UnitPut,
        shape: &Shape,
        paths: &mut Paths,
        sources: Option<&[Vec<Source>]>,
    ) -> (Vec<Complex64>, Correction) {
        let zeros = vec![Complex64::ZERO; self.points.len()];
        // For one step, `whole` is the transform of s over the region and `matched` that of A - B S, both on paths with
        // no jump. Multiplying `whole` by exp(u times the jump measure's transform) adds the paths with any number of
        // jumps.
        let [mut premium, mut rest, mut whole, mut matched, mut cost] = [(); 5].map(|()| zeros.clone());
        let poles: Vec<_> = self.points.iter().map(|(z, _)| (-z.inv(), (z - 1.0).inv())).collect();
        let (mut constant, mut linear, lowest) = (0.0, 0.0, self.points[0].0.im);
        for (index, step) in paths.steps.iter_mut().enumerate() {
            let (section, sources) =
                (shape.section(&step.time_weights), sources.map_or(&[][..], |sources| &sources[index]));
            let (jump_count_factor, jump_growth) =
                ((put.intensity() * step.elapsed).exp(), (put.jump_moment(1.0) * step.elapsed).exp());
            let plain_growth = (put.drift() * step.elapsed).exp();
            whole.fill(Complex64::ZERO);
            matched.fill(Complex64::ZERO);
            linear -= step.weight * put.dividend_yield * jump_growth * plain_growth;
            for end in &mut step.ends {
                let (edge, cost) = (shape.limit - end.depth(&section), &mut cost[..end.transform.len()]);
                let (mut at_edge, spot) = ([0.0; 2], edge.exp());
                cost.fill(Complex64::ZERO);
                for (&weight, source) in end.variance_weights.iter().zip(sources) {
                    at_edge = [0, 1].map(|order| at_edge[order] + weight * source.at_edge[order]);
                    add_scaled(cost, weight, &source.transform);
                }
                end.flow =
                    Flow { cash: put.rate - at_edge[0] + at_edge[1], asset: put.dividend_yield + at_edge[1] / spot };
                constant += step.weight * end.chance * (put.rate * jump_count_factor - end.flow.cash);
                linear += step.weight * end.chance * end.flow.asset * end.law.below(f64::INFINITY).growth;
                for (k, (law, wave)) in end.transform.iter().zip(waves(-lowest * edge)).enumerate() {
                    let (shifted, (of_cash, of_asset)) = (law * wave * end.chance, poles[k]);
                    whole[k] += shifted * (of_cash * put.rate + of_asset * (put.dividend_yield * spot) - cost[k]);
                    matched[k] += shifted * (of_cash * end.flow.cash + of_asset * (end.flow.asset * spot));
                }
            }
            for (k, (_, jumps)) in self.points.iter().enumerate().take_while(|(k, _)| whole[*k] != Complex64::ZERO) {
                let with_jumps = whole[k] * (jumps * step.elapsed).exp();
                premium[k] += step.weight * with_jumps;
                rest[k] += step.weight * (with_jumps - matched[k]);
            }
        }
        let slopes = self.series(rest.iter().zip(&self.points).map(|(term, (z, _))| term * z));
        let (range, period) = (self.range, self.range.1 - self.range.0);
        (premium, Correction { values: self.series(rest.into_iter()), slopes, period, constant, linear, range })
    }

    /// The function with this transform, as a series in the lowest frequency times the log spot.
    fn series(&self, transform: impl Iterator<Item = Complex64>) -> Series {
        let scale = 2.0 / (self.range.1 - self.range.0);
        Series::new(&transform.flat_map(|term| [Complex64::ZERO, term * scale]).collect::<Vec<_>>())
    }
}

/// exp(i `angle`) to the odd powers.
fn waves(angle: f64) -> impl Iterator<Item = Complex64> {
    let turn = Complex64::cis(2.0 * angle);
    std::iter::successors(Some(Complex64::cis(angle)), move |wave| Some(wave * turn))
}

fn add_scaled(sums: &mut [Complex64], weight: f64, terms: &[Complex64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
}
