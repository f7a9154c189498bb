//! Cash dividends: three methods against each other, and strikes that share their solves.

use stopline::*;

fn quarterly(spot: f64, amount: f64) -> Market {
    let paid = [0.07, 0.32, 0.57].map(|time| Dividend::cash(time, amount).unwrap());
    Market::new(spot).unwrap().with_rate(0.043).unwrap().with_dividends(paid).unwrap()
}

fn job(model: impl Into<Model>, payoff: Payoff, exercise: Exercise, market: Market) -> Job {
    Job::new(Problem::new(Contract::new(payoff, 0.4, exercise).unwrap(), model, market))
}

fn by(job: &Job, method: impl Into<Choice>, tolerance: f64) -> Solution {
    job.clone().with_method(method).with_tolerance(Tolerance::absolute(tolerance).unwrap()).solve().unwrap()
}

#[track_caller]
fn assert_agree(a: &Solution, b: &Solution) {
    assert!((a.price() - b.price()).abs() <= a.error_estimate() + b.error_estimate(), "{a:?} against {b:?}");
}

fn heston() -> Heston {
    Heston::new(VarianceParams { v0: 0.07, kappa: 3.0, theta: 0.08, xi: 0.7, rho: -0.5 }).unwrap()
}

#[test]
fn the_grid_follows_dividends_that_leave_little_of_a_quiet_share() {
    let job = job(BlackScholes::new(0.005).unwrap(), Payoff::put(200.0).unwrap(), Exercise::European, {
        Market::new(100.0)
            .unwrap()
            .with_dividends((1..9).map(|date| Dividend::cash(0.04 * f64::from(date), 12.0).unwrap()))
            .unwrap()
    });
    assert!((by(&job, Adi::default(), 0.05).price() - (200.0 - (100.0 - 8.0 * 12.0))).abs() < 0.05);
}

#[test]
fn the_grid_finds_where_a_negative_yield_outweighs_a_dividend() {
    let market = Market::new(100.0).unwrap().with_dividend_yield(-0.02).unwrap();
    let market = market.with_dividends([Dividend::cash(0.2, 0.39).unwrap()]).unwrap();
    let job = job(BlackScholes::new(0.005).unwrap(), Payoff::call(55.0).unwrap(), Exercise::American, market);
    assert_agree(&by(&job, Adi::default(), 5e-3), &by(&job, Cos::default(), 1e-3));
}

#[test]
fn the_lattice_the_grid_and_the_cosine_recursion_agree() {
    let styles = [Exercise::European, Exercise::Bermudan([0.07, 0.2].into()), Exercise::American];
    // The last dividends often take the whole spot.
    for (spot, amount) in [(100.0, 0.2), (85.0, 2.0), (120.0, 4.0), (30.0, 14.0)] {
        for (side, exercise) in
            [Side::Call, Side::Put].into_iter().flat_map(|side| styles.clone().map(|style| (side, style)))
        {
            let job = job(
                BlackScholes::new(0.3).unwrap(),
                Payoff::vanilla(side, 100.0).unwrap(),
                exercise,
                quarterly(spot, amount),
            );
            let by_lattice = by(&job, Lattice::default(), 1e-4);
            assert_agree(&by_lattice, &by(&job, Adi::default(), 3e-4));
            assert_agree(&by_lattice, &by(&job, Cos::default(), 3e-3));
        }
    }
}

#[test]
fn the_cosine_recursion_confirms_the_grid_under_heston() {
    for (side, amount) in [(Side::Call, 1.5), (Side::Put, 0.3)] {
        let job = job(heston(), Payoff::vanilla(side, 103.0).unwrap(), Exercise::American, quarterly(100.0, amount));
        assert_agree(&job.solve().unwrap(), &by(&job, Cos::default(), 3e-3));
    }
}

/// Parity holds where a dividend cannot take the whole spot.
#[test]
fn infinitely_many_jumps_take_cash_dividends() {
    let model = Levy::new(0.0, Nig::new(NigParams { alpha: 15.0, beta: -5.0, delta: 0.5 }).unwrap()).unwrap();
    let [call, put] = [Payoff::call(100.0), Payoff::put(100.0)]
        .map(|payoff| job(model.clone(), payoff.unwrap(), Exercise::European, quarterly(100.0, 2.0)).solve().unwrap());
    let forward =
        100.0 - 2.0 * ((-0.043_f64 * 0.07).exp() + (-0.043_f64 * 0.32).exp()) - 100.0 * (-0.043_f64 * 0.4).exp();
    assert_eq!(call.method(), MethodName::Cos);
    assert!(
        (call.price() - put.price() - forward).abs() <= call.error_estimate() + put.error_estimate(),
        "{call:?}, {put:?}"
    );
}

#[test]
fn strikes_that_share_solves_have_their_own_bits_and_their_own_accuracy() {
    let strikes = (0..12).map(|step| 75.0 + 5.0 * f64::from(step));
    let put = |strike: f64| job(heston(), Payoff::put(strike).unwrap(), Exercise::American, quarterly(100.0, 0.12));
    let jobs: Vec<Job> = strikes.flat_map(|strike| [put(strike), put(strike).with_greeks()]).rev().collect();
    let book = solve_book(&jobs);
    for (job, shared) in jobs.iter().zip(&book).step_by(3) {
        assert_eq!(&job.solve(), shared);
        // An exercise surface needs the strike's own solve.
        let own = job.clone().with_surface().solve().unwrap();
        assert_agree(shared.as_ref().unwrap(), &own);
        let rho = |solution: &Solution| Some((solution.greeks()?.rho?, solution.greek_estimates()?.rho?));
        if let Some((shared, own)) = rho(shared.as_ref().unwrap()).zip(rho(&own)) {
            assert!((shared.0 - own.0).abs() <= shared.1 + own.1, "{shared:?} against {own:?}");
        }
    }
    // Neighbours report the work of the same three solves.
    let works: std::collections::HashSet<_> =
        book.iter().skip(1).step_by(2).map(|result| result.as_ref().unwrap().work().node_steps).collect();
    assert!(works.len() <= 8, "{works:?}");
}

#[test]
fn a_volatility_is_implied_through_the_lattice() {
    for payoff in [Payoff::put(110.0), Payoff::call(90.0)].map(Result::unwrap) {
        let job = job(BlackScholes::new(0.27).unwrap(), payoff, Exercise::American, quarterly(100.0, 1.0));
        assert_eq!(job.solve().unwrap().method(), MethodName::Lattice);
        let quote = Quote::new(
            Contract::american(payoff, 0.4).unwrap(),
            quarterly(100.0, 1.0),
            Quoted::Price(by(&job, Adi::default(), 1e-4).price()),
        );
        assert!((implied_vol(&quote.unwrap()).unwrap() - 0.27).abs() < 5e-5);
    }
}
