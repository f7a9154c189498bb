//! Error against work, for every method that applies to a problem.

use std::{ops::ControlFlow, time::Instant};

use stopline_core::{Error, MethodName, Result, Solution, Tolerance};

use crate::{Choice, Job, Subject};

/// How every method that applies converges on one problem.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Study {
    /// The price with the smallest error estimate that an independent method confirms, or failing one of all.
    pub best: Solution,
    /// The best price of each independent method that agrees with it, sharpest first.
    pub witnesses: Vec<Solution>,
    /// One for each method.
    pub methods: Vec<Convergence>,
}

/// One method at ever tighter tolerances.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Convergence {
    /// The method.
    pub method: MethodName,
    /// What its errors are measured against: the study's [best](Study::best) price.
    pub reference: Solution,
    /// Its prices, in order of work.
    pub attempts: Vec<Attempt>,
}

/// One price of a [`Convergence`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Attempt {
    /// The solution.
    pub solution: Solution,
    /// The time that it took, from nothing.
    pub seconds: f64,
    /// Its distance from the reference.
    pub error: f64,
    /// Whether its estimate covers that, allowing for the reference's own.
    pub is_covered: bool,
    /// Whether the error is within the reference's estimate, and so says nothing of the order.
    pub is_within_uncertainty: bool,
}

impl Convergence {
    /// The power of the work at which the error falls, by regression over the errors that can be seen. A scheme of
    /// order p in d dimensions, with time, shows p / d.
    pub fn order(&self) -> Option<f64> {
        let visible = self
            .attempts
            .iter()
            .filter(|attempt| !attempt.is_within_uncertainty && attempt.solution.work().total() > 0);
        let points: Vec<(f64, f64)> =
            visible.map(|attempt| ((attempt.solution.work().total() as f64).ln(), attempt.error.ln())).collect();
        let centre = points.iter().map(|point| point.0).sum::<f64>() / points.len() as f64;
        let (rise, spread) =
            points.iter().fold((0.0, 0.0), |sum, (x, y)| (sum.0 + (x - centre) * y, sum.1 + (x - centre).powi(2)));
        (points.len() > 2 && spread > 0.0).then(|| -rise / spread)
    }
}

/// Prices `subject` by every method that applies, at ever tighter tolerances, until one price takes about `seconds`.
/// `progress` is told of each method, and can break off the study. The methods run in turn, so that their times can be
/// compared.
///
/// ```
/// use std::ops::ControlFlow::Continue;
///
/// use stopline::{BlackScholes, Contract, Market, Payoff, Problem};
///
/// let call = Contract::european(Payoff::call(100.0)?, 0.1)?;
/// let problem = Problem::new(call, BlackScholes::new(0.25)?, Market::new(100.0)?.with_rate(0.1)?);
/// let study = stopline::converge(&problem.into(), 0.002, |_method| Continue(()))?;
/// assert!((study.best.price() - 3.659968453).abs() < 1e-8); // Fang & Oosterlee (2008), Table 2
/// for method in &study.methods {
///     println!("{}: the error falls as the work to the power {:?}", method.method, method.order());
/// }
/// # Ok::<(), stopline::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Unsupported`] if no method applies, and [`Error::Interrupted`] if `progress` breaks.
pub fn converge(subject: &Subject, seconds: f64, progress: impl Fn(Choice) -> ControlFlow<()>) -> Result<Study> {
    let ladder = |method| progress(method).continue_value().map(|()| climb(subject, method, seconds));
    let ladders: Vec<_> = Choice::all().map(ladder).collect::<Option<_>>().ok_or(Error::Interrupted)?;
    let sharpest = |a: &&Solution, b: &&Solution| a.error_estimate().total_cmp(&b.error_estimate());
    let mut finest: Vec<&Solution> =
        ladders.iter().filter_map(|ladder| ladder.iter().map(|own| &own.0).min_by(sharpest)).collect();
    finest.retain(|solution| !solution.is_approximation());
    finest.sort_by(sharpest);
    let confirmed = finest.iter().find(|own| finest.iter().any(|other| confirms(other, own)));
    // If no method applies, `auto` says why.
    let best =
        confirmed.or(finest.first()).map_or_else(|| Job::new(subject.clone()).solve(), |&best| Ok(best.clone()))?;
    let witnesses = finest.into_iter().filter(|other| confirms(other, &best)).cloned().collect();
    let judge = |ladder: &Vec<(Solution, f64)>| {
        let (method, reference) = (ladder.first()?.0.method(), &best);
        let attempt = |(solution, seconds): &(Solution, f64)| {
            let error = (solution.price() - reference.price()).abs();
            Attempt {
                is_covered: error <= solution.error_estimate() + reference.error_estimate(),
                is_within_uncertainty: error <= reference.error_estimate(),
                solution: solution.clone(),
                seconds: *seconds,
                error,
            }
        };
        Some(Convergence { method, reference: reference.clone(), attempts: ladder.iter().map(attempt).collect() })
    };
    Ok(Study { methods: ladders.iter().filter_map(judge).collect(), best, witnesses })
}

fn confirms(witness: &Solution, price: &Solution) -> bool {
    witness.method().is_independent_of(price.method())
        && (witness.price() - price.price()).abs() <= witness.error_estimate() + price.error_estimate()
}

fn climb(subject: &Subject, method: Choice, seconds: f64) -> Vec<(Solution, f64)> {
    let (job, mut ladder) =
        (Job::new(subject.clone()).with_method(method.with_budget_for(3.0 * seconds)), Vec::<(Solution, f64)>::new());
    for tolerance in (0..42).filter_map(|halvings| Tolerance::of_scale(0.03 / f64::from(halvings).exp2()).ok()) {
        if ladder.last().is_some_and(|(last, _)| last.error_estimate() <= tolerance.at_scale(subject.scale())) {
            continue;
        }
        let (job, start) = (job.clone().with_tolerance(tolerance), Instant::now());
        let (result, mut taken) = (job.solve(), start.elapsed().as_secs_f64());
        let is_last = result.is_err() || 3.0 * taken > seconds;
        // A quick price is timed again, now that the caches are warm.
        if taken < 0.01 {
            let start = Instant::now();
            let _ = std::hint::black_box(job.solve());
            taken = start.elapsed().as_secs_f64();
        }
        let Ok(solution) = result.or_else(Error::into_best) else { break };
        ladder.pop_if(|(last, _)| last.work() == solution.work());
        ladder.push((solution, taken));
        if is_last {
            break;
        }
    }
    ladder
}
