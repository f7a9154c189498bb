//! The symbols of contracts, and of the assets under them.

use stopline::Side;

use super::titles;
use crate::calendar::{DayOrder, Written, day_number};

/// Indices and coins whose listed options are European. Those on the S&P 100, OEX, are not.
const EUROPEAN: &str = "SPX XSP NDX XND RUT MRUT VIX DJX XEO GSPC NIFTY BANKNIFTY FINNIFTY MIDCPNIFTY NIFTYNXT SENSEX BANKEX \
    SX5E OESX ESTX DAX ODAX FTSE UKX SMI OSMI AEX CAC NKY HSI HSCEI KOSPI XJO TXO BTCUSDC ETHUSDC BTCUSDT ETHUSDT";

/// What the symbol of a contract says.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Symbol {
    pub(super) root: String,
    pub(super) expiry: i32,
    pub(super) side: Side,
    pub(super) strike: f64,
}

impl Symbol {
    pub(super) fn parse(cell: &str) -> Option<Self> {
        (cell.len() <= 40 && cell.is_ascii()).then(|| occ(cell).or_else(|| in_parts(cell)))?
    }
}

/// The form of the Options Clearing Corporation: the root, the date as yymmdd, C or P, and the strike in thousandths as
/// eight digits. Brokers shorten the strike, and add a prefix.
fn occ(cell: &str) -> Option<Symbol> {
    let (start, digits) = cell.split_at(cell.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.').len());
    let (start, side) = start.split_at_checked(start.len().checked_sub(1)?)?;
    let (root, date) = start.split_at(start.len().checked_sub(6)?);
    let strike: f64 = digits.parse().ok()?;
    Some(Symbol {
        root: root.rsplit(':').next()?.to_owned(),
        expiry: day_number(&date[..2], date[2..4].parse().ok()?, date[4..].parse().ok()?)?,
        side: titles::side(side)?,
        strike: if digits.len() == 8 && !digits.contains('.') { strike / 1000.0 } else { strike },
    })
}

/// Forms such as BTC-27MAR26-60000-C and XYZ|20260320|150.00C.
fn in_parts(cell: &str) -> Option<Symbol> {
    let (start, side) = cell.split_at(cell.trim_end_matches(|c: char| c.is_ascii_alphabetic()).len());
    let parts: Vec<&str> = start.split(['-', '|', ' ']).filter(|part| !part.is_empty()).collect();
    let &[root, date, strike] = &parts[..] else { return None };
    let expiry = Written::in_cell(date)?.read(None::<DayOrder>)?.day;
    Some(Symbol { root: root.to_owned(), expiry, side: titles::side(side)?, strike: strike.parse().ok()? })
}

/// One name for all the roots of an asset. An index's weekly and afternoon contracts have a letter of their own.
pub(super) fn asset(root: &str) -> String {
    let name = titles::squeezed(root).to_uppercase();
    name.strip_suffix(['W', 'P']).filter(|index| is_european(index)).unwrap_or(&name).to_owned()
}

/// Whether the options on this [`asset`] are known to be European. It may end in its number of shares, as in CAC40.
pub(super) fn is_european(asset: &str) -> bool {
    EUROPEAN.split_whitespace().any(|known| known == asset.trim_end_matches(|c: char| c.is_ascii_digit()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forms_of_one_contract() {
        let cells = [
            "XYZ270319P00152500",
            "XYZ   270319P00152500",
            "O:XYZ270319P00152500",
            ".XYZ270319P152.5",
            "XYZ-19MAR27-152.5-P",
            "XYZ|20270319|152.50P",
        ];
        for cell in cells {
            let Symbol { root, expiry, side, strike } = Symbol::parse(cell).expect(cell);
            assert_eq!(
                (asset(&root), Some(expiry), side, strike),
                ("XYZ".into(), day_number("2027", 3, 19), Side::Put, 152.5)
            );
        }
        for cell in ["XYZ", "152.5", "C", "XYZ271319P00152500", "2027-03-19", "é270319P1"] {
            assert_eq!(Symbol::parse(cell), None, "{cell}");
        }
        assert_eq!(["^SPX", "SPXW", "GOOGL", "XYZ1"].map(asset), ["SPX", "SPX", "GOOGL", "XYZ1"]);
    }
}
