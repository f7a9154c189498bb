//! The solves kept for one model and expiry, and which of them serve a request.

use stopline_core::{Payoff, Problem, Request, Side, risk::laxity};
use stopline_models::JumpDiffusion;

use super::panel::{self, PLACES, Panel};
use crate::{
    equation::{Equation, Style, direction::Direction},
    grid::domain::Domain,
    reading::{
        solves::Solves,
        spot_ladder::{Limits, SpotLadder},
        term,
    },
    schemes::{
        Scheme,
        pilot::{self, LaidOut},
    },
};

/// The solves that requests have needed so far. Dropping an entry costs time and changes no answer.
pub(crate) struct SolveCache<'a, S, M: ?Sized> {
    scheme: S,
    pub(crate) problem: Problem<&'a M>,
    /// The problem whose grids are used, if not this one.
    base: Option<Problem<&'a M>>,
    /// The models to find sensitivities towards, each with its step.
    pub(crate) moved: Vec<(&'a M, f64)>,
    entries: Vec<Entry<'a, S>>,
}

struct Entry<'a, S> {
    key: Key,
    strikes: Strikes,
    /// Those of one equation, or of the five of a panel.
    solves: Vec<Solves<'a, S>>,
}

/// What the requests that share solves have in common, apart from their strikes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Key {
    pub(crate) side: Side,
    pub(crate) is_digital: bool,
    pub(crate) is_single_precision: bool,
    /// Whether the solves keep theta and the derivatives in the parameters.
    pub(crate) keeps_greeks: bool,
}

/// The strikes that an entry serves.
#[derive(Clone, Copy, PartialEq)]
enum Strikes {
    /// With no cash dividends, the put struck at 1 is the same for all.
    All,
    One(f64),
    Panel(Panel),
    /// None: this panel is solved coarsely, only to tell how finely to split it.
    Survey(Panel),
}

impl<'a, S: Scheme + Copy, M: JumpDiffusion + ?Sized> SolveCache<'a, S, M> {
    pub(crate) fn new(
        scheme: S,
        problem: Problem<&'a M>,
        base: Option<Problem<&'a M>>,
        moved: &[(&'a M, f64)],
    ) -> Self {
        Self { scheme, problem, base, moved: moved.to_vec(), entries: Vec::new() }
    }

    fn pays_cash(&self) -> bool {
        self.problem.market().pays_cash_until(self.problem.contract().expiry())
    }

    /// The solves of the one equation that is exact for the strike of `payoff`.
    pub(crate) fn own_solves(&mut self, key: Key, payoff: Payoff) -> &mut [Solves<'a, S>] {
        self.solves_for(key, if self.pays_cash() { Strikes::One(payoff.strike()) } else { Strikes::All }, payoff)
    }

    /// The ladder of the panel that serves `request`, if there are cash dividends and a panel is accurate enough. It
    /// tries the split that the survey suggests, and then one twice as fine.
    pub(crate) fn panel_ladder(
        &mut self,
        key: Key,
        request: &Request,
        limits: Limits,
    ) -> Option<SpotLadder<'_, 'a, S>> {
        // The coarse level on which the interpolation is checked.
        const CHECKED_LEVEL: usize = 2;
        self.pays_cash().then_some(())?;
        let ((unit, log_spot), payoff) = (request.as_unit_put(), request.payoff());
        let (strike, allowed) = (payoff.strike(), panel::TOLERANCE_SHARE * request.allowed_error() / unit);
        let widest = Panel::widest(self.problem.market(), self.problem.contract().expiry(), payoff);
        let deviation = Equation::new(&self.problem, payoff).deviation();
        widest.is_worth_solving(deviation).then_some(())?;
        let fewest = self.fewest_pieces(key, widest, payoff, panel::TOLERANCE_SHARE * request.allowed_error() / strike);
        let panels = [fewest, 2.0 * fewest].map(|pieces| widest.piece(pieces, strike));
        for panel in panels.into_iter().filter(|panel| panel.is_worth_solving(deviation)) {
            let solves = self.solves_for(key, Strikes::Panel(panel), payoff);
            let mut errors = vec![panel.error(strike, panel::miss_near(solves, CHECKED_LEVEL, log_spot))];
            let mut is_accurate = errors[term::VALUE] <= allowed;
            if request.wants_delta_gamma() || key.keeps_greeks {
                let misses = panel::misses_of_derivatives(solves, CHECKED_LEVEL, log_spot)?;
                errors.extend(misses.iter().skip(term::SLOPE).map(|miss| panel.error(strike, miss.distance)));
                let allowed = |size: f64| panel::TOLERANCE_SHARE * 0.005 * laxity(request) * size;
                let mut of_derivatives = errors.iter().zip(&misses).skip(term::SLOPE);
                is_accurate &= of_derivatives.all(|(&error, miss)| error <= allowed(miss.typical_size));
            }
            if is_accurate {
                let solves = &mut self.solves_for(key, Strikes::Panel(panel), payoff)[..panel::INTERPOLATED];
                return Some(SpotLadder {
                    solves,
                    weights: panel.weights(strike),
                    interpolation_errors: errors,
                    log_spot,
                    limits,
                });
            }
        }
        None
    }

    /// How many pieces to cut the `widest` panel into, so that the interpolation is within `allowed` at most spots.
    fn fewest_pieces(&mut self, key: Key, widest: Panel, payoff: Payoff, allowed: f64) -> f64 {
        let survey = self.solves_for(Key { keeps_greeks: false, ..key }, Strikes::Survey(widest), payoff);
        let deviation = survey[0].equation.deviation();
        let miss =
            |x: f64| panel::misses([0, 1, 2, 3, 4].map(|place| survey[place].solve_alone(1).profile.at(x * deviation)));
        let mut misses = [-1.0, -0.5, 0.0, 0.5, 1.0].map(miss);
        misses.sort_by(f64::total_cmp);
        // The largest miss may be at the exercise boundary, so take the second. Elsewhere the error of a parabola falls
        // as the cube of the width.
        (panel::MARGIN * misses[3] / allowed).cbrt().ceil().clamp(1.0, 1e6)
    }

    /// The solves of an entry, which is added if it is new.
    fn solves_for(&mut self, key: Key, strikes: Strikes, payoff: Payoff) -> &mut [Solves<'a, S>] {
        const MOST_KEPT: usize = 64;
        let index =
            self.entries.iter().position(|entry| entry.key == key && entry.strikes == strikes).unwrap_or_else(|| {
                // A long chain with cash dividends could otherwise keep a ladder for every strike.
                self.entries.drain(..self.entries.len().saturating_sub(MOST_KEPT - 1));
                self.entries.push(Entry { key, strikes, solves: self.lay_out(key, strikes, payoff) });
                self.entries.len() - 1
            });
        &mut self.entries[index].solves
    }

    /// The equations of a new entry, all on the grids of the first.
    fn lay_out(&self, key: Key, strikes: Strikes, payoff: Payoff) -> Vec<Solves<'a, S>> {
        let per_strikes = match strikes {
            Strikes::All | Strikes::One(_) => vec![payoff.strike().recip()],
            Strikes::Panel(panel) | Strikes::Survey(panel) => PLACES.map(|place| panel.at(place)).into(),
        };
        let first = Equation::per_strike(&self.problem, payoff, per_strikes[0]);
        let of_base = self
            .base
            .as_ref()
            .and_then(|base| pilot::lay_out(&self.scheme, &Equation::new(base, payoff)).domain.moved_to(&first));
        let LaidOut { domain, mut pilot_work } = match (of_base, strikes) {
            (Some(domain), _) => LaidOut::without_pilot(domain),
            (None, Strikes::Survey(_)) => LaidOut::without_pilot(Domain::new(&first, self.scheme.layout())),
            (None, _) => pilot::lay_out(&self.scheme, &first),
        };
        let solves = |per_strike: f64| {
            let equation = Equation::per_strike(&self.problem, payoff, per_strike);
            let directions = key.keeps_greeks.then(|| self.directions(&equation, payoff, per_strike));
            let laid_out = LaidOut { domain: domain.clone(), pilot_work: std::mem::take(&mut pilot_work) };
            Solves::new(self.scheme, equation, laid_out, key.is_single_precision, directions)
        };
        per_strikes.into_iter().map(solves).collect()
    }

    /// The directions in which to differentiate: towards each of the moved models, if there are any. Otherwise they are
    /// the volatility, the rate and the yield. The last two are left out for a European with no cash dividends, whose
    /// rhos follow from its delta and price.
    fn directions(&self, equation: &Equation, payoff: Payoff, per_strike: f64) -> Vec<Direction<'a>> {
        let toward = |&(model, step): &(&'a M, f64)| {
            Direction::toward(equation, Equation::per_strike(&self.problem.with_model(model), payoff, per_strike), step)
        };
        if !self.moved.is_empty() {
            return self.moved.iter().map(toward).collect();
        }
        let needs_rates = equation.style != Style::European || self.pays_cash();
        let rates = [Direction::RATE, Direction::YIELD].into_iter().filter(|_| needs_rates);
        [Direction::volatility(equation)].into_iter().chain(rates).collect()
    }
}
