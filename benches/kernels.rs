//! Each vector kernel on every instruction set here, beside its scalar twin and the machine's peak:
//! `cargo bench -p stopline-benches --bench kernels`.

use std::hint::black_box;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};
use stopline::*;
use stopline_benches::median_seconds;
use stopline_math::{
    lanes::{Real, WIDTH, available_levels, with_level},
    normal, vector,
};

const COUNT: usize = 1024;

/// Prints the nanoseconds for each of `units`, by the scalar twin if there is one and then on each instruction set.
fn row(name: &str, units: f64, scalar: Option<&dyn Fn()>, kernel: impl Fn(Level)) {
    let cell = |work: &dyn Fn()| format!("{:10.3}", 1e9 * median_seconds(work) / units);
    let cells = available_levels().into_iter().map(|level| with_level(level, || cell(&|| kernel(level))));
    println!("{name:44}{:>10}{}", scalar.map_or("-".into(), cell), cells.collect::<String>());
}

/// Independent chains of multiply-adds, as many as fill twelve AVX2 registers.
#[inline(always)]
fn peak<S: Simd, T: Real, const CHAINS: usize>(simd: S) {
    let (mut chains, half) = (black_box([T::splat(simd, 1.0); CHAINS]), T::splat(simd, black_box(0.5)));
    for _ in 0..12 * COUNT / CHAINS {
        for chain in &mut chains {
            *chain = chain.mul_add(half, half);
        }
    }
    black_box(chains);
}

macro_rules! function {
    ($name:literal, $inputs:ident, $scalar:expr, |$x:ident| $vector:expr) => {
        let scalar = || _ = black_box(black_box(&$inputs).iter().copied().map($scalar).sum::<f64>());
        row($name, COUNT as f64, Some(&scalar), |level| {
            dispatch!(level, simd => {
                for chunk in black_box(&$inputs).chunks(WIDTH) {
                    let $x = f64x8::from_slice(simd, chunk);
                    black_box($vector);
                }
            })
        });
    };
}

fn main() -> Result<()> {
    let name = |level: Level| format!("{:>10}", format!("{level:?}").split('(').next().unwrap_or_default());
    println!("{:44}{:>10}{}", "nanoseconds", "scalar", available_levels().into_iter().map(name).collect::<String>());
    let operations = (2 * 12 * WIDTH * COUNT) as f64 / 100.0;
    row("peak, 100 operations in f32", operations, None, |level| dispatch!(level, simd => peak::<_, f32, 12>(simd)));
    row("peak, 100 operations in f64", operations, None, |level| dispatch!(level, simd => peak::<_, f64, 6>(simd)));

    let inputs: Vec<f64> = (1..=COUNT).map(|index| 4.0 * index as f64 / COUNT as f64).collect();
    function!("exp", inputs, f64::exp, |x| vector::exp(x));
    function!("ln", inputs, f64::ln, |x| vector::ln(x));
    function!("sine and cosine", inputs, |x: f64| x.sin() + x.cos(), |x| vector::sin_cos(x));
    function!("normal distribution", inputs, normal::cdf, |x| vector::normal(x));

    let heston = Heston::new(VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.04, xi: 0.4, rho: -0.5 })?;
    let points: Vec<Complex64> = inputs.iter().map(|u| Complex64::new(0.5, 10.0 * u)).collect();
    let one_by_one = || _ = black_box(points.iter().map(|&z| heston.cumulant(z, 1.0)).sum::<Complex64>());
    row("Heston transform", COUNT as f64, Some(&one_by_one), |_| {
        heston.add_cumulants(&points, 1.0, black_box(&mut [Complex64::ZERO; COUNT]));
    });

    let put = Contract::american(Payoff::put(100.0)?, 0.5)?;
    let problem = Problem::new(put, heston, Market::new(100.0)?.with_rate(0.05)?);
    let bates =
        heston.with_jumps(LognormalJumps::new(LognormalJumpParams { intensity: 1.0, mean: -0.1, std_dev: 0.1 })?);
    // The budget ends every climb on the same grid, and the tolerance sets the precision.
    for (model, job) in [("Heston", Job::new(problem.clone())), ("Bates", Job::new(problem.with_model(bates)))] {
        for (precision, tolerance) in [("f32", 1.0e-4), ("f64", 2e-5)] {
            let method = Adi::default().with_work_budget(4_000_000);
            let job = job.clone().with_method(method).with_tolerance(Tolerance::absolute(tolerance)?);
            let work = job.solve().or_else(Error::into_best)?.work().node_steps;
            row(&format!("adi node-step, {model}, {precision}"), work as f64, None, |_| _ = black_box(job.solve()));
        }
    }
    let job = Job::new(problem.with_model(BlackScholes::new(0.2)?)).with_tolerance(Tolerance::absolute(1e-2)?);
    row("Black-Scholes American by integral", 1.0, None, |_| _ = black_box(job.solve()));
    Ok(())
}
