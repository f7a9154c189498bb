//! A saved market and model fill in what a job leaves out.

use stopline::{Job, Result};
use stopline_jobs::{InputFormat, Saved, read_with};

use super::only_job;

/// As `stopline chain --save` writes version 1 of the format. It must open in every later release.
const SAVED: &str = r#"{"version": 1, "title": "XYZ", "valuation_date": "2027-01-04", "exercise": "american",
 "exercise_source": "default", "rmse": 0.01, "within_spread": 1.0, "warnings": [], "standard_errors": {"v0": 0.001},
 "market": {"spot": 100.0, "rate": 0.04, "dividend_yield": [[0.2, 0.01], [1.2, 0.02]], "valuation_date": "2027-01-04",
            "dividends": [{"time": 0.1, "amount": 0.5}]},
 "model": {"type": "heston", "v0": 0.04, "kappa": 2.0, "theta": 0.05, "xi": 0.4, "rho": -0.6}}"#;

const CONTRACT: &str = r#""contract": {"payoff": "put", "strike": 95, "expiry": "2027-03-19"}"#;

fn completed(job: &str, format: InputFormat) -> Result<Job> {
    let saved = Saved::read(SAVED.as_bytes()).unwrap();
    read_with(job.as_bytes(), format, &saved).unwrap().next().unwrap().unwrap().job().clone()
}

/// The saved file as a whole job, after one replacement.
fn in_full(from: &str, to: &str) -> Result<Job> {
    let sections = &SAVED[SAVED.find(r#""market""#).unwrap()..];
    Ok(only_job(format!("{{{CONTRACT}, {}", sections.replace(from, to)), InputFormat::Json))
}

#[test]
fn a_job_s_own_keys_win_one_by_one() {
    let with = |more: &str| completed(&format!("{{{CONTRACT}{more}}}"), InputFormat::Json);
    assert_eq!(with(""), in_full("", ""));
    assert_eq!(with(r#", "market": {"spot": 90}"#), in_full("100.0", "90"));
    assert_eq!(with(r#", "model": {"xi": 1}"#), in_full("0.4", "1"));
    assert_eq!(completed("payoff,strike,expiry,spot\nput,95,2027-03-19,90", InputFormat::Csv), in_full("100.0", "90"));
}

#[test]
fn another_model_or_date_borrows_nothing_that_would_be_wrong() {
    let complaint =
        |more: &str| completed(&format!("{{{CONTRACT}, {more}}}"), InputFormat::Json).unwrap_err().to_string();
    assert!(complaint(r#""model": {"type": "bates"}"#).contains("model.v0 is missing"));
    assert!(complaint(r#""market": {"valuation_date": "2027-02-01"}"#).contains("market.valuation_date"));
}

#[test]
fn a_later_version_or_another_kind_of_file_is_refused() {
    for (text, complaint) in
        [(SAVED.replace(": 1,", ": 2,"), "a later stopline"), ("{}".into(), "no market and no model")]
    {
        assert!(Saved::read(text.as_bytes()).unwrap_err().to_string().contains(complaint));
    }
}

#[test]
fn a_column_that_may_be_a_greek_gets_a_warning() {
    let warnings = |title: &str| {
        let (book, saved) =
            (format!("payoff,strike,expiry,{title}\nput,95,1,0.03"), Saved::read(SAVED.as_bytes()).unwrap());
        let mut entries = read_with(book.as_bytes(), InputFormat::Csv, &saved).unwrap();
        entries.by_ref().for_each(drop);
        entries.warnings().len()
    };
    assert_eq!(["theta", "v0"].map(warnings), [1, 0]);
}
