//! From a case to its grid.

use crate::case::{Case, Expr, Mesh, Operator};
use crate::expr::{Point, Program};
use crate::grid::{Grid, Keep, REST, Reading, Warp};
use crate::sbp::Sbp;
use crate::{Error, Result, text};

/// The case's grid; to be `lenient`, also with faces that no condition covers. `admit` may refuse the number of nodes and
/// the dimension before work grows with them.
pub(crate) fn grid(case: &Case, lenient: bool, admit: impl Fn(f64, usize) -> Result<()>) -> Result<Grid> {
    let sbp = match case.scheme.operator {
        Operator::Dgsem { degree } => Sbp::dgsem(degree),
        Operator::SbpFd { order, nodes } => Sbp::finite_difference(order, nodes),
    };
    let sbp = sbp.map_err(|error| case.error("scheme.operator", error))?;
    let (grid, moved) = match &case.mesh {
        Mesh::Box { min, max, elements, warp: moved, keep } => {
            // What is dropped counts only as its cells.
            let nodes = if keep.is_some() { 1 } else { sbp.len() };
            admit(elements.iter().map(|&count| count as f64 * nodes as f64).product(), min.len())?;
            let program = case.program(keep)?;
            let holds = |x: [f64; 3]| is_kept(&program, x, min.len());
            let keep = keep.as_ref().map(|_| Keep { holds: &holds, split: case.outline_split });
            let periodic = ["x_min", "y_min", "z_min"].map(|side| case.is_periodic(side));
            (Grid::outlined(sbp, [min, max], elements, periodic, warp(case, moved)?, keep), &moved[..])
        }
        Mesh::File(path) | Mesh::Reshaped { path, .. } => {
            let (split, moved) =
                if let Mesh::Reshaped { split, warp, .. } = &case.mesh { (*split, &warp[..]) } else { (1, &[][..]) };
            let has_rest = lenient || case.symmetry.is_some() || case.boundary_of(REST).is_some();
            let reading = Reading { periodic: case.periodic_pairs(), has_rest, split, warp: warp(case, moved)? };
            let grid = match case.mesh_bytes() {
                Some(bytes) => Grid::from_bytes(sbp, path, bytes, reading),
                None => Grid::from_file(sbp, path, reading),
            };
            (grid, moved)
        }
    };
    let grid = grid.map_err(|error| case.error("mesh", error))?;
    let (system, dimension) = (case.equations.description(), grid.dimension());
    if !matches!(case.mesh, Mesh::Box { keep: None, .. }) {
        admit(grid.elements() as f64 * grid.element_nodes() as f64, dimension)?;
    }
    if dimension > system.max_dimension {
        return Err(case.error(
            "mesh",
            format!("{} has at most {} dimensions, the mesh {dimension}", system.name, system.max_dimension),
        ));
    }
    if !moved.is_empty() && moved.len() != dimension {
        return Err(case.error(
            "mesh.warp",
            format!("expected one expression per direction, {dimension}, but found {}", moved.len()),
        ));
    }
    let mut grid = revolved(case, grid)?;
    add_parts(case, &mut grid).map(|()| grid)
}

/// The grid with the case's symmetry, if it has one.
fn revolved(case: &Case, grid: Grid) -> Result<Grid> {
    let Some(symmetry) = case.roundness() else { return Ok(grid) };
    case.check_symmetry_in(grid.dimension())?;
    let groups = grid.boundary_names().to_vec();
    let grid = grid.revolved(symmetry).map_err(|flaw| case.error("symmetry", flaw))?;
    let is_gone = |name: &&String| *name != REST && groups.contains(name) && !grid.boundary_names().contains(name);
    match case.boundaries.iter().map(|entry| &entry.0).find(is_gone) {
        Some(name) => Err(case
            .error(&format!("boundaries.{name}"), "this side is the axis, which takes no condition; drop this entry")),
        None => Ok(grid),
    }
}

fn is_kept(keep: &Program, position: [f64; 3], dimension: usize) -> Result<bool> {
    let value = keep.value(position);
    if !value.is_nan() {
        return Ok(value != 0.0);
    }
    Err(Error::input(match keep.gap(&Point { position, ..Point::default() }) {
        Some((_, gap)) => format!("`keep` has no value where {gap}; a table's `missing` gives it one"),
        None => format!("`keep` is NaN at {:?}", &position[..dimension]),
    }))
}

fn warp(case: &Case, moved: &[Expr]) -> Result<Option<Warp>> {
    let program = case.program(moved)?;
    let warp = move |x: [f64; 3]| {
        let mut image = [0.0; 3];
        program.evaluate(x, 0.0, &mut image);
        image
    };
    Ok((!moved.is_empty()).then(|| Box::new(warp) as Warp))
}

fn add_parts(case: &Case, grid: &mut Grid) -> Result<()> {
    for (name, part) in &case.parts {
        let refuse = |message: String| case.error(&format!("parts.{name}"), message);
        let groups: Vec<&str> = grid.boundary_names().iter().map(String::as_str).collect();
        if groups.contains(&name.as_str()) {
            return Err(refuse("the mesh has a group of this name already".into()));
        }
        let of = groups.iter().position(|group| *group == part.of);
        let (of, program) = (
            of.ok_or_else(|| refuse(text::unknown("boundary group", &part.of, &groups)))?,
            case.program([&part.within])?,
        );
        if !grid.add_part(name, of, move |x| program.value(x) != 0.0) {
            return Err(refuse(format!("no node of `{}` lies within this part", part.of)));
        }
    }
    Ok(())
}
