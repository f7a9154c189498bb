//! The grid methods, against closed forms, a binomial tree, published figures and each other.

mod adi;
mod barriers;
mod family;
mod surface;

use stopline_core::{Contract, Exercise, Market, Method, Payoff, Problem, Side, Solution, Tolerance};
use stopline_models::{
    BlackScholes, ClosedForm, Heston, JumpDiffusion, LognormalJumpParams, LognormalJumps, VarianceParams,
};
use stopline_pde::{Adi, GridSize, Lines, Psor, Splitting};

const VARIANCE: VarianceParams = VarianceParams { v0: 0.05, kappa: 2.0, theta: 0.06, xi: 0.4, rho: -0.5 };

fn heston(params: VarianceParams) -> Heston {
    Heston::new(params).unwrap()
}

fn lognormal(intensity: f64, mean: f64, std_dev: f64) -> LognormalJumps {
    LognormalJumps::new(LognormalJumpParams { intensity, mean, std_dev }).unwrap()
}

#[derive(Clone, Copy, Debug)]
struct Terms {
    side: Side,
    spot: f64,
    rate: f64,
    dividend_yield: f64,
    expiry: f64,
}

const PUT: Terms = Terms { side: Side::Put, spot: 100.0, rate: 0.06, dividend_yield: 0.02, expiry: 0.75 };

impl Terms {
    fn problem<M>(self, model: M, exercise: Exercise) -> Problem<M> {
        let market = Market::new(self.spot).unwrap().with_rate(self.rate).unwrap();
        let contract = Contract::new(Payoff::vanilla(self.side, 100.0).unwrap(), self.expiry, exercise).unwrap();
        Problem::new(contract, model, market.with_dividend_yield(self.dividend_yield).unwrap())
    }

    fn american(self, model: impl JumpDiffusion, tolerance: f64) -> Solution {
        Adi::default().solve(&self.problem(model, Exercise::American), within(tolerance)).unwrap()
    }

    /// A binomial tree whose last step is Black's formula, extrapolated (Broadie & Detemple 1996).
    fn tree(self, vol: f64) -> f64 {
        let run = |steps: i32| {
            let dt = self.expiry / f64::from(steps);
            let (up, growth) = ((vol * dt.sqrt()).exp(), ((self.rate - self.dividend_yield) * dt).exp());
            let (chance, discount) = ((growth - 1.0 / up) / (up - 1.0 / up), (-self.rate * dt).exp());
            let spots = |step: i32| {
                std::iter::successors(Some(self.spot * up.powi(-step)), move |spot| Some(spot * up * up))
                    .take(step as usize + 1)
            };
            let payoff = |spot: f64| self.side.sign() * (spot - 100.0);
            let last_step = |spot: f64| {
                let problem = Self { spot: spot.clamp(1e-9, 1e9), expiry: dt, ..self };
                let problem = problem.problem(BlackScholes::new(vol).unwrap(), Exercise::European);
                ClosedForm::default().solve(&problem, within(1.0)).unwrap().price().max(payoff(spot))
            };
            let back = |later: Vec<f64>, step: i32| {
                let held = later.windows(2).map(|pair| discount * (chance * pair[1] + (1.0 - chance) * pair[0]));
                held.zip(spots(step)).map(|(held, spot)| held.max(payoff(spot))).collect()
            };
            (0..steps - 1).rev().fold(spots(steps - 1).map(last_step).collect::<Vec<_>>(), back)[0]
        };
        2.0 * run(8000) - run(4000)
    }
}

fn within(error: f64) -> Tolerance {
    Tolerance::absolute(error).unwrap()
}

#[track_caller]
fn assert_agree(a: &Solution, b: &Solution) {
    assert!((a.price() - b.price()).abs() <= a.error_estimate() + b.error_estimate(), "{a:?} against {b:?}");
}

fn size(scale: usize) -> GridSize {
    GridSize { spot_points: 40 * scale, variance_lines: 8 * scale, time_steps: 8 * scale }
}

/// Every method, to a tolerance or on a fixed grid.
fn methods<M: JumpDiffusion>(size: Option<GridSize>) -> [Box<dyn Method<M>>; 4] {
    macro_rules! sized {
        ($($method:ty),*) => {
            [$(Box::new(size.map_or(Ok(<$method>::default()), |size| <$method>::default().with_grid(size)).unwrap())),*]
        };
    }
    sized!(Adi, Psor, Splitting, Lines)
}
