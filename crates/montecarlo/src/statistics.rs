//! Means and standard errors.

use stopline_core::risk::Uncertain;

/// Sums over paths of a payoff y, of a control variate c whose true mean is zero, and of their products.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub(crate) count: f64,
    y: f64,
    c: f64,
    yy: f64,
    yc: f64,
    cc: f64,
}

impl Tally {
    pub(crate) fn of(y: f64, c: f64) -> Self {
        Self { count: 1.0, y, c, yy: y * y, yc: y * c, cc: c * c }
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            y: self.y + other.y,
            c: self.c + other.c,
            yy: self.yy + other.yy,
            yc: self.yc + other.yc,
            cc: self.cc + other.cc,
        }
    }

    /// The estimate mean(y) - b mean(c), with b = Cov(y, c) / Var(c), and its standard error.
    pub(crate) fn estimate(&self) -> Uncertain {
        let (y, c) = (self.y / self.count, self.c / self.count);
        let (yy, yc, cc) = (self.yy / self.count - y * y, self.yc / self.count - y * c, self.cc / self.count - c * c);
        let slope = if cc > 1e-12 * self.cc / self.count { yc / cc } else { 0.0 };
        Uncertain::new(y - slope * c, ((yy - slope * yc).max(0.0) / (self.count - 2.0)).sqrt())
    }
}
