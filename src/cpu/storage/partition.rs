//! Everything that the kernels read and write.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use rayon::ThreadPool;

use super::field::Field;
use super::geometry::Geometry;
use super::layout::Layout;
use super::listed::ListedFaces;
use crate::cpu::registers::Format;
use crate::grid::{BoundaryNode, Partition};
use crate::scheme::{Data, Edge, Method, OpenSide, Probe, Problem};

/// The fields and tables of one partition.
pub struct Storage {
    pub problem: Arc<Problem>,
    pub method: Method,
    pub layout: Layout,
    pub listed: ListedFaces,
    pub probe: Probe,
    pub geometry: Geometry,
    /// Per bundle of the last direction, what turns `Σ wⱼ Jⱼ αⱼ` along its lines into their share of `∫ α`.
    pub cross_sections: Field,
    /// Per such bundle, the bits of that share, summed over the stages.
    pub alpha_sums: Vec<AtomicU64>,
    /// By [`Data`], its first field, which is empty if the problem needs none; and its further ones. The first three are
    /// the states that a step rotates through.
    pub fields: [Field; Data::ALL.len()],
    further: [Vec<Field>; Data::ALL.len()],
    /// See [`Physics`](crate::scheme::Physics).
    pub coefficients: Field,
    pub ghosts: Vec<Ghost>,
    /// See [`OpenSide`].
    open_sides: Vec<f64>,
}

/// A ghost beyond the boundary.
pub struct Ghost {
    pub node: BoundaryNode,
    /// Its own slot, that of its end node, and that of the next node inwards.
    pub slot: usize,
    pub end: usize,
    pub next: usize,
    pub edge: Edge,
    /// Its place among all, and among those for which the host evaluates something.
    pub index: usize,
    pub row: Option<usize>,
}

/// The components of the [`Data`] that hold no state.
pub mod component {
    /// Of `Indicator`.
    pub const INDICATOR: usize = 0;
    /// Of `Pressure`.
    pub const PRESSURE: usize = 0;
    /// Of `Alpha` and of `Limits`.
    pub const ALPHA: usize = 0;
    /// Of `Alpha`.
    pub const ROUGHNESS: usize = 1;
    /// Of `Quantities`: the specific entropy, then each bounded quantity.
    pub const ENTROPY: usize = 0;
    pub const fn bounded(k: usize) -> usize {
        1 + k
    }
    /// Of `Limits`: the least specific entropy, then the range of each bounded quantity.
    pub const LEAST_ENTROPY: usize = 1;
    pub const fn least(k: usize) -> usize {
        2 + 2 * k
    }
    pub const fn greatest(k: usize) -> usize {
        3 + 2 * k
    }
}

impl Storage {
    pub fn new(format: Format, problem: &Arc<Problem>, partition: &Partition, pool: &ThreadPool) -> Self {
        let (grid, method, physics) = (&problem.grid, problem.method.clone(), &problem.physics);
        let layout = Layout::new(grid, partition, format, pool.current_num_threads());
        let listed = ListedFaces::new(&layout, partition, method.looks_for_shocks_on_element_faces());
        let field = |data: Data| {
            let packs = if data == Data::ListedFlux { listed.packs.len() } else { layout.packs };
            Field::zeros(format, packs, data.shape(problem)[1])
        };
        let cross_section = |bundle: usize, lane: usize, _| {
            let (w, n, Some(k)) = (&grid.sbp.weights, layout.n, layout.own_line(bundle, lane)) else { return 0.0 };
            let metrics = problem.units.box_metrics(grid, partition.elements[layout.line(bundle, lane).0]);
            metrics.map_or(1.0, |metrics| metrics.jacobian)
                * [w[k % n], w[k / n]][..layout.dimension - 1].iter().product::<f64>()
        };
        let mut storage = Self {
            probe: Probe::new(&grid.sbp),
            geometry: Geometry::new(format, pool, problem, partition, &layout),
            cross_sections: Field::from_fn(format, layout.bundles(), 1, cross_section),
            alpha_sums: (0..layout.bundles()).map(|_| AtomicU64::new(0)).collect(),
            fields: Data::ALL.map(field),
            further: Data::ALL.map(|data| (1..data.shape(problem)[0]).map(|_| field(data)).collect()),
            coefficients: Field::zeros(format, layout.packs, physics.per_node),
            ghosts: ghosts(problem, partition, &layout),
            open_sides: pool.install(|| OpenSide::all(problem, partition)),
            problem: problem.clone(),
            method,
            layout,
            listed,
        };
        let Self { fields, coefficients, layout, .. } = &mut storage;
        if let Some(alpha) = &problem.given_alpha {
            fields[Data::Alpha as usize].upload(pool, layout, 1, alpha);
        }
        if physics.per_node > 0 {
            coefficients.upload(pool, layout, physics.per_node, &physics.coefficients);
            let spare = &physics.coefficients[..physics.per_node];
            layout.spare_slots().for_each(|slot| coefficients.as_mut().set_slot(slot, spare));
        }
        storage
    }

    /// One of the fields of some data that is no state.
    #[inline(always)]
    pub fn field(&self, data: Data, index: usize) -> &Field {
        if index == 0 { &self.fields[data as usize] } else { &self.further[data as usize][index - 1] }
    }

    /// All of them.
    #[inline(always)]
    pub fn fields_of(&self, data: Data) -> impl Iterator<Item = &Field> {
        std::iter::once(&self.fields[data as usize]).chain(&self.further[data as usize])
    }

    /// One of the parts of a ghost's [`OpenSide`] numbers.
    pub fn open_side(&self, ghost: &Ghost, part: usize, variables: usize) -> &[f64] {
        &self.open_sides[(OpenSide::PARTS * ghost.index + part) * variables..][..variables]
    }

    pub fn bytes(&self) -> u64 {
        let fields = Data::ALL.into_iter().flat_map(|data| self.fields_of(data));
        fields.chain([&self.coefficients, &self.cross_sections]).map(Field::bytes).sum::<u64>()
            + self.geometry.bytes()
            + self.layout.bytes()
            + self.listed.bytes()
            + size_of_val(&self.open_sides[..]) as u64
    }
}

fn ghosts(problem: &Problem, partition: &Partition, layout: &Layout) -> Vec<Ghost> {
    let mut rows = 0..;
    let ghost = |(index, node): (usize, &BoundaryNode)| {
        let condition = &problem.conditions[node.group];
        let [slot, end, next] =
            [layout.nodes() + index, node.inner as usize, node.inward[0] as usize].map(|own| layout.slot(own));
        let row = condition.program().and_then(|_| rows.next());
        Ghost { node: node.clone(), slot, end, next, edge: condition.edge(problem, node), index, row }
    };
    partition.boundary.iter().enumerate().map(ghost).collect()
}
