//! Integration rules and interpolation for real, complex and vector functions, each with an error estimate.
//!
//! | For | Use |
//! |---|---|
//! | a smooth function, perhaps times a known weight | [`GaussRule`] |
//! | peaks or kinks at unknown places | [`adaptive()`] |
//! | a singular end point, or slow decay to infinity | [`double_exponential()`] |
//! | a fast oscillation | [`OscillatoryPanel`] |
//! | a cheap stand-in for a smooth function | [`Chebyshev`] |
//!
//! ```
//! use stopline_quadrature::{Accuracy, adaptive};
//!
//! // The mass and the second moment of a bell curve, in one pass.
//! let moments = |x: f64| [1.0, x * x].map(|power| power * (-x * x).exp());
//! let estimate = adaptive(moments, f64::NEG_INFINITY, f64::INFINITY, Accuracy::absolute(1e-12)?)?;
//! assert!(estimate.error < 1e-12 && (estimate.value[1] / estimate.value[0] - 0.5).abs() < 1e-12);
//! # Ok::<(), stopline_quadrature::Error>(())
//! ```
//!
//! A rule that runs out of evaluations still returns its best value: check the estimate's `error`.

mod adaptive;
mod chebyshev;
mod double_exponential;
mod error;
mod estimate;
mod gauss;
mod oscillatory;
mod value;

pub use adaptive::adaptive;
pub use chebyshev::Chebyshev;
pub use double_exponential::double_exponential;
pub use error::Error;
pub use estimate::{Accuracy, Estimate};
pub use gauss::GaussRule;
pub use oscillatory::OscillatoryPanel;
pub use value::Value;
