//! Criterion benchmarks: `cargo bench -p stopline-benches --bench pricing`.

use std::hint::black_box;

use criterion::Criterion;
use stopline::*;

/// The models of Chiarella, Kang & Meyer's Table 7.5, with and without its jumps and random variance.
fn models() -> Result<[(&'static str, Model); 3]> {
    let heston = Heston::new(VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.04, xi: 0.4, rho: -0.5 })?;
    let jumps = LognormalJumps::new(LognormalJumpParams { intensity: 5.0, mean: -0.005, std_dev: 0.1 })?;
    Ok([
        ("black_scholes", BlackScholes::new(0.2)?.into()),
        ("heston", heston.into()),
        ("bates", heston.with_jumps(jumps).into()),
    ])
}

fn call(model: &Model, spot: f64, exercise: Exercise, method: impl Into<Choice>, tolerance: f64) -> Result<Job> {
    let market = Market::new(spot)?.with_rate(0.03)?.with_dividend_yield(0.05)?;
    let problem = Problem::new(Contract::new(Payoff::call(100.0)?, 0.5, exercise)?, model.clone(), market);
    Ok(Job::new(problem).with_method(method).with_tolerance(Tolerance::absolute(tolerance)?))
}

fn spots(count: u32) -> impl Iterator<Item = f64> {
    (0..count).map(move |index| 80.0 + 40.0 * f64::from(index) / f64::from(count - 1))
}

/// Times `jobs` as one book, having checked that they can be priced.
fn bench(criterion: &mut Criterion, name: &str, jobs: &[Job]) -> Result<()> {
    solve_book(jobs).into_iter().try_for_each(|result| result.map(drop))?;
    criterion.bench_function(name, |bencher| bencher.iter(|| solve_book(black_box(jobs))));
    Ok(())
}

fn to_a_tolerance(criterion: &mut Criterion) -> Result<()> {
    for (name, model) in models()? {
        let american = |spot, tolerance| call(&model, spot, Exercise::American, Adi::default(), tolerance);
        bench(criterion, &format!("adi/{name}/one price to 1e-3"), &[american(100.0, 1e-3)?])?;
        let table: Vec<_> = spots(5).map(|spot| american(spot, 1e-4)).collect::<Result<_>>()?;
        bench(criterion, &format!("adi/{name}/five spots to 1e-4"), &table)?;
        for method in [Choice::from(Contour::default()), Cos::default().into(), Fft::default().into()] {
            let (european, method) = (|spot| call(&model, spot, Exercise::European, method, 1e-6), method.as_str());
            bench(criterion, &format!("{method}/{name}/one price"), &[european(100.0)?])?;
            bench(
                criterion,
                &format!("{method}/{name}/100 spots"),
                &spots(100).map(european).collect::<Result<Vec<_>>>()?,
            )?;
        }
        let by_equation = call(&model, 100.0, Exercise::American, Integral::default(), 1e-3)?;
        bench(criterion, &format!("integral/{name}/one price to 1e-3"), &[by_equation])?;
        let monthly = Exercise::Bermudan((1..6).map(|month| f64::from(month) / 12.0).collect());
        bench(
            criterion,
            &format!("cos/{name}/Bermudan to 1e-3"),
            &[call(&model, 100.0, monthly, Cos::default(), 1e-3)?],
        )?;
        let simulated = call(&model, 100.0, Exercise::European, MonteCarlo::default(), 0.1)?;
        bench(criterion, &format!("monte_carlo/{name}/one price to 0.1"), &[simulated])?;
    }
    Ok(())
}

/// Three methods on Table 7.5 of Chiarella, Kang & Meyer, as accurate as its best rows, and that of Chiarella & Ziveyi.
fn grid_family(criterion: &mut Criterion) -> Result<()> {
    let [.., (_, bates)] = models()?;
    for method in [Choice::from(Psor::default()), Splitting::default().into(), Lines::default().into()] {
        let table: Vec<_> =
            spots(5).map(|spot| call(&bates, spot, Exercise::American, method, 2e-3)).collect::<Result<_>>()?;
        bench(criterion, &format!("{}/bates/five spots to 2e-3", method.as_str()), &table)?;
    }
    let first = Variance::new(VarianceParams { v0: 0.2 / 30.0, kappa: 3.0, theta: 0.06, xi: 0.1, rho: 0.5 })?;
    let second = Variance::new(VarianceParams { v0: 4.0 / 30.0, kappa: 4.0, theta: 0.08, xi: 0.11, rho: 0.5 })?;
    let model = DoubleHeston::new(first, second).into();
    let table = (3..=10).map(|step| call(&model, 20.0 * f64::from(step), Exercise::American, Adi::default(), 1e-3));
    bench(criterion, "adi/double_heston/eight spots to 1e-3", &table.collect::<Result<Vec<_>>>()?)
}

/// A double digital with two barriers by each route, and the Bermudan max call of Andersen & Broadie (2004).
fn two_assets(criterion: &mut Criterion) -> Result<()> {
    let asset = Market::new(100.0)?.with_rate(0.05)?.with_dividend_yield(0.1)?;
    let market = MultiMarket::new([asset.clone(), asset])?;
    let driver = Driver::heston(DriverParams { v0: 1.0, kappa: 0.6, theta: 0.6, xi: 0.4 })?;
    let digital = MultiContract::european(MultiPayoff::DoubleDigital([100.0; 2]), 1.0)?
        .with_barriers(Barriers::new([Some(75.0); 2], Growth::Carry))?;
    let digital = MultiProblem::new(digital, StochasticCovariance::new([0.5; 2], -0.5, driver)?, market.clone())?;
    for method in [
        Choice::from(Clock::default()),
        Images::default().into(),
        ImagesFft::default().into(),
        BesselSeries::default().into(),
    ] {
        let job = Job::new(digital.clone()).with_method(method).with_tolerance(Tolerance::absolute(1e-7)?);
        bench(criterion, &format!("{}/double digital to 1e-7", method.as_str()), &[job])?;
    }
    let dates = Exercise::Bermudan((1..=9).map(|date| f64::from(date) / 3.0).collect());
    let max_call = MultiContract::new(MultiPayoff::Max(Side::Call, 100.0), 3.0, dates)?;
    let model = MultiBlackScholes::new(vec![0.2; 2], Correlation::uniform(2, 0.0)?)?;
    bench(criterion, "cos/Bermudan max call to 1e-3", &[Job::new(MultiProblem::new(max_call, model, market)?)])
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let mut criterion = Criterion::default().configure_from_args();
    to_a_tolerance(&mut criterion)?;
    grid_family(&mut criterion)?;
    two_assets(&mut criterion)?;
    criterion.final_summary();
    Ok(())
}
