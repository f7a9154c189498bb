//! The nodes and dates of one solve.
//!
//! The nodes need not stay at one spot. With τ left to expiry, the node with the coordinate y on the line of variance v
//! lies at
//!
//! ```text
//! ln S = y - c τ + s(v, τ).
//! ```
//!
//! The term in c is the *moving frame*, which follows the drift. The shift s is the [*lean*](super::axes::Lean), which
//! follows the correlation. Both vanish at expiry. exp(s - c τ) is called the line's *scale*.

use stopline_math::interpolation::{lagrange_weights, window};

use super::axes::Lean;
use crate::equation::{Equation, payout::Payout};

pub(crate) struct Grid {
    /// y, the log spots at expiry. The first is minus infinity: a spot of zero, where the equation needs no boundary
    /// condition.
    pub(crate) log_spots: Vec<f64>,
    /// S at each of them.
    pub(crate) spots: Vec<f64>,
    /// 1 - S at each of them, negative above the strike.
    pub(crate) intrinsic: Vec<f64>,
    /// The row at y = 0.
    pub(crate) strike_row: usize,
    /// c: a node's log spot falls at this rate as the time to expiry grows.
    pub(crate) frame_speed: f64,
    /// The nodes of each factor.
    pub(crate) variances: Vec<Vec<f64>>,
    /// How each factor shifts its lines along the spot, if it does.
    pub(crate) leans: Vec<Option<Lean>>,
    /// Times to expiry, from 0.
    pub(crate) times: Vec<f64>,
    /// The indices in `times` of a Bermudan's dates, other than the expiry and today.
    pub(crate) dates: Vec<usize>,
    /// The dividends, each after the index of its time in `times`.
    pub(crate) payouts: Vec<(usize, Payout)>,
    /// A bound on the time value beyond the ends of the spot axis, as a share of the strike.
    pub(crate) cut_off: f64,
    /// Whether to solve in single precision.
    pub(crate) is_single_precision: bool,
}

impl Grid {
    pub(crate) fn rows(&self) -> usize {
        self.log_spots.len()
    }

    /// How many combinations of the factors' variances there are.
    pub(crate) fn lines(&self) -> usize {
        self.variances.iter().map(Vec::len).product()
    }

    /// Each factor's node on a line. The first factor runs fastest.
    pub(crate) fn indices(&self, line: usize) -> impl Iterator<Item = usize> {
        self.variances.iter().scan(line, |rest, nodes| Some(std::mem::replace(rest, *rest / nodes.len()) % nodes.len()))
    }

    pub(crate) fn total_variance(&self, equation: &Equation, line: usize) -> f64 {
        equation.constant_variance
            + self.indices(line).zip(&self.variances).map(|(index, nodes)| nodes[index]).sum::<f64>()
    }

    pub(crate) fn is_date(&self, time: usize) -> bool {
        self.dates.binary_search(&time).is_ok()
    }

    /// The count of lines of each factor, or zero where there is none.
    pub(crate) fn lines_by_factor(&self) -> [usize; 2] {
        [0, 1].map(|factor| self.variances.get(factor).map_or(0, Vec::len))
    }

    /// The lines from which to interpolate the value at today's variances, each with its weight.
    pub(crate) fn lines_today(&self, equation: &Equation) -> Vec<(usize, f64)> {
        self.lines_at(equation, None)
    }

    /// [`Self::lines_today`], except that one factor may be `moved` from today's variance to one of its nodes. The pair
    /// holds the index of the factor and that of the node.
    pub(crate) fn lines_at(&self, equation: &Equation, moved: Option<(usize, usize)>) -> Vec<(usize, f64)> {
        let mut lines = vec![(0, 1.0)];
        for (index, (factor, nodes)) in equation.factors.iter().zip(&self.variances).enumerate().rev() {
            let around = moved
                .filter(|&(moved_factor, _)| moved_factor == index)
                .map_or_else(|| window(nodes, factor.v0(), 4), |(_, node)| node..node + 1);
            let weights = || around.clone().zip(lagrange_weights(&nodes[around.clone()], factor.v0()));
            lines = lines
                .iter()
                .flat_map(|&(outer, share)| {
                    weights().map(move |(node, weight)| (outer * nodes.len() + node, share * weight))
                })
                .collect();
        }
        lines
    }

    /// Whether its steps are few enough, and its spots small enough, for `f32`.
    pub(crate) fn suits_single_precision(&self) -> bool {
        self.times.len() <= 1000 && self.log_spots[self.rows() - 1] < 30.0
    }

    /// The payoff of a digital put. The node nearest `strike` gets the share of its cell that lies below, which keeps
    /// the error of second order.
    pub(crate) fn digital_payoff(&self, strike: f64) -> Vec<f64> {
        let share = |y: &[f64]| {
            let (low, high) = (0.5 * (y[0] + y[1]), 0.5 * (y[1] + y[2]));
            ((strike.ln() - low) / (high - low)).clamp(0.0, 1.0)
        };
        [1.0, 1.0].into_iter().chain(self.log_spots[1..].windows(3).map(share)).chain([0.0]).collect()
    }

    /// What the moving frame multiplies each node's spot by, with `time` left to expiry.
    pub(crate) fn frame_scale(&self, time: f64) -> f64 {
        (-self.frame_speed * time).exp()
    }

    /// What the frame and the lean together multiply the spots of each line by.
    pub(crate) fn scales(&self, time: f64) -> Vec<f64> {
        let mut scales = vec![self.frame_scale(time)];
        for (lean, nodes) in self.leans.iter().zip(&self.variances) {
            let own = lean.map(|lean| lean.at(time));
            let own = nodes.iter().map(|&variance| own.as_ref().map_or(1.0, |own| own(variance)));
            scales = own.flat_map(|own| scales.iter().map(move |scale| scale * own)).collect();
        }
        scales
    }

    /// Sets each row to the exercise value 1 - S, on a line whose spots are multiplied by `scale`.
    pub(crate) fn fill_obstacle(&self, scale: f64, obstacle: &mut [f64]) {
        for ((obstacle, intrinsic), spot) in obstacle.iter_mut().zip(&self.intrinsic).zip(&self.spots) {
            *obstacle = intrinsic - (scale - 1.0) * spot;
        }
    }

    /// The value at expiry. The node at the strike gets the mean of the payoff over its cell, which keeps the kink from
    /// spoiling the order.
    pub(crate) fn payoff(&self) -> Vec<f64> {
        let mut payoff: Vec<f64> = self.intrinsic.iter().map(|value| value.max(0.0)).collect();
        payoff[self.strike_row] = (self.log_spots[self.strike_row + 1] - self.log_spots[self.strike_row - 1]) / 16.0;
        payoff
    }
}
