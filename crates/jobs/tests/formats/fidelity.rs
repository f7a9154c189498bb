//! What goes in comes out whole, or the user is told.

use super::*;

fn book(ids: &[&[u8]]) -> Vec<u8> {
    let rest = format!("{}\n", ROW.trim_start_matches("café"));
    [format!("{HEADER}\n").into_bytes(), ids.iter().flat_map(|id| [id, rest.as_bytes()].concat()).collect()].concat()
}

#[test]
fn a_code_page_is_guessed_once_for_the_whole_file() {
    let cases = [
        (encoding_rs::WINDOWS_1251, &["ВТБ"][..]),
        (encoding_rs::WINDOWS_1251, &["ВТБ", "Газпром", "Я", "Сбербанк России"]),
        (encoding_rs::WINDOWS_1250, &["Plzeň", "České Budějovice", "Třinecké železárny"]),
        (encoding_rs::WINDOWS_1252, &["café", "Zürich", "£5"]),
        (encoding_rs::SHIFT_JIS, &["トヨタ自動車", "任天堂", "ソニーグループ"]),
    ];
    for (encoding, ids) in cases {
        let encoded: Vec<_> = ids.iter().map(|id| encoding.encode(id).0).collect();
        // The first legacy text comes long after the start of the file.
        let all: Vec<&[u8]> = [&b"plain"[..]; 2000].into_iter().chain(encoded.iter().map(|id| &id[..])).collect();
        let lines = all.iter().flat_map(|id| [b"{\"id\": \"", *id, b"\"}\n"].concat()).collect();
        for (text, format) in [(book(&all), Csv), (lines, JsonLines)] {
            let mut entries = stopline_jobs::read(&text[..], format).unwrap();
            let labels: Vec<_> = entries.by_ref().skip(2000).map(|entry| entry.unwrap().label()).collect();
            assert_eq!(labels, ids);
            assert!(matches!(&entries.warnings()[..], [warning] if warning.contains(encoding.name())));
        }
    }
}

#[test]
fn a_replacement_character_is_text_like_any_other() {
    assert!(entries(book(&["\u{fffd}".as_bytes()]), Csv)[0].job().is_ok());
}

#[test]
fn every_column_that_has_no_effect_is_named() {
    let text = format!("{HEADER},Div Yld,Ex Style,forward,,#\n{ROW}");
    let warnings = stopline_jobs::read(text.as_bytes(), Csv).unwrap().warnings();
    assert!(
        matches!(&warnings[..], [warning] if warning.ends_with(r#": "Div Yld", "Ex Style", "forward""#)),
        "{warnings:?}"
    );
    assert!(stopline_jobs::read(&book(&[b"a"])[..], Csv).unwrap().warnings().is_empty());
}

#[test]
fn a_numeric_id_is_repeated_as_given() {
    for id in ["1.10", "12345678901234567890123", "1e3", "-0", "7"] {
        let jobs = [
            (one_line().replace("\"café\"", id), JsonLines),
            (TOML.replace("tolerance", &format!("id = {id}\ntolerance")), Toml),
        ];
        // TOML has no integer -0.
        for (text, format) in jobs.into_iter().filter(|(_, format)| id != "-0" || *format != Toml) {
            assert!(
                output(&text, format, OutputFormat::JsonLines).starts_with(&format!("{{\"id\":{id},\"price")),
                "{id}"
            );
            assert!(output(&text, format, OutputFormat::Csv).contains(&format!("\n{id},")), "{id}");
        }
    }
}

#[test]
fn numbers_pass_through_and_formulas_do_not() {
    let cells = [
        ("\"-1,5\"", "\"-1,5\""),
        ("-2%", "-2%"),
        ("a;=1+1", "a;'=1+1"),
        ("a; -2", "a; -2"),
        ("-1+1", "'-1+1"),
        ("-1;A1", "'-1;A1"),
    ];
    for (cell, expected) in cells {
        let csv = output(format!("{HEADER},note\n{ROW},{cell}"), Csv, OutputFormat::Csv);
        assert!(csv.ends_with(&format!(",{expected}\n")), "{csv}");
    }
    assert!(!output(book(&["a\u{202e}b".as_bytes()]), Csv, OutputFormat::Table).contains('\u{202e}'));
}

#[test]
fn every_delta_reaches_csv_and_the_table() {
    let each = |value: f64| [value; 16];
    let correlation: Vec<Vec<f64>> = (0..16).map(|i| (0..16).map(|j| f64::from(i == j)).collect()).collect();
    let job = serde_json::json!({
        "market": {"spots": each(100.0), "rate": 0}, "outputs": ["greeks"],
        "model": {"type": "multi_black_scholes", "vols": each(0.2), "correlation": correlation},
        "contract": {"payoff": "geometric_call", "strike": 100, "weights": each(1.0 / 16.0), "expiry": 1},
    });
    let csv = output(job.to_string(), JsonLines, OutputFormat::Csv);
    let [titles, cells] = [0, 1].map(|line| csv.lines().nth(line).unwrap().split(','));
    assert_eq!(
        titles.zip(cells).filter(|(title, cell)| title.starts_with("delta_") && !cell.is_empty()).count(),
        16,
        "{csv}"
    );
    assert!(output(job.to_string(), JsonLines, OutputFormat::Table).contains("delta_16 0.0"));
}

#[test]
fn a_greek_that_cannot_be_had_is_null() {
    let job = "spot,rate,model,jump_sigma,jump_nu,jump_theta,payoff,strike,expiry,outputs\n\
        100,0.1,variance_gamma,0.12,0.2,-0.14,call,90,1,greeks";
    let result = output(job, Csv, OutputFormat::JsonLines);
    assert!(result.contains("\"vega\":null") && !result.contains("\"rho\":null"), "{result}");
}

#[test]
fn estimates_and_sensitivities_reach_every_format_and_a_column_keeps_its_name() {
    let job = "spot,rate,model,vol,payoff,strike,expiry,exercise,outputs,yield_rho\n\
        100,0.05,black_scholes,0.2,put,100,1,american,\"[\"\"greeks\"\",\"\"sensitivities\"\"]\",mine";
    let result: serde_json::Value = serde_json::from_str(&output(job, Csv, OutputFormat::JsonLines)).unwrap();
    let keys = |key: &str| result[key].as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    assert_eq!((keys("greeks").len(), keys("greeks")), (6, keys("greek_estimates")));
    assert_eq!(result["sensitivities"]["vol"], result["greeks"]["vega"]);

    let text = output(job, Csv, OutputFormat::Csv);
    let row: std::collections::HashMap<String, String> =
        csv::Reader::from_reader(text.as_bytes()).deserialize().next().unwrap().unwrap();
    let cell = |name: &str| serde_json::from_str::<serde_json::Value>(&row[name]).unwrap();
    assert_eq!((row["yield_rho"].as_str(), cell("result_yield_rho")), ("mine", result["greeks"]["yield_rho"].clone()));
    assert_eq!(cell("rho_estimate"), result["greek_estimates"]["rho"]);
    assert_eq!(cell("sensitivity_estimates"), result["sensitivity_estimates"]);
    assert!(output(job, Csv, OutputFormat::Table).contains("d/d(vol) 37.4"));
}

#[test]
fn the_columns_of_version_1_come_first_and_a_later_one_gives_way_to_the_user_s() {
    const VERSION_1: &str = "id,price,error_estimate,method,approximation,error_kind,error_message,iterations,delta,gamma,\
        theta,vega,rho,delta_1,delta_2,delta_3,default_free,default_probability,boundary_today,boundary_at_expiry,\
        boundary_far_today,boundary_far_at_expiry,split_european,split_flow,split_rebalancing_cost,doubtful,";
    let written = output(format!("{HEADER},delta,delta_4\n{ROW},mine,mine too\n"), Csv, OutputFormat::Csv);
    let later = written.lines().next().unwrap().strip_prefix(VERSION_1).unwrap();
    assert!(later.starts_with("result_delta_4,delta_5,") && later.ends_with(",input_delta,delta_4"), "{later}");
}
