//! The law of the paths that survive, and of where and when the others end.

use stopline_core::{
    Barriers, Error, MethodName, MultiContract, MultiMarket, MultiMethod, MultiPayoff, MultiProblem, Range, Result,
    Tolerance,
};
use stopline_models::StochasticCovariance;
use stopline_quadrature::Estimate;

use crate::{
    BesselSeries, Clock,
    bessel_series::Hankel,
    polar::{Modes, Polar},
    setting::{FarBarriers, Setting, settings},
};

/// The first passage of two assets to their barriers, as seen at one date (Götz 2011, Theorems 37 and 38).
///
/// The chance of survival is a price by [`Clock`]. The densities come from the modes Kₙ of [`BesselSeries`], and
/// converge as it does. In coordinates where the noise is isotropic, with a drift ν and a wedge of angle β, the killed
/// density at z' from z is
///
/// ```text
/// exp(ν·(z' - z)) Σ Kₙ(|z'|) sin(nπθ/β) sin(nπθ'/β),
/// ```
///
/// where θ and θ' are their angles. The density of exit is half its slope into the wedge, weighted by the speed of the
/// clock. The thesis leaves out that speed and the weight of the drift; both are included here.
///
/// # Errors
///
/// [`Error::InvalidInput`] for a time or an asset out of range. [`Error::Unsupported`] for barriers that [`Clock`]
/// refuses, and from the densities at a correlation of ±1 or so far from the barriers that the series would be too
/// long. Poor accuracy is no error: it shows in the estimate.
///
/// # Example
///
/// With no correlation and a constant driver, each asset survives alone with the chance
/// N(h/σ - σ/2) - exp(h) N(-h/σ - σ/2) over a year, where h is the log of the spot over the barrier.
///
/// ```
/// use stopline_barriers::Passage;
/// use stopline_core::{Barriers, Growth, Market, MultiMarket};
/// use stopline_math::normal::cdf;
/// use stopline_models::{Driver, StochasticCovariance};
///
/// let model = StochasticCovariance::new([0.5, 0.5], 0.0, Driver::constant())?;
/// let market = MultiMarket::new([Market::new(100.0)?, Market::new(100.0)?])?;
/// let passage = Passage::new(&model, market, Barriers::new([Some(75.0); 2], Growth::Carry), 1.0)?;
/// let h = (100.0_f64 / 75.0).ln();
/// let alone = cdf(h / 0.5 - 0.25) - h.exp() * cdf(-h / 0.5 - 0.25);
/// assert!((passage.survival()?.value - alone * alone).abs() < 1e-9);
/// # Ok::<(), stopline_core::Error>(())
/// ```
pub struct Passage<'a> {
    problem: MultiProblem<&'a StochasticCovariance>,
}

const PRECISION: f64 = 1e-9;

impl<'a> Passage<'a> {
    /// The passage by `time` years from today, in (0, 100].
    pub fn new(model: &'a StochasticCovariance, market: MultiMarket, barriers: Barriers, time: f64) -> Result<Self> {
        let bond = MultiContract::european(
            MultiPayoff::DoubleDigital([0.0; 2]),
            Range::above(0.0, 100.0).check("time", time)?,
        )?;
        let problem = MultiProblem::new(bond.with_barriers(barriers)?, model, market)?;
        Clock::default().accepts(&problem).map(|_| Self { problem })
    }

    /// The chance that neither barrier has been hit.
    pub fn survival(&self) -> Result<Estimate<f64>> {
        let cash = self.problem.market().discount(self.problem.contract().expiry());
        let bond = Clock::default()
            .solve_multi(&self.problem, Tolerance::absolute(PRECISION * cash)?.into())
            .or_else(Error::into_best)?;
        Ok(Estimate::new(bond.price() / cash, bond.error_estimate() / cash, bond.work().evaluations as usize))
    }

    /// The joint density of the two log prices on the paths that survive, at each of `log_prices`.
    pub fn killed_density(&self, log_prices: &[[f64; 2]]) -> Result<Vec<Estimate<f64>>> {
        let laplace = |setting: &Setting, rate: f64| setting.cumulant((-rate).into()).re.exp();
        self.mixed(log_prices.len(), laplace, |setting, polar, transform, index| {
            let (wedge, x) = (&setting.wedge, [0, 1].map(|asset| log_prices[index][asset] - setting.bases[asset].ln()));
            let place = wedge.place(x);
            if !(x[0] > wedge.levels[0] && x[1] > wedge.levels[1] && place.norm() < polar.reach) {
                return [0.0; 3];
            }
            let Modes { mut modes, noise } = transform.modes(place.norm());
            polar.weight_by_source(&mut modes);
            let [fine, coarse] = polar.sum(&modes, place.arg());
            [fine, coarse, noise]
                .map(|part| part * polar.log_weight(place).exp() / (wedge.vols[0] * wedge.vols[1] * polar.angle.sin()))
        })
    }

    /// The density of an exit at this date through the barrier of `asset`, counted from 0, with the other asset at each
    /// of `log_prices`. It is per year and per unit of that log price.
    pub fn exit_density(&self, asset: usize, log_prices: &[f64]) -> Result<Vec<Estimate<f64>>> {
        let (other, time) =
            (1 - Range::closed(0.0, 1.0).check_count("asset", asset)?, self.problem.contract().expiry());
        let at = |rate: f64, share: f64| self.problem.model().driver().cumulant((-rate).into(), share * time).re;
        // E[Λ' exp(-rate Λ)], where Λ' is the clock's speed at this date. It is minus the time derivative of the
        // Laplace transform, over the rate, and that derivative is a central difference.
        let laplace = |_: &Setting, rate: f64| {
            at(rate, 1.0).exp() * (at(rate, 1.0 - 1e-5) - at(rate, 1.0 + 1e-5)) / (2e-5 * time * rate)
        };
        self.mixed(log_prices.len(), laplace, |setting, polar, transform, index| {
            let (wedge, mut x) = (&setting.wedge, setting.wedge.levels);
            x[other] = log_prices[index] - setting.bases[other].ln();
            let place = wedge.place(x);
            if !(x[other] > wedge.levels[other] && place.norm() < polar.reach) {
                return [0.0; 3];
            }
            let Modes { mut modes, noise } = transform.modes(place.norm());
            polar.weight_by_source(&mut modes);
            // Half the slope of the density into the wedge.
            let slope = |n: usize| polar.order(n) * if asset == 0 && n.is_multiple_of(2) { -1.0 } else { 1.0 };
            let [fine, coarse] = [0, 1].map(|rule| modes.iter().zip(1..).map(|(mode, n)| mode[rule] * slope(n)).sum());
            let weight = polar.log_weight(place).exp() / (2.0 * place.norm() * wedge.vols[other] * polar.angle.sin());
            [fine, coarse, noise * polar.order(modes.len()) + 1e-9 * f64::abs(fine)].map(|part| part * weight)
        })
    }

    /// The mean of `density` over the model's correlations, at each of `count` points. For the point with a given
    /// index, `density` returns its value by the fine rule, its value by the coarse, and the error that they share.
    fn mixed(
        &self,
        count: usize,
        laplace: impl Fn(&Setting, f64) -> f64,
        density: impl Fn(&Setting, &Polar, &mut Hankel, usize) -> [f64; 3],
    ) -> Result<Vec<Estimate<f64>>> {
        BesselSeries::default().accepts(&self.problem)?;
        let mut sums = vec![Estimate::new(0.0, 0.0, 0); count];
        for (chance, setting) in settings(&self.problem, self.problem.model(), PRECISION)
            .into_iter()
            .filter(|_| !self.problem.is_knocked_out())
        {
            let setting = setting.with_far_barriers(FarBarriers::MoveToEdge);
            let polar = Polar::new(&setting);
            let too_far = || {
                Error::unsupported(
                    MethodName::BesselSeries,
                    "would need too many terms at this distance from the barriers",
                )
            };
            let mut transform = Hankel::new(&setting, &polar, |rate| laplace(&setting, rate)).ok_or_else(too_far)?;
            for (index, sum) in sums.iter_mut().enumerate() {
                let [fine, coarse, noise] = density(&setting, &polar, &mut transform, index);
                *sum = Estimate::new(
                    sum.value + chance * fine.max(0.0),
                    sum.error + chance * ((fine - coarse).abs() + noise + setting.negligible),
                    sum.evaluations + 1,
                );
            }
        }
        Ok(sums)
    }
}
