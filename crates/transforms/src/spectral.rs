//! What `cos` and `fft` share: a sum over evenly spaced frequencies, cut off to a tolerance.
//!
//! The range comes from Chernoff bounds on the tails, and the number of terms from the decay of the characteristic
//! function. Where that decays slowly or never (variance gamma over a few days, a law with an atom), the terms still
//! oscillate. A smooth filter then restores fast convergence at every strike but the singular one (Ruijter, Versteegh
//! & Oosterlee 2015), and the terms are doubled until the sums settle.

use std::f64::consts::PI;

use num_complex::Complex64;
use stopline_core::{MethodName, Range, Result, Side, risk::Uncertain};
use stopline_math::vector::exp_each;
use stopline_models::{Characteristic, Tail};

use crate::{
    european::{Claim, Inversion, Kind, Leg, Reduced},
    law::Law,
};

/// If an unfiltered sum needs more terms than this, filtered sums are tried first.
const PLAIN_TERMS: usize = 4096;
/// The most terms in any sum.
const MAX_TERMS: usize = 1 << 21;

/// How many terms the user allows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Terms {
    /// As many as the tolerance needs, up to this number.
    UpTo(usize),
    Exactly(usize),
}

impl Default for Terms {
    fn default() -> Self {
        Self::UpTo(MAX_TERMS)
    }
}

impl Terms {
    pub(crate) fn checked(self, field: &str) -> Result<Self> {
        Range::closed(2.0, MAX_TERMS as f64).check_count(field, self.most()).map(|_| self)
    }

    pub(crate) fn is_fixed(self) -> bool {
        matches!(self, Self::Exactly(_))
    }

    fn most(self) -> usize {
        let (Self::UpTo(terms) | Self::Exactly(terms)) = self;
        terms
    }
}

/// A way to write a put as a sum over the transform at `power` + i n `step`, for n from 0.
pub(crate) trait Expansion {
    const NAME: MethodName;

    /// The sum, ready to be read at any strike.
    type Sum;

    fn new(kind: Kind, tails: [Tail; 2]) -> Self;

    /// The real part of the points z at which the transform is sampled.
    fn power(&self) -> f64;

    /// The spacing of their imaginary parts.
    fn step(&self) -> f64;

    /// The log return that the transform's phase and size are measured from.
    fn origin(&self) -> f64;

    /// Builds the sum from the values of E[exp(z (X - origin))], with any filter applied.
    fn sum(&self, transform: impl Iterator<Item = Complex64>) -> Self::Sum;

    /// The put at a log strike between the tails, and the error that reading it adds.
    fn put(&self, sum: &mut Self::Sum, log_strike: f64) -> Uncertain;
}

/// The series used so far under one law.
pub(crate) struct Spectral<'a, M: ?Sized, E: Expansion> {
    law: Law<'a, M>,
    terms: Terms,
    series: Vec<Truncations<E>>,
}

/// Where to end an unfiltered sum.
struct CutOff {
    /// It is `usize::MAX` if no allowed number of terms is enough.
    terms: usize,
    /// A bound on the terms left out.
    remainder: f64,
}

/// One series, for one kind of payoff and one band of tolerances, with the partial sums that have been needed so far.
pub(crate) struct Truncations<E: Expansion> {
    kind: Kind,
    /// The error allowed for each tail and for the terms left out.
    error_share: f64,
    allowed: Terms,
    tails: [Tail; 2],
    expansion: E,
    plain: CutOff,
    /// E[exp(z (X - origin))] at the points sampled so far.
    transform: Vec<Complex64>,
    /// Sums by their number of terms.
    sums: Vec<(usize, E::Sum)>,
}

impl<'a, M: Characteristic + ?Sized, E: Expansion> Spectral<'a, M, E> {
    pub(crate) fn new(law: Law<'a, M>, terms: Terms) -> Self {
        Self { law, terms, series: Vec::new() }
    }

    /// The series for `kind` that meets `tolerance`, with its law.
    pub(crate) fn series(&mut self, kind: Kind, tolerance: f64) -> (&mut Truncations<E>, Law<'a, M>) {
        // The share is rounded down to a power of 16, so that a chain of strikes uses one series.
        let error_share = (4.0 * (0.25 * (tolerance / 5.0).clamp(1e-17, 1e-4).log2()).floor()).exp2();
        let index = self.series.iter().position(|series| (series.kind, series.error_share) == (kind, error_share));
        let index = index.unwrap_or_else(|| {
            self.series.push(Truncations::new(self.law, kind, error_share, self.terms));
            self.series.len() - 1
        });
        (&mut self.series[index], self.law)
    }
}

impl<M: Characteristic + ?Sized, E: Expansion> Inversion for Spectral<'_, M, E> {
    const NAME: MethodName = E::NAME;

    fn invert(&mut self, claim: Claim) -> Reduced {
        let (series, law) = self.series(claim.kind, claim.tolerance);
        series.invert(law, claim, |expansion, _, sum| expansion.put(sum, claim.log_strike))
    }

    fn is_fixed(&self) -> bool {
        self.terms.is_fixed()
    }
}

impl<E: Expansion> Truncations<E> {
    fn new(law: Law<impl Characteristic + ?Sized>, kind: Kind, error_share: f64, allowed: Terms) -> Self {
        let tails = law.tails(error_share);
        let expansion = E::new(kind, tails);
        let (power, origin) = (expansion.power(), expansion.origin());
        let size = |frequency: f64| (law.envelope(Complex64::new(power, frequency)) - power * origin).exp();
        // A bound on the terms left out. A put's coefficients fall as 1/u², so their sum converges by itself. A
        // digital's fall only as 1/u, so its bound also needs the rate at which the transform decays over the next
        // octave.
        let remainder = |terms: usize| {
            let frequency = terms as f64 * expansion.step();
            let here = size(frequency);
            if kind == Kind::Vanilla || here == 0.0 {
                return 2.0 / PI * here * (1.0 + 1.0 / frequency) / frequency;
            }
            2.0 / PI * here / (here / size(2.0 * frequency)).log2().clamp(0.0, 1.0)
        };
        let candidates = std::iter::successors(Some(32), |terms| Some(terms + terms / 4))
            .take_while(|&terms| terms <= allowed.most());
        let plain = match allowed {
            Terms::Exactly(terms) => CutOff { terms, remainder: remainder(terms) },
            Terms::UpTo(_) => candidates
                .map(|terms| CutOff { terms, remainder: remainder(terms) })
                .find(|cut_off| cut_off.remainder <= error_share)
                .unwrap_or(CutOff { terms: usize::MAX, remainder: f64::INFINITY }),
        };
        Self { kind, error_share, allowed, tails, expansion, plain, transform: Vec::new(), sums: Vec::new() }
    }

    /// The value of `claim`. Given a number of terms and the sum of that many, `read` gives the put at the claim's
    /// strike.
    pub(crate) fn invert(
        &mut self,
        law: Law<impl Characteristic + ?Sized>,
        claim: Claim,
        mut read: impl FnMut(&E, usize, &mut E::Sum) -> Uncertain,
    ) -> Reduced {
        let [lower, upper] = self.tails.map(|tail| tail.edge);
        let reduced = |value, side, error, evaluations| Reduced { value, leg: Leg::Option(side), error, evaluations };
        // Beyond either tail, the option that is out of the money is worthless to within the tail's probability.
        if claim.log_strike <= lower || claim.log_strike >= upper {
            return reduced(0.0, if claim.log_strike <= lower { Side::Put } else { Side::Call }, self.error_share, 0);
        }
        // The error of a filtered sum is judged from three in a row, so give up if the third would have too many terms.
        if !(upper - lower).is_finite()
            || (self.plain.terms > self.allowed.most() && self.allowed.most() < PLAIN_TERMS / 2)
        {
            return reduced(f64::NAN, Side::Put, f64::INFINITY, 0);
        }
        let (mut terms, mut recent) = (PLAIN_TERMS / 8, [f64::INFINITY; 2]);
        loop {
            let is_plain = self.allowed.is_fixed() || self.plain.terms <= PLAIN_TERMS.max(terms);
            terms = if is_plain { self.plain.terms } else { terms };
            let index = self.sum(law, terms, is_plain);
            let Uncertain { value, error: reading } = read(&self.expansion, terms, &mut self.sums[index].1);
            let changes = recent.map(|earlier| (value - earlier).abs());
            let remainder = if is_plain { self.plain.remainder } else { (2.0 * changes[0]).max(changes[1]) };
            let error = remainder + reading + 2.0 * self.error_share;
            if is_plain || error <= claim.tolerance || 2 * terms > self.allowed.most() || remainder < reading {
                return reduced(value, Side::Put, error, terms);
            }
            (terms, recent) = (2 * terms, [value, recent[0]]);
        }
    }

    /// The index in `sums` of the sum with `terms` terms, which is built if it is new.
    fn sum(&mut self, law: Law<impl Characteristic + ?Sized>, terms: usize, is_plain: bool) -> usize {
        if let Some(index) = self.sums.iter().position(|sum| sum.0 == terms) {
            return index;
        }
        let expansion = &self.expansion;
        let point = |n: usize| Complex64::new(expansion.power(), n as f64 * expansion.step());
        let points: Vec<Complex64> = (self.transform.len()..terms).map(point).collect();
        let mut added: Vec<Complex64> = points.iter().map(|z| -z * expansion.origin()).collect();
        law.add_cumulants(&points, &mut added);
        exp_each(&mut added);
        self.transform.append(&mut added);
        // An exponential filter of order 8, which falls to rounding error at the last term.
        let filter = |n: usize| if is_plain { 1.0 } else { (-36.0 * (n as f64 / terms as f64).powi(8)).exp() };
        self.sums.push((
            terms,
            expansion.sum(self.transform[..terms].iter().enumerate().map(|(n, value)| value * filter(n))),
        ));
        self.sums.len() - 1
    }
}
