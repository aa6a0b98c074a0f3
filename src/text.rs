//! Reads users' text files, in whatever encoding an editor or a spreadsheet saved them.

use crate::error::{Result, bad_input, require};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::path::Path;

/// The bytes of a file that the user named.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(|error| bad_input!("cannot read {}: {error}; check the path", path.display()))
}

/// The text in `bytes`, with every line ended by `\n`.
pub fn decode(bytes: &[u8]) -> String {
    // `decode` lets a byte-order mark overrule the guess.
    let (text, _, _) = guess_encoding(bytes).decode(bytes);
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace(['\r', '\u{85}', '\u{2028}'], "\n")
}

/// The same for a file of numbers, which people often save in a form that is no text.
pub fn decode_table(bytes: &[u8]) -> Result<String> {
    let is_packed =
        [&b"PK\x03\x04"[..], b"\x1f\x8b", b"\xd0\xcf\x11\xe0"].iter().any(|magic| bytes.starts_with(magic));
    require!(!is_packed, "this is a workbook or an archive; save the numbers as .csv or .npy");
    Ok(decode(bytes))
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    let start = &bytes[..bytes.len().min(4096)];
    let mostly_zero = |first: usize| {
        4 * start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() > start.len()
    };
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

/// A number of bytes as people write it.
pub fn size(bytes: u64) -> String {
    let units = ["bytes", "kB", "MB", "GB", "TB", "PB", "EB"];
    let power = bytes.max(1).ilog(1000);
    let digits = usize::from(power > 0);
    format!("{:.digits$} {}", bytes as f64 / 1000f64.powi(power as i32), units[power as usize])
}
