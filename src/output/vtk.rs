//! VTK's XML formats: an unstructured grid (VTU), an index of the ranks' pieces (PVTU) and a time series (PVD).
//!
//! The cells are the linear subcells between nodes, so a viewer shows no value outside the nodal range. Arrays are
//! base64, which keeps the files well-formed XML.

use std::io::{self, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use bytemuck::Pod;

use crate::fields::Fields;

/// The corners of a line, quadrilateral or hexahedron in VTK's order, one bit per direction.
const CORNERS: [usize; 8] = [0b000, 0b001, 0b011, 0b010, 0b100, 0b101, 0b111, 0b110];
/// VTK's numbers for those three.
const CELL_TYPES: [u8; 3] = [3, 9, 12];

/// Writes the elements of `fields`.
pub(super) fn write_piece(out: &mut dyn Write, fields: &Fields, title: &str) -> io::Result<()> {
    let Fields { grid, elements, .. } = fields;
    let (dimension, n) = (grid.dimension(), grid.sbp.len());
    let corners = &CORNERS[..1 << dimension];
    let subcells = (n - 1).pow(dimension as u32);
    let (points, cells) = (elements.len() * grid.element_nodes(), elements.len() * subcells);

    out.write_all(opening("UnstructuredGrid").as_bytes())?;
    field_data(out, fields.time, title)?;
    writeln!(out, r#"<Piece NumberOfPoints="{points}" NumberOfCells="{cells}">"#)?;
    writeln!(out, "<PointData>")?;
    for (name, values) in &fields.columns {
        array(out, "DataArray", &real(name, 1), points, values.iter().copied())?;
    }
    for (name, components) in vectors(fields) {
        let vector = |node: usize| components.map(|values| values.map_or(0.0, |values| values[node]));
        array(out, "DataArray", &real(&name, 3), points, (0..points).map(vector))?;
    }
    writeln!(out, "</PointData>\n<Points>")?;
    let positions = elements.iter().flat_map(|&element| grid.coordinates(element));
    array(out, "DataArray", &real("Points", 3), points, positions)?;
    writeln!(out, "</Points>\n<Cells>")?;

    let node = |cell: usize, bits: usize| -> usize {
        (0..dimension).map(|d| (cell / (n - 1).pow(d as u32) % (n - 1) + (bits >> d & 1)) * grid.stride(d)).sum()
    };
    let pattern: Vec<_> = (0..subcells).flat_map(|cell| corners.iter().map(move |&bits| node(cell, bits))).collect();
    let starts = (0..points).step_by(grid.element_nodes());
    let connectivity = starts.flat_map(|start| pattern.iter().map(move |node| start + node));
    let largest = points.max(cells * corners.len());
    indices(out, "connectivity", largest, cells * corners.len(), connectivity)?;
    indices(out, "offsets", largest, cells, (1..=cells).map(|cell| cell * corners.len()))?;
    let types = std::iter::repeat_n(CELL_TYPES[dimension - 1], cells);
    array(out, "DataArray", r#"type="UInt8" Name="types""#, cells, types)?;
    writeln!(out, "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
}

/// Writes the index of `pieces`, which have the same columns as `fields`.
pub(super) fn write_index(out: &mut dyn Write, fields: &Fields, title: &str, pieces: &[String]) -> io::Result<()> {
    out.write_all(opening("PUnstructuredGrid").as_bytes())?;
    field_data(out, fields.time, title)?;
    writeln!(out, "<PPointData>")?;
    let scalars = fields.names().map(|name| real(name, 1));
    for attributes in scalars.chain(vectors(fields).map(|(name, _)| real(&name, 3))) {
        writeln!(out, "<PDataArray {attributes}/>")?;
    }
    writeln!(out, "</PPointData>\n<PPoints>\n<PDataArray {}/>\n</PPoints>", real("Points", 3))?;
    for piece in pieces {
        writeln!(out, r#"<Piece Source="{}"/>"#, escape(piece))?;
    }
    writeln!(out, "</PUnstructuredGrid>\n</VTKFile>")
}

/// A snapshot's line in a time series, and what follows the last.
pub(super) fn series_line(time: f64, file: &str) -> String {
    format!("<DataSet timestep=\"{time:?}\" part=\"0\" file=\"{}\"/>\n", escape(file))
}

pub(super) const SERIES_END: &str = "</Collection>\n</VTKFile>\n";

/// The vectors among the columns: `v` from `v1`, `v2` and perhaps `v3`, and `v_a` from `v1_a` and so on.
fn vectors(fields: &Fields) -> impl Iterator<Item = (String, [Option<&[f64]>; 3])> {
    fields.names().filter_map(|name| {
        let (stem, suffix) = name.split_once('1')?;
        let components = [1, 2, 3].map(|component| fields.get(&format!("{stem}{component}{suffix}")));
        let name = format!("{stem}{suffix}");
        (components[1].is_some() && fields.get(&name).is_none()).then_some((name, components))
    })
}

pub(super) fn opening(kind: &str) -> String {
    let order = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };
    let file = format!(r#"<VTKFile type="{kind}" version="1.0" byte_order="{order}" header_type="UInt64">"#);
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{file}\n<{kind}>\n")
}

fn field_data(out: &mut dyn Write, time: f64, title: &str) -> io::Result<()> {
    writeln!(out, "<FieldData>")?;
    writeln!(out, r#"<DataArray {} NumberOfTuples="1" format="ascii">{time:?}</DataArray>"#, real("TimeValue", 1))?;
    // As bytes, since meshio refuses a file with an array of strings. A zero ends them.
    let title: Vec<_> = title.bytes().filter(|&byte| byte != 0).chain([0]).collect();
    let attributes = format!(r#"type="UInt8" Name="Title" NumberOfTuples="{}""#, title.len());
    array(out, "DataArray", &attributes, title.len(), title.into_iter())?;
    writeln!(out, "</FieldData>")
}

fn real(name: &str, components: usize) -> String {
    format!(r#"type="Float64" Name="{}" NumberOfComponents="{components}""#, escape(name))
}

/// An array of integers up to `largest`, in 32 bits if they fit.
fn indices(
    out: &mut dyn Write,
    name: &str,
    largest: usize,
    count: usize,
    items: impl Iterator<Item = usize>,
) -> io::Result<()> {
    if i32::try_from(largest).is_ok() {
        array(out, "DataArray", &format!(r#"type="Int32" Name="{name}""#), count, items.map(|item| item as i32))
    } else {
        array(out, "DataArray", &format!(r#"type="Int64" Name="{name}""#), count, items.map(|item| item as i64))
    }
}

/// An array of `count` items, behind its length in bytes.
fn array<T: Pod>(
    out: &mut dyn Write,
    tag: &str,
    attributes: &str,
    count: usize,
    mut items: impl Iterator<Item = T>,
) -> io::Result<()> {
    write!(out, r#"<{tag} {attributes} format="binary">"#)?;
    let mut encoder = EncoderWriter::new(out, &STANDARD);
    encoder.write_all(&((count * size_of::<T>()) as u64).to_ne_bytes())?;
    let mut chunk = Vec::new();
    while let Some(first) = items.next() {
        chunk.clear();
        chunk.extend(std::iter::once(first).chain(items.by_ref().take(4095)));
        encoder.write_all(bytemuck::cast_slice(&chunk))?;
    }
    writeln!(encoder.finish()?, "</{tag}>")
}

/// `text` as the value of an attribute. XML has no way to write most control characters.
fn escape(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    text.replace(char::is_control, " ")
}
