//! Which cells of a row belong to which option.

use std::collections::HashMap;

use stopline::Side;

use super::{
    symbols::Symbol,
    titles::{self, Field, Title},
};
use crate::read::{csv::Row, flat::is_number};

/// How many rows below a header show what its columns hold.
const SAMPLE: usize = 50;

/// The columns of one option in a row.
#[derive(Clone, Default)]
pub(super) struct Block {
    /// The side that its titles name.
    pub(super) side: Option<Side>,
    pub(super) columns: HashMap<Field, usize>,
}

/// A header: one block if each row is a contract, or two if calls and puts are side by side.
pub(super) struct Layout {
    pub(super) header: Vec<String>,
    pub(super) blocks: Vec<Block>,
}

impl Layout {
    /// The layout if the first of `rows` is a header. It must have a price, and a strike or the symbols of contracts.
    pub(super) fn of(rows: &[Row]) -> Option<Self> {
        let ((_, header), body) = rows.split_first()?;
        if header.iter().any(|cell| cell.contains('.') && is_number(cell)) {
            return None;
        }
        let mut titles: Vec<_> = header.iter().map(|title| titles::meaning(title)).collect();
        titles.iter().flatten().find(|title| title.field.is_a_price())?;
        for (column, title) in titles.iter_mut().enumerate() {
            *title = by_content(*title, body, column)
                .map(|own| Title { rank: own.rank - usize::from(names_a_side(own, &header[column])), ..own });
        }
        // Symbols must start right below, or this is the asset's own quote above the chain.
        let has_symbols = body
            .iter()
            .take(2)
            .any(|(_, cells)| cells.len() == header.len() && cells.iter().any(|cell| Symbol::parse(cell).is_some()));
        let has = |field| titles.iter().flatten().any(|title| title.field == field);
        (has(Field::Strike) || has(Field::Symbol) && has_symbols)
            .then(|| Self { header: header.clone(), blocks: blocks(&titles) })
    }

    /// How many columns are used.
    pub(super) fn used(&self) -> usize {
        self.blocks.iter().map(|block| block.columns.len()).sum()
    }

    /// The titles of the others.
    pub(super) fn ignored(&self) -> impl Iterator<Item = &String> {
        let is_used =
            |column: usize| self.blocks.iter().any(|block| block.columns.values().any(|&used| used == column));
        let unused = self.header.iter().enumerate().filter(move |&(column, _)| !is_used(column));
        unused.map(|(_, title)| title).filter(|title| title.contains(char::is_alphanumeric))
    }
}

/// Whether a column of sides also has a `title` that says so, unlike one of exchanges whose code is C or P.
fn names_a_side(meaning: Title, title: &str) -> bool {
    meaning.field == Field::Side
        && ["typ", "side", "call", "cp", "right"].iter().any(|word| titles::squeezed(title).contains(word))
}

/// The meaning of a column, where its cells say more than its `title`.
fn by_content(title: Option<Title>, body: &[Row], column: usize) -> Option<Title> {
    let cells = || body.iter().take(SAMPLE).filter_map(|(_, cells)| cells.get(column)).filter(|cell| !cell.is_empty());
    let mostly = |is_one: fn(&str) -> bool| 2 * cells().filter(|cell| is_one(cell)).count() > cells().count();
    let field = match title.map(|title| title.field) {
        None | Some(Field::Underlying) if mostly(|cell| Symbol::parse(cell).is_some()) => Field::Symbol,
        None | Some(Field::Exercise) if mostly(|cell| titles::side(cell).is_some()) => Field::Side,
        Some(Field::Underlying) if mostly(|cell| cell.contains(['.', ',']) && is_number(cell)) => Field::Spot,
        _ => return title,
    };
    Some(Title { field, rank: usize::MAX, side: None })
}

fn blocks(titles: &[Option<Title>]) -> Vec<Block> {
    let known = || titles.iter().enumerate().filter_map(|(column, title)| Some((column, (*title)?)));
    // The columns with the best name for a field, among those that name this side.
    let best = |field: Field, side: Option<Side>| {
        let named = || known().filter(move |(_, title)| title.field == field && title.side == side);
        let rank = named().map(|(_, title)| title.rank).min();
        named().filter(|(_, title)| Some(title.rank) == rank).map(|(column, _)| column).collect::<Vec<_>>()
    };
    let mut sides: Vec<Option<Side>> = Vec::new();
    for side in known().filter_map(|(_, title)| title.side) {
        sides.extend((!sides.contains(&Some(side))).then_some(Some(side)));
    }
    if sides.is_empty() {
        let prices = [Field::Bid, Field::Last].map(|field| best(field, None).len());
        sides = vec![None; prices.into_iter().find(|&count| count > 0).unwrap_or(1).min(2)];
    }
    let block = |(place, &side): (usize, &Option<Side>)| {
        let column = |field: Field| match (best(field, side.filter(|_| field.is_a_price())).as_slice(), sides.len()) {
            // Beside two options, a C or P is the code of an exchange, and a lone price or symbol cannot be that of both.
            (_, 2) if field == Field::Side => None,
            ([_], 2) if field == Field::Symbol || field.is_a_price() && side.is_none() => None,
            (columns, _) => if place == 0 { columns.first() } else { columns.last() }.map(|&column| (field, column)),
        };
        Block { side, columns: known().filter_map(|(_, title)| column(title.field)).collect() }
    };
    sides.iter().enumerate().map(block).collect()
}
