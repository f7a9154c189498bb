//! Work counts of typical prices, so that a slower algorithm fails without a stopwatch.

use stopline::*;

const HESTON: VarianceParams = VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.04, xi: 0.4, rho: -0.5 };

#[test]
fn typical_prices_take_no_more_work_than_is_pinned() {
    let [heston, rough] = [HESTON, VarianceParams { kappa: 1.2, xi: 0.8, rho: -0.7, ..HESTON }]
        .map(|params| Heston::new(params).unwrap());
    let bates = heston
        .with_jumps(LognormalJumps::new(LognormalJumpParams { intensity: 5.0, mean: -0.005, std_dev: 0.1 }).unwrap());
    let (flat, auto) = (BlackScholes::new(0.2).unwrap(), Choice::Auto);
    let cases: [(Model, Exercise, Choice, f64, [u64; 2]); 10] = [
        (heston.into(), Exercise::American, auto, 1e-3, [200_000, 0]),
        (rough.into(), Exercise::American, auto, 1e-3, [720_000, 0]),
        (bates.clone().into(), Exercise::American, auto, 1e-3, [230_000, 0]),
        (bates.clone().into(), Exercise::American, auto, 1e-4, [700_000, 0]),
        (flat.into(), Exercise::American, auto, 1e-2, [224, 3]),
        (flat.into(), Exercise::American, auto, 1e-5, [2_700, 6]),
        (heston.into(), Exercise::European, auto, 1e-6, [130, 0]),
        (heston.into(), Exercise::American, Psor::default().into(), 1e-2, [105_000, 2_300]),
        (heston.into(), Exercise::American, Lines::default().into(), 1e-2, [105_000, 650]),
        (bates.into(), Exercise::American, Splitting::default().into(), 1e-2, [260_000, 520]),
    ];
    let market = Market::new(100.0).unwrap().with_rate(0.05).unwrap();
    for (model, exercise, method, tolerance, [total, iterations]) in cases {
        let problem =
            Problem::new(Contract::new(Payoff::put(100.0).unwrap(), 0.5, exercise).unwrap(), model, market.clone());
        let work = method.solve(&problem, Tolerance::absolute(tolerance).unwrap()).unwrap().work();
        assert!(work.total() <= total && work.iterations <= iterations, "{work:?} for {method:?} on {problem:?}");
    }
}

#[test]
fn puts_with_cash_dividends_take_no_more_work_than_is_pinned() {
    let model = Heston::new(VarianceParams { v0: 0.035, kappa: 3.0, theta: 0.05, xi: 0.8, rho: -0.4 }).unwrap();
    // The small dividend lets strikes share solves, and the large one sends the boundary far down.
    for (amount, most) in [(0.1, 10_200_000), (1.15, 1_700_000)] {
        let paid = (0..5).map(|quarter| Dividend::cash(0.07 + 0.25 * f64::from(quarter), amount).unwrap());
        let market = Market::new(100.0).unwrap().with_rate(0.043).unwrap().with_dividends(paid).unwrap();
        let put = Contract::american(Payoff::put(100.0).unwrap(), 1.1).unwrap();
        let work = Job::new(Problem::new(put, model, market)).solve().unwrap().work();
        assert!(work.node_steps <= most, "{work:?} with dividends of {amount}");
    }
}

#[test]
fn the_greeks_of_an_option_far_from_its_boundary_cost_little() {
    let market = Market::new(100.0).unwrap().with_rate(0.041).unwrap().with_dividend_yield(0.004).unwrap();
    let call = Contract::american(Payoff::call(100.0).unwrap(), 0.05).unwrap();
    let job = Job::new(Problem::new(call, BlackScholes::new(0.15).unwrap(), market));
    let [alone, with_greeks] = [job.clone(), job.with_greeks()].map(|job| job.solve().unwrap().work().total());
    assert!(with_greeks <= 3 * alone, "{with_greeks} against {alone}");
}
