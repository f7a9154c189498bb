//! Every layout of a listed chain gives the same chain, and what is missing is named with its flag.

use std::ops::ControlFlow::Continue;

use serde_json::Value;
use stopline::{
    Exercise, Payoff, Side,
    chain::{Chain, Listing},
};
use stopline_jobs::{ChainFile, ChainOptions, OutputFormat, read_chain, write_chain};

/// A made-up chain of 2027-01-04 at a spot of 1012.5, which expires on 2027-03-19: each strike, the bid and the ask of
/// its call, and those of its put.
const QUOTES: [[f64; 5]; 3] =
    [[950.0, 83.2, 84.0, 12.9, 13.3], [1000.0, 50.5, 51.1, 29.8, 30.4], [1050.0, 27.9, 28.5, 57.1, 57.9]];

/// `row` for each strike. Where it has `{side}` or `{s}` or `{bid}`, for the call and then the put at each.
fn rows(row: &str) -> String {
    let of_strike = |[strike, call_bid, call_ask, put_bid, put_ask]: [f64; 5]| {
        let numbers = [("{k}", strike), ("{cb}", call_bid), ("{ca}", call_ask), ("{pb}", put_bid), ("{pa}", put_ask)];
        let both =
            numbers.iter().fold(format!("{row}\n"), |row, (name, number)| row.replace(name, &number.to_string()));
        let both = both.replace("{occ}", &format!("{:08}", 1000.0 * strike));
        let one = |(side, letter, bid, ask): (&str, &str, f64, f64)| {
            let row = both.replace("{side}", side).replace("{s}", letter);
            row.replace("{bid}", &bid.to_string()).replace("{ask}", &ask.to_string())
        };
        let sides = [("call", "C", call_bid, call_ask), ("put", "P", put_bid, put_ask)];
        if row.contains("{bid}") { sides.map(one).concat() } else { both }
    };
    QUOTES.map(of_strike).concat()
}

fn plain() -> String {
    "date,spot,expiry,type,strike,bid,ask\n".to_owned() + &rows("2027-01-04,1012.5,2027-03-19,{side},{k},{bid},{ask}")
}

fn with_rate() -> ChainOptions {
    ChainOptions::default().with_rate(0.04)
}

fn read(text: &str, options: &ChainOptions) -> ChainFile {
    read_chain(text.as_bytes(), options).unwrap_or_else(|error| panic!("{error} in\n{text}"))
}

fn complaint(text: &str, options: &ChainOptions) -> String {
    read_chain(text.as_bytes(), options).unwrap_err().to_string()
}

fn written(file: &ChainFile, format: OutputFormat) -> String {
    let mut text = Vec::new();
    write_chain(&mut text, format, file, &file.analyse(None, |_| Continue(())).unwrap()).unwrap();
    String::from_utf8(text).unwrap()
}

fn result(text: &str, options: &ChainOptions) -> Value {
    serde_json::from_str(&written(&read(text, options), OutputFormat::JsonLines)).unwrap()
}

fn expected(exercise: Exercise) -> Chain {
    let listings = QUOTES.into_iter().flat_map(|[strike, call_bid, call_ask, put_bid, put_ask]| {
        [(Side::Call, call_bid, call_ask), (Side::Put, put_bid, put_ask)].map(|(side, bid, ask)| {
            Listing::new(Payoff::vanilla(side, strike)?, 74.0 / 365.0)?.with_bid(bid)?.with_ask(ask)
        })
    });
    let chain = Chain::new(listings.map(Result::unwrap), 0.04).unwrap();
    chain.with_reported_spot(1012.5).unwrap().with_exercise(exercise).unwrap()
}

/// Files that hold all but the rate.
pub(super) fn layouts() -> Vec<String> {
    let table = |top: &str, row: &str| format!("{top}\n{}", rows(row));
    let list = |row: &str| rows(row).trim_end().replace('\n', ",");
    vec![
        plain(),
        plain()
            .replace(',', ";")
            .replace('.', ",")
            .replace("2027-03-19", "19.03.2027")
            .replace("2027-01-04", "04.01.2027"),
        table(
            "XYZ Corp,Last: 1012.5,Change: -1.2\n\"Date: January 4, 2027 at 4:15 PM EST\",Bid: 1012.4,Ask: 1012.6\n\
             Expiration Date,Calls,Last Sale,Bid,Ask,Strike,Puts,Last Sale,Bid,Ask",
            "Fri Mar 19 2027,XYZ270319C{occ},0,{cb},{ca},{k},XYZ270319P{occ},0,{pb},{pa}",
        ),
        table(
            "[QUOTE_DATE], [UNDERLYING_LAST], [EXPIRE_DATE], [DTE], [C_IV], [C_BID], [C_ASK], [STRIKE], [P_BID], [P_ASK]",
            "2027-01-04, 1012.5, 2027-03-19, 74, 0.2, {cb}, {ca}, {k}, {pb}, {pa}",
        ),
        table("Spot,1012.5\nAs of,2027-01-04\ncontractSymbol,bid,ask", "XYZ270319{s}{occ},{bid},{ask}"),
        table(
            "Underlying price: 1012.5\ndate,exdate,cp_flag,strike_price,best_bid,best_offer",
            "20270104,20270319,{s},{k}000,{bid},{ask}",
        ),
        plain().replace("2027-01-04", "20 270 104").replace("2027-03-19", "46465"),
        format!(
            r#"{{"date": "2027-01-04", "spot": 1012.5, "data": [{{"expirationDate": "2027-03-19", "options": {{"CALL": [{}], "PUT": [{}]}}}}]}}"#,
            list(r#"{"strike": {k}, "bid": {cb}, "ask": {ca}}"#),
            list(r#"{"strike": {k}, "bid": {pb}, "ask": {pa}}"#)
        ),
        table("Last: 1012.5\nExp,BX,Type,Strike,Bid,Ask", "3/19/27,C,{side},{k},{bid},{ask}")
            + "As of 01-04-2027 03:15pm",
        plain() + "2027-01-04,1012.5,2027-03-19,XX,0,1020,1021\n",
        // The puts come first, and only their prices say so.
        table("Spot: 1012.5,2027-01-04\nExpiry:,19-Mar-2027\nBid,Ask,Strike,Bid,Ask", "{pb},{pa},{k},{cb},{ca}"),
        table(
            "Date,Stock Price,Exp Date,Strike,Type,Bid,Ask",
            "01/04/2027,\"$1,012.50\",03/19/2027,{k},{side},${bid},${ask}",
        ),
        table(
            "Stock quote and option quote for XYZ on 1/4/27 16:15:00\n\nUNDERLYING\nLAST,LX,Net Chng,BID,ASK\n1012.5,Q,-1.2,1012.4,1012.6\n\n\
             19 MAR 27  (74)  100\n,,BID,BX,ASK,AX,Exp,Strike,BID,BX,ASK,AX,,",
            ",,{cb},C,{ca},Q,19 MAR 27,{k},{pb},C,{pa},Q,,",
        ),
        format!(
            r#"{{"data": {{"symbol": "XYZ", "date": "2027-01-04", "current_price": 1012.5, "options": [{}]}}}}"#,
            list(r#"{"option": "XYZ270319{s}{occ}", "bid": {bid}, "ask": {ask}}"#)
        ),
        rows(
            r#"{"date": "2027-01-04", "spot": 1012.5, "expiration": "2027-03-19", "strike": {k}, "call": {"bid": {cb}, "ask": {ca}}, "put": {"bid": {pb}, "ask": {pa}}}"#,
        ),
    ]
}

#[test]
fn every_layout_gives_the_same_chain() {
    let in_order = |chain: &Chain| {
        let mut listings = chain.listings().to_vec();
        listings.sort_by_key(|listing| (listing.payoff().strike() as u32, listing.payoff().side() == Side::Put));
        listings
    };
    for text in layouts() {
        let (file, result) = (read(&text, &with_rate()), result(&text, &with_rate()));
        assert_eq!(in_order(file.chain()), expected(Exercise::American).listings(), "{text}");
        assert!(result["market"]["spot"] == 1012.5 && result["valuation_date"] == "2027-01-04", "{text}{result}");
    }
}

#[test]
fn the_exercise_is_the_flag_s_or_the_file_s_or_the_index_s() {
    let with = |title: &str, cell: &str| {
        plain().replace(",ask\n", &format!(",ask,{title}\r")).replace('\n', &format!(",{cell}\n"))
    };
    let european = with_rate().with_exercise("European").unwrap();
    for (text, options, exercise, source) in [
        (plain(), with_rate(), Exercise::American, "default"),
        (with("root", "SPXW"), with_rate(), Exercise::European, "index"),
        (with("style", "E"), with_rate(), Exercise::European, "file"),
        (with("style", "A"), european, Exercise::European, "flag"),
    ] {
        assert_eq!(*read(&text, &options).chain(), expected(exercise), "{text}");
        assert_eq!(result(&text, &options)["exercise_source"], source);
    }
}

#[test]
fn what_is_missing_or_unclear_is_named_with_its_flag() {
    let bare = "type,strike,bid,ask\n".to_owned() + &rows("{side},{k},{bid},{ask}");
    let said = complaint(&bare, &ChainOptions::default());
    assert!(["--rate", "--date", "--expiry"].iter().all(|flag| said.contains(flag)), "{said}");

    let dated = with_rate().with_date("2027-01-04").unwrap().with_expiry("2027-03-19").unwrap();
    let estimated = result(&bare, &dated);
    assert!(estimated["warnings"][0].as_str().unwrap().contains("--spot"), "{estimated}");
    assert!((estimated["market"]["spot"].as_f64().unwrap() - 1012.5).abs() < 1.0, "{estimated}");
    let calls = read(&bare.replace("put", "call"), &dated);
    assert!(calls.analyse(None, |_| Continue(())).unwrap_err().to_string().contains("--spot"));

    let ambiguous = plain().replace("2027-01-04", "01/02/2027").replace("2027-03-19", "03/04/2027");
    assert!(complaint(&ambiguous, &with_rate()).contains("--date-order"));
    assert_eq!(read(&ambiguous, &with_rate().with_date_order("dmy").unwrap()).valuation_date().unwrap(), "2027-02-01");

    let two_days = plain() + &plain().replace("2027-01-04", "2027-01-05");
    assert!(complaint(&two_days, &with_rate()).contains("--date: 2027-01-04, 2027-01-05"));
    assert_eq!(*read(&two_days, &dated).chain(), expected(Exercise::American));
}

#[test]
fn repeated_contracts_are_snapshots_and_other_dates_are_last_trades() {
    let at = |time: &str, spot: &str| plain().replace("04,1012.5", &format!("04 {time},{spot}"));
    let two_times = at("00:01", "1012.5") + &at("15:00", "1040");
    assert!(complaint(&two_times, &with_rate()).contains("--date: 2027-01-04 00:01:00, 2027-01-04 15:00:00"));
    let early = result(&two_times, &with_rate().with_date("2027-01-04 10:00").unwrap());
    assert!(early["market"]["spot"] == 1012.5 && early["quotes"].as_array().unwrap().len() == 6, "{early}");
    let traded = plain().replacen("2027-01-04", "2026-12-29", 2);
    assert_eq!(*read(&traded, &with_rate()).chain(), expected(Exercise::American));
}

#[test]
fn bare_dates_head_sections_and_adjusted_contracts_are_another_asset() {
    let section =
        |date: &str| format!("XYZ {date} Weekly\nBid,Ask,Strike,Bid,Ask\n{}", rows("{cb},{ca},{k},{pb},{pa}"));
    let sections = format!("Spot: 1012.5,2027-01-04\n{}{}", section("Mar 19 2027"), section("Mar 26 2027"));
    assert_eq!(read(&sections, &with_rate()).chain().listings()[..6], *expected(Exercise::American).listings());
    let of = |root: &str| rows(&format!("XYZ,{root}270319{{s}}{{occ}},{{bid}},{{ask}}"));
    let adjusted = format!("Spot: 1012.5,2027-01-04\nticker,contract,bid,ask\n{}{}", of("XYZ1"), of("XYZ"));
    assert_eq!(*read(&adjusted, &with_rate().with_symbol("XYZ")).chain(), expected(Exercise::American));
}

#[test]
fn premiums_in_the_coin_are_refused_by_name() {
    let row = |strike: f64, side, price: f64| format!("BTC-19MAR27-{strike}-{side},{price},{}\n", price + 0.001);
    let rows = [80e3, 90e3, 100e3].map(|strike| row(strike, "C", 1.2 - strike / 90e3) + &row(strike, "P", 0.2));
    let said =
        complaint(&("instrument_name,best_bid_price,best_ask_price\n".to_owned() + &rows.concat()), &with_rate());
    assert!(said.contains("the coin itself (BTC)"), "{said}");
}

#[test]
fn last_trades_stand_in_only_where_few_have_a_bid() {
    let traded = result(&plain().replace("bid,ask", "last,high"), &with_rate());
    assert!(traded["quotes"][0]["ask"] == 83.2 && traded["warnings"].to_string().contains("last price"), "{traded}");
    let one = plain().replace(",ask", ",ask,last").replace("83.2,84", "-,-,80");
    let quote = &result(&one, &with_rate())["quotes"][0];
    assert!(quote["status"] == "no_bid" && quote["last"] == 80.0 && quote["mid_vol"].is_null(), "{quote}");
}

#[test]
fn options_that_expire_today_keep_their_hours() {
    let years = |text: &str, options: ChainOptions| read(text, &options).chain().listings()[0].expiry();
    let today = plain().replace("2027-03-19", "2027-01-04");
    let four_hours = 4.0 / 24.0 / 365.0;
    assert!((years(&today, with_rate().with_date("2027-01-04 12:00").unwrap()) - four_hours).abs() < 1e-15);
    assert!((years(&today.replace("04,1012", "04 12:00,1012"), with_rate()) - four_hours).abs() < 1e-15);
    assert_eq!(result(&today, &with_rate())["quotes"][0]["status"], "expired");
}

#[test]
fn a_spoilt_row_keeps_its_place() {
    let spoilt = plain().replace("50.5", "=cmd()") + "Total,,,,,300,310\n";
    let result = result(&spoilt, &with_rate());
    let statuses: Vec<_> = result["quotes"].as_array().unwrap().iter().map(|quote| &quote["status"]).collect();
    assert_eq!(statuses, ["ok", "ok", "unreadable", "ok", "ok", "ok"]);
    assert!(result["quotes"][2]["line"] == 4 && result["warnings"].to_string().contains("line 8"), "{result}");
}

#[test]
fn a_stray_name_costs_one_row_and_a_second_asset_needs_picking() {
    let of = |name: &str| rows(&format!("2027-01-04,1012.5,2027-03-19,{{side}},{{k}},{{bid}},{{ask}},{name}"));
    let header = "date,spot,expiry,type,strike,bid,ask,ticker\n";
    let nearly_all = [header, &of("Café").repeat(3), &of("Cafe\u{301}").replacen("Cafe", "Tea", 1)].concat();
    assert_eq!(read(&nearly_all, &with_rate()).unreadable(), 1);
    let two = [header, &of("ABC"), &of("XYZ")].concat();
    assert!(complaint(&two, &with_rate()).contains("--symbol"));
    assert_eq!(*read(&two, &with_rate().with_symbol("xyz")).chain(), expected(Exercise::American));
}

#[test]
fn text_from_the_file_stays_text() {
    let text =
        "XYZ \u{1b}[2J,Last: 1012.5,2027-01-04\nsymbol,bid,ask\n".to_owned() + &rows("=XYZ270319{s}{occ},{bid},{ask}");
    let file = read(&text, &with_rate());
    assert!(!written(&file, OutputFormat::Table).contains('\u{1b}'));
    assert_eq!(written(&file, OutputFormat::Csv).matches(",'=XYZ270319").count(), 6);
}

#[test]
fn a_chain_past_a_limit_is_refused() {
    let many = plain() + &"2027-01-04,1012.5,2027-03-19,put,950,1,2\n".repeat(100_000);
    assert!(complaint(&many, &with_rate()).contains("the number of quotes is 100006"));
    assert!(read_chain(std::io::repeat(b','), &with_rate()).unwrap_err().to_string().contains("32 MiB"));
}
