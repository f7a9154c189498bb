//! The derivatives of a price.

/// The derivatives of a price, or the [estimates](crate::Solution::greek_estimates) of their errors.
///
/// One that was not asked for, or cannot be had, is `None`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Greeks {
    /// The first derivative in the spot.
    pub delta: f64,
    /// The second derivative in the spot.
    pub gamma: f64,
    /// The change for each year that passes.
    pub theta: Option<f64>,
    /// The derivative in the model's `vol`, or failing one in the root of today's total variance.
    pub vega: Option<f64>,
    /// The derivative in a parallel shift of the zero curve, or in a model's own short rate.
    pub rho: Option<f64>,
    /// The derivative in a parallel shift of the dividend yield.
    pub yield_rho: Option<f64>,
}

impl Greeks {
    /// The two derivatives in the spot.
    pub fn new(delta: f64, gamma: f64) -> Self {
        Self { delta, gamma, theta: None, vega: None, rho: None, yield_rho: None }
    }

    /// Each with its name in the job format.
    pub fn named(&self) -> [(&'static str, Option<f64>); 6] {
        [
            ("delta", Some(self.delta)),
            ("gamma", Some(self.gamma)),
            ("theta", self.theta),
            ("vega", self.vega),
            ("rho", self.rho),
            ("yield_rho", self.yield_rho),
        ]
    }
}

/// The derivatives of a price on several assets, or the [estimates](crate::Solution::multi_greek_estimates) of their
/// errors. One that was not asked for, or cannot be had, is `None` or left out of its list.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MultiGreeks {
    /// The first derivative in each spot.
    pub deltas: Vec<f64>,
    /// The second derivative in each spot.
    pub gammas: Vec<f64>,
    /// With two or three assets, the mixed derivatives in the spots 1 and 2, then 1 and 3, then 2 and 3.
    pub cross_gammas: Vec<f64>,
    /// The change for each year that passes.
    pub theta: Option<f64>,
    /// The derivative in each asset's entry of the model's `vols`, or in the length of its row of `loadings`.
    pub vegas: Vec<Option<f64>>,
    /// The derivative in a parallel shift of the zero curve.
    pub rho: Option<f64>,
}

/// The derivative of a price in one parameter of its model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The parameter's name in the job format.
    pub name: String,
    /// The derivative, if it can be had.
    pub value: Option<f64>,
    /// An estimate of its absolute error.
    pub error_estimate: Option<f64>,
}
