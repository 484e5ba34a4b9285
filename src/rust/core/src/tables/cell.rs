//! What one cell of a table says.

use unicode_normalization::UnicodeNormalization;

/// The mark between a number's whole part and its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Decimal {
    Point = b'.',
    Comma = b',',
}

/// How programs and people write that a number is missing, in lower case.
const MISSING: [&str; 23] = [
    "", "na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "null", "none", "missing", "nd", "n.d.",
    ".", "-", "--", "?", "\\n", "#n/a", "#na", "#div/0!", "#num!", "#value!",
];

/// Exact powers of ten.
const POWERS: [f64; 16] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
];

/// A cell without its padding. Bytes that are not UTF-8 become U+FFFD.
pub fn text(cell: &[u8]) -> String {
    let text = String::from_utf8_lossy(cell);
    let trimmed =
        text.trim_matches(|c: char| c.is_whitespace() || c.is_control() || c == '\u{feff}');
    // After a space, the parser does not take quotes as quotes.
    let quoted = trimmed
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    quoted
        .filter(|_| text.starts_with(' '))
        .unwrap_or(trimmed)
        .replace('\0', "")
}

/// The label with each accent joined to its letter, as macOS does not write file names.
pub fn composed(label: &str) -> String {
    label.nfc().collect()
}

pub fn is_empty(cell: &[u8]) -> bool {
    !cell.first().is_some_and(u8::is_ascii_graphic) && text(cell).is_empty()
}

/// The cell's number, NaN if it is missing, and `None` if it is anything else.
#[inline]
pub fn number(cell: &[u8], decimal: Decimal) -> Option<f64> {
    short_decimal(cell, decimal).or_else(|| any_number(cell, decimal))
}

/// Up to 15 digits and a power of ten are both exact, so their quotient is correctly rounded.
#[inline]
fn short_decimal(cell: &[u8], decimal: Decimal) -> Option<f64> {
    let (sign, unsigned) = cell
        .strip_prefix(b"-")
        .map_or((1.0, cell), |rest| (-1.0, rest));
    if unsigned.len() >= POWERS.len() || !unsigned.first()?.is_ascii_digit() {
        return None;
    }
    let (mut digits, mut places) = (0_i64, None);
    for (index, &byte) in unsigned.iter().enumerate() {
        if byte.is_ascii_digit() {
            digits = digits * 10 + i64::from(byte - b'0');
        } else if byte == decimal as u8 && places.is_none() {
            places = Some(unsigned.len() - 1 - index);
        } else {
            return None;
        }
    }
    Some(sign * digits as f64 / POWERS[places.unwrap_or(0)])
}

fn any_number(cell: &[u8], decimal: Decimal) -> Option<f64> {
    if decimal == Decimal::Point {
        let plain = std::str::from_utf8(cell)
            .ok()
            .and_then(|text| text.parse().ok());
        if plain.is_some() {
            return plain;
        }
    }
    let text = text(cell);
    if MISSING.iter().any(|word| word.eq_ignore_ascii_case(&text)) {
        return Some(f64::NAN);
    }
    if decimal == Decimal::Comma && text.contains('.') {
        return None;
    }
    let standard = |c| match c {
        '\u{2212}' => '-',
        ',' if decimal == Decimal::Comma => '.',
        _ => c,
    };
    text.chars().map(standard).collect::<String>().parse().ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn agrees_with_the_standard_parser(
            text in "-?[0-9]{1,9}(\\.[0-9]{0,12})?(e-?[0-9]{1,2})?"
        ) {
            let expected = text.parse::<f64>().ok().map(f64::to_bits);
            let commas = text.replace('.', ",");
            prop_assert_eq!(number(text.as_bytes(), Decimal::Point).map(f64::to_bits), expected);
            prop_assert_eq!(number(commas.as_bytes(), Decimal::Comma).map(f64::to_bits), expected);
        }
    }

    #[test]
    fn the_other_mark_is_never_guessed_at() {
        assert_eq!(number(b"1,234", Decimal::Point), None);
        assert_eq!(number(b"1.234", Decimal::Comma), None);
        assert_eq!(number(b"1.2.3", Decimal::Point), None);
    }
}
