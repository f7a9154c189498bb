//! The report's pictures: the convergence studies, and the papers' main ones redrawn.

use stopline::*;
use stopline_plots::{Chart, Series, exercise_surfaces, render};

use crate::{Fallible, efficiency};

pub(super) struct Figure {
    pub(super) title: &'static str,
    pub(super) caption: &'static str,
    pub(super) markup: String,
}

pub(super) fn all(studies: &[(String, Study)]) -> Fallible<Vec<Figure>> {
    let figure = |title, caption, markup: Result<String>| Ok(Figure { title, caption, markup: markup? });
    [
        figure(
            "Convergence",
            "Each method at ever tighter tolerances, against the sharpest price that an independent method \
             confirms. Hollow points lie within the uncertainty of that price. The order is the power of the work at \
             which the other errors fall.",
            Ok(studies.iter().map(super::studies::markup).collect()),
        ),
        figure(
            "Efficiency",
            "Root-mean-square errors over the 60 Heston calls of Chiarella, Kang and Meyer (2015), Tables 5.1 to \
             5.4. Their own times are from another machine.",
            efficiency_plots(),
        ),
        figure(
            "The exercise surface",
            "The American call of their Table 7.5, under Bates.",
            surface(bates(-0.5, 5.0)).map(|surface| exercise_surfaces([("Table 7.5", &surface)])),
        ),
        figure(
            "Jumps and correlation",
            "The same call's boundary at today's variance. Jumps raise it even at expiry.",
            boundaries(),
        ),
        figure(
            "Joint densities",
            "The density of the log price and the variance after half a year, under the same model.",
            densities(),
        ),
        figure(
            "Certificates and issuer debt",
            "The scenario of Götz (2011), section 3.6, with no recovery.",
            certificates(),
        ),
    ]
    .into_iter()
    .collect()
}

fn bates(rho: f64, intensity: f64) -> Result<Bates> {
    let jumps = LognormalJumps::new(LognormalJumpParams { intensity, mean: -0.005, std_dev: 0.1 })?;
    Ok(Heston::new(VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.04, xi: 0.4, rho })?.with_jumps(jumps))
}

fn call<M>(model: M) -> Result<Problem<M>> {
    let market = Market::new(100.0)?.with_rate(0.03)?.with_dividend_yield(0.05)?;
    Ok(Problem::new(Contract::american(Payoff::call(100.0)?, 0.5)?, model, market))
}

fn two_assets(
    contract: MultiContract,
    vol: f64,
    correlation: f64,
    driver: Driver,
) -> Result<MultiProblem<StochasticCovariance>> {
    let asset = Market::new(100.0)?.with_rate(0.04)?;
    MultiProblem::new(
        contract,
        StochasticCovariance::new([vol; 2], correlation, driver)?,
        MultiMarket::new([asset.clone(), asset])?,
    )
}

fn efficiency_plots() -> Result<String> {
    let sources = [("", efficiency::measure(&[0.1, 0.02, 0.006, 0.002])?), (", published", efficiency::published())];
    let chart = |part: usize, title: &str| {
        let curves = sources.iter().flat_map(|(suffix, points)| {
            points.chunk_by(|a, b| a.method == b.method).map(move |points| {
                let label = format!("{}{suffix}", points[0].method).replace("integral_", "");
                Series::new(Some(label), vec![points.iter().map(|point| (point.seconds, point.errors[part])).collect()])
            })
        });
        Chart::new(title, "seconds for 60 options", "error", curves.take(if part == 2 { 4 } else { 7 }).collect())
            .logarithmic()
    };
    Ok(render(&[vec![chart(0, "Price"), chart(1, "Delta")], vec![chart(2, "Gamma")]]))
}

fn surface(model: Result<Bates>) -> Result<ExerciseSurface> {
    let solution = Job::new(call(model?)?).with_surface().solve()?;
    Ok(solution.exercise_surface().cloned().unwrap_or(ExerciseSurface::never(Payoff::call(100.0)?, 0.5)))
}

fn boundaries() -> Result<String> {
    let chart = |title: &str, cases: [(&str, f64, f64); 3]| {
        let curve = |(label, rho, intensity): (&str, f64, f64)| {
            let surface = surface(bates(rho, intensity))?;
            let point = |time: f64| Ok((time, surface.at(time, &[0.04])?.map_or(f64::NAN, |region| region.critical)));
            Ok(Series::new(
                Some(label.into()),
                vec![surface.sample_times(61).into_iter().map(point).collect::<Result<_>>()?],
            ))
        };
        Ok(Chart::new(title, "years from today", "critical spot", cases.into_iter().map(curve).collect::<Result<_>>()?))
    };
    Ok(render(&[vec![
        chart("With and without jumps", [("no jumps", -0.5, 0.0), ("1 a year", -0.5, 1.0), ("5 a year", -0.5, 5.0)])?,
        chart(
            "By correlation, with no jumps",
            [("rho = -0.5", -0.5, 0.0), ("rho = 0", 0.0, 0.0), ("rho = 0.5", 0.5, 0.0)],
        )?,
    ]]))
}

fn densities() -> Result<String> {
    let chart = |title: &str, model: Bates| {
        let density = Density::new(&model, &Market::new(1.0)?, 0.5)?;
        let at = |x: f64, v: f64| density.joint(x, &[v]).map_or(0.0, |estimate| estimate.value);
        Ok(Chart::new(title, "log return", "variance", Vec::new()).shaded(-0.6..0.6, 0.0..0.12, at))
    };
    Ok(render(&[vec![chart("Heston", bates(-0.5, 0.0)?)?, chart("Bates", bates(-0.5, 5.0)?)?]]))
}

fn certificates() -> Result<String> {
    let params = DriverParams { v0: 1.0, kappa: 2.0, theta: 1.0, xi: 1.0 };
    let drivers =
        [("constant", Driver::constant()), ("Heston", Driver::heston(params)?), ("Stein", Driver::stein(params)?)];
    let chart = |title: &str, certificate: Certificate| {
        let curve = |(label, driver): &(&str, Driver)| {
            let point = |debt: f64| {
                let contract = MultiContract::european(
                    MultiPayoff::Certificate(certificate, Issuer { debt, recovery: 0.0 }),
                    2.0,
                )?;
                Ok((debt, Job::new(two_assets(contract, 0.4, 0.3, driver.clone())?).solve()?.price()))
            };
            Ok(Series::new(
                Some((*label).into()),
                vec![(0..=30).map(|step| point(5.0 * f64::from(step))).collect::<Result<_>>()?],
            ))
        };
        Ok(Chart::new(title, "debt for 100 of equity", "value", drivers.iter().map(curve).collect::<Result<_>>()?))
    };
    Ok(render(&[
        vec![
            chart("Index", Certificate::Index)?,
            chart("Participation guarantee", Certificate::Participation { strike: 100.0, participation: 0.5 })?,
        ],
        vec![
            chart("Discount", Certificate::Discount { strike: 120.0 })?,
            chart("Bonus", Certificate::Bonus { strike: 130.0, barrier: 70.0 })?,
        ],
    ]))
}
