//! The header of the NumPy files that a run writes. Its length is fixed, so that it can be written last.

use super::names;
use crate::error::{Result, bad_input};
use std::path::Path;

pub const HEADER: u64 = 128;

fn kind(name: &str) -> &'static str {
    match name {
        names::STATUS => "|u1",
        names::STOPPED_BY => "|i1",
        _ if cfg!(target_endian = "little") => "<f8",
        _ => ">f8",
    }
}

pub fn header(name: &str, shape: &[u64]) -> Vec<u8> {
    let lengths: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let text = format!("{{'descr': '{}', 'fortran_order': False, 'shape': ({lengths}), }}", kind(name));
    let length = HEADER as usize - 10;
    [b"\x93NUMPY\x01\x00", &(length as u16).to_le_bytes()[..], format!("{text:<0$}\n", length - 1).as_bytes()]
        .concat()
}

/// Where the numbers begin in `file`, which must be the array `name` with this shape.
pub fn data_offset(path: &Path, file: &[u8], name: &str, shape: &[u64]) -> Result<usize> {
    let expected = header(name, shape);
    if file.starts_with(&expected) && (file.len() - expected.len()) as u64 == names::bytes(name, shape) {
        return Ok(expected.len());
    }
    Err(bad_input!(
        "{} is not the array of shape {shape:?} that run.json describes; it was changed or cut short, so copy it again",
        path.display()
    ))
}
