//! Seeded problems like those that fits to listed option chains give: most break the Feller condition, with a strong
//! negative correlation.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use stopline::{
    BlackScholes, Contract, Curve, Dividend, DoubleHeston, Exercise, Heston, Levy, LognormalJumpParams, LognormalJumps,
    Market, Model, Payoff, Problem, Request, Result, Side, Tolerance, Variance, VarianceParams,
};

pub(crate) const STRIKE: f64 = 100.0;

/// A problem at a strike of 100, and spots on both sides of its exercise boundary.
pub(crate) struct Chain {
    pub(crate) problem: Problem<Model>,
    pub(crate) spots: Vec<f64>,
}

impl Chain {
    /// Two in three are plain Americans under Heston or Bates. The rest have cash dividends, curves, two boundaries,
    /// Bermudan dates, no early exercise, a constant variance or two factors.
    pub(crate) fn draw(seed: u64, spots: usize) -> Result<Self> {
        let mut draw = Draw(ChaCha8Rng::seed_from_u64(seed));
        let expiry = draw.size(0.02, 3.0);
        let (model, variance) = draw.model(expiry)?;
        let side = if draw.0.random_bool(0.3) { Side::Call } else { Side::Put };
        let exercise = match draw.0.random_range(0..25) {
            0 => Exercise::European,
            1 => {
                let dates = draw.size(2.0, 30.0).round();
                Exercise::Bermudan((1..=dates as u32).map(|date| f64::from(date) / dates * expiry).collect())
            }
            _ => Exercise::American,
        };
        let contract = Contract::new(Payoff::vanilla(side, STRIKE)?, expiry, exercise)?;
        let problem = Problem::new(contract, model, draw.market(expiry)?);
        let place = |index: usize| (index as f64 + draw.even(0.0, 1.0)) / spots as f64;
        let spots = (0..spots).map(place).map(|share| STRIKE * (variance.sqrt() * (6.0 * share - 3.0)).exp()).collect();
        Ok(Self { problem, spots })
    }

    /// A request for each spot.
    pub(crate) fn requests(&self, tolerance: f64) -> Result<Vec<Request>> {
        let (payoff, tolerance) = (self.problem.contract().payoff(), Tolerance::absolute(tolerance)?);
        self.spots.iter().map(|&spot| Request::new(spot, payoff, tolerance)).collect()
    }
}

struct Draw(ChaCha8Rng);

impl Draw {
    fn even(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    /// Uniform in the logarithm.
    fn size(&mut self, low: f64, high: f64) -> f64 {
        self.even(low.ln(), high.ln()).exp()
    }

    fn factor(&mut self, share: f64) -> VarianceParams {
        let (v0, kappa) = (share * self.size(0.012, 0.25), self.size(1.0, 11.0));
        let theta = v0 * self.size(0.6, 2.6);
        let feller_ratio = if self.0.random_bool(0.85) { self.size(0.05, 0.9) } else { self.size(0.9, 60.0) };
        let rho = if self.0.random_bool(0.9) { self.even(-0.95, -0.2) } else { self.even(-0.2, 0.6) };
        VarianceParams { v0, kappa, theta, xi: (2.0 * kappa * theta / feller_ratio).sqrt().min(5.0), rho }
    }

    /// A model, and the variance that its diffusion builds up by `expiry`.
    fn model(&mut self, expiry: f64) -> Result<(Model, f64)> {
        let (intensity, mean, std_dev) = (self.size(0.1, 3.0), self.even(-0.2, 0.0), self.even(0.04, 0.15));
        let jumps = LognormalJumps::new(LognormalJumpParams { intensity, mean, std_dev })?;
        let factor = self.factor(1.0);
        let (vol, variance) = (factor.v0.sqrt(), Variance::new(factor)?.mean_integral(expiry));
        Ok(match self.0.random_range(0..100) {
            0..3 => (BlackScholes::new(vol)?.into(), factor.v0 * expiry),
            3..5 => (Levy::new(vol, jumps)?.into(), factor.v0 * expiry),
            5 => {
                let [first, second] = [Variance::new(self.factor(0.5))?, Variance::new(self.factor(0.5))?];
                (DoubleHeston::new(first, second).into(), first.mean_integral(expiry) + second.mean_integral(expiry))
            }
            6..35 => (Heston::new(factor)?.with_jumps(jumps).into(), variance),
            _ => (Heston::new(factor)?.into(), variance),
        })
    }

    fn market(&mut self, expiry: f64) -> Result<Market> {
        let rate = self.even(0.015, 0.06);
        let dividend_yield = if self.0.random_bool(0.7) { self.even(0.0, 0.02) } else { rate + self.even(0.0, 0.03) };
        let market = Market::new(STRIKE)?.with_rate(rate)?;
        match self.0.random_range(0..25) {
            0..3 => {
                let (first, amount) = (self.even(0.0, expiry.min(0.25)), self.size(0.08, 1.5));
                let quarterly = (0..12).map(|quarter| Dividend::cash(first + 0.25 * f64::from(quarter), amount));
                market.with_dividends(quarterly.collect::<Result<Vec<_>>>()?)
            }
            3 => {
                let points = [0.1, 0.25, 0.5, 1.0, 2.0].map(|time| (time, rate * self.even(0.8, 1.2)));
                market.with_rate(Curve::new(&points)?)?.with_dividend_yield(dividend_yield)
            }
            4 => market.with_rate(-0.3 * rate)?.with_dividend_yield(-0.3 * rate - self.even(0.005, 0.04)),
            _ => market.with_dividend_yield(dividend_yield),
        }
    }
}
