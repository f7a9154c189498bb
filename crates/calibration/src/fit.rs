//! Fitting a model to quotes.
//!
//! The least squares run on European prices, which cost microseconds. An American price, or one with cash dividends, is
//! a multiple of its nearest European's plus an offset. The multiple is the ratio of their Black-Scholes vegas. The
//! offset starts at its Black-Scholes value, and is then reset from the model's own American price, until the fit stops
//! moving. So the residuals are those of the true prices, and only their Jacobian is approximate.

use std::ops::ControlFlow;

use stopline_core::{Contract, Error, Market, Problem, Range, Result, Tolerance};
use stopline_models::BlackScholes;

use crate::{Pricer, Quote, Quoted, black::Black, implied_vol_by, least_squares::Point};

/// A set of models to choose from.
pub trait Family {
    /// The type of its members.
    type Model: Clone;

    /// The parameters to find.
    fn parameters(&self) -> Vec<Unknown>;

    /// Points to start from, given the implied variances at the money of the shortest and the longest expiry.
    fn starts(&self, short: f64, long: f64) -> Vec<Vec<f64>>;

    /// The member with these parameters.
    fn model(&self, parameters: &[f64]) -> Result<Self::Model>;
}

/// A parameter to find.
#[derive(Clone, Debug, PartialEq)]
pub struct Unknown {
    name: String,
    least: f64,
    most: f64,
}

impl Unknown {
    /// One that lies between `least` and `most`. If the least is positive it is sought in its logarithm, and otherwise
    /// it should be of order 1.
    pub fn new(name: impl Into<String>, least: f64, most: f64) -> Self {
        Self { name: name.into(), least, most }
    }
}

/// The model that best matches some quotes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit<M> {
    /// The model.
    pub model: M,
    /// Its parameters.
    pub parameters: Vec<Parameter>,
    /// The root of the mean square of the residuals, over the quotes that were used.
    pub rmse: f64,
    /// For each quote, how it fits or why it cannot.
    pub quotes: Vec<Result<Fitted>>,
}

/// One fitted parameter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// Its value.
    pub value: f64,
    /// Its standard error, if it is inside its limits and the quotes can tell it.
    pub standard_error: Option<f64>,
    /// Whether the search stopped at one of its limits, so that the value is that limit and not an estimate.
    pub is_at_bound: bool,
    /// Whether the quotes tell it: its standard error is less than itself, or than 1 if it may be negative.
    pub is_determined: bool,
}

impl<M> Fit<M> {
    /// What a user should know before trusting the model, in plain sentences: parameters that are at a bound or not
    /// determined, and quotes that were left out.
    pub fn warnings(&self) -> Vec<String> {
        let of_parameter = |Parameter { name, value, standard_error, is_at_bound, is_determined }: &Parameter| match (
            is_at_bound,
            is_determined,
            standard_error,
        ) {
            (true, ..) => Some(format!("{name} stopped at {value:.4}, which is a bound of the search")),
            (_, true, _) => None,
            (.., Some(error)) => Some(format!("the quotes do not determine {name}: it is {value:.4} ± {error:.4}")),
            (.., None) => Some(format!("the quotes do not determine {name}")),
        };
        let count = |is_one: fn(&Result<Fitted>) -> bool, why: &str| {
            let (count, all) = (self.quotes.iter().filter(|quote| is_one(quote)).count(), self.quotes.len());
            (count > 0).then(|| format!("the fit left out {count} of {all} quotes {why}"))
        };
        let left_out = [
            count(Result::is_err, "that imply no volatility"),
            count(|quote| quote.as_ref().is_ok_and(|fitted| fitted.is_outlier), "as outliers"),
        ];
        self.parameters.iter().map(of_parameter).chain(left_out).flatten().collect()
    }
}

/// One quote beside the model.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fitted {
    /// The quote as a price.
    pub quote: f64,
    /// The model's price. Less the quote, it is the residual.
    pub price: f64,
    /// The implied volatility of the quote.
    pub quote_vol: f64,
    /// That of the model's price, if it has one.
    pub model_vol: Option<f64>,
    /// Whether it lay so far from the rest that it was left out.
    pub is_outlier: bool,
}

/// A quote that has an implied volatility.
struct Target<'a> {
    quote: &'a Quote,
    price: f64,
    vol: f64,
    /// About what a point of volatility adds to the price.
    vega: f64,
    european: Problem<()>,
    multiple: f64,
    offset: f64,
    /// How far it is trusted, from 0 for an outlier to 1.
    trust: f64,
}

impl<'a> Target<'a> {
    fn new(pricer: &impl Pricer<BlackScholes>, quote: &'a Quote) -> Result<Self> {
        let (price, vol, black) = (quote.price(pricer)?, implied_vol_by(pricer, quote)?, Black::new(quote));
        let (payoff, expiry) =
            (quote.contract().payoff(), Range::above(0.0, 100.0).check("contract.expiry", quote.contract().expiry())?);
        let market = Market::new(black.asset)?.with_rate(quote.market().rate().mean(0.0, expiry))?;
        let (multiple, offset) = if quote.is_european() {
            (1.0, 0.0)
        } else {
            let higher = vol + 0.01;
            let ratio = (quote.at_vol(pricer, higher, quote.allowed_error())? - price)
                / (black.price(higher) - black.price(vol));
            let multiple = if ratio.is_finite() { ratio.clamp(0.05, 1.5) } else { 1.0 };
            (multiple, price - multiple * black.price(vol))
        };
        // A quote of no volatility says only that it is not too high.
        let trust = if vol == 0.0 && !quote.is_european() { 1e-6 } else { 1.0 };
        Ok(Self {
            quote,
            price,
            vol,
            vega: multiple * (black.price(vol + 0.01) - black.price(vol)),
            european: Problem::new(Contract::european(payoff, expiry)?, (), market),
            multiple,
            offset,
            trust,
        })
    }

    /// A residual that is too small to mean anything: a quarter of a basis point of the strike.
    fn last_digit(&self) -> f64 {
        2.5e-5 * self.quote.contract().payoff().strike()
    }

    fn root_weight(&self) -> f64 {
        (self.quote.weight * self.trust).sqrt()
    }
}

/// Each residual times its `scale` and the root of its trust, in units of the typical one.
fn sizes(targets: &[Target], prices: &[f64], trusts: &[f64], scale: impl Fn(&Target) -> f64) -> Vec<f64> {
    let gap =
        |((target, price), trust): ((&Target, &f64), &f64)| scale(target) * trust.sqrt() * (price - target.price).abs();
    let gaps: Vec<f64> = targets.iter().zip(prices).zip(trusts).map(gap).collect();
    let mut sorted = gaps.clone();
    sorted.sort_by(f64::total_cmp);
    let typical = sorted.get(sorted.len() / 2).map_or(0.0, |median| 1.48 * median);
    let unit = |target: &Target| typical.max(scale(target) * target.last_digit()).max(f64::MIN_POSITIVE);
    gaps.into_iter().zip(targets).map(|(gap, target)| gap / unit(target)).collect()
}

fn unpriced() -> Error {
    Error::invalid("the quotes", "beyond every model that was tried", "be priced by the family")
}

struct Search<'a, F, P> {
    family: &'a F,
    pricer: &'a P,
    targets: Vec<Target<'a>>,
    /// For each parameter, whether it is sought in its logarithm, and its limits as sought.
    logarithmic: Vec<bool>,
    limits: Vec<(f64, f64)>,
}

/// Finds the member of `family` with the least weighted sum of squared price errors. It needs no starting guess.
///
/// A quote that implies no volatility is left out, and so are up to a fifth of the rest if they lie far from
/// the fit of the others. `progress` is told of each stage, and can break off the fit.
pub fn fit<F: Family, P: Pricer<F::Model> + Pricer<BlackScholes>>(
    family: &F,
    pricer: &P,
    quotes: &[Quote],
    progress: impl Fn(&str) -> ControlFlow<()>,
) -> Result<Fit<F::Model>> {
    let progress = |stage: &str| progress(stage).continue_value().ok_or(Error::Interrupted);
    Range::closed(0.0, 1e5).check_count("the number of quotes", quotes.len())?;
    progress("implying volatilities")?;
    let (parameters, mut targets) = (family.parameters(), Vec::new());
    let statuses: Vec<Result<()>> =
        quotes.iter().map(|quote| Target::new(pricer, quote).map(|target| targets.push(target))).collect();
    let count = targets.iter().filter(|target| target.root_weight() > 0.0).count();
    if count < parameters.len() {
        return Err(Error::invalid(
            "the number of usable quotes",
            count,
            format!("be at least {}, one for each parameter", parameters.len()),
        ));
    }
    let logarithmic: Vec<bool> = parameters.iter().map(|parameter| parameter.least > 0.0).collect();
    let limits = parameters
        .iter()
        .map(|&Unknown { least, most, .. }| if least > 0.0 { (least.ln(), most.ln()) } else { (least, most) })
        .collect();
    let mut search = Search { family, pricer, targets, logarithmic, limits };

    let mut point = search.best_start(&progress)?;
    // Rough premiums could make a sound quote look like an outlier.
    point = search.with_true_prices(point, &[1e-3; 2], &progress)?.0;
    point = search.without_outliers(point, &progress)?;
    let (point, prices) = search.with_true_prices(point, &[1e-3, 1e-5, 1e-5, 1e-5, 1e-5, 1e-5], &progress)?;

    let (values, used) =
        (search.values(&point.place), search.targets.iter().filter(|target| target.root_weight() > 0.0).count());
    let errors = point.standard_errors(&|place| search.residuals(place), &search.limits, used);
    let parameter = |(index, Unknown { name, .. }): (usize, Unknown)| {
        let (value, place, (least, most)) = (values[index], point.place[index], search.limits[index]);
        Parameter {
            name,
            value,
            standard_error: errors[index].map(|error| if search.logarithmic[index] { error * value } else { error }),
            is_at_bound: (place - least).min(most - place) < 1e-3,
            is_determined: errors[index].is_some_and(|error| error < 1.0),
        }
    };
    let squares = search
        .targets
        .iter()
        .zip(&prices)
        .filter(|(target, _)| target.root_weight() > 0.0)
        .map(|(target, price)| (price - target.price).powi(2));
    let mut fitted = search.targets.iter().zip(&prices).map(|(target, &price)| {
        let mut repriced = target.quote.clone();
        repriced.value = Quoted::Price(price);
        Fitted {
            quote: target.price,
            price,
            quote_vol: target.vol,
            model_vol: implied_vol_by(pricer, &repriced).ok(),
            is_outlier: target.trust == 0.0,
        }
    });
    Ok(Fit {
        model: family.model(&values)?,
        rmse: (squares.sum::<f64>() / used as f64).sqrt(),
        quotes: statuses.into_iter().map(|status| status.and_then(|()| fitted.next().ok_or_else(unpriced))).collect(),
        parameters: parameters.into_iter().enumerate().map(parameter).collect(),
    })
}

impl<F: Family, P: Pricer<F::Model>> Search<'_, F, P> {
    fn values(&self, place: &[f64]) -> Vec<f64> {
        place
            .iter()
            .zip(&self.logarithmic)
            .map(|(&sought, &is_log)| if is_log { sought.exp() } else { sought })
            .collect()
    }

    fn prices<'t>(
        &self,
        place: &[f64],
        options: impl Iterator<Item = &'t Problem<()>>,
        share: f64,
    ) -> Result<Vec<f64>> {
        let model = self.family.model(&self.values(place))?;
        self.pricer
            .prices(options.map(|option| option.with_model(model.clone())).collect(), Tolerance::of_scale(share)?)
            .into_iter()
            .collect()
    }

    /// Each price as the least squares see it.
    fn approximations(&self, place: &[f64]) -> Result<Vec<f64>> {
        let europeans = self.prices(place, self.targets.iter().map(|target| &target.european), 1e-9)?;
        Ok(self
            .targets
            .iter()
            .zip(europeans)
            .map(|(target, european)| target.multiple * european + target.offset)
            .collect())
    }

    fn residuals(&self, place: &[f64]) -> Option<Vec<f64>> {
        Some(
            self.targets
                .iter()
                .zip(self.approximations(place).ok()?)
                .map(|(target, price)| target.root_weight() * (price - target.price))
                .collect(),
        )
    }

    /// The cost if every price were off by this `share` of its strike.
    fn cost_at(&self, share: f64) -> f64 {
        self.targets
            .iter()
            .map(|target| (target.root_weight() * share * target.quote.contract().payoff().strike()).powi(2))
            .sum()
    }

    fn descend(&self, place: Vec<f64>, steps: usize) -> Option<Point> {
        let residuals = |place: &[f64]| self.residuals(place);
        Some(Point::new(&residuals, place)?.descend(&residuals, &self.limits, steps, self.cost_at(2e-9)))
    }

    /// Descends a little from each start, the likeliest first, and finishes the best. A fit that is as good as a
    /// quote's last digit ends the search.
    fn best_start(&self, progress: &impl Fn(&str) -> Result<()>) -> Result<Point> {
        let at_the_money = |sign: f64| {
            let key = |target: &&Target| {
                let european = &target.european;
                (
                    sign * european.contract().expiry(),
                    (european.market().spot() / european.contract().payoff().strike()).ln().abs(),
                )
            };
            let usable = self.targets.iter().filter(|target| target.vol > 0.0);
            usable
                .min_by(|a, b| key(a).0.total_cmp(&key(b).0).then(key(a).1.total_cmp(&key(b).1)))
                .map_or(0.04, |target| target.vol.powi(2))
        };
        let sought = |start: Vec<f64>| {
            let each = start.into_iter().zip(&self.logarithmic).zip(&self.limits);
            each.map(|((value, &is_log), &(least, most))| if is_log { value.ln() } else { value }.max(least).min(most))
                .collect()
        };
        let mut starts: Vec<Point> = self
            .family
            .starts(at_the_money(1.0), at_the_money(-1.0))
            .into_iter()
            .filter_map(|start| self.descend(sought(start), 0))
            .collect();
        starts.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
        let (count, mut best) = (starts.len(), None::<Point>);
        for (index, start) in starts.into_iter().enumerate() {
            if best.as_ref().is_some_and(|best| best.cost() < self.cost_at(5e-7)) {
                break;
            }
            progress(&format!("start {} of {count}", index + 1))?;
            best = best
                .into_iter()
                .chain(self.descend(start.place, 4 * self.limits.len()))
                .min_by(|a, b| a.cost().total_cmp(&b.cost()));
        }
        best.and_then(|best| self.descend(best.place, 300)).ok_or_else(unpriced)
    }

    /// Refits with Cauchy weights while some residuals dwarf the median, and then drops those that still do.
    fn without_outliers(&mut self, mut point: Point, progress: &impl Fn(&str) -> Result<()>) -> Result<Point> {
        let initial: Vec<f64> = self.targets.iter().map(|target| target.trust).collect();
        let most = (self.targets.len() / 5).min(self.targets.len().saturating_sub(2 * self.limits.len()));
        let sizes = |search: &Self, place: &[f64]| {
            let prices = search.approximations(place).unwrap_or_default();
            // Noise may be even in price or in volatility, so an outlier must stand out in both.
            let in_price = sizes(&search.targets, &prices, &initial, |target| target.quote.weight.sqrt());
            let in_vol = sizes(&search.targets, &prices, &initial, |target| 1.0 / target.vega.max(target.last_digit()));
            in_price.into_iter().zip(in_vol).map(|(in_price, in_vol)| in_price.min(in_vol)).collect::<Vec<f64>>()
        };
        if most == 0 || sizes(self, &point.place).iter().all(|&size| size < 4.0) {
            return Ok(point);
        }
        progress("looking for outliers")?;
        for round in 0..8 {
            for ((size, trust), target) in sizes(self, &point.place).into_iter().zip(&initial).zip(&mut self.targets) {
                target.trust = trust / (1.0 + (size / 2.4).powi(2));
            }
            // The outliers may have chosen the wrong start.
            let restarted = (round == 2).then(|| self.best_start(&|_| Ok(())).ok()).flatten();
            point = self
                .descend(point.place.clone(), 8)
                .into_iter()
                .chain(restarted)
                .min_by(|a, b| a.cost().total_cmp(&b.cost()))
                .unwrap_or(point);
        }
        let sizes = sizes(self, &point.place);
        for ((target, trust), &size) in self.targets.iter_mut().zip(initial).zip(&sizes) {
            target.trust =
                if size > 8.0 && sizes.iter().filter(|&&other| other >= size).count() <= most { 0.0 } else { trust };
        }
        Ok(self.descend(point.place.clone(), 300).unwrap_or(point))
    }

    /// Resets the offsets from true prices to each of these `shares` of the strike, and refits. It returns the last
    /// point that was priced, and its prices.
    fn with_true_prices(
        &mut self,
        mut point: Point,
        shares: &[f64],
        progress: &impl Fn(&str) -> Result<()>,
    ) -> Result<(Point, Vec<f64>)> {
        let mut prices = self.approximations(&point.place)?;
        let rounds = if self.targets.iter().all(|target| target.quote.is_european()) { 0 } else { shares.len() };
        for (round, &share) in shares[..rounds].iter().enumerate() {
            progress(&format!("pricing early exercise and dividends, round {}", round + 1))?;
            let slow = self.targets.iter().filter(|target| !target.quote.is_european());
            let true_prices = self.prices(&point.place, slow.map(|target| &target.quote.option), share)?;
            let slow = self.targets.iter_mut().zip(&mut prices).filter(|(target, _)| !target.quote.is_european());
            for ((target, price), true_price) in slow.zip(true_prices) {
                target.offset += true_price - std::mem::replace(price, true_price);
            }
            point = self.descend(point.place.clone(), 0).unwrap_or(point);
            let Some(next) = self.descend(point.place.clone(), 60).filter(|_| round + 1 < rounds) else { break };
            if share == shares[rounds - 1] && point.cost() - next.cost() < self.cost_at(3e-7).max(1e-3 * point.cost()) {
                break;
            }
            prices = self.approximations(&next.place)?;
            point = next;
        }
        Ok((point, prices))
    }
}
