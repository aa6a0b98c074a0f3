//! NumPy's files.

use crate::error::{Error, Result, bad_input, require};
use npyz::{DType, NpyFile, NpyHeader, Order, TypeChar};

pub const MAGIC: &[u8] = b"\x93NUMPY";

fn damaged(reason: impl std::fmt::Display) -> Error {
    let reason: String = reason.to_string().chars().take(200).collect();
    bad_input!("not a readable .npy file ({reason}); save it again with numpy.save")
}

/// The shape, and the numbers with the last index fastest.
pub fn read(bytes: &[u8]) -> Result<(Vec<usize>, Vec<f64>)> {
    check_header_is_plain(bytes)?;
    let mut data = bytes;
    let header = NpyHeader::from_reader(&mut data).map_err(damaged)?;
    let (shape, order) =
        (Vec::from_iter(header.shape().iter().map(|&length| length as usize)), header.order());
    let numbers = numbers(header, data)?;
    let transposed = |index: usize| {
        let step =
            |(rest, place): (usize, usize), length: &usize| (rest / length, place * length + rest % length);
        numbers[shape.iter().rev().fold((index, 0), step).1]
    };
    let numbers = if order == Order::C { numbers } else { (0..numbers.len()).map(transposed).collect() };
    Ok((shape, numbers))
}

/// Bounds what the header's parser is given: it recurses on brackets and multiplies the shape out.
fn check_header_is_plain(bytes: &[u8]) -> Result<()> {
    const LONGEST: usize = 4096;
    let (length, start) = match bytes.get(MAGIC.len()..MAGIC.len() + 6) {
        Some(&[1, _, low, high, ..]) => (u16::from_le_bytes([low, high]).into(), MAGIC.len() + 4),
        Some(&[_, _, a, b, c, d]) => (u32::from_le_bytes([a, b, c, d]) as usize, MAGIC.len() + 6),
        _ => return Err(damaged("it is cut short")),
    };
    let header = bytes[start..]
        .get(..length)
        .filter(|_| length <= LONGEST)
        .ok_or_else(|| damaged("bad header length"))?;
    let brackets = header.iter().filter(|byte| b"([{".contains(byte)).count();
    require!(
        brackets <= 2,
        "the array has named fields; save a plain array of numbers, or a .csv with a header"
    );
    let digits = header.iter().filter(|byte| byte.is_ascii_digit()).count();
    if digits > 18 || header.windows(2).any(|pair| pair[0] == b'0' && pair[1].is_ascii_alphabetic()) {
        return Err(damaged("bad shape"));
    }
    Ok(())
}

fn numbers(header: NpyHeader, data: &[u8]) -> Result<Vec<f64>> {
    fn convert<T: npyz::Deserialize>(file: NpyFile<&[u8]>, widen: fn(T) -> f64) -> Result<Vec<f64>> {
        file.data().map_err(damaged)?.map(|number| number.map(widen).map_err(damaged)).collect()
    }
    let unsupported = || bad_input!("the array's type is {}; save it as float64", header.dtype().descr());
    let DType::Plain(kind) = header.dtype() else { return Err(unsupported()) };
    if header.len().checked_mul(kind.size_field()) != Some(data.len() as u64) {
        return Err(damaged("its size does not match its header"));
    }
    let file = NpyFile::with_header(header.clone(), data);
    match (kind.type_char(), kind.size_field()) {
        (TypeChar::Float, 8) => convert::<f64>(file, |number| number),
        (TypeChar::Float, 4) => convert::<f32>(file, f64::from),
        (TypeChar::Int, 8) => convert::<i64>(file, |number| number as f64),
        (TypeChar::Int, 4) => convert::<i32>(file, f64::from),
        (TypeChar::Int, 2) => convert::<i16>(file, f64::from),
        (TypeChar::Int, 1) => convert::<i8>(file, f64::from),
        (TypeChar::Uint, 8) => convert::<u64>(file, |number| number as f64),
        (TypeChar::Uint, 4) => convert::<u32>(file, f64::from),
        (TypeChar::Uint, 2) => convert::<u16>(file, f64::from),
        (TypeChar::Uint, 1) => convert::<u8>(file, f64::from),
        _ => Err(unsupported()),
    }
}
