//! The numbered files of a run. Each rank samples its elements and sends the samples to rank 0; drawing, encoding and
//! writing then overlap with the next steps.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::file::{Background, create_folder};
use super::geotiff::{Map, Mapper};
use super::picture::{Camera, Drawing};
use super::sample::{Sample, merge};
use super::series::Series;
use super::slice::{Probe, Segment};
use super::{animation, numbered, vtk, write_atomically};
use crate::case::{Format, Output, Picture};
use crate::data::ReferenceSystem;
use crate::fields::Fields;
use crate::grid::Grid;
use crate::systems::AnySystem;
use crate::world::World;
use crate::{Error, Result};

/// The stem of the VTK files, and the folder of the ranks' pieces.
pub(super) const SOLUTION: &str = "solution";
pub(crate) const PIECES: &str = "pieces";

/// Writes a run's snapshots. Dropping it waits for those that are queued.
pub(crate) struct Snapshots {
    destination: Arc<Destination>,
    system: Arc<dyn AnySystem>,
    grid: Arc<Grid>,
    elements: Arc<[usize]>,
    world: World,
    times: Vec<f64>,
    pictures: Vec<Picture>,
    /// `None` without pictures.
    camera: Option<Camera>,
    mapper: Option<Mapper>,
    animate: bool,
    /// Each slice's name and segment, and from the first snapshot on this rank's points of it.
    slices: Vec<(String, Segment, Option<Probe>)>,
    /// Started by the first snapshot that has files.
    background: Option<Background>,
}

/// What the background thread knows about the run.
struct Destination {
    folder: PathBuf,
    title: String,
    vtk: bool,
    rank: usize,
    ranks: usize,
    /// On rank 0, from the first snapshot with VTK files on.
    series: Mutex<Option<Series>>,
}

/// One snapshot on its way to disk.
struct Snapshot {
    index: usize,
    /// For this process's first snapshot, the times of those before it.
    earlier: Vec<f64>,
    /// Each with its field's name.
    drawings: Vec<(String, Drawing)>,
    maps: Vec<(String, Map)>,
    slices: Vec<SampledSlice>,
    fields: Fields,
}

struct SampledSlice {
    name: String,
    segment: Segment,
    /// By column, then by rank.
    samples: Vec<Vec<Vec<Sample>>>,
}

impl Snapshots {
    /// Checks the `settings` of a validated case against the grid, with the same verdict on every rank, and writes
    /// nothing.
    ///
    /// The first primitive variable and `alpha` are drawn if `settings` lists no pictures. `elements` are this rank's.
    pub fn new(
        folder: &Path,
        title: &str,
        settings: &Output,
        system: Arc<dyn AnySystem>,
        grid: Arc<Grid>,
        elements: Arc<[usize]>,
        world: World,
    ) -> Result<Self> {
        let animate = settings.formats.contains(&Format::Gif);
        let mut pictures = settings
            .pictures
            .clone()
            .unwrap_or_else(|| [system.description().primitive[0], "alpha"].map(Picture::new).into());
        let draws = animate || settings.formats.contains(&Format::Png);
        let mapper = settings.formats.contains(&Format::Tiff).then(|| Mapper::new(&grid)).transpose()?;
        if !draws && mapper.is_none() {
            pictures.clear();
        }
        if settings.plane.is_some() && grid.dimension() < 3 {
            return Err(Error::input(format!("output.plane is for 3D meshes, and this one is {}D", grid.dimension())));
        }
        let draws = draws && !pictures.is_empty();
        let looks = draws || settings.plane.is_some();
        let camera = looks.then(|| Camera::new(&grid, settings.plane)).transpose()?.filter(|_| draws);
        let slices = settings.slices.iter().map(|slice| Ok((slice.name.clone(), Segment::new(slice, &grid)?, None)));
        let slices = slices.collect::<Result<_>>()?;
        let destination = Arc::new(Destination {
            folder: folder.to_owned(),
            title: title.to_owned(),
            vtk: settings.formats.contains(&Format::Vtu),
            rank: world.rank(),
            ranks: world.size(),
            series: Mutex::default(),
        });
        let times = Vec::new();
        Ok(Self {
            destination,
            system,
            grid,
            elements,
            world,
            times,
            pictures,
            camera,
            mapper,
            animate,
            slices,
            background: None,
        })
    }

    /// Gives the maps a reference system.
    pub fn with_reference(mut self, reference: impl FnOnce() -> Option<Arc<ReferenceSystem>>) -> Self {
        if let Some(mapper) = &mut self.mapper {
            mapper.reference = reference();
        }
        self
    }

    /// Numbers the snapshots after those that a resumed run has at `times`.
    pub fn continue_after(&mut self, times: Vec<f64>) {
        self.times = times;
    }

    /// The names of the files that this writes, with `#` for a snapshot's number.
    pub fn file_patterns(&self) -> Vec<String> {
        let fields = || self.pictures.iter().map(|picture| &picture.field);
        let vtk = ["_#.vtu", "_#.pvtu", ".pvd"].iter().filter(|_| self.destination.vtk);
        (fields().filter(|_| self.camera.is_some()).map(|field| format!("{field}_#.png")))
            .chain(fields().filter(|_| self.mapper.is_some()).map(|field| format!("{field}_#.tif")))
            .chain(fields().filter(|_| self.animate).map(|field| format!("{field}.gif")))
            .chain(self.slices.iter().map(|(name, ..)| format!("slice_{name}_#.csv")))
            .chain(vtk.map(|ending| format!("{SOLUTION}{ending}")))
            .collect()
    }

    /// The fields that are drawn, which [`write`](Self::write) needs as columns.
    pub fn extra_fields(&self) -> Vec<String> {
        self.pictures.iter().map(|picture| picture.field.clone()).collect()
    }

    /// Whether a snapshot has any files.
    pub fn has_files(&self) -> bool {
        self.destination.vtk || !self.pictures.is_empty() || !self.slices.is_empty()
    }

    /// The time of each snapshot so far, by number.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// Queues the next snapshot. All ranks call it.
    ///
    /// An error is that of an earlier snapshot. It comes after all communication, and only on the rank that failed.
    pub fn write(&mut self, mut fields: Fields) -> Result<()> {
        if fields.grid.forest().is_some() && !Arc::ptr_eq(&fields.grid, &self.grid) {
            (self.grid, self.elements) = (fields.grid.clone(), fields.elements.clone());
            self.camera.iter_mut().for_each(Camera::forget_elements);
            self.mapper.iter_mut().for_each(Mapper::forget_elements);
            self.slices.iter_mut().for_each(|(.., probe)| *probe = None);
        }
        debug_assert_eq!(fields.elements, self.elements);
        let mut drawings = Vec::new();
        if let Some(camera) = &mut self.camera {
            for picture in &self.pictures {
                let drawing = camera.capture(&fields, picture, &self.destination.title, &self.world)?;
                drawings.extend(drawing.map(|drawing| (picture.field.clone(), drawing)));
            }
        }
        let mut maps = Vec::new();
        if let Some(mapper) = &mut self.mapper {
            for Picture { field, .. } in &self.pictures {
                maps.extend(mapper.capture(&fields, field, &self.world)?.map(|map| (field.clone(), map)));
            }
        }
        let mut slices = Vec::new();
        // A derived field of the system is there only for its picture.
        let (variables, known) = (self.system.description().primitive.len(), self.system.description().field_names());
        let sampled = fields
            .columns
            .iter()
            .enumerate()
            .take_while(|(k, (name, _))| *k <= variables || !known.contains(&name.as_str()));
        let columns: Vec<&[f64]> = sampled.map(|(_, (_, values))| &values[..]).collect();
        for (name, segment, probe) in &mut self.slices {
            let probe = probe.get_or_insert_with(|| Probe::new(*segment, &self.grid, &self.elements));
            let samples = probe.sample(&self.grid, &*self.system, &columns).into_iter();
            let samples = samples.filter_map(|samples| self.world.gather(samples)).collect();
            if self.world.rank() == 0 {
                slices.push(SampledSlice { name: name.clone(), segment: *segment, samples });
            }
        }

        let (index, earlier) =
            (self.times.len(), if self.background.is_none() { self.times.clone() } else { Vec::new() });
        self.times.push(fields.time);
        if !self.has_files() {
            return Ok(());
        }
        if !self.destination.vtk {
            fields.columns.iter_mut().for_each(|(_, values)| *values = Vec::new());
        }
        let snapshot = Snapshot { index, earlier, drawings, maps, slices, fields };
        let destination = self.destination.clone();
        let background = match &mut self.background {
            Some(background) => background,
            none => none.insert(Background::start()?),
        };
        background.submit(move || destination.write(snapshot))
    }

    /// Waits until this rank's files are on disk.
    pub fn flush(&mut self) -> Result<()> {
        self.background.as_mut().map_or(Ok(()), Background::wait)
    }

    /// Flushes, then closes the time series and makes the animations.
    pub fn finish(&mut self) -> Result<()> {
        self.flush()?;
        self.destination.series().as_mut().map_or(Ok(()), |series| series.write(0))?;
        let folder = &self.destination.folder;
        for Picture { field, .. } in self.pictures.iter().filter(|_| self.animate && self.world.rank() == 0) {
            let frames: Vec<_> =
                (0..self.times.len()).map(|index| folder.join(numbered(field, index, "png"))).collect();
            animation::write(&folder.join(format!("{field}.gif")), &frames)?;
        }
        Ok(())
    }
}

impl Destination {
    fn series(&self) -> MutexGuard<'_, Option<Series>> {
        self.series.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self, Snapshot { index, earlier, drawings, maps, slices, fields }: Snapshot) -> Result<()> {
        let path = |stem: &str, extension| self.folder.join(numbered(stem, index, extension));
        create_folder(&self.folder)?;
        for SampledSlice { name, segment, samples } in slices {
            let columns: Vec<_> =
                fields.names().zip(samples.iter().map(|ranks| merge(segment.points, ranks))).collect();
            let path = path(&format!("slice_{name}"), "csv");
            write_atomically(&path, |out| segment.write(out, fields.grid.dimension(), &columns))?;
        }
        for (field, drawing) in drawings {
            drawing.draw().save(&path(&field, "png"))?;
        }
        maps.iter().try_for_each(|(field, map)| map.save(&path(field, "tif")))?;
        if self.vtk { self.write_vtk(&fields, index, &earlier) } else { Ok(()) }
    }

    fn write_vtk(&self, fields: &Fields, index: usize, earlier: &[f64]) -> Result<()> {
        let path = |name: &str| self.folder.join(name);
        let piece = |rank: usize| format!("{PIECES}/{}", numbered(&format!("{SOLUTION}_{index:04}"), rank, "vtu"));
        let names = |index| ["vtu", "pvtu"].map(|extension| numbered(SOLUTION, index, extension));
        let [whole, divided] = names(index);

        let own = if self.ranks == 1 { whole.clone() } else { piece(self.rank) };
        if self.ranks > 1 {
            create_folder(&path(PIECES))?;
        }
        write_atomically(&path(&own), |out| vtk::write_piece(out, fields, &self.title))?;
        if self.rank > 0 {
            return Ok(());
        }
        if self.ranks > 1 {
            let pieces: Vec<_> = (0..self.ranks).map(piece).collect();
            write_atomically(&path(&divided), |out| vtk::write_index(out, fields, &self.title, &pieces))?;
        }
        // A run that was killed on another number of ranks may have left this snapshot in the other form.
        let stale = path(if self.ranks == 1 { &divided } else { &whole });
        if stale.exists() {
            fs::remove_file(&stale).map_err(|cause| Error::writing(&stale, cause))?;
        }
        // Earlier parts of a resumed run have either form, or no VTK files.
        let existing = |(index, &time)| Some((time, names(index).into_iter().find(|name| path(name).exists())?));
        let begin = || Series::new(path(&format!("{SOLUTION}.pvd")), earlier.iter().enumerate().filter_map(existing));
        self.series().get_or_insert_with(begin).add(fields.time, if self.ranks == 1 { &whole } else { &divided })
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{fields, files, grid};
    use super::*;

    #[test]
    fn ranks_write_pieces_under_one_index() {
        let (folder, grid) = (tempfile::tempdir().unwrap(), grid(2, None, 2, false));
        let write = |rank, ranks, elements: &[usize], times: &[f64]| {
            let (folder, series) = (folder.path().into(), Mutex::default());
            let destination = Destination { folder, title: String::new(), vtk: true, rank, ranks, series };
            let (&time, earlier) = times.split_last().unwrap();
            let fields = Fields { time, ..fields(&grid, elements, |[x, ..]| x) };
            destination.write_vtk(&fields, earlier.len(), earlier).unwrap();
        };
        write(0, 1, &[0, 1, 2, 3], &[0.0]);
        write(0, 1, &[0, 1, 2, 3], &[0.0, 0.5]);
        write(1, 2, &[0, 3], &[0.0, 0.5]);
        write(0, 2, &[2, 1], &[0.0, 0.5]);
        assert_eq!(files(folder.path()), "pieces solution.pvd solution_0000.vtu solution_0001.pvtu");
        assert_eq!(files(&folder.path().join("pieces")), "solution_0001_0000.vtu solution_0001_0001.vtu");
        let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
        assert!(read("solution_0001.pvtu").contains(r#"<Piece Source="pieces/solution_0001_0001.vtu"/>"#));
        assert!(read("solution.pvd").contains(r#"timestep="0.5" part="0" file="solution_0001.pvtu""#));
    }
}
