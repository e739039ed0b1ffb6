//! The metric terms.

use rayon::ThreadPool;

use super::field::Field;
use super::layout::Layout;
use super::place::{Pack, Place};
use crate::cpu::registers::Format;
use crate::grid::{Metrics, Partition};
use crate::math::{Components, FirstAxis, Lanes, Normal, Real, Vec3};
use crate::scheme::Problem;

pub enum Geometry {
    /// Nothing is stored per node: with unit normals, `1 / J` is `2 / width` of the element along the line's direction.
    Cartesian(Sizes),
    /// Per direction `Ja`, then the normal of the next subcell face; and `J` with `1 / J`.
    Curved { vectors: Vec<Field>, jacobian: Field },
}

/// The sizes of the elements of a Cartesian mesh. Packs in a row that have the same sizes in their lanes share an entry.
pub struct Sizes {
    inverse_half_widths: Field,
    entries: Vec<u32>,
}

impl Sizes {
    fn new(format: Format, problem: &Problem, partition: &Partition, layout: &Layout) -> Option<Self> {
        let size =
            |element: usize| problem.units.box_metrics(&problem.grid, element).map(|own| own.inverse_half_widths);
        let sizes: Vec<[f64; 3]> = partition.elements.iter().map(|&element| size(element)).collect::<Option<_>>()?;
        let (mut rows, mut entries, mut first) = (Vec::<Vec<[f64; 3]>>::new(), Vec::new(), None);
        for pack in 0..layout.node_packs {
            let element = |lane: usize| layout.element_of(pack * format.width + lane);
            // The elements in the first and the last lane tell those between.
            if first.replace([0, format.width - 1].map(element)) != first {
                let row: Vec<[f64; 3]> = (0..format.width).map(|lane| sizes[element(lane)]).collect();
                rows.extend((rows.last() != Some(&row)).then_some(row));
            }
            entries.push(rows.len() as u32 - 1);
        }
        let inverse_half_widths = Field::from_fn(format, rows.len(), 3, |row, lane, d| rows[row][lane][d]);
        Some(Self { inverse_half_widths, entries })
    }

    /// `2 / width` along a direction.
    #[inline(always)]
    pub fn inverse_half_width<L: Lanes>(&self, place: impl Place, direction: usize) -> Real<L> {
        let (rows, mut register) = (self.inverse_half_widths.view::<L>(), L::splat(0.0));
        if let Some(pack) = place.pack() {
            return rows.get(Pack(self.entries[pack] as usize), direction);
        }
        for lane in 0..L::WIDTH {
            let slot = place.slot(L::WIDTH, lane);
            let entry = self.entries[slot / L::WIDTH] as usize;
            register.lanes_mut()[lane] = rows.value(Pack(entry).slot(L::WIDTH, slot % L::WIDTH), direction);
        }
        Real(register)
    }
}

impl Geometry {
    /// The components of a curved mesh's `jacobian`.
    pub const JACOBIAN: usize = 0;
    const INVERSE_JACOBIAN: usize = 1;

    pub fn new(format: Format, pool: &ThreadPool, problem: &Problem, partition: &Partition, layout: &Layout) -> Self {
        if let Some(sizes) = Sizes::new(format, problem, partition, layout) {
            return Self::Cartesian(sizes);
        }
        let dimension = layout.dimension;
        let components = std::iter::repeat_n(2 * dimension, dimension).chain([2]);
        let mut fields: Vec<Field> = components.map(|count| Field::zeros(format, layout.node_packs, count)).collect();
        Field::fill_elements(&mut fields, pool, layout, &|element, set| {
            let element = partition.elements[element.min(partition.elements.len() - 1)];
            let Metrics { jacobian, ja, normals, .. } = problem.units.metrics(&problem.grid, element);
            for (node, jacobian) in jacobian.into_iter().enumerate() {
                for d in 0..dimension {
                    let mut both = [0.0; 6];
                    both[..3].copy_from_slice(&ja[node][d]);
                    both[dimension..][..3].copy_from_slice(&normals[node][d]);
                    set(d, node, &both[..2 * dimension]);
                }
                set(dimension, node, &[jacobian, jacobian.recip()]);
            }
        });
        Self::Curved { jacobian: fields.remove(dimension), vectors: fields }
    }

    /// `Ja` of a direction, the normal of the next subcell face, and `1 / J`.
    #[inline(always)]
    pub fn metrics<L: Lanes>(&self, place: impl Place, direction: usize) -> (Vec3<L>, Vec3<L>, Real<L>) {
        let (mut ja, mut normal) = (Vec3::splat(0.0), Vec3::splat(0.0));
        match self {
            Self::Cartesian(sizes) => {
                ja = Vec3::from_fn(
                    #[inline(always)]
                    |c| Real::new(f64::from(c == direction)),
                );
                (ja, ja, sizes.inverse_half_width(place, direction))
            }
            Self::Curved { jacobian, vectors } => {
                let (field, dimension) = (vectors[direction].view(), vectors.len());
                for c in 0..3 {
                    if c < dimension {
                        (ja[c], normal[c]) = (field.get(place, c), field.get(place, dimension + c));
                    }
                }
                (ja, normal, jacobian.view().get(place, Self::INVERSE_JACOBIAN))
            }
        }
    }

    /// `Ja` of a direction in one slot.
    pub fn metric_at(&self, slot: usize, direction: usize) -> Vec3<f64> {
        Vec3::from_fn(|c| match self {
            Self::Cartesian(_) => Real(f64::from(c == direction)),
            Self::Curved { vectors, .. } => Real(if c < vectors.len() { vectors[direction].get(slot, c) } else { 0.0 }),
        })
    }

    pub fn bytes(&self) -> u64 {
        match self {
            Self::Cartesian(sizes) => sizes.inverse_half_widths.bytes() + size_of_val(&sizes.entries[..]) as u64,
            Self::Curved { jacobian, vectors } => vectors.iter().chain([jacobian]).map(Field::bytes).sum(),
        }
    }
}

/// A normal as a kernel gets it from the [`Geometry`].
pub trait Metric<L: Lanes>: Normal<L> {
    /// Whether it is the same all along a line.
    const UNIFORM: bool;
    fn from_line(vectors: &[Vec3<L>], j: usize) -> Self;
    fn mean(self, other: Self) -> Self;
}

impl<L: Lanes> Metric<L> for FirstAxis {
    const UNIFORM: bool = true;

    #[inline(always)]
    fn from_line(_: &[Vec3<L>], _: usize) -> Self {
        Self
    }

    #[inline(always)]
    fn mean(self, _: Self) -> Self {
        Self
    }
}

impl<L: Lanes> Metric<L> for Vec3<L> {
    const UNIFORM: bool = false;

    #[inline(always)]
    fn from_line(vectors: &[Vec3<L>], j: usize) -> Self {
        vectors[j]
    }

    #[inline(always)]
    fn mean(self, other: Self) -> Self {
        crate::math::mean(self, other)
    }
}
