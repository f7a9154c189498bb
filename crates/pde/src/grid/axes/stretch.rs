//! A smooth change of coordinate, in which the nodes of an axis are even.

/// The stretched coordinate of y:
///
/// ```text
/// t(y) = asinh(y / width) + Σ weight · atan((y - centre) / spread), less its value at zero.
/// ```
///
/// The first term makes the cells grow in proportion to their distance from zero. Each of the others is a *cluster*,
/// which gathers more nodes around one place.
#[derive(Clone)]
pub(crate) struct Stretch {
    width: f64,
    clusters: Vec<Cluster>,
    at_zero: f64,
}

#[derive(Clone, Copy)]
struct Cluster {
    centre: f64,
    spread: f64,
    weight: f64,
}

impl Stretch {
    pub(crate) fn new(width: f64) -> Self {
        Self { width, clusters: Vec::new(), at_zero: 0.0 }
    }

    /// Lengthens the stretched axis by π `weight`, half of it within `spread` of `centre`.
    pub(crate) fn with_cluster(mut self, centre: f64, spread: f64, weight: f64) -> Self {
        self.clusters.push(Cluster { centre, spread, weight });
        self.at_zero += weight * (-centre / spread).atan();
        self
    }

    /// The distance from zero over which the nodes are about even.
    pub(crate) fn width(&self) -> f64 {
        self.width
    }

    /// The stretched coordinate of `y`.
    pub(crate) fn of(&self, y: f64) -> f64 {
        let gathered =
            self.clusters.iter().map(|cluster| cluster.weight * ((y - cluster.centre) / cluster.spread).atan());
        // The library's asinh takes three times as long, for a relative accuracy near zero that nodes do not need.
        let ratio = y.abs() / self.width;
        (ratio + (1.0 + ratio * ratio).sqrt()).ln().copysign(y) + (gathered.sum::<f64>() - self.at_zero)
    }

    /// dt/dy: the nodes to a unit of y, if they are a unit apart in t.
    pub(crate) fn density(&self, y: f64) -> f64 {
        let gathered =
            |&Cluster { centre, spread, weight }: &Cluster| weight * spread / (spread * spread + (y - centre).powi(2));
        (self.width * self.width + y * y).sqrt().recip() + self.clusters.iter().map(gathered).sum::<f64>()
    }

    /// The y of each of the `places` in t, which must lead step by step away from the node at y = `start`.
    pub(crate) fn nodes(&self, start: f64, places: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
        places.scan((start, self.of(start)), |(last, last_place), place| {
            let step = place - std::mem::replace(last_place, place);
            *last = if self.clusters.is_empty() { self.width * place.sinh() } else { self.next(*last, step, place) };
            Some(*last)
        })
    }

    /// The y at which t is `target`, by Newton's method within a bracket. That is a `step` in t past the node `last`.
    fn next(&self, last: f64, step: f64, target: f64) -> f64 {
        let (mut short, mut long) = (last, f64::INFINITY.copysign(step));
        let mut y = last + step / self.density(last + 0.5 * step / self.density(last));
        for _ in 0..100 {
            let miss = target - self.of(y);
            let newton = y + miss / self.density(y);
            // A loose test will do. The last Newton step squares the miss, and a node need not be exact, since the
            // differences are formed from where it really is.
            if miss.abs() < 0.02 * step.abs() {
                return newton;
            }
            *(if miss * step > 0.0 { &mut short } else { &mut long }) = y;
            y = if (newton - short) * (long - newton) > 0.0 { newton } else { 0.5 * (short + long) };
        }
        y
    }
}
