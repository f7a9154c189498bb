//! What every method must do.

use stopline_core::{MethodName, Request};
use stopline_models::{DoubleExponentialJumpParams, DoubleExponentialJumps, DoubleHeston, Levy, Variance};

use super::*;

/// The order that three prices show, each on a grid twice as fine as the last.
fn order([coarse, middle, fine]: [f64; 3]) -> f64 {
    ((middle - coarse) / (fine - middle)).log2()
}

fn price<M>(method: &dyn Method<M>, problem: &Problem<M>) -> f64 {
    method.solve(problem, within(1.0)).unwrap().price()
}

#[test]
fn every_method_is_second_order() {
    let model = heston(VarianceParams { rho: 0.3, ..VARIANCE }).with_jumps(lognormal(1.0, -0.1, 0.1));
    for exercise in [Exercise::European, Exercise::Bermudan([0.25, 0.5].into()), Exercise::American] {
        let problem = PUT.problem(model.clone(), exercise.clone());
        for index in 0..4 {
            // With early exercise, splitting needs steps that grow as the square of the rest.
            let squared = index == 2 && exercise == Exercise::American;
            // The method of lines needs a fine spot axis, and enough steps to outweigh its Euler starts.
            let (spots, steps) = if index == 3 { (120, 24) } else { (40, 12) };
            let [coarse, middle, fine] = [2, 4, 8].map(|scale| {
                let grid = GridSize {
                    spot_points: spots * scale,
                    time_steps: steps * scale * if squared { scale } else { 1 },
                    ..size(scale)
                };
                let mut plan = methods(Some(grid))[index].plan(&problem).unwrap();
                let request = |spot| Request::new(spot, problem.contract().payoff(), within(1.0)).unwrap();
                [90.0, 100.0, 110.0, 125.0].map(|spot| plan.solve(&request(spot)).unwrap().price())
            });
            // The error changes sign along the spot, so one spot alone can show any order.
            let gap = |a: [f64; 4], b: [f64; 4]| a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            let order = (gap(coarse, middle) / gap(middle, fine)).log2();
            assert!((1.7..2.3).contains(&order), "method {index}, {exercise:?}: {order}");
        }
    }
}

#[test]
fn a_floor_after_each_part_is_first_order_in_time() {
    let grid = |time_steps| GridSize { spot_points: 400, variance_lines: 12, time_steps };
    let random = PUT.problem(heston(VARIANCE), Exercise::American);
    let splitting =
        order([100, 200, 400].map(|steps| price(&Splitting::default().with_grid(grid(steps)).unwrap(), &random)));
    let constant = PUT.problem(Levy::new(0.2, lognormal(1.0, -0.1, 0.1)).unwrap(), Exercise::American);
    let two_pass = order(
        [100, 200, 400].map(|steps| price(&Psor::default().with_two_pass().with_grid(grid(steps)).unwrap(), &constant)),
    );
    assert!([splitting, two_pass].iter().all(|order| (0.8..1.2).contains(order)), "{splitting}, {two_pass}");
}

#[test]
fn the_settings_of_psor_converge_to_the_same_price() {
    let problem = PUT.problem(Levy::new(0.2, lognormal(1.0, -0.1, 0.1)).unwrap(), Exercise::American);
    let [local, book, two_pass] =
        [Psor::default(), Psor::default().with_relaxation(1.25).unwrap(), Psor::default().with_two_pass()]
            .map(|method| method.solve(&problem, within(2e-4)).unwrap());
    assert_agree(&local, &book);
    assert_agree(&local, &two_pass);
    assert!(local.work().iterations < book.work().iterations);
    assert!(
        Psor::default().with_two_pass().solve(&PUT.problem(heston(VARIANCE), Exercise::American), within(1.0)).is_err()
    );
}

#[test]
fn the_iterative_methods_count_their_sweeps() {
    let problem = PUT.problem(heston(VARIANCE).with_jumps(lognormal(1.0, -0.1, 0.1)), Exercise::American);
    let per_step =
        methods(Some(size(4))).map(|method| method.solve(&problem, within(1.0)).unwrap().work().iterations / 32);
    assert!(matches!(per_step, [0, 20..=100, 2..=6, 8..=30]), "{per_step:?}");
}

#[test]
fn a_put_with_two_boundaries_is_right_on_both_sides_of_them() {
    for (spot, exercised) in [(28.0, false), (36.0, false), (60.0, true), (95.0, false)] {
        let terms = Terms { spot, rate: -0.01, dividend_yield: -0.03, expiry: 3.0, ..PUT };
        let (problem, tree) = (terms.problem(BlackScholes::new(0.1).unwrap(), Exercise::American), terms.tree(0.1));
        for method in methods(None) {
            let solution = method.solve(&problem, within(5e-5)).unwrap();
            assert!((solution.price() - tree).abs() < 1e-4, "{spot}: {solution:?}");
            assert_eq!(solution.price() - (100.0 - spot) < 1e-9, exercised, "{spot}: {solution:?}");
        }
    }
}

#[test]
fn the_methods_agree_on_heston_with_double_exponential_jumps() {
    let jumps = DoubleExponentialJumps::new(DoubleExponentialJumpParams {
        intensity: 2.0,
        p_up: 0.3,
        eta_up: 15.0,
        eta_down: 8.0,
    })
    .unwrap();
    let terms = [
        PUT,
        Terms { side: Side::Call, dividend_yield: 0.09, ..PUT },
        Terms { spot: 70.0, rate: -0.01, dividend_yield: -0.05, ..PUT },
    ];
    for terms in terms {
        let problem = terms.problem(heston(VARIANCE).with_jumps(jumps), Exercise::American);
        let [adi, others @ ..] = methods(None).map(|method| method.solve(&problem, within(1e-2)).unwrap());
        others.iter().for_each(|other| assert_agree(&adi, other));
        assert_eq!(others.map(|other| other.method()), [MethodName::Psor, MethodName::Splitting, MethodName::Lines]);
    }
}

/// Two factors that share kappa, xi and rho sum to one Heston variance.
#[test]
fn double_heston_with_like_factors_is_heston() {
    let factor = |v0, theta| Variance::new(VarianceParams { v0, theta, ..VARIANCE }).unwrap();
    let (first, second) = (factor(0.02, 0.04), factor(0.03, 0.02));
    for exercise in [Exercise::Bermudan([0.4].into()), Exercise::American] {
        let single = Adi::default().solve(&PUT.problem(heston(VARIANCE), exercise.clone()), within(2e-4)).unwrap();
        let double = |first, second| PUT.problem(DoubleHeston::new(first, second), exercise.clone());
        assert_agree(&Adi::default().solve(&double(first, second), within(3e-3)).unwrap(), &single);
        assert_agree(&Adi::default().solve(&double(second, first), within(3e-3)).unwrap(), &single);
        assert_agree(&Lines::default().solve(&double(first, second), within(3e-2)).unwrap(), &single);
    }
}

#[test]
fn two_factors_give_the_same_bits_on_any_number_of_threads() {
    let factor = |rho| Variance::new(VarianceParams { rho, ..VARIANCE }).unwrap();
    let problem = PUT.problem(DoubleHeston::new(factor(-0.8), factor(0.4)), Exercise::American);
    let grid = GridSize { spot_points: 90, variance_lines: 20, time_steps: 8 };
    let solve = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| [0, 3].map(|index| price(methods(Some(grid))[index].as_ref(), &problem)))
    };
    assert_eq!(solve(1), solve(3));
}

#[test]
fn delta_and_gamma_match_differences_of_the_closed_form() {
    let model = BlackScholes::new(0.3).unwrap();
    for side in [Side::Call, Side::Put] {
        let at = |spot| Terms { side, spot, ..PUT }.problem(model, Exercise::European);
        let [down, here, up] = [89.99, 90.0, 90.01].map(|spot| price(&ClosedForm::default(), &at(spot)));
        for method in methods(None) {
            let problem = at(90.0);
            let greeks = method
                .plan(&problem)
                .unwrap()
                .solve(&problem.request(within(1e-4)).with_delta_gamma())
                .unwrap()
                .greeks()
                .unwrap();
            assert!((greeks.delta - (up - down) / 0.02).abs() < 1e-5, "{greeks:?}");
            assert!((greeks.gamma / ((up - 2.0 * here + down) / 1e-4) - 1.0).abs() < 1e-3, "{greeks:?}");
        }
    }
}

#[test]
fn splitting_takes_a_tiny_xi() {
    // The first has a mixed term that moves the price by ten times the tolerance or more.
    for (xi, exercise, tolerance) in
        [(0.05, Exercise::European, 1e-3), (1e-7, Exercise::European, 1e-3), (0.003, Exercise::American, 1e-2)]
    {
        let with =
            |rho| PUT.problem(heston(VarianceParams { v0: 0.05, kappa: 2.0, theta: 0.28, xi, rho }), exercise.clone());
        let judge = |rho| Adi::default().solve(&with(rho), within(0.1 * tolerance)).unwrap().price();
        let solution = Splitting::default().solve(&with(-0.9), within(tolerance)).unwrap();
        assert!((solution.price() - judge(-0.9)).abs() <= solution.error_estimate() + 0.1 * tolerance, "{solution:?}");
        assert!(xi < 0.05 || (judge(-0.9) - judge(0.0)).abs() > 10.0 * tolerance);
    }
}
