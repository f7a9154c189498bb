//! The exercise surface.

use stopline_core::ExerciseSurface;
use stopline_models::Levy;

use super::*;

fn surface<M>(method: &dyn Method<M>, problem: &Problem<M>) -> ExerciseSurface {
    let solution = method.plan(problem).unwrap().solve(&problem.request(within(0.05)).with_surface()).unwrap();
    solution.exercise_surface().unwrap().clone()
}

/// The first set of Chiarella, Kang & Meyer (2015), Table 3.1. The figures are from their integral equations, solved
/// by a separate program. Jumps lift the limit at expiry from 100 to 121.
#[test]
fn merton_s_boundary_today_and_at_expiry() {
    let model = Levy::new(0.02_f64.sqrt(), lognormal(1.0, 0.95_f64.ln() - 0.02, 0.2)).unwrap();
    let call = Terms { side: Side::Call, rate: 0.03, dividend_yield: 0.05, expiry: 0.5, ..PUT }
        .problem(model, Exercise::American);
    for method in methods(None) {
        let surface = surface(method.as_ref(), &call);
        assert!((surface.at_expiry().unwrap().critical - 121.089_683_4).abs() < 1e-6);
        assert!((surface.today().unwrap().critical - 133.873).abs() < 0.03, "{:?}", surface.today());
    }
}

/// Merton (1973): the perpetual put is exercised at 2rK / (2r + vol²).
#[test]
fn a_long_put_approaches_the_perpetual_boundary() {
    let put = Terms { rate: 0.1, dividend_yield: 0.0, expiry: 60.0, ..PUT }
        .problem(BlackScholes::new(0.3).unwrap(), Exercise::American);
    assert!((surface(&Adi::default(), &put).today().unwrap().critical - 20.0 / 0.29).abs() < 0.02);
}

#[test]
fn the_surface_is_smooth_and_the_methods_agree_on_it() {
    let put = PUT.problem(heston(VARIANCE), Exercise::American);
    let [adi, lines] = [surface(&Adi::default(), &put), surface(&Lines::default(), &put)];
    let critical = |surface: &ExerciseSurface, time, variance| surface.at(time, &[variance]).unwrap().unwrap().critical;
    let variances = || (1..50).map(|k| 0.004 * f64::from(k));
    for time in [0.0, 0.31, 0.7] {
        assert!(variances().all(|v| (critical(&adi, time, v) - critical(&lines, time, v)).abs() < 0.2));
        // It falls with the variance at a pace that changes slowly, nodes or no nodes.
        let falls: Vec<f64> =
            variances().map(|v| critical(&lines, time, v) - critical(&lines, time, v + 0.004)).collect();
        assert!(
            falls.windows(2).skip(2).all(|pair| pair[0] > 0.0 && (pair[1] / pair[0] - 1.0).abs() < 0.15),
            "{falls:?}"
        );
    }
    assert!(adi.at(0.0, &[50.0]).is_err() && adi.at(1.0, &[0.05]).is_err() && adi.at(0.0, &[]).is_err());
}

#[test]
fn the_methods_agree_on_the_surface_where_the_feller_condition_fails() {
    let model = heston(VarianceParams { xi: 0.9, rho: -0.7, ..VARIANCE });
    for terms in [PUT, Terms { side: Side::Call, dividend_yield: 0.09, ..PUT }] {
        let problem = terms.problem(model, Exercise::American);
        let surfaces = [surface(&Adi::default(), &problem), surface(&Lines::default(), &problem)];
        for (time, variance) in [0.0, 0.4].into_iter().flat_map(|time| [0.01, 0.05, 0.6].map(|v| (time, v))) {
            let [adi, lines] = surfaces.each_ref().map(|s| s.at(time, &[variance]).unwrap().unwrap().critical);
            assert!((adi / lines - 1.0).abs() < 7e-3, "{adi} against {lines} at {time}, {variance}");
        }
    }
}

#[test]
fn two_boundaries_start_at_the_strike_and_at_r_over_q_and_then_meet() {
    let terms = Terms { rate: -0.01, dividend_yield: -0.02, expiry: 10.0, ..PUT };
    for method in methods(None) {
        let surface = surface(method.as_ref(), &terms.problem(BlackScholes::new(0.15).unwrap(), Exercise::American));
        let (limit, earlier) = (surface.at_expiry().unwrap(), surface.at(9.0, &[]).unwrap().unwrap());
        assert!(limit.critical == 100.0 && (limit.far.unwrap() - 50.0).abs() < 1e-9);
        assert!(50.0 < earlier.far.unwrap() && earlier.far.unwrap() < earlier.critical && surface.today().is_none());
    }
}

/// On its last early date, a Bermudan is exercised where the payoff equals the European that remains.
#[test]
fn a_bermudan_has_a_region_on_its_dates_only() {
    let model = BlackScholes::new(0.25).unwrap();
    let surface = surface(&Adi::default(), &PUT.problem(model, Exercise::Bermudan([0.5].into())));
    let spot = surface.at(0.5, &[]).unwrap().unwrap().critical;
    let remaining = Terms { spot, expiry: 0.25, ..PUT }.problem(model, Exercise::European);
    assert!((ClosedForm::default().solve(&remaining, within(1e-9)).unwrap().price() - (100.0 - spot)).abs() < 1e-3);
    assert!(surface.today().is_none() && surface.at(0.4, &[]).unwrap().is_none());
}
