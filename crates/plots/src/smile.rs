//! The quotes of one expiry as volatilities, beside any model.

use std::ops::Range;

use stopline::Side;

use crate::{
    chart::{Chart, span},
    series::{Meaning, Series},
};

/// A strike is liquid within this many of its own deviations from the forward, which is a delta of about 1%.
const LIQUID_DEVIATIONS: f64 = 2.5;

/// Nor is it liquid if its spread is more than this many times the median.
const LIQUID_SPREADS: f64 = 6.0;

/// One quote. The prices are given as volatilities, where they have one.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    pub(crate) side: Side,
    pub(crate) strike: f64,
    /// The bid and the ask, if it has a spread.
    pub(crate) spread: Option<[Option<f64>; 2]>,
    pub(crate) mid: Option<f64>,
    pub(crate) model: Option<f64>,
    pub(crate) is_usable: bool,
}

/// The quotes of one expiry.
pub(crate) struct Smile {
    expiry: f64,
    forward: f64,
    /// In order of strike.
    marks: Vec<Mark>,
}

impl Mark {
    /// The width of the spread, which has no end if the bid or the ask has no volatility.
    fn width(&self) -> f64 {
        self.spread.map_or(0.0, |[bid, ask]| ask.zip(bid).map_or(f64::INFINITY, |(ask, bid)| ask - bid))
    }
}

impl Smile {
    pub(crate) fn new(expiry: f64, forward: f64, mut marks: Vec<Mark>) -> Self {
        marks.sort_by(|a, b| a.strike.total_cmp(&b.strike));
        Self { expiry, forward, marks }
    }

    /// Whether `mark` is in the money, beside a usable quote at its strike that is not and so says more.
    fn is_second(&self, mark: &Mark) -> bool {
        let from_its_strike = &self.marks[self.marks.partition_point(|other| other.strike < mark.strike)..];
        let mut at_its_strike = from_its_strike.iter().take(8).take_while(|other| other.strike == mark.strike);
        mark.side.sign() * (self.forward - mark.strike) > 0.0
            && at_its_strike.any(|other| other.is_usable && other.side != mark.side)
    }

    /// The quotes that set the scale of a chart.
    fn liquid(&self) -> Vec<&Mark> {
        let usable: Vec<&Mark> = self.marks.iter().filter(|mark| mark.is_usable && !self.is_second(mark)).collect();
        let is_near = |mark: &&Mark| {
            (mark.strike / self.forward).ln().abs() <= LIQUID_DEVIATIONS * mark.mid.unwrap_or(0.0) * self.expiry.sqrt()
        };
        let mut near: Vec<&Mark> = usable.iter().copied().filter(is_near).collect();
        let mut widths: Vec<f64> = near.iter().map(|mark| mark.width()).collect();
        widths.sort_by(f64::total_cmp);
        let widest = widths.get(widths.len() / 2).map_or(0.0, |median| (LIQUID_SPREADS * median).max(0.02));
        near.retain(|mark| mark.width() <= widest);
        if near.len() < 3 { usable } else { near }
    }

    /// The volatilities against the strike.
    pub(crate) fn chart(&self, name: &str) -> Chart {
        self.less(|_| Some(0.0), name.to_owned(), "implied volatility, %")
    }

    /// The same less the model's, so that a bar that crosses zero is a quote that the model prices within its spread.
    pub(crate) fn residuals(&self, name: &str) -> Chart {
        self.less(|mark| mark.model, format!("{name}: residuals"), "quote less model, volatility points")
    }

    /// The chart of each volatility less the `base` of its quote.
    fn less(&self, base: impl Fn(&Mark) -> Option<f64>, title: String, y_label: &'static str) -> Chart {
        let height = |mark: &Mark, vol: Option<f64>| Some(100.0 * (vol? - base(mark)?));
        let liquid = self.liquid();
        let heights = liquid.iter().flat_map(|mark| {
            let [bid, ask] = mark.spread.unwrap_or_default();
            [bid, mark.mid, ask, mark.model].map(|vol| height(mark, vol))
        });
        let view = View([span(liquid.iter().map(|mark| mark.strike), 0.04), span(heights.flatten(), 0.08)]);
        let is_of = |mark: &Mark, side: Side, is_second: bool| {
            mark.is_usable && mark.side == side && self.is_second(mark) == is_second
        };

        let mut curves = Vec::new();
        for (side, is_second) in [(Side::Call, true), (Side::Put, true), (Side::Call, false), (Side::Put, false)] {
            let (meaning, name) = if side == Side::Call { (Meaning::Calls, "calls") } else { (Meaning::Puts, "puts") };
            let drawn = self.marks.iter().filter(|mark| is_of(mark, side, is_second) && base(mark).is_some()).flat_map(
                |mark| {
                    let bar = mark.spread.and_then(|ends| view.bar(mark.strike, ends.map(|vol| height(mark, vol))));
                    bar.into_iter().chain(view.point(mark.strike, height(mark, mark.mid)).map(|point| vec![point]))
                },
            );
            let label = if is_second { format!("{name} in the money") } else { name.to_owned() };
            curves.push(Series::new(Some(label), drawn.collect()).meaning(meaning, is_second));
        }
        // An American call and put at one strike have different implied volatilities, so the line takes one of them.
        let on_the_line = self.marks.iter().filter(|mark| mark.model.is_some() && !self.is_second(mark));
        let line =
            on_the_line.map(|mark| view.point(mark.strike, height(mark, mark.model)).unwrap_or((f64::NAN, f64::NAN)));
        let left_out = self
            .marks
            .iter()
            .filter(|mark| !mark.is_usable)
            .filter_map(|mark| view.point(mark.strike, height(mark, mark.mid)));
        curves.push(Series::new(Some("model".into()), vec![line.collect()]).meaning(Meaning::Model, false));
        curves.push(
            Series::new(Some("outliers".into()), left_out.map(|point| vec![point]).collect())
                .meaning(Meaning::LeftOut, false),
        );
        curves.retain(|curve| curve.lines.iter().any(|line| !line.is_empty()));

        let title =
            match self.marks.iter().filter(|mark| view.point(mark.strike, height(mark, mark.mid)).is_none()).count() {
                _ if liquid.is_empty() => format!("{title} (no usable quote)"),
                0 => title,
                hidden => format!("{title} ({} of {} quotes in view)", self.marks.len() - hidden, self.marks.len()),
            };
        Chart::new(title, "strike", y_label, curves).within(view.0)
    }
}

/// The ranges of a chart's strikes and heights.
struct View([Range<f64>; 2]);

impl View {
    fn point(&self, strike: f64, height: Option<f64>) -> Option<(f64, f64)> {
        Some((strike, height?)).filter(|(strike, height)| self.0[0].contains(strike) && self.0[1].contains(height))
    }

    /// The part in view of the bar between two heights. An end that is missing lies beyond the view.
    fn bar(&self, strike: f64, [low, high]: [Option<f64>; 2]) -> Option<Vec<(f64, f64)>> {
        let Range { start, end } = self.0[1];
        let (low, high) = (low.unwrap_or(start).max(start), high.unwrap_or(end).min(end));
        (self.0[0].contains(&strike) && low < high).then(|| vec![(strike, low), (strike, high)])
    }
}
