//! The terms that many payoffs on two assets are sums of.

/// `coefficient` S₁^p₁ S₂^p₂, where each price is above its floor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quadrant {
    /// The multiple.
    pub coefficient: f64,
    /// The powers p₁ and p₂, in [-4, 4].
    pub powers: [f64; 2],
    /// The floors. One of 0 is no condition.
    pub floors: [f64; 2],
}

impl Quadrant {
    pub(super) fn new(coefficient: f64, powers: [f64; 2], floors: [f64; 2]) -> Self {
        Self { coefficient, powers, floors }
    }

    pub(super) fn at(&self, prices: [f64; 2]) -> f64 {
        let is_inside = prices[0] > self.floors[0] && prices[1] > self.floors[1];
        if is_inside { self.coefficient * prices[0].powf(self.powers[0]) * prices[1].powf(self.powers[1]) } else { 0.0 }
    }
}
