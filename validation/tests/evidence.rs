//! The tables hold, and the error estimates are honest.

use stopline::{Choice, Exercise};
use stopline_validation::{Table, catalogue, coverage, efficiency, margins::Evidence, sweep};

#[test]
fn every_row_of_every_table_holds() {
    let mut failures = Vec::new();
    for table in catalogue().unwrap() {
        let mut checks = Vec::new();
        for &(method, _) in &table.methods {
            let rows = table.run(method, |_| true).unwrap();
            assert!(!rows.is_empty(), "{} has no row for {method:?}", table.name);
            checks.extend(rows);
        }
        table.require_every_row_in(&checks).unwrap();
        for check in checks.iter().filter(|check| !check.holds()) {
            failures.push(format!("{}: {:?} against {:?}", table.name, check.result, check.best_figure()));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn a_mistyped_figure_does_not_become_an_erratum() {
    let is_pinned = |name: &str, from: &str, to: &str| {
        let (copy, folder) = (tempfile::NamedTempFile::new().unwrap(), env!("CARGO_MANIFEST_DIR"));
        let text = std::fs::read_to_string(format!("{folder}/tables/{name}.csv")).unwrap();
        std::fs::write(&copy, text.replace(from, to)).unwrap();
        Table::read(copy.path()).unwrap().with_its_errata_pinned().is_ok()
    };
    let with_errata = "fusai-abrahams-sgarra-2006-discrete-barrier-near-spot";
    assert!(is_pinned(with_errata, "2.95073", "2.95073") && !is_pinned(with_errata, "2.95073", "2.95078"));
    assert!(!is_pinned("haug-1998-single-barrier", "9.0246,", "9.0264,"));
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
        let coverage = coverage::run(problems, &exercise, tolerance).unwrap();
        assert_eq!((coverage.refused, coverage.missed), (0, 0), "{exercise:?}: {coverage:?}");
        assert!(coverage.covered as f64 >= 0.95 * coverage.asked as f64, "{exercise:?}: {coverage:?}");
    }
}

#[test]
fn estimates_cover_the_errors_of_market_like_chains() {
    let coverage = coverage::run_on_markets(24, 3e-3).unwrap();
    assert_eq!((coverage.refused, coverage.missed), (0, 0), "{coverage:?}");
    assert!(100 * coverage.covered >= 99 * coverage.asked, "{coverage:?}");
}

#[test]
fn the_margins_in_use_hold_and_a_fit_leaves_room() {
    let evidence = Evidence::gather(8).unwrap();
    let (in_use, fitted) = (evidence.check(), evidence.fit());
    assert!(in_use.worst.0 > 0.1 && in_use.worst.0 < 1.0, "{in_use:?}");
    assert!((fitted.worst.0 - 1.0 / 1.2).abs() < 1e-9, "{fitted:?}");
}

#[test]
fn each_published_method_beats_its_own_best_row() {
    let ours = efficiency::measure(&[3e-3]).unwrap();
    for theirs in efficiency::published() {
        let ours = ours.iter().find(|point| point.method == theirs.method).unwrap();
        assert!(ours.errors[0] < theirs.errors[0] && ours.errors[1] < theirs.errors[1], "{ours:?} against {theirs:?}");
    }
}

#[test]
fn a_user_s_table_reaches_the_report_as_text_and_a_wrong_row_fails_it() {
    let folder = tempfile::tempdir().unwrap();
    let (table, output) = (folder.path().join("mine.csv"), folder.path().join("report"));
    let rows = "spot,rate,model,vol,payoff,strike,expiry,published,published_within\n100,0.1,black_scholes,0.25,call,100,0.1,3.659968453,1e-9\n";
    let status = |rows: &str| {
        std::fs::write(&table, format!("# title: <script>\n# citation: =1+1\n# methods: cos 1e-8\n{rows}")).unwrap();
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_stopline-validation"));
        command.arg(&table).args(["--method", "cos", "--output"]).arg(&output).output().unwrap().status.code()
    };
    assert_eq!((status(&rows.replace("3.659", "3.658")), status(rows)), (Some(1), Some(0)));
    let read = |name| std::fs::read_to_string(output.join(name)).unwrap();
    assert!(
        read("index.html").contains("&lt;script&gt;")
            && !read("index.html").contains("<script")
            && read("results.csv").contains("'=1+1")
    );
}

#[test]
fn a_slice_of_the_sweep_breaks_no_rule() {
    let tally = sweep::ROWS.iter().map(|row| row.run(1000)).fold(sweep::Tally::default(), sweep::Tally::plus);
    assert!(tally.faults.is_empty(), "{}", tally.faults.join("\n"));
    assert!(tally.judged > 1000 && 100 * tally.covered >= 99 * tally.judged, "{tally:?}");
}

#[test]
fn a_row_or_a_filter_that_runs_nothing_is_an_error() {
    let table = tempfile::NamedTempFile::new().unwrap();
    let text = "# title: t\n# citation: c\n# methods: only closed_form 1e-8\n\
        spot,rate,model,vol,payoff,strike,expiry,exercise,published,published_within\n\
        100,0.1,black_scholes,0.25,call,100,0.1,european,3.659968453,1e-9\n\
        100,0.1,black_scholes,0.25,put,100,0.1,american,999,1e-9\n";
    std::fs::write(&table, text).unwrap();
    for arguments in [&[table.path().to_str().unwrap()][..], &["--sweep", "10", "--method", "typo"]] {
        let run = std::process::Command::new(env!("CARGO_BIN_EXE_stopline-validation")).args(arguments).output();
        assert_eq!(run.unwrap().status.code(), Some(2), "{arguments:?}");
    }
}

#[test]
fn estimates_cover_the_errors_of_the_greeks() {
    for tally in stopline_validation::greeks::run(10, true).unwrap() {
        assert!(
            tally.judged > 80 && tally.accurate == tally.judged && 50 * tally.covered >= 49 * tally.judged,
            "{tally:?}"
        );
    }
}
