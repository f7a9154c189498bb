//! What vendors call the columns of a chain.

use stopline::Side;
use unicode_normalization::UnicodeNormalization;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Field {
    Strike,
    Bid,
    Ask,
    /// One price, such as the last trade.
    Last,
    Expiry,
    /// The time to expiry, in days and in years.
    Days,
    Years,
    /// The date of the quotes.
    Date,
    /// When the option last traded, which is no later than that.
    LastTraded,
    Spot,
    Rate,
    Exercise,
    /// The name of the asset.
    Underlying,
    /// These two are known by their cells, whatever their titles: a word for call or put, and a contract's symbol.
    Side,
    Symbol,
}

impl Field {
    pub(super) fn is_a_price(self) -> bool {
        matches!(self, Self::Bid | Self::Ask | Self::Last)
    }
}

/// The titles of each field, as letters and digits alone. Where a file has several, the earliest here is used.
const NAMES: &[(Field, &str)] = &[
    (Field::Strike, "strike strikeprice strikes strikepx strikepr strkpric exerciseprice k"),
    (Field::Bid, "bid bidprice bestbid bestbidprice bidpx pxbid bid1545 bideod closebid closingbid buyprice"),
    (
        Field::Ask,
        "ask askprice bestask bestaskprice askpx pxask ask1545 askeod closeask closingask sellprice offer offerprice bestoffer",
    ),
    (
        Field::Last,
        "mid midprice midpoint mark markprice last lastprice lastsale ltp lasttradeprice lasttradedprice pxlast latest \
        close closeprice closingprice clspric settle settlement settlementprice settlepr optionprice premium price quote",
    ),
    (
        Field::Expiry,
        "expiry expiration expirationdate expirydate expiredate expirdate expdate exdate exp expires expirydt xprydt \
        maturity maturitydate lasttradedateorcontractmonth",
    ),
    (Field::Days, "dte daystoexpiration daystoexpiry daystomaturity days"),
    (Field::Years, "yte yearstoexpiry timetoexpiry timetomaturity ttm tte t"),
    (
        Field::Date,
        "quotedatetime quotereadtime valuationdate quotedate datadate asofdate asof snapshotdate snapshottime pricedate \
        tradedate traddt date datetime",
    ),
    (Field::LastTraded, "timestamp quotetime updated lastupdated lasttradedate lasttradetime time"),
    (
        Field::Spot,
        "spot spotprice underlyinglast underlyingprice underlyinglastprice underlyingmid underlyingclose underlyingvalue \
        activeunderlyingprice activeunderlyingprice1545 stockprice stockpriceclose stkpx undprice undrlygpric indexprice currentprice",
    ),
    (Field::Rate, "rate riskfreerate interestrate riskfree"),
    (Field::Exercise, "exercise exercisestyle exercisetype optionstyle style"),
    (
        Field::Underlying,
        "underlying underlyingsymbol underlyingticker ticker actsymbol stocksymbol tckrsymb symbol root rootsymbol",
    ),
];

const SIDES: [(Side, [&str; 4]); 2] =
    [(Side::Call, ["calls", "call", "ce", "c"]), (Side::Put, ["puts", "put", "pe", "p"])];

/// The meaning of a title.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Title {
    pub(super) field: Field,
    /// Its place among the field's names.
    pub(super) rank: usize,
    /// The side that it names, as `call_bid` does.
    pub(super) side: Option<Side>,
}

/// The letters and digits of `text`, in lower case, however their accents and widths were typed.
pub(super) fn squeezed(text: &str) -> String {
    text.nfkc().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The side that a whole cell names.
pub(super) fn side(cell: &str) -> Option<Side> {
    let word = squeezed(cell);
    SIDES.iter().find(|(_, words)| words.contains(&word.as_str())).map(|found| found.0)
}

pub(super) fn meaning(title: &str) -> Option<Title> {
    const LONGEST: usize = 80;
    // pandas tells repeated titles apart by these endings. A bracket holds a unit, unless it holds the side.
    let title = [".1", "_x", "_y"].iter().find_map(|ending| title.strip_suffix(ending)).unwrap_or(title);
    let forms = [title, title.split('(').next()?].into_iter().filter(|_| title.len() <= LONGEST);
    forms.map(squeezed).find_map(|name| named(&name, None).or_else(|| sided(&name)))
}

fn named(name: &str, side: Option<Side>) -> Option<Title> {
    NAMES.iter().find_map(|&(field, names)| {
        Some(Title { field, rank: names.split_whitespace().position(|known| known == name)?, side })
    })
}

/// A price with its side before or after it.
fn sided(name: &str) -> Option<Title> {
    let rests = |word| [name.strip_prefix(word), name.strip_suffix(word)].into_iter().flatten();
    let mut titles = SIDES
        .iter()
        .flat_map(|&(side, words)| words.into_iter().flat_map(rests).filter_map(move |rest| named(rest, Some(side))));
    titles.find(|title| title.field.is_a_price())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn titles_with_sides_units_and_endings() {
        let read = |title| meaning(title).map(|title| (title.field, title.side));
        for title in ["bid_call", "Call Bid", "[C_BID]", "cBidPx", "Bid (Calls)", "CE.bidprice"] {
            assert_eq!(read(title), Some((Field::Bid, Some(Side::Call))), "{title}");
        }
        for title in ["Ask.1", "best_offer", "ASK ($)", "ask_y"] {
            assert_eq!(read(title), Some((Field::Ask, None)), "{title}");
        }
        for title in ["BID QTY", "Bid: 127.38", "put_call", "ask_iv", "underlying_bid", ""] {
            assert_eq!(read(title), None, "{title}");
        }
    }
}
