//! The `model` section for one asset, as each model describes it.

use serde_json::{Value, json};
use stopline::{
    Error, JumpSource, Jumps, Model, ModelType, Result,
    stopline_models::description::{JUMPS, Parameter, Part, Place, Role, Slot, Values},
};

use super::fields::{Fields, list, number, pair, typed_among};
use crate::node::Node;

const MAX_SOURCES: usize = 16;

/// The keys of every model, other than `type`. Some come more than once.
pub(crate) fn model_keys() -> impl Iterator<Item = &'static str> + Clone {
    Model::TYPES.iter().flat_map(|kind| kind.parts).flat_map(Part::keys)
}

/// The parameters of every law of jumps.
pub(crate) fn jump_parameters() -> impl Iterator<Item = &'static Parameter> + Clone {
    JumpSource::KINDS.iter().flat_map(|law| law.parameters)
}

pub(super) fn names(parameters: &'static [Parameter]) -> impl Iterator<Item = &'static str> + Clone {
    parameters.iter().map(|parameter| parameter.name)
}

/// Reads a model of this `kind`.
pub(super) fn model(kind: &ModelType, node: &Node) -> Result<Model> {
    let fields = Fields::among(node, ["type"].into_iter().chain(kind.parts.iter().flat_map(Part::keys)))?;
    let mut values = Values::default();
    for part in kind.parts {
        match *part {
            Part::Numbers(parameters) => {
                numbers(fields, parameters).try_for_each(|number| number.map(|number| values.numbers.push(number)))?
            }
            Part::Object(key, parameters) => {
                values.numbers.append(&mut fields.required(key, |node| object(node, parameters))?)
            }
            Part::Pair(key, parameters) => {
                let both: [Vec<f64>; 2] = fields.required(key, |node| pair(node, |item| object(item, parameters)))?;
                values.numbers.extend(both.concat());
            }
            Part::Jumps { is_optional: true } => values.jumps = fields.optional(JUMPS, jumps)?.unwrap_or_default(),
            Part::Jumps { is_optional: false } => values.jumps = fields.required(JUMPS, jumps)?,
        }
    }
    (kind.build)(values)
}

/// An object that holds just these `parameters`. They are checked here, where an error can be given its whole path.
fn object(node: &Node, parameters: &'static [Parameter]) -> Result<Vec<f64>> {
    let values: Vec<f64> = numbers(Fields::among(node, names(parameters))?, parameters).collect::<Result<_>>()?;
    parameters.iter().zip(values).map(|(parameter, value)| parameter.check(value)).collect()
}

/// The value of each of the `parameters`.
pub(super) fn numbers<'a>(fields: Fields<'a>, parameters: &'a [Parameter]) -> impl Iterator<Item = Result<f64>> {
    parameters.iter().map(move |parameter| {
        let given = fields.optional(parameter.name, number)?.or(parameter.default);
        given.ok_or_else(|| Error::invalid(parameter.name, "missing", "be given"))
    })
}

pub(super) fn jumps(node: &Node) -> Result<Jumps> {
    let source = |node: &Node| {
        let law = typed_among(node, JumpSource::KINDS.iter().map(|law| (law.name, law)))?;
        let fields = Fields::among(node, ["type"].into_iter().chain(names(law.parameters)))?;
        (law.build)(&mut numbers(fields, law.parameters).collect::<Result<Vec<_>>>()?.into_iter())
    };
    Ok(list(node, MAX_SOURCES, source)?.into_iter().collect())
}

/// `model` as a job would give it.
pub(crate) fn model_as_json(model: &Model) -> Value {
    let ((kind, values), mut tree) = (model.described(), json!({"type": model.as_str()}));
    for part in kind.parts {
        match *part {
            Part::Pair(key, _) => tree[key] = json!([{}, {}]),
            Part::Jumps { .. } => {
                tree[JUMPS] = values.jumps.sources().iter().map(|source| json!({"type": source.kind().name})).collect();
            }
            _ => {}
        }
    }
    // Nothing changes, so nothing can go out of range.
    let _ = values.map(kind.parts, |Slot { place, parameter, value }| {
        let object = match place {
            Place::Model => &mut tree,
            Place::Object(key) => &mut tree[key],
            Place::Item(key, index) => &mut tree[key][index],
        };
        if parameter.role != Role::Setting || parameter.default != Some(value) {
            object[parameter.name] = value.into();
        }
        value
    });
    tree
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_type_of_model_reads_back_as_it_was_written() {
        for kind in Model::TYPES {
            let built = kind.filled(JumpSource::KINDS, |parameter| parameter.typical + 0.0078125).unwrap();
            let written = serde_json::from_value(model_as_json(&built)).unwrap();
            assert_eq!(model(kind, &written).unwrap(), built);
        }
    }
}
