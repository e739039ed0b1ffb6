//! The sections of `.msh` format 4.1.

use super::Result;
use super::gmsh::{Entity, Reader};
use super::scanner::Scanner;

/// Reads which physical groups each point, curve, surface and volume is in.
pub(super) fn entities(Reader { scanner, entities, .. }: &mut Reader, partitioned: bool) -> Result<()> {
    if partitioned {
        let _partitions = scanner.size()?;
        let _ghosts = scanner.counted(|scanner| scanner.list(2, Scanner::int))?;
    }
    for (dimension, count) in scanner.list(4, Scanner::size)?.into_iter().enumerate() {
        for _ in 0..count {
            let tag = scanner.int()?;
            let mut whole = tag;
            if partitioned {
                let _parent_dimension = scanner.int()?;
                whole = scanner.int()?;
                let _partitions = scanner.counted(Scanner::int)?;
            }
            // A point has its position, and anything else its bounding box.
            let coordinates = if dimension == 0 { 3 } else { 6 };
            for _ in 0..coordinates {
                scanner.skip_real()?;
            }
            entities.insert((dimension, tag), Entity { whole, physicals: scanner.counted(Scanner::int)? });
            if dimension > 0 {
                let _boundary = scanner.counted(Scanner::int)?;
            }
        }
    }
    Ok(())
}

/// The number of blocks. The total count and the range of tags that follow it are not needed.
fn blocks(scanner: &mut Scanner) -> Result<u64> {
    Ok(scanner.list(4, Scanner::size)?[0])
}

pub(super) fn nodes(Reader { scanner, listing, .. }: &mut Reader) -> Result<()> {
    for _ in 0..blocks(scanner)? {
        let (dimension, _entity, parametric) = (scanner.dimension()?, scanner.int()?, scanner.int()? != 0);
        for tag in scanner.counted(Scanner::size)? {
            listing.nodes.push((tag, scanner.point()?));
            if parametric {
                // Gmsh writes no parameters for nodes inside a volume.
                scanner.list(dimension as u64 % 3, Scanner::real)?;
            }
            scanner.end_record()?;
        }
    }
    Ok(())
}

pub(super) fn elements(reader: &mut Reader) -> Result<()> {
    for _ in 0..blocks(&mut reader.scanner)? {
        let (dimension, entity, kind) = (reader.scanner.dimension()?, reader.scanner.int()?, reader.kind()?);
        let known = reader.entities.get(&(dimension, entity)).cloned();
        let Entity { whole, physicals } = known.unwrap_or(Entity { whole: entity, physicals: Vec::new() });
        let first = reader.listing.elements.len();
        for _ in 0..reader.scanner.size()? {
            let tag = reader.scanner.size()?;
            reader.element(tag, kind, whole)?;
        }
        for physical in physicals {
            reader.enrol((dimension, physical), first..reader.listing.elements.len())?;
        }
    }
    Ok(())
}

pub(super) fn periodic(reader: &mut Reader) -> Result<()> {
    for _ in 0..reader.scanner.size()? {
        reader.periodic_link(|scanner| scanner.counted(Scanner::real))?;
    }
    Ok(())
}
