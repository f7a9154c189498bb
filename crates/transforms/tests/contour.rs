//! `contour` against closed forms.

use stopline_core::{Contract, Market, Method, Payoff, Problem, Side, Solution, Tolerance};
use stopline_models::{BlackScholes, ClosedForm, Heston, LognormalJumpParams, LognormalJumps, VarianceParams};
use stopline_transforms::Contour;

fn solve<M>(method: impl Method<M>, model: M, spot: f64, payoff: Payoff, tolerance: f64) -> Solution {
    let problem = Problem::new(Contract::european(payoff, 1.0).unwrap(), model, Market::new(spot).unwrap());
    method.solve(&problem, Tolerance::absolute(tolerance).unwrap()).unwrap()
}

#[test]
fn prices_far_out_of_the_money_keep_their_relative_accuracy() {
    for vol in [1e-3, 0.2, 1.0] {
        for deviations in [-30.0, -12.0, -4.0, -0.01, 0.01, 4.0, 12.0, 30.0_f64] {
            let side = if deviations > 0.0 { Side::Call } else { Side::Put };
            let (model, payoff) =
                (BlackScholes::new(vol).unwrap(), Payoff::vanilla(side, (vol * deviations).exp()).unwrap());
            let exact = solve(ClosedForm::default(), model, 1.0, payoff, 1.0).price();
            let price = solve(Contour::default(), model, 1.0, payoff, 1e-11 * payoff.strike()).price();
            assert!((price / exact - 1.0).abs() < 1e-8, "vol {vol}, {deviations} deviations: {price:e}, {exact:e}");
        }
    }
}

/// Merton's series, for laws that have an atom, lie on a lattice, or whose transform dies away and then recovers.
#[test]
fn jumps_with_little_or_no_diffusion() {
    let cases = [(0.0, 1.0, -0.1, 0.2, 1e-10), (0.0, 1.0, -0.1, 0.0, 1e-3), (0.01, 30.0, -0.05, 0.001, 1e-10)];
    for (vol, intensity, mean, std_dev, tolerance) in cases {
        let variance = VarianceParams { v0: vol * vol, kappa: 0.0, theta: 0.0, xi: 0.0, rho: 0.0 };
        let jumps = LognormalJumps::new(LognormalJumpParams { intensity, mean, std_dev }).unwrap();
        for strike in [80.0, 100.0, 109.0, 125.0] {
            let (put, log_growth) = (Payoff::put(strike).unwrap(), mean + 0.5 * std_dev * std_dev);
            let (mut series, mut chance) = (0.0, f64::exp(-intensity));
            for count in (0..100).map(f64::from) {
                let spot = 100.0 * (count * log_growth - intensity * f64::exp_m1(log_growth)).exp();
                let given_count = BlackScholes::new((vol * vol + count * std_dev * std_dev).sqrt()).unwrap();
                series += chance * solve(ClosedForm::default(), given_count, spot, put, 1.0).price();
                chance *= intensity / (count + 1.0);
            }
            let solution =
                solve(Contour::default(), Heston::new(variance).unwrap().with_jumps(jumps), 100.0, put, tolerance);
            assert!((solution.price() - series).abs() <= solution.error_estimate() + 1e-13, "{solution:?}, {series}");
        }
    }
}

#[test]
fn a_typical_price_takes_few_evaluations() {
    let heston = Heston::new(VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.05, xi: 0.4, rho: -0.6 }).unwrap();
    let work = solve(Contour::default(), heston, 100.0, Payoff::call(105.0).unwrap(), 1e-6).work();
    assert!(work.evaluations <= 100, "{work:?}");
}
