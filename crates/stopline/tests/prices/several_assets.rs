//! Exchange options, and the cosine series in two and three dimensions.

use stopline::*;

pub(crate) fn market(spots: &[f64], rate: f64, yields: &[f64]) -> MultiMarket {
    let asset = |(&spot, &dividend_yield)| Market::new(spot)?.with_rate(rate)?.with_dividend_yield(dividend_yield);
    MultiMarket::new(spots.iter().zip(yields).map(asset).collect::<Result<Vec<_>>>().unwrap()).unwrap()
}

pub(crate) fn job(contract: MultiContract, model: impl Into<MultiModel>, market: MultiMarket, tolerance: f64) -> Job {
    Job::new(MultiProblem::new(contract, model, market).unwrap())
        .with_tolerance(Tolerance::absolute(tolerance).unwrap())
}

#[track_caller]
pub(crate) fn assert_agree(a: &Job, b: &Job) {
    let [x, y] = [a, b].map(|job| job.solve().unwrap_or_else(|error| panic!("{error} for {job:?}")));
    assert!((x.price() - y.price()).abs() <= x.error_estimate() + y.error_estimate(), "{x:?} against {y:?} for {a:?}");
}

pub(crate) fn simulated(job: &Job) -> Job {
    job.clone().with_method(MonteCarlo::default().with_paths(100_000).unwrap())
}

fn lognormal(intensity: f64, mean: f64, std_dev: f64) -> Jumps {
    LognormalJumps::new(LognormalJumpParams { intensity, mean, std_dev }).unwrap().into()
}

fn everything_on() -> TwoAssetSvjdParams {
    let kou = DoubleExponentialJumpParams { intensity: 0.5, p_up: 0.3, eta_up: 12.0, eta_down: 7.0 };
    TwoAssetSvjdParams {
        vols: [1.0, 0.9],
        correlation: 0.4,
        variance: DriverParams { v0: 0.06, kappa: 2.5, theta: 0.08, xi: 0.45 },
        variance_correlations: [-0.5, -0.4],
        jumps: [lognormal(1.0, -0.08, 0.15), DoubleExponentialJumps::new(kou).unwrap().into()],
    }
}

fn exchange(params: TwoAssetSvjdParams, exercise: Exercise, market: MultiMarket) -> Job {
    job(
        MultiContract::new(MultiPayoff::Exchange, 0.5, exercise).unwrap(),
        TwoAssetSvjd::new(params).unwrap(),
        market,
        3e-4,
    )
}

fn usual() -> MultiMarket {
    market(&[108.0, 100.0], 0.03, &[0.06, 0.02])
}

fn one_asset(model: impl Into<Model>, payoff: Payoff, spot: f64, rate: f64, dividend_yield: f64) -> Job {
    let market = Market::new(spot).unwrap().with_rate(rate).unwrap().with_dividend_yield(dividend_yield).unwrap();
    Job::new(Problem::new(Contract::american(payoff, 0.5).unwrap(), model, market))
        .with_tolerance(Tolerance::absolute(3e-4).unwrap())
}

#[test]
fn an_exchange_option_has_the_one_asset_models_as_limits() {
    let (call, american) = (Payoff::call(100.0).unwrap(), |params| exchange(params, Exercise::American, usual()));
    let constant = DriverParams { v0: 0.06, kappa: 2.5, theta: 0.06, xi: 0.0 };
    let vol = (0.06_f64 * (1.0 + 0.81 - 0.72)).sqrt();
    let plain = TwoAssetSvjdParams { variance: constant, jumps: Default::default(), ..everything_on() };
    assert_agree(&american(plain.clone()), &one_asset(BlackScholes::new(vol).unwrap(), call, 108.0, 0.02, 0.06));

    let jumps = [lognormal(1.0, -0.08, 0.15), lognormal(0.5, -0.15, 0.2)];
    let mixture: Jumps = [&jumps[0], &lognormal(0.5 * (-0.13_f64).exp(), 0.11, 0.2)]
        .map(|jumps| jumps.sources()[0])
        .into_iter()
        .collect();
    assert_agree(
        &american(TwoAssetSvjdParams { jumps, ..plain }),
        &one_asset(Levy::new(vol, mixture).unwrap(), call, 108.0, 0.02, 0.06),
    );

    let riskless = TwoAssetSvjdParams {
        vols: [1.0, 0.0],
        jumps: [lognormal(1.0, -0.08, 0.15), Jumps::default()],
        ..everything_on()
    };
    let heston = Heston::new(VarianceParams { v0: 0.06, kappa: 2.5, theta: 0.08, xi: 0.45, rho: -0.5 }).unwrap();
    assert_agree(
        &american(riskless),
        &one_asset(heston.with_jumps(lognormal(1.0, -0.08, 0.15)), call, 108.0, 0.02, 0.06),
    );
}

#[test]
fn the_american_agrees_between_methods_and_numeraires() {
    let american = exchange(everything_on(), Exercise::American, usual());
    assert_agree(
        &american,
        &american.clone().with_method(Lines::default()).with_tolerance(Tolerance::absolute(5e-3).unwrap()),
    );
    // With the first asset as numéraire, it is a put on the second.
    let ratio = TwoAssetSvjd::new(everything_on()).unwrap().swapped().unwrap().ratio().unwrap();
    let model = Heston::from(ratio.factor.unwrap()).with_jumps(ratio.jumps);
    assert_agree(&american, &one_asset(model, Payoff::put(108.0).unwrap(), 100.0, 0.06, 0.02));
}

#[test]
fn the_change_of_numeraire_agrees_with_two_assets() {
    let european = exchange(everything_on(), Exercise::European, usual());
    assert_agree(&european, &simulated(&european));
    let (model, contract) =
        (TwoAssetSvjd::new(everything_on()).unwrap(), MultiContract::european(MultiPayoff::Exchange, 0.5).unwrap());
    let spread = MultiContract::european(MultiPayoff::SpreadCall(1e-12), 0.5).unwrap();
    assert_agree(&european, &job(spread, model.clone(), usual(), 1e-5));

    let back = job(contract, model.swapped().unwrap(), market(&[100.0, 108.0], 0.03, &[0.02, 0.06]), 1e-9);
    let forward = european.with_tolerance(Tolerance::absolute(1e-9).unwrap()).solve().unwrap().price()
        - back.solve().unwrap().price();
    assert!((forward - 108.0 * (-0.03_f64).exp() + 100.0 * (-0.01_f64).exp()).abs() < 3e-9);
}

#[test]
fn the_price_ignores_the_rate_and_the_unit_of_variance() {
    let solve =
        |params, market| exchange(params, Exercise::American, market).with_greeks().with_surface().solve().unwrap();
    let variance = DriverParams { v0: 0.24, kappa: 2.5, theta: 0.32, xi: 0.9 };
    let rescaled = solve(
        TwoAssetSvjdParams { vols: [0.5, 0.45], variance, ..everything_on() },
        market(&[108.0, 100.0], 0.5, &[0.06, 0.02]),
    );
    let solution = solve(everything_on(), usual());
    assert!((rescaled.price() - solution.price()).abs() < 1e-9);
    let surfaces = [&solution, &rescaled].map(|solution| solution.exercise_surface().unwrap());
    assert!(
        (surfaces[1].variances_today()[0] - 0.24).abs() < 1e-12
            && (1.2..2.0).contains(&surfaces[0].today().unwrap().critical)
    );
    let price = |second| solve(everything_on(), market(&[108.0, second], 0.03, &[0.06, 0.02])).price();
    assert!((solution.deltas().unwrap()[1] - 0.5 * (price(101.0) - price(99.0))).abs() < 1e-3);
}

#[test]
fn the_paper_s_parameters_give_the_same_model() {
    let ours = TwoAssetSvjdParams { jumps: [Jumps::default(), lognormal(0.5, -0.15, 0.2)], ..everything_on() };
    let variance = DriverParams { kappa: 2.662, theta: 0.2 / 2.662, ..ours.variance };
    let theirs = TwoAssetSvjdParams {
        variance,
        jumps: [Jumps::default(), lognormal(0.439_047_715_46, -0.11, 0.2)],
        ..ours.clone()
    };
    let z = [Complex64::new(0.3, 1.0), Complex64::new(0.2, -2.0)];
    let gap = TwoAssetSvjd::new(ours.clone()).unwrap().joint_cumulant(&z, 1.0)
        - TwoAssetSvjd::under_second_asset(theirs).unwrap().joint_cumulant(&z, 1.0);
    assert!(gap.norm() < 1e-10);
    let indefinite = TwoAssetSvjd::new(TwoAssetSvjdParams { variance_correlations: [0.9, -0.9], ..ours });
    assert!(indefinite.unwrap_err().to_string().contains("positive semi-definite"));
}

fn black_scholes(vols: &[f64], correlation: f64) -> MultiBlackScholes {
    MultiBlackScholes::new(vols.into(), Correlation::uniform(vols.len(), correlation).unwrap()).unwrap()
}

fn payoffs() -> Vec<MultiPayoff> {
    let sided = |side| {
        [
            MultiPayoff::Max(side, 105.0),
            MultiPayoff::Min(side, 95.0),
            MultiPayoff::Geometric(side, 100.0, vec![0.3, 0.7]),
        ]
    };
    let strikes = [104.0, 97.0];
    let others = [
        MultiPayoff::DoubleDigital(strikes),
        MultiPayoff::CorrelationCall(strikes),
        MultiPayoff::ContingentCall(strikes),
        MultiPayoff::First(Payoff::put(110.0).unwrap()),
    ];
    [Side::Call, Side::Put].into_iter().flat_map(sided).chain(others).collect()
}

#[test]
fn the_series_matches_the_closed_forms_up_to_a_correlation_of_one() {
    for (vols, correlation, expiry) in [
        ([0.2, 0.35], 0.5, 1.0),
        ([0.2, 0.35], -0.98, 0.01),
        ([0.6, 0.3], 1.0, 5.0),
        ([0.0, 0.3], 0.0, 1.0),
        ([0.3, 0.3], -1.0, 1.0),
    ] {
        for payoff in payoffs() {
            let tolerance = if matches!(payoff, MultiPayoff::CorrelationCall(_)) { 1e-3 } else { 1e-5 };
            let exact = job(
                MultiContract::european(payoff, expiry).unwrap(),
                black_scholes(&vols, correlation),
                usual(),
                tolerance,
            );
            assert_agree(&exact.clone().with_method(ClosedForm::default()), &exact.with_method(Cos::default()));
        }
    }
}

#[test]
fn the_series_matches_simulation_with_jumps_and_in_three_dimensions() {
    let jumps = |assets| CommonJumpParams {
        intensity: 0.8,
        means: vec![-0.1; assets],
        std_devs: vec![0.15; assets],
        correlation: Correlation::uniform(assets, 0.6).unwrap(),
    };
    let two = black_scholes(&[0.2, 0.35], 0.3).with_common_jumps(jumps(2)).unwrap();
    for payoff in
        [MultiPayoff::Exchange, MultiPayoff::SpreadCall(-5.0), MultiPayoff::Basket(Side::Put, 100.0, vec![0.4, 0.6])]
    {
        let series = job(MultiContract::european(payoff, 1.0).unwrap(), two.clone(), usual(), 1e-5);
        assert_agree(&series, &simulated(&series));
    }
    let three = black_scholes(&[0.2, 0.35, 0.25], 0.3).with_common_jumps(jumps(3)).unwrap();
    for payoff in [MultiPayoff::Max(Side::Call, 105.0), MultiPayoff::Basket(Side::Call, 100.0, vec![0.4, 0.3, 0.3])] {
        let series = job(
            MultiContract::european(payoff, 1.0).unwrap(),
            three.clone(),
            market(&[100.0, 95.0, 105.0], 0.04, &[0.0; 3]),
            1e-3,
        );
        assert_agree(&series, &simulated(&series));
    }
}

#[test]
fn a_closure_is_priced_like_the_built_in_payoff() {
    let own = MultiPayoff::Custom(CustomPayoff::new(|prices| (prices[0].max(prices[1]) - 105.0).max(0.0)));
    let priced = |payoff| {
        job(MultiContract::european(payoff, 1.0).unwrap(), black_scholes(&[0.2, 0.35], 0.5), usual(), 1e-4)
            .with_greeks()
    };
    let [own, built_in] = [own, MultiPayoff::Max(Side::Call, 105.0)].map(priced);
    assert_agree(&own, &built_in);
    let [own, built_in] = [own, built_in].map(|job| job.solve().unwrap().deltas().unwrap()[0]);
    assert!((own - built_in).abs() < 1e-4 && (0.2..0.6).contains(&own));
}

#[test]
fn the_recursion_in_two_assets_matches_the_one_in_their_ratio() {
    for (exercise, tolerance) in [(Exercise::Bermudan([0.1, 0.25, 0.4].into()), 3e-4), (Exercise::American, 5e-3)] {
        let priced = |payoff| {
            job(
                MultiContract::new(payoff, 0.5, exercise.clone()).unwrap(),
                black_scholes(&[0.2, 0.35], 0.5),
                usual(),
                tolerance,
            )
            .with_greeks()
            .with_surface()
        };
        let [plane, ratio] =
            [MultiPayoff::SpreadCall(1e-12), MultiPayoff::Exchange].map(|payoff| priced(payoff).solve().unwrap());
        assert!(
            (plane.price() - ratio.price()).abs() <= plane.error_estimate() + ratio.error_estimate(),
            "{} against {}",
            plane.price(),
            ratio.price()
        );
        assert!(plane.deltas().unwrap().iter().zip(ratio.deltas().unwrap()).all(|(a, b)| (a - b).abs() < 1e-3));
        let map = plane.exercise_map().unwrap();
        let critical = ratio.exercise_surface().unwrap().at(map.time, &[]).unwrap().unwrap().critical;
        let row = map.spots[1].len() / 3;
        let first = map.spots[0][map.is_exercised[row].iter().position(|&cell| cell).unwrap()];
        assert!((first / map.spots[1][row] / critical - 1.0).abs() < 0.05, "{first}, {critical}");
    }
}

#[test]
fn a_basket_of_one_asset_three_times_over_is_that_asset() {
    let model = MultiBlackScholes::new(vec![0.2; 3], Correlation::uniform(3, 1.0).unwrap()).unwrap();
    let contract = MultiContract::european(MultiPayoff::Basket(Side::Call, 100.0, vec![1.0 / 3.0; 3]), 1.0).unwrap();
    let solution = job(contract, model, market(&[100.0; 3], 0.05, &[0.0; 3]), 1e-4).solve().unwrap();
    assert!((solution.price() - 10.450584).abs() < 1e-4, "{solution:?}");
}
