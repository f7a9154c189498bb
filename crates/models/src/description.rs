//! A model as data: its name, its parts and their numbers. It serves the workspace only.
//!
//! A model that is [`Described`] can be read from a job, written back, bumped and fitted by code that knows nothing else
//! of it.

use std::borrow::Cow;

use stopline_core::Result;

use crate::Jumps;
pub use crate::{
    jumps::LawKind,
    parameter::{Parameter, Role},
};

/// A model of one asset that says what it is made of.
pub trait Described: Sized {
    /// Its `type` in the job format.
    const NAME: &str;
    /// Its keys in the job format, in the order of its [`Values`].
    const PARTS: &[Part];

    /// Its numbers and its jumps.
    fn values(&self) -> Values;

    /// The reverse of [`values`](Self::values).
    fn from_values(numbers: &mut impl Iterator<Item = f64>, jumps: Jumps) -> Result<Self>;
}

/// Some of a model's keys in the job format.
#[derive(Clone, Copy, Debug)]
pub enum Part {
    /// Numbers in the model itself.
    Numbers(&'static [Parameter]),
    /// An object of numbers at this key.
    Object(&'static str, &'static [Parameter]),
    /// A list of two such objects at this key.
    Pair(&'static str, &'static [Parameter]),
    /// A list of sources of jumps, at the key [`JUMPS`].
    Jumps {
        /// Whether a job may leave it out.
        is_optional: bool,
    },
}

/// The key of a model's jumps.
pub const JUMPS: &str = "jumps";

impl Part {
    /// Its keys in the model itself.
    pub fn keys(&self) -> impl Iterator<Item = &'static str> + Clone + use<> {
        let (parameters, key) = match *self {
            Self::Numbers(parameters) => (parameters, None),
            Self::Object(key, _) | Self::Pair(key, _) => (&[][..], Some(key)),
            Self::Jumps { .. } => (&[][..], Some(JUMPS)),
        };
        parameters.iter().map(|parameter| parameter.name).chain(key)
    }

    /// Each of its parameters with its place, other than those of the jumps.
    pub fn parameters(&self) -> impl Iterator<Item = (Place, &'static Parameter)> + use<> {
        let (places, parameters) = match *self {
            Self::Numbers(parameters) => ([Some(Place::Model), None], parameters),
            Self::Object(key, parameters) => ([Some(Place::Object(key)), None], parameters),
            Self::Pair(key, parameters) => ([0, 1].map(|index| Some(Place::Item(key, index))), parameters),
            Self::Jumps { .. } => ([None; 2], &[][..]),
        };
        places.into_iter().flatten().flat_map(move |place| parameters.iter().map(move |parameter| (place, parameter)))
    }
}

/// Where in a model a parameter stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// In the model itself.
    Model,
    /// In the object at this key.
    Object(&'static str),
    /// In one item of the list at this key.
    Item(&'static str, usize),
}

/// One parameter of one model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slot {
    /// Where it stands.
    pub place: Place,
    /// What it is.
    pub parameter: &'static Parameter,
    /// Its value.
    pub value: f64,
}

impl Slot {
    /// Its full name, such as `xi` or `jumps[0].mean`.
    pub fn name(&self) -> Cow<'static, str> {
        match self.place {
            Place::Model => self.parameter.name.into(),
            Place::Object(key) => format!("{key}.{}", self.parameter.name).into(),
            Place::Item(key, index) => format!("{key}[{index}].{}", self.parameter.name).into(),
        }
    }
}

/// All that a model holds.
#[derive(Clone, Debug, Default)]
pub struct Values {
    /// One for each parameter of its [parts](Described::PARTS), in order.
    pub numbers: Vec<f64>,
    /// The jumps, which are empty if it has no part for them.
    pub jumps: Jumps,
}

impl Values {
    pub(crate) fn new(numbers: impl IntoIterator<Item = f64>) -> Self {
        Self { numbers: numbers.into_iter().collect(), jumps: Jumps::default() }
    }

    pub(crate) fn with_jumps(self, jumps: &Jumps) -> Self {
        Self { jumps: jumps.clone(), ..self }
    }

    /// Replaces each number, those of the jumps too, by what `change` makes of it. They come in the order of the
    /// `parts`. It fails if a source of jumps goes out of range; the other numbers are checked when a model is built.
    pub fn map(mut self, parts: &[Part], mut change: impl FnMut(Slot) -> f64) -> Result<Self> {
        let mut numbers = self.numbers.iter_mut();
        for part in parts {
            for ((place, parameter), value) in part.parameters().zip(&mut numbers) {
                *value = change(Slot { place, parameter, value: *value });
            }
            if let Part::Jumps { .. } = part {
                let changed = self.jumps.sources().iter().enumerate().map(|(index, source)| {
                    let slots = source.kind().parameters.iter().zip(source.numbers());
                    let place = Place::Item(JUMPS, index);
                    (source.kind().build)(&mut slots.map(|(parameter, value)| change(Slot { place, parameter, value })))
                });
                self.jumps = changed.collect::<Result<_>>()?;
            }
        }
        Ok(self)
    }
}
