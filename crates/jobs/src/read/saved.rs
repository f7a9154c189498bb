//! A saved market and model, which fill in what a job leaves out.

use std::io::Read;

use stopline::{Error, Job, Result};

use super::{CodePage, Entries, ReadError, flat::named_as_column, json, transcoded, whole};
use crate::{
    Entry,
    calendar::stamp,
    entry::Kind,
    node::Node,
    schema::{JOB_KEYS, SAVED_VERSION},
};

/// A market, a model, or both, as `stopline chain --save` writes them.
#[derive(Clone, Debug, Default)]
pub struct Saved {
    market: Option<Node>,
    model: Option<Node>,
}

/// A job that is still to be completed.
pub(super) struct Draft(Node);

impl Kind for Draft {
    const KEYS: &[&str] = JOB_KEYS;

    fn parse(node: Node) -> Result<Self> {
        Ok(Self(node))
    }
}

impl Saved {
    /// Reads the `market` and the `model` of one JSON object. So it also takes a job, or the result of a chain or of a
    /// calibration.
    ///
    /// # Errors
    ///
    /// [`ReadError`] if it is not such an object, has neither key, or is from a later version of the format.
    pub fn read(source: impl Read) -> std::result::Result<Self, ReadError> {
        let text = whole(transcoded(source)?, &CodePage::default())?;
        let mut object = json::parse("the file", &text).map_err(ReadError::Unusable)?;
        if let Some(version) = object.get("version").filter(|version| version.as_number() != Some(SAVED_VERSION.into()))
        {
            let requirement = format!("be {SAVED_VERSION}; a later one needs a later stopline");
            return Err(ReadError::Unusable(Error::invalid("version", version, requirement)));
        }
        match ["market", "model"].map(|key| object.remove(key).filter(|part| matches!(part, Node::Object(_)))) {
            [None, None] => Err(ReadError::at(1, "there is no market and no model; stopline chain --save writes them")),
            [market, model] => Ok(Self { market, model }),
        }
    }

    /// The `drafts` as jobs.
    pub(super) fn complete<'a>(&self, drafts: Entries<'a, Draft>) -> Entries<'a> {
        let (saved, Entries { rest, page, ignored, has_doubtful_override }) = (self.clone(), drafts);
        let is_doubtful = has_doubtful_override.clone();
        let entry = move |Entry { line, id, job, extra }: Entry<Draft>| {
            let is_a_greek =
                |model: &Node| model.get("type").is_none() && model.get("theta").or(model.get("rho")).is_some();
            if extra.is_some() && job.as_ref().is_ok_and(|Draft(node)| node.get("model").is_some_and(is_a_greek)) {
                is_doubtful.set(true);
            }
            let job = job.and_then(|Draft(node)| Job::parse(saved.filled(node)?));
            let job = job.map_err(|error| if extra.is_some() { named_as_column(error, [false, true]) } else { error });
            Entry { line, id, job, extra }
        };
        Entries {
            rest: Some(Box::new(rest.into_iter().flatten().map(move |draft| draft.map(&entry)))),
            page,
            ignored,
            has_doubtful_override,
        }
    }

    /// `job` with each saved key that it lacks. A model of another type, or a market of several assets, takes none.
    fn filled(&self, mut job: Node) -> Result<Node> {
        let given = |section: &str, key: &str| job.get(section)?.get(key).filter(|value| **value != Node::Null);
        let model =
            self.model.as_ref().filter(|saved| given("model", "type").is_none_or(|own| saved.get("type") == Some(own)));
        let market = self.market.as_ref().filter(|_| given("market", "spots").is_none());
        if let Some((own, market)) = given("market", "valuation_date").zip(market) {
            let is_inherited =
                |key: &&str| matches!(market.get(key), Some(Node::List(_))) && given("market", key).is_none();
            let dated = ["dividends", "dividend_yield", "rate"].into_iter().find(is_inherited);
            if let Some((key, saved)) = dated.zip(market.get("valuation_date").filter(|saved| !is_same_day(own, saved)))
            {
                let requirement =
                    format!("be {saved}, from which the saved {key} counts its times, unless the job has its own");
                return Err(Error::invalid("market.valuation_date", own, requirement));
            }
        }
        // A future stands in place of the spot and what it pays.
        let of_future = market.filter(|_| given("market", "future").is_some()).map(|market| {
            let mut market = market.clone();
            ["spot", "dividend_yield", "dividends"].into_iter().for_each(|key| drop(market.remove(key)));
            market
        });
        for (key, saved) in [("market", of_future.as_ref().or(market)), ("model", model)] {
            saved.into_iter().for_each(|saved| fill(&mut job, key, saved, true));
        }
        Ok(job)
    }
}

fn is_same_day(first: &Node, second: &Node) -> bool {
    let day = |node: &Node| if let Node::Text(text) = node { Some(stamp(text)?.ok()?.day) } else { None };
    day(first) == day(second)
}

/// Sets `key` of `object` to `saved` if it is absent. If it is present and `is_a_section`, does the same for its keys.
fn fill(object: &mut Node, key: &str, saved: &Node, is_a_section: bool) {
    let Node::Object(fields) = object else { return };
    match (fields.iter_mut().find(|(name, _)| name == key).map(|field| &mut field.1), saved) {
        (None, _) => fields.push((key.to_owned(), saved.clone())),
        (Some(own @ Node::Null), _) => *own = saved.clone(),
        (Some(own), Node::Object(inner)) if is_a_section => {
            inner.iter().for_each(|(key, saved)| fill(own, key, saved, false))
        }
        _ => {}
    }
}
