//! Seeded property tests: methods that share no numerics agree within their estimates, under every model.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use stopline::*;

struct Draw(ChaCha8Rng);

impl Draw {
    fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    fn log_between(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    /// Sometimes exactly zero.
    fn up_to(&mut self, high: f64) -> f64 {
        self.between(-0.1 * high, high).max(0.0)
    }

    fn variance(&mut self) -> Result<Variance> {
        let (v0, kappa, theta) = (self.up_to(0.3), self.log_between(0.1, 10.0), self.log_between(0.005, 0.4));
        let (xi, rho) = (self.up_to(2.0), self.between(-0.99, 0.9));
        Variance::new(VarianceParams { v0, kappa, theta, xi, rho })?.with_risk_premium(self.between(-0.5, 0.5))
    }

    fn jumps(&mut self, law: u64) -> Result<JumpSource> {
        let (intensity, up, down) =
            (self.log_between(0.05, 20.0), self.log_between(2.0, 50.0), self.log_between(1.0, 50.0));
        Ok(match law % 5 {
            0 => LognormalJumps::new(LognormalJumpParams {
                intensity,
                mean: self.between(-0.4, 0.2),
                std_dev: self.log_between(0.01, 0.5),
            })?
            .into(),
            1 => DoubleExponentialJumps::new(DoubleExponentialJumpParams {
                intensity,
                p_up: self.up_to(1.0),
                eta_up: up,
                eta_down: down,
            })?
            .into(),
            2 => VarianceGamma::new(VarianceGammaParams {
                sigma: self.between(0.05, 0.5),
                nu: self.log_between(0.02, 1.5),
                theta: self.between(-0.5, 0.2),
            })?
            .into(),
            3 => Nig::new(NigParams {
                alpha: 0.5 * (up + down),
                beta: 0.5 * (down - up),
                delta: self.log_between(0.05, 2.0),
            })?
            .into(),
            _ => {
                let y = if self.0.random_bool(0.2) { self.between(0.0, 2.0).floor() } else { self.between(-1.5, 1.9) };
                Cgmy::new(CgmyParams { c: self.log_between(0.02, 2.0), g: down, m: up, y })?.into()
            }
        })
    }

    /// Consecutive seeds cycle through the models and the laws of jumps.
    fn model(&mut self, seed: u64) -> Result<Model> {
        let (jumps, vol) = (self.jumps(seed)?, self.between(-0.2, 0.5).max(0.0));
        Ok(match seed % 7 {
            0 => BlackScholes::new(self.log_between(0.005, 2.0))?.into(),
            1 => Heston::from(self.variance()?).into(),
            2 => Heston::from(self.variance()?).with_jumps(Jumps::from_iter([jumps, self.jumps(0)?])).into(),
            3 => DoubleHeston::new(self.variance()?, self.variance()?).into(),
            4 => {
                let clock = ClockParams {
                    v0: self.up_to(2.0),
                    kappa: self.log_between(0.2, 5.0),
                    xi: self.up_to(2.0),
                    rho: self.between(-0.9, 0.5),
                };
                let rate = VasicekParams {
                    r0: self.between(-0.01, 0.08),
                    kappa: self.up_to(1.0),
                    theta: 0.04,
                    vol: self.up_to(0.03),
                };
                LevyVasicek::new(Levy::new(vol, jumps)?, clock, Vasicek::new(rate)?)?.into()
            }
            _ => Levy::new(vol, jumps)?.into(),
        })
    }

    /// An option struck within `deviations` of the spot.
    fn problem(&mut self, model: Model, expiry: f64, exercise: Exercise, deviations: f64) -> Result<Problem<Model>> {
        let market = Market::new(100.0)?.with_dividend_yield(self.between(-0.01, 0.08))?;
        let market =
            if matches!(model, Model::LevyVasicek(_)) { market } else { market.with_rate(self.between(-0.02, 0.1))? };
        let deviation = (-8.0 * model.characteristic().cumulant(0.5.into(), expiry).re).sqrt().min(1.0);
        let (strike, side) = (
            100.0 * (deviation * self.between(-deviations, deviations)).exp(),
            [Side::Call, Side::Put][self.0.random_range(0..2)],
        );
        let is_digital = exercise == Exercise::European && self.0.random_bool(0.3);
        let payoff = if is_digital { Payoff::digital(side, strike)? } else { Payoff::vanilla(side, strike)? };
        Ok(Problem::new(Contract::new(payoff, expiry, exercise)?, model, market))
    }
}

/// How two methods compare over a set of problems.
#[derive(Debug, Default)]
struct Score {
    /// Those where either method reported that it missed its tolerance.
    refused: usize,
    /// Those where the gap exceeds the two estimates.
    uncovered: usize,
    /// The largest gap as a multiple of the two estimates.
    worst: f64,
}

fn compare(problems: &[Problem<Model>], methods: [(Choice, f64); 2]) -> Score {
    let jobs = problems.iter().flat_map(|problem| {
        methods.map(|(method, share)| {
            Job::new(problem.clone()).with_method(method).with_tolerance(Tolerance::of_scale(share).unwrap())
        })
    });
    let mut score = Score::default();
    for (problem, pair) in problems.iter().zip(solve_book(&jobs.collect::<Vec<_>>()).chunks(2)) {
        let [a, b] = [&pair[0], &pair[1]].map(|result| match result {
            Ok(solution) => solution,
            Err(Error::ToleranceNotMet { best, .. }) => best,
            Err(error) => panic!("{error} for {problem:?}"),
        });
        if !matches!(problem.model(), Model::LevyVasicek(_)) {
            let bounds = problem.bounds(&problem.request(Tolerance::of_scale(1.0).unwrap()));
            assert!([a, b].iter().all(|solution| (bounds.lower()..=bounds.upper()).contains(&solution.price())));
        }
        let ratio = (a.price() - b.price()).abs() / (a.error_estimate() + b.error_estimate() + f64::MIN_POSITIVE);
        let is_refused = pair.iter().any(Result::is_err);
        if ratio > 1.0 || is_refused {
            println!("{ratio:.2}: {a:?} against {b:?} for {problem:?}");
        }
        score.refused += usize::from(is_refused);
        score.uncovered += usize::from(ratio > 1.0);
        score.worst = score.worst.max(ratio);
    }
    score
}

fn europeans(count: u64, longest: f64, deviations: f64) -> Vec<Problem<Model>> {
    let european = |seed| {
        let mut draw = Draw::new(seed);
        let (model, expiry) = (draw.model(seed)?, draw.log_between(0.004, longest));
        draw.problem(model, expiry, Exercise::European, deviations)
    };
    (0..count).map(european).collect::<Result<_>>().unwrap()
}

#[test]
fn the_three_transforms_agree() {
    let problems = europeans(1400, 20.0, 5.0);
    for series in [Cos::default().into(), Fft::default().into()] {
        let score = compare(&problems, [(Contour::default().into(), 1e-11), (series, 1e-8)]);
        assert!(score.uncovered == 0 && score.refused <= 2, "{series:?}: {score:?}");
    }
}

#[test]
fn simulation_agrees_with_the_transforms() {
    let simulation = MonteCarlo::default().with_paths(60_000).unwrap();
    let score = compare(&europeans(140, 5.0, 1.5), [(Contour::default().into(), 1e-9), (simulation.into(), 1.0)]);
    // Three standard errors are passed once in 370 times, and four once in 16,000.
    assert!(score.uncovered <= 2 && score.worst < 4.0 / 3.0 && score.refused == 0, "{score:?}");
}

#[test]
fn the_cosine_recursion_agrees_with_the_grid_on_americans() {
    let american = |seed| {
        let mut draw = Draw::new(seed);
        let (intensity, vol, expiry) = (draw.up_to(3.0), draw.between(0.1, 0.5), draw.log_between(0.05, 3.0));
        let merton = LognormalJumps::new(LognormalJumpParams { intensity, mean: -0.1, std_dev: 0.15 })?;
        let kou = DoubleExponentialJumps::new(DoubleExponentialJumpParams {
            intensity,
            p_up: 0.3,
            eta_up: 12.0,
            eta_down: 7.0,
        })?;
        let model = if seed % 2 == 0 { Levy::new(vol, merton)? } else { Levy::new(vol, kou)? };
        draw.problem(model.into(), expiry, Exercise::American, 2.0)
    };
    let problems = (0..60).map(american).collect::<Result<Vec<_>>>().unwrap();
    let score = compare(&problems, [(Adi::default().into(), 2e-6), (Cos::default().into(), 2e-5)]);
    assert!(score.uncovered <= 1 && score.worst < 2.0 && score.refused == 0, "{score:?}");
}

/// Heston, or Bates with either kind of Poisson jumps, from a box around what market fits give.
fn stochastic(seed: u64, exercise: fn(f64) -> Exercise) -> Result<Problem<Model>> {
    let mut draw = Draw::new(seed);
    let (v0, kappa, theta) = (draw.log_between(0.01, 0.2), draw.log_between(0.5, 6.0), draw.log_between(0.02, 0.15));
    let heston =
        Heston::new(VarianceParams { v0, kappa, theta, xi: draw.between(0.1, 0.9), rho: draw.between(-0.85, 0.5) })?;
    let intensity = draw.between(0.2, 3.0);
    let model: Model = match seed % 3 {
        0 => heston.into(),
        1 => heston
            .with_jumps(LognormalJumps::new(LognormalJumpParams { intensity, mean: -0.08, std_dev: 0.12 })?)
            .into(),
        _ => heston
            .with_jumps(DoubleExponentialJumps::new(DoubleExponentialJumpParams {
                intensity,
                p_up: 0.3,
                eta_up: 20.0,
                eta_down: 10.0,
            })?)
            .into(),
    };
    let expiry = draw.log_between(0.05, 2.0);
    draw.problem(model, expiry, exercise(expiry), 1.5)
}

#[test]
fn every_grid_agrees_with_the_cosine_recursion_on_bermudans() {
    let uneven = |expiry: f64| Exercise::Bermudan([0.3 * expiry, 0.5 * expiry, 0.8 * expiry].into());
    let problems = (0..12).map(|seed| stochastic(seed, uneven)).collect::<Result<Vec<_>>>().unwrap();
    for grid in [Adi::default().into(), Psor::default().into(), Splitting::default().into(), Lines::default().into()] {
        let score = compare(&problems, [(Cos::default().into(), 1e-5), (grid, 1e-4)]);
        assert!(score.uncovered == 0 && score.refused == 0, "{grid:?}: {score:?}");
    }
}

#[test]
fn the_grids_agree_on_americans() {
    let problems = (100..124).map(|seed| stochastic(seed, |_| Exercise::American)).collect::<Result<Vec<_>>>().unwrap();
    for grid in [Psor::default().into(), Splitting::default().into(), Lines::default().into()] {
        let score = compare(&problems, [(Adi::default().into(), 1e-5), (grid, 1e-4)]);
        assert!(score.uncovered <= 1 && score.worst < 2.0 && score.refused == 0, "{grid:?}: {score:?}");
    }
}

/// Black-Scholes, Merton, Kou, Heston and Bates in turn.
fn with_a_free_boundary(seed: u64) -> Result<Problem<Model>> {
    let (mut draw, kind) = (Draw::new(seed), seed % 5);
    let (vol, expiry, intensity) = (draw.between(0.12, 0.45), draw.log_between(0.1, 2.0), draw.between(0.2, 2.0));
    let lognormal = LognormalJumps::new(LognormalJumpParams { intensity, mean: -0.08, std_dev: 0.15 })?;
    let kou = DoubleExponentialJumps::new(DoubleExponentialJumpParams {
        intensity,
        p_up: 0.3,
        eta_up: 20.0,
        eta_down: 10.0,
    })?;
    let (kappa, xi, rho) = (draw.between(1.5, 5.0), draw.between(0.1, 0.5), draw.between(-0.7, 0.4));
    let heston = Heston::new(VarianceParams { v0: vol * vol, kappa, theta: draw.between(0.04, 0.12), xi, rho })?;
    let model: Model = match kind {
        0 => BlackScholes::new(vol)?.into(),
        1 => Levy::new(vol, lognormal)?.into(),
        2 => Levy::new(vol, kou)?.into(),
        3 => heston.into(),
        _ => heston.with_jumps(lognormal).into(),
    };
    let market = Market::new(draw.between(85.0, 115.0))?.with_rate(draw.between(0.03, 0.08))?;
    let payoff = Payoff::vanilla([Side::Call, Side::Put][(seed % 2) as usize], 100.0)?;
    Ok(Problem::new(Contract::american(payoff, expiry)?, model, market.with_dividend_yield(draw.between(0.03, 0.08))?))
}

#[test]
fn the_integral_equations_agree_with_the_grid() {
    let problems = (0..30).map(with_a_free_boundary).collect::<Result<Vec<_>>>().unwrap();
    let methods: [(Choice, f64); 2] = [(Adi::default().into(), 2e-6), (Integral::default().into(), 1e-5)];
    let score = compare(&problems, methods);
    assert!(score.uncovered == 0 && score.refused == 0, "{score:?}");

    let with_surface = |problem: &Problem<Model>| {
        methods.map(|(method, _)| Job::new(problem.clone()).with_method(method).with_surface())
    };
    for pair in solve_book(&problems[..10].iter().flat_map(with_surface).collect::<Vec<_>>()).chunks(2) {
        let [grid, equation] = [0, 1].map(|method| {
            let surface = pair[method].as_ref().unwrap().exercise_surface().unwrap();
            [surface.today(), surface.at_expiry()].map(|region| region.unwrap().critical)
        });
        assert!(
            (grid[0] / equation[0] - 1.0).abs() < 2e-3 && (grid[1] - equation[1]).abs() < 1e-9,
            "{grid:?}, {equation:?}"
        );
    }
}

#[test]
fn black_scholes_estimates_cover_their_errors() {
    let american = |seed| {
        let mut draw = Draw::new(seed);
        let (model, expiry) = (BlackScholes::new(draw.log_between(0.03, 1.5))?, draw.log_between(0.004, 30.0));
        draw.problem(model.into(), expiry, Exercise::American, 2.0)
    };
    let problems = (0..300).map(american).collect::<Result<Vec<_>>>().unwrap();
    let score = compare(&problems, [(Adi::default().into(), 1e-6), (Integral::default().into(), 1e-4)]);
    assert!(score.uncovered <= 3 && score.worst < 2.0 && score.refused <= 1, "{score:?}");
}
