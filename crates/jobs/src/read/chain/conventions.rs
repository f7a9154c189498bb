//! What only the numbers themselves can tell: which block holds the calls, the units, and whether there are bids.

use std::collections::HashMap;

use stopline::{Error, Result, Side};

use super::{record::Record, sheet::Sheet};

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

/// The median of the spots in the rows.
pub(super) fn spot(sheet: &Sheet) -> Option<f64> {
    median(sheet.records.iter().filter_map(|record| record.spot).collect()).or(sheet.heading.spot)
}

fn price(record: &Record) -> Option<f64> {
    record.bid.zip(record.ask).filter(|&(bid, _)| bid > 0.0).map(|(bid, ask)| 0.5 * (bid + ask)).or(record.last)
}

/// How fast a call less its put falls as the strike rises. By parity it is about 1, if all is as it seems.
fn parity_slope(records: &[Record]) -> Option<f64> {
    let mut prices: HashMap<(u64, u64), [Option<f64>; 2]> = HashMap::new();
    for record in records {
        if let (Some(strike), Some(side)) = (record.strike.filter(|&strike| strike > 0.0), record.side) {
            prices.entry((record.term_key(), strike.to_bits())).or_default()[usize::from(side == Side::Put)] =
                price(record);
        }
    }
    let mut gaps: Vec<_> = prices.into_iter().filter_map(|(key, [call, put])| Some((key, call? - put?))).collect();
    // The bits of positive numbers sort as the numbers do.
    gaps.sort_by_key(|&(key, _)| key);
    let slope =
        |two: &[((u64, u64), f64)]| (two[0].1 - two[1].1) / (f64::from_bits(two[1].0.1) - f64::from_bits(two[0].0.1));
    median(gaps.windows(2).filter(|two| two[0].0.0 == two[1].0.0).map(slope).collect())
}

/// Swaps calls and puts where only the order of the columns told them apart, and their prices say otherwise.
pub(super) fn settle_sides(sheet: &mut Sheet) {
    if sheet.records.iter().all(|record| record.is_side_guessed)
        && parity_slope(&sheet.records).is_some_and(|slope| slope < 0.0)
    {
        let other = |side| if side == Side::Call { Side::Put } else { Side::Call };
        sheet.records.iter_mut().for_each(|record| record.side = record.side.map(other));
    }
}

/// Restates strikes that are in thousandths, and refuses premiums that are in units of the asset.
pub(super) fn settle_units(sheet: &mut Sheet, spot: Option<f64>) -> Result<()> {
    let records = &sheet.records;
    let Some(strike) = median(records.iter().filter_map(|record| record.strike).collect()) else { return Ok(()) };
    let (slope, is_near) = (parity_slope(records), |ratio: f64, target: f64| (0.3..3.0).contains(&(ratio / target)));
    let of_symbols =
        median(records.iter().filter_map(|record| Some(record.strike? / record.symbol.as_ref()?.1.strike)).collect());
    let by_spot = spot.map(|spot| strike / spot).filter(|&ratio| is_near(ratio, 1.0) || is_near(ratio, 1000.0));
    let known_unit = of_symbols.filter(|&ratio| is_near(ratio, 1000.0)).or(by_spot).or(of_symbols);

    // In the coin, a call is worth less than 1, and a call less its put is 1 - strike / forward.
    let is_below_one =
        records.iter().filter(|record| record.side == Some(Side::Call)).filter_map(price).all(|price| price <= 1.0);
    let is_of_a_coin =
        records.iter().any(|record| matches!(record.asset.as_deref(), Some("BTC" | "ETH")) && strike > 200.0);
    let fits_the_coin = slope.map_or(is_of_a_coin, |slope| is_near(slope * strike, 1.0) && slope < 0.2);
    if is_below_one && fits_the_coin && !known_unit.is_some_and(|unit| is_near(unit, 1000.0)) {
        let coin =
            records.iter().find_map(|record| record.asset.as_ref()).map_or(String::new(), |name| format!(" ({name})"));
        let requirement = "be in the currency of the strikes: multiply each by the coin's price";
        return Err(Error::invalid("the premium", format!("quoted in the coin itself{coin}"), requirement));
    }
    if known_unit.or(slope.map(f64::recip)).is_some_and(|unit| is_near(unit, 1000.0)) {
        sheet.records.iter_mut().for_each(|record| record.strike = record.strike.map(|strike| strike / 1000.0));
        sheet.warnings.push("the strikes are in thousandths, and are divided by 1000".into());
    } else if let Some(slope) = slope.filter(|&slope| !is_near(slope, 1.0)) {
        sheet.warnings.push(format!(
            "a call less its put falls by {slope:.3} for each unit of strike, where parity says about 1; check the units and the sides"
        ));
    }
    Ok(())
}

/// Lets last trades stand in for bids and asks, if few options have a bid, as after hours.
pub(super) fn settle_prices(sheet: &mut Sheet) {
    let is_unquoted = |record: &Record| record.bid.unwrap_or(0.0) == 0.0 && record.ask.unwrap_or(0.0) == 0.0;
    let quoted = sheet.records.iter().filter(|record| record.bid > Some(0.0)).count();
    let traded: Vec<_> =
        sheet.records.iter_mut().filter(|record| is_unquoted(record) && record.last.is_some()).collect();
    if traded.len() > quoted {
        sheet.warnings.push(format!(
            "{} quotes have no bid or ask, so their last price stands for both; trades made at different times may disagree",
            traded.len()
        ));
        traded.into_iter().for_each(|record| (record.bid, record.ask) = (record.last, record.last));
    }
}
