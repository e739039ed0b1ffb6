//! A field in 2D as a GeoTIFF: f32, with the north up.

use std::io::{self, Cursor};
use std::path::Path;
use std::sync::Arc;

use tiff::TiffResult;
use tiff::encoder::colortype::Gray32Float;
use tiff::encoder::{Compression, DeflateLevel, TiffEncoder};
use tiff::tags::Tag;

use super::picture::values_of;
use super::raster::{Raster, Window};
use super::sample::{Sample, merge};
use super::write_atomically;
use crate::data::ReferenceSystem;
use crate::fields::Fields;
use crate::grid::Grid;
use crate::world::World;
use crate::{Error, Result};

/// The value of a pixel outside the mesh.
const NO_DATA: f32 = -9999.0;

/// Samples fields for maps, always of the same elements.
pub(super) struct Mapper {
    window: Window,
    /// Made for the first map.
    raster: Option<Raster>,
    pub reference: Option<Arc<ReferenceSystem>>,
}

/// All that rank 0 needs for one map.
pub(super) struct Map {
    window: Window,
    reference: Option<Arc<ReferenceSystem>>,
    /// By rank.
    samples: Vec<Vec<Sample>>,
}

impl Mapper {
    /// The next map is of another mesh, with the same pixels.
    pub fn forget_elements(&mut self) {
        self.raster = None;
    }

    pub fn new(grid: &Grid) -> Result<Self> {
        if grid.dimension() != 2 {
            return Err(Error::input(format!(
                "output.formats: Tiff is for 2D meshes, and this one is {}D",
                grid.dimension()
            )));
        }
        Ok(Self { window: Window::for_maps(grid)?, raster: None, reference: None })
    }

    /// Brings a field's map to rank 0. It fails on all ranks or on none.
    pub fn capture(&mut self, fields: &Fields, name: &str, world: &World) -> Result<Option<Map>> {
        let raster = self.raster.get_or_insert_with(|| Raster::new(&self.window, &fields.grid, &fields.elements));
        let samples = world.gather(raster.sample_field(fields, name, values_of(fields, name)?));
        Ok(samples.map(|samples| Map { window: self.window, reference: self.reference.clone(), samples }))
    }
}

impl Map {
    pub fn save(&self, path: &Path) -> Result<()> {
        let values = merge(self.window.len(), &self.samples);
        let cells: Vec<f32> = values.iter().map(|value| value.map_or(NO_DATA, |value| value as f32)).collect();
        let largest = values.iter().flatten().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        if largest.is_finite() && largest > f64::from(f32::MAX) {
            return Err(Error::writing(
                path,
                format!("its values reach {largest:.2e}, beyond f32; scale them in `output.fields`"),
            ));
        }
        write_atomically(path, |out| out.write_all(&self.encoded(&cells).map_err(io::Error::other)?))
    }

    fn encoded(&self, cells: &[f32]) -> TiffResult<Vec<u8>> {
        let (Window { low, high, pixels: [columns, rows], .. }, mut bytes) = (self.window, Cursor::new(Vec::new()));
        let mut encoder = TiffEncoder::new(&mut bytes)?.with_compression(Compression::Deflate(DeflateLevel::Fast));
        let mut image = encoder.new_image::<Gray32Float>(columns, rows)?;
        let (tags, pixel) = (image.encoder(), (high - low).max_element() / f64::from(columns.max(rows)));
        tags.write_tag(Tag::ModelPixelScaleTag, &[pixel, pixel, 0.0][..])?;
        tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, low.x, high.y, 0.0][..])?;
        if let Some(ReferenceSystem { keys, numbers, text }) = self.reference.as_deref() {
            tags.write_tag(Tag::GeoKeyDirectoryTag, &keys[..])?;
            if !numbers.is_empty() {
                tags.write_tag(Tag::GeoDoubleParamsTag, &numbers[..])?;
            }
            if !text.is_empty() {
                tags.write_tag(Tag::GeoAsciiParamsTag, &text[..])?;
            }
        }
        tags.write_tag(Tag::GdalNodata, &NO_DATA.to_string()[..])?;
        image.write_data(cells)?;
        Ok(bytes.into_inner())
    }
}
