//! The page.

use stopline::{Choice, Solution, Subject};

use super::Report;
use crate::{Check, Table};

const STYLE: &str = "body{font:15px/1.45 sans-serif;margin:1em auto;max-width:1320px;padding:0 1em;color:#222}\
    table{border-collapse:collapse;font-size:13px;font-variant-numeric:tabular-nums}td,th{padding:1px 8px;text-align:right}\
    td:first-child,th:first-child{text-align:left}tr:nth-child(even){background:#f4f4f4}a{color:#045a8d;text-decoration:none}\
    #matrix{font-size:11px;line-height:1.1}#matrix td,#matrix th{padding:1px 5px}.holds{background:#cdeccd}.fails{background:#f6b8b8}\
    svg{max-width:100%;height:auto}h1{margin:0;font-size:22px}summary{cursor:pointer}p{margin:.4em 0}\
    .beside{display:flex;flex-wrap:wrap;align-items:center}";

/// Text that stays text.
pub(super) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// A table of cells that are already markup.
pub(super) fn grid(header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let row = |cells: Vec<String>| {
        format!("<tr>{}</tr>\n", cells.iter().map(|cell| format!("<td>{cell}</td>")).collect::<String>())
    };
    format!(
        "<table><tr>{}</tr>\n{}</table>",
        header.iter().map(|title| format!("<th>{title}</th>")).collect::<String>(),
        rows.map(row).collect::<String>()
    )
}

pub(super) fn html(report: &Report) -> String {
    let (total, held) = (report.checks().count(), report.checks().filter(|(_, check)| check.holds()).count());
    let figures: String = report
        .figures
        .iter()
        .map(|figure| format!("<h3>{}</h3><p>{}</p>{}\n", figure.title, figure.caption, figure.markup))
        .collect();
    let figures = if figures.is_empty() { figures } else { format!("<h2>Convergence and pictures</h2>{figures}") };
    let tables: String =
        report.sections.iter().enumerate().map(|(index, (table, checks))| section(index, table, checks)).collect();
    let body = format!(
        "<h1>stopline {}: {held} of {total} checks hold</h1><p>Each cell counts the rows on which a method is within its \
         tolerance of the best figure. An empty cell is a method that does not apply.{}</p>{}{}{figures}<h2>Tables</h2>{tables}",
        env!("CARGO_PKG_VERSION"),
        if report.speed.is_some() { " Another page has <a href=speed.html>time against accuracy</a>." } else { "" },
        matrix(report),
        errata(report)
    );
    document("stopline validation", &body)
}

/// A whole page around `body`, which is already markup.
pub(super) fn document(title: &str, body: &str) -> String {
    format!(
        "<!doctype html><html lang=en><meta charset=utf-8><link rel=icon href=data:,><title>{title}</title>\
         <style>{STYLE}</style>{body}</html>"
    )
}

/// The title of a table, and its citation as far as the year and any table or page.
fn heading(table: &Table) -> String {
    let end = table.citation.find(')').map_or(table.citation.len(), |bracket| bracket + 1);
    let places = table.citation[end..]
        .split(", ")
        .filter(|part| ["Table", "table", "p. "].iter().any(|word| part.starts_with(word)));
    let source = [&table.citation[..end]].into_iter().chain(places.take(1)).collect::<Vec<_>>().join(", ");
    format!("{}. <i>{}</i>", escaped(&table.title), escaped(&source))
}

fn matrix(report: &Report) -> String {
    let methods: Vec<Choice> =
        Choice::all().filter(|&method| report.checks().any(|(_, check)| check.method == method)).collect();
    let row = |(index, (table, checks)): (usize, &(Table, Vec<Check>))| {
        let cell = |&method: &Choice| {
            let own = || checks.iter().filter(move |check| check.method == method);
            match (own().filter(|check| check.holds()).count(), own().count()) {
                (_, 0) => "<td></td>".to_owned(),
                (held, total) if held == total => format!("<td class=holds>{total}</td>"),
                (held, total) => format!("<td class=fails>{held} of {total}</td>"),
            }
        };
        format!(
            "<tr><td><a href=#t{index}>{}</a></td>{}</tr>\n",
            heading(table),
            methods.iter().map(cell).collect::<String>()
        )
    };
    let header: String = methods.iter().map(|method| format!("<th>{}</th>", method.as_str())).collect();
    format!(
        "<table id=matrix><tr><th>table</th>{header}</tr>{}</table>",
        report.sections.iter().enumerate().map(row).collect::<String>()
    )
}

fn terms(check: &Check) -> String {
    match check.job.subject() {
        Subject::One(problem) => {
            format!("{}: S {} K {}", check.row, problem.market().spot(), problem.contract().payoff().strike())
        }
        Subject::Several(problem) => format!("{}: S {:.2?}", check.row, problem.market().spots()),
        _ => check.row.to_string(),
    }
}

/// The two sharpest prices of one row that rule out its published figure, by methods that are independent of each other.
fn witnesses(checks: &[Check]) -> [Option<&Solution>; 2] {
    let mut all: Vec<_> = checks.iter().filter_map(Check::witness).collect();
    all.sort_by(|a, b| a.error_estimate().total_cmp(&b.error_estimate()));
    [all.first(), all.iter().find(|other| other.method().is_independent_of(all[0].method()))].map(Option::<&_>::copied)
}

fn errata(report: &Report) -> String {
    let of_table = |(table, checks): &(Table, Vec<Check>)| {
        let rows: Vec<&[Check]> = checks.chunk_by(|a, b| a.row == b.row).filter(|row| row[0].is_erratum()).collect();
        let gap = |check: &Check| check.published.value - check.best_figure().value;
        let worst = rows.iter().map(|row| gap(&row[0]).abs()).reduce(f64::max)?;
        let row = |checks: &&[Check]| {
            let evidence = witnesses(checks).map(|solution| {
                solution.map_or("none".into(), |solution| {
                    format!("{:.8} ± {:.0e} by {}", solution.price(), solution.error_estimate(), solution.method())
                })
            });
            let first = &checks[0];
            [
                terms(first),
                first.published.value.to_string(),
                first.best_figure().value.to_string(),
                format!("{:.1e}", gap(first)),
            ]
            .into_iter()
            .chain(evidence)
            .collect()
        };
        let grid =
            grid(&["row", "published", "right", "off by", "witness", "independent witness"], rows.iter().map(row));
        let [two, one, none] =
            [2, 1, 0].map(|count| rows.iter().filter(|row| witnesses(row).iter().flatten().count() == count).count());
        Some(format!(
            "<details><summary>{}: {} wrong, by up to {worst:.1e}. Witnesses: two for {two}, one for {one}, none for {none}</summary>{grid}</details>\n",
            heading(table),
            rows.len()
        ))
    };
    let found: String = report.sections.iter().filter_map(of_table).collect();
    if found.is_empty() {
        found
    } else {
        format!(
            "<h2>Errata</h2><p>Published figures that are wrong in a digit that they print. \
             A method is a witness if its error estimate rules the figure out. Two that share a discretisation \
             count as one, and the table's own reference is not counted.</p>{found}"
        )
    }
}

fn section(index: usize, table: &Table, checks: &[Check]) -> String {
    let row = |check: &Check| {
        let ours = match &check.result {
            Ok(solution) => [
                format!("{:.10}", solution.price()),
                format!("{:.1e}", solution.price() - check.best_figure().value),
                format!("{:.1e}", solution.error_estimate()),
                solution.work().total().to_string(),
            ],
            Err(error) => [escaped(&error.to_string()), String::new(), String::new(), String::new()],
        };
        let figures = [
            terms(check),
            check.method.as_str().into(),
            check.published.value.to_string(),
            check.reference.map_or(String::new(), |figure| figure.value.to_string()),
        ];
        let verdict = if !check.holds() {
            "<b class=fails>fails</b>"
        } else if check.is_erratum() {
            "erratum"
        } else {
            ""
        };
        figures.into_iter().chain(ours).chain([format!("{:.3}", 1e3 * check.seconds), verdict.into()]).collect()
    };
    let header = ["row", "method", "published", "reference", "ours", "difference", "estimate", "work", "ms a row", ""];
    let notes: String =
        [&table.citation].into_iter().chain(&table.notes).map(|note| format!("<p>{}</p>", escaped(note))).collect();
    let open = if checks.iter().all(Check::holds) { "" } else { " open" };
    format!(
        "<h3 id=t{index}>{}</h3>{notes}<details{open}><summary>{} checks</summary>{}</details>\n",
        escaped(&table.title),
        checks.len(),
        grid(&header, checks.iter().map(row))
    )
}
