//! Laws that are almost certain or almost on a lattice, and options that are almost exercised.

use stopline::*;

use crate::several_assets::market;

fn within(tolerance: f64) -> Tolerance {
    Tolerance::absolute(tolerance).unwrap()
}

fn flat(spot: f64, rate: f64, dividend_yield: f64) -> Market {
    Market::new(spot).unwrap().with_rate(rate).unwrap().with_dividend_yield(dividend_yield).unwrap()
}

/// The best price, whether or not it met the tolerance, lies within its estimate of the `truth`.
#[track_caller]
fn assert_covers(result: Result<Solution>, truth: f64) {
    let solution = result.or_else(Error::into_best).unwrap();
    assert!((solution.price() - truth).abs() <= solution.error_estimate() + 1e-9, "{solution:?} against {truth}");
}

#[test]
fn jumps_of_one_size_fool_no_estimate() {
    for (intensity, mean, vol, strike) in
        [(10.0, -0.2, 0.02, 80.0), (20.0, -0.2, 0.02, 100.0), (40.0, 0.1, 0.01, 110.0)]
    {
        let jumps = LognormalJumps::new(LognormalJumpParams { intensity, mean, std_dev: 0.0 }).unwrap();
        let job = |exercise: Exercise, dividend_yield: f64| {
            let call = Contract::new(Payoff::call(strike).unwrap(), 1.0, exercise).unwrap();
            Job::new(Problem::new(call, Levy::new(vol, jumps).unwrap(), flat(100.0, 0.05, dividend_yield)))
        };
        let merton = job(Exercise::European, 0.0).with_method(ClosedForm::default()).solve().unwrap().price();
        // So small a yield makes early exercise possible, and worth nothing.
        let cases: [(Choice, Job, f64); 4] = [
            (Contour::default().into(), job(Exercise::European, 0.0), 1e-6),
            (Integral::default().into(), job(Exercise::American, 0.0), 1e-3),
            (Adi::default().with_work_budget(20_000_000).into(), job(Exercise::European, 0.0), 1e-2),
            (Cos::default().into(), job(Exercise::Bermudan([0.9].into()), 1e-12), 1e-3),
        ];
        for (method, job, tolerance) in cases {
            assert_covers(job.with_method(method).with_tolerance(within(tolerance)).solve(), merton);
        }
    }
}

#[test]
fn with_a_certain_variance_the_correlation_changes_nothing() {
    let grid = GridSize { spot_points: 200, variance_lines: 128, time_steps: 32 };
    let [up, down] = [0.7, -0.7].map(|rho| {
        let heston = Heston::new(VarianceParams { v0: 0.2, kappa: 1.0, theta: 0.02, xi: 0.0, rho }).unwrap();
        let put = Contract::american(Payoff::put(100.0).unwrap(), 2.0).unwrap();
        let adi = Adi::default().with_grid(grid).unwrap();
        adi.solve(&Problem::new(put, heston, flat(72.0, 0.08, -0.01)), within(1.0)).unwrap().price()
    });
    assert!((up - down).abs() < 1e-3, "{up} and {down}");
}

#[test]
fn auto_finds_the_best_time_to_exercise_a_certain_asset() {
    let solve = |contract, vol, market| solve(&Problem::new(contract, BlackScholes::new(vol)?, market), within(1e-3));
    let put = Payoff::put(100.0).unwrap();
    // 100 exp(-0.05 t) - 60 exp(-0.1 t) peaks at 125 / 3.
    let american = solve(Contract::american(put, 5.0).unwrap(), 0.0, flat(60.0, 0.05, 0.1)).unwrap();
    assert_covers(Ok(american), 125.0 / 3.0);
    let bermudan = solve(Contract::bermudan(put, 1.0, &[0.25, 0.5]).unwrap(), 1e-8, flat(95.0, 0.05, 0.0)).unwrap();
    assert_covers(Ok(bermudan), 100.0 * (-0.0125_f64).exp() - 95.0);
}

#[test]
fn a_bermudan_about_to_be_exercised_has_the_greeks_of_a_forward() {
    let put = Contract::bermudan(Payoff::put(100.0).unwrap(), 1.0, &[1e-5, 0.5]).unwrap();
    let job = Job::new(Problem::new(put, BlackScholes::new(0.2).unwrap(), flat(85.0, 0.05, 0.0)));
    let greeks = job.with_method(Cos::default()).with_greeks().solve().unwrap().greeks().unwrap();
    let found = [greeks.delta, greeks.gamma, greeks.theta.unwrap(), greeks.vega.unwrap(), greeks.rho.unwrap()];
    assert!(found.iter().zip([-1.0, 0.0, 5.0, 0.0, -1e-3]).all(|(a, b)| (a - b).abs() < 1e-4), "{greeks:?}");
}

#[test]
fn delta_follows_a_very_narrow_law() {
    let call = Contract::european(Payoff::call(100.0).unwrap(), 1e-6).unwrap();
    let job = Job::new(Problem::new(call, BlackScholes::new(1e-4).unwrap(), flat(100.00001, 0.0, 0.0)));
    // The spot is one deviation above the strike.
    assert!((job.with_delta_gamma().solve().unwrap().greeks().unwrap().delta - 0.841345).abs() < 1e-4);
}

#[test]
fn two_assets_may_be_certain() {
    let price = |payoff, vols, driver, growth| {
        let barriers = Barriers::new([Some(80.0), None], growth);
        let contract = MultiContract::european(payoff, 1.0)?.with_barriers(barriers)?;
        let model = StochasticCovariance::new(vols, 0.0, driver)?;
        Job::new(MultiProblem::new(contract, model, market(&[100.0, 95.0], 0.03, &[0.0; 2]))?).solve()
    };
    let stopped = Driver::heston(DriverParams { v0: 0.0, kappa: 0.0, theta: 1.0, xi: 0.5 }).unwrap();
    assert_covers(price(MultiPayoff::Exchange, [0.2, 0.3], stopped, Growth::Carry), 5.0);

    // With the first asset certain, the exchange is a put on the second, struck at the first's forward.
    let put = Contract::european(Payoff::put(100.0 * 0.03_f64.exp()).unwrap(), 1.0).unwrap();
    let put = solve(&Problem::new(put, BlackScholes::new(0.2).unwrap(), flat(95.0, 0.03, 0.0)), within(1e-9)).unwrap();
    let exchange = price(MultiPayoff::Exchange, [1e-6, 0.2], Driver::constant(), Growth::None).unwrap();
    assert_eq!(exchange.method(), MethodName::Clock);
    assert_covers(Ok(exchange), put.price());
}

#[test]
fn two_almost_certain_variances_may_drift_opposite_ways() {
    let factor = |v0| Variance::new(VarianceParams { v0, kappa: 2.7, theta: 0.04, xi: 0.003, rho: -0.5 }).unwrap();
    let put = Contract::european(Payoff::put(100.0).unwrap(), 3.0).unwrap();
    let problem = Problem::new(put, DoubleHeston::new(factor(0.001), factor(0.2)), flat(90.0, 0.04, 0.0));
    let by_grid = Adi::default().solve(&problem, within(5e-3)).unwrap();
    assert_covers(Ok(by_grid), Contour::default().solve(&problem, within(1e-9)).unwrap().price());
}

#[test]
fn greeks_beside_the_boundary_match_bumps_of_a_fine_grid() {
    let params = DoubleExponentialJumpParams { intensity: 0.556, p_up: 0.3, eta_up: 13.0, eta_down: 19.0 };
    let job = |vol: f64| {
        let model = Levy::new(vol, DoubleExponentialJumps::new(params).unwrap()).unwrap();
        let put = Contract::american(Payoff::put(100.0).unwrap(), 0.25).unwrap();
        Job::new(Problem::new(put, model, flat(79.5, 0.052, 0.0)))
    };
    let vega = job(0.3).with_tolerance(within(1e-4)).with_greeks().solve().unwrap().greeks().unwrap().vega.unwrap();
    let fine = Adi::default().with_grid(GridSize { spot_points: 3000, variance_lines: 8, time_steps: 150 }).unwrap();
    let [low, high] = [0.298, 0.302].map(|vol| job(vol).with_method(fine).solve().unwrap().price());
    assert!(((high - low) / 0.004 / vega - 1.0).abs() < 3e-3, "{vega} against {}", (high - low) / 0.004);
}
