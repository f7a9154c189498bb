//! The Greeks of a solve and their estimates, against formulas and independent methods.

use stopline::*;
use stopline_math::normal;

const ROUGH: VarianceParams = VarianceParams { v0: 0.05, kappa: 3.0, theta: 0.06, xi: 0.5, rho: -0.6 };

fn market(spot: f64) -> Market {
    Market::new(spot).unwrap().with_rate(0.05).unwrap().with_dividend_yield(0.02).unwrap()
}

fn option(model: impl Into<Model>, side: Side, exercise: Exercise, market: Market) -> Job {
    let contract = Contract::new(Payoff::vanilla(side, 100.0).unwrap(), 0.5, exercise).unwrap();
    Job::new(Problem::new(contract, model, market)).with_greeks()
}

fn flat() -> BlackScholes {
    BlackScholes::new(0.3).unwrap()
}

/// Each Greek with its estimate.
fn found(job: &Job, method: impl Into<Choice>, share: f64) -> [(f64, f64); 6] {
    let solution = job.clone().with_method(method).with_tolerance(Tolerance::of_scale(share).unwrap()).solve().unwrap();
    let [values, estimates] = [solution.greeks(), solution.greek_estimates()].map(|greeks| greeks.unwrap().named());
    std::array::from_fn(|greek| (values[greek].1.unwrap(), estimates[greek].1.unwrap()))
}

/// The estimates must cover the gaps, and ours must also be within the default accuracy for these `sizes`.
#[track_caller]
fn assert_covered(ours: [(f64, f64); 6], expected: [(f64, f64); 6], sizes: [f64; 6]) {
    for (greek, share) in [2e-3, 0.02, 0.01, 0.01, 0.01, 0.01].into_iter().enumerate() {
        let (gap, allowed) =
            ((ours[greek].0 - expected[greek].0).abs(), share * sizes[greek].max(expected[greek].0.abs()));
        assert!(gap <= ours[greek].1 + expected[greek].1 + 1e-12, "Greek {greek}: {ours:?} against {expected:?}");
        assert!(ours[greek].1.max(gap) <= allowed, "Greek {greek}: {ours:?} against {expected:?}");
    }
}

/// About the sizes at the money, for these terms.
const SIZES: [f64; 6] = [1.0, 0.02, 7.0, 25.0, 18.0, 15.0];

#[test]
fn every_method_covers_the_formulas_for_a_european() {
    let (deviation, asset, cash) = (0.3 * 0.5_f64.sqrt(), 105.0 * (-0.01_f64).exp(), 100.0 * (-0.025_f64).exp());
    let d = (asset / cash).ln() / deviation + 0.5 * deviation;
    let (in_asset, in_cash, density) =
        (asset * normal::cdf(d), cash * normal::cdf(d - deviation), asset * normal::pdf(d));
    let theta = 0.02 * in_asset - 0.05 * in_cash - density * deviation;
    let exact = [
        in_asset / 105.0,
        density / (105.0 * 105.0 * deviation),
        theta,
        density * 0.5_f64.sqrt(),
        0.5 * in_cash,
        -0.5 * in_asset,
    ];
    let call = option(flat(), Side::Call, Exercise::European, market(105.0));
    for method in ["closed_form", "contour", "cos", "fft", "adi", "lattice", "psor", "lines"] {
        assert_covered(found(&call, method.parse::<Choice>().unwrap(), 1e-5), exact.map(|greek| (greek, 0.0)), SIZES);
    }
}

#[test]
fn three_methods_agree_right_up_to_the_boundary() {
    // The boundaries are at 71.46, and with two of them at 45.6 and 66.8.
    let negative = |spot: f64| market(spot).with_rate(-0.02).unwrap().with_dividend_yield(-0.05).unwrap();
    let puts = [60.0, 71.9, 74.0, 100.0, 140.0].map(market).into_iter().chain([40.0, 53.0, 70.0].map(negative));
    let calls = [100.0, 130.0].map(|spot| (Side::Call, market(spot).with_dividend_yield(0.08).unwrap()));
    for (side, market) in puts.map(|market| (Side::Put, market)).chain(calls) {
        let job = option(flat(), side, Exercise::American, market);
        let [by_equation, by_lattice] = [found(&job, Integral::default(), 1e-8), found(&job, Lattice::default(), 1e-7)];
        assert_covered(found(&job, Integral::default(), 1e-5), by_lattice, SIZES);
        assert_covered(found(&job, Lattice::default(), 1e-5), by_equation, SIZES);
        assert_covered(found(&job, Adi::default(), 1e-5), by_equation, SIZES);
    }
}

/// The integral equation gives its Greeks under Heston by differences of prices, and shares nothing with a grid.
#[test]
fn tangents_under_heston_match_differences_by_the_integral_equation() {
    for spot in [85.0, 100.0] {
        let put = option(Heston::new(ROUGH).unwrap(), Side::Put, Exercise::American, market(spot));
        assert_covered(
            found(&put, Adi::default(), 1e-5),
            found(&put, Integral::default(), 3e-6),
            [1.0, 0.025, 6.0, 14.0, 16.0, 14.0],
        );
    }
}

#[test]
fn tangents_pass_through_exercise_dates_and_dividends() {
    let merton =
        Levy::new(0.25, LognormalJumps::new(LognormalJumpParams { intensity: 0.8, mean: -0.1, std_dev: 0.1 }).unwrap());
    let paying = market(95.0).with_dividends([Dividend::cash(0.3, 2.0).unwrap()]).unwrap();
    for side in [Side::Put, Side::Call] {
        let job = option(merton.clone().unwrap(), side, Exercise::Bermudan([0.1, 0.3, 0.4].into()), paying.clone());
        assert_covered(found(&job, Adi::default(), 1e-5), found(&job, Cos::default(), 1e-7), SIZES);
    }
}

#[test]
fn a_dividend_today_leaves_the_greeks_of_the_spot_after_it() {
    let plain = |spot: f64| market(spot).with_dividend_yield(0.0).unwrap();
    let paying = |spot: f64| {
        option(
            flat(),
            Side::Call,
            Exercise::American,
            plain(spot).with_dividends([Dividend::cash(0.0, 5.0).unwrap()]).unwrap(),
        )
    };
    // Exercise takes over at about 121.5.
    let after = found(&option(flat(), Side::Call, Exercise::European, plain(116.0)), ClosedForm::default(), 1e-10);
    for method in [Choice::Auto, Adi::default().into(), Cos::default().into()] {
        assert_covered(found(&paying(121.0), method, 1e-5), after, SIZES);
        let exercised = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0].map(|greek| (greek, 0.0));
        assert_covered(found(&paying(122.0), method, 1e-5), exercised, SIZES.map(|size| 1e-3 * size));
    }
}

/// Just before a dividend that is sure to trigger exercise, a call is the asset less the strike paid then.
#[test]
fn an_hour_before_a_dividend_rho_is_that_of_an_hour() {
    let market =
        market(160.0).with_dividend_yield(0.0).unwrap().with_dividends([Dividend::cash(1e-4, 6.0).unwrap()]).unwrap();
    let exact = [1.0, 0.0, -5.0, 0.0, 0.01, -0.016].map(|greek| (greek, 1e-4));
    for model in [Model::from(flat()), Heston::new(ROUGH).unwrap().into()] {
        assert_covered(
            found(&option(model, Side::Call, Exercise::American, market.clone()), Choice::Auto, 1e-5),
            exact,
            SIZES,
        );
    }
}

#[test]
fn on_the_boundary_the_estimate_covers_the_jump_in_gamma() {
    let job = |spot: f64| option(flat(), Side::Put, Exercise::American, market(spot));
    let solution = job(100.0).with_surface().solve().unwrap();
    let edge = solution.exercise_surface().unwrap().today().unwrap().critical;
    let jump = 2.0 * (5.0 - 0.02 * edge) / (0.09 * edge * edge);
    for method in [Choice::from(Integral::default()), Lattice::default().into(), Adi::default().into()] {
        let (gamma, estimate) = found(&job(edge), method, 1e-5)[1];
        assert!(
            gamma - estimate <= 0.0 && jump <= gamma + 1.02 * estimate,
            "{method:?}: {gamma} ± {estimate} against {jump}"
        );
    }
}

#[test]
fn sensitivities_of_an_american_match_those_by_the_integral_equation() {
    let put = option(Heston::new(ROUGH).unwrap(), Side::Put, Exercise::American, market(92.0));
    let Subject::One(problem) = put.subject() else { panic!("it has one asset") };
    let [ours, theirs] = [Choice::Auto, Integral::default().into()]
        .map(|method| Job::new(problem.clone()).with_sensitivities().with_method(method).solve().unwrap());
    assert_eq!((ours.method(), ours.sensitivities().unwrap().len()), (MethodName::Adi, 5));
    for (ours, theirs) in ours.sensitivities().unwrap().iter().zip(theirs.sensitivities().unwrap()) {
        let (gap, [own, other]) = (
            (ours.value.unwrap() - theirs.value.unwrap()).abs(),
            [ours, theirs].map(|own| own.error_estimate.unwrap()),
        );
        assert!(gap <= own + other && gap < 0.01 * theirs.value.unwrap().abs(), "{ours:?} against {theirs:?}");
    }
}

/// Margrabe (1978), by the reduction to a call, by differences of a basket's price, and by simulation.
#[test]
fn the_greeks_of_an_exchange_option_match_its_formula() {
    let (spots, variance) = ([100.0_f64, 95.0], 0.09 + 0.04 - 2.0 * 0.25 * 0.06_f64);
    let d = (spots[0] / spots[1]).ln() / variance.sqrt() + 0.5 * variance.sqrt();
    let (vega, gamma) = (spots[0] * normal::pdf(d), normal::pdf(d) / (spots[0] * variance.sqrt()));
    let ratio = spots[0] / spots[1];
    let expected = [
        [normal::cdf(d), -normal::cdf(d - variance.sqrt()), gamma, gamma * ratio * ratio, -gamma * ratio].as_slice(),
        &[-0.5 * vega * variance.sqrt(), vega * 0.25 / variance.sqrt(), vega * 0.125 / variance.sqrt(), 0.0],
    ]
    .concat();
    let flattened = |greeks: &MultiGreeks| {
        let others = [greeks.theta, greeks.vegas[0], greeks.vegas[1], greeks.rho].map(Option::unwrap);
        [&greeks.deltas[..], &greeks.gammas, &greeks.cross_gammas, &others].concat()
    };
    let market = MultiMarket::new(spots.map(|spot| Market::new(spot).unwrap().with_rate(0.04).unwrap())).unwrap();
    let model = MultiBlackScholes::new(vec![0.3, 0.2], Correlation::uniform(2, 0.25).unwrap()).unwrap();
    let (basket, simulation) =
        (MultiPayoff::Basket(Side::Call, 1e-9, vec![1.0, -1.0]), MonteCarlo::default().with_paths(200_000).unwrap());
    for (payoff, method, share) in [
        (MultiPayoff::Exchange, Choice::Auto, 1e-4),
        (basket, Cos::default().into(), 1e-3),
        (MultiPayoff::Exchange, simulation.into(), 0.3),
    ] {
        let problem =
            MultiProblem::new(MultiContract::european(payoff, 1.0).unwrap(), model.clone(), market.clone()).unwrap();
        let solution = Job::new(problem).with_greeks().with_method(method).solve().unwrap();
        let [values, estimates] =
            [solution.multi_greeks(), solution.multi_greek_estimates()].map(|greeks| flattened(greeks.unwrap()));
        for ((value, estimate), expected) in values.iter().zip(&estimates).zip(&expected) {
            let is_sharp = *estimate <= share * if *expected == 0.0 { 10.0 } else { expected.abs() };
            assert!(
                (value - expected).abs() <= estimate + 1e-8 && is_sharp,
                "{method:?}: {value} ± {estimate} against {expected}"
            );
        }
    }
}
