//! Input that is rare in papers and ordinary on a desk.

use stopline::*;

use crate::several_assets::assert_agree;

fn job(model: impl Into<Model>, contract: Result<Contract>, market: &Market) -> Job {
    Job::new(Problem::new(contract.unwrap(), model, market.clone()))
}

fn flat(spot: f64, rate: f64, dividend_yield: f64) -> Market {
    Market::new(spot).unwrap().with_rate(rate).unwrap().with_dividend_yield(dividend_yield).unwrap()
}

fn paying(market: Market, time: f64, amount: f64) -> Market {
    market.with_dividends([Dividend::cash(time, amount).unwrap()]).unwrap()
}

fn vol(vol: f64) -> BlackScholes {
    BlackScholes::new(vol).unwrap()
}

#[test]
fn a_share_that_is_hard_to_borrow_is_priced() {
    for (payoff, dividend_yield) in [(Payoff::call(20.0), 3.0), (Payoff::put(20.0), 3.0), (Payoff::call(20.0), 12.0)] {
        let american = job(vol(1.2), Contract::american(payoff.unwrap(), 0.25), &flat(20.0, 0.05, dividend_yield));
        assert_agree(&american, &american.clone().with_method(Adi::default()));
    }
    let for_ever = job(vol(1.2), Contract::european(Payoff::put(20.0).unwrap(), 100.0), &flat(20.0, 0.05, 3.0));
    assert!(for_ever.solve().unwrap_err().to_string().starts_with("market.dividend_yield is 3, but must be at most 2"));
    assert!(Market::new(1.0).unwrap().with_rate(Curve::new(&[(1.0, 3.0), (2.0, 1.5)]).unwrap()).is_err());
}

/// A cash dividend paid at once lowers the spot, and one paid at expiry raises the strike.
#[test]
fn digitals_take_cash_dividends() {
    let heston = Heston::new(VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.05, xi: 0.6, rho: -0.7 }).unwrap();
    let market = flat(100.0, 0.05, 0.01);
    for (model, error) in [(Model::from(vol(0.25)), 1e-5), (heston.into(), 1e-4)] {
        for side in [Side::Call, Side::Put] {
            let digital = |strike, market: &Market| {
                let contract = Contract::european(Payoff::digital(side, strike).unwrap(), 0.5);
                job(model.clone(), contract, market).with_tolerance(Tolerance::absolute(error).unwrap()).with_greeks()
            };
            for (on_a_grid, by_transform) in [
                (
                    digital(100.0, &paying(market.clone(), 1e-9, 3.0)),
                    digital(100.0, &market.clone().with_spot(97.0).unwrap()),
                ),
                (digital(100.0, &paying(market.clone(), 0.5, 3.0)), digital(103.0, &market)),
            ] {
                assert_agree(&on_a_grid, &by_transform);
                let [ours, expected] =
                    [on_a_grid, by_transform].map(|job| job.solve().unwrap().greeks().unwrap().delta);
                assert!((ours / expected - 1.0).abs() < 2e-3, "{ours} against {expected}");
            }
        }
    }
}

#[test]
fn with_no_volatility_an_american_is_exercised_on_its_best_date() {
    let put = |expiry| Contract::american(Payoff::put(120.0).unwrap(), expiry);
    // 120 exp(-0.01 t) - 100 exp(-0.5 t) is greatest where its two terms fall equally fast.
    let time = (50.0_f64 / 1.2).ln() / 0.49;
    for volatility in [0.0, 1e-6] {
        let solution = job(vol(volatility), put(40.0), &flat(100.0, 0.01, 0.5)).solve().unwrap();
        let error = solution.price() - 120.0 * (-0.01 * time).exp() + 100.0 * (-0.5 * time).exp();
        assert!(solution.method() == MethodName::ClosedForm && error.abs() < 1e-12, "{solution:?}");
    }
    for (contract, amount) in [(put(1.0), 4.0), (Contract::american(Payoff::call(90.0).unwrap(), 1.0), 8.0)] {
        let certain = job(vol(0.0), contract, &paying(flat(100.0, 0.05, 0.0), 0.4, amount));
        assert_agree(&certain, &certain.clone().with_method(Adi::default()));
    }
}

/// Near a spot that the dividend would take whole, the put is worth the strike less a call that is struck there.
#[test]
fn a_put_can_have_a_negative_gamma() {
    let put =
        job(vol(0.3), Contract::european(Payoff::put(100.0).unwrap(), 1.0), &paying(flat(8.0, 0.0, 0.0), 0.5, 7.0));
    let call = job(vol(0.3), Contract::european(Payoff::call(7.0).unwrap(), 0.5), &flat(8.0, 0.0, 0.0));
    let [put, call] = [put.with_tolerance(Tolerance::absolute(1e-4).unwrap()), call]
        .map(|job| job.with_delta_gamma().solve().unwrap().greeks().unwrap().gamma);
    assert!((put / call + 1.0).abs() < 1e-2, "{put} against {call}");
}

/// A weight below zero, however small, turns off parity and the control. At the forward, a call is worth its put.
#[test]
fn a_basket_of_four_takes_few_paths_however_volatile() {
    for volatility in [0.4, 1.0] {
        let basket = |side, weights: Vec<f64>| {
            let count = weights.len();
            let rows = (0..count).map(|i| (0..count).map(|j| if i == j { 1.0 } else { 0.5 }).collect()).collect();
            let model = MultiBlackScholes::new(vec![volatility; count], Correlation::new(rows).unwrap()).unwrap();
            let contract = MultiContract::european(MultiPayoff::Basket(side, 100.0, weights), 5.0).unwrap();
            let market = MultiMarket::new(vec![Market::new(100.0).unwrap(); count]).unwrap();
            Job::new(MultiProblem::new(contract, model, market).unwrap())
        };
        let call = basket(Side::Call, vec![0.25; 4]);
        assert_agree(&call, &basket(Side::Put, vec![0.25, 0.25, 0.25, 0.25, -1e-12]));
        assert!(call.solve().unwrap().work().paths < 400_000);
    }
}
