//! What comes with a price on several assets.

/// Where to exercise an option on two assets, on a grid at one date.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ExerciseMap {
    /// The years from today: the first date of a Bermudan, or one step from today for an American.
    pub time: f64,
    /// The increasing prices of each asset.
    pub spots: [Vec<f64>; 2],
    /// Whether to exercise, by the second asset's price and then by the first's.
    pub is_exercised: Vec<Vec<bool>>,
}

impl ExerciseMap {
    /// For authors of methods: the map with these parts.
    pub fn new(time: f64, spots: [Vec<f64>; 2], is_exercised: Vec<Vec<bool>>) -> Self {
        Self { time, spots, is_exercised }
    }
}

/// What the issuer's default does to a certificate.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct IssuerRisk {
    /// The price if the issuer could not default.
    pub default_free: f64,
    /// The risk-neutral chance that it defaults before expiry.
    pub default_probability: f64,
}

/// The terms of a perturbation series, each times its small parameter, so that they sum to the price.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SeriesTerms {
    /// The price under the average covariance.
    pub leading: f64,
    /// The first-order correction from each fast factor.
    pub fast: [f64; 2],
    /// The product of the two. It is 0 with barriers or slow factors.
    pub product: f64,
    /// The first-order correction from each slow factor.
    pub slow: [f64; 2],
    /// How many times the slower fast factor reverts before expiry: kappa T / delta². The series needs it large.
    pub reversions: f64,
    /// Whether that is below 5, or a slow factor reverts more than half a time, or the corrections pass a third of the
    /// leading term.
    pub is_doubtful: bool,
}
