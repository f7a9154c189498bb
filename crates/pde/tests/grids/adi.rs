//! What is particular to `adi`, and what the plans of all the methods share.

use stopline_core::{Error, Request};
use stopline_models::{DoubleExponentialJumpParams, DoubleExponentialJumps, Jumps, Levy};

use super::*;

fn on_grid(scale: usize) -> Adi {
    Adi::default().with_grid(size(scale)).unwrap()
}

#[test]
fn black_scholes_americans_match_a_binomial_tree() {
    let cases = [
        (PUT, 0.25),
        (Terms { spot: 80.0, ..PUT }, 0.25),
        (Terms { spot: 45.0, rate: 0.03, dividend_yield: 0.08, ..PUT }, 0.2),
        (Terms { side: Side::Call, spot: 115.0, dividend_yield: 0.09, ..PUT }, 0.3),
        (Terms { side: Side::Call, spot: 110.0, rate: -0.02, dividend_yield: 0.0, ..PUT }, 0.15),
    ];
    for (terms, vol) in cases {
        let gap = terms.american(BlackScholes::new(vol).unwrap(), 2e-5).price() - terms.tree(vol);
        assert!(gap.abs() < 1e-4, "{terms:?}: {gap:e}");
    }
}

#[test]
fn a_variance_that_stays_put_gives_black_scholes() {
    let expected = PUT.american(BlackScholes::new(0.2).unwrap(), 1e-5);
    for (kappa, xi) in [(2.0, 0.0), (0.0, 0.0), (2.0, 1e-7)] {
        assert_agree(
            &PUT.american(heston(VarianceParams { v0: 0.04, kappa, theta: 0.04, xi, rho: -0.5 }), 1e-3),
            &expected,
        );
    }
}

#[test]
fn two_sources_of_jumps_add() {
    let halves = Jumps::from_iter([lognormal(0.5, -0.1, 0.1), lognormal(1.5, -0.1, 0.1)]);
    // A fixed grid runs in double precision, so the two differ by its rounding alone.
    let [halves, whole] = [halves, lognormal(2.0, -0.1, 0.1).into()].map(|jumps| {
        on_grid(4).solve(&PUT.problem(heston(VARIANCE).with_jumps(jumps), Exercise::American), within(1.0)).unwrap()
    });
    assert!((halves.price() - whole.price()).abs() < 1e-10);
}

/// On a fine grid each weight of an exponential tail is below the rounding of single precision, but their sum is not.
#[test]
fn single_precision_keeps_the_tails_of_the_jumps() {
    let params = DoubleExponentialJumpParams { intensity: 3.0, p_up: 0.3, eta_up: 12.0, eta_down: 7.0 };
    let kou = Levy::new(0.38, DoubleExponentialJumps::new(params).unwrap()).unwrap();
    let terms = Terms { spot: 190.0, expiry: 3.0, ..PUT };
    let [single, double] = [1e-4, 3e-5].map(|tolerance| terms.american(kou.clone(), tolerance));
    assert!((single.price() - double.price()).abs() < 4e-5, "{single:?} against {double:?}");
}

/// The call and the put solve different equations, so parity checks the change of numéraire.
#[test]
fn europeans_satisfy_parity() {
    let jumps = Jumps::from_iter([lognormal(0.5, -0.2, 0.15), lognormal(3.0, 0.04, 0.0)]);
    let [call, put] = [Side::Call, Side::Put].map(|side| {
        let problem = Terms { side, ..PUT }.problem(heston(VARIANCE).with_jumps(jumps.clone()), Exercise::European);
        Adi::default().solve(&problem, within(1e-3)).unwrap()
    });
    let forward = 100.0 * ((-0.02 * 0.75f64).exp() - (-0.06 * 0.75f64).exp());
    assert!((call.price() - put.price() - forward).abs() <= call.error_estimate() + put.error_estimate());
}

/// Long steps on a fine grid once the Feller condition fails are where splitting schemes go unstable.
#[test]
fn long_steps_are_stable() {
    let model = heston(VarianceParams { v0: 0.05, kappa: 0.8, theta: 0.06, xi: 0.6, rho: -0.6 });
    let terms = Terms { expiry: 5.0, ..PUT };
    let adi = Adi::default().with_grid(GridSize { spot_points: 600, variance_lines: 96, time_steps: 16 }).unwrap();
    let price = adi.solve(&terms.problem(model, Exercise::American), within(1.0)).unwrap().price();
    assert!((price - terms.american(model, 5e-3).price()).abs() < 0.02, "{price}");
}

/// With no noise in the variance, nothing damps a swing in the multiplier.
#[test]
fn a_variance_that_only_drifts_is_stable() {
    let terms = Terms { rate: 0.2, dividend_yield: 0.135, expiry: 7.5, ..PUT };
    let model = heston(VarianceParams { v0: 0.013, kappa: 0.5, theta: 0.03, xi: 0.0, rho: 0.0 });
    let by_lines = Lines::default().solve(&terms.problem(model, Exercise::American), within(1e-2)).unwrap();
    assert_agree(&terms.american(model, 1e-3), &by_lines);
}

#[test]
fn a_plan_gives_the_same_bits_as_a_fresh_solve() {
    let problem = PUT.problem(heston(VARIANCE), Exercise::American);
    let mut plan = Adi::default().plan(&problem).unwrap();
    for (side, spot, tolerance) in [(Side::Put, 90.0, 1e-3), (Side::Call, 120.0, 1e-2), (Side::Put, 130.0, 1e-1)] {
        let request = Request::new(spot, Payoff::vanilla(side, 100.0).unwrap(), within(tolerance)).unwrap();
        assert_eq!(plan.solve(&request).unwrap(), Terms { side, spot, ..PUT }.american(heston(VARIANCE), tolerance));
    }
}

#[test]
fn past_the_budget_the_error_carries_the_best_price() {
    let problem = PUT.problem(heston(VARIANCE), Exercise::American);
    let result = Adi::default().with_work_budget(200_000).solve(&problem, within(1e-7));
    let Err(Error::ToleranceNotMet { best, .. }) = result else { panic!("{result:?}") };
    assert!(best.work().node_steps <= 200_000 && best.error_estimate() < 1e-2);
    assert_agree(&best, &PUT.american(heston(VARIANCE), 2e-4));
}

#[test]
fn a_typical_price_takes_little_work() {
    let work = PUT.american(heston(VARIANCE), 1e-3).work().node_steps;
    assert!(work <= 230_000, "{work}");
}

#[test]
fn a_fixed_grid_is_used_as_given_or_refused() {
    let problem = PUT.problem(heston(VARIANCE).with_jumps(lognormal(20.0, 0.0, 0.03)), Exercise::American);
    assert_eq!(on_grid(4).solve(&problem, within(1e-12)).unwrap().work().node_steps, 160 * 32 * 32);
    for (scale, complaint) in [(1, "time_steps is 8, but must be at least 30"), (500, "node-steps")] {
        let message = on_grid(scale).solve(&problem, within(1.0)).unwrap_err().to_string();
        assert!(message.contains(complaint), "{message}");
    }
}

#[test]
fn the_time_loop_allocates_nothing() {
    let problem = PUT.problem(heston(VARIANCE).with_jumps(lognormal(1.0, -0.1, 0.1)), Exercise::American);
    let allocations = |time_steps| {
        let adi = Adi::default().with_grid(GridSize { spot_points: 60, variance_lines: 16, time_steps }).unwrap();
        allocation_counter::measure(|| assert!(adi.solve(&problem, within(1.0)).is_ok())).count_total
    };
    assert_eq!(allocations(10), allocations(100));
}
