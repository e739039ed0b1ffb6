//! HOHQMesh's files: ISM, ISM-V2 and ISM-MM, and the comments that it adds to an Abaqus file.

use std::iter::Peekable;

use glam::DVec3;

use super::transfinite::{self, Block};
use super::{Listing, Result, coordinate};
use crate::text::excerpt;

/// What begins the comments of an Abaqus file.
pub(super) const MARK: &str = "HOHQMesh boundary information";
const MOST_DEGREE: usize = 15;

/// A line's number and words.
type Line<'a> = (usize, Vec<&'a str>);

struct Lines<I: Iterator>(Peekable<I>);

fn lines<'a>(numbered: impl Iterator<Item = (&'a str, usize)>) -> Lines<impl Iterator<Item = Line<'a>>> {
    let words = |line: &'a str| line.trim_start().trim_start_matches("**").split_whitespace().collect::<Vec<_>>();
    Lines(numbered.map(move |(line, number)| (number, words(line))).filter(|line| !line.1.is_empty()).peekable())
}

fn is_whole(word: &&str) -> bool {
    word.parse::<i64>().is_ok()
}

/// Whether a text begins as one of the ISM formats does.
pub(super) fn is_ism(text: &str) -> bool {
    lines(text.lines().zip(1..)).0.next().is_some_and(|(_, words)| {
        let is_number = |word: &&str| word.parse::<f64>().is_ok();
        words[0].to_ascii_uppercase().starts_with("ISM")
            || (3..=4).contains(&words.len()) && words.iter().all(is_number)
    })
}

/// Our number of each of an element's faces, in the order of the ISM formats.
fn faces(dimension: usize) -> &'static [usize] {
    if dimension == 2 { &[2, 1, 3, 0] } else { &[2, 3, 4, 1, 5, 0] }
}

impl<'a, I: Iterator<Item = Line<'a>>> Lines<I> {
    /// The next line, which must have one of these numbers of words.
    fn next(&mut self, what: &str, counts: &[usize]) -> Result<Line<'a>> {
        match self.0.next() {
            None => Err(format!("the file is cut off: it ends before {what}")),
            Some(line) if counts.contains(&line.1.len()) => Ok(line),
            Some((number, words)) => {
                let hint = if self.0.peek().is_none() { "; the file may be cut off" } else { "" };
                Err(format!("line {number}: expected {what}, found `{}`{hint}", excerpt(&words.join(" "))))
            }
        }
    }

    fn peeks(&mut self, test: impl Fn(&[&str]) -> bool) -> bool {
        self.0.peek().is_some_and(|line| test(&line.1))
    }

    fn peeks_point(&mut self) -> bool {
        self.peeks(|words| (2..=3).contains(&words.len()))
    }

    fn point(&mut self) -> Result<DVec3> {
        let ((number, words), mut point) = (self.next("a point's coordinates", &[2, 3])?, DVec3::ZERO);
        for (d, word) in words.iter().enumerate() {
            point[d] =
                coordinate(&word.replace(['d', 'D'], "e")).map_err(|message| format!("line {number}: {message}"))?;
        }
        Ok(point)
    }

    /// An element's corners, which of its faces are curved, and their points. The first curved one may give the `degree`.
    fn block(&mut self, dimension: usize, degree: &mut Option<usize>) -> Result<Block> {
        // ISM-MM adds a material.
        let (line, words) = self.next("an element's corners", &[1 << dimension, (1 << dimension) + 1])?;
        let corners = whole_numbers(line, &words[..1 << dimension])?;
        let (number, flags) = self.next("a flag for each of an element's sides", &[2 * dimension])?;
        if let Some(flag) = flags.iter().find(|flag| !["0", "1"].contains(flag)) {
            return Err(format!("line {number}: a side's flag is 0 or 1, not `{}`", excerpt(flag)));
        }
        let curved: Vec<usize> =
            faces(dimension).iter().zip(flags).filter(|side| side.1 == "1").map(|side| *side.0).collect();
        let mut points = Vec::new();
        while self.peeks_point() {
            points.push(self.point()?);
        }
        let per_face = |degree: usize| (degree + 1).pow(dimension as u32 - 1);
        if !curved.is_empty() && degree.is_none() {
            *degree = (1..=MOST_DEGREE).find(|&degree| curved.len() * per_face(degree) == points.len());
        }
        let each = per_face(degree.unwrap_or(1));
        if points.len() != curved.len() * each {
            let hint = if self.0.peek().is_none() { "; the file may be cut off" } else { "" };
            let (sides, found) = (curved.len(), points.len());
            return Err(format!(
                "line {number}: {sides} curved sides need {} points, and {found} follow{hint}",
                sides * each
            ));
        }
        let curved = curved.into_iter().zip(points.chunks(each).map(<[_]>::to_vec)).collect();
        Ok(Block { line, corners, curved, names: Vec::new() })
    }

    /// The name of each face that has one, from a line that has the faces in this `order`.
    fn names(&mut self, order: &[usize]) -> Result<Vec<(usize, String)>> {
        let (_, names) = self.next("a name or `---` for each of an element's sides", &[order.len()])?;
        let named = order.iter().zip(names).filter(|(_, name)| !name.trim_matches('-').is_empty());
        Ok(named.map(|(&face, name)| (face, name.into())).collect())
    }

    fn end(mut self) -> Result<()> {
        self.0
            .next()
            .map_or(Ok(()), |(number, _)| Err(format!("line {number}: the file goes on after its last element")))
    }
}

fn whole_numbers(line: usize, words: &[&str]) -> Result<Vec<u64>> {
    let parse = |word: &&str| {
        word.parse().map_err(|_| format!("line {line}: expected a count or a node's number, found `{}`", excerpt(word)))
    };
    words.iter().map(parse).collect()
}

fn degree(line: usize, degree: u64) -> Result<usize> {
    let known = usize::try_from(degree).ok().filter(|degree| (1..=MOST_DEGREE).contains(degree));
    known.ok_or_else(|| format!("line {line}: the polynomial degree must be from 1 to {MOST_DEGREE}, not {degree}"))
}

/// Reads an ISM format. In 3D, HOHQMesh writes ISM-V2 without the counts, so the shape of the lines must do.
pub(super) fn parse(text: &str) -> Result<Listing> {
    let mut lines = lines(text.lines().zip(1..));
    let version = lines.0.next_if(|line| line.1[0].to_ascii_uppercase().starts_with("ISM"));
    let is_multi_material = version.is_some_and(|line| line.1[0].to_ascii_uppercase().ends_with("MM"));
    let (mut counts, mut order) = (None, None);
    if lines.peeks(|words| words.iter().all(is_whole)) {
        let (number, words) = lines.next("the counts of nodes and elements, and the degree", &[3, 4])?;
        let numbers = whole_numbers(number, &words)?;
        let edges = if numbers.len() == 4 { numbers[1] } else { 0 };
        (counts, order) =
            (Some([numbers[0], edges, numbers[numbers.len() - 2]]), Some(degree(number, numbers[numbers.len() - 1])?));
    }
    let mut nodes = Vec::new();
    while counts.map_or_else(|| lines.peeks_point(), |[count, ..]| (nodes.len() as u64) < count) {
        nodes.push((nodes.len() as u64 + 1, lines.point()?));
    }
    // ISM-MM counts its edges, and may not list them.
    let has_edges = !is_multi_material || lines.peeks(|words| words.len() == 6);
    for _ in 0..counts.filter(|_| has_edges).map_or(0, |[_, edges, _]| edges) {
        lines.next("the six numbers of an edge", &[6])?;
    }
    let (dimension, mut blocks) = (if lines.peeks(|words| words.len() >= 8) { 3 } else { 2 }, Vec::new());
    while blocks.is_empty() || counts.map_or_else(|| lines.peeks(|_| true), |[.., count]| (blocks.len() as u64) < count)
    {
        let block = lines.block(dimension, &mut order)?;
        blocks.push(Block { names: lines.names(faces(dimension))?, ..block });
    }
    lines.end()?;
    transfinite::listing(nodes, &blocks, (1..).take(blocks.len()).collect(), order.unwrap_or(1))
}

/// Gives the straight elements of an Abaqus file the curves and names from its comments.
pub(super) fn complete(straight: Listing, text: &str) -> Result<Listing> {
    let comments = text.lines().zip(1..).skip_while(|(line, _)| !line.contains(MARK)).skip(1);
    let mut lines = lines(comments.filter(|(line, _)| line.trim_start().starts_with("**")));
    let (number, words) = lines.next("`mesh polynomial degree = …`", &[5])?;
    let mut order = Some(degree(number, whole_numbers(number, &words[4..])?[0])?);
    let dimension = straight.elements.iter().map(|element| element.kind.figure.dimension()).fold(2, usize::max);
    let elements: Vec<_> =
        straight.elements.iter().filter(|element| element.kind.figure.dimension() == dimension).collect();
    let mut blocks = Vec::new();
    for element in &elements {
        let block = lines.block(dimension, &mut order)?;
        if block.corners != straight.connectivity[element.nodes.clone()] {
            return Err(format!("line {}: these are not the corners of element {}", block.line, element.tag));
        }
        blocks.push(block);
    }
    for block in &mut blocks {
        block.names = lines.names(&[0, 1, 2, 3, 4, 5][..2 * dimension])?;
    }
    let tags = elements.iter().map(|element| element.tag).collect();
    transfinite::listing(straight.nodes, &blocks, tags, order.unwrap_or(1))
}
