//! Two correlated Brownian motions above two levels, and their mirror images.

use std::f64::consts::{FRAC_PI_2, PI};

use num_complex::Complex64;

/// The two log returns X and their barriers. X starts at 0, and has these volatilities and drifts per unit of the
/// clock.
#[derive(Clone, Copy)]
pub(crate) struct Wedge {
    pub(crate) vols: [f64; 2],
    pub(crate) correlation: f64,
    pub(crate) drifts: [f64; 2],
    /// The barriers, below 0. Minus infinity is none.
    pub(crate) levels: [f64; 2],
}

/// One source in the method of images. The killed density is the sum, over the sources, of `sign` exp(`log_weight`)
/// times the density of paths from `start` with no barriers.
#[derive(Clone, Copy)]
pub(crate) struct Image {
    pub(crate) start: [f64; 2],
    pub(crate) sign: f64,
    pub(crate) log_weight: f64,
}

/// The n for which `correlation` is -cos(π/n), if there is one up to 200. Rounding to seven digits is allowed for.
pub(crate) fn image_order(correlation: f64) -> Option<usize> {
    let order = (PI / (-correlation).acos()).round();
    ((2.0..=200.0).contains(&order) && (correlation + (PI / order).cos()).abs() < 1e-7).then_some(order as usize)
}

impl Wedge {
    pub(crate) fn has_two_barriers(&self) -> bool {
        self.levels.iter().all(|level| level.is_finite())
    }

    /// Whether the images give the killed law exactly.
    pub(crate) fn has_images(&self) -> bool {
        !self.has_two_barriers() || self.correlation == -1.0 || image_order(self.correlation).is_some()
    }

    /// ln E[exp(z·X)] for each unit of the clock.
    pub(crate) fn exponent(&self, z: [Complex64; 2]) -> Complex64 {
        let [a, b] = [0, 1].map(|asset| z[asset] * self.vols[asset]);
        z[0] * self.drifts[0] + z[1] * self.drifts[1] + 0.5 * (a * a + b * b) + self.correlation * a * b
    }

    pub(crate) fn real_exponent(&self, powers: [f64; 2]) -> f64 {
        self.exponent(powers.map(Into::into)).re
    }

    /// The angle between the barriers, in coordinates where the noise is the same in every direction.
    pub(crate) fn angle(&self) -> f64 {
        (-self.correlation).acos()
    }

    /// A move of X in coordinates where the noise is the same in every direction, as a complex number. The second
    /// asset's barrier runs along the real axis.
    pub(crate) fn whitened(&self, change: [f64; 2]) -> Complex64 {
        let [a, b] = [0, 1].map(|asset| change[asset] / self.vols[asset]);
        Complex64::new((a - self.correlation * b) / self.angle().sin(), b)
    }

    /// A point in the [`whitened`](Self::whitened) coordinates, measured from the apex, where the barriers meet.
    pub(crate) fn place(&self, point: [f64; 2]) -> Complex64 {
        self.whitened([0, 1].map(|asset| point[asset] - self.levels[asset]))
    }

    /// The source at `start` and its images: two chains of alternate reflections, one starting in each barrier.
    ///
    /// Unless [`has_images`](Self::has_images), the chains never close. They are then cut short, and the sum is wrong
    /// only for paths that come near the apex.
    pub(crate) fn images(&self, start: [f64; 2]) -> Vec<Image> {
        const MOST: usize = 200;
        let source = Image { start, sign: 1.0, log_weight: 0.0 };
        let mut images = vec![source];
        for first in (0..2).filter(|&asset| self.levels[asset].is_finite()) {
            let count = match image_order(self.correlation) {
                _ if !self.has_two_barriers() => 1,
                // The last image of one chain is also that of the other.
                Some(order) => order - first,
                None if self.correlation == -1.0 => MOST,
                None => {
                    let to_edge =
                        if first == 1 { self.place(start).arg() } else { self.angle() - self.place(start).arg() };
                    (((FRAC_PI_2 - to_edge) / self.angle()).floor() + 1.0).clamp(0.0, MOST as f64) as usize
                }
            };
            images.extend((0..count).scan(source, |image, step| {
                *image = self.reflected(*image, (first + step) % 2);
                Some(*image)
            }));
        }
        images
    }

    /// The mirror image in the barrier of `asset`. At a height h above that barrier, a drift μ and a volatility σ give
    /// it the weight -exp(-2 h μ / σ²), which makes the two densities cancel on the barrier.
    fn reflected(&self, image: Image, asset: usize) -> Image {
        let (height, mut start) = ((image.start[asset] - self.levels[asset]) / self.vols[asset], image.start);
        start[asset] -= 2.0 * height * self.vols[asset];
        start[1 - asset] -= 2.0 * height * self.correlation * self.vols[1 - asset];
        Image {
            start,
            sign: -image.sign,
            log_weight: image.log_weight - 2.0 * height * self.drifts[asset] / self.vols[asset],
        }
    }
}
