//! A step of Newton's method that keeps every depth positive.

use stopline_math::{lanes::WIDTH, linear, reals::Reals};

/// The most that one step may take off a square, and add to it, as shares of it.
const LIMITS: (f64, f64) = (-0.5, 0.9);

/// Moves `squares` towards zero `residuals`, given their derivatives by columns. It leaves in `residuals` the share by
/// which each square changed. No square stays above its ceiling, if there are `ceilings`.
///
/// Just before expiry the boundary can be shallower than the error of its polynomial, and a node there asks for an
/// absurd step. It is held at the limit and the rest are solved again, so that they do not answer a move that never
/// happens.
pub(crate) fn advance(squares: &mut [f64], ceilings: &[f64], jacobian: &mut [f64], residuals: &mut [f64]) {
    const MOST_ROUNDS: usize = 6;
    let count = squares.len();
    for (column, square) in jacobian.chunks_exact_mut(count).zip(&*squares) {
        column.iter_mut().for_each(|entry| *entry *= -square);
    }
    let mut scratch = vec![0.0; count * (count + 1)];
    let (matrix, shares) = scratch.split_at_mut(count * count);
    let room = |row: usize| {
        ceilings.get(row).map_or(LIMITS.1, |ceiling| (ceiling / squares[row] - 1.0).clamp(LIMITS.0, LIMITS.1))
    };
    let excess = |(row, share): (usize, &f64)| {
        if share.is_nan() {
            f64::INFINITY
        } else {
            (share / LIMITS.0).max(1.0 + (share - room(row)) / room(row).max(0.05))
        }
    };
    let limited = |row: usize, share: f64| if share.is_nan() { 0.0 } else { share.min(room(row)).max(LIMITS.0) };
    for _ in 0..MOST_ROUNDS {
        matrix.copy_from_slice(jacobian);
        shares.copy_from_slice(residuals);
        linear::solve(matrix, shares);
        let worst = shares.iter().enumerate().map(excess).fold(0.0, f64::max);
        if worst < 2.0 {
            break;
        }
        for (row, &share) in shares.iter().enumerate().filter(|&entry| excess(entry) >= 0.3 * worst.max(3.4)) {
            jacobian.iter_mut().skip(row).step_by(count).for_each(|entry| *entry = 0.0);
            (jacobian[row * (count + 1)], residuals[row]) = (1.0, limited(row, share));
        }
    }
    for (row, (moved, &share)) in residuals.iter_mut().zip(&*shares).enumerate() {
        *moved = limited(row, share);
    }
    squares.iter_mut().zip(residuals).for_each(|(square, moved)| *square *= 1.0 + *moved);
}

/// [`advance`] for one vector of unknowns, by Gauss-Jordan elimination with no pivoting. It does nothing, and returns
/// false, if there are more or if any node asks for an absurd step.
#[inline(always)]
pub(crate) fn advance_eight<V: Reals>(squares: &mut [f64], jacobian: &[V], residuals: &mut [f64]) -> bool {
    let Ok(mut columns) = <[V; WIDTH]>::try_from(jacobian) else { return false };
    let mut changes = columns[0].load(residuals);
    for pivot in 0..WIDTH {
        let unit = changes.load(&std::array::from_fn::<_, WIDTH, _>(|row| f64::from(row == pivot)));
        let multipliers = (unit - columns[pivot] * (-unit + 1.0)) / columns[pivot].spread(pivot);
        for column in columns[pivot + 1..].iter_mut().chain([&mut changes]) {
            *column = multipliers.mul_add(column.spread(pivot), *column * (-unit + 1.0));
        }
    }
    let shares = (-changes / changes.load(squares)).to_array();
    if !shares.iter().all(|share| (2.0 * LIMITS.0..2.0 * LIMITS.1).contains(share)) {
        return false;
    }
    for ((square, moved), share) in squares.iter_mut().zip(residuals).zip(shares) {
        *moved = share.clamp(LIMITS.0, LIMITS.1);
        *square *= 1.0 + *moved;
    }
    true
}
