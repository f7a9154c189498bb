//! Typed access to a tree, with errors that name the field.

use stopline::{Error, Result};

use crate::node::{Node, quoted};

/// The key that selects among the kinds of an object.
pub(super) const TYPE: &[&str] = &["type"];

/// Reads one kind of object.
pub(super) type Reader<T> = fn(&Node) -> Result<T>;

/// An object whose keys are all known and none repeated. A null value counts as absent.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a>(&'a Node);

impl<'a> Fields<'a> {
    pub(super) fn new(node: &'a Node, known: &[&[&str]]) -> Result<Self> {
        Self::among(node, known.iter().copied().flatten().copied())
    }

    pub(super) fn among<'k>(node: &'a Node, known: impl Iterator<Item = &'k str> + Clone) -> Result<Self> {
        let Node::Object(fields) = node else { return Err(wrong(node, "be an object")) };
        for (index, (key, _)) in fields.iter().enumerate() {
            if !known.clone().any(|name| name == key) {
                return Err(unknown_key(key, known));
            }
            if fields[..index].iter().any(|(earlier, _)| earlier == key) {
                return Err(Error::invalid(key, "given twice", "be given once"));
            }
        }
        Ok(Self(node))
    }

    /// Reads the value at `key` if there is one.
    pub(super) fn optional<T>(self, key: &str, read: impl FnOnce(&'a Node) -> Result<T>) -> Result<Option<T>> {
        let present = self.0.get(key).filter(|node| !matches!(node, Node::Null));
        present.map(read).transpose().map_err(|error| error.within(key))
    }

    pub(super) fn required<T>(self, key: &str, read: impl FnOnce(&'a Node) -> Result<T>) -> Result<T> {
        self.optional(key, read)?.ok_or_else(|| Error::invalid(key, "missing", "be given"))
    }

    pub(super) fn number(self, key: &str) -> Result<f64> {
        self.required(key, number)
    }

    /// The numbers at `keys`, which are all required.
    pub(super) fn numbers<const N: usize>(self, keys: [&str; N]) -> Result<[f64; N]> {
        let mut numbers = [0.0; N];
        for (number, key) in numbers.iter_mut().zip(keys) {
            *number = self.number(key)?;
        }
        Ok(numbers)
    }
}

/// An error about the value itself. The objects around it supply its name.
pub(super) fn wrong(node: &Node, requirement: impl std::fmt::Display) -> Error {
    Error::invalid("", node, requirement)
}

pub(super) fn number(node: &Node) -> Result<f64> {
    node.as_number().ok_or_else(|| wrong(node, "be a number"))
}

/// A number for each of up to 16 assets.
pub(super) fn numbers(node: &Node) -> Result<Vec<f64>> {
    list(node, 16, number)
}

/// A list of two.
pub(super) fn pair<'a, T>(node: &'a Node, read: impl Fn(&'a Node) -> Result<T>) -> Result<[T; 2]> {
    list(node, 2, read)?
        .try_into()
        .map_err(|fewer: Vec<T>| Error::invalid("", format!("a list of {}", fewer.len()), "have two entries"))
}

pub(super) fn flag(node: &Node) -> Result<bool> {
    if let Node::Bool(flag) = *node { Ok(flag) } else { Err(wrong(node, "be true or false")) }
}

pub(super) fn count(node: &Node) -> Result<usize> {
    if let Node::Integer(integer) = *node
        && let Ok(count) = usize::try_from(integer)
    {
        return Ok(count);
    }
    let whole = node.as_number().filter(|number| *number >= 0.0 && number.fract() == 0.0);
    whole.map(|number| number as usize).ok_or_else(|| wrong(node, "be a whole number, and not negative"))
}

/// Reads each item of a list of at most `limit`.
pub(super) fn list<'a, T>(node: &'a Node, limit: usize, read: impl Fn(&'a Node) -> Result<T>) -> Result<Vec<T>> {
    let Node::List(items) = node else { return Err(wrong(node, "be a list")) };
    if items.len() > limit {
        return Err(Error::invalid("", format!("a list of {}", items.len()), format!("have at most {limit} items")));
    }
    items.iter().enumerate().map(|(i, item)| read(item).map_err(|error| error.within(&format!("[{i}]")))).collect()
}

/// What the name in `node` stands for among the `options`.
pub(super) fn named<T: Copy>(node: &Node, options: &[(&str, T)]) -> Result<T> {
    named_among(node, options.iter().copied())
}

pub(super) fn named_among<'k, T>(node: &Node, options: impl Iterator<Item = (&'k str, T)> + Clone) -> Result<T> {
    let text = if let Node::Text(text) = node { text.as_str() } else { "" };
    let found = options.clone().find(|(name, _)| *name == text).map(|(_, value)| value);
    found.ok_or_else(|| wrong(node, format!("be {}", one_of(text, options.map(|(name, _)| name)))))
}

/// What the `type` of the object `node` stands for.
pub(super) fn typed_among<'k, T>(node: &Node, options: impl Iterator<Item = (&'k str, T)> + Clone) -> Result<T> {
    let Node::Object(fields) = node else { return Err(wrong(node, "be an object with a type")) };
    if node.get("type").is_none()
        && let Some((key, _)) = fields.iter().find(|(key, _)| nearest(key, ["type"]).is_some())
    {
        return Err(unknown_key(key, ["type"].into_iter()));
    }
    Fields(node).required("type", |name| named_among(name, options))
}

pub(crate) fn unknown_key<'k>(key: &str, known: impl Iterator<Item = &'k str> + Clone) -> Error {
    let is_plain =
        (1..=60).contains(&key.len()) && key.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let shown = if is_plain { key.to_owned() } else { quoted(key) };
    Error::invalid(shown, "an unknown key", format!("be {}", one_of(key, known)))
}

fn one_of<'k>(given: &str, names: impl Iterator<Item = &'k str> + Clone) -> String {
    let hint = nearest(given, names.clone()).map_or(String::new(), |name| format!(": did you mean {name}?"));
    format!("one of {}{hint}", names.collect::<Vec<_>>().join(", "))
}

/// The name that `given` most resembles, if it resembles any.
fn nearest<'k>(given: &str, names: impl IntoIterator<Item = &'k str>) -> Option<&'k str> {
    let given = given.chars().take(64).collect::<String>().to_lowercase();
    let scored = names.into_iter().map(|name| (strsim::jaro_winkler(&given, name), name));
    scored.filter(|(score, _)| *score > 0.75).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name)
}
