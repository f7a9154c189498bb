//! The vocabulary that every stopline crate shares.
//!
//! A [`Problem`] is plain data: a [`Contract`], a model and a [`Market`]. A [`Method`] solves it to a [`Tolerance`],
//! and the [`Solution`] says how good it is. A method's [`Plan`] keeps what was computed, so that other spots and
//! strikes cost almost nothing. A method prices only the [features](Feature) in its [`Offer`], and reaches a
//! tolerance through the [`refine`] driver.
//! A [`MultiProblem`] is the same for several assets.
//!
//! Time is in years, rates are continuously compounded, and 0.05 means 5%.

mod contract;
mod curve;
mod error;
#[doc(hidden)]
pub mod ex_date;
mod greeks;
mod market;
mod method;
mod method_name;
mod multi;
mod offer;
mod output;
mod problem;
mod range;
pub mod refine;
mod request;
#[doc(hidden)]
pub mod risk;
mod solution;
mod surface;

pub use contract::{Contract, Exercise, Payoff, Side};
pub use curve::Curve;
pub use error::{Error, Result};
pub use greeks::{Greeks, MultiGreeks, Sensitivity};
pub use market::{Dividend, Market};
pub use method::{Method, Plan};
pub use method_name::MethodName;
pub use multi::{
    Barriers, Certificate, CustomPayoff, ExerciseMap, Growth, Issuer, IssuerRisk, MultiContract, MultiMarket,
    MultiMethod, MultiPayoff, MultiProblem, MultiRequest, Quadrant, SeriesTerms,
};
pub use offer::{Feature, Offer};
pub use output::{Output, Outputs, Split};
pub use problem::{Bounds, Problem};
pub use range::Range;
pub use request::{Request, Tolerance};
pub use solution::{Solution, Work};
pub use surface::{ExerciseSurface, Region, SurfaceNodes};
