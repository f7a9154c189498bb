//! `cos` and `fft`: slow decay, fixed settings, strike grids and early exercise.

use stopline_core::{Contract, Error, Exercise, Market, Method, Payoff, Problem, Side, Solution, Tolerance};
use stopline_models::{
    BlackScholes, Characteristic, ClosedForm, Heston, Levy, LognormalJumpParams, LognormalJumps, VarianceGamma,
    VarianceGammaParams, VarianceParams,
};
use stopline_transforms::{Contour, Cos, Fft, StrikeGrid};

const VARIANCE: VarianceParams = VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.05, xi: 0.4, rho: -0.6 };

fn within(error: f64) -> Tolerance {
    Tolerance::absolute(error).unwrap()
}

fn problem<M>(model: M, payoff: Payoff, expiry: f64, exercise: Exercise) -> Problem<M> {
    let market = Market::new(100.0).unwrap().with_rate(0.05).unwrap().with_dividend_yield(0.03).unwrap();
    Problem::new(Contract::new(payoff, expiry, exercise).unwrap(), model, market)
}

fn payoffs(strike: f64) -> impl Iterator<Item = Payoff> {
    [Side::Call, Side::Put]
        .into_iter()
        .flat_map(move |side| [Payoff::vanilla(side, strike), Payoff::digital(side, strike)])
        .map(Result::unwrap)
}

#[track_caller]
fn assert_agree(a: &Solution, b: &Solution) {
    assert!((a.price() - b.price()).abs() <= a.error_estimate() + b.error_estimate(), "{a:?} against {b:?}");
}

fn assert_series_match<M: Characteristic>(problem: &Problem<M>, exact: &Solution) {
    let tolerance = Tolerance::of_scale(1e-9).unwrap();
    assert_agree(&Cos::default().solve(problem, tolerance).unwrap(), exact);
    assert_agree(&Fft::default().solve(problem, tolerance).unwrap(), exact);
}

#[test]
fn a_law_with_an_atom_matches_merton_s_series() {
    let jumps = LognormalJumps::new(LognormalJumpParams { intensity: 0.8, mean: -0.1, std_dev: 0.2 }).unwrap();
    for payoff in [80.0, 100.0, 104.0, 130.0].into_iter().flat_map(payoffs) {
        let problem = problem(Levy::new(0.0, jumps).unwrap(), payoff, 0.5, Exercise::European);
        let exact = ClosedForm::default().solve(&problem, within(1e-11)).unwrap();
        assert_series_match(&problem, &exact);
        assert_agree(&Contour::default().solve(&problem, within(1e-10)).unwrap(), &exact);
    }
}

#[test]
fn variance_gamma_over_three_days() {
    let jumps = VarianceGamma::new(VarianceGammaParams { sigma: 0.12, nu: 0.2, theta: -0.14 }).unwrap();
    for payoff in [97.0, 100.0, 101.0].into_iter().flat_map(payoffs) {
        let problem = problem(Levy::new(0.0, jumps).unwrap(), payoff, 3.0 / 365.0, Exercise::European);
        assert_series_match(&problem, &Contour::default().solve(&problem, within(1e-11)).unwrap());
    }
}

#[test]
fn the_error_falls_geometrically_with_the_terms() {
    let problem = problem(Heston::new(VARIANCE).unwrap(), Payoff::call(105.0).unwrap(), 1.0, Exercise::European);
    let exact = Contour::default().solve(&problem, within(1e-12)).unwrap();
    let error = |method: &dyn Method<Heston>| {
        let solution = method.solve(&problem, within(1e-11)).unwrap();
        assert_agree(&solution, &exact);
        (solution.price() - exact.price()).abs()
    };
    let cos = [48, 96, 192].map(|terms| error(&Cos::default().with_terms(terms).unwrap()));
    let fft = [24, 48, 96].map(|points| error(&Fft::default().with_points(points).unwrap()));
    for [few, more, most] in [cos, fft] {
        assert!(few > 1e-4 && more < 1e-2 * few && most < 1e-4 * more, "{few:e}, {more:e}, {most:e}");
    }
}

#[test]
fn a_typical_chain_takes_few_terms() {
    let problem = problem(Heston::new(VARIANCE).unwrap(), Payoff::call(105.0).unwrap(), 1.0, Exercise::European);
    let work = |method: &dyn Method<Heston>| method.solve(&problem, within(1e-6)).unwrap().work().evaluations;
    let (cos, fft) = (work(&Cos::default()), work(&Fft::default()));
    assert!(cos <= 220 && fft <= 120, "{cos}, {fft}");
}

#[test]
fn a_strike_grid_matches_the_closed_form() {
    let model = BlackScholes::new(0.3).unwrap();
    for payoff in payoffs(1.0) {
        let grid = StrikeGrid { first: 2.0, last: 3000.0, count: 300 };
        let prices =
            Fft::default().strike_grid(&problem(model, payoff, 1.0, Exercise::European), grid, within(1e-7)).unwrap();
        assert_eq!(prices.len(), 300);
        for (strike, solution) in prices {
            let build = if payoff.is_digital() { Payoff::digital } else { Payoff::vanilla };
            let single = problem(model, build(payoff.side(), strike).unwrap(), 1.0, Exercise::European);
            assert_agree(&solution.unwrap(), &ClosedForm::default().solve(&single, within(1e-9)).unwrap());
        }
    }
}

/// With one early date, a Bermudan is the expected larger of the payoff and a European.
#[test]
fn a_bermudan_with_two_dates_matches_direct_integration() {
    let model = BlackScholes::new(0.25).unwrap();
    // The last two puts have two exercise boundaries.
    for (side, spot, rate, dividend_yield) in [
        (Side::Put, 95.0, 0.08, 0.0),
        (Side::Call, 110.0, 0.02, 0.09),
        (Side::Put, 40.0, -0.02, -0.08),
        (Side::Put, 90.0, -0.03, -0.06),
    ] {
        let market =
            |spot| Market::new(spot).unwrap().with_rate(rate).unwrap().with_dividend_yield(dividend_yield).unwrap();
        let payoff = Payoff::vanilla(side, 100.0).unwrap();
        let at_first_date = |z: f64| {
            let later = spot * ((rate - dividend_yield - 0.03125) * 0.7 + 0.25 * 0.7f64.sqrt() * z).exp();
            let rest = Problem::new(Contract::european(payoff, 0.3).unwrap(), model, market(later));
            let value = ClosedForm::default().solve(&rest, within(1.0)).unwrap().price().max(payoff.at(later));
            value * (-0.5 * z * z - rate * 0.7).exp() / std::f64::consts::TAU.sqrt()
        };
        let expected: f64 = (-80_000..80_000).map(|k| 1e-4 * at_first_date(1e-4 * f64::from(k))).sum();
        let bermudan = Problem::new(Contract::bermudan(payoff, 1.0, &[0.7]).unwrap(), model, market(spot));
        let price = Cos::default().solve(&bermudan, within(1e-8)).unwrap().price();
        assert!((price - expected).abs() < 2e-8, "{side:?} at {spot}: {price}, {expected}");
    }
}

/// At a rate this small the recursion runs in full, but exercise adds at most 1e-9.
#[test]
fn the_heston_recursion_reproduces_the_european_whether_or_not_feller_holds() {
    for (xi, rho, v0) in [(0.1, 0.3, 0.04), (0.4, -0.6, 0.0), (1.0, -0.7, 0.03)] {
        let model = Heston::new(VarianceParams { xi, rho, v0, ..VARIANCE }).unwrap();
        let (market, put) = (Market::new(100.0).unwrap().with_rate(1e-11).unwrap(), Payoff::put(95.0).unwrap());
        let bermudan = Problem::new(Contract::bermudan(put, 1.0, &[0.2, 0.5, 0.75]).unwrap(), model, market.clone());
        let european = Problem::new(Contract::european(put, 1.0).unwrap(), model, market);
        let solution = Cos::default().solve(&bermudan, within(1e-5)).unwrap();
        assert!(solution.work().node_steps > 0);
        assert_agree(&solution, &Contour::default().solve(&european, within(1e-9)).unwrap());
    }
}

#[test]
fn bermudans_approach_the_american_at_first_order() {
    let solve = |exercise, tolerance| {
        let problem = problem(BlackScholes::new(0.25).unwrap(), Payoff::put(100.0).unwrap(), 1.0, exercise);
        Cos::default().solve(&problem, within(tolerance)).unwrap().price()
    };
    let american = solve(Exercise::American, 2e-5);
    let shortfall = |count: u32| {
        american - solve(Exercise::Bermudan((1..count).map(|date| f64::from(date) / f64::from(count)).collect()), 1e-6)
    };
    let order = (shortfall(32) / shortfall(64)).log2();
    assert!((0.9..1.1).contains(&order), "{order}");
}

#[test]
fn exercise_today_counts_only_if_it_is_a_date() {
    let price = |dates: &[f64]| {
        let problem = problem(
            BlackScholes::new(0.2).unwrap(),
            Payoff::put(200.0).unwrap(),
            1.0,
            Exercise::Bermudan(dates.into()),
        );
        Cos::default().solve(&problem, within(1e-6)).unwrap().price()
    };
    assert!(price(&[0.5]) < 97.0 && price(&[0.0, 0.5]) == 100.0 && price(&[0.0]) == 100.0);
}

#[test]
fn what_the_recursion_cannot_do_is_refused() {
    let calm = Heston::new(VarianceParams { xi: 0.0, ..VARIANCE }).unwrap();
    for (model, payoff) in
        [(calm, Payoff::put(100.0)), (Heston::new(VARIANCE).unwrap(), Payoff::digital(Side::Put, 100.0))]
    {
        let result = Cos::default().solve(&problem(model, payoff.unwrap(), 1.0, Exercise::American), within(1e-2));
        assert!(matches!(result, Err(Error::Unsupported { .. })), "{result:?}");
    }
}
