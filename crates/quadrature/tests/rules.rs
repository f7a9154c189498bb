//! Every rule against integrals known in closed form.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use num_complex::Complex64;
use stopline_quadrature::{Accuracy, Chebyshev, Estimate, GaussRule, adaptive, double_exponential};

const INFINITY: f64 = f64::INFINITY;

type Case = (fn(f64) -> f64, f64, f64, f64);

fn within(error: f64) -> Accuracy {
    Accuracy::absolute(error).unwrap()
}

#[track_caller]
fn assert_honest(estimate: Estimate<f64>, exact: f64, allowed: f64) {
    assert!((estimate.value - exact).abs() <= estimate.error && estimate.error <= allowed, "{estimate:?}, {exact}");
}

fn common_cases() -> [Case; 7] {
    [
        (f64::sin, 0.0, PI, 2.0),
        (|x| x.powi(22), -1.0, 1.0, 2.0 / 23.0),
        (f64::ln, 0.0, 1.0, -1.0),
        (|x| x * x * (-x).exp(), 0.0, INFINITY, 2.0),
        (f64::exp, -INFINITY, 1.0, 1f64.exp()),
        (|x| 1.0 / (1.0 + x * x), -INFINITY, INFINITY, PI),
        (f64::cos, 2.0, 2.0, 0.0),
    ]
}

#[test]
fn adaptive_finds_peaks_and_kinks() {
    let special: [Case; 2] =
        [(|x| (x - 0.3).abs(), 0.0, 1.0, 0.29), (|x| 1e-3 / (1e-6 + x * x), -1.0, 2.0, 1e3f64.atan() + 2e3f64.atan())];
    for (f, from, to, exact) in common_cases().into_iter().chain(special) {
        for allowed in [1e-4, 1e-11] {
            assert_honest(adaptive(f, from, to, within(allowed)).unwrap(), exact, 1.01 * allowed);
        }
    }
}

#[test]
fn double_exponential_takes_singular_ends_and_slow_decay() {
    let special: [Case; 3] = [
        (|x| x.powf(-0.9), 0.0, 1.0, 10.0),
        (|x| x.powf(-1.5), 1.0, INFINITY, 2.0),
        (|x| (-x).exp() / x.sqrt(), 0.0, INFINITY, PI.sqrt()),
    ];
    for (f, from, to, exact) in common_cases().into_iter().chain(special) {
        let estimate = double_exponential(f, from, to, within(1e-11)).unwrap();
        assert_honest(estimate, exact, 1e-11);
        assert!(estimate.evaluations < 700, "{estimate:?}");
    }
}

#[test]
fn what_cannot_be_reached_shows_in_the_estimate() {
    let singular_at_one = double_exponential(|x| (1.0 - x).powf(-0.75), 0.0, 1.0, within(1e-12)).unwrap();
    assert_honest(singular_at_one, 4.0, 0.1);
    let starved = adaptive(|x| (300.0 * x).cos(), 0.0, 1.0, within(1e-12).with_max_evaluations(100)).unwrap();
    assert!(starved.evaluations < 130 && starved.error > 1e-3);
    assert_eq!(adaptive(|_| f64::NAN, 0.0, 1.0, within(1.0)).unwrap().error, INFINITY);
    assert_eq!(double_exponential(|_| f64::NAN, 0.0, 1.0, within(1.0)).unwrap().error, INFINITY);
}

#[test]
fn complex_and_vector_integrands() {
    let rates = [Complex64::new(-1.0, 2.0), Complex64::new(-0.5, -0.3)];
    let waves = |x: f64| rates.iter().map(|rate| (rate * x).exp()).collect::<Vec<_>>();
    for estimate in
        [adaptive(waves, 0.0, INFINITY, within(1e-12)), double_exponential(waves, 0.0, INFINITY, within(1e-12))]
    {
        for (value, rate) in estimate.unwrap().value.iter().zip(rates) {
            assert!((value + 1.0 / rate).norm() < 1e-12);
        }
    }
}

#[test]
fn gauss_rules_are_exact_to_their_degree() {
    let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
    let integral = |rule: GaussRule, power: i32| rule.integrate(|x| x.powi(power)).value;
    assert_relative_eq!(
        integral(GaussRule::legendre(5).unwrap().on(0.0, 2.0).unwrap(), 9),
        102.4,
        max_relative = 1e-14
    );
    // Euler's beta integral, with each end weighted in turn.
    for points in [4, 5, 24] {
        let jacobi = |alpha, beta| GaussRule::jacobi(points, alpha, beta).unwrap().on(0.0, 1.0).unwrap();
        assert_relative_eq!(integral(jacobi(0.0, -0.5), 7), 1.0 / 7.5, max_relative = 1e-12);
        assert_relative_eq!(integral(jacobi(2.0, 0.0), 7), 2.0 * factorial(7) / factorial(10), max_relative = 1e-12);
        assert_relative_eq!(integral(jacobi(-0.5, -0.5), 1), PI / 2.0, max_relative = 1e-12);
    }
    // These powers put all the mass on weights that are below 1e-30.
    assert_relative_eq!(integral(GaussRule::laguerre(64, 2.0).unwrap(), 120), factorial(122), max_relative = 1e-12);
    let odd_product: f64 = (0..90).map(|k| f64::from(k) + 0.5).product();
    assert_relative_eq!(integral(GaussRule::hermite(96).unwrap(), 180), PI.sqrt() * odd_product, max_relative = 1e-12);
    assert_honest(GaussRule::hermite(12).unwrap().integrate(f64::cos), PI.sqrt() * (-0.25f64).exp(), 1e-9);
    assert_honest(GaussRule::laguerre(256, 0.0).unwrap().integrate(f64::cos), 0.5, 1e-12);
}

#[test]
fn chebyshev_estimates_cover_smooth_and_rough_functions() {
    let functions: [fn(f64) -> f64; 3] = [f64::exp, |x| 1.0 / (1.0 + 25.0 * x * x), |x| (x - 0.2).abs().powf(1.5)];
    for f in functions {
        for degree in [8, 21, 64] {
            let fit = Chebyshev::new(f, -1.0, 2.0, degree).unwrap();
            let worst =
                (0..=3000).map(|k| f64::from(k) / 1000.0 - 1.0).map(|x| (fit.at(x) - f(x)).abs()).fold(0.0, f64::max);
            assert!(worst <= fit.error(), "degree {degree}: {worst:e} > {:e}", fit.error());
        }
    }
}

#[test]
fn chebyshev_adapts_differentiates_and_integrates() {
    let mut calls = 0;
    let runge = |x: f64| {
        calls += 1;
        [1.0 / (1.0 + x * x), x]
    };
    let fit = Chebyshev::adaptive(runge, -3.0, 4.0, within(1e-10)).unwrap();
    assert_eq!(calls, fit.coefficients().len());
    assert!(fit.error() < 1e-10 && (fit.derivative().at(1.0)[0] + 0.5).abs() < 1e-10);
    assert!((fit.integral().value[0] - 4f64.atan() - 3f64.atan()).abs() < 1e-12);
}

#[test]
fn bad_input_is_named() {
    let messages = [
        GaussRule::legendre(0).unwrap_err(),
        GaussRule::laguerre(8, -1.0).unwrap_err(),
        adaptive(f64::sin, 1.0, f64::NAN, within(1.0)).unwrap_err(),
        Chebyshev::<f64>::from_values(0.0, 1.0, &[]).unwrap_err(),
        Accuracy::relative(f64::NAN).unwrap_err(),
    ];
    assert_eq!(messages.each_ref().map(|error| error.field), ["points", "alpha", "to", "degree", "relative"]);
    assert_eq!(messages[0].to_string(), "points is 0, but must lie in [2, 256]");
    assert!(GaussRule::hermite(8).unwrap().on(0.0, 1.0).is_err());
}

#[test]
fn a_kink_or_a_step_beyond_the_last_node_is_found() {
    let accuracy = Accuracy::absolute(1e-10).unwrap().with_kinks();
    for place in [0.001, 0.3, 0.501, 0.998] {
        let kink = adaptive(|x: f64| (x - place).max(0.0), 0.0, 1.0, accuracy).unwrap();
        let step = adaptive(|x: f64| f64::from(x > place), 0.0, 1.0, accuracy).unwrap();
        assert!((kink.value - 0.5 * (1.0 - place).powi(2)).abs() < 1e-9, "{place}: {kink:?}");
        assert!((step.value - (1.0 - place)).abs() < 1e-9, "{place}: {step:?}");
    }
}
