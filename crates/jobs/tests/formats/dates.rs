//! Dates and times of day become years.

use stopline::{Exercise, Subject};

use super::*;

fn problem(text: String, format: InputFormat) -> stopline::Result<stopline::Problem<stopline::Model>> {
    let job = entries(text, format)[0].job().clone()?;
    let Subject::One(problem) = job.subject() else { panic!("{job:?}") };
    Ok(problem.clone())
}

#[test]
fn an_expiry_keeps_its_hours_if_the_valuation_date_has_them() {
    let hours = |today: &str, expiry: &str| {
        let text = format!(
            "spot,rate,model,vol,payoff,strike,valuation_date,expiry\n1,0,black_scholes,1,put,1,{today},{expiry}"
        );
        problem(text, Csv).map(|problem| (problem.contract().expiry() * 365.0 * 24.0 * 1e6).round() / 1e6)
    };
    for (today, expiry, expected) in [
        ("2026-12-16", "2026-12-18 16:00", 48.0),
        ("2026-12-16", "2026-12-18T21:00:00Z", 48.0),
        ("2026-12-16 00:00:00-04:00", "2026-12-18 00:00:00-05:00", 48.0),
        ("2026-12-18 09:30", "2026-12-18", 6.5),
        ("2026-12-18 00:00", "2026-12-18 16:00", 16.0),
        ("2026-12-17 10:00-05:00", "2026-12-18T21:00:00Z", 30.0),
    ] {
        assert_eq!(hours(today, expiry), Ok(expected), "{today} to {expiry}");
    }
    for (today, expiry, complaint) in [
        ("2026-12-18 10:00", "2026-12-18T21:00:00Z", "time zone"),
        ("2026-12-18 17:00", "2026-12-18", "not be before"),
        ("", "2026-12-18", "valuation_date is missing"),
        ("soon", "2026-12-18", "valuation_date is \"soon\""),
    ] {
        let message = hours(today, expiry).unwrap_err().to_string();
        assert!(message.contains(complaint), "{message}");
    }
}

#[test]
fn dividends_and_exercise_dates_may_be_dated_and_a_past_dividend_is_over() {
    let text = r#"
        model = { type = "black_scholes", vol = 0.2 }
        contract = { payoff = "put", strike = 100, expiry = 2027-01-01, exercise = { bermudan = [2026-03-15] } }
        [market]
        spot = 100
        rate = 0
        valuation_date = 2026-01-01
        dividends = [{ date = 2025-12-31, amount = 1 }, { date = "2026-05-27", amount = 2 }, { time = "2026-08-08", fraction = 0.1 }]
    "#;
    let problem = problem(text.into(), Toml).unwrap();
    let times: Vec<f64> = problem.market().dividends_until(1.0).iter().map(stopline::Dividend::time).collect();
    assert_eq!((problem.contract().exercise(), &times[..]), (&Exercise::Bermudan([0.2, 1.0].into()), &[0.4, 0.6][..]));
}
