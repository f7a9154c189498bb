//! The jumps of a CGMY process in one direction, with density c exp(-rate x) / x^(1 + y) in their size x.
//!
//! For y ≤ 0 their sum has an exact gamma law. Otherwise there are infinitely many: the large ones are drawn one by
//! one, and the small ones are replaced by a gamma variable with the same variance and skew, which sharpens the normal
//! approximation of Asmussen & Rosiński (2001).

use special::Gamma;
use stopline_models::CgmyParams;
use stopline_quadrature::{Accuracy, double_exponential};

use crate::Random;

/// The cut between small and large jumps is set to give a path about this many large ones, but is never above 0.1.
const LARGE_JUMPS: f64 = 16.0;

/// The upward jumps if `direction` is 1, or the downward ones if it is -1.
pub(crate) struct TemperedSide {
    direction: f64,
    rate: f64,
    y: f64,
    sum: Sum,
    /// ln E[exp(jumps)] over a year.
    compensator: f64,
}

enum Sum {
    /// Finitely many jumps a year, each with a gamma law.
    Finite { intensity: f64 },
    /// A gamma process for the small jumps, and proposals for the large.
    Infinite { shape: f64, scale: f64, large: Option<Proposals> },
}

/// Large jumps are drawn by thinning: proposals come from a simpler density that lies above the true one, and each is
/// kept with the ratio of the two. That density is the bare power law from `cut` to `knee` = 1 / rate, and exponential
/// beyond.
struct Proposals {
    cut: f64,
    knee: f64,
    near_intensity: f64,
    far_intensity: f64,
}

impl TemperedSide {
    /// The upward and the downward side, for jumps that will be drawn over about `horizon` years.
    pub(crate) fn both(CgmyParams { c, g, m, y }: CgmyParams, horizon: f64) -> [Self; 2] {
        [(1.0, m), (-1.0, g)].map(|(direction, rate)| {
            let gamma_compensator = |shape: f64, scale: f64| -shape * (-direction * scale).ln_1p();
            let (sum, compensator) = if y < -1e-9 {
                let intensity = c * Gamma::gamma(-y) * rate.powf(y);
                (Sum::Finite { intensity }, intensity * gamma_compensator(-y, 1.0 / rate).exp_m1())
            } else if y <= 1e-9 {
                (Sum::Infinite { shape: c, scale: 1.0 / rate, large: None }, gamma_compensator(c, 1.0 / rate))
            } else {
                let knee = 1.0 / rate;
                let cut = (knee * (-(LARGE_JUMPS * y / (c * horizon * rate.powf(y))).ln_1p() / y).exp())
                    .clamp(1e-12 * knee, knee)
                    .min(0.1);
                let small_moment =
                    |power: f64| c * rate.powf(y - power) * Gamma::gamma(power - y) * (rate * cut).inc_gamma(power - y);
                // A gamma process has the cumulants shape scale² and 2 shape scale³, which are matched to the small
                // jumps'.
                let scale = 0.5 * small_moment(3.0) / small_moment(2.0);
                let shape = small_moment(2.0) / (scale * scale);
                let near_intensity = c * knee.powf(-y) * (y * (knee / cut).ln()).exp_m1() / y;
                let far_intensity = c * knee.powf(-y) * (-1.0_f64).exp();
                // The large jumps' compensator is the integral of exp(±x) - 1 against their density. In the logarithm
                // of the size, that integrand is smooth and dies doubly exponentially.
                let gain = |log_size: f64| {
                    let size = (cut.ln() + log_size).min(50.0).exp();
                    let tilted = if size < 1.0 {
                        (direction * size).exp_m1() * (-rate * size).exp()
                    } else {
                        ((direction - rate) * size).exp() - (-rate * size).exp()
                    };
                    c * tilted * size.powf(-y)
                };
                let of_large = Accuracy::relative(1e-12)
                    .and_then(|accuracy| double_exponential(gain, 0.0, f64::INFINITY, accuracy));
                let compensator =
                    gamma_compensator(shape, scale) + of_large.map_or(f64::NAN, |integral| integral.value);
                (
                    Sum::Infinite { shape, scale, large: Some(Proposals { cut, knee, near_intensity, far_intensity }) },
                    compensator,
                )
            };
            Self { direction, rate, y, sum, compensator }
        })
    }

    /// About how many random numbers a path takes.
    pub(crate) fn cost(&self, horizon: f64) -> f64 {
        match &self.sum {
            Sum::Infinite { large: Some(large), .. } => {
                3.0 + 2.0 * horizon * (large.near_intensity + large.far_intensity)
            }
            _ => 2.0,
        }
    }

    pub(crate) fn draw(&self, random: &mut Random, time: f64) -> f64 {
        let total = match &self.sum {
            Sum::Finite { intensity } => {
                let count = random.poisson(intensity * time);
                random.gamma(-self.y * count) / self.rate
            }
            Sum::Infinite { shape, scale, large } => {
                scale * random.gamma(shape * time)
                    + large.as_ref().map_or(0.0, |large| self.draw_large(large, random, time))
            }
        };
        self.direction * total - self.compensator * time
    }

    fn draw_large(&self, large: &Proposals, random: &mut Random, time: f64) -> f64 {
        let (span, mut total) = ((self.y * (large.knee / large.cut).ln()).exp_m1(), 0.0);
        for _ in 0..random.poisson(large.near_intensity * time) as u64 {
            let size = large.knee * (-(span * random.uniform()).ln_1p() / self.y).exp();
            total += if random.uniform() < (-self.rate * size).exp() { size } else { 0.0 };
        }
        for _ in 0..random.poisson(large.far_intensity * time) as u64 {
            let knees = 1.0 - random.uniform().ln();
            total += if random.uniform() < knees.powf(-1.0 - self.y) { large.knee * knees } else { 0.0 };
        }
        total
    }
}
