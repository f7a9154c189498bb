//! What a fit found.

use stopline_core::Result;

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

impl Parameter {
    /// A plain sentence, if it is at a bound or not determined.
    pub fn warning(&self) -> Option<String> {
        let Self { name, value, .. } = self;
        match (self.is_at_bound, self.is_determined, self.standard_error) {
            (true, ..) => Some(format!("{name} stopped at {value:.4}, which is a bound of the search")),
            (_, true, _) => None,
            (.., Some(error)) => Some(format!("the quotes do not determine {name}: it is {value:.4} ± {error:.4}")),
            (.., None) => Some(format!("the quotes do not determine {name}")),
        }
    }
}

impl<M> Fit<M> {
    /// What a user should know before trusting the model, in plain sentences: parameters that are at a bound or not
    /// determined, and quotes that were left out.
    pub fn warnings(&self) -> Vec<String> {
        let count = |is_one: fn(&Result<Fitted>) -> bool, why: &str| {
            let (count, all) = (self.quotes.iter().filter(|quote| is_one(quote)).count(), self.quotes.len());
            (count > 0).then(|| format!("the fit left out {count} of {all} quotes {why}"))
        };
        let left_out = [
            count(Result::is_err, "that imply no volatility"),
            count(|quote| quote.as_ref().is_ok_and(|fitted| fitted.is_outlier), "as outliers"),
        ];
        self.parameters.iter().map(Parameter::warning).chain(left_out).flatten().collect()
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
