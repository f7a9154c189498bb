//! The vocabulary that every stopline crate shares.
//!
//! A [`Problem`] is plain data: a [`Contract`], a model and a [`Market`]. A [`Method`] solves it to a [`Tolerance`],
//! and the [`Solution`] says how good it is. A method's [`Plan`] keeps what was computed, so that other spots and
//! strikes cost almost nothing. A method prices only the [features](Feature) in its [`Offer`], and reaches a
//! tolerance through the [`refine`] driver.
//! A [`MultiProblem`] is the same for several assets.
//!
//! Time is in years, rates are continuously compounded, and 0.05 means 5%.

mod barrier;
mod bounds;
mod contract;
mod curve;
#[doc(hidden)]
pub mod dates;
mod error;
#[doc(hidden)]
pub mod ex_date;
mod feature;
mod market;
mod method;
mod method_name;
mod multi;
mod offer;
mod payoff;
mod plan;
mod problem;
mod range;
pub mod refine;
mod request;
#[doc(hidden)]
pub mod risk;
mod solution;
mod standing;

pub use barrier::{Barrier, Knock};
pub use bounds::Bounds;
pub use contract::{Contract, Exercise};
pub use curve::Curve;
pub use error::{Error, Result};
pub use feature::Feature;
pub use market::{Dividend, Market};
pub use method::Method;
pub use method_name::MethodName;
pub use multi::{
    Barriers, Certificate, CustomPayoff, Growth, Issuer, MultiContract, MultiMarket, MultiMethod, MultiPayoff,
    MultiProblem, MultiRequest, Quadrant,
};
pub use offer::Offer;
pub use payoff::{Payoff, Side};
pub use plan::Plan;
pub use problem::Problem;
pub use range::Range;
pub use request::{Request, Tolerance};
pub use solution::{
    ExerciseMap, ExerciseSurface, Greeks, IssuerRisk, MultiGreeks, Output, Outputs, Region, Sensitivity, SeriesTerms,
    Solution, Split, SurfaceNodes, Work,
};
#[doc(hidden)]
pub use {payoff::Piece, standing::Standing};
