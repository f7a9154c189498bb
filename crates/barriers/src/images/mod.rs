//! The Fourier integral with images.

mod spectrum;

use stopline_core::{
    Error, MethodName, MultiContract, MultiMethod, MultiPayoff, MultiProblem, MultiRequest, Offer, Range, Result,
    Solution, Tolerance, risk::Uncertain,
};
use stopline_models::JointCharacteristic;
use stopline_transforms::StrikeGrid;

use self::spectrum::{Contour, Floors, Spectrum};
use crate::{
    setting::{FarBarriers, Setting, Term, Value, clocked, is_on_quadrants, offer, settings, solution, solve},
    wedge::image_order,
};

/// The `images` method of Götz (2011), Theorem 34: a double Fourier integral of the killed law.
///
/// The payoff is a sum of terms exp(p·X) 1{X > a} in the log returns X. With M the clock's moment generating function,
/// ψ the cumulant of X per unit of the clock, and images that start at sⱼ with signed weights wⱼ, a term has the mean
///
/// ```text
/// (1 / 2πi)² ∫∫ M(ψ(z)) Σ wⱼ exp(z·sⱼ) exp((p - z)·a) / ((z₁ - p₁) (z₂ - p₂)) dz₁ dz₂
/// ```
///
/// along vertical lines to the right of p. It is summed by the trapezoid rule, which converges geometrically.
///
/// With two barriers the correlation must be -cos(π/n), and there are then 2n sources. One barrier needs two, at any
/// correlation. The payoff is cut off at the barriers, so a strike may lie on either side of one.
///
/// # Errors
///
/// [`Error::Unsupported`] at any other correlation with two barriers, at ±1, for a payoff that is not on
/// [quadrants](MultiPayoff::quadrants), and for the models and contracts that [`Clock`](crate::Clock) refuses.
/// [`Error::ToleranceNotMet`] if four million points or the precision of the arithmetic are not enough.
///
/// # Example
///
/// ```
/// use stopline_barriers::Images;
/// use stopline_core::*;
/// use stopline_models::{Driver, StochasticCovariance};
///
/// let model = StochasticCovariance::new([0.5, 0.5], -0.5, Driver::constant())?;
/// let asset = Market::new(100.0)?.with_rate(0.04)?;
/// let contract = MultiContract::european(MultiPayoff::DoubleDigital([80.0, 100.0]), 1.0)?
///     .with_barriers(Barriers::new([Some(75.0); 2], Growth::Carry))?;
/// let problem = MultiProblem::new(contract, &model, MultiMarket::new([asset.clone(), asset])?)?;
/// let solution = Images::default().solve_multi(&problem, Tolerance::absolute(1e-5)?.into())?;
/// assert!((solution.price() - 0.0507).abs() < 5e-5); // Götz (2011), Table 3.1
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Images {
    residues: bool,
}

impl Images {
    /// Integrates over the thesis's real frequencies, and adds the residues of the poles passed on the way there.
    #[must_use]
    pub fn with_residues(self) -> Self {
        Self { residues: true }
    }
}

/// The `images_fft` method of Götz (2011), section 3.4.5: the integral of [`Images`] as a transform in the two log
/// strikes, which gives a whole grid of them at once.
///
/// The log strikes a enter that integral only through exp(-z·a). So on evenly spaced points z = c + i n η the sum is
///
/// ```text
/// exp((p - c)·a) Σ Aₙ exp(-i (n₁ η₁ a₁ + n₂ η₂ a₂)),
/// ```
///
/// with coefficients Aₙ that are the same for every strike, and a fractional transform along each asset evaluates it.
/// The convergence and the limits are those of [`Images`].
///
/// # Errors
///
/// Those of [`Images`]. [`strike_grid`](Self::strike_grid) also gives [`Error::InvalidInput`] for a grid out of range,
/// and [`Error::Unsupported`] for a payoff without two strikes.
///
/// # Example
///
/// ```
/// use stopline_barriers::ImagesFft;
/// use stopline_core::*;
/// use stopline_models::{Driver, StochasticCovariance};
/// use stopline_transforms::StrikeGrid;
///
/// let model = StochasticCovariance::new([0.5, 0.5], 0.0, Driver::constant())?;
/// let asset = Market::new(100.0)?.with_rate(0.04)?;
/// let contract = MultiContract::european(MultiPayoff::DoubleDigital([100.0; 2]), 1.0)?
///     .with_barriers(Barriers::new([Some(75.0); 2], Growth::Carry))?;
/// let problem = MultiProblem::new(contract, &model, MultiMarket::new([asset.clone(), asset])?)?;
/// let grids = [80.0, 100.0].map(|first| StrikeGrid { first, last: 130.0, count: 8 });
/// let (strikes, solution) = ImagesFft::default().strike_grid(&problem, grids, Tolerance::absolute(1e-5)?)?.remove(0);
/// assert!(strikes == [80.0, 100.0] && (solution?.price() - 0.1049).abs() < 5e-5); // Götz (2011), Table 3.1
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ImagesFft {}

fn accept<M: JointCharacteristic + ?Sized>(method: MethodName, problem: &MultiProblem<&M>) -> Result<MethodName> {
    let model = clocked(method, problem)?;
    let has_two_barriers = problem
        .contract()
        .barriers()
        .is_some_and(|barriers| barriers.lower.iter().all(Option::is_some))
        || matches!(problem.contract().payoff(), MultiPayoff::Certificate(stopline_core::Certificate::Bonus { .. }, _));
    let reason = match model
        .mixture()
        .iter()
        .find(|part| part.0.abs() == 1.0 || (has_two_barriers && image_order(part.0).is_none()))
    {
        _ if !is_on_quadrants(problem) => "has no transform for this payoff".to_owned(),
        Some((correlation, _)) if has_two_barriers => format!(
            "has no images at a correlation of {correlation}: two barriers need -cos(π/n), which is 0, -0.5, \
             -0.7071068 and so on"
        ),
        Some(_) => "needs a correlation inside (-1, 1)".to_owned(),
        None => return Ok(method),
    };
    Err(Error::unsupported(method, reason))
}

/// Calls `values` at ever finer levels until two agree, and adds their difference to each error. It gives `None` if
/// fewer than two levels are affordable.
fn refined(allowed: f64, values: impl Fn(u32) -> Option<Vec<Value>>) -> Option<Vec<Value>> {
    let (mut last, mut best) = (values(0)?, None);
    for next in (1..8).map_while(values) {
        let changes = || next.iter().zip(&last).map(|(next, last)| (next, (next.mean - last.mean).abs()));
        best = Some(changes().map(|(&value, change)| Value { error: value.error + change, ..value }).collect());
        if changes().all(|(value, change)| change <= (0.5 * allowed).max(value.error)) {
            break;
        }
        last = next;
    }
    best
}

/// The expected payoff, term by term. `read` gives a term's value from its spectrum and its floors.
fn sum_of_terms(setting: Setting, contour: Contour, read: impl Fn(&Spectrum, [f64; 2]) -> Uncertain) -> Value {
    let setting = setting.with_far_barriers(FarBarriers::Remove);
    let at_level = |level: u32| {
        let add = |sum: Value, term: &Term| {
            // A floor far below every path is no floor at all, and one far above them leaves a term worth nothing.
            let floors = [0, 1].map(|asset| {
                if term.floors[asset] < setting.edge(asset, -1.0) { f64::NEG_INFINITY } else { term.floors[asset] }
            });
            if (0..2).any(|asset| floors[asset] > setting.edge(asset, 1.0)) {
                return Some(sum);
            }
            let spectrum = Spectrum::new(&setting, term.powers, floors.map(|floor| (floor, floor)), contour, level)?;
            let Uncertain { value: mean, error } = read(&spectrum, floors);
            Some(sum.plus(term.coefficient, Value { mean, error, evaluations: spectrum.evaluations() }))
        };
        Some(vec![setting.terms()?.iter().try_fold(Value::default(), add)?])
    };
    refined(setting.allowed, at_level).map_or(Value::UNKNOWN, |values| values[0])
}

impl<M: JointCharacteristic + ?Sized> MultiMethod<M> for Images {
    fn multi_offer(&self) -> Offer {
        offer(MethodName::Images)
    }

    fn accepts(&self, problem: &MultiProblem<&M>) -> Result<MethodName> {
        accept(MethodName::Images, problem)
    }

    fn evaluate(&self, problem: &MultiProblem<&M>, request: &MultiRequest) -> Result<Solution> {
        let contour = if self.residues { Contour::Driftless } else { Contour::Damped(1.5) };
        solve(MethodName::Images, problem, request, |setting| sum_of_terms(setting, contour, Spectrum::at))
    }
}

const FFT_CONTOUR: Contour = Contour::Damped(1.0);

impl<M: JointCharacteristic + ?Sized> MultiMethod<M> for ImagesFft {
    fn multi_offer(&self) -> Offer {
        offer(MethodName::ImagesFft)
    }

    fn accepts(&self, problem: &MultiProblem<&M>) -> Result<MethodName> {
        accept(MethodName::ImagesFft, problem)
    }

    fn evaluate(&self, problem: &MultiProblem<&M>, request: &MultiRequest) -> Result<Solution> {
        let read = |spectrum: &Spectrum, floors: [f64; 2]| {
            spectrum.on_grid(floors.map(|first| Floors { first, spacing: 0.0, count: 1 }))[0]
        };
        solve(MethodName::ImagesFft, problem, request, |setting| sum_of_terms(setting, FFT_CONTOUR, read))
    }
}

impl ImagesFft {
    /// Prices a double digital, a correlation call or a contingent call at every pair of strikes from `grids`, of up
    /// to 512 each, in place of its own. The first strike runs fastest.
    pub fn strike_grid<M: JointCharacteristic + ?Sized>(
        &self,
        problem: &MultiProblem<&M>,
        grids: [StrikeGrid; 2],
        tolerance: Tolerance,
    ) -> Result<Vec<([f64; 2], Result<Solution>)>> {
        let (name, contract, allowed) =
            (self.accepts(problem)?, problem.contract(), tolerance.at_scale(problem.scale()));
        let payoff_at = match contract.payoff() {
            MultiPayoff::DoubleDigital(_) => MultiPayoff::DoubleDigital,
            MultiPayoff::CorrelationCall(_) => MultiPayoff::CorrelationCall,
            MultiPayoff::ContingentCall(_) => MultiPayoff::ContingentCall,
            _ => return Err(Error::unsupported(name, "has a strike grid only for payoffs with two strikes")),
        };
        let spacing = |grid: StrikeGrid| {
            let ratio = Range::above(Range::closed(1e-15, 1e15).check("first", grid.first)?, 1e15)
                .check("last", grid.last)?
                / grid.first;
            Ok(ratio.ln() / (Range::closed(2.0, 512.0).check_count("count", grid.count)? - 1) as f64)
        };
        let spacings = [spacing(grids[0])?, spacing(grids[1])?];
        let cells: Vec<[usize; 2]> =
            (0..grids[1].count).flat_map(|second| (0..grids[0].count).map(move |first| [first, second])).collect();
        let strikes =
            |cell: &[usize; 2]| [0, 1].map(|asset| grids[asset].first * (cell[asset] as f64 * spacings[asset]).exp());
        let at_strikes = |strikes: [f64; 2]| {
            let moved = MultiContract::european(payoff_at(strikes), contract.expiry())?;
            MultiProblem::new(
                contract.barriers().map_or(Ok(moved.clone()), |barriers| moved.with_barriers(barriers))?,
                *problem.model(),
                problem.market().clone(),
            )
        };
        if problem.is_knocked_out() || contract.expiry() == 0.0 {
            return cells
                .iter()
                .map(strikes)
                .map(|strikes| Ok((strikes, self.solve_multi(&at_strikes(strikes)?, tolerance.into()))))
                .collect();
        }

        let (model, mut totals) = (clocked(name, problem)?, vec![Value::default(); cells.len()]);
        for (chance, setting) in settings(problem, &model, allowed) {
            let levels = setting.wedge.levels;
            let floors = [0, 1].map(|asset| Floors {
                first: (grids[asset].first / setting.bases[asset]).ln(),
                spacing: spacings[asset],
                count: grids[asset].count,
            });
            let ranges = [0, 1]
                .map(|asset| (floors[asset].first, (grids[asset].last / setting.bases[asset]).ln().max(levels[asset])));
            let terms_at = |cell| {
                payoff_at(strikes(cell))
                    .quadrants()
                    .unwrap_or_default()
                    .into_iter()
                    .map(|part| Term::new(part, setting.bases, levels))
            };
            let terms: Vec<Vec<Term>> = cells.iter().map(|cell| terms_at(cell).collect()).collect();
            let at_level = |level: u32| {
                let mut sums =
                    vec![Value { error: 20.0 * setting.negligible * problem.scale(), ..Value::default() }; cells.len()];
                for (index, term) in terms[0].iter().enumerate() {
                    let spectrum = Spectrum::new(&setting, term.powers, ranges, FFT_CONTOUR, level)?;
                    // A strike below its barrier has its floor on the barrier. So besides the grid itself, evaluate the
                    // row, the column and the corner on which one or both floors lie there.
                    let on_barrier =
                        |asset: usize| Floors { first: levels[asset].max(floors[asset].first), spacing: 0.0, count: 1 };
                    let parts = [0, 1, 2, 3].map(|which: usize| {
                        spectrum.on_grid(
                            [0, 1].map(|asset| if which >> asset & 1 == 1 { on_barrier(asset) } else { floors[asset] }),
                        )
                    });
                    for ((sum, cell), terms) in sums.iter_mut().zip(&cells).zip(&terms) {
                        let Uncertain { value: mean, error } =
                            match [0, 1].map(|asset| terms[index].floors[asset] == levels[asset]) {
                                [false, false] => parts[0][cell[1] * floors[0].count + cell[0]],
                                [true, false] => parts[1][cell[1]],
                                [false, true] => parts[2][cell[0]],
                                [true, true] => parts[3][0],
                            };
                        *sum = sum
                            .plus(terms[index].coefficient, Value { mean, error, evaluations: spectrum.evaluations() });
                    }
                }
                Some(sums)
            };
            let values = refined(setting.allowed, at_level).unwrap_or_else(|| vec![Value::UNKNOWN; cells.len()]);
            totals.iter_mut().zip(values).for_each(|(total, value)| *total = total.plus(chance, value));
        }
        cells
            .iter()
            .map(strikes)
            .zip(totals)
            .map(|(strikes, value)| Ok((strikes, solution(name, &at_strikes(strikes)?, value).within(allowed))))
            .collect()
    }
}
