//! Series of the form z Σ cₖ Tₖ(2z - 1) for z in [0, 1], on vectors. The factor z makes them vanish at expiry.

use stopline_math::reals::Reals;

/// The series with these `coefficients`, by Clenshaw's recurrence.
#[inline(always)]
pub(super) fn series<V: Reals>(coefficients: &[f64], z: V) -> V {
    series_each(coefficients, [z])[0]
}

/// [`series`] at several vectors, whose recurrences run side by side.
#[inline(always)]
pub(super) fn series_each<V: Reals, const N: usize>(coefficients: &[f64], mut z: [V; N]) -> [V; N] {
    let (mut twice, mut next, mut after) = (z, [z[0].splat(0.0); N], [z[0].splat(0.0); N]);
    for twice in &mut twice {
        *twice = twice.mul_add(4.0, -2.0);
    }
    for &coefficient in coefficients.iter().rev() {
        for k in 0..N {
            (next[k], after[k]) = (twice[k].mul_add(next[k], -after[k] + coefficient), next[k]);
        }
    }
    for k in 0..N {
        z[k] = z[k] * (twice[k] * -0.5).mul_add(after[k], next[k]);
    }
    z
}

/// Adds Σᵢ `scales`ᵢ zᵢ Tₖ(2zᵢ - 1) / 2 to the kth of `columns`, for each k.
///
/// That is the chain rule from an edge's depth d to its coefficients. The series is d², so the derivative of d in the
/// kth coefficient is z Tₖ / (2d), and the caller puts the 1 / d into the scale.
#[inline(always)]
pub(super) fn add_basis<V: Reals, const N: usize>(scales: [V; N], z: [V; N], columns: &mut [V]) {
    let (mut twice, mut current, mut previous) = (z, z, z);
    for k in 0..N {
        (twice[k], current[k]) = (z[k].mul_add(4.0, -2.0), scales[k] * z[k] * 0.5);
        previous[k] = current[k] * twice[k] * 0.5;
    }
    for column in columns {
        let mut sum = *column;
        for k in 0..N {
            sum = sum + current[k];
            (previous[k], current[k]) = (current[k], twice[k].mul_add(current[k], -previous[k]));
        }
        *column = sum;
    }
}
