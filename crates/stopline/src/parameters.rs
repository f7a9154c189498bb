//! A model's parameters by name.

use stopline_core::Result;
use stopline_models::description::{Role, Slot};

use crate::Model;

impl Model {
    /// Each parameter with its name in the job format, such as `xi` or `jumps[0].mean`.
    pub fn parameters(&self) -> Vec<(String, f64)> {
        self.slots().iter().map(|slot| (slot.name().into_owned(), slot.value)).collect()
    }

    /// The same kind of model, with each of its [`parameters`](Self::parameters) replaced by what `change` makes of its
    /// name and value.
    ///
    /// ```
    /// use stopline::{Heston, Model, VarianceParams};
    ///
    /// let heston = Heston::new(VarianceParams { v0: 0.04, kappa: 2.0, theta: 0.04, xi: 0.4, rho: -0.5 })?;
    /// let calmer = Model::from(heston).map_parameters(|name, value| if name == "xi" { 0.5 * value } else { value })?;
    /// assert_eq!(calmer.parameters()[3], ("xi".to_owned(), 0.2));
    /// # Ok::<(), stopline::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::InvalidInput`](crate::Error::InvalidInput) if a new value is out of its range.
    pub fn map_parameters(&self, mut change: impl FnMut(&str, f64) -> f64) -> Result<Self> {
        self.map_slots(|slot| change(&slot.name(), slot.value))
    }

    /// The [`parameters`](Self::parameters) with all that is known of each.
    #[doc(hidden)]
    pub fn slots(&self) -> Vec<Slot> {
        let mut slots = Vec::new();
        // Nothing changes, so nothing can go out of range.
        let _ = self.map_slots(|slot| {
            slots.push(slot);
            slot.value
        });
        slots
    }

    /// [`map_parameters`](Self::map_parameters) with all that is known of each.
    #[doc(hidden)]
    pub fn map_slots(&self, mut change: impl FnMut(Slot) -> f64) -> Result<Self> {
        let (kind, values) = self.described();
        let unless_a_setting =
            |slot: Slot| if slot.parameter.role == Role::Setting { slot.value } else { change(slot) };
        (kind.build)(values.map(kind.parts, unless_a_setting)?)
    }
}

#[cfg(test)]
mod tests {
    use stopline_models::JumpSource;

    use super::*;

    /// Each type of model at its typical values, with one source of each law of jumps.
    fn typical_models() -> impl Iterator<Item = Model> {
        Model::TYPES.iter().map(|kind| kind.filled(JumpSource::KINDS, |parameter| parameter.typical).unwrap())
    }

    #[test]
    fn each_value_comes_back_under_its_own_name() {
        for model in typical_models() {
            let nudged = |index: usize, slot: &Slot| slot.parameter.typical * (1.0 + 0.01 * index as f64);
            let mut indices = 0..;
            let changed = model.map_slots(|slot| nudged(indices.next().unwrap(), &slot)).unwrap();
            assert_eq!(changed.slots().len(), model.slots().len());
            for (index, slot) in changed.slots().iter().enumerate() {
                assert_eq!(slot.value, nudged(index, slot), "{} of {}", slot.name(), model.as_str());
            }
        }
    }

    #[test]
    fn a_value_out_of_range_is_refused_under_its_own_name() {
        for model in typical_models() {
            for wanted in model.slots() {
                let error = model.map_slots(|slot| if slot == wanted { 2e8 } else { slot.value }).unwrap_err();
                let expected = format!("{} is 2e8, but must lie in", wanted.parameter.name);
                assert!(error.to_string().contains(&expected), "{error}");
            }
        }
    }
}
