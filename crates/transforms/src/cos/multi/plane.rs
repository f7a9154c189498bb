//! Cosine transforms on a plane of cell midpoints, by FFTs of twice the length. Two real rows share each FFT.

use std::{f64::consts::PI, sync::Arc};

use num_complex::Complex64;
use stopline_math::fourier::{Fft, synthesis};

/// The transforms between the midpoints of `cells` cells and the first `terms` cosines.
pub(super) struct Line {
    pub(super) cells: usize,
    pub(super) terms: usize,
    transform: Arc<dyn Fft<f64>>,
    /// The phase of half a cell at each frequency.
    phases: Vec<Complex64>,
    buffer: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Line {
    /// The number of cells is even, and so is that of terms, which is no larger.
    pub(super) fn new(cells: usize, terms: usize) -> Self {
        let transform = synthesis(2 * cells);
        Self {
            cells,
            terms,
            phases: (0..terms).map(|n| Complex64::cis(0.5 * PI * n as f64 / cells as f64)).collect(),
            buffer: vec![Complex64::ZERO; 2 * cells],
            scratch: vec![Complex64::ZERO; transform.get_inplace_scratch_len()],
            transform,
        }
    }

    /// The cosine coefficients of each of an even number of `rows`, with the first coefficient halved. The result is
    /// transposed, so that a second call transforms along the other axis.
    pub(super) fn analyse(&mut self, rows: &[f64]) -> Vec<f64> {
        let (cells, count) = (self.cells, rows.len() / self.cells);
        let mut columns = vec![0.0; self.terms * count];
        for (pair, values) in rows.chunks_exact(2 * cells).enumerate() {
            let (head, tail) = self.buffer.split_at_mut(cells);
            for ((slot, mirror), (&a, &b)) in
                head.iter_mut().zip(tail.iter_mut().rev()).zip(values.iter().zip(&values[cells..]))
            {
                (*slot, *mirror) = (Complex64::new(a, b), Complex64::new(a, b));
            }
            self.transform.process_with_scratch(&mut self.buffer, &mut self.scratch);
            for (n, (sum, phase)) in self.buffer.iter().zip(&self.phases).enumerate() {
                let both = sum * phase * (if n == 0 { 0.5 } else { 1.0 } / cells as f64);
                columns[n * count + 2 * pair..][..2].copy_from_slice(&[both.re, both.im]);
            }
        }
        columns
    }

    /// Σ cₙ exp(inθ) + dₙ exp(-inθ) at the midpoints, where `pair` gives (cₙ, dₙ).
    pub(super) fn synthesise(&mut self, pair: impl Fn(usize) -> (Complex64, Complex64)) -> &[Complex64] {
        self.buffer.fill(Complex64::ZERO);
        for (n, phase) in self.phases.iter().enumerate() {
            let (forward, backward) = pair(n);
            self.buffer[n] += forward * phase;
            self.buffer[if n == 0 { 0 } else { 2 * self.cells - n }] += backward * phase.conj();
        }
        self.transform.process_with_scratch(&mut self.buffer, &mut self.scratch);
        &self.buffer[..self.cells]
    }
}

/// The two-dimensional cosine coefficients of `values`. The first axis runs fastest in the values, and the second in
/// the coefficients.
pub(super) fn analyse([first, second]: &mut [Line; 2], values: &[f64]) -> Vec<f64> {
    let by_second = second.analyse(&first.analyse(values));
    (0..first.terms).flat_map(|n| by_second[n..].iter().step_by(first.terms).copied()).collect()
}

/// Sets `values` to the expectation of the series after one step. Each coefficient has two `multipliers`: the step's
/// transform at its frequencies (u₁, u₂), and at (u₁, -u₂).
pub(super) fn synthesise(
    [first, second]: &mut [Line; 2],
    coefficients: &[f64],
    multipliers: &[[Complex64; 2]],
    values: &mut [f64],
) {
    let mut columns = vec![Complex64::ZERO; first.terms * second.cells];
    for (n, (coefficients, multipliers)) in
        coefficients.chunks(second.terms).zip(multipliers.chunks(second.terms)).enumerate()
    {
        let sums = second.synthesise(|k| multipliers[k].map(|multiplier| 0.25 * coefficients[k] * multiplier).into());
        columns[n..].iter_mut().step_by(first.terms).zip(sums).for_each(|(entry, sum)| *entry = *sum);
    }
    let terms = first.terms;
    for (rows, pair) in values.chunks_exact_mut(2 * first.cells).zip(columns.chunks_exact(2 * terms)) {
        let (upper, lower) = rows.split_at_mut(first.cells);
        let sums = first.synthesise(|n| {
            (pair[n] + Complex64::I * pair[terms + n], pair[n].conj() + Complex64::I * pair[terms + n].conj())
        });
        upper.iter_mut().zip(lower).zip(sums).for_each(|((a, b), sum)| (*a, *b) = (sum.re, sum.im));
    }
}
