//! Chains that are made from a known market and model give those back.

use std::ops::ControlFlow::{Break, Continue};

use stopline::{
    chain::{Analysis, Chain, Listing, Status, analyse},
    *,
};

const RATE: f64 = 0.05;
const EXPIRIES: [f64; 3] = [0.08, 0.3, 1.0];
const HESTON: VarianceParams = VarianceParams { v0: 0.05, kappa: 3.0, theta: 0.07, xi: 0.9, rho: -0.6 };

fn market(dividend_yield: f64) -> Market {
    Market::new(100.0).unwrap().with_rate(RATE).unwrap().with_dividend_yield(dividend_yield).unwrap()
}

fn job(model: impl Into<Model>, listing: &Listing, exercise: &Exercise, market: &Market, tolerance: f64) -> Job {
    let contract = Contract::new(listing.payoff(), listing.expiry(), exercise.clone()).unwrap();
    Job::new(Problem::new(contract, model, market.clone())).with_tolerance(Tolerance::absolute(tolerance).unwrap())
}

fn quoted(listing: Listing, bid: f64, ask: f64) -> Listing {
    listing.with_bid(bid).unwrap().with_ask(ask).unwrap()
}

/// Calls and puts at 11 strikes of each expiry, quoted around their prices under `model`.
fn listings(model: impl Into<Model>, exercise: &Exercise, market: &Market) -> Vec<Listing> {
    let (model, mut listings) = (model.into(), Vec::new());
    for expiry in EXPIRIES {
        for strike in (-6..5).map(|step| (100.0 * (0.08 * f64::from(step) * expiry.sqrt()).exp()).round()) {
            let listing = |side| Listing::new(Payoff::vanilla(side, strike).unwrap(), expiry).unwrap();
            listings.extend([Side::Call, Side::Put].map(listing));
        }
    }
    let around = |listing: Listing| {
        let price = job(model.clone(), &listing, exercise, market, 1e-3).solve().unwrap().price();
        quoted(listing, (0.997 * price - 0.01).max(0.0), 1.003 * price + 0.01)
    };
    listings.into_iter().map(around).collect()
}

fn analysed(listings: Vec<Listing>, exercise: &Exercise, market: &Market, kind: Option<ModelKind>) -> Analysis {
    let chain = Chain::new(listings, RATE).unwrap().with_spot(100.0).unwrap().with_exercise(exercise.clone()).unwrap();
    analyse(&chain.with_dividends(market.dividends_until(1.0).to_vec()).unwrap(), kind, |_| Continue(())).unwrap()
}

fn with_cash(dividend_yield: f64) -> Market {
    market(dividend_yield).with_dividends([0.2, 0.7].map(|time| Dividend::cash(time, 1.2).unwrap())).unwrap()
}

fn assert_forwards(analysis: &Analysis, market: &Market, within: f64) {
    for expiry in &analysis.expiries {
        assert!((expiry.forward - market.forward(expiry.expiry)).abs() < within, "{expiry:?} in {market:?}");
    }
}

#[test]
fn flat_americans_give_back_their_forwards_and_their_volatility() {
    for market in [market(0.0), market(0.08), with_cash(0.01)] {
        let listings = listings(BlackScholes::new(0.25).unwrap(), &Exercise::American, &market);
        let analysis = analysed(listings, &Exercise::American, &market, None);
        // Parity alone would miss the last forward by about 0.5.
        assert_forwards(&analysis, &market, 0.01);
        assert!(analysis.expiries.iter().all(|expiry| (expiry.atm_vol.unwrap() - 0.25).abs() < 3e-4), "{market:?}");
        for quote in analysis.quotes.iter().filter(|quote| quote.status.is_usable()) {
            assert!(quote.bid_vol < Some(0.25) && quote.ask_vol > Some(0.25), "{quote:?}");
        }
    }
}

#[test]
fn each_volatility_reprices_its_quote_and_the_greeks_are_those_there() {
    let (market, exercise) = (with_cash(0.01), Exercise::American);
    let analysis = analysed(listings(Heston::new(HESTON).unwrap(), &exercise, &market), &exercise, &market, None);
    let usable: Vec<_> = analysis.quotes.iter().filter(|quote| quote.status.is_usable()).collect();
    assert!(usable.len() > 55, "{:?}", analysis.counts());
    for quote in usable.into_iter().step_by(3) {
        let (listing, greeks) = (quote.listing, quote.greeks.unwrap());
        // The chain inverts these by the lattice, so the grid is an independent judge.
        let at = |vol| {
            job(BlackScholes::new(vol).unwrap(), &listing, &exercise, &analysis.market, 3e-4)
                .with_method(Adi::default())
        };
        for (vol, price) in
            [(quote.bid_vol, listing.bid()), (quote.mid_vol, listing.mid()), (quote.ask_vol, listing.ask())]
        {
            let miss = vol.map_or(0.0, |vol| at(vol).solve().unwrap().price() - price.unwrap());
            assert!(miss.abs() < 4e-5 * listing.payoff().strike(), "{miss} for {quote:?}");
        }
        let judged = at(quote.mid_vol.unwrap()).with_greeks().solve().unwrap().greeks().unwrap();
        assert!((greeks.delta - judged.delta).abs() < 5e-3, "{greeks:?} against {judged:?}");
        assert!((greeks.vega.unwrap() - judged.vega.unwrap()).abs() < 0.4, "{greeks:?} against {judged:?}");
    }
}

#[test]
fn heston_is_found_again_in_spite_of_stale_quotes() {
    for market in [market(0.02), with_cash(0.0)] {
        let (mut listings, stale) = (listings(Heston::new(HESTON).unwrap(), &Exercise::American, &market), [9, 34, 56]);
        for index in stale {
            let listing = listings[index];
            listings[index] = quoted(listing, 1.3 * listing.bid().unwrap(), 1.3 * listing.ask().unwrap());
        }
        let analysis = analysed(listings, &Exercise::American, &market, Some(ModelKind::Heston));
        let fit = analysis.fit.clone().unwrap().unwrap();
        for (found, truth) in fit.parameters.iter().zip([HESTON.v0, HESTON.kappa, HESTON.theta, HESTON.xi, HESTON.rho])
        {
            assert!((found.value / truth - 1.0).abs() < 0.02, "{found:?}");
        }
        assert_forwards(&analysis, &market, 0.01);
        let outliers = (0..analysis.quotes.len()).filter(|&index| analysis.quotes[index].status == Status::Outlier);
        assert!(outliers.eq(stale) && fit.within_spread == 1.0, "{:?}", analysis.counts());
        for quote in analysis.quotes.iter().step_by(5) {
            let alone =
                job(fit.model.clone(), &quote.listing, &Exercise::American, &analysis.market, 5e-4).solve().unwrap();
            let miss = (alone.price() - quote.model_price.unwrap()).abs();
            assert!(miss <= quote.model_price_estimate.unwrap() + alone.error_estimate(), "{miss} for {quote:?}");
        }
    }
}

#[test]
fn every_kind_of_model_fits_its_own_chain() {
    for kind in ModelKind::all() {
        // Each start is a plausible model, and another level of variance keeps the search from starting at it.
        let truth = kind.model(kind.starts(0.09, 0.03).last().unwrap()).unwrap();
        let listings = listings(truth, &Exercise::European, &market(0.02));
        let fit = analysed(listings, &Exercise::European, &market(0.02), Some(kind)).fit.unwrap().unwrap();
        assert!(fit.within_spread == 1.0 && fit.rmse < 3e-3, "{fit:?}");
    }
}

#[test]
fn bates_is_no_worse_than_heston_and_says_that_it_found_no_jumps() {
    let listings = listings(Heston::new(HESTON).unwrap(), &Exercise::European, &market(0.0));
    let [heston, bates] = [ModelKind::Heston, ModelKind::Bates]
        .map(|kind| analysed(listings.clone(), &Exercise::European, &market(0.0), Some(kind)));
    let rmse = |analysis: &Analysis| analysis.fit.clone().unwrap().unwrap().rmse;
    assert!(rmse(&bates) <= rmse(&heston) + 1e-5, "{} against {}", rmse(&bates), rmse(&heston));
    assert!(bates.warnings.iter().any(|warning| warning.contains("jumps")), "{:?}", bates.warnings);
}

#[test]
fn a_bad_quote_gets_its_reason_and_no_volatility() {
    let put = |strike, expiry| Listing::new(Payoff::put(strike).unwrap(), expiry).unwrap();
    let bad = [
        (quoted(put(90.0, 0.3), 0.0, 8013.0), Status::NoBid),
        (put(90.0, 0.3).with_bid(1.0).unwrap(), Status::NoAsk),
        (quoted(put(90.0, 0.3), 2.0, 1.0), Status::Crossed),
        (quoted(put(90.0, 0.0), 1.0, 2.0), Status::Expired),
        (quoted(put(150.0, 0.3), 48.0, 49.0), Status::OutsideBounds),
        (quoted(put(150.0, 0.3), 151.0, 152.0), Status::OutsideBounds),
        (quoted(put(150.0, 0.3), 49.9, 50.1), Status::Undetermined),
    ];
    let good = listings(BlackScholes::new(0.25).unwrap(), &Exercise::American, &market(0.0));
    let analysis = analysed(bad.iter().map(|bad| bad.0).chain(good).collect(), &Exercise::American, &market(0.0), None);
    for (quote, (_, status)) in analysis.quotes.iter().zip(bad) {
        assert!(quote.status == status && quote.mid_vol.is_none() && quote.greeks.is_none(), "{quote:?}");
    }
    assert_forwards(&analysis, &market(0.0), 0.01);
}

#[test]
fn a_missing_or_stale_spot_comes_from_parity() {
    let chain =
        Chain::new(listings(BlackScholes::new(0.25).unwrap(), &Exercise::American, &market(0.0)), RATE).unwrap();
    for (chain, warning) in
        [(chain.clone(), "there is no spot"), (chain.with_reported_spot(104.0).unwrap(), "contradict")]
    {
        let analysis = analyse(&chain, None, |_| Continue(())).unwrap();
        assert!(
            (analysis.market.spot() - 100.0).abs() < 0.01 && analysis.warnings[0].contains(warning),
            "{:?}",
            analysis.warnings
        );
    }
}

#[test]
fn a_fit_that_fails_keeps_the_rest_and_a_caller_can_break_off() {
    let few = listings(BlackScholes::new(0.25).unwrap(), &Exercise::European, &market(0.0))[10..14].to_vec();
    let analysis = analysed(few.clone(), &Exercise::European, &market(0.0), Some(ModelKind::Heston));
    assert!(matches!(analysis.fit, Some(Err(Error::InvalidInput { .. }))));
    assert!(analysis.quotes.iter().all(|quote| quote.status == Status::Ok && quote.model_price.is_none()));
    assert_eq!(analyse(&Chain::new(few, RATE).unwrap(), None, |_| Break(())), Err(Error::Interrupted));
}
