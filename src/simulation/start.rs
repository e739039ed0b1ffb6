//! The last state of a run, read from its folder.

use std::ops::Range;
use std::path::{Path, PathBuf};

use glam::DVec3;
use serde::Deserialize;

use super::{Clock, grid};
use crate::case::{Case, Start};
use crate::grid::Grid;
use crate::records::{CASE_FILES, FILE, Records, levels_of};
use crate::{Error, Result, memory, text};

/// What is needed here of a checkpoint's header.
#[derive(Deserialize)]
struct Header {
    system: String,
    variables: Vec<String>,
    elements: usize,
    element_nodes: usize,
    fingerprint: [f64; 3],
    number_bytes: usize,
    clock: Clock,
    forest: Option<String>,
}

/// A checkpoint with its case and its grid.
pub(crate) struct Saved {
    pub case: Case,
    pub grid: Grid,
    pub time: f64,
    /// What `values` has of each node, element after element.
    pub variables: Vec<String>,
    pub values: Vec<f64>,
}

impl Saved {
    /// Reads a run's folder. `load` reads its case.
    pub fn open(folder: &Path, load: impl Fn(&Path) -> Result<Case>) -> Result<Self> {
        let (mut records, header): (_, Header) = Records::open(folder)?;
        let refuse = |message: &str| Error::input(format!("{}: {message}", folder.display()));
        if header.number_bytes == 0 {
            return Err(refuse("this run has not yet saved a state"));
        }
        let case = load(&Self::case_file(folder)?)?;
        let bytes = |nodes: f64| 8.0 * nodes * header.variables.len() as f64;
        let grid = grid(&case, false, |nodes, _| {
            memory::check(bytes(nodes), 1).map_err(|need| refuse(&format!("its state takes {need}")))
        })?;

        let (elements, nodes): (Vec<usize>, _) = ((0..grid.elements()).collect(), grid.element_nodes());
        let size = grid.bounding_box().as_flattened().iter().fold(0.0_f64, |size, x| size.max(x.abs()));
        let misfit = DVec3::from(grid.fingerprint(&elements)).distance(header.fingerprint.into());
        let is_same = (header.elements, header.element_nodes) == (elements.len(), nodes)
            && misfit <= 1e-10 * size * ((elements.len() * nodes) as f64).sqrt()
            && header.system == case.equations.description().name
            && header.variables.len() >= case.primitive_names().len();
        if !is_same {
            return Err(refuse("its case.ron no longer has the mesh, operator and system of its checkpoint"));
        }
        let grid = match &header.forest {
            Some(text) => grid.with_levels(levels_of(text)).map_err(|flaw| refuse(&flaw))?,
            None => grid,
        };
        let elements: Vec<usize> = (0..grid.elements()).collect();
        let shape = [elements.len(), nodes * header.variables.len(), header.number_bytes];
        let values = records.read(&elements, shape, |element| grid.element_label(element))?;
        Ok(Self { case, grid, time: header.clock.time, variables: header.variables, values })
    }

    /// The case as it was run.
    pub fn case_file(folder: &Path) -> Result<PathBuf> {
        let file = CASE_FILES.iter().rev().map(|name| folder.join(name)).find(|file| file.is_file());
        file.ok_or_else(|| {
            Error::input(format!("{} has no {}, so it is no run's folder", folder.display(), CASE_FILES[0]))
        })
    }

    /// The primitive variables, the scalars and the peaks at the nodes of some elements, one column each.
    pub fn columns(&self, elements: Range<usize>) -> Vec<Vec<f64>> {
        let (system, width, nodes) = (self.case.equations.system(), self.variables.len(), self.grid.element_nodes());
        let (variables, primitive) = (system.description().primitive.len(), self.case.primitive_names().len());
        let (mut columns, mut values) = (vec![Vec::new(); width], vec![0.0; width]);
        for node in self.values[elements.start * nodes * width..elements.end * nodes * width].chunks(width) {
            let mass: f64 = system.description().masses.iter().map(|&k| node[k]).sum();
            values.copy_from_slice(node);
            system.to_primitive(&mut values[..variables]);
            values[variables..primitive].iter_mut().for_each(|scalar| *scalar /= mass.max(f64::MIN_POSITIVE));
            // A time that is still to come shows as the present one.
            values[primitive..].iter_mut().filter(|peak| peak.is_infinite()).for_each(|peak| *peak = self.time);
            columns.iter_mut().zip(&values).for_each(|(column, &value)| column.push(value));
        }
        columns
    }

    /// The run that a case starts from.
    pub(super) fn to_start(case: &Case, start: &Start) -> Result<Self> {
        let refuse = |message: String| case.error("start", message);
        let folder = start.from.parent().filter(|_| start.from.ends_with(FILE)).unwrap_or(&start.from);
        let saved = Self::open(folder, |file| case.of_run(file)).map_err(|error| refuse(error.to_string()))?;
        let [from, to] = [&saved.case, case].map(|case| case.equations.description().name);
        if from != to {
            return Err(refuse(format!("{} is a run of {from}, and this case is for {to}", folder.display())));
        }
        if start.time.is_none() && saved.time >= case.time.end {
            let (folder, time) = (folder.display(), text::brief(saved.time));
            return Err(refuse(format!(
                "{folder} is at t = {time}; give a later `time.end`, or set the clock back with `time: 0` here"
            )));
        }
        Ok(saved)
    }
}
