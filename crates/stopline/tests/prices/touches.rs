//! Barriers, touches, windows and futures on one asset.

use stopline::*;

fn market(spot: f64) -> Market {
    Market::new(spot).unwrap().with_rate(0.05).unwrap().with_dividend_yield(0.02).unwrap()
}

fn flat(vol: f64) -> BlackScholes {
    BlackScholes::new(vol).unwrap()
}

fn heston(kappa: f64, theta: f64, xi: f64, rho: f64) -> Heston {
    Heston::new(VarianceParams { v0: 0.04, kappa, theta, xi, rho }).unwrap()
}

fn kou() -> Levy {
    let jumps = DoubleExponentialJumpParams { intensity: 2.0, p_up: 0.3, eta_up: 20.0, eta_down: 10.0 };
    Levy::new(0.2, DoubleExponentialJumps::new(jumps).unwrap()).unwrap()
}

fn call() -> Payoff {
    Payoff::call(100.0).unwrap()
}

fn put() -> Payoff {
    Payoff::put(100.0).unwrap()
}

/// A contract of one year.
fn contract(payoff: Payoff, exercise: Exercise, barrier: impl Into<Option<Barrier>>) -> Contract {
    barrier.into().into_iter().try_fold(Contract::new(payoff, 1.0, exercise).unwrap(), Contract::with_barrier).unwrap()
}

fn european(payoff: Payoff, barrier: impl Into<Option<Barrier>>) -> Contract {
    contract(payoff, Exercise::European, barrier)
}

fn job(contract: Contract, model: impl Into<Model>, market: Market) -> Job {
    Job::new(Problem::new(contract, model, market))
}

/// To a `share` of the contract's scale.
fn by(job: &Job, method: impl Into<Choice>, share: f64) -> Solution {
    job.clone().with_method(method).with_tolerance(Tolerance::of_scale(share).unwrap()).solve().unwrap()
}

#[track_caller]
fn assert_agree(a: &Solution, b: &Solution) {
    assert!((a.price() - b.price()).abs() <= a.error_estimate() + b.error_estimate(), "{a:?} against {b:?}");
}

fn every_barrier() -> Vec<Barrier> {
    let levels = [Barrier::below(88.0), Barrier::above(120.0), Barrier::between(80.0, 135.0)].map(Result::unwrap);
    levels.iter().flat_map(|own| [Knock::Out, Knock::In].map(|knock| own.clone().with_knock(knock))).collect()
}

fn every_payoff() -> [Payoff; 5] {
    [
        call(),
        put(),
        Payoff::digital(Side::Put, 104.0).unwrap(),
        Payoff::asset(Side::Call, 97.0).unwrap(),
        Payoff::cash(),
    ]
}

fn quarters() -> [f64; 4] {
    [0.25, 0.5, 0.75, 1.0]
}

#[test]
fn the_formula_the_grid_and_a_simulation_agree() {
    for (barrier, payoff) in every_barrier().iter().flat_map(|barrier| every_payoff().map(|payoff| (barrier, payoff))) {
        let barrier = barrier.clone().with_rebate(0.04 * payoff.scale()).unwrap();
        let job = job(european(payoff, barrier), flat(0.25), market(100.0));
        let exact = by(&job, ClosedForm::default(), 1e-12);
        assert_agree(&exact, &by(&job, Adi::default(), 1e-6));
        assert_agree(&exact, &by(&job, MonteCarlo::default(), 1e-2));
    }
}

#[test]
fn the_recursion_and_the_grid_agree_on_dates_with_curves_and_dividends() {
    let market = market(100.0).with_rate(Curve::new(&[(0.4, 0.02), (2.0, 0.06)]).unwrap()).unwrap();
    let market = market.with_dividends([Dividend::proportional(0.5, 0.03).unwrap()]).unwrap();
    for (index, barrier) in every_barrier().into_iter().enumerate() {
        let barrier = barrier.with_watched(&quarters()[..3 + index % 2]).unwrap();
        for payoff in every_payoff() {
            for exercise in [Exercise::European, Exercise::Bermudan([0.25, 0.6].into())] {
                let barrier = barrier.clone().with_rebate(0.02 * payoff.scale()).unwrap();
                let job = job(contract(payoff, exercise, barrier), kou(), market.clone());
                assert_agree(&by(&job, Cos::default(), 1e-8), &by(&job, Adi::default(), 1e-4));
            }
        }
    }
}

#[test]
fn the_recursion_and_the_grid_agree_on_americans_and_their_greeks() {
    let market = market(100.0).with_dividends([Dividend::proportional(0.4, 0.03).unwrap()]).unwrap();
    for (index, barrier) in every_barrier().into_iter().enumerate() {
        // Past a level, some payoffs are above this rebate and some below.
        let barrier = barrier.with_watched(&quarters()).unwrap().with_rebate(22.0).unwrap();
        for (side, payoff) in [put(), call()].into_iter().enumerate() {
            let exercise = if (index / 2 + side) % 2 == 0 { Exercise::American } else { Exercise::AmericanFrom(0.3) };
            let job = job(contract(payoff, exercise, barrier.clone()), flat(0.25), market.clone()).with_greeks();
            let [series, grid] = [by(&job, Cos::default(), 1e-5), by(&job, Adi::default(), 1e-5)];
            assert_agree(&series, &grid);
            for greek in 0..6 {
                let of = |greeks: Option<Greeks>| greeks.unwrap().named()[greek].1.unwrap();
                let doubt = of(series.greek_estimates()) + of(grid.greek_estimates());
                assert!(
                    (of(series.greeks()) - of(grid.greeks())).abs() <= doubt,
                    "{greek}: {series:?} against {grid:?}"
                );
            }
        }
    }
}

#[test]
fn the_recursion_exercises_on_the_better_side_of_a_dividend() {
    let watched = every_barrier().into_iter().map(|own| own.with_watched(&quarters()).unwrap().with_rebate(9.0).ok());
    for (index, barrier) in watched.chain([None]).enumerate() {
        // Large ones on a watch as the window opens, and ones at expiry that no coarse Bermudan would exercise for.
        let (time, fraction) = [(0.5, 0.1), (1.0, 5e-4), (1.0, 0.1)][index % 3];
        let market = market(100.0).with_dividends([Dividend::proportional(time, fraction).unwrap()]).unwrap();
        for exercise in [Exercise::AmericanFrom(0.5), Exercise::Bermudan([0.5].into())] {
            for payoff in [put(), call()] {
                let job = job(contract(payoff, exercise.clone(), barrier.clone()), flat(0.25), market.clone());
                assert_agree(&by(&job, Cos::default(), 1e-5), &by(&job, Adi::default(), 1e-5));
            }
        }
    }
}

#[test]
fn the_recursion_takes_an_american_under_a_curve_that_turns_sharply() {
    let market = market(100.0).with_rate(Curve::new(&[(0.3, 0.1), (0.6, 0.0), (1.0, 0.05)]).unwrap()).unwrap();
    let job = job(contract(put(), Exercise::American, None), kou(), market);
    assert_agree(&by(&job, Cos::default(), 1e-5), &by(&job, Adi::default(), 1e-5));
}

#[test]
fn bermudans_that_agree_by_exercising_every_knocked_in_spot_are_not_trusted() {
    let barrier = Barrier::below(37.8).unwrap().with_knock(Knock::In).with_watched(&[1.0213]).unwrap();
    let contract = Contract::american(put(), 3.0).unwrap().with_barrier(barrier).unwrap();
    let job = job(contract, flat(0.5), Market::new(52.01).unwrap().with_rate(0.03).unwrap());
    // A quadrature over the vanilla Americans at the watch gives this, and `adi` gives 23.052243.
    let solution = by(&job, Cos::default(), 2e-7);
    assert!((solution.price() - 23.052_238).abs() <= solution.error_estimate() + 1e-5, "{solution:?}");
}

/// Just before a watch, the put is exercised between the barrier and the strike. That band lasts for about a day.
#[test]
fn bermudans_that_agree_by_missing_a_brief_band_of_exercise_are_not_trusted() {
    let barrier = Barrier::above(103.1).unwrap().with_watched(&[0.21, 0.42]).unwrap();
    let contract = Contract::american(Payoff::put(119.5).unwrap(), 0.42).unwrap().with_barrier(barrier).unwrap();
    let job = job(contract, flat(0.5), market(100.0));
    let grid = by(&job, Adi::default(), 3e-7);
    for share in [1e-5, 1e-6] {
        assert_agree(&by(&job, Cos::default(), share), &grid);
    }
}

#[test]
fn with_infinitely_many_jumps_an_american_out_of_reach_of_its_barrier_is_the_vanilla() {
    let nig = Levy::new(0.0, Nig::new(NigParams { alpha: 15.0, beta: -5.0, delta: 0.5 }).unwrap()).unwrap();
    let price = |exercise, barrier| {
        by(&job(contract(put(), exercise, barrier), nig.clone(), market(100.0)), Choice::Auto, 1e-5)
    };
    let far = Barrier::above(500.0).unwrap().with_watched(&quarters()).unwrap();
    let vanilla = price(Exercise::American, None);
    assert_agree(&price(Exercise::American, Some(far)), &vanilla);
    assert_agree(&price(Exercise::AmericanFrom(0.01), None), &vanilla);
}

#[test]
fn in_and_out_make_the_vanilla() {
    let bates = heston(1.5, 0.06, 0.9, -0.7).with_jumps(kou().jumps().clone());
    let nig = Levy::new(0.0, Nig::new(NigParams { alpha: 15.0, beta: -4.0, delta: 0.5 }).unwrap()).unwrap();
    let barrier = Barrier::between(85.0, 140.0).unwrap();
    for (model, barrier) in
        [(Model::from(bates), barrier.clone()), (nig.into(), barrier.with_watched(&quarters()).unwrap())]
    {
        let price = |barrier| by(&job(european(put(), barrier), model.clone(), market(100.0)), Choice::Auto, 1e-4);
        let [out, knocked_in] = [Knock::Out, Knock::In].map(|knock| price(Some(barrier.clone().with_knock(knock))));
        let gap = out.price() + knocked_in.price() - price(None).price();
        assert!(out.price() > 0.2 && gap.abs() <= out.error_estimate() + knocked_in.error_estimate(), "{gap}");
    }
}

/// The cells between the two are far shorter than the next, and the drift runs towards the long ones.
#[test]
fn a_strike_beside_the_barrier_leaves_the_grid_stable_at_a_variance_of_zero() {
    let market = Market::new(103.5).unwrap().with_rate(0.08).unwrap();
    for level in [99.9, 99.95] {
        let price = |barrier| {
            by(&job(european(call(), barrier), heston(0.5, 0.015, 0.8, -0.7), market.clone()), Choice::Auto, 3e-6)
        };
        let [out, knocked_in] =
            [Knock::Out, Knock::In].map(|knock| price(Some(Barrier::below(level).unwrap().with_knock(knock))));
        let gap = out.price() + knocked_in.price() - price(None).price();
        assert!(gap.abs() <= out.error_estimate() + knocked_in.error_estimate(), "{gap}");
    }
}

#[test]
fn a_knock_in_whose_payoff_steps_just_past_the_barrier_matches_its_formula() {
    let barrier = Barrier::above(120.0).unwrap().with_knock(Knock::In);
    for strike in [120.1, 120.3, 120.5] {
        let job = job(european(Payoff::digital(Side::Put, strike).unwrap(), barrier.clone()), flat(0.2), market(100.0));
        assert_agree(&by(&job, ClosedForm::default(), 1e-12), &by(&job, Adi::default(), 2e-6));
    }
}

#[test]
fn a_call_that_is_knocked_out_below_its_strike_is_worth_exactly_nothing() {
    let job = job(european(call(), Barrier::above(99.0).unwrap()), heston(2.0, 0.04, 0.4, -0.5), market(90.0));
    assert_eq!([1e-4, 1e-8].map(|share| by(&job, Adi::default(), share).price()), [0.0; 2]);
}

/// With no correlation and no carry, Heston is Black-Scholes on a random clock.
#[test]
fn the_grid_agrees_with_the_clock_where_the_feller_condition_fails() {
    let market = Market::new(100.0).unwrap().with_rate(0.03).unwrap().with_dividend_yield(0.03).unwrap();
    let one = job(european(put(), Barrier::below(80.0).unwrap()), heston(1.0, 0.04, 0.6, 0.0), market.clone());
    let driver = Driver::heston(DriverParams { v0: 1.0, kappa: 1.0, theta: 1.0, xi: 3.0 }).unwrap();
    let contract = MultiContract::european(MultiPayoff::First(put()), 1.0).unwrap();
    let contract = contract.with_barriers(Barriers::new([Some(80.0), None], Growth::Carry)).unwrap();
    let (model, both) = (StochasticCovariance::new([0.2; 2], 0.0, driver).unwrap(), [market.clone(), market]);
    let two = Job::new(MultiProblem::new(contract, model, MultiMarket::new(both).unwrap()).unwrap());
    assert_agree(&by(&one, Adi::default(), 1e-5), &by(&two, Clock::default(), 1e-6));
}

/// A strong pull of the variance away from zero, over long steps, is the hardest test of the scheme's stability.
#[test]
fn a_simulation_confirms_the_grid_under_fast_reversion_jumps_and_dividends() {
    let paying = market(100.0).with_dividends([Dividend::cash(0.3, 4.0).unwrap()]).unwrap();
    let barrier = Barrier::below(95.0).unwrap().with_rebate(2.0).unwrap();
    for model in [Model::from(heston(12.0, 0.2, 2.5, -0.9)), kou().into()] {
        let job = job(european(call(), barrier.clone()), model, paying.clone());
        assert_agree(&by(&job, Adi::default(), 1e-5), &by(&job, MonteCarlo::default(), 3e-3));
    }
}

#[test]
fn the_grid_is_of_second_order() {
    let job = job(european(call(), Barrier::above(130.0).unwrap()), flat(0.25), market(100.0));
    let exact = job.solve().unwrap().price();
    let [coarse, fine] = [64, 256].map(|size| {
        let grid = GridSize { spot_points: 2 * size, variance_lines: 8, time_steps: size };
        by(&job, Adi::default().with_grid(grid).unwrap(), 1.0).price() - exact
    });
    assert!((0.5 * (coarse / fine).log2() - 2.0).abs() < 0.15, "{coarse} and {fine}");
}

#[test]
fn americans_whose_best_rule_is_known_match_their_formulas() {
    let price = |contract, market| by(&job(contract, flat(0.25), market), Choice::Auto, 1e-6);
    let with_rebate = |barrier: Result<Barrier>, rebate| barrier.unwrap().with_rebate(rebate).unwrap();
    // With no dividends a call is exercised only to escape the barrier, which is a rebate of its payoff there.
    let no_yield = || Market::new(100.0).unwrap().with_rate(0.05).unwrap();
    let american = price(contract(call(), Exercise::American, with_rebate(Barrier::above(125.0), 1.0)), no_yield());
    assert_agree(&american, &price(european(call(), with_rebate(Barrier::above(125.0), 25.0)), no_yield()));
    // A put that is knocked in deep inside the exercise region is exercised at once.
    let knock_in = contract(put(), Exercise::American, Barrier::below(65.0).unwrap().with_knock(Knock::In));
    let never_paid = Payoff::put(1.0).unwrap();
    let touch = price(european(never_paid, with_rebate(Barrier::below(65.0), 35.0)), market(100.0));
    assert_agree(&price(knock_in, market(100.0)), &touch);
    // A far barrier changes nothing.
    let far = price(contract(put(), Exercise::American, Barrier::above(1e4).unwrap()), market(100.0));
    assert_agree(&far, &price(contract(put(), Exercise::American, None), market(100.0)));
    // An American digital pays at the touch.
    let digital =
        job(contract(Payoff::digital(Side::Call, 115.0).unwrap(), Exercise::American, None), flat(0.25), market(100.0));
    assert_agree(&by(&digital, ClosedForm::default(), 1e-12), &by(&digital, Adi::default(), 1e-6));
}

#[test]
fn a_window_is_the_limit_of_the_bermudans_inside_it() {
    let price = |exercise, method: Choice, share| {
        by(&job(contract(put(), exercise, None), flat(0.25), market(90.0)), method, share)
    };
    let [fewer, more] = [100, 200].map(|count| {
        let dates = (0..count).map(|date| 0.5 + 0.5 * f64::from(date) / f64::from(count)).collect();
        price(Exercise::Bermudan(dates), Cos::default().into(), 1e-8).price()
    });
    let window = price(Exercise::AmericanFrom(0.5), Choice::Auto, 2e-6).price();
    assert!((window - (2.0 * more - fewer)).abs() < 3e-4, "{window} against {fewer} and {more}");
}

#[test]
fn a_window_that_is_never_used_is_the_european_under_any_model() {
    let price = |exercise| {
        let market = Market::new(100.0).unwrap().with_rate(0.05).unwrap();
        by(&job(contract(call(), exercise, None), heston(2.0, 0.04, 0.4, -0.5), market), Choice::Auto, 1e-8)
    };
    assert_agree(&price(Exercise::AmericanFrom(0.5)), &price(Exercise::European));
}

#[test]
fn the_estimates_of_the_greeks_hold_right_up_to_the_barrier() {
    for barrier in every_barrier() {
        let (level, away) = barrier.lower().map_or((120.0, -1.0), |lower| (lower, 1.0));
        for (distance, payoff) in [(1e-9, put()), (1e-4, call()), (0.01, Payoff::cash()), (0.1, put())] {
            let job = job(european(payoff, barrier.clone()), flat(0.25), market(level * (1.0 + away * distance)))
                .with_greeks();
            let [exact, grid] = [by(&job, ClosedForm::default(), 1e-10), by(&job, Adi::default(), 1e-5)];
            for greek in 0..6 {
                let of = |greeks: Option<Greeks>| greeks.unwrap().named()[greek].1.unwrap();
                let (gap, doubt) = (of(grid.greeks()) - of(exact.greeks()), of(grid.greek_estimates()));
                assert!(gap.abs() <= doubt + of(exact.greek_estimates()), "{greek}: {grid:?} against {exact:?}");
                assert!(doubt < 0.05 * of(exact.greeks()).abs() + 5e-3 * payoff.scale(), "{greek}: {grid:?}");
            }
        }
    }
}

/// A call at the money, by the grid with a barrier out of reach, and by a transform with none.
fn on_the_grid_and_plain(variance: Variance, expiry: f64, share: f64) -> [Solution; 2] {
    let (plain, model) = (Contract::european(call(), expiry).unwrap(), Heston::from(variance));
    let far = plain.clone().with_barrier(Barrier::below(1e-12).unwrap()).unwrap();
    let [far, plain] = [far, plain].map(|contract| job(contract, model, market(100.0)).with_delta_gamma());
    [by(&far, Adi::default(), share), by(&plain, Choice::Auto, 1e-8)]
}

#[test]
fn gamma_converges_at_the_strike_from_a_variance_of_zero() {
    let variance = Variance::new(VarianceParams { v0: 0.0, kappa: 2.4, theta: 0.06, xi: 0.6, rho: -0.3 }).unwrap();
    let [grid, plain] = on_the_grid_and_plain(variance, 0.17, 1e-7);
    let gamma = |greeks: Option<Greeks>| greeks.unwrap().gamma;
    let (gap, doubt) = (gamma(grid.greeks()) - gamma(plain.greeks()), gamma(grid.greek_estimates()));
    assert!(gap.abs() <= doubt && doubt < 2e-4, "{grid:?} against {plain:?}");
}

/// The mean grows e²⁶ times, but most paths die out.
#[test]
fn the_grid_resolves_a_variance_whose_mean_explodes() {
    let variance = Variance::new(VarianceParams { v0: 0.008, kappa: 0.55, theta: 0.0, xi: 0.57, rho: 0.57 }).unwrap();
    let [grid, plain] = on_the_grid_and_plain(variance.with_risk_premium(-1.44).unwrap(), 30.0, 1e-3);
    assert_agree(&grid, &plain);
}

#[test]
fn the_formula_holds_with_no_volatility_and_with_far_barriers() {
    let price = |barrier: Result<Barrier>, vol| {
        job(european(call(), barrier.unwrap().with_rebate(3.0).unwrap()), flat(vol), market(100.0))
            .solve()
            .unwrap()
            .price()
    };
    // The forward grows at 3%, so it reaches 102 but not 104.
    for vol in [0.0, 1e-9, 1e-6] {
        assert!((price(Barrier::above(102.0), vol) - 3.0 * 1.02_f64.powf(-0.05 / 0.03)).abs() < 1e-8);
        assert!(
            (price(Barrier::between(99.0, 104.0), vol) - 100.0 * ((-0.02_f64).exp() - (-0.05_f64).exp())).abs() < 1e-8
        );
    }
    let vanilla = job(european(call(), None), flat(0.25), market(100.0)).solve().unwrap().price();
    assert!((price(Barrier::between(1e-15, 1e15), 0.25) - vanilla).abs() < 1e-11);
}

#[test]
fn a_spot_on_the_barrier_has_touched_it_unless_today_is_not_watched() {
    let barrier = Barrier::below(100.0).unwrap().with_rebate(3.0).unwrap();
    let price = |barrier: Option<Barrier>| {
        job(contract(put(), Exercise::American, barrier), flat(0.25), market(100.0)).solve().unwrap()
    };
    assert_eq!(price(Some(barrier.clone())).price(), 3.0);
    assert_eq!(price(barrier.clone().with_watched(&[0.0, 0.5]).ok()).price(), 3.0);
    assert!(price(barrier.clone().with_watched(&[0.5]).ok()).price() > 6.0);
    assert_agree(&price(Some(barrier.with_knock(Knock::In))), &price(None));
}

#[test]
fn rho_holds_a_future_fixed() {
    let future = Market::future(19.0).unwrap().with_rate(0.1).unwrap();
    let contract = Contract::european(Payoff::put(19.0).unwrap(), 0.75).unwrap();
    for contract in [contract.clone(), contract.with_barrier(Barrier::above(1e3).unwrap()).unwrap()] {
        let solution = job(contract, flat(0.28), future.clone()).with_greeks().solve().unwrap();
        let greeks = solution.greeks().unwrap();
        assert!((solution.price() - 1.7011).abs() < 1e-4); // Haug (2007), Black's formula
        assert!((greeks.rho.unwrap() + 0.75 * solution.price()).abs() < 1e-7 && greeks.yield_rho.is_none());
    }
}

#[test]
fn a_method_that_takes_no_barrier_names_those_that_do() {
    let job = job(european(put(), Barrier::below(80.0).unwrap()), heston(2.0, 0.04, 0.4, -0.5), market(100.0));
    let refusal = job.with_method(Contour::default()).solve().unwrap_err().to_string();
    assert_eq!(refusal, "contour cannot price barriers; methods that apply: adi, monte_carlo");
}

#[test]
fn a_bermudan_may_be_exercised_today() {
    let contract = contract(
        put(),
        Exercise::Bermudan([0.0, 0.5].into()),
        Barrier::above(200.0).unwrap().with_watched(&quarters()).unwrap(),
    );
    for method in [Choice::from(Cos::default()), Adi::default().into()] {
        assert_eq!(by(&job(contract.clone(), flat(0.25), market(60.0)), method, 1e-6).price(), 40.0);
    }
}

#[test]
fn the_greeks_of_an_option_that_is_knocked_in_today_are_the_vanilla_s() {
    let barrier = Barrier::below(100.0).unwrap().with_knock(Knock::In).with_watched(&[0.0, 0.5]).unwrap();
    let greeks =
        |barrier| by(&job(european(put(), barrier), kou(), market(100.0)).with_greeks(), Cos::default(), 1e-6).greeks();
    assert_eq!(greeks(Some(barrier)), greeks(None));
}

#[test]
fn a_certain_path_is_knocked_out_on_the_first_date_past_the_barrier() {
    let barrier = Barrier::above(102.0).unwrap().with_rebate(2.0).unwrap().with_watched(&quarters()).unwrap();
    let price = job(european(call(), barrier), flat(0.0), market(100.0)).solve().unwrap().price();
    assert!((price - 2.0 * (-0.05 * 0.75_f64).exp()).abs() < 1e-3, "{price}");
}
