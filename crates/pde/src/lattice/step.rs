//! Steps back in time, on eight nodes at once.

use fearless_simd::{f64x8, prelude::*};
use stopline_math::lanes::{Lanes, Pack, WIDTH};

use super::{
    slice::{ALL_FIELDS, EXCESS, Slice},
    weights::Weights,
};

/// For each field: the nodes below, the nodes themselves, and those above.
type Around<S, const FIELDS: usize> = [[f64x8<S>; 3]; FIELDS];

/// Takes `count` steps. The first field is the excess, and any others are its derivatives.
#[inline(always)]
pub(super) fn advance<S: Simd, const FIELDS: usize>(
    simd: S,
    slice: &mut Slice<FIELDS>,
    weights: &[Weights; ALL_FIELDS],
    may_exercise: bool,
    count: usize,
) {
    let (zero, nodes, ratio) = (f64x8::splat(simd, 0.0), slice.spots.len(), slice.gap.exp());
    let spots = slice.spots.as_chunks::<WIDTH>().0;
    let fields = slice.fields.each_mut().map(|field| &mut field.as_chunks_mut::<WIDTH>().0[..spots.len()]);
    let mut idle = if may_exercise { exercised_blocks(fields[EXCESS], spots, &weights[EXCESS]) } else { 0 };
    for _ in 0..count {
        // The boundary moves by at most a node in a step, so the last idle block wakes once it is next to a held node.
        idle -= usize::from(idle > 0 && fields[EXCESS][idle][0] != 0.0);
        // Past either end the value is linear in the spot.
        let (mut around, mut beyond) = ([[zero; 3]; FIELDS], [zero; FIELDS]);
        for (index, field) in fields.iter().enumerate() {
            let flat = field.as_flattened();
            beyond[index] = f64x8::splat(simd, flat[nodes - 1] + (flat[nodes - 1] - flat[nodes - 2]) * ratio);
            around[index][1] = if idle > 0 { zero } else { f64x8::splat(simd, flat[0] + (flat[0] - flat[1]) / ratio) };
        }
        for (block, spots) in spots.iter().enumerate().skip(idle) {
            for (index, field) in fields.iter().enumerate() {
                let here = f64x8::load_array_ref(simd, &field[block]);
                let next = if block + 1 < field.len() {
                    f64x8::load_array_ref(simd, &field[block + 1])
                } else {
                    beyond[index]
                };
                around[index] = [<Lanes as Pack>::preceding(around[index][1], here), here, here.slide::<1>(next)];
            }
            let spots = f64x8::load_array_ref(simd, spots);
            let (mut sources, mut used) = ([zero; FIELDS], around);
            for (source, weights) in sources.iter_mut().zip(weights) {
                *source = spots.mul_add(weights.asset, weights.cash);
            }
            let [below, _, above] = around[EXCESS];
            if may_exercise && (below.simd_le(zero) ^ above.simd_le(zero)).any_true() {
                continue_past_the_boundary(&mut used, weights, &sources);
            }
            let held = weighed(&weights[EXCESS], used[EXCESS], sources[EXCESS]);
            let is_held = held.simd_gt(if may_exercise { zero } else { f64x8::splat(simd, f64::NEG_INFINITY) });
            is_held.select(held, zero).store_array(&mut fields[EXCESS][block]);
            for index in 1..FIELDS {
                let slope =
                    weighed(&weights[EXCESS], used[index], weighed(&weights[index], used[EXCESS], sources[index]));
                is_held.select(slope, zero).store_array(&mut fields[index][block]);
            }
        }
    }
}

/// How many of the lowest blocks are exercised and lose by waiting, short of the last block. They stay at zero for as long
/// as their neighbours do, so a step can skip them. For a put in the money they are half the lattice.
fn exercised_blocks(excess: &[[f64; WIDTH]], spots: &[[f64; WIDTH]], weights: &Weights) -> usize {
    let is_idle = |(excess, spots): &(&[f64; WIDTH], &[f64; WIDTH])| {
        **excess == [0.0; WIDTH] && spots.iter().all(|spot| spot * weights.asset + weights.cash < 0.0)
    };
    excess[..excess.len() - 1].iter().zip(spots).take_while(is_idle).count()
}

#[inline(always)]
fn weighed<S: Simd>(weights: &Weights, [below, here, above]: [f64x8<S>; 3], source: f64x8<S>) -> f64x8<S> {
    below.mul_add(weights.below, above.mul_add(weights.above, here.mul_add(weights.own, source)))
}

/// Replaces an exercised neighbour by the value that the held side would have there.
///
/// Beside the boundary the excess is a parabola, whose root grows by a known amount a from node to node. So if one
/// neighbour has the excess e, the other would have (2a - √e)². That puts the boundary between the nodes, where it
/// belongs, and removes the irregular error that otherwise keeps a lattice from being extrapolated.
#[inline(always)]
fn continue_past_the_boundary<S: Simd, const FIELDS: usize>(
    around: &mut Around<S, FIELDS>,
    weights: &[Weights; ALL_FIELDS],
    sources: &[f64x8<S>; FIELDS],
) {
    let ([below, _, above], zero) = (around[EXCESS], sources[EXCESS] * 0.0);
    let (is_below, is_above) = (below.simd_le(zero) & above.simd_gt(zero), above.simd_le(zero) & below.simd_gt(zero));
    let inverse = 1.0 / (weights[EXCESS].below + weights[EXCESS].above);
    let square = (sources[EXCESS] * -inverse).max(f64::MIN_POSITIVE);
    let (growth, root) = (square.sqrt(), below.max(above).max(square).sqrt());
    let missing = (growth * 2.0 - root).max(zero);
    for index in 0..FIELDS {
        let [own_below, here, own_above] = around[index];
        let continued = if index == EXCESS {
            missing * missing
        } else {
            let of_square = square.mul_add(weights[index].below + weights[index].above, sources[index]) * -inverse;
            let of_root = below.max(above).simd_gt(square).select(is_below.select(own_above, own_below), of_square);
            missing * (of_square * 2.0 / growth - of_root / root)
        };
        around[index] = [is_below.select(continued, own_below), here, is_above.select(continued, own_above)];
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;
    use stopline_core::Side;
    use stopline_math::lanes::available_levels;

    use super::*;

    const GAP: f64 = 0.03;

    fn weights([vol, rate, dividend_yield]: [f64; 3]) -> [Weights; ALL_FIELDS] {
        Weights::new(Side::Put, vol, [rate, dividend_yield], 0.003, GAP)
    }

    fn at_expiry() -> Slice<4> {
        let mut slice = Slice::new(1.0, GAP, 20, 40);
        slice.fields[EXCESS] = slice.spots.iter().map(|spot| (spot - 1.0).max(0.0)).collect();
        slice
    }

    /// The same steps, one node at a time.
    fn twin(parameters: [f64; 3], steps: usize) -> Vec<f64> {
        let (Slice { spots, fields: [mut excess, ..], .. }, [own, ..]) = (at_expiry(), weights(parameters));
        for _ in 0..steps {
            let ends =
                [excess[0] + (excess[0] - excess[1]) / GAP.exp(), excess[39] + (excess[39] - excess[38]) * GAP.exp()];
            let node = |(around, spot): (&[f64], &f64)| {
                let source = own.asset * spot + own.cash;
                let growth = (-source / (own.below + own.above)).sqrt();
                let is_edge = around[0] <= 0.0 && around[2] > 0.0;
                let below =
                    if is_edge { (2.0 * growth - around[2].sqrt()).clamp(0.0, growth).powi(2) } else { around[0] };
                (own.below * below + own.own * around[1] + own.above * around[2] + source).max(0.0)
            };
            excess = [&ends[..1], &excess, &ends[1..]].concat().windows(3).zip(&spots).map(node).collect();
        }
        excess
    }

    #[test]
    fn every_instruction_set_matches_the_twin_and_its_differences() {
        let parameters = [0.3, 0.06, 0.01];
        let moved = |field: usize, step: f64| {
            twin(std::array::from_fn(|own| parameters[own] + step * f64::from(own + 1 == field)), 60)
        };
        for level in available_levels() {
            let mut slice = at_expiry();
            dispatch!(level, simd => advance(simd, &mut slice, &weights(parameters), true, 60));
            assert!(
                slice.fields[EXCESS].iter().zip(twin(parameters, 60)).all(|(ours, twin)| (ours - twin).abs() < 1e-14)
            );
            for field in 1..4 {
                let slopes =
                    moved(field, 1e-7).into_iter().zip(moved(field, -1e-7)).map(|(up, down)| (up - down) / 2e-7);
                assert!(
                    slice.fields[field].iter().zip(slopes).all(|(ours, twin)| (ours - twin).abs() < 1e-7),
                    "{field}"
                );
            }
        }
    }
}
