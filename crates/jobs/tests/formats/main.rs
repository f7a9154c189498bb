//! Every way of writing a job gives the same job, and every fault is named.

mod barriers;
mod chains;
mod damage;
mod dates;
mod fidelity;
mod saved;

use stopline::Job;
use stopline_jobs::{Entry, InputFormat, InputFormat::*, OutputFormat, Writer};

const JSON: &str = r#"{"id": "café", "market": {"spot": 5230.25, "rate": 0.045}, "tolerance": 0.5,
 "model": {"type": "bates", "v0": 0.04, "kappa": 2, "theta": 0.04, "xi": 0.4, "rho": -0.5,
           "jumps": [{"type": "lognormal", "intensity": 5, "mean": -0.005, "std_dev": 0.1}]},
 "contract": {"payoff": "put", "strike": 5100, "expiry": 0.2, "exercise": "american"}}"#;

const TOML: &str = r#"
[[jobs]]
tolerance = 0.5
market = { spot = 5_230.25, rate = 0.045 }
contract = { payoff = "put", strike = 5_100, expiry = 0.2, exercise = "american" }
[jobs.model]
type = "bates"
v0 = 0.04
kappa = 2
theta = 0.04
xi = 0.4
rho = -0.5
jumps = [{ type = "lognormal", intensity = 5, mean = -0.005, std_dev = 0.1 }]
"#;

const HEADER: &str = "id,spot,rate,model,v0,kappa,theta,xi,rho,jump_intensity,jump_mean,jump_std_dev,payoff,strike,expiry,exercise,tolerance";
const ROW: &str = "café,5230.25,0.045,bates,0.04,2,0.04,0.4,-0.5,5,-0.005,0.1,put,5100,0.2,american,0.5";

fn entries(text: impl AsRef<[u8]>, format: InputFormat) -> Vec<Entry> {
    stopline_jobs::read(text.as_ref(), format).unwrap().collect::<Result<_, _>>().unwrap()
}

fn only_job(text: impl AsRef<[u8]>, format: InputFormat) -> Job {
    let [entry] = &entries(text, format)[..] else { panic!("not one entry") };
    entry.job().clone().unwrap()
}

fn output(text: impl AsRef<[u8]>, input: InputFormat, format: OutputFormat) -> String {
    let mut bytes = Vec::new();
    Writer::new(&mut bytes, format)
        .write(&stopline_jobs::price(entries(text, input), |_| std::ops::ControlFlow::Continue(())))
        .unwrap();
    String::from_utf8(bytes).unwrap()
}

fn one_line() -> String {
    JSON.replace('\n', "")
}

#[test]
fn the_four_formats_give_the_same_job() {
    let expected = only_job(JSON, Json);
    assert_eq!(only_job(format!("[{JSON}]"), Json), expected);
    assert_eq!(only_job(format!("\n{}\r\n \n", one_line()), JsonLines), expected);
    assert_eq!(only_job(TOML, Toml), expected);
    assert_eq!(only_job(TOML.replace("[[jobs]]", "").replace("jobs.", ""), Toml), expected);
    assert_eq!(only_job(format!("{HEADER}\n{ROW}"), Csv), expected);
}

#[test]
fn csv_as_spreadsheets_save_it() {
    let clean = format!("{HEADER}\n{ROW}\n");
    let utf16 = |order: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    let dated = format!("{HEADER},Valuation Date\n{},2027-01-01", ROW.replace(",0.2,", ",15.03.2027,"));
    let variants: [Vec<u8>; 12] = [
        format!("\u{feff}{clean}").into(),
        utf16(u16::to_le_bytes, &format!("\u{feff}{}", clean.replace(',', "\t"))),
        utf16(u16::to_be_bytes, &clean),
        clean.chars().map(|c| c as u8).collect(),
        clean.replace('\n', "\r").into(),
        clean.replace(',', ";").replace('.', ",").replace("5100", "5.100").into(),
        clean.replace(',', " , ").into(),
        format!("{}\n{}", HEADER.to_uppercase().replace('_', " "), ROW.replace("put", "P").replace("am", "Am")).into(),
        format!("Desk book, Friday\n,,,\n{HEADER}\n\n{ROW},,\n,,,\n{HEADER}\n").into(),
        clean.replace("0.045", "4.5%").replace("5230.25", "\"5,230.25\"").replace("5100", "\"5,100\"").into(),
        format!("trader,{HEADER}\nsomeone,{ROW}").into(),
        dated.into(),
    ];
    for variant in variants {
        assert_eq!(only_job(&variant, Csv), only_job(JSON, Json), "{}", String::from_utf8_lossy(&variant));
        assert!(output(&variant, Csv, OutputFormat::JsonLines).starts_with(r#"{"id":"café","price":"#));
    }
}

#[test]
fn a_fault_names_its_field() {
    let cases = [
        (r#""rho": -0.5"#, r#""rho": 3"#, "model.rho is 3, but must lie in [-1, 1]"),
        (r#""rho": -0.5"#, r#""rho": "low""#, r#"model.rho is "low", but must be a number"#),
        (r#""rho": -0.5,"#, "", "model.rho is missing, but must be given"),
        (r#""rho": -0.5"#, r#""rho": 0, "rho": 1"#, "model.rho is given twice"),
        (r#""std_dev": 0.1"#, r#""std_dev": -1"#, "model.jumps[0].std_dev is -1, but must lie in [0, 5]"),
        (r#""rate": 0.045"#, r#""rate": 0, "dividend_yeild": 0"#, "did you mean dividend_yield?"),
        ("bates", "Bats", "did you mean bates?"),
        (r#""tolerance": 0.5"#, r#""tolerance": 0"#, "tolerance is 0, but must lie in (0, inf)"),
        (r#""tolerance": 0.5"#, r#""method": {"type": "adi", "time_steps": 1}"#, "method.time_steps is 1, but"),
        (r#""american"}}"#, "", "the job is malformed"),
    ];
    for (good, bad, complaint) in cases {
        let message = entries(one_line().replace(good, bad), JsonLines)[0].job().clone().unwrap_err().to_string();
        assert!(message.contains(complaint), "{message}");
    }
}

#[test]
fn a_fault_in_csv_names_its_column() {
    let cases = [
        (HEADER.to_owned(), ROW.replace(",0.1,", ",-1,"), "jump_std_dev is -1, but must lie in [0, 5]"),
        (format!("{HEADER},Div Yield"), format!("{ROW},0.02"), "must be one of dividend_yield"),
        (HEADER.replace("exercise", "kind"), ROW.to_owned(), "kind is an unknown key, but must be one of exercise"),
        (format!("{HEADER},Spot"), format!("{ROW},1"), "spot is given twice"),
        (HEADER.replace("strike", "strik"), ROW.to_owned(), "did you mean strike?"),
        (HEADER.to_owned(), ROW.replace("5230.25", "5,230.25"), "the row is 18 cells long"),
        (HEADER.to_owned(), ROW.replace("0.2,", "2027-03-15,"), "valuation_date is missing"),
    ];
    for (header, row, complaint) in cases {
        let message = entries(format!("{header}\n{row}"), Csv)[0].job().clone().unwrap_err().to_string();
        assert!(message.contains(complaint), "{message}");
    }
}

#[test]
fn a_code_page_is_guessed_unless_encodings_are_mixed() {
    let with_id = |id: &[u8]| {
        entries([format!("{HEADER}\n").as_bytes(), id, ROW.trim_start_matches("café").as_bytes()].concat(), Csv)
            .remove(0)
    };
    assert_eq!(with_id(b"\xcf\xf0\xee\xe4\xe0\xe6\xe0").label(), "Продажа");
    assert!(with_id(b"caf\xc3\xa9 \xe9").job().clone().unwrap_err().to_string().contains("be saved as UTF-8"));
}

#[test]
fn entries_know_their_lines() {
    let lines = |text: String, format| entries(text, format).iter().map(Entry::line).collect::<Vec<_>>();
    assert_eq!(lines(format!("{0}\n\nnonsense\n{0}", one_line()), JsonLines), [1, 3, 4]);
    assert_eq!(lines(format!("[\n{JSON},\n7,{JSON}]"), Json), [2, 6, 6]);
    assert_eq!(lines(TOML.repeat(2), Toml), [2, 15]);
    let two_line_row = ROW.replace("café", "\"a\r\nb\"");
    assert_eq!(lines(format!("{HEADER}\r\n\r\n{two_line_row}\r\n{ROW}\r\n\r\n{ROW}"), Csv), [3, 5, 7]);
}

#[test]
fn input_past_a_limit_costs_only_its_own_job() {
    let text = format!("{}\n{}\n{}", "9".repeat(2 << 20), "[".repeat(5000), one_line());
    let good: Vec<bool> = entries(text, JsonLines).iter().map(|entry| entry.job().is_ok()).collect();
    assert_eq!(good, [false, false, true]);
}

#[test]
fn a_file_that_is_not_in_its_format_is_refused_with_its_line() {
    for (text, format) in [("[\n{},\n{]", Json), ("a = 1\n\nb = = 2", Toml)] {
        let message = stopline_jobs::read(text.as_bytes(), format).err().unwrap().to_string();
        assert!(message.starts_with("line 3: "), "{message}");
    }
    assert!(stopline_jobs::read(ROW.as_bytes(), Csv).err().unwrap().to_string().contains("no header"));
}

#[test]
fn a_fault_that_would_spoil_later_rows_stops_the_reading() {
    for (bad, complaint) in
        [(ROW.replace("put", "\"put"), "never closes"), (HEADER.replace("spot,rate", "rate,spot"), "differs")]
    {
        let text = format!("{HEADER}\n{ROW}\n{bad}\n{ROW}");
        let read: Vec<_> = stopline_jobs::read(text.as_bytes(), Csv).unwrap().collect();
        let [Ok(_), Err(error)] = &read[..] else { panic!("{read:?}") };
        assert!(error.to_string().starts_with("line 3: ") && error.to_string().contains(complaint), "{error}");
    }
}

#[test]
fn text_from_users_stays_text() {
    let book = format!("{HEADER},note,position,price\n{},@SUM(A1),-5,7", ROW.replace("café", "=1+1\u{1b}[2J"));
    let csv = output(&book, Csv, OutputFormat::Csv);
    assert!(
        csv.contains("sensitivity_estimates,note,position,input_price\n'=1+1") && csv.ends_with(",'@SUM(A1),-5,7\n"),
        "{csv}"
    );
    assert!(!output(&book, Csv, OutputFormat::Table).contains('\u{1b}'));
}

#[test]
fn deep_nesting_is_refused_in_every_format() {
    let (nest, dotted) = ("[".repeat(200_000), ["a"; 79].join("."));
    for (text, format) in [
        (format!("{{\"id\": {nest}"), JsonLines),
        (nest.clone(), Json),
        (format!("id = {nest}"), Toml),
        (format!("{dotted}={}1{}", format!("{{{dotted}=").repeat(79), "}".repeat(79)), Toml),
        (format!("{HEADER},dividends\n{ROW},{nest}"), Csv),
    ] {
        let mut entries = stopline_jobs::read(text.as_bytes(), format).into_iter().flatten().flatten();
        assert!(entries.all(|entry| entry.job().is_err()), "{format:?}");
    }
}
