//! `adi` at parameters like those that markets give, which break the Feller condition. Its grid leans most there.

use stopline::*;

use crate::several_assets::assert_agree;

/// 2 kappa theta / xi² is a third, and a tenth.
const STEEP: VarianceParams = VarianceParams { v0: 0.04, kappa: 1.5, theta: 0.04, xi: 0.6, rho: -0.9 };
const NOISY: VarianceParams = VarianceParams { v0: 0.06, kappa: 4.0, theta: 0.08, xi: 2.5, rho: -0.65 };

fn heston(params: VarianceParams) -> Heston {
    Heston::new(params).unwrap()
}

fn bates(params: VarianceParams) -> Bates {
    let jumps = LognormalJumps::new(LognormalJumpParams { intensity: 0.6, mean: -0.15, std_dev: 0.1 });
    heston(params).with_jumps(jumps.unwrap())
}

fn flat(spot: f64) -> Market {
    Market::new(spot).unwrap().with_rate(0.05).unwrap().with_dividend_yield(0.02).unwrap()
}

/// A year's option by `adi`, to 1e-3.
fn job(model: impl Into<Model>, payoff: Result<Payoff>, exercise: Exercise, market: Market) -> Job {
    let problem = Problem::new(Contract::new(payoff.unwrap(), 1.0, exercise).unwrap(), model, market);
    within(Job::new(problem).with_method(Adi::default()), 1e-3)
}

fn within(job: Job, error: f64) -> Job {
    job.with_tolerance(Tolerance::absolute(error).unwrap())
}

fn exactly(european: &Job) -> Job {
    within(european.clone().with_method(Contour::default()), 1e-8)
}

#[test]
fn europeans_match_the_transform_under_every_model_and_market() {
    let factors = [STEEP, NOISY].map(|params| Variance::new(VarianceParams { v0: 0.03, ..params }).unwrap());
    let models: [Model; 5] = [
        heston(STEEP).into(),
        heston(VarianceParams { rho: 0.8, ..NOISY }).into(),
        heston(VarianceParams { v0: 0.0, ..NOISY }).into(),
        bates(NOISY).into(),
        DoubleHeston::new(factors[0], factors[1]).into(),
    ];
    let curve = Curve::new(&[(0.2, 0.01), (0.6, 0.07), (1.0, 0.03)]).unwrap();
    let dated = flat(95.0).with_rate(curve).unwrap().with_dividends([Dividend::proportional(0.4, 0.03).unwrap()]);
    for market in [flat(110.0), dated.unwrap()] {
        for (model, payoff) in models.iter().zip([Payoff::put, Payoff::call].iter().cycle()) {
            let european = job(model.clone(), payoff(100.0), Exercise::European, market.clone());
            assert_agree(&european, &exactly(&european));
        }
    }
}

#[test]
fn the_order_is_two() {
    let european = job(heston(STEEP), Payoff::put(100.0), Exercise::European, flat(108.0));
    let truth = exactly(&european).solve().unwrap().price();
    let [coarse, fine] = [2, 8].map(|scale| {
        let size = GridSize { spot_points: 40 * scale, variance_lines: 8 * scale, time_steps: 8 * scale };
        european.clone().with_method(Adi::default().with_grid(size).unwrap()).solve().unwrap().price() - truth
    });
    let order = (coarse / fine).log2() / 2.0;
    assert!((1.8..2.3).contains(&order), "{order}, from {coarse:e} and {fine:e}");
}

/// A cash dividend paid at once lowers the spot, and one paid at expiry raises the strike of a call.
#[test]
fn cash_dividends_have_the_right_limits() {
    let paying = |time| flat(100.0).with_dividends([Dividend::cash(time, 4.0).unwrap()]).unwrap();
    let european = |payoff, market| job(bates(STEEP), payoff, Exercise::European, market);
    assert_agree(&european(Payoff::put(100.0), paying(1e-9)), &exactly(&european(Payoff::put(100.0), flat(96.0))));
    assert_agree(&european(Payoff::call(100.0), paying(1.0)), &exactly(&european(Payoff::call(104.0), flat(100.0))));
}

#[test]
fn bermudans_match_the_cosine_recursion() {
    let quarterly = Exercise::Bermudan([0.25, 0.5, 0.75].into());
    let high_yield = flat(110.0).with_dividend_yield(0.08).unwrap();
    for bermudan in [
        job(heston(STEEP), Payoff::put(100.0), quarterly.clone(), flat(95.0)),
        job(bates(NOISY), Payoff::call(100.0), quarterly, high_yield),
    ] {
        assert_agree(&bermudan, &bermudan.clone().with_method(Cos::default()));
    }
}

#[test]
fn two_boundaries_match_an_upright_grid() {
    let market = Market::new(85.0).unwrap().with_rate(-0.01).unwrap().with_dividend_yield(-0.05).unwrap();
    let american = job(heston(VarianceParams { rho: -0.7, ..STEEP }), Payoff::put(100.0), Exercise::American, market);
    assert_agree(&american, &within(american.clone().with_method(Lines::default()), 5e-3));
}

#[test]
fn a_steep_skew_matches_the_cosine_recursion_with_little_work() {
    let american = job(heston(STEEP), Payoff::put(100.0), Exercise::American, flat(95.0));
    assert_agree(&american, &within(american.clone().with_method(Cos::default()), 3e-3));
    let work = american.solve().unwrap().work().node_steps;
    assert!(work <= 900_000, "{work}");
}

/// A coarse grid can misplace the boundary by several cells, and must not call a spot there exact.
#[test]
fn estimates_cover_the_errors_across_the_boundary() {
    let chain = |error| {
        let at = |step| job(heston(NOISY), Payoff::put(100.0), Exercise::American, flat(60.0 + 0.1 * f64::from(step)));
        let jobs: Vec<_> = (0..250).map(|step| within(at(step), error)).collect();
        solve_book(&jobs).into_iter().collect::<Result<Vec<_>>>().unwrap()
    };
    let (coarse, fine) = (chain(5e-2), chain(2e-4));
    assert!(fine[0].price() < 40.0 + 1e-12 && fine[249].price() > 15.2, "the chain must cross the boundary");
    for (coarse, fine) in coarse.iter().zip(fine) {
        let gap = (coarse.price() - fine.price()).abs();
        assert!(gap <= coarse.error_estimate() + 1e-12, "{coarse:?} against {fine:?}");
    }
}

#[test]
fn a_correlation_of_one_gets_a_price_or_an_early_refusal() {
    for rho in [-1.0, 1.0] {
        let model = heston(VarianceParams { rho, ..STEEP });
        let european = within(job(model, Payoff::put(100.0), Exercise::European, flat(100.0)), 1e-2);
        assert_agree(&european, &within(exactly(&european), 1e-4));
        let american = job(model, Payoff::put(100.0), Exercise::American, flat(100.0)).with_method(Choice::Auto);
        let result = within(american, 1e-6).solve();
        let Err(Error::ToleranceNotMet { best, .. }) = result else { panic!("{result:?}") };
        assert!(best.method() == MethodName::Adi && best.work().node_steps <= 100_000_000, "{best:?}");
    }
}
