//! The jobs of one draw, and the rules that their prices must obey.

use serde_json::{Value, json};
use stopline::Job;
use stopline_jobs::InputFormat;

use super::{
    Row, With,
    draw::{Draw, merged},
};

/// Three jobs for each style of exercise, the European first.
pub(super) struct Case {
    pub(super) lines: Vec<Line>,
    pub(super) rules: Vec<Rule>,
}

/// One problem, with the text that runs it again.
pub(super) struct Line {
    pub(super) text: String,
    pub(super) job: Job,
    pub(super) tolerance: f64,
}

/// The name of a fault, and a sum of prices that cannot be negative: each is the index of a line, with its weight.
type Rule = (&'static str, Vec<(usize, f64)>);

pub(super) fn draw(row: &Row, draw: &mut Draw) -> Result<Case, String> {
    if row.with == With::Barriers { barriers(row, draw) } else { plain(row, draw) }
}

/// Three strikes.
fn plain(row: &Row, draw: &mut Draw) -> Result<Case, String> {
    let kind = draw.pick(&row.models.split(' ').collect::<Vec<_>>());
    let payoff = draw.pick(match kind {
        "multi_black_scholes" | "two_asset_svjd" => {
            &["spread_call", "max_call", "min_put", "basket_put", "geometric_call"][..]
        }
        "stochastic_covariance" | "stochastic_correlation" => {
            &["double_digital", "correlation_call", "contingent_call"]
        }
        _ if row.is_early => &["put", "put", "call"],
        _ => &["put", "call", "put", "call", "digital_put", "digital_call"],
    });
    draw.is_wide &= row.with != With::Fits;
    let (mut job, strikes) = draw.job(kind, payoff);
    if row.with == With::Fits {
        job["model"] = merged(job["model"].clone(), draw.fitted_variance());
    }
    let (share, expiry) = (share(row, draw), expiry(&job));
    if row.with == With::Cash || row.with == With::Fits && draw.pick(&[true, false, false]) {
        job["market"]["dividends"] = draw.dividends(expiry);
    }
    let wanted = if row.with == With::Fits { 2..3 } else { 0..if row.is_early { 3 } else { 1 } };
    let strike = |strike| {
        if kind.starts_with("stochastic") { json!({"strikes": [100, strike]}) } else { json!({"strike": strike}) }
    };
    let lines = lines(row, &job, share, &styles(expiry)[wanted], &strikes.map(strike))?;

    let (falls, mut rules) = (if payoff.contains("put") { -1.0 } else { 1.0 }, Vec::new());
    for first in (0..lines.len()).step_by(3) {
        rules.extend([first, first + 1].map(|at| ("not monotone", vec![(at, falls), (at + 1, -falls)])));
        let convexity = ("not convex", vec![(first, 1.0), (first + 1, -2.0), (first + 2, 1.0)]);
        rules.extend((!payoff.contains("digital")).then_some(convexity));
    }
    rules.extend((3..lines.len()).map(more_exercise));
    Ok(Case { lines, rules })
}

/// An option on one asset with no barrier, and then as a knock-out and as a knock-in.
fn barriers(row: &Row, draw: &mut Draw) -> Result<Case, String> {
    let kind = draw.pick(&row.models.split(' ').collect::<Vec<_>>());
    let other = draw.pick(&["digital_put", "digital_call", "asset_put", "asset_call", "cash"]);
    let payoff = draw.pick(&["put", "call", other]);
    let (mut job, [_, strike, _]) = draw.job(kind, payoff);
    let (share, expiry) = (share(row, draw), expiry(&job));
    job["contract"]["strike"] = json!((payoff != "cash").then_some(strike));
    // Jumps with no diffusion have only the cosine recursion, which needs dates.
    let needs_dates = kind == "levy" && job["model"].get("vol").is_none();
    if !needs_dates && draw.pick(&[true, false, false, false]) {
        job["market"]["dividends"] = draw.dividends(expiry);
    }
    let scale = if payoff.contains("digital") || payoff == "cash" { 1.0 } else { strike };
    let rebate = draw.pick(&[0.0, 0.0, 0.03]) * scale;
    let barrier = merged(draw.barrier(expiry, needs_dates || row.method == "cos"), json!({"rebate": rebate}));
    let knock = |knock: &str| json!({"barriers": merged(barrier.clone(), json!({"knock": knock}))});
    let mut styles = styles(expiry).to_vec();
    if draw.pick(&[true, false, false]) {
        styles[2] = json!({"american_from": 0.25 * expiry});
    }
    styles.truncate(if row.is_early { 3 - usize::from(needs_dates && !matches!(payoff, "put" | "call")) } else { 1 });
    let lines = lines(row, &job, share, &styles, &[json!({}), knock("out"), knock("in")])?;

    // A digital that is paid at a touch leaves its holder no choice, so its rules hold only where it is European.
    let (judged, mut rules) = (if matches!(payoff, "put" | "call") { lines.len() } else { 3 }, Vec::new());
    for plain in (0..judged).step_by(3) {
        rules.push(("in + out is below the vanilla", vec![(plain, -1.0), (plain + 1, 1.0), (plain + 2, 1.0)]));
        let with_barrier = [plain + 1, plain + 2].into_iter().filter(|_| rebate == 0.0);
        rules.extend(with_barrier.map(|at| ("above the vanilla", vec![(plain, 1.0), (at, -1.0)])));
    }
    rules.extend((rebate == 0.0).then(|| ("in + out is above the vanilla", vec![(0, 1.0), (1, -1.0), (2, -1.0)])));
    rules.extend((3..judged).map(more_exercise));
    Ok(Case { lines, rules })
}

fn more_exercise(at: usize) -> Rule {
    ("less for more exercise", vec![(at, 1.0), (at - 3, -1.0)])
}

/// The tolerance, as a share of the scale.
fn share(row: &Row, draw: &mut Draw) -> f64 {
    let limits = (row.tolerance, (100.0 * row.tolerance).min(1e-2));
    draw.size(limits, limits, false)
}

fn expiry(job: &Value) -> f64 {
    job["contract"]["expiry"].as_f64().unwrap_or(0.0)
}

fn styles(expiry: f64) -> [Value; 3] {
    [json!("european"), json!({"bermudan": [0.25 * expiry, 0.5 * expiry, 0.75 * expiry]}), json!("american")]
}

/// `job` in each of the `styles` of exercise, with each of the three further `terms` of its contract.
fn lines(row: &Row, job: &Value, share: f64, styles: &[Value], terms: &[Value; 3]) -> Result<Vec<Line>, String> {
    let line = |(exercise, terms): (&Value, &Value)| {
        let contract = merged(merged(job["contract"].clone(), terms.clone()), json!({"exercise": exercise}));
        let job = merged(job.clone(), json!({"contract": contract, "method": row.method}));
        let tolerance = share * parse(&job.to_string())?.subject().scale();
        let text = merged(job, json!({"tolerance": tolerance})).to_string();
        Ok(Line { job: parse(&text)?, text, tolerance })
    };
    styles.iter().flat_map(|style| terms.iter().map(move |terms| (style, terms))).map(line).collect()
}

fn parse(text: &str) -> Result<Job, String> {
    let entry =
        stopline_jobs::read(text.as_bytes(), InputFormat::JsonLines).ok().and_then(|mut entries| entries.next()?.ok());
    entry.ok_or("no job")?.job().clone().map_err(|error| format!("{error}: {text}"))
}
