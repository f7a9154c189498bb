//! A step of Newton's method that keeps every depth positive.

use stopline_math::{lanes::WIDTH, linear, reals::Reals};

/// The limits on the relative change of a squared depth in one step.
const LEAST_CHANGE: f64 = -0.5;
const MOST_CHANGE: f64 = 0.9;

/// Takes one Newton step on the squared depths `squares`, given the `residuals` and their `jacobian` by columns. On
/// return, `residuals` holds the relative change of each square. A square above its entry in `ceilings`, if it has one,
/// is pulled down towards it.
///
/// Just before expiry the boundary can be shallower than the error of its polynomial, and a node there asks for an
/// absurd step. Clamping that step alone would leave the other nodes responding to a move that never happens. So its
/// equation is replaced by one that fixes its step at the limit, and the system is solved again.
pub(crate) fn advance(squares: &mut [f64], ceilings: &[f64], jacobian: &mut [f64], residuals: &mut [f64]) {
    const MOST_ROUNDS: usize = 6;
    let count = squares.len();
    // Scale the columns, so that the unknowns are the relative changes.
    for (column, square) in jacobian.chunks_exact_mut(count).zip(&*squares) {
        column.iter_mut().for_each(|entry| *entry *= -square);
    }
    let mut scratch = vec![0.0; count * (count + 1)];
    let (matrix, shares) = scratch.split_at_mut(count * count);
    let room = |row: usize| {
        ceilings.get(row).map_or(MOST_CHANGE, |ceiling| (ceiling / squares[row] - 1.0).clamp(LEAST_CHANGE, MOST_CHANGE))
    };
    // How far a change overshoots its limits: 1 on a limit, and about 2 at twice the limit.
    let excess = |(row, share): (usize, &f64)| {
        if share.is_nan() {
            f64::INFINITY
        } else {
            (share / LEAST_CHANGE).max(1.0 + (share - room(row)) / room(row).max(0.05))
        }
    };
    let limited = |row: usize, share: f64| if share.is_nan() { 0.0 } else { share.min(room(row)).max(LEAST_CHANGE) };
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

/// A fast path for [`advance`] with exactly eight unknowns, by Gauss-Jordan elimination on vectors with no pivoting. If
/// there are more unknowns, or any step is beyond twice its limit, it changes nothing and returns false.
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
    if !shares.iter().all(|share| (2.0 * LEAST_CHANGE..2.0 * MOST_CHANGE).contains(share)) {
        return false;
    }
    for ((square, moved), share) in squares.iter_mut().zip(residuals).zip(shares) {
        *moved = share.clamp(LEAST_CHANGE, MOST_CHANGE);
        *square *= 1.0 + *moved;
    }
    true
}
