//! schemes

mod adi;
mod factorization;
mod lines;
pub(crate) mod pilot;
mod psor;
mod relaxation;
mod scheme;
pub(crate) mod settings;
pub(crate) mod solved;
mod splitting;
mod stepping;
mod tridiagonal;

pub(crate) use self::scheme::Scheme;
pub use self::{adi::Adi, lines::Lines, psor::Psor, splitting::Splitting};
