//! The simulation's own promises. `stopline`'s tests compare it with the transforms under every model.

use stopline_core::{Contract, Error, Market, Method, Payoff, Problem, Result, Tolerance};
use stopline_models::{BlackScholes, ClosedForm, Heston, VarianceParams};
use stopline_montecarlo::{MonteCarlo, Path, Sampler, Simulate};

fn problem<M>(model: M, strike: f64) -> Problem<M> {
    Problem::new(Contract::european(Payoff::call(strike).unwrap(), 1.0).unwrap(), model, Market::new(100.0).unwrap())
}

fn within(error: f64) -> Tolerance {
    Tolerance::absolute(error).unwrap()
}

#[test]
fn a_seed_gives_the_same_bits_on_any_number_of_threads() {
    let problem =
        problem(Heston::new(VarianceParams { v0: 0.04, kappa: 1.0, theta: 0.04, xi: 0.8, rho: -0.7 }).unwrap(), 100.0);
    let solve = |seed, threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| MonteCarlo::default().with_seed(seed).solve(&problem, within(0.04)).unwrap())
    };
    assert!(solve(1, 1).work().paths > 50_000);
    assert_eq!(solve(1, 1), solve(1, 3));
    assert_ne!(solve(1, 1).price(), solve(2, 1).price());
}

#[test]
fn the_estimate_is_three_standard_errors_and_falls_as_the_root_of_the_paths() {
    let problem = problem(BlackScholes::new(0.3).unwrap(), 110.0);
    let exact = ClosedForm::default().solve(&problem, within(1e-9)).unwrap().price();
    let solve = |seed, paths| {
        MonteCarlo::default().with_seed(seed).with_paths(paths).unwrap().solve(&problem, within(1.0)).unwrap()
    };
    let scores = (0..300)
        .map(|seed| solve(seed, 4000))
        .map(|solution| 3.0 * (solution.price() - exact) / solution.error_estimate());
    let mean_square = scores.map(|score| score * score).sum::<f64>() / 300.0;
    assert!((0.8..1.2).contains(&mean_square), "{mean_square}");
    let ratio = solve(0, 20_000).error_estimate() / solve(0, 320_000).error_estimate();
    assert!((3.7..4.3).contains(&ratio), "{ratio}");
}

#[test]
fn a_tolerance_out_of_reach_gives_the_best_price() {
    let result = MonteCarlo::default().solve(&problem(BlackScholes::new(0.3).unwrap(), 100.0), within(1e-6));
    let Err(Error::ToleranceNotMet { best, .. }) = result else { panic!("{result:?}") };
    assert!((best.price() - 11.923_538).abs() <= best.error_estimate() && best.error_estimate() < 0.01);
}

#[test]
fn a_model_of_one_s_own() {
    /// The asset ends anywhere from 0 to twice its forward.
    struct Uniform;

    impl Simulate for Uniform {
        fn sampler(&self, _expiry: f64, _steps: Option<usize>) -> Result<Sampler<'_>> {
            Ok(Sampler::new(1.0, |random| Path::new((2.0 * random.uniform()).ln())))
        }
    }

    let solution = MonteCarlo::default().solve(&problem(Uniform, 100.0), within(0.2)).unwrap();
    assert!((solution.price() - 25.0).abs() <= solution.error_estimate());
}
