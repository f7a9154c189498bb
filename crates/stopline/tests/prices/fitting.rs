//! Implied volatility and calibration.

use std::ops::ControlFlow::Continue;

use stopline::*;

fn market() -> Market {
    Market::new(100.0).unwrap().with_rate(0.04).unwrap().with_dividend_yield(0.02).unwrap()
}

fn price(model: impl Into<Model>, contract: &Contract, market: &Market, tolerance: f64) -> f64 {
    let problem = Problem::new(contract.clone(), model, market.clone());
    Job::new(problem).with_tolerance(Tolerance::absolute(tolerance).unwrap()).solve().unwrap().price()
}

#[test]
fn an_implied_volatility_reprices_its_quote() {
    let with_cash = market().with_dividends([Dividend::cash(0.01, 2.0).unwrap()]).unwrap();
    for (market, exercise) in
        [(market(), Exercise::European), (market(), Exercise::American), (with_cash, Exercise::American)]
    {
        for (vol, strike, expiry) in
            [(0.02, 100.0, 1.0), (0.3, 60.0, 0.05), (0.3, 135.0, 0.5), (1.5, 300.0, 3.0), (4.0, 100.0, 0.02)]
        {
            for side in [Side::Call, Side::Put] {
                let contract = Contract::new(Payoff::vanilla(side, strike).unwrap(), expiry, exercise.clone()).unwrap();
                let at = |vol| price(BlackScholes::new(vol).unwrap(), &contract, &market, 1e-4);
                let implied =
                    match implied_vol(&Quote::new(contract.clone(), market.clone(), Quoted::Price(at(vol))).unwrap()) {
                        Err(Error::Undetermined { most_vol, .. }) => {
                            assert!(most_vol >= vol && at(vol) - at(0.0) < 1e-4, "{contract:?} at {vol}: {most_vol}");
                            continue;
                        }
                        other => other.unwrap(),
                    };
                assert!((at(implied) - at(vol)).abs() < 1e-5 * strike, "{contract:?} at {vol}: {implied}");
                assert!(
                    strike != 100.0 || vol < 0.1 || (implied / vol - 1.0).abs() < 1e-4,
                    "{contract:?} at {vol}: {implied}"
                );
            }
        }
    }
}

#[test]
fn a_quote_with_no_answer_names_its_bound() {
    let put = Contract::american(Payoff::put(130.0).unwrap(), 1.0).unwrap();
    for (quote, bound) in [(29.0, "at least 30,"), (-1.0, "at least 30,"), (131.0, "below 130,")] {
        let error = implied_vol(&Quote::new(put.clone(), market(), Quoted::Price(quote)).unwrap()).unwrap_err();
        assert!(error.kind() == "no_solution" && error.to_string().contains(bound), "{error}");
    }
}

#[test]
fn a_quote_with_no_time_value_gets_no_volatility() {
    let paying = |market: Market| market.with_dividends([Dividend::cash(0.1, 1.0).unwrap()]).unwrap();
    let far = market().with_spot(200.0).unwrap();
    for market in [far.clone(), paying(far)] {
        for exercise in [Exercise::European, Exercise::American] {
            let put = Contract::new(Payoff::put(40.0).unwrap(), 0.5, exercise).unwrap();
            let result = implied_vol(&Quote::new(put, market.clone(), Quoted::BidAsk(0.0, 0.0)).unwrap());
            assert!(matches!(result, Err(Error::Undetermined { most_vol: 0.3..0.8, .. })), "{result:?}");
        }
    }
    // This put on a future is exercised at once at any volatility up to 0.143.
    let future = market().with_spot(143.575).unwrap().with_dividend_yield(0.04).unwrap();
    let put = |expiry| Contract::american(Payoff::put(160.0).unwrap(), expiry).unwrap();
    let result = implied_vol(&Quote::new(put(30.0 / 365.0), future.clone(), Quoted::Price(16.425)).unwrap());
    assert!(matches!(result, Err(Error::Undetermined { most_vol: 0.143..0.16, .. })), "{result:?}");
    let expired = implied_vol(&Quote::new(put(0.0), future, Quoted::Price(17.0)).unwrap()).unwrap_err();
    assert!(expired.to_string().starts_with("contract.expiry is 0"), "{expired}");
}

/// A dividend paid at once only lowers the spot, so Black's formula gives the quote.
#[test]
fn a_quote_below_its_tolerance_still_gets_a_sharp_volatility() {
    let paying = market().with_spot(102.0).unwrap().with_dividends([Dividend::cash(1e-9, 2.0).unwrap()]).unwrap();
    for strike in [52.0, 56.0, 60.0] {
        let put = Contract::european(Payoff::put(strike).unwrap(), 0.25).unwrap();
        let quote = Quoted::Price(price(BlackScholes::new(0.3).unwrap(), &put, &market(), 1e-10));
        let implied = implied_vol(&Quote::new(put, paying.clone(), quote).unwrap()).unwrap();
        assert!((implied - 0.3).abs() < 3e-4, "{strike}: {implied}");
    }
}

/// Out-of-the-money quotes, each passed through `spoil` with its index.
fn quotes(model: &Model, exercise: &Exercise, spoil: impl Fn(usize, f64) -> f64) -> Vec<Quote> {
    let terms = [0.1, 0.3, 0.8, 2.0].into_iter().flat_map(|expiry: f64| {
        (-4..=4).map(move |step| (expiry, 100.0 * (0.09 * f64::from(step) * expiry.sqrt()).exp()))
    });
    let quote = |(index, (expiry, strike)): (usize, (f64, f64))| {
        let contract = Contract::new(
            Payoff::vanilla(if strike > 100.0 { Side::Call } else { Side::Put }, strike)?,
            expiry,
            exercise.clone(),
        )?;
        let price =
            price(model.clone(), &contract, &market(), if *exercise == Exercise::European { 1e-9 } else { 5e-4 });
        Quote::new(contract, market(), Quoted::Price(spoil(index, price)))
    };
    terms.enumerate().map(quote).collect::<Result<_>>().unwrap()
}

#[track_caller]
fn assert_recovers(fit: &Fit<Model>, truth: &[f64], within: f64) {
    assert!(
        fit.parameters.iter().zip(truth).all(|(found, truth)| (found.value / truth - 1.0).abs() < within),
        "{:?}",
        fit.parameters
    );
}

const HESTON: [f64; 5] = [0.03, 1.4, 0.07, 0.7, -0.7];

#[test]
fn a_fit_warns_of_bounds_and_of_quotes_left_out() {
    let warnings = |truth: &[f64], spoil: fn(usize, f64) -> f64| {
        let quotes = quotes(&ModelKind::Heston.model(truth).unwrap(), &Exercise::European, spoil);
        calibrate(ModelKind::Heston, &quotes, |_| Continue(())).unwrap().warnings().join("\n")
    };
    assert_eq!(warnings(&HESTON, |_, price| price), "");
    let beyond = warnings(&[0.03, 90.0, 0.07, 3.0, -0.7], |_, price| price);
    assert!(beyond.contains("kappa stopped at 50.0000"), "{beyond}");
    let spoilt =
        warnings(&HESTON, |index, price| [0.0, 0.0, 3.0 * price + 1.0].get(index).map_or(price, |&spoilt| spoilt));
    assert!(
        spoilt.contains("2 of 36 quotes that imply no") && spoilt.contains("1 of 36 quotes as outliers"),
        "{spoilt}"
    );
    let flat = warnings(&[0.04, 1.0, 0.04, 0.0, 0.0], |index, price| price * (1.0 + 0.01 * (index as f64).sin()));
    assert!(flat.contains("do not determine"), "{flat}");
}

#[test]
fn every_kind_recovers_its_own_prices() {
    let truths: [&[f64]; 5] = [
        &HESTON,
        &[0.03, 2.5, 0.05, 0.4, -0.5, 0.4, -0.2, 0.15],
        &[0.02, 0.7, 0.04, 0.3, -0.4, 0.015, 6.0, 0.02, 0.8, -0.8],
        &[0.16, 0.7, -0.15, 0.2],
        &[0.15, 2.0, 0.3, 20.0, 8.0],
    ];
    for (kind, truth) in ModelKind::all().zip(truths) {
        let fit = calibrate(kind, &quotes(&kind.model(truth).unwrap(), &Exercise::European, |_, price| price), |_| {
            Continue(())
        })
        .unwrap();
        assert!(fit.rmse < 1e-5, "{kind:?}: {}", fit.rmse);
        if kind != ModelKind::DoubleHeston {
            assert_recovers(&fit, truth, 1e-3);
        }
    }
}

#[test]
fn american_quotes_are_fitted_as_they_are() {
    let fit = calibrate(
        ModelKind::Heston,
        &quotes(&ModelKind::Heston.model(&HESTON).unwrap(), &Exercise::American, |_, price| price),
        |_| Continue(()),
    )
    .unwrap();
    assert_recovers(&fit, &HESTON, 5e-3);
    assert!(fit.quotes.iter().flatten().all(|quote| !quote.is_outlier));
}

#[test]
fn junk_is_left_out_and_the_standard_errors_cover_the_noise() {
    let spoil = |index: usize, price: f64| match index {
        3 => -1.0,
        12 => 3.0 * price,
        22 => 0.2 * price,
        31 => price + 15.0,
        _ => price + 0.004 * (index as f64 * 2.4).sin(),
    };
    let fit = calibrate(
        ModelKind::Heston,
        &quotes(&ModelKind::Heston.model(&HESTON).unwrap(), &Exercise::European, spoil),
        |_| Continue(()),
    )
    .unwrap();
    let left_out: Vec<usize> =
        (0..36).filter(|&index| !fit.quotes[index].as_ref().is_ok_and(|quote| !quote.is_outlier)).collect();
    assert_eq!(left_out, [3, 12, 22, 31]);
    assert_recovers(&fit, &HESTON, 0.02);
    assert!(
        fit.parameters
            .iter()
            .zip(HESTON)
            .all(|(found, truth)| (found.value - truth).abs() < 4.0 * found.standard_error.unwrap())
    );
}

#[test]
fn a_flat_smile_is_fitted_by_every_kind() {
    let flat = quotes(&BlackScholes::new(0.25).unwrap().into(), &Exercise::European, |_, price| price);
    for kind in ModelKind::all() {
        assert!(calibrate(kind, &flat, |_| Continue(())).unwrap().rmse < 1e-4, "{kind:?}");
    }
}

#[test]
fn progress_can_break_off_a_fit() {
    let quotes = quotes(&ModelKind::Heston.model(&HESTON).unwrap(), &Exercise::European, |_, price| price);
    assert_eq!(calibrate(ModelKind::Heston, &quotes, |_| std::ops::ControlFlow::Break(())), Err(Error::Interrupted));
}
