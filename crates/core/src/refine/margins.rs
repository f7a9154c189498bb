//! How each method weighs the gaps between its levels into an error estimate.
//!
//! Every margin of a price is in this file. Unless a constant says otherwise, it was chosen to cover the errors of a
//! seeded sweep, and `cargo run --release -p stopline-validation -- --sweep 30000` measures that coverage again.

use super::Gaps;
use crate::risk::Uncertain;

/// What multiplies each of the three [`Gaps`], and how the products combine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Margins {
    /// The estimate is the largest product.
    Largest([f64; 3]),
    /// The estimate is their sum.
    Sum([f64; 3]),
}

impl Margins {
    /// A ladder of finite order. The second margin covers an error that falls only at first order, and the third is the
    /// share of the error that extrapolation is assumed to leave, however well the extrapolations agree.
    pub const ALGEBRAIC: Self = Self::Largest([2.0, 1.05, 0.2]);

    /// A spectral ladder: the integral equations, and the cosine recursion on one asset.
    pub const SPECTRAL: Self = Self::Largest([2.0, 0.25, 0.0]);

    /// The cosine recursion on two assets, which transforms its kinks by the midpoint rule and so converges more slowly.
    pub const COS_ON_TWO_ASSETS: Self = Self::Largest([2.0, 0.5, 0.0]);

    /// An American as the limit of Bermudans. The gaps are to the extrapolation before, and to that by another rule.
    pub const BERMUDAN_LIMIT: Self = Self::Largest([2.0, 2.0, 0.0]);

    /// `adi`, whose gaps are taken at their largest along the spot. They cover every error of 1,000 seeded market-like
    /// chains, the worst only just. `cargo run --release -p stopline-validation -- --margins 1000` fits them afresh.
    pub const ADI: Self = Self::Sum([2.9, 0.3, 0.08]);

    /// `adi` from the gaps near the spot alone, which are more often small by luck.
    pub const ADI_NEAR_THE_SPOT: Self = Self::Sum([6.0, 1.5, 0.3]);

    /// `adi` on its upright grid, for the price of a barrier or a touch that is extrapolated twice. Together they still
    /// cover an error that falls only at first order.
    pub const UPRIGHT_TWICE: Self = Self::Sum([2.0, 0.25, 0.5]);

    /// The same grid extrapolated once, as for a Bermudan.
    pub const UPRIGHT: Self = Self::Sum([2.0, 0.5, 0.05]);

    /// The same for an American, whose exercise boundary crosses the cells irregularly, and for every Greek.
    pub const UPRIGHT_IRREGULAR: Self = Self::Sum([2.0, 1.0, 0.2]);

    /// `lattice`.
    pub const LATTICE: Self = Self::Sum([2.0, 0.3, 1.0]);

    /// The slope of `lattice` in the spot, as a witness that its prices do not agree by luck.
    pub const LATTICE_SLOPE: Self = Self::Sum([2.0, 0.3, 0.0]);

    /// Each barrier correction of `expansion`.
    pub const EXPANSION: Self = Self::Sum([1.5, 0.0, 0.0]);

    /// The three multipliers.
    pub const fn multipliers(self) -> [f64; 3] {
        let (Self::Largest(multipliers) | Self::Sum(multipliers)) = self;
        multipliers
    }

    /// The error estimate from `gaps`.
    pub fn weigh(self, gaps: Gaps) -> f64 {
        let counted = gaps.into_iter().zip(self.multipliers()).filter(|&(_, margin)| margin > 0.0);
        let products = counted.map(|(gap, margin)| gap * margin);
        match self {
            Self::Largest(_) => products.fold(0.0, f64::max),
            Self::Sum(_) => products.sum(),
        }
    }

    /// The limit of the values of second-order `levels`, coarsest first, with its error estimate.
    pub fn limit(self, levels: impl DoubleEndedIterator<Item = f64>) -> Uncertain {
        let (value, gaps) = super::extrapolate(levels);
        Uncertain::new(value, self.weigh(gaps))
    }
}
