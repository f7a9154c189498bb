//! Densities against closed forms and against their own marginals.

use stopline_core::Market;
use stopline_models::{
    BlackScholes, Characteristic, DoubleHeston, Heston, LognormalJumpParams, LognormalJumps, Variance, VarianceParams,
};
use stopline_quadrature::GaussRule;
use stopline_transforms::Density;

const VARIANCE: VarianceParams = VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.05, xi: 0.6, rho: -0.6 };

fn density<M: Characteristic>(model: &M) -> Density<'_, M> {
    Density::new(model, &Market::new(1.0).unwrap().with_rate(0.04).unwrap(), 0.5).unwrap()
}

#[test]
fn black_scholes_is_normal_far_into_the_tails() {
    let (model, deviation) = (BlackScholes::new(0.2).unwrap(), 0.02_f64.sqrt());
    for z in [-20.0, -3.0, 0.0, 0.5, 8.0_f64] {
        let exact = (-0.5 * z * z).exp() / (deviation * std::f64::consts::TAU.sqrt());
        let estimate = density(&model).at(0.01 + z * deviation).unwrap();
        assert!(
            (estimate.value - exact).abs() <= estimate.error + 1e-14 * exact && estimate.error < 1e-7 * exact,
            "{z}: {estimate:?}"
        );
    }
}

#[test]
fn the_joint_density_of_bates_integrates_to_the_marginal() {
    let jumps = LognormalJumps::new(LognormalJumpParams { intensity: 1.0, mean: -0.1, std_dev: 0.1 }).unwrap();
    let model = Heston::new(VARIANCE).unwrap().with_jumps(jumps);
    // The Feller condition fails, so the density has a power singularity at zero.
    let (mut density, power) = (density(&model), 0.2 / 0.36 - 1.0);
    let rule = GaussRule::jacobi(70, 0.0, power).unwrap().on(0.0, 1.5).unwrap();
    for log_price in [-0.4, 0.05] {
        let marginal = rule.integrate(|v| density.joint(log_price, &[v]).unwrap().value / v.powf(power)).value;
        assert!((marginal - density.at(log_price).unwrap().value).abs() < 1e-7, "{log_price}: {marginal}");
    }
}

/// Two factors that share kappa, xi and rho sum to one Heston variance.
#[test]
fn double_heston_with_like_factors_convolves_to_heston() {
    let factor = |v0, theta| Variance::new(VarianceParams { v0, theta, ..VARIANCE }).unwrap();
    let (double, single) =
        (DoubleHeston::new(factor(0.01, 0.09), factor(0.05, 0.18)), Heston::from(factor(0.06, 0.27)));
    let split = GaussRule::legendre(12).unwrap().on(0.0, 0.2).unwrap();
    let total = split.integrate(|first| density(&double).joint(-0.1, &[first, 0.2 - first]).unwrap().value).value;
    let expected = density(&single).joint(-0.1, &[0.2]).unwrap();
    assert!(
        (total - expected.value).abs() < 1e-8 && expected.error < 1e-8 && expected.value > 1.0,
        "{total}, {expected:?}"
    );
}

#[test]
fn bad_input_is_named() {
    let model = Heston::new(VARIANCE).unwrap();
    assert!(density(&model).joint(0.0, &[]).unwrap_err().to_string().starts_with("variances is a list of 0"));
    assert!(density(&model).joint(0.0, &[-1.0]).is_err() && density(&model).at(f64::NAN).is_err());
    assert!(Density::new(&BlackScholes::new(0.0).unwrap(), &Market::new(1.0).unwrap(), 1.0).is_err());
}
