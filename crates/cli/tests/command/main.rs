//! The command as a user runs it.

mod chain;
#[cfg(unix)]
mod files;

use std::{
    fs,
    io::Write,
    process::{Command, Output, Stdio},
};

use serde_json::Value;

const GOOD: &str = r#"{"id": 7, "market": {"spot": 100, "rate": 0.1}, "model": {"type": "black_scholes", "vol": 0.25},
    "contract": {"payoff": "call", "strike": 100, "expiry": 0.1}}"#;

fn good() -> String {
    GOOD.replace('\n', "") + "\n"
}

fn spawn(arguments: &[&str]) -> std::process::Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_stopline"));
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn run(arguments: &[&str], input: &str) -> Output {
    let mut child = spawn(arguments);
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    child.wait_with_output().unwrap()
}

fn results(output: &Output) -> Vec<Value> {
    serde_json::Deserializer::from_slice(&output.stdout).into_iter().collect::<Result<_, _>>().unwrap()
}

fn example(name: &str) -> String {
    format!("{}/../../docs/examples/{name}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn the_readme_s_table_is_right_to_its_tolerance() {
    let output = run(&["price", &example("table-7-5.csv")], "");
    // The converged values that the validation table holds, good to 2e-5.
    let expected = [1.135678, 3.353547, 7.598110, 13.884394, 21.719941];
    assert_eq!((output.status.code(), results(&output).len()), (Some(0), 5));
    for (result, expected) in results(&output).iter().zip(expected) {
        assert!((result["price"].as_f64().unwrap() - expected).abs() < 1e-4, "{result}");
    }
}

#[test]
fn every_example_of_jobs_is_priced() {
    let holds_jobs = |file: &fs::DirEntry| {
        ["chain.csv", "quotes.csv", "intraday.csv"].iter().all(|other| file.file_name() != *other)
    };
    for file in fs::read_dir(example("")).unwrap().map(Result::unwrap).filter(holds_jobs) {
        let output = run(&["price", file.path().to_str().unwrap(), "--format", "table"], "");
        assert!(output.status.success() && output.stdout.starts_with(b"id "), "{output:?}");
    }
}

#[test]
fn a_bad_job_gets_an_error_in_its_place() {
    let tight = good().replace(r#""id": 7"#, r#""tolerance": 1e-20"#);
    let output = run(&["price", "-"], &[good(), good().replace("0.25", "-1"), tight, good()].concat());
    let results = results(&output);
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(results[1]["id"], 7);
    assert_eq!(results[1]["error"]["message"], "line 2: model.vol is -1, but must lie in [0, 20]");
    assert_eq!(results[2]["error"]["kind"], "tolerance_not_met");
    // Fang & Oosterlee (2008), Table 2.
    for priced in [&results[0], &results[2]["error"], &results[3]] {
        assert!((priced["price"].as_f64().unwrap() - 3.659968453).abs() < 1e-9, "{priced}");
    }
}

#[test]
fn bad_usage_and_unreadable_files_exit_with_2() {
    for arguments in
        [&["price"][..], &["price", "absent.csv"], &["price", "Cargo.lock"], &["price", "-", "--threads", "0"]]
    {
        let output = run(arguments, "");
        assert!(output.status.code() == Some(2) && !output.stderr.is_empty(), "{arguments:?}");
    }
}

#[test]
fn an_output_file_is_replaced_only_by_a_complete_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    assert!(run(&["price", "-", "--output", &path("out.csv")], &good()).status.success());
    let complete = fs::read_to_string(path("out.csv")).unwrap();
    assert!(complete.starts_with("id,price,error_estimate,method"), "{complete}");

    fs::write(path("endless.csv"), format!("spot,strike,expiry\n1,1,1\n\"{}", "x".repeat(2 << 20))).unwrap();
    assert_eq!(run(&["price", &path("endless.csv"), "--output", &path("out.csv")], "").status.code(), Some(2));
    assert_eq!(fs::read_to_string(path("out.csv")).unwrap(), complete);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    for format in ["jsonl", "csv", "table"] {
        let mut child = spawn(&["price", "-", "--format", format]);
        drop(child.stdout.take());
        child.stdin.take().unwrap().write_all(good().repeat(3000).as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}

#[test]
fn outputs_add_greeks_and_the_boundary() {
    let ask = |job: String| job.replace(r#""id": 7"#, r#""outputs": ["greeks", "boundary"]"#);
    let put = good().replace(r#""call""#, r#""put", "exercise": "american""#);
    let by_series = put.replace(r#""market""#, r#""method": "cos", "market""#);
    let results = results(&run(&["price", "-"], &[good(), put, by_series].map(ask).concat()));
    assert!(
        results[0]["boundary"]["today"].is_null()
            && (results[0]["greeks"]["delta"].as_f64().unwrap() - 0.565_93).abs() < 1e-4
    );
    assert!(results[1]["boundary"]["at_expiry"] == 100.0 && results[1]["boundary"]["today"].as_f64().unwrap() < 95.0);
    assert!(results[2]["error"]["message"].as_str().unwrap().contains("methods that apply: adi"), "{}", results[2]);
}

#[test]
fn boundary_writes_a_table_and_a_plot() {
    let folder = tempfile::tempdir().unwrap();
    let plot = folder.path().join("plot.svg");
    let put = good().replace(r#""call""#, r#""put", "exercise": "american""#).replace("7", r#""</text><script>""#);
    let output = run(&["boundary", "-", "--format", "csv", "--plot", plot.to_str().unwrap()], &(put + "nonsense\n"));
    let table = String::from_utf8(output.stdout).unwrap();
    let rows: Vec<&str> = table.lines().collect();
    assert!(
        output.status.code() == Some(1) && rows.len() == 13 && rows[12].starts_with("line 2,,,,,invalid_input"),
        "{table}"
    );
    assert_eq!(
        (rows[0], rows[11]),
        ("id,time,variance,critical_spot,far_spot,error_kind,error_message", "</text><script>,0.1,,100.0,,,")
    );
    let svg = fs::read_to_string(plot).unwrap();
    assert!(svg.contains("<polyline") && svg.contains("&lt;script&gt;") && !svg.contains("<script"));
}

#[test]
fn each_command_runs_the_example_that_the_manual_gives_it() {
    let manual = include_str!("../../../../docs/job-format.md").lines();
    let examples: Vec<_> =
        manual.filter_map(|line| line.strip_prefix("| `stopline ")?.split_once("](examples/")).collect();
    assert_eq!(examples.len(), 7);
    for (usage, file) in examples {
        let (command, file) = (usage.split(' ').next().unwrap(), example(file.trim_end_matches(") |")));
        let flags: &[&str] = match command {
            "chain" => &["--rate", "4%"],
            "calibrate" => &["--model", "heston"],
            _ => &[],
        };
        let output = run(&[&[command, &file], flags].concat(), "");
        assert!(output.status.success() && !results(&output).is_empty(), "{command}: {output:?}");
    }
}

#[test]
fn estimate_reads_intraday_prices() {
    let (mut prices, mut text, mut state) = ([100.0_f64; 2], "time;first;second\n".to_owned(), 1_u64);
    for (day, slot) in (1..=28).flat_map(|day| (0..40).map(move |slot| (day, slot))) {
        let shocks = [0.004, 0.001].map(|size| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            size * ((state >> 40) as f64 / f64::from(1 << 24) - 0.5)
        });
        prices = [
            prices[0] * (0.8 * shocks[0] - 0.6 * shocks[1]).exp(),
            prices[1] * (0.6 * shocks[0] + 0.8 * shocks[1]).exp(),
        ];
        text += &format!("2027-02-{day:02} 10:{slot:02};{:.6};{:.6}\n", prices[0], prices[1]).replace('.', ",");
    }
    let result = &results(&run(&["estimate", "-"], &text))[0];
    assert!((result["loadings"][1][0].as_f64().unwrap() - 0.6).abs() < 0.03, "{}", result["loadings"]);
    let broken = run(&["estimate", "-"], &(text + "2027-03-01 10:00;-1;2\n"));
    assert!(broken.status.code() == Some(2) && String::from_utf8(broken.stderr).unwrap().contains("line 1122"));
}

#[test]
fn quotes_give_volatilities_and_a_model_that_can_be_priced() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let row = |(strike, vol)| format!("100;4%;P;{strike};0,5;american;{vol}%;;=x\n");
    let rows: String = [(80, 31), (85, 29), (90, 27), (95, 25), (100, 24), (105, 23), (110, 23)].map(row).concat();
    fs::write(
        path("quotes.csv"),
        format!("Spot;Rate;Payoff;Strike;Expiry;Exercise;Quote Vol;Quote;Vol\n{rows}100;4%;P;150;0,5;american;;20;\n"),
    )
    .unwrap();

    let vols = run(&["implied-vol", &path("quotes.csv"), "--format", "csv"], "");
    let text = String::from_utf8(vols.stdout).unwrap();
    assert!(
        vols.status.code() == Some(1) && text.contains("Vol\n,0.31,,,put,80,0.5,'=x\n") && text.contains("no_solution"),
        "{text}"
    );

    let fit =
        &results(&run(&["calibrate", &path("quotes.csv"), "--model", "merton", "--plot", &path("smile.svg")], ""))[0];
    // A put is a triangle, and the legend has one more.
    let triangles = fs::read_to_string(path("smile.svg")).unwrap().matches("<polygon").count();
    assert!(fit["rmse"].as_f64().unwrap() < 0.03 && triangles == 7 + 1, "{triangles} in {fit}");
    let contract = serde_json::json!({"payoff": "put", "strike": 80, "expiry": 0.5, "exercise": "american"});
    let job = serde_json::json!({"market": {"spot": 100, "rate": 0.04}, "model": fit["model"], "contract": contract});
    let price = results(&run(&["price", "-"], &job.to_string()))[0]["price"].as_f64().unwrap();
    assert!((price - fit["quotes"][0]["price"].as_f64().unwrap()).abs() < 1e-3);
}

#[test]
fn converge_shows_each_method_s_order_and_coverage() {
    let study = &results(&run(&["converge", "-"], &good()))[0];
    let method =
        |name: &str| study["methods"].as_array().unwrap().iter().find(|method| method["method"] == name).unwrap();
    let last = method(study["method"].as_str().unwrap())["points"].as_array().unwrap().last().unwrap();
    assert!(last["within_uncertainty"] == true && study["witnesses"][0]["method"] != study["method"], "{study}");
    assert_eq!(method("adi")["points"][0]["within_uncertainty"], false);
    // Extrapolation lifts second order in two dimensions above 1.
    assert!(
        method("adi")["order"].as_f64().unwrap() > 1.0 && method("adi")["reference"]["price"] == study["price"],
        "{}",
        method("adi")
    );
    assert!(
        ["adi", "cos", "contour"]
            .iter()
            .flat_map(|name| method(name)["points"].as_array().unwrap())
            .all(|point| point["covered"] == true),
        "{study}"
    );
}

#[test]
fn doubtful_input_gets_one_warning_in_every_format() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("book.csv");
    let warnings = |text: &[u8], more: &[&str]| {
        fs::write(&path, text).unwrap();
        let output = run(&[&["price", path.to_str().unwrap()], more].concat(), "");
        assert!(output.status.success(), "{output:?}");
        [output.stderr, output.stdout].map(|bytes| String::from_utf8(bytes).unwrap())
    };
    let header = "id,spot,rate,model,vol,payoff,strike,expiry,Div Yld\n";
    let book = [header.as_bytes(), &b"Plze\xf2,100,0,black_scholes,0.2,put,100,1,0.05\n".repeat(3)].concat();
    for format in ["jsonl", "json", "csv", "tsv", "table"] {
        let [said, _] = warnings(&book, &["--format", format]);
        assert!(said.lines().count() == 2 && said.contains("\"Div Yld\"") && said.contains("not UTF-8"), "{said}");
    }
    let [said, printed] = warnings(&book, &["--encoding", "windows-1250"]);
    assert!(said.lines().count() == 1 && printed.contains("Plzeň"), "{said}{printed}");
    for empty in ["", "spot,strike,expiry\n"] {
        assert!(warnings(empty.as_bytes(), &[])[0].contains("there are no jobs"));
    }
}

#[test]
fn json_is_one_list_and_tsv_has_tabs() {
    for count in [0, 1, 3] {
        let list: Value =
            serde_json::from_slice(&run(&["price", "-", "--format", "json"], &good().repeat(count)).stdout).unwrap();
        assert_eq!(list.as_array().unwrap().len(), count);
    }
    assert!(run(&["price", "-", "--format", "tsv"], &good()).stdout.starts_with(b"id\tprice\t"));
}

#[test]
fn a_failed_fit_keeps_to_its_format() {
    let output = run(&["calibrate", "-", "--model", "heston", "--format", "csv"], "nonsense\n");
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(text.starts_with("id,quote,") && text.contains("usable quotes") && text.lines().count() == 3, "{text}");
}
