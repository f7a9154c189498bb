//! Kept out of the unit tests, which would otherwise compile every FFT kernel a second time.

use num_complex::Complex64;
use stopline_math::fourier::fractional;

#[test]
fn the_fractional_transform_matches_the_direct_sums() {
    for (terms, count) in [(100, 28), (7, 90), (1, 1)] {
        let terms: Vec<_> =
            (0..terms).map(f64::from).map(|n| Complex64::new((n * n).sin(), n.cos()) / (1.0 + n)).collect();
        for (k, sum) in (0..).zip(fractional(&terms, 0.4, -0.013, count)) {
            let angle = 0.4 - 0.013 * f64::from(k);
            let direct: Complex64 = (0..).zip(&terms).map(|(n, c)| c * Complex64::cis(f64::from(n) * angle)).sum();
            assert!((sum - direct).norm() < 1e-13);
        }
    }
}
