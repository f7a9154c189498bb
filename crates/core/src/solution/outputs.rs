//! What may be asked for besides a price, and where a [`Solution`] keeps it.

use super::{ExerciseMap, ExerciseSurface, Greeks, IssuerRisk, MultiGreeks, Sensitivity, SeriesTerms, Solution};

/// Each output comes with its name in the job format, and with what a refusal calls it. One that is built `from`
/// another is given by every method that offers that other.
macro_rules! outputs {
    ($($(#[$doc:meta])* $output:ident = $name:literal, $noun:literal $(, from $source:ident)?;)*) => {
        /// Something that may be asked for besides the price.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Output {
            $($(#[$doc])* $output,)*
        }

        impl Output {
            /// Every output.
            pub const ALL: &[Self] = &[$(Self::$output),*];

            /// The name in the job format.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$output => $name,)*
                }
            }

            /// The outputs of which a method must offer one, to give this.
            pub(crate) fn sources(self) -> &'static [Self] {
                match self {
                    $(Self::$output => &[Self::$output $(, Self::$source)?],)*
                }
            }

            /// What it is, worded to follow "gives no".
            #[doc(hidden)]
            pub fn noun(self) -> &'static str {
                match self {
                    $(Self::$output => $noun,)*
                }
            }
        }
    };
}

outputs! {
    /// Every one of the [Greeks](Solution::greeks), delta and gamma among them.
    Greeks = "greeks", "Greeks";
    /// Delta and gamma alone.
    DeltaGamma = "delta_gamma", "Greeks", from Greeks;
    /// The [derivatives](Solution::sensitivities) in the model's parameters.
    Sensitivities = "sensitivities", "Greeks", from Greeks;
    /// The [exercise surface](Solution::exercise_surface), or with two assets the [map](Solution::exercise_map).
    Boundary = "boundary", "exercise boundary";
    /// The [parts](Solution::split) of an American price.
    Split = "split", "split of the price";
}

/// A set of outputs. One [`Output`] converts into this with `into()`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Outputs(u32);

impl From<Output> for Outputs {
    fn from(output: Output) -> Self {
        let implied = if output == Output::Greeks { Self::bit(Output::DeltaGamma) } else { 0 };
        Self(Self::bit(output) | implied)
    }
}

impl Outputs {
    /// The price alone.
    pub const NONE: Self = Self(0);

    fn bit(output: Output) -> u32 {
        1 << output as u32
    }

    /// These and the `others`.
    #[must_use]
    pub fn with(self, others: impl Into<Self>) -> Self {
        Self(self.0 | others.into().0)
    }

    /// These, less one.
    #[must_use]
    pub fn without(self, output: Output) -> Self {
        Self(self.0 & !Self::bit(output))
    }

    /// Whether `output` is among them.
    pub fn contains(self, output: Output) -> bool {
        self.0 & Self::bit(output) != 0
    }

    /// Each of them.
    pub fn iter(self) -> impl Iterator<Item = Output> {
        Output::ALL.iter().copied().filter(move |&output| self.contains(output))
    }
}

/// What only some solutions have.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Details {
    greeks: Option<Greeks>,
    greek_estimates: Option<Greeks>,
    /// The values and the estimates.
    multi_greeks: Option<Box<[MultiGreeks; 2]>>,
    sensitivities: Option<Vec<Sensitivity>>,
    split: Option<Split>,
    surface: Option<ExerciseSurface>,
    deltas: Option<Vec<f64>>,
    exercise_map: Option<ExerciseMap>,
    issuer_risk: Option<IssuerRisk>,
    series_terms: Option<SeriesTerms>,
}

impl Solution {
    /// Adds the Greeks.
    #[must_use]
    pub fn with_greeks(self, greeks: Option<Greeks>) -> Self {
        self.with_detail(greeks, |details| &mut details.greeks)
    }

    /// Adds an error estimate for each Greek.
    #[must_use]
    pub fn with_greek_estimates(self, estimates: Option<Greeks>) -> Self {
        self.with_detail(estimates, |details| &mut details.greek_estimates)
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_multi_greeks(self, greeks: MultiGreeks, estimates: MultiGreeks) -> Self {
        self.with_deltas(Some(greeks.deltas.clone()))
            .with_detail(Some(Box::new([greeks, estimates])), |details| &mut details.multi_greeks)
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_sensitivities(self, sensitivities: Option<Vec<Sensitivity>>) -> Self {
        self.with_detail(sensitivities, |details| &mut details.sensitivities)
    }

    /// Adds the split of the price.
    #[must_use]
    pub fn with_split(self, split: Option<Split>) -> Self {
        self.with_detail(split, |details| &mut details.split)
    }

    /// Adds the exercise surface.
    #[must_use]
    pub fn with_surface(self, surface: Option<ExerciseSurface>) -> Self {
        self.with_detail(surface, |details| &mut details.surface)
    }

    /// Adds the delta of each asset.
    #[must_use]
    pub fn with_deltas(self, deltas: Option<Vec<f64>>) -> Self {
        self.with_detail(deltas, |details| &mut details.deltas)
    }

    /// Adds the exercise region of two assets.
    #[must_use]
    pub fn with_exercise_map(self, map: Option<ExerciseMap>) -> Self {
        self.with_detail(map, |details| &mut details.exercise_map)
    }

    /// Adds the terms of a perturbation series.
    #[must_use]
    pub fn with_series_terms(self, terms: Option<SeriesTerms>) -> Self {
        self.with_detail(terms, |details| &mut details.series_terms)
    }

    pub(crate) fn with_issuer_risk(self, risk: IssuerRisk) -> Self {
        self.with_detail(Some(risk), |details| &mut details.issuer_risk)
    }

    fn with_detail<T>(mut self, value: Option<T>, slot: impl Fn(&mut Details) -> &mut Option<T>) -> Self {
        if value.is_some() || self.details.is_some() {
            *slot(self.details.get_or_insert_default()) = value;
        }
        self
    }

    /// The Greeks, if they were [asked for](crate::Request::with_delta_gamma) and the method gives them.
    pub fn greeks(&self) -> Option<Greeks> {
        self.details.as_ref()?.greeks
    }

    /// An estimate of the absolute error in each of the [Greeks](Self::greeks), if the method gives them. A job always
    /// has them with its Greeks.
    pub fn greek_estimates(&self) -> Option<Greeks> {
        self.details.as_ref()?.greek_estimates
    }

    /// With several assets, the Greeks that a job asked for.
    pub fn multi_greeks(&self) -> Option<&MultiGreeks> {
        Some(&self.details.as_ref()?.multi_greeks.as_ref()?[0])
    }

    /// An estimate of the absolute error in each of [those](Self::multi_greeks).
    pub fn multi_greek_estimates(&self) -> Option<&MultiGreeks> {
        Some(&self.details.as_ref()?.multi_greeks.as_ref()?[1])
    }

    /// The derivative in each of the model's parameters, if a job asked for them.
    pub fn sensitivities(&self) -> Option<&[Sensitivity]> {
        self.details.as_ref()?.sensitivities.as_deref()
    }

    /// The parts of an American price, if they were [asked for](crate::Request::with_split) and the method gives them.
    pub fn split(&self) -> Option<Split> {
        self.details.as_ref()?.split
    }

    /// Where to exercise, if that was [asked for](crate::Request::with_surface) and the method gives it.
    pub fn exercise_surface(&self) -> Option<&ExerciseSurface> {
        self.details.as_ref()?.surface.as_ref()
    }

    /// With several assets, the delta of each, if they were [asked for](crate::MultiRequest::with_deltas).
    pub fn deltas(&self) -> Option<&[f64]> {
        self.details.as_ref()?.deltas.as_deref()
    }

    /// With two assets, where to exercise, if that was [asked for](crate::MultiRequest::with_exercise_map).
    pub fn exercise_map(&self) -> Option<&ExerciseMap> {
        self.details.as_ref()?.exercise_map.as_ref()
    }

    /// For a certificate, what the issuer's default does to it.
    pub fn issuer_risk(&self) -> Option<IssuerRisk> {
        self.details.as_ref()?.issuer_risk
    }

    /// For a perturbation series, its terms.
    pub fn series_terms(&self) -> Option<SeriesTerms> {
        self.details.as_ref()?.series_terms
    }
}

/// An American price as `european` + `flow` - `rebalancing_cost`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Split {
    /// The European option.
    pub european: f64,
    /// The dividends and interest that exercise earns, net, while the spot is in the exercise region.
    pub flow: f64,
    /// What jumps out of that region cost the holder who has exercised.
    pub rebalancing_cost: f64,
}

impl Split {
    /// The three parts.
    pub fn new(european: f64, flow: f64, rebalancing_cost: f64) -> Self {
        Self { european, flow, rebalancing_cost }
    }
}
