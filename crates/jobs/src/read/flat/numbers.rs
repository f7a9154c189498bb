//! Numbers as people type them.

/// The character before the fraction of a number.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::read) enum DecimalMark {
    Point,
    Comma,
    Unknown,
}

impl DecimalMark {
    /// The mark of those `cells` that can be read only one way. Failing any, commas between cells imply a point.
    pub(in crate::read) fn infer(cells: impl Iterator<Item = String>, delimiter: u8) -> Self {
        let (mut point, mut comma) = (false, false);
        for readings in cells.map(|cell| readings(&cell)) {
            point |= matches!(readings, [Some(_), None]);
            comma |= matches!(readings, [None, Some(_)]);
        }
        match (point, comma) {
            (true, false) => Self::Point,
            (false, true) => Self::Comma,
            (false, false) if delimiter == b',' => Self::Point,
            _ => Self::Unknown,
        }
    }

    /// The number in `cell`, or what the cell must be instead.
    pub(in crate::read) fn number(self, cell: &str) -> Result<f64, &'static str> {
        if self == Self::Point
            && let Ok(number) = cell.parse::<f64>()
            && number.is_finite()
        {
            return Ok(number);
        }
        match (readings(cell), self) {
            ([Some(point), Some(comma)], Self::Unknown) if point != comma => {
                Err("have no thousands separator, since this file's decimal mark could be a point or a comma")
            }
            ([Some(_), Some(number)], Self::Comma) | ([Some(number), _] | [None, Some(number)], _) => Ok(number),
            ([None, None], _) => Err("be a number"),
        }
    }
}

/// Full-width letters and digits, as East Asian keyboards type them, turned to ASCII.
pub(super) fn narrowed(cell: &str) -> String {
    cell.chars()
        .map(|c| if ('！'..='～').contains(&c) { char::from((u32::from(c) - 0xfee0) as u8) } else { c })
        .collect()
}

/// Whether `cell` is a number under either decimal mark.
pub(crate) fn is_number(cell: &str) -> bool {
    readings(cell) != [None; 2]
}

/// The number in `cell` if the decimal mark is a point, and if it is a comma.
fn readings(cell: &str) -> [Option<f64>; 2] {
    [('.', ','), (',', '.')].map(|(mark, separator)| read(cell, mark, separator))
}

fn read(cell: &str, mark: char, separator: char) -> Option<f64> {
    let cell = &narrowed(cell);
    let is_decoration = |c: char| c.is_whitespace() || "$€£¥₹".contains(c);
    let cell = cell.trim_matches(is_decoration);
    let (cell, percent) = cell.strip_suffix('%').map_or((cell, false), |rest| (rest.trim_end(), true));
    let bracketed = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let (sign, unsigned) =
        match bracketed.or_else(|| cell.strip_prefix(['-', '−', '–']).or_else(|| cell.strip_suffix('-'))) {
            Some(rest) => ("-", rest),
            None => ("", cell.strip_prefix('+').unwrap_or(cell)),
        };
    let unsigned = unsigned.trim_matches(is_decoration);
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));

    let groups: Vec<&str> = whole.split(|c: char| c == separator || c.is_whitespace() || "'’".contains(c)).collect();
    let leads = |group: &str| (1..=3).contains(&group.len()) && !group.starts_with('0');
    let are_of = |groups: &[&str], length: usize| groups.iter().all(|group| group.len() == length);
    let well_grouped = match &groups[..] {
        // India puts the digits above the thousands in twos, as in 1,21,400.
        [first, middle @ .., last] => {
            leads(first) && last.len() == 3 && (are_of(middle, 3) || first.len() < 3 && are_of(middle, 2))
        }
        _ => true,
    };
    let whole = groups.concat();
    if !well_grouped || !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    // Shifting the exponent makes 4.5% the very same number as 0.045.
    let exponent = i64::from(exponent.parse::<i32>().ok()?) - if percent { 2 } else { 0 };
    format!("{sign}{whole}.{fraction}e{exponent}").parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_that_can_be_read_only_one_way() {
        let cases = [
            ("0.045", 0.045),
            ("0,045", 0.045),
            ("4.5%", 0.045),
            ("4,5 %", 0.045),
            ("5,230.25", 5230.25),
            ("5.230,25", 5230.25),
            ("5\u{a0}230,25", 5230.25),
            ("5'230.25", 5230.25),
            ("1,21,400", 121_400.0),
            ("$5,230.25", 5230.25),
            ("−0.7", -0.7),
            ("(0.7)", -0.7),
            ("1E-4", 1e-4),
            (".5", 0.5),
        ];
        for (cell, expected) in cases {
            assert_eq!(DecimalMark::Unknown.number(cell), Ok(expected), "{cell}");
        }
        for cell in ["", ".", "-", "nan", "inf", "1,2,3", "1e", "--1", "12 34", "1.2.3"] {
            assert_eq!(DecimalMark::Point.number(cell), Err("be a number"), "{cell}");
        }
    }

    #[test]
    fn the_rest_of_the_file_settles_an_ambiguous_number() {
        let read = |others: &[&str], delimiter| {
            DecimalMark::infer(others.iter().map(|cell| cell.to_string()), delimiter).number("5,100").ok()
        };
        assert_eq!(read(&["0.25"], b';'), Some(5100.0));
        assert_eq!(read(&["0,25"], b','), Some(5.1));
        assert_eq!(read(&["25"], b','), Some(5100.0));
        assert_eq!(read(&["25"], b';'), None);
        assert_eq!(read(&["0.25", "0,25"], b','), None);
    }
}
