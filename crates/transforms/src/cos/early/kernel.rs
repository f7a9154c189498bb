//! One step back in time: from the coefficients of the value to those of the value of holding.
//!
//! Each frequency moves on its own. Under a Lévy model its coefficient is multiplied by the characteristic function.
//! With a variance factor it is integrated against the joint [`Transition`] over the log variance at the next date.

use num_complex::Complex64;
use stopline_models::{Characteristic, Transition, Variance};

use super::put::UnitPut;

/// The trapezoid rule for an integral over the log variance, in a variable s with
///
/// ```text
/// √v = scale ln(1 + exp(s - exp(-s))).
/// ```
///
/// A time step spreads √v by about the same amount at every level, so the nodes are even in √v where it is large.
/// Towards zero, ln v falls exponentially in s, so a few nodes cover the very long tail that ln v has when the Feller
/// condition fails.
pub(super) struct Quadrature {
    factor: Variance,
    /// d√v / ds where the variance is large. It is about the deviation of √v over the shortest step.
    scale: f64,
    /// The rule has `count` nodes in s, `step` apart, from `first`.
    first: f64,
    step: f64,
    count: usize,
    /// Entries of the kernel below this are left out.
    negligible: f64,
}

impl Quadrature {
    pub(super) fn new(
        factor: Variance,
        expiry: f64,
        shortest_step: f64,
        tail_probability: f64,
        resolution: usize,
    ) -> Self {
        let neg_log_tail_probability = -tail_probability.ln();
        let (bottom, top) = factor.range(expiry, (2.0 * neg_log_tail_probability).sqrt());
        let scale = 0.5 * factor.xi() * factor.memory(shortest_step).sqrt().min(shortest_step.sqrt());
        // Under a strong correlation the kernel oscillates in the variance as well as decaying, so the nodes must be
        // closer.
        let step = (1.6 * (1.0 - 0.75 * factor.rho().powi(2)).sqrt() / (resolution as f64).sqrt()).min(0.9);
        // Near zero, the probability of a variance below v is proportional to v to this power.
        let power = factor.feller_ratio();
        let first = if bottom.sqrt() > 4.0 * scale {
            bottom.sqrt() / scale
        } else {
            -(1.0 + 0.5 * neg_log_tail_probability / power).ln()
        };
        let count = (((top.sqrt() / scale + 1.0 - first) / step).min(1e9) as usize).saturating_add(2);
        Self { factor, scale, first, step, count, negligible: 0.1 * tail_probability * shortest_step / expiry }
    }

    pub(super) fn len(&self) -> usize {
        self.count
    }

    /// About how many nodes a step of `time` years reaches from one node, at an average frequency. It serves to
    /// estimate cost.
    pub(super) fn band(&self, time: f64) -> f64 {
        (3.0 * self.factor.xi() * time.sqrt() / (self.scale * self.step)).min(self.len() as f64)
    }

    /// The log variance and the weight of each node.
    fn nodes(&self) -> Vec<(f64, f64)> {
        let Self { first, step, count, .. } = *self;
        let node = |s: f64| {
            let inner = s - (-s).exp();
            let (log_root, slope) = if inner < -30.0 {
                (inner, 1.0)
            } else {
                let root = inner.max(0.0) + (-inner.abs()).exp().ln_1p();
                (root.ln(), 1.0 / (root * (1.0 + (-inner).exp())))
            };
            (2.0 * (log_root + self.scale.ln()), 2.0 * step * slope * (1.0 + (-s).exp()))
        };
        (0..count).map(|index| node(first + index as f64 * step)).collect()
    }
}

/// What one variance node at the next date contributes to the value of holding.
struct Entry {
    node: usize,
    /// The factor on each of that node's cosine coefficients, as far as it is not negligible.
    multipliers: Vec<Complex64>,
}

/// The discounted transition over one step, as a sparse matrix. A Lévy model has one row with one entry.
pub(super) struct Kernel {
    /// For each starting variance, the nodes that it can reach.
    rows: Vec<Vec<Entry>>,
    terms: usize,
    pub(super) evaluations: u64,
}

impl Kernel {
    /// The kernel of a step of `time` years, from today's variance or from each node.
    pub(super) fn new(
        put: &UnitPut<impl Characteristic + ?Sized>,
        quadrature: Option<&Quadrature>,
        frequency_step: f64,
        terms: usize,
        time: f64,
        from_today: bool,
    ) -> Self {
        let frequencies = || (0..terms).map(|n| n as f64 * frequency_step);
        let mut levy: Vec<Complex64> = frequencies().map(|frequency| put.levy_step(frequency, time)).collect();
        levy[0] *= 0.5;
        let Some(quadrature) = quadrature else {
            return Self { rows: vec![vec![Entry { node: 0, multipliers: levy }]], terms, evaluations: terms as u64 };
        };
        let (factor, nodes) = (quadrature.factor, quadrature.nodes());
        let transitions: Vec<Transition> =
            frequencies().filter_map(|u| factor.transition(Complex64::new(0.0, u), time)).collect();
        let row = |start: f64| {
            let masses: Vec<f64> =
                nodes.iter().map(|&(end, weight)| weight * transitions[0].in_log_variance(start, end).re).collect();
            // The masses are scaled to sum to 1, so that no probability is lost through the top of the range.
            let total: f64 = masses.iter().sum();
            let entry = |node: usize| {
                let (end, weight) = nodes[node];
                let shares =
                    transitions.iter().map(|transition| transition.in_log_variance(start, end) * (weight / total));
                let kept = shares.take_while(|share| share.l1_norm() > quadrature.negligible);
                Entry { node, multipliers: kept.zip(&levy).map(|(share, levy)| share * levy).collect() }
            };
            (0..nodes.len()).filter(|&node| masses[node] > quadrature.negligible * total).map(entry).collect()
        };
        let rows: Vec<Vec<Entry>> =
            if from_today { vec![row(factor.v0())] } else { nodes.iter().map(|node| row(node.0.exp())).collect() };
        let evaluations = rows.iter().flatten().map(|entry| entry.multipliers.len() as u64).sum();
        Self { rows, terms, evaluations }
    }

    /// Sets `held` to the coefficients cₙ of the value of holding, Re Σ cₙ exp(inθ), for each starting variance.
    /// `values` has the cosine coefficients at the next date, node after node.
    pub(super) fn apply(&self, values: &[f64], held: &mut [Complex64]) {
        for (row, held) in self.rows.iter().zip(held.chunks_exact_mut(self.terms)) {
            held.fill(Complex64::ZERO);
            for Entry { node, multipliers } in row {
                for ((held, multiplier), value) in held.iter_mut().zip(multipliers).zip(&values[node * self.terms..]) {
                    *held += multiplier * value;
                }
            }
        }
    }
}
