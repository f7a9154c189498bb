//! Where early exercise pays.

use std::sync::Arc;

use stopline_math::interpolation::monotone_cubic;

use crate::{Error, Payoff, Range, Result, Side};

/// The spots at which to exercise, at one time and variance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Region {
    /// The edge nearer the strike: exercise a put below it, and a call above it.
    pub critical: f64,
    /// The other edge, where there is one: a put with q < r < 0 is held again at spots below it.
    pub far: Option<f64>,
}

/// For authors of methods: the exercise region of a put struck at 1, on a grid.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SurfaceNodes {
    /// Times to expiry, increasing from 0. The last is today's.
    pub times_to_expiry: Vec<f64>,
    /// Whether the option can be exercised between those times.
    pub is_continuous: bool,
    /// For each variance factor, today's value and the increasing nodes.
    pub factors: Vec<(f64, Vec<f64>)>,
    /// The logs of the near and far edges, by time and then by node, with the first factor running fastest. The near
    /// one is NaN where there is no region, and the far one is minus infinity where the region reaches zero.
    pub edges: Vec<[f64; 2]>,
}

/// The exercise region over time and variance.
///
/// Between its nodes it is a monotone cubic in each variance and in the root of the time to expiry.
#[derive(Clone, Debug, PartialEq)]
pub struct ExerciseSurface {
    nodes: Arc<SurfaceNodes>,
    payoff: Payoff,
}

impl ExerciseSurface {
    /// For authors of methods: the surface of `payoff`, from that of the put that it
    /// [reduces to](crate::Request::as_unit_put).
    pub fn new(nodes: Arc<SurfaceNodes>, payoff: Payoff) -> Result<Self> {
        let count = nodes.times_to_expiry.len() * nodes.factors.iter().map(|factor| factor.1.len()).product::<usize>();
        if count == 0 || nodes.edges.len() != count {
            return Err(Error::invalid("edges", format!("a list of {}", nodes.edges.len()), "have one for each node"));
        }
        Ok(Self { nodes, payoff })
    }

    /// The surface of an option that is never exercised early.
    pub fn never(payoff: Payoff, expiry: f64) -> Self {
        let nodes = SurfaceNodes {
            times_to_expiry: vec![0.0, expiry],
            is_continuous: true,
            factors: Vec::new(),
            edges: vec![[f64::NAN; 2]; 2],
        };
        Self { nodes: Arc::new(nodes), payoff }
    }

    /// The same surface with the spots counted in `spot_unit` and the variances in `variance_unit`, both positive.
    pub fn in_units(&self, spot_unit: f64, variance_unit: f64) -> Result<Self> {
        Range::open(0.0, f64::INFINITY).check("variance_unit", variance_unit)?;
        let mut nodes = SurfaceNodes::clone(&self.nodes);
        for (today, variances) in &mut nodes.factors {
            variances.iter_mut().chain([today]).for_each(|variance| *variance /= variance_unit);
        }
        Self::new(Arc::new(nodes), Payoff::vanilla(self.payoff.side(), self.payoff.strike() / spot_unit)?)
    }

    /// The years to expiry.
    pub fn expiry(&self) -> f64 {
        self.nodes.times_to_expiry[self.nodes.times_to_expiry.len() - 1]
    }

    /// The only times at which a Bermudan has a region, with today among them. `None` for an American.
    pub fn dates(&self) -> Option<Vec<f64>> {
        (!self.nodes.is_continuous)
            .then(|| self.nodes.times_to_expiry.iter().rev().map(|left| self.expiry() - left).collect())
    }

    /// Each variance factor's value today. There are none if the variance is constant.
    pub fn variances_today(&self) -> Vec<f64> {
        self.nodes.factors.iter().map(|factor| factor.0).collect()
    }

    /// The least and the most of each factor that the surface covers: about all that the factor is likely to reach.
    pub fn variance_ranges(&self) -> Vec<(f64, f64)> {
        self.nodes.factors.iter().map(|(_, nodes)| (nodes[0], nodes[nodes.len() - 1])).collect()
    }

    /// Times for a table or a plot: a Bermudan's dates, or `count` that crowd towards expiry, where the region moves
    /// fastest.
    pub fn sample_times(&self, count: usize) -> Vec<f64> {
        self.dates()
            .unwrap_or_else(|| shares(count).map(|share| self.expiry() * (1.0 - (1.0 - share).powi(2))).collect())
    }

    /// Variances for a table or a plot: `count` that are even in their root, with the factors moving together through
    /// their ranges. With no factors there is one, empty.
    pub fn sample_variances(&self, count: usize) -> Vec<Vec<f64>> {
        let ranges = self.variance_ranges();
        let between = |share: f64, &(least, most): &(f64, f64)| {
            (least.sqrt() + share * (most.sqrt() - least.sqrt())).powi(2).max(least).min(most)
        };
        shares(if ranges.is_empty() { 1 } else { count })
            .map(|share| ranges.iter().map(|range| between(share, range)).collect())
            .collect()
    }

    /// The region now, at today's variance, or `None` if exercise does not pay at any spot.
    pub fn today(&self) -> Option<Region> {
        self.region(self.expiry(), &self.variances_today())
    }

    /// The limit of the region as expiry nears, which is the same at every variance.
    pub fn at_expiry(&self) -> Option<Region> {
        self.region(0.0, &self.variances_today())
    }

    /// The region `time` years from today, with one variance for each factor.
    pub fn at(&self, time: f64, variances: &[f64]) -> Result<Option<Region>> {
        Range::closed(0.0, self.expiry()).check("time", time)?;
        let ranges = self.variance_ranges();
        if variances.len() != ranges.len() && !ranges.is_empty() {
            return Err(Error::invalid(
                "variances",
                format!("a list of {}", variances.len()),
                "have one for each factor",
            ));
        }
        for (&(least, most), &variance) in ranges.iter().zip(variances) {
            Range::closed(least, most).check("variance", variance)?;
        }
        Ok(self.region(self.expiry() - time, variances))
    }

    fn region(&self, time_to_expiry: f64, variances: &[f64]) -> Option<Region> {
        let SurfaceNodes { times_to_expiry, is_continuous, factors, edges } = &*self.nodes;
        let per_time = edges.len() / times_to_expiry.len();
        let roots: Vec<f64> = times_to_expiry.iter().map(|time| time.sqrt()).collect();
        let date = times_to_expiry.iter().position(|date| (date - time_to_expiry).abs() <= 1e-12 * self.expiry());
        let [near, far] = [0, 1].map(|edge| {
            let at_time = |time: usize| across(factors, variances, &|node| edges[time * per_time + node][edge]);
            match date {
                Some(date) => at_time(date),
                None if *is_continuous => monotone_cubic(&roots, time_to_expiry.sqrt(), at_time),
                None => f64::NAN,
            }
        });
        let spot = |log: f64| self.payoff.strike() * if self.payoff.side() == Side::Put { log } else { -log }.exp();
        near.is_finite().then(|| Region { critical: spot(near), far: far.is_finite().then(|| spot(far.min(near))) })
    }
}

/// Interpolates `value`, given by node, in one factor after another.
fn across(factors: &[(f64, Vec<f64>)], variances: &[f64], value: &dyn Fn(usize) -> f64) -> f64 {
    let Some(((_, nodes), others)) = factors.split_first() else { return value(0) };
    monotone_cubic(nodes, variances[0], |node| {
        across(others, &variances[1..], &|other| value(node + nodes.len() * other))
    })
}

/// `count` even steps from 0 to 1.
fn shares(count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |index| index as f64 / (count - 1).max(1) as f64)
}
