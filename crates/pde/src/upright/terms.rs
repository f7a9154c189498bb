//! What one request pays, and the dates on which its value changes.

use stopline_core::{Barrier, Dividend, Exercise, Knock, Payoff, Problem, dates::Moment};

/// An option with a spot that has touched nothing yet.
pub(super) struct Terms {
    pub(super) spot: f64,
    pub(super) payoff: Payoff,
    pub(super) barrier: Option<Barrier>,
    /// Whether exercise is no choice, but comes as soon as the spot touches the strike.
    pub(super) pays_at_a_touch: bool,
    /// The time from which it may be exercised at any moment, which may be never.
    american_from: f64,
    /// Those after today, from the expiry back.
    pub(super) dates: Vec<Date>,
}

/// A time from today that ends a run of steps.
pub(super) struct Date {
    pub(super) time: f64,
    pub(super) dividends: Vec<Dividend>,
    pub(super) is_watched: bool,
    /// Whether it is one of a Bermudan's dates.
    pub(super) allows_exercise: bool,
}

impl Terms {
    pub(super) fn new<M>(problem: &Problem<M>, spot: f64, payoff: Payoff) -> Self {
        // A curve with more turns than this is followed well enough by the mean rates of each step.
        const MOST_KNOTS: usize = 12;
        let (contract, market, expiry) = (problem.contract(), problem.market(), problem.contract().expiry());
        let (american_from, of_exercise) = match contract.exercise() {
            _ if !problem.early_exercise_pays(payoff) => (f64::INFINITY, &[][..]),
            Exercise::Bermudan(dates) => (f64::INFINITY, &dates[..]),
            Exercise::AmericanFrom(start) => (*start, &[][..]),
            _ => (0.0, &[][..]),
        };
        let (watched, paid) =
            (contract.barrier().and_then(Barrier::watched).unwrap_or_default(), market.dividends_until(expiry));
        let knots = market.knots_before(expiry).filter(|_| market.knots_before(expiry).count() <= MOST_KNOTS);
        let times = of_exercise.iter().chain(watched).copied().chain(paid.iter().map(Dividend::time)).chain(knots);
        let date = |moment: Moment| Date {
            time: moment.time,
            dividends: paid.iter().filter(|paid| moment.holds(paid.time())).copied().collect(),
            is_watched: moment.is_among(watched),
            allows_exercise: moment.is_among(of_exercise),
        };
        Self {
            spot,
            payoff,
            barrier: contract.barrier().cloned(),
            pays_at_a_touch: contract.pays_at_a_touch(payoff),
            american_from,
            dates: Moment::backwards(times.chain([american_from]), expiry).into_iter().map(date).collect(),
        }
    }

    /// Whether it may be exercised at any moment from `time` on.
    pub(super) fn is_american_from(&self, time: f64) -> bool {
        time >= self.american_from
    }

    /// Whether that is the holder's choice, and not forced by a touch.
    pub(super) fn may_exercise_from(&self, time: f64) -> bool {
        self.is_american_from(time) && !self.pays_at_a_touch
    }

    /// Whether exercise comes with no choice at `spot`, once it is allowed.
    pub(super) fn forces_exercise_at(&self, spot: f64) -> bool {
        self.pays_at_a_touch && self.payoff.piece().touched_at(spot).is_some()
    }

    /// Whether the holder ever has a choice, which leaves a boundary of exercise between the nodes.
    pub(super) fn has_choice(&self) -> bool {
        !self.pays_at_a_touch && (self.american_from.is_finite() || self.dates.iter().any(|date| date.allows_exercise))
    }

    /// The times at which each run of steps starts and ends, from the expiry back.
    pub(super) fn periods(&self) -> impl Iterator<Item = [f64; 2]> {
        let ends = self.dates.iter().skip(1).map(|date| date.time).chain([0.0]);
        self.dates.iter().zip(ends).map(|(date, end)| [date.time, end])
    }

    /// The barrier, if it is always watched and has this `knock`.
    pub(super) fn continuous(&self, knock: Knock) -> Option<&Barrier> {
        self.barrier.as_ref().filter(|barrier| barrier.watched().is_none() && barrier.knock() == knock)
    }

    pub(super) fn knocks_in(&self) -> bool {
        self.barrier.as_ref().is_some_and(|barrier| barrier.knock() == Knock::In)
    }

    pub(super) fn rebate(&self) -> f64 {
        self.barrier.as_ref().map_or(0.0, Barrier::rebate)
    }

    /// The levels of any barrier.
    pub(super) fn levels(&self) -> impl Iterator<Item = f64> + Clone + use<> {
        self.barrier.as_ref().map_or([None; 2], |barrier| [barrier.lower(), barrier.upper()]).into_iter().flatten()
    }

    /// Those, and a strike that pays at a touch.
    pub(super) fn fixed_levels(&self) -> impl Iterator<Item = f64> + use<> {
        self.levels().chain(self.pays_at_a_touch.then(|| self.payoff.strike()))
    }

    /// The value at `spot` of an option that may be exercised there, and is worth `held` otherwise.
    pub(super) fn with_exercise(&self, spot: f64, held: f64) -> f64 {
        if self.pays_at_a_touch {
            self.payoff.piece().touched_at(spot).unwrap_or(held)
        } else {
            held.max(self.payoff.at(spot))
        }
    }
}
