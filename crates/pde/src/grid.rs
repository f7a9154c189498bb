//! The nodes and dates of one solve.

use stopline_math::lanes::Real;

use crate::{dividends::Payout, equation::Equation};

pub(crate) struct Grid {
    /// The log spots at expiry. The first is a spot of zero, where the equation needs no boundary condition.
    pub(crate) log_spots: Vec<f64>,
    /// 1 - S at each of them, negative above the strike.
    pub(crate) intrinsic: Vec<f64>,
    pub(crate) strike_row: usize,
    /// A node's log spot falls at this rate as the time to expiry grows.
    pub(crate) frame_speed: f64,
    /// The nodes of each factor.
    pub(crate) variances: Vec<Vec<f64>>,
    /// Times to expiry, from 0.
    pub(crate) times: Vec<f64>,
    /// Which of those are a Bermudan's dates, other than the expiry and today.
    pub(crate) dates: Vec<usize>,
    /// The dividends, each with the index of its time.
    pub(crate) payouts: Vec<(usize, Payout)>,
    /// The time value left outside, as a share of the strike.
    pub(crate) cut_off: f64,
    /// Whether to solve in single precision.
    pub(crate) is_single: bool,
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

    /// Sets each row to 1 - S, with `time` left to expiry.
    pub(crate) fn fill_obstacle<T: Real>(&self, time: f64, obstacle: &mut [T]) {
        let growth = (-self.frame_speed * time).exp_m1();
        obstacle
            .iter_mut()
            .zip(&self.intrinsic)
            .for_each(|(obstacle, intrinsic)| *obstacle = T::of(intrinsic + growth * (intrinsic - 1.0)));
    }

    /// The value at expiry. At the strike it is the average over the node's cell.
    pub(crate) fn payoff(&self) -> Vec<f64> {
        let mut payoff: Vec<f64> = self.intrinsic.iter().map(|value| value.max(0.0)).collect();
        payoff[self.strike_row] = self.log_spots[self.strike_row + 1] / 8.0;
        payoff
    }
}
