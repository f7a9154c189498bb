//! The ways to step from the payoff to today's values on one grid.
//!
//! Each of [`adi`], [`psor`], [`splitting`] and [`lines`] implements [`Scheme`] and returns a
//! [`Solved`](solved::Solved). None knows of tolerances or of other grids. The last three share the time loop in
//! [`stepping`], and [`factorization`], [`tridiagonal`] and [`relaxation`] are shared solvers. [`pilot`] runs a scheme
//! once on a coarse grid to shape the finer ones.

pub(crate) mod adi;
pub(crate) mod factorization;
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
