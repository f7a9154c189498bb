//! Changes in the parameters, in which the price is to be differentiated.
//!
//! If a parameter p changes the operator A of the equation, the derivative w = ∂u/∂p solves
//!
//! ```text
//! w_τ = A w + (∂A/∂p) u   where the put is held,      w = 0   where it is exercised.
//! ```
//!
//! The boundary's own move does not count, because the boundary is optimal. Such a w is called a *tangent*, and ∂A/∂p
//! its *source*. Today's variance is no parameter of the operator, so it needs no tangent: a solve already has the
//! value at every variance.

use super::put::Equation;

/// A way to move the parameters.
pub(crate) struct Direction<'a> {
    /// How the operator changes, if it does.
    pub(crate) source: Option<Source<'a>>,
    /// How each factor's variance today changes. It is zero for a factor that is absent.
    pub(crate) variances: [f64; 2],
}

/// ∂A/∂p, the derivative of the operator.
pub(crate) enum Source<'a> {
    /// Known exactly, for a parameter that enters only the terms along the spot.
    Local(LocalChange),
    /// A finite difference: the equation with the parameter moved, and the small step by which it was moved.
    Toward(Box<Equation<'a>>, f64),
}

/// The derivatives, in one parameter, of the coefficients along the spot.
#[derive(Clone, Copy)]
pub(crate) struct LocalChange {
    /// That of (u_xx - u_x) / 2.
    pub(crate) variance: f64,
    /// That of u_x.
    pub(crate) drift: f64,
    /// That of u.
    pub(crate) growth: f64,
}

impl<'a> Direction<'a> {
    pub(crate) const RATE: Self = Self {
        source: Some(Source::Local(LocalChange { variance: 0.0, drift: 1.0, growth: -1.0 })),
        variances: [0.0; 2],
    };
    pub(crate) const YIELD: Self = Self {
        source: Some(Source::Local(LocalChange { variance: 0.0, drift: -1.0, growth: 0.0 })),
        variances: [0.0; 2],
    };

    /// The direction of vega: the square root of today's total variance grows, and each part of that variance keeps its
    /// share.
    pub(crate) fn volatility(equation: &Equation) -> Self {
        let (constant, today) = (equation.constant_variance, Self::todays_variances(equation));
        let scale = 2.0 / (constant + today[0] + today[1]).sqrt().max(f64::MIN_POSITIVE);
        let change = LocalChange { variance: scale * constant, drift: 0.0, growth: 0.0 };
        let source = (constant > 0.0).then_some(Source::Local(change));
        Self { source, variances: today.map(|v| scale * v) }
    }

    /// From `equation` to one that has one parameter `moved` by `step`.
    pub(crate) fn toward(equation: &Equation, moved: Equation<'a>, step: f64) -> Self {
        let [from, to] = [equation, &moved].map(Self::todays_variances);
        let source = (from == to).then(|| Source::Toward(Box::new(moved), step));
        Self { source, variances: [0, 1].map(|factor| (to[factor] - from[factor]) / step) }
    }

    fn todays_variances(equation: &Equation) -> [f64; 2] {
        [0, 1].map(|index| equation.factors.get(index).map_or(0.0, |factor| factor.v0()))
    }
}
