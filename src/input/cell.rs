//! Splits a line of a text table into cells, and reads a cell as a number.

use std::borrow::Cow;

/// Separators, in the order in which a tie between them is settled. A space means any blank run.
pub const DELIMITERS: [u8; 5] = [b';', b'\t', b',', b'|', b' '];

pub struct Splitter {
    pub delimiter: u8,
    quoted: csv_core::Reader,
}

impl Splitter {
    pub fn new(delimiter: u8) -> Self {
        Self { delimiter, quoted: csv_core::ReaderBuilder::new().delimiter(delimiter).build() }
    }

    /// The cells of `line`, without their quotes and padding.
    pub fn split<'a>(&mut self, line: &'a str) -> Vec<Cow<'a, str>> {
        if self.delimiter == b' ' {
            line.split_whitespace().map(|cell| bare(cell).into()).collect()
        } else if line.contains('"') {
            self.split_quoted(line)
        } else {
            line.split(char::from(self.delimiter)).map(|cell| bare(cell).into()).collect()
        }
    }

    fn split_quoted(&mut self, line: &str) -> Vec<Cow<'static, str>> {
        let (mut text, mut ends) = (vec![0; line.len() + 1], vec![0; line.len() + 2]);
        self.quoted.reset();
        let (_, _, written, mut count) = self.quoted.read_record(line.as_bytes(), &mut text, &mut ends);
        // Empty input tells the reader that the last cell has ended.
        count += self.quoted.read_record(&[], &mut text[written..], &mut ends[count..]).3;
        let starts = std::iter::once(0).chain(ends.iter().copied());
        let cell = |(start, &end): (usize, &usize)| {
            bare(&String::from_utf8_lossy(&text[start..end])).to_owned().into()
        };
        starts.zip(&ends[..count]).map(cell).collect()
    }
}

fn bare(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'));
    let unquoted = [('"', '"'), ('\'', '\''), ('“', '”')]
        .iter()
        .find_map(|&(open, close)| cell.strip_prefix(open)?.strip_suffix(close));
    unquoted.map_or(cell, str::trim)
}

/// The number in `cell`, with a point or a comma for decimals. It may be infinite or NaN.
pub fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| {
        let plain = |c: char| match c {
            ',' => '.',
            '−' | '–' => '-',
            'D' | 'd' => 'e',
            _ => c,
        };
        cell.chars().map(plain).collect::<String>().parse().ok()
    })
}

/// Whether the `mark` in `cell` could also separate thousands, as in 1,234.
pub fn could_be_thousands(cell: &str, mark: char) -> bool {
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['-', '+', '−']).split_once(mark).is_some_and(|(before, after)| {
        (1..=3).contains(&before.len())
            && !before.starts_with('0')
            && after.len() == 3
            && digits(before)
            && digits(after)
    })
}
