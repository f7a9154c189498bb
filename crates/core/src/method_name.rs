//! The names of the methods.

use std::fmt;

/// The method that produced a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MethodName {
    /// An exact formula.
    ClosedForm,
    /// The Fourier integral, by adaptive quadrature.
    Contour,
    /// Alternating-direction finite differences.
    Adi,
    /// Crank-Nicolson with projected over-relaxation.
    Psor,
    /// Componentwise splitting.
    Splitting,
    /// The method of lines.
    Lines,
    /// The free-boundary integral equation, by collocation.
    Integral,
    /// The same with a log-linear surface: an approximation.
    IntegralLogLinear,
    /// The Carr-Madan transform.
    Fft,
    /// The cosine series.
    Cos,
    /// Simulation.
    MonteCarlo,
    /// The Fourier integral with images in the barriers.
    Images,
    /// The same as a transform in the log strikes.
    ImagesFft,
    /// Separation of variables in the wedge between two barriers.
    BesselSeries,
    /// Conditioning on the clock of a common variance.
    Clock,
    /// The perturbation series in the time scales of the factors: an approximation.
    Expansion,
    /// A trinomial lattice.
    Lattice,
    /// A method from outside this library.
    Custom,
}

impl MethodName {
    /// The name in the job format.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::ClosedForm => "closed_form",
            Self::Contour => "contour",
            Self::Adi => "adi",
            Self::Psor => "psor",
            Self::Splitting => "splitting",
            Self::Lines => "lines",
            Self::Integral => "integral",
            Self::IntegralLogLinear => "integral_log_linear",
            Self::Fft => "fft",
            Self::Cos => "cos",
            Self::MonteCarlo => "monte_carlo",
            Self::Images => "images",
            Self::ImagesFft => "images_fft",
            Self::BesselSeries => "bessel_series",
            Self::Clock => "clock",
            Self::Expansion => "expansion",
            Self::Lattice => "lattice",
            Self::Custom => "custom",
        }
    }

    /// Whether the two share no discretisation, so that each can judge the other.
    pub fn is_independent_of(self, other: Self) -> bool {
        let family = |method| match method {
            Self::Psor | Self::Splitting | Self::Lines => Self::Adi,
            Self::IntegralLogLinear => Self::Integral,
            // These two share their range, their cut-off and their filter.
            Self::Fft => Self::Cos,
            Self::ImagesFft => Self::Images,
            // These two share the series in the angle of the wedge.
            Self::BesselSeries => Self::Clock,
            other => other,
        };
        family(self) != family(other)
    }

    /// Whether the method has a bias that its error estimate does not cover.
    pub fn is_approximation(self) -> bool {
        matches!(self, Self::IntegralLogLinear | Self::Expansion)
    }
}

impl fmt::Display for MethodName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
