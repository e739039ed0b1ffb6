//! Everything that the kernels read and write.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

use rayon::ThreadPool;

use super::field::Field;
use super::geometry::Geometry;
use super::layout::Layout;
use super::listed::ListedFaces;
use super::mortars::Mortars;
use super::openings::{Opening, openings};
use crate::Precision;
use crate::cpu::registers::{Format, ROUNDINGS};
use crate::grid::{BoundaryNode, Partition};
use crate::scheme::{Data, Edge, Method, OpenSide, Probe, Problem};

/// The fields and tables of one partition.
pub struct Storage {
    pub problem: Arc<Problem>,
    pub method: Method,
    pub layout: Layout,
    pub listed: ListedFaces,
    pub mortars: Mortars,
    pub probe: Probe,
    /// What counts as rounding error in the state, relative to a quantity.
    pub rounding: f64,
    pub geometry: Geometry,
    /// Per bundle of the last direction, what turns `Σ wⱼ Jⱼ αⱼ` along its lines into their share of `∫ α`.
    pub cross_sections: Field,
    /// Per such bundle, the bits of that share, summed over the stages.
    pub alpha_sums: Vec<AtomicU64>,
    /// Likewise per entry of the ledger, those of its integral in the latest step.
    pub tallies: Vec<AtomicU64>,
    /// Per tile of interleaved elements, whether it has nothing to do in this stage.
    pub idle: Vec<AtomicBool>,
    /// By [`Data`], its fields; or an empty one if the problem needs none. The first three are the states that a step rotates through.
    fields: [Vec<Field>; Data::ALL.len()],
    /// See [`Physics`](crate::scheme::Physics).
    pub coefficients: Field,
    pub ghosts: Vec<Ghost>,
    /// How many those and the mortars' are.
    pub listed_ghosts: usize,
    /// By group, if the boundary is accounted for.
    pub openings: Vec<Vec<Opening>>,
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
    /// Whether, on an open side, its element is rectangular and starts without a gradient. That is usual.
    pub is_plain: bool,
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
    /// Its fields take the memory of some `earlier` ones, as far as there are any.
    pub fn new(
        format: Format,
        precision: Precision,
        problem: &Arc<Problem>,
        partition: &Partition,
        pool: &ThreadPool,
        earlier: Vec<Field>,
    ) -> Self {
        let (grid, method, physics) = (&problem.grid, problem.method.clone(), &problem.physics);
        let layout = Layout::new(grid, partition, format, pool.current_num_threads());
        let mortars = pool.install(|| Mortars::new(format, problem, partition, &layout));
        let listed = ListedFaces::new(&layout, partition, &mortars, method.looks_for_shocks_on_element_faces());
        let mut earlier = earlier.into_iter();
        let mut field = |data: Data| {
            let packs = if data == Data::ListedFlux { listed.packs } else { layout.packs };
            Field::in_place_of(earlier.next(), format, packs, data.shape(problem)[1])
        };
        let cross_section = |bundle: usize, lane: usize, _| {
            let (w, n, Some(k)) = (&grid.sbp.weights, layout.n, layout.own_line(bundle, lane)) else { return 0.0 };
            let metrics = problem.units.box_metrics(grid, partition.elements[layout.line(bundle, lane).0]);
            metrics.map_or(1.0, |metrics| metrics.jacobian)
                * [w[k % n], w[k / n]][..layout.dimension - 1].iter().product::<f64>()
        };
        let open_sides = pool.install(|| OpenSide::all(problem, partition));
        let geometry = Geometry::new(format, pool, problem, partition, &layout);
        let mut storage = Self {
            probe: Probe::new(&grid.sbp),
            rounding: ROUNDINGS * precision.epsilon(),
            openings: openings(problem, partition, &layout, &listed, &geometry),
            tallies: (0..layout.bundles() * physics.ledger.len).map(|_| AtomicU64::new(0)).collect(),
            idle: (0..layout.node_packs / layout.element_nodes).map(|_| AtomicBool::new(false)).collect(),
            geometry,
            cross_sections: Field::from_fn(format, layout.bundles(), 1, cross_section),
            alpha_sums: (0..layout.bundles()).map(|_| AtomicU64::new(0)).collect(),
            fields: Data::ALL.map(|data| (0..data.shape(problem)[0].max(1)).map(|_| field(data)).collect()),
            coefficients: Field::zeros(format, layout.packs, physics.per_node),
            ghosts: ghosts(problem, partition, &layout, &open_sides),
            listed_ghosts: partition.listed(),
            open_sides,
            problem: problem.clone(),
            method,
            layout,
            listed,
            mortars,
        };
        if let Some(alpha) = &problem.given_alpha {
            storage.upload(pool, Data::Alpha, 1, alpha);
        }
        let Self { coefficients, layout, .. } = &mut storage;
        if physics.per_node > 0 {
            coefficients.upload(pool, layout, physics.per_node, &physics.coefficients);
            let spare = &physics.coefficients[..physics.per_node];
            layout.spare_slots().for_each(|slot| coefficients.as_mut().set_slot(slot, spare));
        }
        storage
    }

    /// Gives up its fields, for the storage of another mesh.
    pub fn take_fields(&mut self) -> Vec<Field> {
        self.fields.iter_mut().flat_map(std::mem::take).collect()
    }

    /// The fields of some data that is no state.
    #[inline(always)]
    pub fn fields(&self, data: Data) -> &[Field] {
        &self.fields[data as usize]
    }

    /// One of the three buffers of the state.
    #[inline(always)]
    pub fn state(&self, buffer: usize) -> &Field {
        &self.fields[buffer][0]
    }

    /// Sets some data that has one field, from `count` numbers at each node.
    pub fn upload(&mut self, pool: &ThreadPool, data: Data, count: usize, values: &[f64]) {
        self.fields[data as usize][0].upload(pool, &self.layout, count, values);
    }

    /// The inverse.
    pub fn download(&self, pool: &ThreadPool, data: Data, count: usize) -> Vec<f64> {
        self.fields(data)[0].download(pool, &self.layout, count)
    }

    /// Sets a buffer of the state, and gives the spare slots of all three a valid one.
    pub fn set_state(&mut self, pool: &ThreadPool, buffer: usize, state: &[f64]) {
        let (layout, width) = (&self.layout, self.problem.width());
        self.fields[buffer][0].upload(pool, layout, width, state);
        for field in self.fields[..3].iter_mut().flatten() {
            layout.spare_slots().for_each(|slot| field.as_mut().set_slot(slot, &state[..width]));
        }
    }

    /// One of the parts of a ghost's [`OpenSide`] numbers.
    pub fn open_side(&self, ghost: &Ghost, part: usize, variables: usize) -> &[f64] {
        &self.open_sides[(OpenSide::PARTS * ghost.index + part) * variables..][..variables]
    }

    pub fn bytes(&self) -> u64 {
        let fields = self.fields.iter().flatten();
        fields.chain([&self.coefficients, &self.cross_sections]).map(Field::bytes).sum::<u64>()
            + self.geometry.bytes()
            + self.layout.bytes()
            + self.listed.bytes()
            + self.mortars.bytes()
            + size_of_val(&self.open_sides[..]) as u64
    }
}

fn ghosts(problem: &Problem, partition: &Partition, layout: &Layout, open_sides: &[f64]) -> Vec<Ghost> {
    let mut rows = 0..;
    let ghost = |(index, node): (usize, &BoundaryNode)| {
        let condition = &problem.conditions[node.group];
        let [slot, end, next] =
            [layout.nodes() + index, node.inner as usize, node.inward[0] as usize].map(|own| layout.slot(own));
        let row = condition.program().and_then(|_| rows.next());
        let offsets = open_sides.chunks(problem.variables()).nth(OpenSide::PARTS * index + OpenSide::OFFSET);
        let is_plain = node.inward[1] == node.inward[0] && offsets.into_iter().flatten().all(|&offset| offset == 0.0);
        Ghost { is_plain, node: node.clone(), slot, end, next, edge: condition.edge(problem, node), index, row }
    };
    partition.boundary.iter().enumerate().map(ghost).collect()
}
