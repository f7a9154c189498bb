//! The search for the parameters of one kind of model.

use stopline_calibration::{Family, Parameter, Point, Space};
use stopline_core::{Error, Result};

use super::targets::Targets;
use crate::{
    Model, ModelKind,
    chain::{Progress, statistics::typical_size},
};

/// The residual, in typical ones, at which a quote has half its weight. It is the usual constant of Cauchy's loss,
/// which loses about 5% of the efficiency of least squares under normal noise.
const HALF_WEIGHT: f64 = 2.4;

pub(super) struct Search {
    kind: ModelKind,
    space: Space,
}

impl Search {
    pub(super) fn new(kind: ModelKind) -> Self {
        Self { kind, space: Space::new(kind.parameters()) }
    }

    pub(super) fn dimension(&self) -> usize {
        self.space.limits.len()
    }

    pub(super) fn values(&self, place: &[f64]) -> Vec<f64> {
        self.space.values(place)
    }

    pub(super) fn model(&self, place: &[f64]) -> Result<Model> {
        self.kind.model(&self.values(place))
    }

    fn residuals(&self, place: &[f64], targets: &Targets) -> Option<Vec<f64>> {
        targets.residuals(&self.model(place).ok()?).ok()
    }

    fn point(&self, place: Vec<f64>, targets: &Targets) -> Result<Point> {
        Point::new(&|place| self.residuals(place, targets), place).map(rescaled).ok_or_else(unpriced)
    }

    /// At most `count` steps down from `point`, under its own loss.
    fn steps(&self, point: Point, count: usize, targets: &Targets) -> Point {
        point.descend(&|place| self.residuals(place, targets), &self.space.limits, count, 0.0)
    }

    /// The nearest minimum to `place`.
    pub(super) fn descend(&self, place: Vec<f64>, targets: &Targets) -> Result<Vec<f64>> {
        Ok(self.steps(self.point(place, targets)?, 40, targets).place)
    }

    /// The best place that any of the `starts` leads to. They race in heats, and the worse half drops out of each.
    pub(super) fn best_of(&self, starts: &[Vec<f64>], targets: &Targets, progress: Progress) -> Result<Vec<f64>> {
        let mut field: Vec<Point> =
            starts.iter().filter_map(|start| self.point(self.space.place(start), targets).ok()).collect();
        let mut count = self.dimension() + 1;
        while field.len() > 1 {
            progress(&format!("fitting {} from {} starts", self.kind.as_str(), field.len()))?;
            field = field.into_iter().map(|point| self.steps(rescaled(point), count, targets)).collect();
            // Costs compare only under one loss, and that of the closest fit is the most telling.
            let strictest = field.iter().map(scale).fold(f64::INFINITY, f64::min);
            field.iter_mut().for_each(|point| point.cauchy_scale = Some(strictest));
            field.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
            field.truncate(field.len().div_ceil(2));
            count += count / 2;
        }
        self.descend(field.pop().ok_or_else(unpriced)?.place, targets)
    }

    /// The parameters at `place`, with their standard errors.
    pub(super) fn parameters(&self, place: Vec<f64>, targets: &Targets) -> Result<Vec<Parameter>> {
        let point = self.point(place, targets)?;
        let errors =
            point.standard_errors(&|place| self.residuals(place, targets), &self.space.limits, targets.count());
        Ok(self.space.parameters(&point.place, &errors))
    }
}

/// The scale of Cauchy's loss that suits the residuals of `point`. A price within the spread always has most of its
/// weight.
fn scale(point: &Point) -> f64 {
    (HALF_WEIGHT * typical_size(point.residuals.iter().copied())).max(1.5)
}

fn rescaled(point: Point) -> Point {
    Point { cauchy_scale: Some(scale(&point)), ..point }
}

fn unpriced() -> Error {
    Error::invalid("the quotes", "beyond every model that was tried", "be priced by the model")
}
