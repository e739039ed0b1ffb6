//! A GeoTIFF's first image, as GDAL writes it.

use std::borrow::Cow;
use std::io::Cursor;
use std::sync::Arc;

use tiff::decoder::{ChunkType, Decoder, DecodingResult};
use tiff::tags::Tag;
use tiff::{TiffError, TiffResult};

use super::{Gridded, is_marker};
use crate::expr::Axis;
use crate::memory;

/// As many as fill [`MAX_BYTES`](super::MAX_BYTES) in f32.
const MOST_CELLS: u64 = 1 << 28;
const GDAL_METADATA: Tag = Tag::Unknown(42112);
/// The key that says whether coordinates are those of the cells' corners or centres, and its two values.
const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_AREA: u16 = 1;
const PIXEL_IS_POINT: u16 = 2;
/// The bit of an image's `NewSubfileType` that makes it a mask. Masks are sought among this many images.
const IS_MASK: u32 = 4;
const MOST_IMAGES: usize = 64;
/// Two values of `PhotometricInterpretation`, and the version of a file with 64-bit offsets.
const GREY: u16 = 1;
const PALETTE: u16 = 3;
const BIG_TIFF: u16 = 43;
const REWRITE: &str = "`gdal_translate -b 1 -ot Float32 -co COMPRESS=DEFLATE -co TILED=YES`";

type Image<'a> = Decoder<Cursor<&'a [u8]>>;

/// A refusal's text, from the decoder or from here.
struct Refusal(String);

impl From<TiffError> for Refusal {
    fn from(cause: TiffError) -> Self {
        let shown = crate::text::excerpt(&cause.to_string());
        Self(match cause {
            TiffError::UnsupportedError(_) | TiffError::LimitsExceeded => {
                format!("this kind of TIFF file is not read ({shown}); rewrite it with {REWRITE}")
            }
            _ => format!("this TIFF file is cut off or damaged ({shown})"),
        })
    }
}

fn require(holds: bool, message: impl Into<String>) -> Result<(), Refusal> {
    if holds { Ok(()) } else { Err(Refusal(message.into())) }
}

pub(super) fn parse(bytes: &[u8]) -> Result<Gridded, String> {
    decode(bytes).map_err(|refusal| refusal.0)
}

fn decode(bytes: &[u8]) -> Result<Gridded, Refusal> {
    let bytes = without_palette(bytes)?;
    let image = &mut Decoder::new(Cursor::new(&*bytes))?;
    let (columns, rows) = image.dimensions()?;
    let cells = u64::from(columns) * u64::from(rows);
    let cut = "cut out the domain with `gdal_translate -projwin`, or coarsen it with `gdalwarp -tr`";
    require(
        cells <= MOST_CELLS,
        format!("it has {columns} × {rows} cells, and the limit is {MOST_CELLS} in all; {cut}"),
    )?;
    memory::check(16.0 * cells as f64, 1).map_err(|need| Refusal(format!("unpacking it takes {need}; {cut}")))?;
    require_plain_numbers(image)?;

    let counts = [columns, rows].map(|count| count as usize);
    let (mut values, placement) = (values(image, counts)?, placement(image)?);
    // Without coordinates, the first row is still the top.
    let steps = placement.map_or([1.0, -1.0], |axes| axes.map(|[_, step]| step));
    if steps[1] < 0.0 {
        values.reverse();
    }
    if (steps[0] < 0.0) != (steps[1] < 0.0) {
        values.chunks_mut(counts[0]).for_each(<[f64]>::reverse);
    }
    let axis = |([first, step], count): ([f64; 2], usize)| {
        let last = first + step * (count - 1) as f64;
        Axis::of_centres(first.min(last), first.max(last), count)
    };
    let axes = placement.map(|axes| axes.into_iter().zip(counts).map(axis).collect());
    require(
        !has_mask(image)?,
        "it marks missing data by a mask; give those cells a value with `gdalwarp -dstnodata -9999`",
    )?;
    Ok(Gridded { reference: ReferenceSystem::of(image)?.map(Arc::new), ..Gridded::new(counts.into(), values, axes) })
}

/// What a GeoTIFF's coordinates mean: its keys, with the numbers and the text that they point into.
#[derive(Debug)]
pub(crate) struct ReferenceSystem {
    /// They say that coordinates are those of the cells' corners.
    pub keys: Vec<u16>,
    pub numbers: Vec<f64>,
    pub text: String,
}

impl ReferenceSystem {
    fn of(image: &mut Image) -> TiffResult<Option<Self>> {
        let mut keys = image.find_tag_unsigned_vec::<u16>(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
        for key in keys.chunks_exact_mut(4).skip(1).filter(|key| key[..3] == [RASTER_TYPE, 0, 1]) {
            key[3] = PIXEL_IS_AREA;
        }
        let numbers = image.find_tag(Tag::GeoDoubleParamsTag)?.map_or(Ok(Vec::new()), |value| value.into_f64_vec())?;
        // It only names things, and a name that is not ASCII is no reason to refuse the file.
        let text = image.get_tag_ascii_string(Tag::GeoAsciiParamsTag).unwrap_or_default();
        let text = text.bytes().map(|byte| if byte.is_ascii() { char::from(byte) } else { '?' }).collect();
        Ok(keys.chunks(4).skip(1).any(|key| key[0] != RASTER_TYPE).then_some(Self { keys, numbers, text }))
    }
}

/// The decoder takes no image with a table of colours, as maps of land use have. So such a one is declared grey, and gives its classes.
fn without_palette(bytes: &[u8]) -> TiffResult<Cow<'_, [u8]>> {
    let (image, mut bytes) = (&mut Decoder::new(Cursor::new(bytes))?, Cow::from(bytes));
    if image.find_tag_unsigned(Tag::PhotometricInterpretation)? != Some(PALETTE) {
        return Ok(bytes);
    }
    let spelt = |number: u16| if bytes[0] == b'I' { number.to_le_bytes() } else { number.to_be_bytes() };
    // The lengths of a directory's count and of an entry, and where that has its value.
    let (count, length, value) = if bytes[2..4] == spelt(BIG_TIFF) { (8, 20, 12) } else { (2, 12, 8) };
    let first = image.ifd_pointer().map_or(0, |pointer| pointer.0 as usize) + count;
    let (tag, grey) = (spelt(Tag::PhotometricInterpretation.to_u16()), spelt(GREY));
    let entry = bytes.get(first..).unwrap_or_default().chunks_exact(length).position(|entry| entry[..2] == tag);
    if let Some(entry) = entry {
        bytes.to_mut()[first + entry * length + value..][..2].copy_from_slice(&grey);
    }
    Ok(bytes)
}

fn require_plain_numbers(image: &mut Image) -> Result<(), Refusal> {
    let mut number = |tag: Tag| {
        image.find_tag_unsigned_vec::<u16>(tag).map(|all| all.and_then(|all| all.first().copied()).unwrap_or(1))
    };
    let bands = number(Tag::SamplesPerPixel)?;
    require(bands == 1, format!("it has {bands} bands; take one with {REWRITE}"))?;
    let is_plain =
        number(Tag::PhotometricInterpretation)? == GREY && [8, 16, 32, 64].contains(&number(Tag::BitsPerSample)?);
    require(is_plain, format!("it has colours, inverted greys or packed bits; rewrite it with {REWRITE}"))?;
    require(number(Tag::Orientation)? == 1, "its first row is not the top; rewrite it with `gdalwarp`")
}

fn has_mask(image: &mut Image) -> TiffResult<bool> {
    let mut next = image.image_ifd().directory().next();
    for _ in 0..MOST_IMAGES {
        let Some(pointer) = next else { break };
        let directory = image.read_directory(pointer)?;
        if image
            .read_directory_tags(&directory)
            .find_tag_unsigned::<u32>(Tag::NewSubfileType)?
            .is_some_and(|kind| kind & IS_MASK != 0)
        {
            return Ok(true);
        }
        next = directory.next();
    }
    Ok(false)
}

/// For the columns and for the rows, the coordinate of the first cell's centre, and the step to the next.
fn placement(image: &mut Image) -> Result<Option<[[f64; 2]; 2]>, Refusal> {
    let mut numbers = |tag: Tag| image.find_tag(tag)?.map_or(Ok(Vec::new()), |value| value.into_f64_vec());
    let (matrix, ties, scale) =
        (numbers(Tag::ModelTransformationTag)?, numbers(Tag::ModelTiepointTag)?, numbers(Tag::ModelPixelScaleTag)?);
    let corners = match (&matrix[..], &ties[..], &scale[..]) {
        (&[dx, 0.0, _, x, 0.0, dy, _, y, ..], ..) => [[x, dx], [y, dy]],
        // Programs disagree on what a negative `dy` means here.
        ([], &[i, j, _, x, y, _], &[dx, dy, ..]) if dy > 0.0 => [[x - i * dx, dx], [y + j * dy, -dy]],
        ([], [], []) => return Ok(None),
        _ => {
            return Err(Refusal("its grid is not along x and y with the north up; resample it with `gdalwarp`".into()));
        }
    };
    let keys = image.find_tag_unsigned_vec::<u16>(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
    let is_point = keys.chunks(4).skip(1).any(|key| key == [RASTER_TYPE, 0, 1, PIXEL_IS_POINT]);
    Ok(Some(corners.map(|[corner, step]| [if is_point { corner } else { corner + 0.5 * step }, step])))
}

/// Row by row, with GDAL's scale, offset and mark of missing data applied.
fn values(image: &mut Image, [columns, rows]: [usize; 2]) -> Result<Vec<f64>, Refusal> {
    let mut text = |tag: Tag| image.find_tag(tag)?.map(|value| value.into_string()).transpose();
    let (marker, metadata) = (text(Tag::GdalNodata)?, text(GDAL_METADATA)?.unwrap_or_default());
    let item =
        |role: &str| Some(metadata.split_once(&format!("role=\"{role}\""))?.1.split_once('>')?.1.split_once('<')?.0);
    let number = |text: Option<&str>, default: f64| {
        let refuse =
            |_| Refusal(format!("`{}` among its tags is not a number", crate::text::excerpt(text.unwrap_or_default())));
        text.map_or(Ok(default), |text| text.trim().parse().map_err(refuse))
    };
    let has_marker = marker.is_some();
    let (marker, scale, offset) =
        (number(marker.as_deref(), f64::NAN)?, number(item("scale"), 1.0)?, number(item("offset"), 0.0)?);

    let lengths = if image.get_chunk_type() == ChunkType::Tile { Tag::TileByteCounts } else { Tag::StripByteCounts };
    let [width, height] = <[u32; 2]>::from(image.chunk_dimensions()).map(|count| count as usize);
    let (lengths, across) = (image.get_tag_u64_vec(lengths)?, columns.div_ceil(width.max(1)));
    let is_covered =
        width * height > 0 && lengths.len() == across * rows.div_ceil(height) && width <= columns.max(1 << 14);
    require(is_covered, "this TIFF file is damaged: its strips or tiles do not fit its size")?;
    let row_bytes = width * usize::from(image.colortype()?.bit_depth() / 8);
    // A sparse file leaves out the chunks that have no data, or without a marker those that are zero.
    let mut values = vec![if has_marker { f64::NAN } else { offset }; columns * rows];
    for (index, _) in lengths.iter().enumerate().filter(|(_, length)| **length > 0) {
        // Whole rows, with a tile's padding: the decoder's LZW fails where it skips that.
        let (mut chunk, used) = (DecodingResult::U8(Vec::new()), image.chunk_data_dimensions(index as u32).0 as usize);
        image.read_chunk_to_buffer(&mut chunk, index as u32, row_bytes)?;
        // The marker is written as text, with more digits than the cells hold.
        let marker = if matches!(chunk, DecodingResult::F32(_)) { f64::from(marker as f32) } else { marker };
        for (row, stored) in widened(chunk).chunks(width).enumerate() {
            let start = (index / across * height + row) * columns + index % across * width;
            for (value, &stored) in values[start..start + used].iter_mut().zip(stored) {
                *value = if is_marker(stored, marker) { f64::NAN } else { scale * stored + offset };
            }
        }
    }
    Ok(values)
}

fn widened(chunk: DecodingResult) -> Vec<f64> {
    macro_rules! widen {
        ($($kind:ident),*) => {
            match chunk {
                $(DecodingResult::$kind(all) => all.into_iter().map(|value| value as f64).collect(),)*
                DecodingResult::F16(all) => all.into_iter().map(f64::from).collect(),
            }
        };
    }
    widen!(U8, U16, U32, U64, I8, I16, I32, I64, F32, F64)
}
