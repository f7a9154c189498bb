//! Small dense linear systems.

/// Solves a square system in place by Gaussian elimination with partial pivoting. `matrix` holds it by columns, and
/// is destroyed. A singular matrix leaves numbers that are not finite.
///
/// It is meant for Newton steps with eight to a few hundred unknowns, where at the small end a general library's
/// set-up would cost more than the arithmetic.
#[inline(always)]
pub fn solve(matrix: &mut [f64], values: &mut [f64]) {
    solve_each(matrix, [values]);
}

/// [`solve`] for several right-hand sides at once.
#[doc(hidden)]
#[inline(always)]
pub fn solve_each<const N: usize>(matrix: &mut [f64], mut sides: [&mut [f64]; N]) {
    let size = sides.first().map_or(0, |values| values.len());
    for pivot in 0..size {
        let (column, later) = matrix[pivot * size..].split_at_mut(size);
        let largest =
            (pivot + 1..size).fold(pivot, |best, row| if column[row].abs() > column[best].abs() { row } else { best });
        column.swap(pivot, largest);
        let inverse = 1.0 / column[pivot];
        for other in later.chunks_exact_mut(size).chain(sides.iter_mut().map(|values| &mut **values)) {
            other.swap(pivot, largest);
            let factor = other[pivot] * inverse;
            other[pivot] = factor;
            other[pivot + 1..].iter_mut().zip(&column[pivot + 1..]).for_each(|(entry, below)| *entry -= factor * below);
        }
    }
    for values in sides {
        for pivot in (1..size).rev() {
            let known = values[pivot];
            values[..pivot].iter_mut().zip(&matrix[pivot * size..]).for_each(|(value, entry)| *value -= known * entry);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_a_system_that_needs_pivoting() {
        let (mut matrix, mut values) = ([0.0, 2.0, 1.0, 1.0, 1.0, 4.0, 3.0, -1.0, 0.5], [7.0, -3.0, -5.5]);
        solve(&mut matrix, &mut values);
        assert!(
            values.iter().zip([1.0, -2.0, 3.0]).all(|(value, expected)| (value - expected).abs() < 1e-14),
            "{values:?}"
        );
    }
}
