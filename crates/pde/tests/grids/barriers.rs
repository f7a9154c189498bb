//! The upright grid in each precision and instruction set.

use stopline_core::{Barrier, Knock};
use stopline_math::lanes::{available_levels, with_level};
use stopline_models::{DoubleHeston, Variance};

use super::*;

fn price(model: impl JumpDiffusion, exercise: Exercise, knock: Knock, tolerance: f64) -> Solution {
    let (plain, barrier) = (PUT.problem((), exercise), Barrier::below(85.0).unwrap().with_knock(knock));
    let contract = plain.contract().clone().with_barrier(barrier.with_rebate(2.0).unwrap()).unwrap();
    Adi::default().solve(&Problem::new(contract, model, plain.market().clone()), within(tolerance)).unwrap()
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
