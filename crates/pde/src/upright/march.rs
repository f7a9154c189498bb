//! The walk from expiry to today on one grid.

use stopline_math::{
    interpolation::parabola_derivatives,
    lanes::{Lanes, Pack, WIDTH, WideLanes, has_wide_registers, level},
};

use super::{
    dates,
    layer::Layer,
    reading::{Reader, Reading},
    shape::Mesh,
    step::Stepper,
    terms::Terms,
};
use crate::{equation::Equation, reading::solves::single_precision_rounding};

/// The value today at the spot, and at points `nudge` to either side of it in the log spot. It is found in single
/// precision where that is faster, and rounds by no more than the `allowed_rounding`, a share of the size of the values.
pub(super) fn solve(equation: &Equation, terms: &Terms, mesh: &Mesh, nudge: f64, allowed_rounding: f64) -> Reading {
    let rounding = single_precision_rounding(mesh.steps.iter().sum(), equation.intensity() * equation.expiry);
    if rounding > allowed_rounding || !equation.suits_single_precision() || !mesh.suits_single_precision() {
        return solve_in::<Lanes<f64>>(equation, terms, mesh, nudge);
    }
    let is_wide = has_wide_registers(level()) && mesh.lines_by_factor()[0] > WIDTH;
    let solve = if is_wide { solve_in::<WideLanes> } else { solve_in::<Lanes<f32>> };
    Reading { rounding, ..solve(equation, terms, mesh, nudge) }
}

fn solve_in<P: Pack>(equation: &Equation, terms: &Terms, mesh: &Mesh, nudge: f64) -> Reading {
    let mut stepper = Stepper::<P>::new(equation, terms, mesh);
    let mut layers: Vec<_> = (0..=usize::from(terms.knocks_in())).map(|_| Layer::new(mesh)).collect();
    let (reader, expiry) = (Reader::new(equation, mesh), equation.expiry);
    // The last three times and the values at the spot then, for theta.
    let mut latest = [(0.0, 0.0); 3];
    for (index, ((date, [from, to]), &steps)) in terms.dates.iter().zip(terms.periods()).zip(&mesh.steps).enumerate() {
        dates::pass(date, index == 0, terms, mesh, &mut layers);
        let [paying, others @ ..] = &mut layers[..] else { break };
        let mut waiting = others.first_mut();
        paying.start_paying(mesh, terms, to);
        waiting.iter_mut().for_each(|waiting| waiting.start_waiting(mesh, terms, paying));

        // The steps start even in the root of the time, which damps the steps and kinks that a date leaves.
        let passed = |step: usize| {
            let share = step as f64 / steps as f64;
            (from - to) * share * share * (2.0 - share)
        };
        for step in 0..=steps {
            if step > 0 {
                let (start, end) = (passed(step - 1), passed(step));
                stepper.advance(end - start, equation.rates(expiry - from + start, expiry - from + end));
                stepper.step(paying, None);
                waiting.iter_mut().for_each(|waiting| stepper.step(waiting, Some(paying)));
            }
            if to == 0.0 && step + 2 >= steps {
                latest[steps - step] =
                    (from - passed(step), reader.value(waiting.as_deref().unwrap_or(paying), terms.spot));
            }
        }
    }
    let [in_time, _] = parabola_derivatives(latest.map(|(time, _)| time), 0.0);
    let theta = in_time.iter().zip(latest).map(|(weight, (_, value))| weight * (value - latest[0].1)).sum();
    let is_smeared = stepper.operator.is_smeared_at(mesh.nodes.spots.partition_point(|&spot| spot < terms.spot));
    Reading { theta, is_smeared, ..reader.read(&layers[layers.len() - 1], terms.spot, nudge) }
}
