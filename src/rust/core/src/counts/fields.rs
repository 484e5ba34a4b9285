//! Lines, fields and numbers, as tools write them and as spreadsheets write them again.

/// The longest line that is read, in bytes.
pub const LONGEST_LINE: usize = 65_536;
/// The largest count or position, which is R's largest integer.
pub const LARGEST: u32 = i32::MAX as u32;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Delimiter {
    Byte(u8),
    /// Any run of spaces and tabs.
    Blanks,
}

/// The lines of `text`, each with its ending if it has one.
pub fn lines(mut text: &[u8], line_end: u8) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let length = memchr::memchr(line_end, text).map_or(text.len(), |end| end + 1);
        let (line, rest) = text.split_at(length);
        text = rest;
        (length > 0).then_some(line)
    })
}

/// A line without its ending, or DOS's end-of-file mark.
#[inline]
pub fn content(mut line: &[u8]) -> Result<&[u8], String> {
    while let [rest @ .., b'\n' | b'\r' | 0x1a] = line {
        line = rest;
    }
    if line.len() > LONGEST_LINE {
        return Err(format!(
            "the line is longer than the limit of {LONGEST_LINE} bytes. Is this a file of counts?"
        ));
    }
    Ok(line)
}

impl Delimiter {
    pub const ALL: [Self; 5] = [
        Self::Byte(b'\t'),
        Self::Byte(b';'),
        Self::Byte(b','),
        Self::Byte(b'|'),
        Self::Blanks,
    ];

    /// Replaces `fields` by those of `line`, less quotes, padding and empty ones at the end.
    #[inline]
    pub fn split<'a>(self, line: &'a [u8], fields: &mut Vec<&'a [u8]>) {
        fields.clear();
        match self {
            Self::Byte(delimiter) => split_at_byte(line, delimiter, fields),
            Self::Blanks => fields.extend(words(line)),
        }
        while fields.last().is_some_and(|field| field.is_empty()) {
            fields.pop();
        }
        // Older versions of modkit put spaces between the columns from the tenth on.
        if let [_, _, _, _, _, _, _, _, _, counts @ [b'0'..=b'9', ..]] = fields[..] {
            fields.pop();
            fields.extend(words(counts));
        }
    }

    /// The number of fields in `line`, with the empty ones at its end.
    pub fn cells(self, line: &[u8]) -> usize {
        let mut fields = Vec::new();
        match self {
            Self::Byte(delimiter) => split_at_byte(line, delimiter, &mut fields),
            Self::Blanks => fields.extend(words(line)),
        }
        fields.len()
    }

    /// Restores the empty fields that `line` has up to `width`, and says whether it is that wide.
    #[inline]
    pub fn pad(self, line: &[u8], fields: &mut Vec<&[u8]>, width: usize) -> bool {
        if fields.len() < width && self.cells(line) >= width {
            fields.resize(width, b"");
        }
        fields.len() == width
    }

    /// Where semicolons part the fields, commas mark decimals and points thousands.
    fn thousands_mark(self) -> char {
        if self == Self::Byte(b';') { '.' } else { ',' }
    }

    /// A count or a position.
    #[inline]
    pub fn whole(self, field: &[u8]) -> Option<u32> {
        let mut value = 0u32;
        for byte in field {
            if !byte.is_ascii_digit() {
                return self.reformatted_whole(field);
            }
            value = value.wrapping_mul(10).wrapping_add(u32::from(byte - b'0'));
        }
        if (1..10).contains(&field.len()) {
            Some(value)
        } else {
            self.reformatted_whole(field)
        }
    }

    /// As in `12.0`, `1,234,567` or R's `1e+05`; but not `1.000`, which has two readings, nor a
    /// spreadsheet's `1.23E+07`, which has lost digits.
    #[cold]
    fn reformatted_whole(self, field: &[u8]) -> Option<u32> {
        let text = std::str::from_utf8(field).ok()?.trim();
        let marks = [
            self.thousands_mark(),
            ' ',
            '\'',
            '\u{2019}',
            '\u{a0}',
            '\u{202f}',
        ];
        let grouped = marks
            .into_iter()
            .find_map(|mark| without_groups(text, mark));
        let text = grouped.as_deref().unwrap_or(text);
        if grouped.is_none()
            && ['.', ',']
                .into_iter()
                .any(|mark| without_groups(text, mark).is_some())
        {
            let has_several_groups = text.len() > 7;
            let digits: String = text.chars().filter(char::is_ascii_digit).collect();
            return digits
                .parse()
                .ok()
                .filter(|&value| has_several_groups && value <= LARGEST);
        }
        let value: f64 = text.replace(',', ".").parse().ok()?;
        let has_all_digits = text.split_once('E').is_none_or(|(mantissa, _)| {
            value < 10f64.powi(mantissa.bytes().filter(u8::is_ascii_digit).count() as i32)
        });
        let is_whole = value.fract() == 0.0 && (0.0..=f64::from(LARGEST)).contains(&value);
        (is_whole && has_all_digits).then_some(value as u32)
    }
}

/// `text` without its thousands marks, if it has them and in the right places.
fn without_groups(text: &str, mark: char) -> Option<String> {
    let (first, rest) = text.split_once(mark)?;
    let digits = |group: &str| group.bytes().take_while(u8::is_ascii_digit).count();
    let has_decimals = |group: &str| matches!(group.as_bytes().get(3), Some(b'.' | b','));
    let is_grouped = (1..=3).contains(&first.len())
        && digits(first) == first.len()
        && !first.starts_with('0')
        && rest
            .split(mark)
            .all(|group| digits(group) == 3 && (group.len() == 3 || has_decimals(group)));
    is_grouped.then(|| text.replace(mark, ""))
}

/// The top bit of each byte of `word` that equals `byte`.
#[inline]
fn matches(word: u64, byte: u8) -> u64 {
    const LOW: u64 = u64::from_le_bytes([0x7f; 8]);
    let differences = word ^ u64::from_le_bytes([byte; 8]);
    !(((differences & LOW) + LOW) | differences | LOW)
}

/// Looks at eight bytes at a time, which spares a branch for each.
#[inline]
fn split_at_byte<'a>(line: &'a [u8], delimiter: u8, fields: &mut Vec<&'a [u8]>) {
    let (mut start, mut quoted) = (0, false);
    for offset in (0..line.len()).step_by(8) {
        let rest = &line[offset..];
        let word = match (rest.first_chunk(), line.last_chunk()) {
            (Some(bytes), _) => u64::from_le_bytes(*bytes),
            (None, Some(bytes)) => u64::from_le_bytes(*bytes) >> (64 - 8 * rest.len()),
            _ => (rest.iter().rev()).fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        let mut marks = matches(word, delimiter) | matches(word, b'"');
        while marks != 0 {
            let end = offset + marks.trailing_zeros() as usize / 8;
            marks &= marks - 1;
            if line[end] == b'"' {
                quoted = !quoted;
            } else if !quoted {
                fields.push(bare(&line[start..end]));
                start = end + 1;
            }
        }
    }
    fields.push(bare(&line[start..]));
}

fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
        .map(bare)
}

#[inline]
fn bare(field: &[u8]) -> &[u8] {
    // Blanks and the quote sort before everything else that fields hold.
    if field.first() > Some(&b'"') && field.last() > Some(&b'"') {
        return field;
    }
    match field.trim_ascii() {
        [b'"', inside @ .., b'"'] => inside.trim_ascii(),
        plain => plain,
    }
}

/// A level or a percentage, perhaps with a decimal comma or a percent sign.
pub fn decimal(field: &[u8]) -> Option<f64> {
    let text = std::str::from_utf8(field)
        .ok()?
        .trim_end_matches('%')
        .trim();
    let value = text.parse().or_else(|_| text.replace(',', ".").parse());
    value.ok().filter(|value: &f64| value.is_finite())
}

/// Whether a field whose value is not needed could be a level. Uncovered sites have none.
#[inline]
pub fn could_be_level(field: &[u8]) -> bool {
    field.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.'))
        || decimal(field).is_some()
        || [&b"na"[..], b"nan", b"-nan", b"n/a", b"#n/a"]
            .iter()
            .any(|word| field.eq_ignore_ascii_case(word))
}

/// Whether the field is one of the `codes`, in which -999 also stands for `-999.0`.
pub fn is_missing(field: &[u8], codes: &[String]) -> bool {
    codes.iter().map(String::as_bytes).any(|code| {
        let is_same_number = || decimal(code).is_some_and(|code| decimal(field) == Some(code));
        field == code || (field.starts_with(code) && is_same_number())
    })
}

/// The start of a field or line, quoted for a message.
pub fn shown(text: &[u8]) -> String {
    let start = String::from_utf8_lossy(&text[..text.len().min(80)]);
    format!("{start:?}{}", if text.len() > 80 { "..." } else { "" })
}
