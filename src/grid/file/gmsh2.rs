//! The sections of `.msh` format 2.2.

use super::gmsh::Reader;
use super::scanner::Scanner;
use super::{Kind, Result};

/// The count that starts a section, which is text in a binary file too.
fn header(scanner: &mut Scanner) -> Result<u64> {
    let count = scanner.text_integer()?;
    scanner.end_record()?;
    scanner.next_line();
    Ok(count)
}

pub(super) fn nodes(Reader { scanner, listing, .. }: &mut Reader, parametric: bool) -> Result<()> {
    for _ in 0..header(scanner)? {
        listing.nodes.push((scanner.size()?, scanner.point()?));
        if parametric {
            let (dimension, _entity) = (scanner.dimension()?, scanner.int()?);
            // Nodes inside a volume have no parameters.
            scanner.list(dimension as u64 % 3, Scanner::real)?;
        }
        scanner.end_record()?;
    }
    Ok(())
}

pub(super) fn elements(reader: &mut Reader) -> Result<()> {
    let mut remaining = header(&mut reader.scanner)?;
    while remaining > 0 {
        if reader.scanner.binary.is_none() {
            let (tag, kind, labels) = (reader.scanner.size()?, reader.kind()?, reader.scanner.size()?);
            element(reader, tag, kind, labels)?;
            remaining -= 1;
            continue;
        }
        let (kind, count, labels) = (reader.kind()?, reader.scanner.size()?, reader.scanner.size()?);
        let excess = || reader.scanner.error("there are more elements than the section declares");
        remaining = remaining.checked_sub(count).ok_or_else(excess)?;
        for _ in 0..count {
            let tag = reader.scanner.size()?;
            element(reader, tag, kind, labels)?;
        }
    }
    Ok(())
}

/// Reads an element's labels, which start with its physical group and its entity, and its nodes.
fn element(reader: &mut Reader, tag: u64, kind: Kind, labels: u64) -> Result<()> {
    let labels = reader.scanner.list(labels, Scanner::int)?;
    let [physical, entity] = [0, 1].map(|i| labels.get(i).copied().unwrap_or(0));
    let index = reader.listing.elements.len();
    reader.element(tag, kind, entity)?;
    reader.enrol((kind.figure.dimension(), physical), index..index + 1)
}

pub(super) fn periodic(reader: &mut Reader) -> Result<()> {
    let binary = reader.scanner.binary.take();
    for _ in 0..reader.scanner.size()? {
        reader.periodic_link(|scanner| {
            let entries = if scanner.accept("Affine") { 16 } else { 0 };
            scanner.list(entries, Scanner::real)
        })?;
    }
    reader.scanner.binary = binary;
    Ok(())
}
