//! The upright grid in each precision and instruction set, and its steps in time.

use stopline_core::{Barrier, Knock};
use stopline_math::lanes::{available_levels, with_level};
use stopline_models::{DoubleHeston, Variance};

use super::*;

fn price(model: impl JumpDiffusion, exercise: Exercise, knock: Knock, tolerance: f64) -> Solution {
    let barrier = Barrier::below(85.0).unwrap().with_knock(knock).with_rebate(2.0).unwrap();
    Adi::default().solve(&with_barrier(PUT, model, exercise, barrier), within(tolerance)).unwrap()
}

/// The first tolerance allows single precision, and the second does not.
#[test]
fn every_instruction_set_and_precision_gives_the_same_price() {
    let bates = heston(VARIANCE).with_jumps(lognormal(0.5, -0.1, 0.15));
    for knock in [Knock::Out, Knock::In] {
        let double = price(bates.clone(), Exercise::European, knock, 5e-5);
        for level in available_levels() {
            assert_agree(&with_level(level, || price(bates.clone(), Exercise::European, knock, 2e-3)), &double);
        }
    }
}

/// Factors that differ only in their levels add up to one.
#[test]
fn two_parts_of_a_variance_price_as_the_whole() {
    let part = |share: f64| {
        Variance::new(VarianceParams { v0: share * VARIANCE.v0, theta: share * VARIANCE.theta, ..VARIANCE }).unwrap()
    };
    for (exercise, knock) in [(Exercise::European, Knock::In), (Exercise::American, Knock::Out)] {
        let parts = price(DoubleHeston::new(part(0.3), part(0.7)), exercise.clone(), knock, 1e-2);
        assert_agree(&parts, &price(heston(VARIANCE), exercise, knock, 1e-3));
    }
}

/// The prices on grids that differ only in their `steps`.
fn by_steps<M: JumpDiffusion, const N: usize>(problem: &Problem<M>, lines: usize, steps: [usize; N]) -> [f64; N] {
    steps.map(|time_steps| {
        let grid = GridSize { spot_points: 400, variance_lines: lines, time_steps };
        Adi::default().with_grid(grid).unwrap().solve(problem, within(1.0)).unwrap().price()
    })
}

fn with_barrier<M>(terms: Terms, model: M, exercise: Exercise, barrier: Barrier) -> Problem<M> {
    let plain = terms.problem((), exercise);
    Problem::new(plain.contract().clone().with_barrier(barrier).unwrap(), model, plain.market().clone())
}

const CALL: Terms = Terms { side: Side::Call, ..PUT };

#[test]
fn early_exercise_is_of_second_order_in_time_on_either_side() {
    let call = Terms { rate: PUT.dividend_yield, dividend_yield: PUT.rate, ..CALL };
    for (terms, barrier) in [(PUT, Barrier::above(120.0)), (call, Barrier::below(85.0))] {
        let problem = with_barrier(terms, BlackScholes::new(0.25).unwrap(), Exercise::American, barrier.unwrap());
        // With fewer steps, the error passes through zero.
        let [coarse, fine, limit] = by_steps(&problem, 8, [64, 512, 8192]);
        let order = ((coarse - limit) / (fine - limit)).abs().log2() / 3.0;
        assert!(order > 1.7 && (coarse - limit).abs() < 1e-4, "{order}, {coarse} and {limit}");
    }
}

/// With both rates negative, a put is held below its region of exercise as well as above.
#[test]
fn a_band_of_exercise_matches_a_tree_on_both_sides() {
    for spot in [25.0, 90.0] {
        let terms = Terms { spot, rate: -0.02, dividend_yield: -0.06, expiry: 3.0, ..PUT };
        let out_of_reach = Barrier::above(1e4).unwrap();
        let problem = with_barrier(terms, BlackScholes::new(0.12).unwrap(), Exercise::American, out_of_reach);
        let solution = Adi::default().solve(&problem, within(2e-5)).unwrap();
        assert!((solution.price() - terms.tree(0.12)).abs() < 5e-5, "{solution:?}");
    }
}

/// The drift outweighs the diffusion on the lines where this variance spends its time.
#[test]
fn early_exercise_adds_nothing_where_the_variance_dies_out() {
    let model = heston(VarianceParams { v0: 0.01, kappa: 0.5, theta: 0.001, xi: 0.5, rho: -0.3 });
    for (terms, out_of_reach) in [
        (Terms { rate: 0.1, dividend_yield: 0.0, ..PUT }, Barrier::above(1e4)),
        (Terms { rate: 0.0, dividend_yield: 0.1, ..CALL }, Barrier::below(1.0)),
    ] {
        let problem = with_barrier(terms, model, Exercise::American, out_of_reach.unwrap());
        let solution = Adi::default().with_work_budget(30_000_000).solve(&problem, within(2e-3)).unwrap();
        assert_agree(&solution, &terms.american(model, 2e-3));
    }
}

/// The payoff falls by 30 at the barrier. Steps that only halved its ripples would leave about 30 / 2⁸ beside it.
#[test]
fn a_few_time_steps_damp_the_step_at_a_barrier() {
    let (terms, barrier) = (Terms { spot: 129.0, ..CALL }, Barrier::above(130.0).unwrap());
    let problem = with_barrier(terms, BlackScholes::new(0.25).unwrap(), Exercise::European, barrier);
    let (exact, [price]) = (ClosedForm::default().solve(&problem, within(1e-9)).unwrap(), by_steps(&problem, 8, [8]));
    assert!((price - exact.price()).abs() < 5e-3, "{price} against {exact:?}");
}

/// An unstable scheme would let ripples grow with every step, on a grid that is fine in both directions.
#[test]
fn many_time_steps_are_stable_at_any_correlation() {
    for rho in [-1.0, -0.94, -0.85, -0.7, 0.7, 0.94] {
        let model = heston(VarianceParams { xi: 0.9, rho, ..VARIANCE });
        let problem = with_barrier(CALL, model, Exercise::European, Barrier::below(85.0).unwrap());
        let [fewer, more] = by_steps(&problem, 96, [100, 200]);
        assert!((fewer - more).abs() < 1e-3, "{rho}: {fewer} and {more}");
    }
}
