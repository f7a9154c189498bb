//! Dividends, curves and Greeks.

use stopline::*;
use stopline_math::normal;

use crate::several_assets::assert_agree;

const VARIANCE: VarianceParams = VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.05, xi: 0.4, rho: -0.6 };

fn job(model: impl Into<Model>, side: Side, exercise: Exercise, market: &Market, tolerance: f64) -> Job {
    let contract = Contract::new(Payoff::vanilla(side, 100.0).unwrap(), 1.0, exercise).unwrap();
    Job::new(Problem::new(contract, model, market.clone())).with_tolerance(Tolerance::absolute(tolerance).unwrap())
}

fn flat(spot: f64) -> Market {
    Market::new(spot).unwrap().with_rate(0.05).unwrap()
}

fn black_scholes() -> BlackScholes {
    BlackScholes::new(0.3).unwrap()
}

fn bates() -> Bates {
    Heston::new(VARIANCE)
        .unwrap()
        .with_jumps(LognormalJumps::new(LognormalJumpParams { intensity: 1.0, mean: -0.1, std_dev: 0.1 }).unwrap())
}

/// With one dividend, the price is the mean over the spot on that date of a price with none.
#[test]
fn one_cash_dividend_matches_quadrature() {
    for (side, exercise, spot, time, amount) in [
        (Side::Call, Exercise::American, 100.0, 0.6, 5.0),
        (Side::Call, Exercise::European, 120.0, 0.02, 40.0),
        (Side::Put, Exercise::European, 100.0, 0.997, 3.0),
        (Side::Put, Exercise::European, 8.0, 0.5, 7.0),
        (Side::Put, Exercise::European, 100.0, 1.0, 3.0),
        (Side::Call, Exercise::European, 100.0, 1.0, 3.0),
        (Side::Call, Exercise::American, 100.0, 1.0, 3.0),
        (Side::Call, Exercise::American, 100.0, 0.0, 3.0),
        (Side::Call, Exercise::Bermudan([0.6].into()), 100.0, 0.6, 5.0),
    ] {
        let payoff = Payoff::vanilla(side, 100.0).unwrap();
        let on_the_date = |z: f64| {
            let before: f64 = spot * (0.005 * time + 0.3 * f64::sqrt(time) * z).exp();
            let rest = Problem::new(
                Contract::european(payoff, 1.0 - time).unwrap(),
                black_scholes(),
                flat((before - amount).max(1e-12)),
            );
            let held = ClosedForm::default().solve(&rest, Tolerance::absolute(1.0).unwrap()).unwrap().price();
            1e-3 * normal::pdf(z) * if exercise == Exercise::European { held } else { held.max(payoff.at(before)) }
        };
        let expected =
            (-0.05 * time).exp() * (-8000..8000).map(|node| on_the_date(1e-3 * f64::from(node))).sum::<f64>();
        let market = flat(spot).with_dividends([Dividend::cash(time, amount).unwrap()]).unwrap();
        let solution = job(black_scholes(), side, exercise.clone(), &market, 1e-4).solve().unwrap();
        assert!(
            (solution.price() - expected).abs() < solution.error_estimate() + 3e-6,
            "{side:?} at {time}: {solution:?} against {expected}"
        );
    }
}

#[test]
fn the_grid_matches_the_transform_under_curves_and_proportional_dividends() {
    let market = flat(100.0).with_rate(Curve::new(&[(0.25, 0.08), (0.6, 0.02), (2.0, 0.035)]).unwrap()).unwrap();
    let market = market.with_dividend_yield(Curve::new(&[(0.5, 0.0), (2.0, 0.02)]).unwrap()).unwrap();
    let market =
        market.with_dividends([0.3, 0.8, 1.3].map(|time| Dividend::proportional(time, 0.04).unwrap())).unwrap();
    for side in [Side::Call, Side::Put] {
        let european = job(bates(), side, Exercise::European, &market, 3e-4);
        assert_agree(&european, &european.clone().with_method(Adi::default()));
        let refusal = job(bates(), side, Exercise::American, &market, 1e-2)
            .with_method(Lines::default())
            .solve()
            .unwrap_err()
            .to_string();
        assert!(refusal.ends_with("cannot take curves or dated dividends here; methods that apply: adi"), "{refusal}");
    }
}

/// A tree in the spot less its drift, on which a proportional dividend and a curve cost nothing.
#[test]
fn an_american_put_under_a_curve_and_dividends_matches_a_tree() {
    let market = flat(100.0).with_rate(Curve::new(&[(0.25, 0.08), (0.5, 0.03), (1.0, 0.05)]).unwrap()).unwrap();
    let market = market.with_dividends([Dividend::proportional(0.75, 0.03).unwrap()]).unwrap();
    let tree = |steps: i32| {
        let (dt, rise) = (1.0 / f64::from(steps), 0.3 / f64::from(steps).sqrt());
        let payoffs = |step: i32| {
            let time = f64::from(step) / f64::from(steps);
            let forward = 100.0 * market.dividend_discount(time) / market.discount(time) / rise.cosh().powi(step);
            (0..=step).map(move |node| (100.0 - forward * (rise * f64::from(2 * node - step)).exp()).max(0.0))
        };
        let back = |later: Vec<f64>, step: i32| {
            let discount = market.discount(dt * f64::from(step + 1)) / market.discount(dt * f64::from(step));
            later
                .windows(2)
                .zip(payoffs(step))
                .map(|(pair, payoff)| payoff.max(0.5 * discount * (pair[0] + pair[1])))
                .collect()
        };
        (0..steps).rev().fold(payoffs(steps).collect::<Vec<_>>(), back)[0]
    };
    let price = job(black_scholes(), Side::Put, Exercise::American, &market, 1e-4).solve().unwrap().price();
    assert!((price - tree(8000)).abs() < 6e-4, "{price} against {}", tree(8000));
}

fn five(job: Job) -> [f64; 5] {
    let greeks = job.with_greeks().solve().unwrap().greeks().unwrap();
    [greeks.delta, greeks.gamma, greeks.theta.unwrap(), greeks.vega.unwrap(), greeks.rho.unwrap()]
}

#[track_caller]
fn assert_same_greeks(ours: [f64; 5], expected: [f64; 5]) {
    assert!(
        (ours[0] - expected[0]).abs() < 1e-4 && (1..5).all(|k| (ours[k] / expected[k] - 1.0).abs() < 1e-3),
        "{ours:?} against {expected:?}"
    );
}

#[test]
fn european_greeks_match_the_formulas() {
    let (d1, d2, strike) = (0.095 / 0.3, 0.005 / 0.3, 100.0 * (-0.05_f64).exp());
    let expected = [
        normal::cdf(d1),
        normal::pdf(d1) / 30.0,
        -15.0 * normal::pdf(d1) - 0.05 * strike * normal::cdf(d2),
        100.0 * normal::pdf(d1),
        strike * normal::cdf(d2),
    ];
    for method in [
        Choice::Auto,
        Contour::default().into(),
        Fft::default().into(),
        Cos::default().into(),
        Adi::default().into(),
        Lines::default().into(),
    ] {
        assert_same_greeks(
            five(job(black_scholes(), Side::Call, Exercise::European, &flat(100.0), 1e-4).with_method(method)),
            expected,
        );
    }
}

#[test]
fn greeks_with_early_exercise_agree_between_methods() {
    let both = |job: Job, other: Choice| {
        assert_same_greeks(five(job.clone().with_method(Adi::default())), five(job.with_method(other)))
    };
    for spot in [80.0, 100.0, 130.0] {
        both(job(black_scholes(), Side::Put, Exercise::American, &flat(spot), 1e-4), Integral::default().into());
    }
    let merton = Levy::new(0.2, bates().jumps().clone()).unwrap();
    both(job(merton, Side::Put, Exercise::Bermudan([0.3, 0.7].into()), &flat(100.0), 1e-4), Cos::default().into());
    both(
        job(Heston::new(VARIANCE).unwrap(), Side::Put, Exercise::American, &flat(100.0), 2e-4),
        Integral::default().into(),
    );
}

#[test]
fn theta_and_the_other_greeks_satisfy_the_pricing_equation_with_a_dividend() {
    let market = flat(100.0).with_dividends([Dividend::cash(0.4, 3.0).unwrap()]).unwrap();
    for side in [Side::Call, Side::Put] {
        let job = job(black_scholes(), side, Exercise::American, &market, 1e-4);
        let ([delta, gamma, theta, ..], price) = (five(job.clone()), job.solve().unwrap().price());
        assert!((theta / (0.05 * (price - 100.0 * delta) - 450.0 * gamma) - 1.0).abs() < 1e-3, "{side:?}: {theta}");
    }
}

#[test]
fn sensitivities_on_a_grid_match_those_by_transform() {
    let european = job(bates(), Side::Put, Exercise::European, &flat(100.0), 2e-4);
    let [exact, on_grid] =
        [european.clone(), european.with_method(Adi::default())].map(|job| job.sensitivities().unwrap());
    assert_eq!((exact.len(), exact[7].0.as_str()), (8, "jumps[0].std_dev"));
    assert!(
        exact.iter().zip(&on_grid).all(|(a, b)| (a.1 - b.1).abs() < 2e-3 * a.1.abs().max(0.1)),
        "{exact:?} against {on_grid:?}"
    );
}

#[test]
fn greeks_hold_beside_a_change_of_regime() {
    // The reference is QuantLib 1.44's QdFpAmericanEngine with bumps of 1e-5. The boundary is at 149.23.
    let market = Market::new(148.93).unwrap().with_dividend_yield(0.04).unwrap();
    let vega = five(job(black_scholes(), Side::Call, Exercise::American, &market, 1e-4))[3];
    assert!((vega / 0.4611 - 1.0).abs() < 5e-3, "{vega}");
    // At a rate of zero the put is its European twin.
    let rho = five(job(black_scholes(), Side::Put, Exercise::American, &Market::new(100.0).unwrap(), 1e-4))[4];
    assert!((rho / (-100.0 * normal::cdf(0.15)) - 1.0).abs() < 1e-6, "{rho}");
}

/// The references are from a separate program that convolves with the normal density, extrapolated in the dates.
#[test]
fn a_rate_that_steps_up_from_zero_meets_the_tolerance() {
    for (spot, rates, expected) in [(85.0, [-0.02, 0.03], 17.27441), (90.0, [0.001, 0.03], 12.795345)] {
        let curve = Curve::new(&[(0.5, rates[0]), (1.0, rates[1])]).unwrap();
        let market = Market::new(spot).unwrap().with_rate(curve).unwrap();
        let put = job(BlackScholes::new(0.2).unwrap(), Side::Put, Exercise::American, &market, 1e-4);
        assert!((put.solve().unwrap().price() - expected).abs() < 1e-4);
    }
}
