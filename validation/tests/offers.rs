//! What each method offers: that it keeps to it, and that the manual says the same.

use stopline::*;

const FEATURES: [(Feature, &str); 12] = [
    (Feature::European, "European"),
    (Feature::Bermudan, "Bermudan"),
    (Feature::American, "American"),
    (Feature::Digital, "Digital"),
    (Feature::Curves, "Curves"),
    (Feature::ProportionalDividends, "Proportional dividends"),
    (Feature::CashDividends, "Cash dividends"),
    (Feature::TwoAssetBarriers, "Barriers"),
    (Feature::Barrier, "Barrier"),
    (Feature::WatchedBarrier, "Barrier on dates"),
    (Feature::ExerciseWindow, "Window"),
    (Feature::AssetOrCash, "Asset or cash"),
];

/// A put that needs `feature`, with this exercise unless the feature is a style of exercise.
fn needing(feature: Feature, exercise: Exercise, model: Model) -> Option<Problem<Model>> {
    let (put, market) = (Payoff::put(100.0).unwrap(), Market::new(100.0).unwrap().with_rate(0.05).unwrap());
    let paying = |dividend: Result<Dividend>| market.clone().with_dividends([dividend.unwrap()]).unwrap();
    let (payoff, exercise, market) = match feature {
        Feature::European => (put, Exercise::European, market),
        Feature::Bermudan => (put, Exercise::Bermudan([0.25].into()), market),
        Feature::American => (put, Exercise::American, market),
        Feature::Digital => (Payoff::digital(Side::Put, 100.0).unwrap(), exercise, market),
        Feature::Curves => (put, exercise, market.with_rate(Curve::new(&[(0.2, 0.03), (1.0, 0.05)]).unwrap()).unwrap()),
        Feature::ProportionalDividends => (put, exercise, paying(Dividend::proportional(0.2, 0.01))),
        Feature::CashDividends => (put, exercise, paying(Dividend::cash(0.2, 1.0))),
        Feature::ExerciseWindow => (put, Exercise::AmericanFrom(0.25), market),
        Feature::AssetOrCash => (Payoff::asset(Side::Put, 100.0).unwrap(), exercise, market),
        Feature::Barrier | Feature::WatchedBarrier => (put, exercise, market),
        _ => return None,
    };
    let (contract, barrier) = (Contract::new(payoff, 0.5, exercise).unwrap(), Barrier::below(80.0).unwrap());
    let contract = match feature {
        Feature::Barrier => contract.with_barrier(barrier).unwrap(),
        Feature::WatchedBarrier => contract.with_barrier(barrier.with_watched(&[0.25]).unwrap()).unwrap(),
        _ => contract,
    };
    Some(Problem::new(contract, model, market))
}

fn models() -> [Model; 3] {
    let heston = Heston::new(VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.04, xi: 0.3, rho: -0.3 }).unwrap();
    [BlackScholes::new(0.2).unwrap().into(), heston.into(), BlackScholes::new(0.0).unwrap().into()]
}

#[test]
fn a_method_plans_for_a_feature_only_if_it_offers_it() {
    for method in Choice::all() {
        for &feature in Feature::ALL {
            let problems = [Exercise::European, Exercise::American]
                .into_iter()
                .flat_map(|exercise| models().map(|model| needing(feature, exercise.clone(), model)));
            // `prepare` goes straight to the method, with no check on its behalf.
            let is_ever_planned =
                problems.flatten().any(|problem| method.prepare(problem.with_model(problem.model())).is_ok());
            assert_eq!(is_ever_planned, method.offer().takes(feature), "{method:?}, {feature:?}");
        }
    }
}

#[test]
fn a_job_gets_an_output_only_if_its_method_offers_it() {
    for method in Choice::all() {
        let mut problems = [Feature::American, Feature::European].into_iter().flat_map(|style| {
            models().into_iter().take(2).filter_map(move |model| needing(style, Exercise::European, model))
        });
        let Some(problem) = problems.find(|problem| method.plan(problem).is_ok()) else { continue };
        let is_american = *problem.contract().exercise() == Exercise::American;
        let job = Job::new(problem).with_method(method).with_tolerance(Tolerance::absolute(0.1).unwrap());
        for &output in Output::ALL.iter().filter(|&&output| is_american || output != Output::Boundary) {
            let is_given = |solution: Solution| match output {
                Output::Greeks => solution.greeks().is_some_and(|greeks| greeks.vega.is_some()),
                Output::DeltaGamma => solution.greeks().is_some(),
                Output::Sensitivities => solution.sensitivities().is_some(),
                Output::Boundary => solution.exercise_surface().is_some(),
                _ => solution.split().is_some(),
            };
            match job.clone().with_outputs(output).solve() {
                Ok(solution) => assert!(method.offer().gives(output) && is_given(solution), "{method:?}, {output:?}"),
                Err(refusal) => assert!(!method.offer().gives(output), "{method:?}, {output:?}: {refusal}"),
            }
        }
    }
}

#[test]
fn the_manual_has_the_table_of_offers() {
    assert_eq!(FEATURES.map(|(feature, _)| feature), Feature::ALL);
    let outputs = [(Output::Greeks, "Greeks"), (Output::Boundary, "Boundary"), (Output::Split, "Split")];
    let table = |title: &str, offers: Vec<Offer>| {
        let takes = FEATURES.map(|(feature, name)| (name, offers.iter().map(|offer| offer.takes(feature)).collect()));
        let gives = outputs.map(|(output, name)| (name, offers.iter().map(|offer| offer.gives(output)).collect()));
        let mut columns: Vec<(&str, Vec<bool>)> = takes.into_iter().chain(gives).collect();
        columns.retain(|(_, cells)| cells.contains(&true));
        let header: String = columns.iter().map(|(name, _)| format!(" {name} |")).collect();
        let row = |(row, offer): (usize, &Offer)| {
            let cells: String = columns.iter().map(|(_, cells)| if cells[row] { " yes |" } else { " |" }).collect();
            format!("| `{}` |{cells}\n", offer.method())
        };
        let rows: String = offers.iter().enumerate().map(row).collect();
        format!("| {title} |{header}\n|---|{}\n{rows}", "---|".repeat(columns.len()))
    };
    let takes_any = |offer: &Offer| Feature::ALL.iter().any(|&feature| offer.takes(feature));
    let one = table("On one asset", Choice::all().map(|method| method.offer()).filter(takes_any).collect());
    let on_two: [&dyn MultiMethod<StochasticCovariance>; 7] = [
        &ClosedForm::default(),
        &Cos::default(),
        &MonteCarlo::default(),
        &Images::default(),
        &ImagesFft::default(),
        &BesselSeries::default(),
        &Clock::default(),
    ];
    let offers = on_two.iter().map(|method| method.multi_offer()).chain([Expansion::default().multi_offer()]);
    let expected = format!("{one}\n{}", table("On several", offers.collect()));
    assert!(include_str!("../../docs/methods.md").contains(&expected), "docs/methods.md should have:\n{expected}");
}
