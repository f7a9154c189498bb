//! Less noise in the price of a basket with no negative weight.
//!
//! A call is priced from its put by parity, since the put is bounded however volatile the assets are. The put on the
//! geometric mean of the same assets is a control variate, wherever it has a closed form.

use stopline_core::{MultiContract, MultiMethod, MultiPayoff, MultiProblem, Side, Tolerance};
use stopline_models::{ClosedForm, JointCharacteristic};

/// What to simulate in place of a basket option. All its values are undiscounted.
pub(super) struct Basket {
    pub(super) put: MultiPayoff,
    /// The mean of the payoff less that of the put.
    pub(super) parity: f64,
    /// The put on the geometric mean, and its mean.
    pub(super) control: Option<(MultiPayoff, f64)>,
}

impl Basket {
    pub(super) fn of<M: JointCharacteristic + ?Sized>(problem: &MultiProblem<&M>) -> Option<Self> {
        let (contract, market) = (problem.contract(), problem.market());
        let MultiPayoff::Basket(side, strike, weights) = contract.payoff() else { return None };
        let (expiry, forwards) = (contract.expiry(), market.forwards(contract.expiry()));
        let forward: f64 = weights.iter().zip(&forwards).map(|(weight, forward)| weight * forward).sum();
        (contract.barriers().is_none() && forward > 0.0 && weights.iter().all(|&weight| weight >= 0.0)).then_some(())?;

        // Each asset's power is its share of the basket, and the strike is as far from the forward as the basket's is.
        let powers: Vec<f64> = weights.iter().zip(&forwards).map(|(weight, own)| weight * own / forward).collect();
        let at_forwards: f64 = forwards.iter().zip(&powers).map(|(forward, power)| forward.powf(*power)).product();
        let geometric_forward = at_forwards * problem.model().log_moment(&powers, expiry).exp();
        let geometric = MultiPayoff::Geometric(Side::Put, strike * geometric_forward / forward, powers);
        let exact = MultiContract::european(geometric.clone(), expiry)
            .and_then(|contract| MultiProblem::new(contract, *problem.model(), market.clone()))
            .and_then(|put| ClosedForm::default().solve_multi(&put, Tolerance::of_scale(1e-9)?.into()));
        Some(Self {
            put: MultiPayoff::Basket(Side::Put, *strike, weights.clone()),
            parity: if *side == Side::Call { forward - strike } else { 0.0 },
            control: exact.ok().map(|solution| (geometric, solution.price() / market.discount(expiry))),
        })
    }
}
