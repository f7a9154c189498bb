//! A Lévy process on a random clock, with random interest rates.

use num_complex::Complex64;
use stopline_core::Result;

use crate::{
    Characteristic, Jumps, Levy, Strip, Variance, VarianceParams, Vasicek, VasicekParams,
    black_scholes::VOL,
    characteristic::diffusion_exponent,
    description::{Described, Part, Values},
    parameter::{Record, record},
    riccati::Riccati,
    variance::{CORRELATION, LEVEL, SPEED, VOL_OF_VARIANCE},
    variance_transform::strip_before_explosion,
};

/// The rate v at which a clock runs: dv = kappa (1 - v) dt + xi √v dZ. The ranges are those of [`VarianceParams`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ClockParams {
    /// The rate today.
    pub v0: f64,
    /// The speed of mean reversion, per year.
    pub kappa: f64,
    /// The volatility of the rate.
    pub xi: f64,
    /// The correlation of Z with the asset's diffusion.
    pub rho: f64,
}

record!(ClockParams { v0: (LEVEL, 1.0), kappa: (SPEED, 2.0), xi: (VOL_OF_VARIANCE, 0.5), rho: (CORRELATION, -0.3) });

/// The model of Pinkham & Sattayatham (2011): a [`Levy`] process run on a square-root clock, with an independent
/// [`Vasicek`] short rate.
///
/// One clock drives the diffusion and the jumps, so unlike in the Bates model, jumps come faster when volatility is
/// high. The model discounts with its own bond price, so the market's rate must be left at zero.
///
/// The paper's bond price and characteristic function are misprinted. With ψ the Lévy cumulant of one year and V the
/// variance of the integrated rate, the cumulant under the forward measure is V z (z - 1) / 2 + kappa A + v0 D, where
/// D' = xi² D² / 2 - (kappa - rho vol xi z) D + ψ and A' = D.
#[derive(Clone, Debug, PartialEq)]
pub struct LevyVasicek {
    levy: Levy,
    clock: Variance,
    short_rate: Vasicek,
}

impl LevyVasicek {
    /// Checks the clock's parameters.
    pub fn new(levy: Levy, clock: ClockParams, short_rate: Vasicek) -> Result<Self> {
        let ClockParams { v0, kappa, xi, rho } = clock;
        let clock =
            Variance::new(VarianceParams { v0, kappa, theta: 1.0, xi, rho }).map_err(|error| error.within("clock"))?;
        Ok(Self { levy, clock, short_rate })
    }

    /// The process that runs on the clock.
    pub fn levy(&self) -> &Levy {
        &self.levy
    }

    /// The clock's rate.
    pub fn clock(&self) -> &Variance {
        &self.clock
    }

    /// The short rate, which gives the bond price.
    pub fn short_rate(&self) -> &Vasicek {
        &self.short_rate
    }

    fn riccati(&self, z: Complex64, psi: Complex64) -> Riccati {
        let xi = self.clock.xi();
        Riccati { xi, k: self.clock.beta() - self.clock.rho() * self.levy.vol() * xi * z, psi }
    }

    fn cumulant_given(&self, z: Complex64, psi: Complex64, time: f64) -> Complex64 {
        let (a, d) = self.riccati(z, psi).solve(time);
        diffusion_exponent(z) * self.short_rate.integral_variance(time) + self.clock.alpha() * a + self.clock.v0() * d
    }
}

impl Characteristic for LevyVasicek {
    fn cumulant(&self, z: Complex64, time: f64) -> Complex64 {
        self.cumulant_given(z, self.levy.cumulant(z, 1.0), time)
    }

    fn strip(&self, time: f64) -> Strip {
        let of_jumps = self.levy.strip(1.0);
        let progress = |power: f64| {
            let psi = if of_jumps.contains(power) { self.levy.cumulant(power.into(), 1.0).re } else { f64::NAN };
            if psi.is_finite() { self.riccati(power.into(), psi.into()).explosion_rate() * time } else { f64::INFINITY }
        };
        strip_before_explosion(progress)
    }

    /// Only the real part of the exponent recovers. Its imaginary part grows, and on a random clock that damps too.
    fn envelope(&self, z: Complex64, time: f64) -> f64 {
        let psi = Complex64::new(self.levy.envelope(z, 1.0), self.levy.cumulant(z, 1.0).im);
        self.cumulant_given(z, psi, time).re
    }

    fn discount(&self, time: f64) -> Option<f64> {
        Some(self.short_rate.bond_price(time))
    }
}

impl Described for LevyVasicek {
    const NAME: &str = "levy_vasicek";
    const PARTS: &[Part] = &[
        Part::Numbers(&[VOL]),
        Part::Jumps { is_optional: true },
        Part::Object("clock", ClockParams::PARAMETERS),
        Part::Object("short_rate", VasicekParams::PARAMETERS),
    ];

    fn values(&self) -> Values {
        let VarianceParams { v0, kappa, xi, rho, .. } = self.clock.params();
        let numbers = [self.levy.vol()].into_iter().chain(ClockParams { v0, kappa, xi, rho }.numbers());
        Values::new(numbers.chain(self.short_rate.params().numbers())).with_jumps(self.levy.jumps())
    }

    fn from_values(numbers: &mut impl Iterator<Item = f64>, jumps: Jumps) -> Result<Self> {
        Self::new(
            Levy::from_values(numbers, jumps)?,
            ClockParams::take(numbers),
            Vasicek::new(VasicekParams::take(numbers))?,
        )
    }
}
