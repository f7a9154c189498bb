//! Where the search starts.

use stopline_calibration::Family;

use super::targets::Targets;
use crate::ModelKind;

/// The usual starts of `kind`, for the level of these quotes' volatilities.
fn usual(kind: ModelKind, targets: &Targets) -> Vec<Vec<f64>> {
    let [short, long] = targets.variances();
    kind.starts(short, long)
}

pub(super) fn of_heston(targets: &Targets) -> Vec<Vec<f64>> {
    usual(ModelKind::Heston, targets)
}

/// The starts of another `kind`, given the parameters of the best `heston`. A model that contains Heston's also starts
/// from that, both as it is and with some of its variance given to jumps or a second factor.
pub(super) fn beyond_heston(kind: ModelKind, heston: &[f64], targets: &Targets) -> Vec<Vec<f64>> {
    let mut starts = usual(kind, targets);
    let &[v0, kappa, theta, xi, rho] = heston else { return starts };
    let (lessened, vol) = ([0.8 * v0, kappa, 0.8 * theta, 0.9 * xi, rho], targets.variances()[1].sqrt());
    match kind {
        ModelKind::Bates => {
            // The intensity, mean and deviation of a rare crash, a yearly fall, frequent small jumps, and a rally.
            let jumps = [
                [0.05, -1.5 * vol, vol],
                [0.7, -0.4 * vol, 0.3 * vol],
                [8.0, -0.05 * vol, 0.12 * vol],
                [0.5, 0.4 * vol, 0.3 * vol],
            ];
            starts.extend(jumps.map(|jumps| [&lessened[..], &jumps].concat()));
            starts.push([heston, &[0.0, 0.0, 0.0]].concat());
        }
        ModelKind::DoubleHeston => {
            starts.extend(
                [0.2, 5.0]
                    .map(|speed| [lessened, [0.2 * v0, speed * kappa, 0.2 * theta, speed.sqrt() * xi, rho]].concat()),
            );
            starts.push([heston, &[0.0, kappa, 0.0, 0.0, 0.0]].concat());
        }
        _ => {}
    }
    starts
}
