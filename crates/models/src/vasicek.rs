//! A Gaussian short rate.

use stopline_core::{Range, Result};
use stopline_math::complex::exp_remainders;

use crate::parameter::{Record, Role, record};

/// The risk-neutral parameters of dr = kappa (theta - r) dt + vol dW.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VasicekParams {
    /// The short rate today, in [-2, 2].
    pub r0: f64,
    /// The speed of mean reversion, per year, in [0, 1000].
    pub kappa: f64,
    /// The long-run rate, in [-2, 2].
    pub theta: f64,
    /// The volatility of the rate, in [0, 1].
    pub vol: f64,
}

record!(VasicekParams {
    r0: (Range::closed(-2.0, 2.0), 0.03).with_role(Role::RateToday),
    kappa: (Range::closed(0.0, 1000.0), 0.5),
    theta: (Range::closed(-2.0, 2.0), 0.03),
    vol: (Range::closed(0.0, 1.0), 0.01),
});

/// The short rate of Vasicek (1977). Its integral over any period is normal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vasicek(VasicekParams);

impl Vasicek {
    /// Checks the parameters.
    pub fn new(params: VasicekParams) -> Result<Self> {
        params.checked().map(Self)
    }

    /// The parameters.
    pub fn params(&self) -> VasicekParams {
        self.0
    }

    /// The mean of the integral of the rate from today to `time`.
    pub fn integral_mean(&self, time: f64) -> f64 {
        let VasicekParams { r0, kappa, theta, .. } = self.0;
        time * (theta + (r0 - theta) * exp_remainders((-kappa * time).into()).0.re)
    }

    /// The variance of the integral of the rate from today to `time`.
    pub fn integral_variance(&self, time: f64) -> f64 {
        let x = self.0.kappa * time;
        // (x + 2 expm1(-x) - expm1(-2x) / 2) / x³ cancels for small x, where its series serves.
        let shape = if x < 0.5 {
            let terms = (3..24).scan(1.0 / 6.0, |power, n| {
                let term = *power * (2f64.powi(n - 1) - 2.0);
                *power *= -x / f64::from(n + 1);
                Some(term)
            });
            terms.sum()
        } else {
            (x + 2.0 * (-x).exp_m1() - 0.5 * (-2.0 * x).exp_m1()) / x.powi(3)
        };
        self.0.vol.powi(2) * time.powi(3) * shape
    }

    /// Today's price of a zero-coupon bond that pays 1 at `time`.
    pub fn bond_price(&self, time: f64) -> f64 {
        (0.5 * self.integral_variance(time) - self.integral_mean(time)).exp()
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    fn rate(kappa: f64) -> Vasicek {
        Vasicek::new(VasicekParams { r0: 0.03, kappa, theta: 0.05, vol: 0.03 }).unwrap()
    }

    /// From numerical integration of the bond's differential equations.
    #[test]
    fn the_bond_price() {
        assert_relative_eq!(rate(0.4).bond_price(2.0), 0.930_736_168_353, max_relative = 1e-12);
    }

    #[test]
    fn the_variance_is_smooth_down_to_a_random_walk() {
        assert_relative_eq!(rate(0.0).integral_variance(2.0), 0.0009 * 8.0 / 3.0, max_relative = 1e-15);
        assert_relative_eq!(
            rate(0.25 - 1e-15).integral_variance(2.0),
            rate(0.25).integral_variance(2.0),
            max_relative = 1e-13
        );
    }
}
