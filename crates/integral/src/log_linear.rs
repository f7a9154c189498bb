//! The boundary as a plane in the variances.
//!
//! With ln b = b₀ + Σ bₘ vₘ, exercise is the event that Y = ln S - Σ bₘ vₘ is below b₀, and the transform of Y is
//! known. The plane at each time is the one through the boundary on a few *tracks*: two or three likely paths of the
//! variances.
//!
//! On the boundary, the price less the payoff has the form S A - C and must vanish. By smooth pasting its slope in S
//! vanishes there too, which would make Newton's method unstable. So the boundary is found by iterating S = C / A.

use std::f64::consts::TAU;

use num_complex::Complex64;
use stopline_core::{SurfaceNodes, Work};
use stopline_math::linear;
use stopline_models::UnitPut;

use crate::{
    distribution::{Detail, Distribution},
    european::European,
    ladder::{Level, PremiumParts},
    surface::sampled_surface,
    time::{FirstGuess, TimeAxis, elapsed, gauss},
};

/// The plane at one resolution.
pub(crate) struct LogLinear {
    planes: Planes,
    /// The laws of Y from today's variances, and the log of today's boundary.
    today: Vec<Laws>,
    edge: f64,
    residual: f64,
    work: Work,
}

/// The plane at every time to expiry.
struct Planes {
    /// The log boundary at expiry.
    limit: f64,
    axis: TimeAxis,
    /// The boundary's depth below its limit, by time node and then by track.
    depths: Vec<Vec<f64>>,
}

/// The law of Y after one step, with cash and with the asset as numéraire.
struct Laws {
    laws: [Distribution; 2],
    /// The discounted flows on cash and on the asset, times the weight of the step.
    flows: [f64; 2],
    /// b₀ at the end of the step: the put is exercised if Y is below it.
    level: f64,
}

/// The points, one more than there are factors, through which the plane passes when `time` is left to expiry. They lie
/// around the variances' means at that date, about a standard deviation away.
fn tracks(put: &UnitPut, time: f64) -> Vec<Vec<f64>> {
    let (count, date) = (put.factors.len() + 1, put.expiry - time);
    let track = |index: usize| {
        let angle = TAU * index as f64 / count as f64;
        let place = |(factor, direction): (&stopline_models::Variance, f64)| {
            let mean = factor.mean(date).max(0.05 * factor.mean(put.expiry));
            // The spread is that over the whole life, so it does not vanish today.
            let spread =
                factor.xi() * (0.5 * mean * factor.memory(put.expiry)).sqrt() * (put.factors.len() as f64).sqrt();
            mean + direction * spread.clamp(0.05 * mean, 0.75 * mean)
        };
        put.factors.iter().zip([angle.cos(), angle.sin()]).map(place).collect()
    };
    (0..count).map(track).collect()
}

impl Planes {
    /// b₀ and then each bₘ.
    fn at(&self, put: &UnitPut, time: f64) -> Vec<f64> {
        let (weights, tracks) = (self.axis.weights(time, self.depths.len()), tracks(put, time));
        let level = |track: usize| self.limit - self.depth(&weights, track);
        let mut plane: Vec<f64> = (0..tracks.len()).map(level).collect();
        let column = |index: usize| tracks.iter().map(move |track| if index == 0 { 1.0 } else { track[index - 1] });
        linear::solve(&mut (0..tracks.len()).flat_map(column).collect::<Vec<_>>(), &mut plane);
        plane
    }

    /// The depth on one track, interpolated in time through its square.
    fn depth(&self, time_weights: &[f64], track: usize) -> f64 {
        time_weights
            .iter()
            .zip(&self.depths)
            .map(|(weight, depths)| weight * depths[track].powi(2))
            .sum::<f64>()
            .max(0.0)
            .sqrt()
    }

    fn edge(&self, put: &UnitPut, time: f64, variances: &[f64]) -> f64 {
        let plane = self.at(put, time);
        (plane[0] + plane[1..].iter().zip(variances).map(|(slope, variance)| slope * variance).sum::<f64>())
            .min(self.limit)
    }

    /// The laws at each step from `variances`, with `time` left to expiry.
    fn laws(&self, put: &UnitPut, time: f64, variances: &[f64], rule: &[(f64, f64)], detail: Detail) -> Vec<Laws> {
        let factors: Vec<_> =
            put.factors.iter().zip(variances).map(|(factor, &variance)| factor.starting_at(variance)).collect();
        let step = |(u, weight): (f64, f64)| {
            let (plane, constant) = (self.at(put, time - u), put.constant_variance * u);
            let terms = || factors.iter().zip(&plane[1..]);
            // Rough moments of Y, from which `Distribution` sets its range.
            let mean =
                terms().map(|(factor, slope)| -0.5 * factor.mean_integral(u) - slope * factor.mean(u)).sum::<f64>()
                    + put.carry() * u;
            let variance = terms()
                .map(|(factor, slope)| factor.mean_integral(u) * (1.0 + (slope * factor.xi()).powi(2)))
                .sum::<f64>()
                + constant;
            let tail = terms()
                .map(|(factor, slope)| 0.75 * factor.xi() * factor.memory(u) * (1.0 + factor.xi() * slope.abs()))
                .fold(0.0, f64::max);
            let law = |power: f64| {
                let transform = |frequency: f64| {
                    let z = Complex64::new(power, frequency);
                    let shares = terms()
                        .map(|(factor, slope)| factor.joint_cumulant(z, Complex64::new(0.0, -frequency * slope), u));
                    (shares.sum::<Complex64>()
                        + 0.5 * constant * z * (z - 1.0)
                        + Complex64::new(0.0, frequency * put.carry() * u))
                    .exp()
                };
                Distribution::new(transform, (mean + power * variance, variance.sqrt()), [tail; 2], detail)
            };
            Laws {
                laws: [0.0, 1.0].map(law),
                flows: [put.rate, put.dividend_yield].map(|rate| weight * rate * (-rate * u).exp()),
                level: plane[0],
            }
        };
        elapsed(time, rule).map(step).collect()
    }
}

impl Level for LogLinear {
    const SURFACE_LEVEL: usize = 2;

    fn count(_put: &UnitPut) -> usize {
        5
    }

    fn solve(put: &UnitPut, level: usize, coarser: Option<&Self>) -> Self {
        const MOST_SWEEPS: u64 = 100;
        let (nodes, precision) = ((4.0 * 1.42_f64.powi(level as i32)).round() as usize, 1e-5 / 6f64.powi(level as i32));
        let detail =
            Detail { deviations: 6.0 + 0.5 * level as f64, most_terms: 60 * (level + 1), negligible: precision };
        let (axis, limit, rule) = (TimeAxis::new(put, put.expiry), put.region_at_expiry()[0], gauss(3 * nodes / 2 + 2));
        let times = axis.nodes(nodes);
        let guess = |time: f64, (track, variances): (usize, Vec<f64>)| match coarser {
            Some(coarser) => coarser.planes.depth(&axis.weights(time, coarser.planes.depths.len()), track),
            None => FirstGuess::new(put, limit, put.constant_variance + variances.iter().sum::<f64>()).at(time),
        };
        let depths = times
            .iter()
            .map(|&time| tracks(put, time).into_iter().enumerate().map(|track| guess(time, track)).collect())
            .collect();
        let mut planes = Planes { limit, axis, depths };

        let (mut sweeps, mut evaluations, mut residual) = (0, 0, f64::INFINITY);
        let (mut last_gain_at, mut last_gain_residual) = (0, f64::INFINITY);
        // If no plane fits the tracks the residual stalls, so stop ten sweeps after it last fell by much.
        while sweeps < MOST_SWEEPS.min(last_gain_at + 10) && residual > 0.01 * precision {
            residual = 0.0;
            for (node, &time) in times.iter().enumerate() {
                let update = |(variances, depth): (Vec<f64>, &f64)| {
                    let (log_spot, laws) = (limit - depth, planes.laws(put, time, &variances, &rule, detail));
                    let [call, slope] = European::from_state(put, time, &variances).call(log_spot);
                    let held = |measure: usize| {
                        laws.iter()
                            .map(|step| {
                                step.flows[measure] * (1.0 - step.laws[measure].below(step.level - log_spot).chance)
                            })
                            .sum::<f64>()
                    };
                    // C and S A: the two legs of the European call, each plus its flow on the paths where the put is
                    // held.
                    let (cash, asset) = (slope - call + held(0), slope + log_spot.exp() * held(1));
                    evaluations += laws.iter().flat_map(|step| &step.laws).map(|law| law.terms() as u64).sum::<u64>();
                    residual = if (asset - cash).is_nan() { f64::INFINITY } else { residual.max((asset - cash).abs()) };
                    let change =
                        if asset > 0.0 && cash > 0.0 { (asset / cash).ln() } else { (asset - cash).signum() * depth };
                    depth + change.max(-0.3 * depth).min(0.3 * depth)
                };
                planes.depths[node] = tracks(put, time).into_iter().zip(&planes.depths[node]).map(update).collect();
            }
            sweeps += 1;
            if residual < 0.7 * last_gain_residual {
                (last_gain_at, last_gain_residual) = (sweeps, residual);
            }
        }
        let variances: Vec<f64> = put.factors.iter().map(|factor| factor.v0()).collect();
        let (today, edge) = (
            planes.laws(put, put.expiry, &variances, &gauss(4 * nodes + 8), detail),
            planes.edge(put, put.expiry, &variances),
        );
        Self { planes, today, edge, residual, work: Work::evaluations(evaluations).with_iterations(sweeps) }
    }

    fn premium(&self, log_spot: f64) -> PremiumParts {
        let spot = log_spot.exp();
        self.today.iter().fold(PremiumParts::default(), |PremiumParts { flow, slope, .. }, step| {
            let ([cash, asset], [interest, dividends]) =
                (step.laws.each_ref().map(|law| law.below(step.level - log_spot)), step.flows);
            let paid = dividends * spot * asset.chance;
            PremiumParts {
                flow: flow + interest * cash.chance - paid,
                cost: 0.0,
                slope: slope - interest * cash.density - paid + dividends * spot * asset.density,
            }
        })
    }

    fn today(&self) -> f64 {
        self.edge
    }

    fn residual(&self) -> f64 {
        self.residual
    }

    fn work(&self) -> Work {
        self.work
    }

    fn surface(&self, put: &UnitPut) -> SurfaceNodes {
        sampled_surface(put, self.planes.axis, |time, variances| self.planes.edge(put, time, variances))
    }
}
