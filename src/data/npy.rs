//! NumPy's `.npy` format.

use npyz::{DType, NpyFile, Order, TypeChar};

use super::Gridded;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy itself refuses a longer header.
const MOST_HEADER_BYTES: usize = 10_000;

pub(super) fn parse(bytes: &[u8]) -> Result<Gridded, String> {
    let (start, length) = match bytes[MAGIC.len()..] {
        [1, _, a, b, ..] => (10, u32::from_le_bytes([a, b, 0, 0]) as usize),
        [_, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => (12, 0),
    };
    let header = bytes.get(start..start + length.min(MOST_HEADER_BYTES)).ok_or("the file is cut off in its header")?;
    // The parser takes for ever over deep brackets, and overflows on a vast shape.
    let digits = header.iter().filter(|byte| byte.is_ascii_digit()).count();
    if length > MOST_HEADER_BYTES || header.iter().filter(|byte| b"([{".contains(byte)).count() > 2 || digits > 19 {
        return Err("its header is not that of a plain array of numbers".into());
    }
    let file = NpyFile::new(bytes)
        .map_err(|cause| format!("its header is damaged: {}", crate::text::excerpt(&cause.to_string())))?;
    let (counts, order): (Vec<usize>, _) = (file.shape().iter().map(|&count| count as usize).collect(), file.order());
    let DType::Plain(kind) = file.dtype() else { return Err("it is not a plain array of numbers".into()) };
    let (needed, found) = (file.len().saturating_mul(kind.size_field()), (bytes.len() - start - length) as u64);
    if needed != found {
        let fault = if found < needed { "is cut off" } else { "goes on after its array" };
        return Err(format!("the file {fault}: the shape {counts:?} needs {needed} bytes, and it has {found}"));
    }
    macro_rules! values {
        ($($kind:ident $size:literal $type:ty),*) => {
            match (kind.type_char(), kind.size_field()) {
                $((TypeChar::$kind, $size) => file.into_vec::<$type>().map(|all| all.into_iter().map(|value| value as f64).collect()),)*
                (TypeChar::Bool, _) => file.into_vec::<bool>().map(|all| all.into_iter().map(f64::from).collect()),
                _ => return Err(format!("its numbers have the type `{kind}`; save them as float64, float32 or integers")),
            }
        };
    }
    let stored: std::io::Result<Vec<f64>> = values!(Float 8 f64, Float 4 f32, Int 8 i64, Int 4 i32, Int 2 i16, Int 1 i8, Uint 8 u64, Uint 4 u32, Uint 2 u16, Uint 1 u8);
    let mut values = stored.map_err(|cause| cause.to_string())?;
    if order == Order::C {
        let place = |index: usize| {
            counts.iter().fold((0, index), |(place, rest), count| (place * count + rest % count, rest / count)).0
        };
        values = (0..values.len()).map(|index| values[place(index)]).collect();
    }
    Ok(Gridded::new(counts, values, None))
}
