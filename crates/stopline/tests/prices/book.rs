//! Books, the choice of method, and prices at the edges of the inputs.

use stopline::{
    Adi, BlackScholes, ClosedForm, Contour, Contract, Exercise, Heston, Job, LognormalJumpParams, LognormalJumps,
    Market, MethodName, Model, Payoff, Problem, Side, Tolerance, VarianceParams, solve_book,
};

const VARIANCE: VarianceParams = VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.05, xi: 0.4, rho: -0.6 };

fn heston(params: VarianceParams) -> Model {
    Heston::new(params).unwrap().into()
}

fn bates(intensity: f64, mean: f64, std_dev: f64) -> Model {
    let jumps = LognormalJumps::new(LognormalJumpParams { intensity, mean, std_dev }).unwrap();
    Heston::new(VARIANCE).unwrap().with_jumps(jumps).into()
}

fn black_scholes(vol: f64) -> Model {
    BlackScholes::new(vol).unwrap().into()
}

fn job(model: &Model, side: Side, strike: f64, expiry: f64, exercise: Exercise) -> Job {
    let contract = Contract::new(Payoff::vanilla(side, strike).unwrap(), expiry, exercise).unwrap();
    Job::new(Problem::new(contract, model.clone(), Market::new(100.0).unwrap().with_rate(0.04).unwrap()))
}

#[test]
fn a_book_has_the_same_bits_for_any_threads_order_or_company() {
    let mut jobs = Vec::new();
    for strike in [80.0, 100.0, 115.0] {
        for model in [black_scholes(0.3), heston(VARIANCE), bates(1.0, -0.1, 0.1)] {
            for side in [Side::Call, Side::Put] {
                jobs.extend(
                    [Exercise::European, Exercise::American].map(|style| job(&model, side, strike, 0.5, style)),
                );
            }
            jobs.push(job(&model, Side::Put, strike, 0.5, Exercise::American).with_method(Contour::default()));
        }
    }
    let alone: Vec<_> = jobs.iter().map(Job::solve).collect();
    assert_eq!(alone.iter().filter(|result| result.is_err()).count(), 9);
    for threads in [1, 2, 5] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert_eq!(pool.install(|| solve_book(&jobs)), alone);
    }
    jobs.reverse();
    assert!(solve_book(&jobs).into_iter().rev().eq(alone));
}

#[test]
fn auto_names_the_method_that_ran() {
    let method = |model, side, exercise| job(&model, side, 100.0, 1.0, exercise).solve().unwrap().method();
    assert_eq!(method(black_scholes(0.2), Side::Put, Exercise::European), MethodName::ClosedForm);
    assert_eq!(method(heston(VARIANCE), Side::Put, Exercise::European), MethodName::Cos);
    assert_eq!(method(heston(VARIANCE), Side::Put, Exercise::American), MethodName::Adi);
    // With no dividends a call is never exercised early.
    assert_eq!(method(heston(VARIANCE), Side::Call, Exercise::American), MethodName::Cos);
    let far_out = job(&heston(VARIANCE), Side::Call, 400.0, 0.1, Exercise::European).solve().unwrap();
    assert!(
        far_out.method() == MethodName::Contour && far_out.error_estimate() < 1e-6 * far_out.price(),
        "{far_out:?}"
    );
}

#[test]
fn a_method_that_does_not_apply_names_those_that_do() {
    let american = job(&heston(VARIANCE), Side::Put, 100.0, 1.0, Exercise::American);
    let message = american.with_method(ClosedForm::default()).solve().unwrap_err().to_string();
    assert!(message.starts_with("closed_form has no formula for this model; methods that apply: adi"), "{message}");
}

/// The grid and the transform share no numerics, so each checks the other.
#[test]
fn the_grid_and_the_transform_agree_at_the_edges() {
    let cases = [
        (black_scholes(0.0), 1.0),
        (black_scholes(1e-4), 1.0),
        (black_scholes(3.0), 2.0),
        (heston(VARIANCE), 0.0),
        (heston(VARIANCE), 1e-9),
        (heston(VARIANCE), 30.0),
        (heston(VarianceParams { v0: 0.0, ..VARIANCE }), 0.25),
        (heston(VarianceParams { v0: 0.0, theta: 0.0, ..VARIANCE }), 1.0),
        (heston(VarianceParams { kappa: 0.0, ..VARIANCE }), 1.0),
        (heston(VarianceParams { kappa: 200.0, ..VARIANCE }), 1.0),
        (heston(VarianceParams { v0: 0.3, xi: 0.0, ..VARIANCE }), 1.0),
        (heston(VarianceParams { rho: 1.0, ..VARIANCE }), 0.5),
        (heston(VarianceParams { rho: -1.0, ..VARIANCE }), 0.5),
        (heston(VarianceParams { kappa: 0.3, xi: 1.0, rho: 0.6, ..VARIANCE }), 3.0),
        (heston(VarianceParams { v0: 0.006, kappa: 0.15, theta: 0.024, xi: 0.95, rho: -0.97 }), 1.6),
        (heston(VarianceParams { v0: 0.013, kappa: 0.43, theta: 0.055, xi: 1.8, rho: -0.95 }), 0.06),
        (bates(0.05, -1.5, 0.5), 0.02),
        (bates(60.0, -0.01, 0.02), 0.5),
        (bates(2.0, 0.1, 0.0), 0.5),
    ];
    let mut jobs = Vec::new();
    for (model, expiry) in &cases {
        for strike in [1e-3, 70.0, 100.0, 130.0, 1e4] {
            jobs.extend([Side::Call, Side::Put].map(|side| job(model, side, strike, *expiry, Exercise::European)));
        }
    }
    let on_grid =
        |job: &Job| job.clone().with_method(Adi::default()).with_tolerance(Tolerance::absolute(1e-2).unwrap());
    let grid = solve_book(&jobs.iter().map(on_grid).collect::<Vec<_>>());
    let mut covered = 0;
    for ((job, exact), grid) in jobs.iter().zip(solve_book(&jobs)).zip(grid) {
        let (Ok(exact), Ok(grid)) = (&exact, &grid) else { panic!("{exact:?}, {grid:?} for {job:?}") };
        let gap = (exact.price() - grid.price()).abs();
        assert!(gap <= 1e-2, "{exact:?}, {grid:?} for {job:?}");
        covered += usize::from(gap <= exact.error_estimate() + grid.error_estimate());
    }
    assert!(covered as f64 >= 0.95 * jobs.len() as f64, "{covered} of {} estimates cover their error", jobs.len());
}
