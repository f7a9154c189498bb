//! The integral equations against published values, limits and their own identities.

use stopline_core::*;
use stopline_integral::{Integral, IntegralLogLinear};
use stopline_models::*;

fn american<M>(model: M, side: Side, spot: f64, expiry: f64, rate: f64, dividend_yield: f64) -> Problem<M> {
    let market = Market::new(spot).unwrap().with_rate(rate).unwrap().with_dividend_yield(dividend_yield).unwrap();
    Problem::new(Contract::american(Payoff::vanilla(side, 100.0).unwrap(), expiry).unwrap(), model, market)
}

fn everything<M>(method: &impl Method<M>, problem: &Problem<M>, tolerance: f64) -> Solution {
    let request =
        problem.request(Tolerance::absolute(tolerance).unwrap()).with_delta_gamma().with_split().with_surface();
    method.plan(problem).unwrap().solve(&request).unwrap()
}

/// The second row of Chiarella, Kang & Meyer's Table 3.1.
fn merton() -> Levy {
    let jumps = LognormalJumpParams { intensity: 1.0, mean: 0.95_f64.ln() - 0.02, std_dev: 0.2 };
    Levy::new(0.02_f64.sqrt(), LognormalJumps::new(jumps).unwrap()).unwrap()
}

const VARIANCE: VarianceParams = VarianceParams { v0: 0.04, kappa: 4.0, theta: 0.09, xi: 0.1, rho: -0.5 };

#[test]
fn a_long_put_tends_to_the_perpetual_one() {
    // McKean (1965): the boundary is K g / (1 + g), and the price falls as the spot to the power -g, for g = 2r / vol².
    let (power, edge) = (5.0, 100.0 * 5.0 / 6.0);
    let solution = everything(
        &Integral::default(),
        &american(BlackScholes::new(0.2).unwrap(), Side::Put, 100.0, 100.0, 0.1, 0.0),
        1e-7,
    );
    let (price, greeks) = ((100.0 - edge) * f64::powf(edge / 100.0, power), solution.greeks().unwrap());
    assert!((solution.price() - price).abs() < 1e-6, "{solution:?}");
    assert!(
        (greeks.delta + power * price / 100.0).abs() < 1e-6
            && (greeks.gamma - power * (power + 1.0) * price / 1e4).abs() < 1e-6
    );
    assert!((solution.exercise_surface().unwrap().today().unwrap().critical - edge).abs() < 1e-4);
}

#[test]
fn with_no_volatility_the_price_is_that_of_the_best_date() {
    for (spot, rate, dividend_yield) in [(90.0, 0.05, 0.0), (90.0, 0.03, 0.08), (60.0, -0.02, -0.05)] {
        let problem = american(BlackScholes::new(1e-7).unwrap(), Side::Put, spot, 10.0, rate, dividend_yield);
        let on_date = |step: u32| {
            100.0 * (-rate * 1e-3 * f64::from(step)).exp() - spot * (-dividend_yield * 1e-3 * f64::from(step)).exp()
        };
        let solution = Integral::default().solve(&problem, Tolerance::absolute(1e-4).unwrap()).unwrap();
        assert!((solution.price() - (0..=10_000).map(on_date).fold(0.0, f64::max)).abs() < 1e-4, "{solution:?}");
    }
}

#[test]
fn each_tolerance_is_met_on_the_way_to_the_published_price() {
    let problem = american(BlackScholes::new(0.25).unwrap(), Side::Put, 100.0, 1.0, 0.075, 0.05);
    for tolerance in [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8] {
        let solution = Integral::default().solve(&problem, Tolerance::absolute(tolerance).unwrap()).unwrap();
        assert!((solution.price() - 8.584_935_736_4).abs() <= solution.error_estimate() + 1e-10, "{solution:?}");
        assert!(tolerance < 1e-2 || solution.work().evaluations <= 224, "{solution:?}");
    }
}

#[test]
fn the_split_sums_to_the_price_and_only_jumps_cost() {
    let problem = american(merton(), Side::Call, 110.0, 0.5, 0.03, 0.05);
    let solution = everything(&Integral::default(), &problem, 1e-5);
    let split = solution.split().unwrap();
    let twin = Problem::new(
        Contract::european(Payoff::call(100.0).unwrap(), 0.5).unwrap(),
        merton(),
        problem.market().clone(),
    );
    assert!(
        (split.european - ClosedForm::default().solve(&twin, Tolerance::absolute(1e-9).unwrap()).unwrap().price())
            .abs()
            < 1e-8
    );
    assert!(
        (split.european + split.flow - split.rebalancing_cost - 12.307_059).abs() < 1e-5
            && split.rebalancing_cost > 0.01
    );

    // The marching quadrature of Chiarella, Kang & Meyer finds each part in another way.
    let marched = everything(&Integral::default().with_marching(100).unwrap(), &problem, 1.0).split().unwrap();
    assert!((marched.rebalancing_cost - split.rebalancing_cost).abs() < 1e-3, "{marched:?}, {split:?}");

    let heston = american(Heston::new(VARIANCE).unwrap(), Side::Call, 110.0, 0.25, 0.03, 0.05);
    assert_eq!(everything(&Integral::default(), &heston, 1e-3).split().unwrap().rebalancing_cost, 0.0);
}

#[test]
fn marching_converges_faster_than_first_order() {
    let problem = american(merton(), Side::Call, 110.0, 0.5, 0.03, 0.05);
    let errors = [10, 40].map(|steps| {
        let solution = Integral::default()
            .with_marching(steps)
            .unwrap()
            .solve(&problem, Tolerance::absolute(1.0).unwrap())
            .unwrap();
        assert!((solution.price() - 12.307_059).abs() <= solution.error_estimate(), "{solution:?}");
        (solution.price() - 12.307_059).abs()
    });
    assert!((errors[0] / errors[1]).log(4.0) > 1.2, "{errors:?}");
}

#[test]
fn delta_and_gamma_are_the_slopes_of_the_price() {
    fn check<M: Clone>(method: &impl Method<M>, model: &M) {
        let at = |spot| everything(method, &american(model.clone(), Side::Put, spot, 0.5, 0.05, 0.02), 1e-4);
        let [below, here, above] = [99.5, 100.0, 100.5].map(at);
        let greeks = here.greeks().unwrap();
        assert!((greeks.delta - (above.price() - below.price())).abs() < 3e-4, "{here:?}");
        assert!((greeks.gamma - 4.0 * (above.price() - 2.0 * here.price() + below.price())).abs() < 3e-4, "{here:?}");
    }
    check(&Integral::default(), &merton());
    check(&Integral::default(), &Heston::new(VARIANCE).unwrap());
    check(&IntegralLogLinear::default(), &Heston::new(VARIANCE).unwrap());
}

#[test]
fn two_like_factors_act_as_one() {
    let half = Variance::new(VarianceParams { v0: 0.02, theta: 0.045, ..VARIANCE }).unwrap();
    let two = everything(
        &IntegralLogLinear::default(),
        &american(DoubleHeston::new(half, half), Side::Call, 110.0, 0.25, 0.03, 0.05),
        1e-4,
    );
    let one = everything(
        &Integral::default(),
        &american(Heston::new(VARIANCE).unwrap(), Side::Call, 110.0, 0.25, 0.03, 0.05),
        1e-4,
    );
    assert!((two.price() - one.price()).abs() < 3e-4 && two.is_approximation() && !one.is_approximation());
}
