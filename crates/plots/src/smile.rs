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

/// One quote, in volatilities or in prices. Each is `None` if it has no value in those units.
#[derive(Clone, Copy)]
pub(crate) struct Levels {
    /// The bid and the ask, if there is a spread.
    pub(crate) spread: Option<[Option<f64>; 2]>,
    pub(crate) mid: Option<f64>,
    pub(crate) model: Option<f64>,
}

/// One quote.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    pub(crate) side: Side,
    pub(crate) strike: f64,
    pub(crate) vols: Levels,
    pub(crate) prices: Levels,
    pub(crate) is_usable: bool,
}

impl Levels {
    /// The width of the spread, which has no end if the bid or the ask is missing.
    fn width(&self) -> f64 {
        self.spread.map_or(0.0, |[bid, ask]| ask.zip(bid).map_or(f64::INFINITY, |(ask, bid)| ask - bid))
    }

    fn map(self, change: impl Fn(f64) -> Option<f64>) -> Self {
        let changed = |level: Option<f64>| change(level?);
        Self { spread: self.spread.map(|ends| ends.map(changed)), mid: changed(self.mid), model: changed(self.model) }
    }
}

/// The quotes of one expiry.
pub(crate) struct Smile {
    expiry: f64,
    forward: f64,
    /// In order of strike.
    marks: Vec<Mark>,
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
            (mark.strike / self.forward).ln().abs()
                <= LIQUID_DEVIATIONS * mark.vols.mid.unwrap_or(0.0) * self.expiry.sqrt()
        };
        let mut near: Vec<&Mark> = usable.iter().copied().filter(is_near).collect();
        let mut widths: Vec<f64> = near.iter().map(|mark| mark.vols.width()).collect();
        widths.sort_by(f64::total_cmp);
        let widest = widths.get(widths.len() / 2).map_or(0.0, |median| (LIQUID_SPREADS * median).max(0.02));
        near.retain(|mark| mark.vols.width() <= widest);
        if near.len() < 3 { usable } else { near }
    }

    /// Gives the model's line enough points to look smooth, since each is dear. `vol` is that of the model's price for
    /// the quote at an index, in order of strike.
    pub(crate) fn set_model_vols(&mut self, vol: impl Fn(usize) -> Option<f64>) {
        const GAPS: f64 = 50.0;
        let strikes = span(self.liquid().iter().map(|mark| mark.strike), 0.0);
        let mut next = strikes.start;
        for index in 0..self.marks.len() {
            let mark = self.marks[index];
            if mark.is_usable && (next.min(strikes.end)..=strikes.end).contains(&mark.strike) && !self.is_second(&mark)
            {
                (self.marks[index].vols.model, next) = (vol(index), mark.strike + (strikes.end - strikes.start) / GAPS);
            }
        }
    }

    /// The volatilities against the strike.
    pub(crate) fn chart(&self, name: &str) -> Chart {
        self.drawn(|mark| mark.vols.map(|vol| Some(100.0 * vol)), name, "implied volatility, %")
    }

    /// The prices less the model's, so that a bar that crosses zero is a quote that the model prices within its spread.
    pub(crate) fn residuals(&self, name: &str) -> Chart {
        let less_model = |mark: &Mark| mark.prices.map(|price| Some(price - mark.prices.model?));
        self.drawn(less_model, &format!("{name}: residuals"), "quote less model, in price")
    }

    fn drawn(&self, levels: impl Fn(&Mark) -> Levels, title: &str, y_label: &'static str) -> Chart {
        let liquid = self.liquid();
        let heights = liquid
            .iter()
            .map(|mark| levels(mark))
            .flat_map(|Levels { spread, mid, model }| spread.into_iter().flatten().chain([mid, model]));
        let view = View([span(liquid.iter().map(|mark| mark.strike), 0.04), span(heights.flatten(), 0.08)]);
        let dot = |mark: &Mark| view.point(mark.strike, levels(mark).mid).map(|point| vec![point]);

        let mut curves = Vec::new();
        for (side, is_second) in [(Side::Call, true), (Side::Put, true), (Side::Call, false), (Side::Put, false)] {
            let (meaning, name) = if side == Side::Call { (Meaning::Calls, "calls") } else { (Meaning::Puts, "puts") };
            let own = self
                .marks
                .iter()
                .filter(|mark| mark.is_usable && mark.side == side && self.is_second(mark) == is_second);
            let drawn = own.filter(|mark| levels(mark).mid.is_some()).flat_map(|mark| {
                levels(mark).spread.and_then(|ends| view.bar(mark.strike, ends)).into_iter().chain(dot(mark))
            });
            let label = if is_second { format!("{name} in the money") } else { name.to_owned() };
            curves.push(Series::new(Some(label), drawn.collect()).meaning(meaning, is_second));
        }
        // An American call and put at one strike have different implied volatilities, so the line takes one of them.
        let on_the_line = self.marks.iter().filter(|mark| levels(mark).model.is_some() && !self.is_second(mark));
        let line = on_the_line.map(|mark| view.point(mark.strike, levels(mark).model).unwrap_or((f64::NAN, f64::NAN)));
        let left_out = self.marks.iter().filter(|mark| !mark.is_usable).filter_map(dot);
        curves.push(Series::new(Some("model".into()), vec![line.collect()]).meaning(Meaning::Model, false));
        curves.push(Series::new(Some("left out".into()), left_out.collect()).meaning(Meaning::LeftOut, false));
        curves.retain(|curve| curve.lines.iter().any(|line| !line.is_empty()));

        let title = match self.marks.iter().filter_map(dot).count() {
            _ if liquid.is_empty() => format!("{title} (no usable quote)"),
            shown if shown < self.marks.len() => format!("{title} ({shown} of {} quotes in view)", self.marks.len()),
            _ => title.to_owned(),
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
