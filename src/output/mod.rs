//! What a run leaves to look at: pictures, maps, slices, VTK files and animations, and plots that compare runs.

mod animation;
mod canvas;
mod chart;
mod file;
mod geotiff;
mod orders;
mod outline;
mod picture;
mod plot;
mod raster;
pub(crate) mod read_back;
mod sample;
mod scale;
mod series;
mod slice;
mod snapshots;
mod stored;
#[cfg(test)]
mod tests;
mod vtk;

pub(crate) use file::{create_folder, write_atomically};
pub(crate) use orders::draw_orders;
pub(crate) use outline::draw_mesh;
pub(crate) use picture::picture;
pub(crate) use plot::{PlotOptions, plot};
pub(crate) use snapshots::{PIECES, Snapshots};

const AXES: [&str; 3] = ["x", "y", "z"];

/// The name of a snapshot's file, such as `rho_0003.png`.
fn numbered(stem: &str, snapshot: usize, extension: &str) -> String {
    format!("{stem}_{snapshot:04}.{extension}")
}

/// The stem, number and extension of a name like `rho_0003.png`.
pub(crate) fn split_number(name: &str) -> Option<(&str, usize, &str)> {
    let (rest, extension) = name.rsplit_once('.')?;
    let (stem, digits) = rest.rsplit_once('_')?;
    let number = digits.parse().ok().filter(|number| format!("{number:04}") == digits)?;
    Some((stem, number, extension))
}
