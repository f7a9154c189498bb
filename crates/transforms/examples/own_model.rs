//! A model defined outside stopline, priced by all three transforms: `cargo run --example own_model`.

use stopline_transforms::{
    Contour, Cos, Fft,
    stopline_core::{Contract, Market, Method, Payoff, Problem, Result, Solution, Tolerance},
    stopline_models::{Characteristic, Complex64, Strip},
};

/// A log return with the logistic law, whose scale grows as the root of time.
struct Logistic {
    scale: f64,
}

impl Characteristic for Logistic {
    /// A logistic variable of scale s has E[exp(zX)] = πsz / sin(πsz). The term in z makes E[exp(X)] = 1.
    fn cumulant(&self, z: Complex64, time: f64) -> Complex64 {
        let log_moment = |z: Complex64| {
            let angle = std::f64::consts::PI * self.scale * time.sqrt() * z;
            // Far up the line the sine overflows, long after the moment has stopped mattering.
            let angle = Complex64::new(angle.re, angle.im.clamp(-300.0, 300.0));
            if angle == Complex64::ZERO { angle } else { (angle / angle.sin()).ln() }
        };
        log_moment(z) - z * log_moment(Complex64::ONE)
    }

    fn strip(&self, time: f64) -> Strip {
        let reach = 1.0 / (self.scale * time.sqrt());
        Strip::new(-reach, reach)
    }
}

fn price(payoff: Payoff) -> Result<Vec<Solution>> {
    let problem = Problem::new(Contract::european(payoff, 1.0)?, Logistic { scale: 0.125 }, Market::new(100.0)?);
    let methods: [&dyn Method<Logistic>; 3] = [&Contour::default(), &Fft::default(), &Cos::default()];
    methods.iter().map(|method| method.solve(&problem, Tolerance::absolute(1e-9)?)).collect()
}

fn main() -> Result<()> {
    for solution in price(Payoff::call(110.0)?)? {
        println!("{:8} {:.10} ± {:.0e}", solution.method(), solution.price(), solution.error_estimate());
    }
    Ok(())
}

#[test]
fn all_three_match_the_logistic_distribution_function() -> Result<()> {
    let angle = std::f64::consts::PI * 0.125;
    let log_strike = 1.1_f64.ln() + (angle / angle.sin()).ln();
    for solution in price(Payoff::digital(stopline_core::Side::Call, 110.0)?)? {
        assert!((solution.price() - 1.0 / (1.0 + (log_strike / 0.125).exp())).abs() < 1e-9, "{solution:?}");
    }
    // A call is the integral of digitals over higher strikes.
    let digitals = (0..400_000).map(|k| log_strike + (f64::from(k) + 0.5) * 1e-5);
    let call: f64 = digitals.map(|x| 110.0 * (x - log_strike).exp() * 1e-5 / (1.0 + (x / 0.125).exp())).sum();
    assert!(price(Payoff::call(110.0)?)?.iter().all(|solution| (solution.price() - call).abs() < 1e-8));
    Ok(())
}
