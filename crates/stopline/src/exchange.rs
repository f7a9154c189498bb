//! An exchange option as an option on one asset.

use stopline_core::{
    Contract, Method, MultiPayoff, Output, Payoff, Problem, Result, Solution, Tolerance,
    risk::{Risks, Uncertain},
};
use stopline_models::{BlackScholes, Heston, Levy, Ratio};

use crate::{
    Choice, Job, Model, Subject,
    greeks::{
        Neighbours, Session,
        several::{self, MultiRisks},
        steps::{self, Steps},
    },
};

/// An exchange option as a call on the first asset, struck at the second, which is the numéraire (Garces & Cheang
/// 2020). Every method for one asset then applies. Simulation keeps both assets, so that it checks this.
pub(crate) struct Exchange {
    pub(crate) call: Job,
    spots: Vec<f64>,
    variance_scale: f64,
}

impl Exchange {
    pub(crate) fn new(job: &Job) -> Option<Self> {
        let Subject::Several(problem) = &job.subject else { return None };
        let (contract, market, model) = (problem.contract(), problem.market(), problem.model().characteristic()?);
        let is_exchange = matches!(contract.payoff(), MultiPayoff::Exchange | MultiPayoff::SpreadCall(0.0))
            && contract.barriers().is_none();
        if !is_exchange
            || job.wants(Output::Sensitivities)
            || matches!(job.method, Choice::MonteCarlo(_))
            || problem.require_assets(model.assets()).is_err()
        {
            return None;
        }
        let (Ratio { variance_scale, factor, jumps, .. }, spots) = (model.ratio()?, market.spots());
        let model: Model = match (factor.map(Heston::from), jumps.sources().is_empty()) {
            (Some(heston), true) => heston.into(),
            (Some(heston), false) => heston.with_jumps(jumps).into(),
            (None, true) => BlackScholes::new(variance_scale.sqrt()).ok()?.into(),
            (None, false) => Levy::new(variance_scale.sqrt(), jumps).ok()?.into(),
        };
        let contract =
            Contract::new(Payoff::call(spots[1]).ok()?, contract.expiry(), contract.exercise().clone()).ok()?;
        let call = Problem::new(contract, model, market.assets()[0].against(&market.assets()[1]));
        job.method.plan(&call).ok()?;
        let tolerance = Tolerance::absolute(job.tolerance_on_several(job.method).ok()?.at_scale(problem.scale())).ok();
        Some(Self { call: Job { subject: call.into(), tolerance, ..*job }, spots, variance_scale })
    }

    /// The solution of `job` from the call's: its Greeks, and the boundary as a ratio over the model's own variance.
    pub(crate) fn finish(&self, job: &Job, result: Result<Solution>) -> Result<Solution> {
        let mut solution = result?;
        if let Some(risks) = solution.risks() {
            solution = self.risks(job, &risks, &solution)?.added_to(solution.with_risks(None));
        }
        let surface = solution
            .exercise_surface()
            .map(|surface| surface.in_units(self.spots[1], self.variance_scale.max(f64::MIN_POSITIVE)));
        Ok(solution.with_surface(surface.transpose()?))
    }

    /// The price is homogeneous in the two spots, and does not depend on the interest rate or on any other asset. So with
    /// x = S₁ / S₂, the second delta is P / S₂ - x Δ₁, the second gamma is x² Γ₁, and the cross gamma is -x Γ₁.
    fn risks(&self, job: &Job, of_call: &Risks, solution: &Solution) -> Result<MultiRisks> {
        let (ratio, assets) = (self.spots[0] / self.spots[1], self.spots.len());
        let price = Uncertain::new(solution.price(), solution.error_estimate());
        let padded =
            |pair: [Uncertain; 2]| pair.into_iter().chain(std::iter::repeat(Uncertain::ZERO)).take(assets).collect();
        let cross = |pair: [usize; 2]| if pair == [0, 1] { of_call.gamma * -ratio } else { Uncertain::ZERO };
        let vega = |asset: usize| if asset < 2 { self.vega(job, asset, solution) } else { Ok(Some(Uncertain::ZERO)) };
        Ok(MultiRisks {
            deltas: padded([of_call.delta, price * self.spots[1].recip() - of_call.delta * ratio]),
            gammas: padded([of_call.gamma, of_call.gamma * (ratio * ratio)]),
            cross_gammas: several::pairs(assets).map(cross).collect(),
            theta: of_call.theta,
            vegas: (0..assets).filter(|_| job.wants(Output::Greeks)).map(vega).collect::<Result<_>>()?,
            rho: job.wants(Output::Greeks).then_some(Uncertain::ZERO),
        })
    }

    /// One volatility moves several parameters of the call at once, so this takes nearby calls.
    fn vega(&self, job: &Job, asset: usize, solution: &Solution) -> Result<Option<Uncertain>> {
        let (Subject::Several(problem), Subject::One(call)) = (&job.subject, &self.call.subject) else {
            return Ok(None);
        };
        let moved = |step: f64| {
            let near = Self::new(&job.with_subject(several::with_vol_moved(problem, asset, step).ok()?))?;
            if let Subject::One(call) = near.call.subject { Some(call) } else { None }
        };
        let steps =
            Steps::around(several::vol(problem.model(), asset).max(1e-3), steps::share(call, job.method), moved);
        Session::new(job.method, call, &Neighbours::default())?.slope(&steps, &self.call.request(call)?, solution)
    }
}
