//! Barriers, windows and futures in each format.

use super::*;

const COLUMNS: &str = "rate,model,vol,payoff,strike,expiry";
const CELLS: &str = "0.05,black_scholes,0.2,put,100,1";

fn line(market: &str, contract: &str) -> String {
    let (market, model) =
        (format!(r#""market": {{"rate": 0.05, {market}}}"#), r#"{"type": "black_scholes", "vol": 0.2}"#);
    format!(
        r#"{{{market}, "model": {model}, "contract": {{"payoff": "put", "strike": 100, "expiry": 1, {contract}}}}}"#
    )
}

#[test]
fn columns_give_the_same_job_as_keys() {
    let barriers = r#""barriers": {"lower": 90, "upper": 130, "knock": "in", "rebate": 3, "watched": [0.2, 1]}"#;
    let expected = only_job(line(r#""future": 100"#, barriers), Json);
    let header = format!("future,{COLUMNS},Barrier Lower,barrier_upper,barrier_knock,barrier_rebate,barrier_watched");
    for watched in ["\"[0.2, 1]\"", "1 0.2", "0.2;1"] {
        assert_eq!(only_job(format!("{header}\n100,{CELLS},90,130,In,3,{watched}"), Csv), expected, "{watched}");
    }
    let dated = format!("valuation_date,{header}\n2027-01-01,100,{CELLS},90,130,in,3,2027-03-15 2028-01-01");
    assert_eq!(only_job(dated, Csv), expected);
}

#[test]
fn a_book_s_own_columns_by_these_names_still_pass_through() {
    let plain = only_job(format!("spot,{COLUMNS}\n100,{CELLS}"), Csv);
    assert_eq!(only_job(format!("spot,{COLUMNS},future,barrier_knock\n100,{CELLS},ESZ7,none"), Csv), plain);
    assert_eq!(only_job(format!("spot,{COLUMNS},barrier_lower,barrier_rebate\n100,{CELLS},,0"), Csv), plain);
}

#[test]
fn each_fault_names_its_field() {
    let fault = |text: String, format| entries(text, format)[0].job().clone().unwrap_err().to_string();
    for (contract, message) in [
        (
            r#""barriers": {"lower": 120, "upper": 90}"#,
            "contract.barriers.upper is 90, but must be above the lower barrier, 120",
        ),
        (r#""barriers": {"lower": 90, "rebate": -1}"#, "contract.barriers.rebate is -1"),
        (
            r#""barriers": {"lower": 90, "watched": [0.5, 2]}"#,
            "contract.barriers.watched[1] is 2, but must lie in [0, 1]",
        ),
        (r#""barriers": {"knock": "in"}"#, "contract.barriers.lower is missing"),
        (r#""exercise": {"american_from": 2}"#, "contract.exercise.american_from is 2, but must lie in [0, 1]"),
    ] {
        let found = fault(line(r#""spot": 100"#, contract), Json);
        assert!(found.starts_with(message), "{found}");
    }
    let both = fault(line(r#""future": 100, "dividend_yield": 0.01"#, r#""exercise": "american""#), Json);
    assert!(both.starts_with("market.dividend_yield"), "{both}");
    let in_a_cell = fault(format!("spot,{COLUMNS},barrier_lower,barrier_rebate\n100,{CELLS},90,-1"), Csv);
    assert!(in_a_cell.starts_with("barrier_rebate is -1"), "{in_a_cell}");
    let slip = fault(format!("spot,{COLUMNS},barrier_lowr\n100,{CELLS},90"), Csv);
    assert!(slip.contains("barrier_lower"), "{slip}");
}
