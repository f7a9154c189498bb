//! The nodes of a variance factor.

use stopline_models::Variance;

use super::{Layout, stretch::Stretch};

/// The axis of one variance factor, stretched by a hyperbolic sine towards zero.
#[derive(Clone)]
pub(crate) struct VarianceAxis {
    stretch: Stretch,
    bottom: f64,
    /// The variance that the highest node tends to.
    top: f64,
    today: f64,
    /// The axis is cut into this many equal parts, and bent so that today's variance ends one of them. It is then a
    /// node of every grid whose count of lines is a multiple of this, and needs no interpolation.
    parts: f64,
}

impl VarianceAxis {
    pub(crate) fn new(factor: &Variance, expiry: f64, layout: Layout) -> Self {
        const LARGEST: f64 = 1e6;
        let (deviations, parts) = if layout.leans { (5.0, 8.0) } else { (4.5, 4.0) };
        let (today, at_expiry) = (factor.v0(), factor.mean(expiry).min(LARGEST));
        let (least, most) = (today.min(at_expiry), today.max(at_expiry).max(1e-12));
        let (bottom, top) = factor.range(expiry, deviations);
        let (bottom, top) = (bottom.min(0.96 * least), top.clamp(1.04 * most, 2.0 * LARGEST));

        // The noisier the variance, the more time it spends near zero.
        let typical = (factor.mean_integral(expiry) / expiry).min(most).max(1e-3 * most);
        // A mean that explodes comes from a few paths. What decides between those and the rest is on today's scale.
        let typical = typical.min((20.0 * (today + factor.alpha() * expiry)).max(1e-12));
        let noise = 1.0 + factor.xi().powi(2) * factor.memory(expiry) / most;
        let width = typical * (0.35 / if layout.leans { noise.min(100.0) } else { noise.powf(0.3) });
        // The expected path keeps to the lower three quarters, clear of the one-sided differences at the top.
        let [low, high] = [bottom, most].map(|variance| (variance / width).asinh());
        let top = top.max(width * (low + (high - low) / 0.75).sinh());
        Self { stretch: Stretch::new(width), bottom, top, today, parts }
    }

    /// Gathers more of the lines around today's variance.
    pub(crate) fn gathered_today(self, weight: f64) -> Self {
        let spread = 0.3 * self.today.hypot(self.stretch.width());
        Self { stretch: self.stretch.with_cluster(self.today, spread, weight), ..self }
    }

    pub(crate) fn top(&self) -> f64 {
        self.top
    }

    /// The most cells that the drift of `factor` crosses in a year, per unit of resolution. Only cells where the drift
    /// outweighs the diffusion count.
    pub(crate) fn crossing_rate(&self, factor: &Variance) -> f64 {
        // The rate is measured at this resolution, since a coarser grid has too few steps for an instability to grow.
        const RESOLUTION: usize = 16;
        let rate = |cell: &[f64]| {
            let (drift, gap) = ((factor.alpha() - factor.beta() * cell[0]).abs(), cell[1] - cell[0]);
            if drift * gap > factor.xi().powi(2) * cell[1] { drift / gap / RESOLUTION as f64 } else { 0.0 }
        };
        self.nodes(4 * RESOLUTION).windows(2).map(rate).fold(0.0, f64::max)
    }

    /// The variances of `lines` nodes. The last lies one interval short of the top, so that there are as many intervals
    /// as nodes. A count that fills the vector lanes can then be doubled to halve the spacing exactly.
    pub(crate) fn nodes(&self, lines: usize) -> Vec<f64> {
        let [low, today, high] = [self.bottom, self.today, self.top].map(|variance| self.stretch.of(variance));
        // A gentle bend takes today's variance to the nearest end of a part.
        let share = (today - low) / (high - low);
        let node = (self.parts * share).round().min(self.parts - 1.0) / self.parts;
        let bend = if node > 0.0 { (share - node) / (node * (1.0 - node)) } else { 0.0 };
        let shares = (1..lines).map(|line| line as f64 / lines as f64);
        let places = shares.clone().map(|share| low + (high - low) * share * (1.0 + bend * (1.0 - share)));
        let nodes = self.stretch.nodes(self.bottom, places).zip(shares);
        [self.bottom]
            .into_iter()
            .chain(nodes.map(|(variance, share)| if share == node { self.today } else { variance }))
            .collect()
    }
}
