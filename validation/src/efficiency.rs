//! Error against work on the 60 American calls of Chiarella, Kang & Meyer (2015), Tables 5.1 to 5.4.
//!
//! The source prints root-mean-square errors and run times, and no prices. The reference here is `integral` to 2e-6.

use std::time::Instant;

use stopline::{
    Adi, Choice, Contract, Error, Heston, Integral, IntegralLogLinear, Job, Lines, Market, MethodName, Payoff, Problem,
    Psor, Result, Solution, Tolerance, VarianceParams, Work, solve_book,
};

/// The errors of one method at one setting.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// The method.
    pub method: MethodName,
    /// The time for all 60 prices. The source names no machine.
    pub seconds: f64,
    /// The root-mean-square errors of the price, delta and gamma. The source gives none for gamma.
    pub errors: [f64; 3],
    /// For our own points: the tolerance, and the work of the dearest price.
    pub setting: Option<(f64, Work)>,
}

/// The first, a middle and the last row of each of the three published tables.
pub fn published() -> Vec<Point> {
    let rows = [
        (
            MethodName::IntegralLogLinear,
            [(6.55, 0.00201, 0.00104), (62.47, 0.00045, 0.00031), (311.15, 0.00028, 0.00015)],
        ),
        (MethodName::Psor, [(2.38, 0.06026, 0.00240), (58.42, 0.00589, 0.00039), (238.76, 0.00131, 0.00015)]),
        (MethodName::Lines, [(2.50, 0.01299, 0.00215), (70.76, 0.00432, 0.00071), (313.44, 0.00263, 0.00043)]),
    ];
    let points = |(method, rows): (MethodName, [(f64, f64, f64); 3])| {
        rows.map(|(seconds, price, delta)| Point { method, seconds, errors: [price, delta, f64::NAN], setting: None })
    };
    rows.into_iter().flat_map(points).collect()
}

/// The source's three methods and `adi`, at each of `tolerances`.
pub fn measure(tolerances: &[f64]) -> Result<Vec<Point>> {
    let reference = solve(Integral::default().into(), 2e-6)?;
    let methods: [Choice; 4] =
        [IntegralLogLinear::default().into(), Psor::default().into(), Lines::default().into(), Adi::default().into()];
    let point = |(method, tolerance): (Choice, f64)| {
        let start = Instant::now();
        let solutions = solve(method, tolerance)?;
        let seconds = start.elapsed().as_secs_f64();
        let parts: [fn(&Solution) -> f64; 3] = [
            Solution::price,
            |solution| solution.greeks().map_or(f64::NAN, |greeks| greeks.delta),
            |solution| solution.greeks().map_or(f64::NAN, |greeks| greeks.gamma),
        ];
        let errors = parts.map(|part| {
            let squares = solutions.iter().zip(&reference).map(|(ours, truth)| (part(ours) - part(truth)).powi(2));
            (squares.sum::<f64>() / solutions.len() as f64).sqrt()
        });
        let work = solutions.iter().map(Solution::work).max_by_key(Work::total);
        Ok(Point { method: solutions[0].method(), seconds, errors, setting: work.map(|work| (tolerance, work)) })
    };
    methods
        .into_iter()
        .flat_map(|method| tolerances.iter().map(move |&tolerance| (method, tolerance)))
        .map(point)
        .collect()
}

fn solve(method: Choice, tolerance: f64) -> Result<Vec<Solution>> {
    let mut jobs = Vec::new();
    for (rate, dividend_yield, rho) in [(0.05, 0.03, 0.5), (0.05, 0.03, -0.5), (0.03, 0.05, 0.5), (0.03, 0.05, -0.5)] {
        for v0 in [0.03, 0.04, 0.05] {
            let model = Heston::new(VarianceParams { v0, kappa: 4.0, theta: 0.09, xi: 0.1, rho })?;
            for spot in [80.0, 90.0, 100.0, 110.0, 120.0] {
                let market = Market::new(spot)?.with_rate(rate)?.with_dividend_yield(dividend_yield)?;
                let problem = Problem::new(Contract::american(Payoff::call(100.0)?, 0.25)?, model, market);
                jobs.push(
                    Job::new(problem)
                        .with_method(method)
                        .with_tolerance(Tolerance::absolute(tolerance)?)
                        .with_delta_gamma(),
                );
            }
        }
    }
    solve_book(&jobs).into_iter().map(|result| result.or_else(Error::into_best)).collect()
}
