//! The routes to a barrier price check each other, and simulation checks them all.

use stopline::*;

use crate::several_assets::{assert_agree, job, market, simulated};

const DRIVER: DriverParams = DriverParams { v0: 1.0, kappa: 1.2, theta: 0.8, xi: 0.7 };
const BOTH: [Option<f64>; 2] = [Some(75.0), Some(82.0)];

fn usual() -> MultiMarket {
    market(&[100.0, 104.0], 0.04, &[0.01, 0.0])
}

fn knock_out(payoff: MultiPayoff, lower: [Option<f64>; 2], growth: Growth) -> MultiContract {
    MultiContract::european(payoff, 0.8).unwrap().with_barriers(Barriers::new(lower, growth)).unwrap()
}

fn model(correlation: f64, driver: Result<Driver>) -> StochasticCovariance {
    StochasticCovariance::new([0.35, 0.5], correlation, driver.unwrap()).unwrap()
}

#[test]
fn the_four_routes_agree() {
    let routes: [Choice; 4] = [
        Images::default().into(),
        Images::default().with_residues().into(),
        ImagesFft::default().into(),
        BesselSeries::default().into(),
    ];
    let cases = [
        (-0.5, Driver::heston(DRIVER), MultiPayoff::CorrelationCall([70.0, 110.0]), BOTH, Growth::Carry, 1e-4),
        (0.0, Driver::stein(DRIVER), MultiPayoff::DoubleDigital([100.0, 60.0]), BOTH, Growth::Carry, 1e-7),
        (
            -(0.5_f64.sqrt()),
            Ok(Driver::constant()),
            MultiPayoff::ContingentCall([95.0, 100.0]),
            BOTH,
            Growth::None,
            1e-6,
        ),
        (
            0.6,
            Driver::heston(DRIVER),
            MultiPayoff::DoubleDigital([100.0, 100.0]),
            [None, Some(82.0)],
            Growth::Carry,
            1e-6,
        ),
        (0.4, Driver::heston(DRIVER), MultiPayoff::CorrelationCall([100.0, 100.0]), [None; 2], Growth::Carry, 1e-2),
    ];
    for (correlation, driver, payoff, lower, growth, tolerance) in cases {
        let clock = job(knock_out(payoff, lower, growth), model(correlation, driver), usual(), tolerance)
            .with_method(Clock::default());
        routes.iter().for_each(|&route| assert_agree(&clock, &clock.clone().with_method(route)));
        assert_agree(&clock, &simulated(&clock));
    }
}

#[test]
fn any_correlation_agrees_with_the_series_and_with_simulation() {
    for correlation in [-1.0, -0.9, -0.3, 0.3, 0.9, 1.0] {
        let clock = job(
            knock_out(MultiPayoff::DoubleDigital([90.0, 70.0]), BOTH, Growth::Carry),
            model(correlation, Driver::heston(DRIVER)),
            usual(),
            1e-6,
        );
        assert_agree(&clock, &simulated(&clock));
        if correlation.abs() < 1.0 {
            assert_agree(&clock, &clock.clone().with_method(BesselSeries::default()));
        }
    }
    let mixed = StochasticCovariance::mixed(
        [0.35, 0.5],
        &[(1.0, 0.5), (-0.5, 0.3), (0.2, 0.2)],
        Driver::stein(DRIVER).unwrap(),
    )
    .unwrap();
    let clock = job(
        knock_out(MultiPayoff::ContingentCall([90.0, 100.0]), [Some(80.0), Some(72.0)], Growth::Carry),
        mixed,
        usual(),
        1e-4,
    );
    assert_agree(&clock, &simulated(&clock));
}

#[test]
fn a_closure_and_a_strike_grid_match_single_prices() {
    let heston = model(-0.5, Driver::heston(DRIVER));
    let priced = |payoff| job(knock_out(payoff, BOTH, Growth::Carry), heston.clone(), usual(), 1e-3);
    let own = CustomPayoff::new(|prices| (prices[0] - 100.0).max(0.0) * (prices[1] - 100.0).max(0.0));
    assert_agree(&priced(MultiPayoff::Custom(own)), &priced(MultiPayoff::CorrelationCall([100.0; 2])));

    let problem =
        MultiProblem::new(knock_out(MultiPayoff::CorrelationCall([100.0; 2]), BOTH, Growth::Carry), &heston, usual())
            .unwrap();
    let grids = [StrikeGrid { first: 65.0, last: 130.0, count: 6 }, StrikeGrid { first: 70.0, last: 125.0, count: 4 }];
    for (strikes, solution) in
        ImagesFft::default().strike_grid(&problem, grids, Tolerance::absolute(1e-3).unwrap()).unwrap()
    {
        assert!(
            (solution.unwrap().price() - priced(MultiPayoff::CorrelationCall(strikes)).solve().unwrap().price()).abs()
                < 1e-3,
            "{strikes:?}"
        );
    }
}

#[test]
fn the_densities_account_for_every_path() {
    let (heston, barriers) = (model(0.3, Driver::heston(DRIVER)), Barriers::new(BOTH, Growth::Carry));
    let passage = |time| Passage::new(&heston, usual(), barriers, time).unwrap();
    // The midpoint rule in the root of the height above each barrier, as log prices and their weights.
    let above = |level: f64, count: u32| {
        let roots = (0..count).map(move |node| (f64::from(node) + 0.5) / f64::from(count));
        roots.map(move |root| (level + 3.5 * root * root, 7.0 * root / f64::from(count))).collect::<Vec<_>>()
    };
    let levels = [75_f64.ln() + 0.03, 82_f64.ln() + 0.04];
    let cells: Vec<_> = above(levels[0], 30)
        .into_iter()
        .flat_map(|a| above(levels[1], 30).into_iter().map(move |b| ([a.0, b.0], a.1 * b.1)))
        .collect();
    let densities = passage(1.0).killed_density(&cells.iter().map(|cell| cell.0).collect::<Vec<_>>()).unwrap();
    let mass: f64 = densities.iter().zip(&cells).map(|(density, cell)| density.value * cell.1).sum();
    assert!((mass - passage(1.0).survival().unwrap().value).abs() < 1e-5, "{mass}");

    let through = |asset: usize| {
        let (places, weights): (Vec<f64>, Vec<f64>) = above(levels[1 - asset], 60).into_iter().unzip();
        passage(1.0)
            .exit_density(asset, &places)
            .unwrap()
            .iter()
            .zip(weights)
            .map(|(density, weight)| density.value * weight)
            .sum::<f64>()
    };
    let lost = (passage(0.995).survival().unwrap().value - passage(1.005).survival().unwrap().value) / 0.01;
    assert!((through(0) + through(1) - lost).abs() < 1e-5, "{} against {lost}", through(0) + through(1));
}

#[test]
fn a_certificate_lies_between_its_default_free_value_and_the_recovery() {
    let bonus = |recovery| {
        let payoff = MultiPayoff::Certificate(
            Certificate::Bonus { strike: 130.0, barrier: 70.0 },
            Issuer { debt: 50.0, recovery },
        );
        let driver = Driver::heston(DriverParams { v0: 1.0, kappa: 2.0, theta: 1.0, xi: 1.0 }).unwrap();
        job(
            MultiContract::european(payoff, 2.0).unwrap(),
            StochasticCovariance::new([0.4; 2], 0.3, driver).unwrap(),
            market(&[100.0; 2], 0.04, &[0.0; 2]),
            1e-5,
        )
    };
    let solution = bonus(0.4).solve().unwrap();
    let risk = solution.issuer_risk().unwrap();
    // Both figures come from a separate program.
    assert!(
        (risk.default_free - 103.480_220).abs() < 1e-5
            && (solution.price() - 0.4 * 103.480_220 - 0.6 * 96.631_522).abs() < 1e-5
    );
    assert!((0.08766..0.09431).contains(&risk.default_probability));
    assert_agree(&bonus(0.4), &simulated(&bonus(0.4)));
}

#[test]
fn what_cannot_be_priced_says_why() {
    let message = |job: Job| job.solve().unwrap_err().to_string();
    let digital = |growth| {
        job(
            knock_out(MultiPayoff::DoubleDigital([100.0; 2]), BOTH, growth),
            model(0.3, Driver::heston(DRIVER)),
            usual(),
            1e-4,
        )
    };
    let no_images = message(digital(Growth::Carry).with_method(Images::default()));
    assert!(
        no_images.contains("no images at a correlation of 0.3") && no_images.contains("bessel_series, clock"),
        "{no_images}"
    );
    assert!(
        message(digital(Growth::None).with_method(Clock::default()))
            .contains("growth of none only under the constant driver")
    );
    let wild =
        StochasticCovariance::new([1.0; 2], 0.9, Driver::heston(DriverParams { xi: 3.0, ..DRIVER }).unwrap()).unwrap();
    assert!(
        message(job(
            MultiContract::european(MultiPayoff::CorrelationCall([100.0; 2]), 5.0).unwrap(),
            wild,
            usual(),
            1.0
        ))
        .contains("explodes")
    );
}

/// Case A is at an image angle. Its terms come from a separate program.
fn case_a(delta: f64, function: Loading, slow: bool) -> StochasticCorrelation {
    let factor = |kappa, theta, xi, rho| {
        let variance = Variance::new(VarianceParams { v0: theta, kappa, theta, xi, rho }).unwrap();
        let quiet = Variance::new(VarianceParams { v0: theta, kappa, theta, xi, rho: 0.0 }).unwrap();
        CorrelationFactor {
            variance: if slow { quiet } else { variance },
            delta,
            slow: slow.then_some(SlowFactor { variance, rho_fast: 0.0, epsilon: 0.1 }),
        }
    };
    let root = 0.5_f64.sqrt();
    StochasticCorrelation::new(
        [[root, root], [-root, root]],
        [factor(1.0, 0.09, 0.3, -0.6), factor(1.5, 0.03, 0.2, -0.4)],
        function,
    )
    .unwrap()
}

fn contingent(model: StochasticCorrelation, lower: [Option<f64>; 2], tolerance: f64) -> Job {
    let contract = MultiContract::european(MultiPayoff::ContingentCall([95.0, 100.0]), 1.0).unwrap();
    job(
        contract.with_barriers(Barriers::new(lower, Growth::Carry)).unwrap(),
        model,
        market(&[100.0; 2], 0.03, &[0.0; 2]),
        tolerance,
    )
}

#[test]
fn the_expansion_is_of_second_order() {
    let bias = |delta| {
        let exact = contingent(case_a(delta, Loading::Power(0.5), false), [None; 2], 1e-7);
        exact.solve().unwrap().price() - exact.with_method(Expansion::default()).solve().unwrap().price()
    };
    let order = (bias(0.025) / bias(0.0125)).log2();
    assert!((1.9..2.1).contains(&order) && (bias(0.1) - 9.86e-3).abs() < 1e-5, "{order}");
}

#[test]
fn the_expansion_s_terms_with_barriers() {
    let terms = |model, lower| {
        contingent(model, lower, 1e-4).with_method(Expansion::default()).solve().unwrap().series_terms().unwrap()
    };
    let near =
        |ours: [f64; 2], expected: [f64; 2]| (0..2).all(|factor| (ours[factor] - 0.1 * expected[factor]).abs() < 1e-4);
    let (fast, lower) = (|delta| case_a(delta, Loading::Power(0.5), false), [Some(75.0), Some(80.0)]);
    let close = terms(fast(0.1), lower);
    assert!(
        (close.leading - 3.161_350_154).abs() < 1e-5
            && near(close.fast, [-1.323_309_297, -0.146_664_123])
            && !close.is_doubtful,
        "{close:?}"
    );
    assert!(
        near(terms(fast(0.1), [Some(1.0); 2]).fast, [-1.142_956_920, -0.320_014_683])
            && terms(fast(1.0), [None; 2]).is_doubtful
    );
    let slow = terms(case_a(0.1, Loading::Custom(std::sync::Arc::new(|_, slow| slow.sqrt())), true), lower);
    assert!(near(slow.slow, [-0.5856, -0.2177]), "{slow:?}");
}

#[test]
fn simulation_agrees_under_stochastic_correlation() {
    let exact = contingent(case_a(0.5, Loading::Power(0.5), false), [None; 2], 1e-5);
    assert_agree(&exact, &simulated(&exact));
    let series = contingent(case_a(0.25, Loading::Power(0.6), false), [Some(75.0), Some(80.0)], 1e-3)
        .with_method(Expansion::default());
    let paths = series.clone().with_method(MonteCarlo::default().with_paths(20_000).unwrap()).solve().unwrap();
    assert!((series.solve().unwrap().price() - paths.price()).abs() < paths.error_estimate(), "{paths:?}");
}

#[test]
fn a_wedge_that_the_drift_closes_is_priced_near_a_correlation_of_minus_one() {
    for correlation in [-0.998, -0.9995, -1.0] {
        let contract = knock_out(MultiPayoff::CorrelationCall([70.0; 2]), BOTH, Growth::Carry);
        let job = job(contract, model(correlation, Driver::heston(DriverParams { xi: 1.5, ..DRIVER })), usual(), 0.01);
        assert_agree(&job, &job.clone().with_method(MonteCarlo::default().with_paths(20_000).unwrap()));
    }
}
