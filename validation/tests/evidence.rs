//! The tables hold, and the error estimates are honest.

use stopline::{Choice, Exercise};
use stopline_validation::{catalogue, efficiency, sweep};

#[test]
fn every_row_of_every_table_holds() {
    let mut failures = Vec::new();
    for table in catalogue().unwrap() {
        let checks = table.run().unwrap();
        for (method, _) in &table.methods {
            assert!(checks.iter().any(|check| check.method == *method), "{} has no row for {method:?}", table.name);
        }
        for check in checks.iter().filter(|check| !check.holds()) {
            failures.push(format!("{}: {:?} against {:?}", table.name, check.result, check.best_figure()));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn every_method_has_a_table() {
    let tables = catalogue().unwrap();
    for choice in Choice::all() {
        let uses = tables.iter().flat_map(|table| &table.methods).any(|(method, _)| *method == choice);
        assert!(uses, "{} has no table", choice.as_str());
    }
}

#[test]
fn estimates_cover_the_errors_of_random_problems() {
    for (problems, exercise, tolerance) in [(60, Exercise::European, 1e-3), (24, Exercise::American, 1e-2)] {
        let coverage = sweep::run(problems, &exercise, tolerance).unwrap();
        assert_eq!((coverage.refused, coverage.missed), (0, 0), "{exercise:?}: {coverage:?}");
        assert!(coverage.covered as f64 >= 0.95 * coverage.asked as f64, "{exercise:?}: {coverage:?}");
    }
}

#[test]
fn each_of_the_book_s_methods_beats_its_own_best_row() {
    let ours = efficiency::measure(&[3e-3]).unwrap();
    for theirs in efficiency::published() {
        let ours = ours.iter().find(|point| point.method == theirs.method).unwrap();
        assert!(ours.errors[0] < theirs.errors[0] && ours.errors[1] < theirs.errors[1], "{ours:?} against {theirs:?}");
    }
}
