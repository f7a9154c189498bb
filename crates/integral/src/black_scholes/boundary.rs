//! The edges of the exercise region.

use fearless_simd::dispatch;
use smallvec::SmallVec;
use stopline_core::Work;
use stopline_math::{
    lanes::{self, WIDTH},
    reals::{Doubles, Reals},
};

use super::chebyshev::series;
use crate::time::TimeAxis;

/// One edge of the exercise region, as a function of the time's coordinate z. Its log spot is
///
/// ```text
/// limit - side depth(z),    depth(z)² = z Σ cₖ Tₖ(2z - 1).
/// ```
///
/// The square is expanded because it is much smoother at expiry than the depth itself.
#[derive(Clone)]
pub(super) struct Edge {
    /// The log spot that the edge tends to at expiry.
    pub(super) limit: f64,
    /// 1 if the put is held above this edge, and -1 if below.
    pub(super) side: f64,
    pub(super) coefficients: SmallVec<[f64; WIDTH]>,
    /// The depth's growth per year beyond the axis's horizon, where the edge is continued as a straight line.
    pub(super) speed: f64,
}

impl Edge {
    #[inline(always)]
    pub(super) fn depths<V: Reals>(&self, z: V) -> V {
        series(&self.coefficients, z).max(0.0).sqrt()
    }
}

/// The exercise region at one level of refinement.
#[derive(Clone)]
pub(super) struct Boundary {
    pub(super) axis: TimeAxis,
    /// The near edge, which is the one closer to the strike, and then the far one if the rate is negative.
    pub(super) edges: SmallVec<[Edge; 1]>,
    /// Whether it was solved in single precision.
    pub(super) is_single: bool,
    /// An estimate of the error that it leaves in any price.
    pub(super) error: f64,
    pub(super) work: Work,
}

impl Boundary {
    /// The time to expiry at which two edges meet, if they go straight on from the horizon.
    pub(super) fn closing_time(&self) -> f64 {
        let [near, far] = self.edges(self.axis.horizon);
        self.axis.horizon + (near - far) / self.edges.iter().map(|edge| edge.speed).sum::<f64>()
    }

    /// [`TimeAxis::coordinate`] on a vector. Times beyond the horizon get a coordinate of 1.
    #[inline(always)]
    pub(super) fn coordinates<V: Reals>(&self, times: V) -> V {
        let root = -(-(times * (1.0 / self.axis.horizon)).sqrt()).max(-1.0);
        root * (1.0 + self.axis.bend) / root.mul_add(self.axis.bend, 1.0)
    }

    /// An edge's log spots at any times to expiry.
    #[inline(always)]
    pub(super) fn levels<V: Reals>(&self, edge: &Edge, times: V) -> V {
        let depths = (times + -self.axis.horizon).max(0.0).mul_add(edge.speed, edge.depths(self.coordinates(times)));
        depths.mul_add(-edge.side, edge.limit)
    }

    /// The near and far edges at one time to expiry. They have crossed if the region is gone.
    pub(super) fn edges(&self, time: f64) -> [f64; 2] {
        let at = |edge: &Edge| {
            dispatch!(lanes::level(), simd => {
                self.levels(edge, Doubles::zero(simd) + time).to_array()[0]
            })
        };
        [at(&self.edges[0]), self.edges.get(1).map_or(f64::NEG_INFINITY, at)]
    }
}
