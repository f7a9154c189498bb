//! One page about a chain.

use stopline::{
    Exercise, Parameter, Side,
    chain::{Analysis, Assessment, Expiry, Status},
};

use crate::{
    chart::{Chart, render},
    html::{element, page, table},
    series::{Meaning, Series},
    smile::{Levels, Mark, Smile},
};

/// The most quotes that are listed for each reason to leave them out.
const MOST_LISTED: usize = 2000;

/// A page of HTML that needs no network, under this `title`: the fit, the forwards, each expiry's smile and residuals, and
/// what was left out. `dates` has that of each of the analysis's expiries, where it is known.
pub fn chain_report(title: &str, analysis: &Analysis, dates: &[Option<String>]) -> String {
    let report = Report::new(analysis, dates);
    let exercise = if analysis.exercise == Exercise::European { "European" } else { "American" };
    let usable = analysis.quotes.iter().filter(|quote| quote.status.is_usable()).count();
    let (count, expiries, spot) = (analysis.quotes.len(), analysis.expiries.len(), analysis.market.spot());
    let summary = format!(
        "Spot {}. {exercise} exercise. {usable} of {count} quotes are usable. Expiries: {expiries}.",
        figure(spot)
    );
    let sections = [report.warnings(), report.fit(), report.forwards(), report.smiles(), report.left_out()];
    page(title, &format!("{}{}{}", element("h1", title), element("p", &summary), sections.concat()))
}

struct Report<'a> {
    analysis: &'a Analysis,
    /// The name of each expiry, and its quotes in order of strike.
    names: Vec<String>,
    quotes: Vec<Vec<&'a Assessment>>,
}

impl<'a> Report<'a> {
    fn new(analysis: &'a Analysis, dates: &[Option<String>]) -> Self {
        let name = |(index, expiry): (usize, &Expiry)| {
            dates.get(index).cloned().flatten().unwrap_or_else(|| in_years(expiry.expiry))
        };
        let names = analysis.expiries.iter().enumerate().map(name).collect();
        let mut report = Self { analysis, names, quotes: vec![Vec::new(); analysis.expiries.len()] };
        for quote in &analysis.quotes {
            report.place(quote).into_iter().for_each(|index| report.quotes[index].push(quote));
        }
        let strike = |quote: &Assessment| quote.listing.payoff().strike();
        report.quotes.iter_mut().for_each(|quotes| quotes.sort_by(|a, b| strike(a).total_cmp(&strike(b))));
        report
    }

    /// The index of the expiry of `quote`, unless that has passed.
    fn place(&self, quote: &Assessment) -> Option<usize> {
        self.analysis.expiries.binary_search_by(|expiry| expiry.expiry.total_cmp(&quote.listing.expiry())).ok()
    }

    fn expiries(&self) -> impl Iterator<Item = (&Expiry, &String, &Vec<&'a Assessment>)> {
        self.analysis
            .expiries
            .iter()
            .zip(&self.names)
            .zip(&self.quotes)
            .map(|((expiry, name), quotes)| (expiry, name, quotes))
    }

    fn has_fit(&self) -> bool {
        matches!(self.analysis.fit, Some(Ok(_)))
    }

    fn warnings(&self) -> String {
        let items: String = self.analysis.warnings.iter().map(|warning| element("li", warning)).collect();
        if items.is_empty() { items } else { format!("<h2>Warnings</h2>\n<ul>\n{items}</ul>\n") }
    }

    fn fit(&self) -> String {
        let row = |parameter: &Parameter| {
            let doubt = if parameter.is_at_bound {
                "at a bound"
            } else if parameter.is_determined {
                ""
            } else {
                "not determined"
            };
            let error = parameter.standard_error.map_or(String::new(), |error| format!("{error:.1e}"));
            vec![parameter.name.clone(), figure(parameter.value), error, doubt.to_owned()]
        };
        let body = match &self.analysis.fit {
            None => return String::new(),
            Some(Err(error)) => element("p", &format!("The fit failed: {error}.")),
            Some(Ok(fit)) => {
                let (name, share, rmse) = (fit.model.as_str(), 100.0 * fit.within_spread, figure(fit.rmse));
                let text = format!(
                    "The {name} model prices {share:.1}% of the fitted quotes between bid and ask. Its root-mean-square error is {rmse}."
                );
                element("p", &text)
                    + &table(&["parameter", "value", "standard error", ""], fit.parameters.iter().map(row))
            }
        };
        element("h2", "The fit") + &body
    }

    fn forwards(&self) -> String {
        let market = &self.analysis.market;
        let over_time = |title: &str, y_label, label: &str, height: &dyn Fn(&Expiry) -> Option<f64>| {
            let line: Vec<_> = self
                .analysis
                .expiries
                .iter()
                .filter_map(|expiry| Some((365.0 * expiry.expiry, height(expiry)?)))
                .collect();
            let lines = line.iter().map(|&point| vec![point]).chain([line.clone()]).collect();
            Chart::new(
                title,
                "days to expiry",
                y_label,
                vec![Series::new(Some(label.into()), lines).meaning(Meaning::Implied, false)],
            )
        };
        let row = |(expiry, name, quotes): (&Expiry, &String, &Vec<&Assessment>)| {
            let fitted = || quotes.iter().filter(|quote| quote.status == Status::Fitted);
            let within = fitted().filter(|quote| quote.is_within_spread()).count();
            let cells = [
                name.clone(),
                figure(365.0 * expiry.expiry),
                figure(expiry.forward),
                percent(Some(market.rate().mean(0.0, expiry.expiry))),
                percent(Some(market.dividend_yield().mean(0.0, expiry.expiry))),
                expiry.pairs.to_string(),
                percent(expiry.atm_vol),
                format!("{} of {}", quotes.iter().filter(|quote| quote.status.is_usable()).count(), quotes.len()),
            ];
            cells.into_iter().chain(self.has_fit().then(|| format!("{within} of {}", fitted().count()))).collect()
        };
        let header = [
            "expiry",
            "days",
            "forward",
            "rate",
            "implied yield",
            "pairs",
            "at the money",
            "usable",
            "within the spread",
        ];
        let text = "Each forward comes from the pairs of a call and a put nearest the money, net of any early exercise. \
                    The yield is what the forward implies, on top of any dividends that were given.";
        [
            element("h2", "Forwards"),
            element("p", text),
            charts([
                over_time("Forwards", "price", "forward", &|expiry| Some(expiry.forward)),
                over_time("Volatility at the forward", "implied volatility, %", "at the money", &|expiry| {
                    Some(100.0 * expiry.atm_vol?)
                }),
            ]),
            table(&header[..header.len() - usize::from(!self.has_fit())], self.expiries().map(row)),
        ]
        .concat()
    }

    fn smiles(&self) -> String {
        let text = "Each bar runs from the bid to the ask, and its mark is the mid. Calls are blue dots and puts are orange \
                    triangles, faint where they are in the money. Any model is black. Each chart is scaled to its liquid strikes.";
        let of_expiry = |(expiry, name, quotes): (&Expiry, &String, &Vec<&Assessment>)| {
            let mut smile = Smile::new(expiry.expiry, expiry.forward, quotes.iter().map(|quote| mark(quote)).collect());
            smile.set_model_vols(|index| self.analysis.model_vol(quotes[index]));
            [smile.chart(name)].into_iter().chain(self.has_fit().then(|| smile.residuals(name)))
        };
        element("h2", if self.has_fit() { "Smiles and residuals" } else { "Smiles" })
            + &element("p", text)
            + &charts(self.expiries().flat_map(of_expiry))
    }

    fn left_out(&self) -> String {
        let row = |quote: &Assessment| {
            let (listing, price) = (quote.listing, |price: Option<f64>| price.map_or(String::new(), figure));
            let name = self.place(quote).map_or_else(|| in_years(listing.expiry()), |index| self.names[index].clone());
            let side = if listing.payoff().side() == Side::Call { "call" } else { "put" };
            let cells =
                [name, side.into(), figure(listing.payoff().strike()), price(listing.bid()), price(listing.ask())];
            cells
                .into_iter()
                .chain(self.has_fit().then(|| price(quote.model_price.map(|price| (1e4 * price).round() / 1e4))))
                .collect()
        };
        let header = &["expiry", "payoff", "strike", "bid", "ask", "model"][..5 + usize::from(self.has_fit())];
        let list = |(status, count): (Status, usize)| {
            let cut = if count > MOST_LISTED { format!("; the first {MOST_LISTED} are listed") } else { String::new() };
            let quotes = self.analysis.quotes.iter().filter(|quote| quote.status == status).take(MOST_LISTED);
            let summary = element("summary", &format!("{count} {} ({}){cut}", status.meaning(), status.as_str()));
            format!("<details>{summary}{}</details>\n", table(header, quotes.map(row)))
        };
        let lists: String =
            self.analysis.counts().into_iter().filter(|(status, _)| !status.is_usable()).map(list).collect();
        element("h2", "Quotes left out") + &if lists.is_empty() { element("p", "None.") } else { lists }
    }
}

/// `quote` with no volatility for the model yet.
fn mark(quote: &Assessment) -> Mark {
    let (listing, has_spread) = (quote.listing, quote.listing.bid() < quote.listing.ask());
    Mark {
        side: listing.payoff().side(),
        strike: listing.payoff().strike(),
        vols: Levels { spread: has_spread.then_some([quote.bid_vol, quote.ask_vol]), mid: quote.mid_vol, model: None },
        prices: Levels {
            spread: has_spread.then_some([listing.bid(), listing.ask()]),
            mid: listing.mid(),
            model: quote.model_price,
        },
        is_usable: quote.status.is_usable(),
    }
}

/// Each chart as a picture of its own, so that they flow to fit the page.
fn charts(charts: impl IntoIterator<Item = Chart>) -> String {
    format!(
        "<div class=\"charts\">\n{}</div>\n",
        charts.into_iter().map(|chart| render(&[vec![chart]])).collect::<String>()
    )
}

/// A number to six digits.
fn figure(number: f64) -> String {
    format!("{number:.5e}").parse().unwrap_or(number).to_string()
}

fn percent(share: Option<f64>) -> String {
    share.map_or(String::new(), |share| format!("{:.2}%", 100.0 * share))
}

fn in_years(expiry: f64) -> String {
    format!("{expiry:.4} years")
}
