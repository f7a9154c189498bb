//! Rates that change with time.

use std::sync::Arc;

use crate::{Error, Range, Result};

pub(crate) const RATE: Range = Range::closed(-2.0, 2.0);

/// The cost of borrowing a share counts as a yield, and can be far above any rate of interest.
pub(crate) const YIELD: Range = Range::closed(-2.0, 20.0);

/// A continuously compounded rate or yield. A number converts into a flat one.
///
/// The forward rate is constant between knots, so discount factors are log-linear, and the last one goes on for ever.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    /// The times at which the forward rate changes, each with the rate before it.
    knots: Option<Arc<[(f64, f64)]>>,
    last: f64,
}

impl From<f64> for Curve {
    fn from(rate: f64) -> Self {
        Self { knots: None, last: rate }
    }
}

impl Curve {
    /// The curve through up to 2000 `points` of a time and a zero rate. The times increase, and every forward rate lies
    /// in [-2, 20]. An interest rate may be at most 2.
    pub fn new(points: &[(f64, f64)]) -> Result<Self> {
        Range::closed(1.0, 2000.0)
            .check_count("", points.len())
            .map_err(|_| Error::invalid("", format!("a list of {}", points.len()), "have from 1 to 2000 points"))?;
        let (mut knots, mut before): (Vec<(f64, f64)>, _) = (Vec::new(), (0.0, 0.0));
        // The zero rate at time 0 discounts nothing.
        for (index, &(time, zero)) in
            points.iter().enumerate().skip(usize::from(points.len() > 1 && points[0].0 == 0.0))
        {
            Range::above(before.0, 1000.0).check(&format!("[{index}][0]"), time)?;
            let forward =
                YIELD.check(&format!("[{index}][1]"), zero)? + (zero - before.1) * before.0 / (time - before.0);
            if YIELD.check("", forward).is_err() {
                return Err(Error::invalid(
                    format!("[{index}][1]"),
                    zero,
                    format!("leave a forward rate in {YIELD}, not {forward:.3}"),
                ));
            }
            knots.pop_if(|knot| knot.1 == forward);
            knots.push((time, forward));
            before = (time, zero);
        }
        let last = knots.pop().map_or(0.0, |knot| knot.1);
        Ok(Self { knots: (!knots.is_empty()).then(|| knots.into()), last })
    }

    pub(crate) fn checked(self, field: &str, range: Range) -> Result<Self> {
        self.forwards().try_for_each(|forward| range.check(field, forward).map(drop))?;
        Ok(self)
    }

    pub(crate) fn forwards(&self) -> impl Iterator<Item = f64> {
        self.knots().iter().map(|knot| knot.1).chain([self.last])
    }

    fn knots(&self) -> &[(f64, f64)] {
        self.knots.as_deref().unwrap_or_default()
    }

    /// The times at which the forward rate changes.
    pub fn times(&self) -> impl Iterator<Item = f64> {
        self.knots().iter().map(|knot| knot.0)
    }

    /// The forward rate just after `time`.
    #[inline]
    pub fn forward(&self, time: f64) -> f64 {
        self.knots().get(self.knots().partition_point(|knot| knot.0 <= time)).map_or(self.last, |knot| knot.1)
    }

    /// The mean forward rate between two times. From 0 it is the zero rate.
    #[inline]
    pub fn mean(&self, from: f64, to: f64) -> f64 {
        if self.knots.is_none() { self.last } else { self.mean_over_knots(from, to) }
    }

    fn mean_over_knots(&self, from: f64, to: f64) -> f64 {
        let inside =
            self.knots()[self.knots().partition_point(|knot| knot.0 <= from)..].iter().take_while(|knot| knot.0 < to);
        match inside.fold((from, 0.0), |(start, sum), &(end, rate)| (end, sum + rate * (end - start))) {
            (start, _) if start == from => self.forward(from),
            (start, sum) => (sum + self.forward(start) * (to - start)) / (to - from),
        }
    }

    /// The curve with `shift` added to every rate.
    #[must_use]
    pub fn shifted(&self, shift: f64) -> Self {
        Self {
            knots: self.knots.as_ref().map(|knots| knots.iter().map(|knot| (knot.0, knot.1 + shift)).collect()),
            last: self.last + shift,
        }
    }

    /// The same forward rates as seen `time` from now.
    pub(crate) fn later(&self, time: f64) -> Self {
        let knots: Vec<_> =
            self.knots().iter().filter(|knot| knot.0 > time).map(|knot| (knot.0 - time, knot.1)).collect();
        Self { knots: (!knots.is_empty()).then(|| knots.into()), last: self.last }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn discount_factors_are_log_linear_and_the_last_forward_goes_on() {
        let curve = Curve::new(&[(1.0, 0.02), (2.0, 0.03)]).unwrap();
        for (time, expected) in [(0.0, 0.02), (0.5, 0.02), (1.5, 0.04 / 1.5), (2.0, 0.03), (4.0, 0.035)] {
            assert!((curve.mean(0.0, time) - expected).abs() < 1e-16, "{time}");
        }
        assert_eq!(Curve::new(&[(0.0, 0.1), (1.0, 0.02), (2.0, 0.02)]).unwrap(), 0.02.into());
        assert_eq!(
            Curve::new(&[(1.0, 0.0), (0.5, 0.0)]).unwrap_err().within("rate").to_string(),
            "rate[1][0] is 0.5, but must lie in (1, 1000]"
        );
    }
}
