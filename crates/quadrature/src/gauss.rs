//! Gauss rules.

use std::num::NonZeroUsize;

use gauss_quad::{FiniteAboveNegOneF64, GaussHermite, GaussJacobi, GaussLaguerre, GaussLegendre};

use crate::{
    Error, Estimate, Value,
    error::{check_interval, require},
    value::{Sum, distance},
};

type Pairs = Vec<(f64, f64)>;

/// A Gauss rule of 2 to 256 points, which with n points is exact for polynomials of degree 2n - 1 times its weight.
///
/// The nodes come from the `gauss-quad` crate. Those of the weighted rules are polished and their weights
/// recomputed, so that even the smallest weights are accurate in relative terms.
///
/// ```
/// use stopline_quadrature::GaussRule;
///
/// let estimate = GaussRule::legendre(12)?.on(0.0, 1.0)?.integrate(f64::exp);
/// assert!((estimate.value - 1f64.exp_m1()).abs() <= estimate.error && estimate.error < 1e-14);
/// # Ok::<(), stopline_quadrature::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct GaussRule {
    pairs: Pairs,
    /// A rule of two thirds the size, for the error estimate.
    companion: Pairs,
    /// The ends of a finite range, and the power of its length by which the weights scale.
    interval: Option<(f64, f64, f64)>,
}

impl GaussRule {
    /// For ∫ f(x) dx over [-1, 1].
    pub fn legendre(points: usize) -> Result<Self, Error> {
        Self::new(points, Some(1.0), |n| GaussLegendre::new(n).as_node_weight_pairs().to_vec())
    }

    /// For ∫ (1 - x)^`alpha` (1 + x)^`beta` f(x) dx over [-1, 1]. The powers lie in (-1, 50].
    pub fn jacobi(points: usize, alpha: f64, beta: f64) -> Result<Self, Error> {
        let (a, b) = (power("alpha", alpha)?, power("beta", beta)?);
        let recurrence = |k: f64| {
            let (sum, n) = (2.0 * k + alpha + beta, k + 1.0);
            // At k = 0 both of these can be 0 / 0, with a limit of 1.
            let (lean, share) =
                if k == 0.0 { (1.0, 1.0) } else { ((alpha + beta) / sum, (n + alpha + beta) / (sum + 1.0)) };
            let b = 2.0 / (sum + 2.0) * (n * (n + alpha) * (n + beta) * share / (sum + 3.0)).sqrt();
            ((beta - alpha) * lean / (sum + 2.0), b)
        };
        Self::new(points, Some(1.0 + alpha + beta), |n| {
            let mut pairs = GaussJacobi::new(n, a, b).as_node_weight_pairs().to_vec();
            // gauss-quad 0.3 sets the middle node of an odd rule to zero, which is right only if alpha = beta. The
            // nodes must sum to the trace of the recurrence.
            let shortfall: f64 = pairs.iter().enumerate().map(|(k, pair)| recurrence(k as f64).0 - pair.0).sum();
            pairs[n.get() / 2].0 += shortfall;
            polished(&pairs, recurrence)
        })
    }

    /// For ∫ x^`alpha` exp(-x) f(x) dx over [0, ∞). The power lies in (-1, 50].
    pub fn laguerre(points: usize, alpha: f64) -> Result<Self, Error> {
        let a = power("alpha", alpha)?;
        let recurrence = |k: f64| (2.0 * k + alpha + 1.0, ((k + 1.0) * (k + 1.0 + alpha)).sqrt());
        Self::new(points, None, |n| polished(GaussLaguerre::new(n, a).as_node_weight_pairs(), recurrence))
    }

    /// For ∫ exp(-x²) f(x) dx over the whole line.
    pub fn hermite(points: usize) -> Result<Self, Error> {
        let recurrence = |k: f64| (0.0, (0.5 * (k + 1.0)).sqrt());
        Self::new(points, None, |n| polished(GaussHermite::new(n).as_node_weight_pairs(), recurrence))
    }

    fn new(points: usize, scaling: Option<f64>, build: impl Fn(NonZeroUsize) -> Pairs) -> Result<Self, Error> {
        require((2..=256).contains(&points), "points", points as f64, "lie in [2, 256]")?;
        let [pairs, companion] = [points, 2 * points / 3].map(|count| {
            let mut pairs = build(NonZeroUsize::new(count).unwrap_or(NonZeroUsize::MIN));
            pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
            pairs
        });
        Ok(Self { pairs, companion, interval: scaling.map(|scaling| (-1.0, 1.0, scaling)) })
    }

    /// Moves a Legendre or Jacobi rule to [`from`, `to`], where a Jacobi weight is (to - x)^alpha (x - from)^beta.
    pub fn on(&self, from: f64, to: f64) -> Result<Self, Error> {
        check_interval(from, to)?;
        let infinite = Error { field: "the rule's range", value: f64::INFINITY, requirement: "be finite to be moved" };
        let (start, end, scaling) = self.interval.ok_or(infinite)?;
        let stretch = (to - from) / (end - start);
        let gain = stretch.powf(scaling);
        let moved =
            |pairs: &Pairs| pairs.iter().map(|&(x, weight)| (from + (x - start) * stretch, weight * gain)).collect();
        Ok(Self { pairs: moved(&self.pairs), companion: moved(&self.companion), interval: Some((from, to, scaling)) })
    }

    /// The nodes, in increasing order, each with its weight.
    pub fn pairs(&self) -> &[(f64, f64)] {
        &self.pairs
    }

    /// The integral of `f` times the rule's weight. The error estimate is the distance to a rule two thirds the size,
    /// which is cautious for a smooth function.
    pub fn integrate<T: Value>(&self, mut f: impl FnMut(f64) -> T) -> Estimate<T> {
        let [fine, coarse] = [&self.pairs, &self.companion].map(|pairs| {
            let mut sum = Sum::new(pairs[0].1, &f(pairs[0].0));
            pairs[1..].iter().for_each(|&(x, weight)| sum.add(weight, &f(x)));
            sum
        });
        let error = distance(&fine.total, &coarse.total) + fine.rounding() * (1.0 + self.pairs.len() as f64 / 8.0);
        Estimate::new(fine.total, error, self.pairs.len() + self.companion.len())
    }
}

fn power(field: &'static str, value: f64) -> Result<FiniteAboveNegOneF64, Error> {
    let checked = FiniteAboveNegOneF64::new(value).filter(|_| value <= 50.0);
    checked.ok_or(Error { field, value, requirement: "lie in (-1, 50]" })
}

/// Takes Newton steps on each node, and recomputes its weight as the Christoffel number 1 / Σ p_k(x)².
///
/// `recurrence(k)` gives a_k and b_k in b_k p_{k+1} = (x - a_k) p_k - b_{k-1} p_{k-1}, for the orthonormal polynomials.
fn polished(pairs: &[(f64, f64)], recurrence: impl Fn(f64) -> (f64, f64)) -> Pairs {
    let mass: f64 = pairs.iter().map(|pair| pair.1).sum();
    let newton = |(x, _): (f64, f64)| {
        // `previous` and `current` each hold a polynomial's value at x and its slope.
        let (mut previous, mut current, mut last_b, mut squares) = ((0.0, 0.0), (1.0, 0.0), 0.0, 0.0);
        for (a, b) in (0..pairs.len()).map(|k| recurrence(k as f64)) {
            squares += current.0 * current.0;
            let value = ((x - a) * current.0 - last_b * previous.0) / b;
            let slope = ((x - a) * current.1 + current.0 - last_b * previous.1) / b;
            (previous, current, last_b) = (current, (value, slope), b);
        }
        (x - current.0 / current.1, mass / squares)
    };
    pairs.iter().map(|&pair| newton(newton(pair))).collect()
}
