//! The marching quadrature of Chiarella, Kang & Meyer (2015), section 3.7, for Merton's model.
//!
//! It takes equal steps in time with the trapezoid rule. At each it solves for the boundary, with the last step's
//! prices inside the newest rebalancing cost, and then stores the new prices. There is no inner iteration. The source
//! keeps 25 prices and interpolates; here they are kept at the very points of the cost's Gauss rule.

use stopline_core::{SurfaceNodes, Work};
use stopline_math::{normal, roots};
use stopline_models::{LognormalJumpParams, UnitPut};

use crate::{
    european::European,
    ladder::differenced,
    plan::{Engine, Premium, Question},
    time::gauss,
};

/// The points of the Gauss rule for the rebalancing cost.
const COST_POINTS: usize = 20;

pub(crate) struct Marching<'a> {
    put: UnitPut<'a>,
    jumps: LognormalJumpParams,
    steps: usize,
    /// The heights above the boundary that a jump from the region can reach, and their weights.
    rule: Vec<(f64, f64)>,
    /// The march at the user's steps, and at half as many for the error estimate.
    marches: Vec<Vec<Date>>,
}

/// The boundary at one time to expiry, and the put's excess over 1 - S at each height of the rule.
#[derive(Clone)]
struct Date {
    edge: f64,
    excess: Vec<f64>,
}

impl<'a> Marching<'a> {
    pub(crate) fn new(put: UnitPut<'a>, steps: usize) -> Result<Self, &'static str> {
        let none = LognormalJumpParams { intensity: 0.0, mean: 0.0, std_dev: 1.0 };
        let jumps = match put.jumps().map_or(Some(vec![none]), |jumps| jumps.lognormal_sources()).as_deref() {
            Some(&[jumps]) if put.factors.is_empty() && jumps.std_dev > 0.0 && jumps.intensity * put.expiry <= 20.0 => {
                jumps
            }
            _ => {
                return Err(
                    "marches only under a constant variance with one source of lognormal jumps, and at most 20 \
                     expected",
                );
            }
        };
        let reach = (jumps.mean + jumps.std_dev * (7.0 + jumps.std_dev)).max(jumps.std_dev);
        let rule = gauss(COST_POINTS)
            .into_iter()
            .map(|(s, weight)| (s * reach, weight * reach))
            .filter(|_| jumps.intensity > 0.0)
            .collect();
        Ok(Self { put, jumps, steps, rule, marches: Vec::new() })
    }

    /// The boundary and the prices at expiry and after each of `steps` steps back from it.
    fn march(&self, steps: usize) -> Vec<Date> {
        let (dt, limit) = (self.put.expiry / steps as f64, self.put.region_at_expiry()[0]);
        let mut dates = vec![Date {
            edge: limit,
            excess: self.rule.iter().map(|(height, _)| (limit + height).exp_m1().max(0.0)).collect(),
        }];
        for step in 1..=steps {
            let (european, last) = (European::from_state(&self.put, dt * step as f64, &[]), dates[step - 1].clone());
            let excess = |log_spot: f64, newest: &Date| {
                let [flow, cost] = self.integrate(&dates, newest, dt, log_spot);
                european.call(log_spot)[0] + european.parity(log_spot)[0] + flow - cost
            };
            let mismatch = |edge: f64| excess(edge, &Date { edge, ..last.clone() });
            // The boundary falls as the time to expiry grows. Look ever further below the last one until the root is
            // bracketed.
            let trials =
                std::iter::successors(Some(0.25 * (self.put.constant_variance * dt).sqrt()), |drop| Some(1.5 * drop));
            let below = trials.take(30).map(|drop| last.edge - drop).find(|&edge| mismatch(edge) < 0.0);
            let newest = Date {
                edge: below.and_then(|below| roots::bracketed(mismatch, below, last.edge, 1e-11)).unwrap_or(last.edge),
                ..last
            };
            let excess = self.rule.iter().map(|(height, _)| excess(newest.edge + height, &newest)).collect();
            dates.push(Date { excess, ..newest });
        }
        dates
    }

    /// The flow and the cost by the trapezoid rule over `earlier` dates and the `newest`.
    fn integrate(&self, earlier: &[Date], newest: &Date, dt: f64, log_spot: f64) -> [f64; 2] {
        earlier.iter().chain([newest]).enumerate().fold([0.0; 2], |sums, (index, date)| {
            let weight = if index == 0 || index == earlier.len() { 0.5 * dt } else { dt };
            // The newest date is no time away. A tiny time in its place gives the right limit: a spot on the boundary
            // is in the region with a probability of one half.
            let terms = self.integrand(date, (dt * (earlier.len() - index) as f64).max(1e-20 * dt), log_spot);
            [0, 1].map(|part| sums[part] + weight * terms[part])
        })
    }

    /// The discounted flow and rebalancing cost that are expected `time` from now, when the boundary is that of `date`.
    /// Each is a Poisson sum over the number of jumps so far, as in Merton's formula.
    fn integrand(&self, date: &Date, time: f64, log_spot: f64) -> [f64; 2] {
        let (put, LognormalJumpParams { intensity, mean: jump, std_dev }) = (&self.put, self.jumps);
        let (expected, jump_variance, height) = (intensity * time, std_dev * std_dev, log_spot - date.edge);
        let (mut chance, mut sums) = ((-expected).exp(), [0.0; 2]);
        for count in (0..200).map(f64::from) {
            // The log spot's height above the boundary is normal, given the number of jumps.
            let mean = height + (put.drift() - 0.5 * put.constant_variance) * time + count * jump;
            let variance = put.constant_variance * time + count * jump_variance;
            let (deviation, after) = (variance.sqrt(), (variance + jump_variance).sqrt());
            let asset = (date.edge + mean + 0.5 * variance).exp() * normal::cdf(-mean / deviation - deviation);
            sums[0] += chance * (put.rate * normal::cdf(-mean / deviation) - put.dividend_yield * asset);
            // The density of landing at a height after one more jump, times the chance of having left from the region.
            let landing = |(&(landed, weight), excess): (&(f64, f64), &f64)| {
                let surprise = (landed - mean - jump) / after;
                weight * excess * normal::pdf(surprise) / after
                    * normal::cdf(-(mean * after + variance * surprise) / (deviation * std_dev))
            };
            sums[1] += chance * intensity * self.rule.iter().zip(&date.excess).map(landing).sum::<f64>();
            chance *= expected / (count + 1.0);
            if count > expected && chance < 1e-13 {
                break;
            }
        }
        sums.map(|sum| sum * (-put.rate * time).exp())
    }

    /// Today's flow and cost, from a finished march.
    fn today(&self, dates: &[Date], log_spot: f64) -> [f64; 2] {
        let steps = dates.len() - 1;
        self.integrate(&dates[..steps], &dates[steps], self.put.expiry / steps as f64, log_spot)
    }
}

impl Engine for Marching<'_> {
    fn premium(&mut self, question: Question) -> Premium {
        if self.marches.is_empty() {
            self.marches = vec![self.march(self.steps), self.march(self.steps / 2)];
        }
        let (x, deviation, fine) = (question.log_spot, self.put.diffusion_variance().sqrt(), &self.marches[0]);
        let net =
            |dates: &[Date], x: f64| self.today(dates, x).into_iter().reduce(|flow, cost| flow - cost).unwrap_or(0.0);
        let slope = |x: f64| (net(fine, x + 1e-6 * deviation) - net(fine, x)) / (1e-6 * deviation);
        let gaps = [0.0, -0.1, 0.1]
            .map(|nudge| (net(fine, x + nudge * deviation) - net(&self.marches[1], x + nudge * deviation)).abs());
        let [flow, cost] = self.today(fine, x);
        Premium {
            held_derivatives: None,
            flow,
            cost,
            derivatives: differenced(slope, x, slope(x), deviation),
            is_exercised: x <= fine[self.steps].edge,
            error: 1.5 * gaps.into_iter().fold(0.0, f64::max),
            work: Work::node_steps((self.steps * (self.steps + 1) / 2 * (self.rule.len() + 1)) as u64),
            level: 0,
        }
    }

    fn surface(&mut self, _level: usize) -> SurfaceNodes {
        let times_to_expiry =
            (0..=self.steps).map(|step| self.put.expiry * (step as f64 / self.steps as f64)).collect();
        let edges = self.marches[0].iter().map(|date| [date.edge, f64::NEG_INFINITY]).collect();
        SurfaceNodes { times_to_expiry, is_continuous: true, factors: Vec::new(), edges }
    }

    fn is_fixed(&self) -> bool {
        true
    }
}
