//! The bindings, sizes and offsets that the host and the shaders share: see `shaders/kernels/storage.wgsl`.

use wgpu::BufferBindingType;

use super::device::Limits;
use super::reference::Reference;
use super::tiling::Tiling;
use crate::Precision;
use crate::enumerated::enumerated;
use crate::grid::inward_weights;
use crate::scheme::{Cause, Course, Data, MortarNode, OpenSide, Problem, Sums, diffused};

/// The largest workgroup under wgpu's default limits, and that of every kernel which is not over tiles.
pub const WORKGROUP: usize = 256;
/// The nodes that an invocation adds up.
pub const NODES_PER_SUM: usize = 8;
/// The links of a boundary ghost: see `boundary_of` in `shaders/boundary/ghosts.wgsl`.
pub const BOUNDARY_LINKS: usize = 5;

enumerated! {
    /// A buffer that the kernels see. Its number is its place here.
    pub enum Binding {
        Stage,
        Part,
        Reference,
        Start,
        Old,
        Next,
        Register,
        Scratch,
        Geometry,
        Links,
        Control,
    }
}

impl Binding {
    pub fn kind(self) -> BufferBindingType {
        match self {
            Self::Stage | Self::Part | Self::Reference => BufferBindingType::Uniform,
            Self::Start | Self::Old | Self::Geometry | Self::Links => BufferBindingType::Storage { read_only: true },
            Self::Next | Self::Register | Self::Scratch | Self::Control => {
                BufferBindingType::Storage { read_only: false }
            }
        }
    }

    /// Whether each dispatch picks one entry of it.
    pub fn has_entries(self) -> bool {
        matches!(self, Self::Stage | Self::Part)
    }
}

/// `Part` in the shader.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Part {
    pub first_element: u32,
    pub end_element: u32,
    pub nodes: u32,
    pub boundary_ghosts: u32,
    pub listed_ghosts: u32,
    pub ghosts: u32,
    pub given_nodes: u32,
    pub first_node: u32,
    pub is_last: u32,
    pub diffusive_fluxes: u32,
    pub fractions: u32,
    pub listed_fluxes: u32,
    pub given_states: u32,
    pub ledger: u32,
    pub totals: u32,
    pub partials: u32,
    pub coefficients: u32,
    pub normals: u32,
    pub open_sides: u32,
    pub mortar_numbers: u32,
    pub course: u32,
    pub listed_faces: u32,
    pub boundary_links: u32,
    pub inward_links: u32,
    pub send_links: u32,
    pub mortar_links: u32,
    pub zero: u32,
}

/// What a partition has.
#[derive(Clone, Copy, Debug)]
pub struct Counts {
    pub elements: usize,
    /// The ghosts beyond the boundary, those of them whose state is given, those of the mortars' nodes, and the ghosts of other partitions' nodes.
    pub boundary: usize,
    pub given: usize,
    pub joined: usize,
    pub halo: usize,
}

/// The bytes of a partition's buffers.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    pub state: usize,
    pub register: usize,
    pub scratch: usize,
    pub geometry: usize,
    pub links: usize,
}

impl Sizes {
    pub fn largest(&self) -> usize {
        self.state.max(self.scratch).max(self.geometry).max(self.links)
    }

    pub fn total(&self) -> usize {
        3 * self.state + self.register + self.scratch + self.geometry + self.links
    }
}

/// All of the layout that does not depend on the mesh's size.
#[derive(Clone, Debug)]
pub struct Layout {
    pub precision: Precision,
    pub reference: Reference,
    pub tiling: Tiling,
    /// The system's components of a node's state, and all of them.
    pub variables: usize,
    pub width: usize,
    /// A node's numbers of [`Data::DiffusiveFlux`], and its coefficients.
    pub flux_numbers: usize,
    pub coefficients: usize,
    /// Those of [`Data::Fractions`] with [`Data::ScalarFlux`], and whether it has any of the latter.
    pub fraction_numbers: usize,
    pub mixes: bool,
    /// The numbers of the tables that formulas call.
    lookup_numbers: usize,
    pub dimension: usize,
    pub element_nodes: usize,
    pub face_nodes: usize,
    /// The numbers in a node's metrics; or on a Cartesian mesh, which has none, in an element's size.
    pub metric_numbers: usize,
    pub size_numbers: usize,
    /// Those of the flux at a node of a listed face.
    pub listed_numbers: usize,
    /// The nodes of a mortar, and twice its pairs.
    pub mortar_nodes: usize,
    pub mortar_entries: usize,
    /// The nodes that an open boundary takes its state from.
    pub inward_nodes: usize,
    /// A boundary ghost's numbers of [`OpenSide`].
    side_numbers: usize,
    pub given_stages: usize,
    pub given_width: usize,
    course_numbers: usize,
    /// The entries of the ledger at a node, and its sums at a boundary ghost.
    pub entries: usize,
    pub ghost_sums: usize,
    /// Whether the kernels of a stage find the indicator's α themselves.
    pub alpha_in_tile: bool,
    /// Whether `limit` also applies the α that it finds.
    pub limit_corrects: bool,
    /// How many vectors of four the integrals and the minima take.
    pub sum_vectors: [usize; 2],
    /// The same for `∫ α` with the entries, and for the sums of all boundary groups.
    pub tally_vectors: [usize; 2],
    /// The same for a [look](super::marks::vectors).
    look_vectors: [usize; 2],
    low_storage: bool,
    /// How many *planes* each kind of data takes in `scratch`, each of one number per slot.
    planes: [usize; Data::ALL.len()],
}

impl Layout {
    pub fn new(problem: &Problem, precision: Precision, limits: Limits) -> Self {
        let (grid, method, names, dimension) =
            (&problem.grid, &problem.method, problem.names(), problem.grid.dimension());
        let (reference, sums, bounds) = (Reference::new(problem), Sums::new(problem), method.bounds(true));
        let tiling = Tiling::new(problem, &reference, precision, limits.workgroup_memory);
        let limit_corrects = tiling.cuts == 1 && !method.per_element;
        let local = bounds.is_some_and(|bounds| bounds.is_local());
        // The states and what partitions exchange have their own places. Some data are computed anew and not stored.
        let planes = |data: Data| match data {
            Data::Start | Data::State | Data::Substep | Data::Register | Data::ListedFlux => 0,
            Data::DiffusiveFlux | Data::Fractions | Data::ScalarFlux | Data::Ledger => 0,
            Data::Indicator | Data::Pressure | Data::Antidiffusion | Data::Asymmetry | Data::Diffusivities => 0,
            Data::Quantities if !local => 0,
            Data::Limits if !local || limit_corrects => bounds.is_some().into(),
            // Last comes the density that the mass fluxes give. A scalar's antidiffusion lies with the rest of it.
            Data::MassFlux => problem.scalars.len().min(1) * (2 * dimension + 1),
            Data::Transport => problem.scalars.len() * (2 * dimension + 3),
            Data::ScalarAntidiffusion => 0,
            _ => data.shape(problem).iter().product(),
        };
        let (ledger, coupling) = (&problem.physics.ledger, problem.coupling());
        let has_flux_in_terms = names.has_vacuum && ledger.has(Cause::Terms);
        let ghost_sums = ledger.per_group() + usize::from(has_flux_in_terms) * ledger.budgeted.len();
        Self {
            precision,
            variables: problem.variables(),
            width: problem.width(),
            flux_numbers: usize::from(method.additions.diffusion) * (dimension * diffused(names).len() + 1),
            coefficients: problem.physics.per_node,
            fraction_numbers: Data::Fractions.shape(problem)[1] + Data::ScalarFlux.shape(problem)[1],
            mixes: method.additions.mixed > 0,
            lookup_numbers: problem.physics.lookup_numbers().count(),
            dimension,
            element_nodes: grid.element_nodes(),
            face_nodes: grid.face_nodes(),
            metric_numbers: if grid.is_cartesian() { 0 } else { 1 + 2 * dimension * dimension },
            size_numbers: if grid.is_cartesian() { 1 + dimension } else { 0 },
            listed_numbers: Data::ListedFlux.shape(problem)[1],
            mortar_nodes: coupling.map_or(0, |own| own.nodes()),
            mortar_entries: coupling.map_or(0, |own| 2 * own.pairs.len()),
            inward_nodes: inward_weights(dimension).count(),
            side_numbers: OpenSide::numbers(problem),
            given_stages: problem.given_stages(),
            given_width: problem.given_width(),
            course_numbers: usize::from(problem.has_unsteady_boundary())
                * Course::numbers_per_node(problem.given_width()),
            entries: ledger.len,
            ghost_sums,
            tally_vectors: [1 + ledger.len, ghost_sums * ledger.watched_groups.len()].map(|count| count.div_ceil(4)),
            alpha_in_tile: method.sweep_indicates()
                || method.sensor.is_nodal() && !method.per_element && tiling.rim.is_some(),
            limit_corrects,
            sum_vectors: [(sums.integrals.len() + sums.own.len()).div_ceil(4), sums.minima.len().div_ceil(4)],
            look_vectors: super::marks::vectors(problem),
            low_storage: method.is_low_storage(),
            planes: Data::ALL.map(planes),
            reference,
            tiling,
        }
    }

    /// The number of the first plane of some data.
    pub fn plane(&self, data: Data) -> usize {
        self.planes[..data as usize].iter().sum()
    }

    /// The last plane, which sums each node's share of `∫ α` over the stages.
    pub fn alpha_sum_plane(&self) -> usize {
        self.planes.iter().sum()
    }

    /// The bytes of one node's state.
    pub fn state_bytes(&self) -> usize {
        self.width * self.precision.bytes()
    }

    /// The bytes of one node's share of some data that partitions exchange.
    pub fn exchanged_bytes(&self, data: Data) -> usize {
        match data {
            Data::DiffusiveFlux => self.flux_numbers * self.precision.bytes(),
            Data::Fractions => self.fraction_numbers * self.precision.bytes(),
            _ => self.state_bytes(),
        }
    }

    /// The invocations that share an element's nodes in `spread`, and its tiles in `begin_step`.
    pub fn element_team(&self) -> usize {
        self.element_nodes.div_ceil(4).next_power_of_two().min(WORKGROUP)
    }

    /// Those that share a mortar's nodes.
    pub fn mortar_team(&self) -> usize {
        self.mortar_nodes.next_power_of_two().min(WORKGROUP)
    }

    pub fn tile_team(&self) -> usize {
        self.tiling.per_element().next_power_of_two().min(WORKGROUP)
    }

    /// The workgroups that add up this many nodes.
    pub fn sum_workgroups(&self, nodes: usize) -> usize {
        nodes.div_ceil(WORKGROUP * NODES_PER_SUM)
    }

    /// All elements of a partition that is alone, and the sizes of its buffers. The offsets hold if the buffers fit.
    pub fn arrange(&self, Counts { elements, boundary, given, joined, halo }: Counts) -> (Part, Sizes) {
        let (nodes, ghosts, number) = (elements * self.element_nodes, boundary + joined + halo, self.precision.bytes());
        let diffusive_fluxes = (self.alpha_sum_plane() + 1) * (nodes + ghosts);
        let fractions = diffusive_fluxes + self.flux_numbers * (nodes + ghosts + halo);
        let listed_fluxes = fractions + self.fraction_numbers * (nodes + ghosts + halo);
        let given_states = listed_fluxes + self.listed_numbers * (boundary + joined);
        let ledger = given_states + given * self.given_stages * self.given_width;
        let totals = ledger + 2 * (self.entries * nodes + self.ghost_sums * boundary);
        let (sums, [tallies, groups]) = (self.sum_vectors.iter().sum::<usize>(), self.tally_vectors);
        let partials = totals + 8 * sums.max(tallies + groups);
        let summed = sums.max(tallies) * self.sum_workgroups(nodes) + groups * self.sum_workgroups(boundary);
        let vectors =
            self.tiling.count(elements).max(summed).max(self.look_vectors[0] + elements * self.look_vectors[1]);
        let coefficients = self.metric_numbers * nodes + self.size_numbers * elements;
        let normals = coefficients + self.coefficients * nodes + self.lookup_numbers;
        let open_sides = normals + self.dimension * boundary;
        let mortar_numbers = open_sides + self.side_numbers * boundary;
        let course = mortar_numbers + self.mortar_nodes + 3 * self.mortar_entries + MortarNode::NUMBERS * joined;
        let listed_faces = elements * 2 * self.dimension * self.face_nodes;
        let boundary_links = listed_faces + elements;
        let inward_links = boundary_links + BOUNDARY_LINKS * boundary;
        let send_links = inward_links + self.inward_nodes * boundary;
        let mortar_links = send_links + halo;
        let part = Part {
            listed_ghosts: (boundary + joined) as u32,
            mortar_numbers: mortar_numbers as u32,
            mortar_links: mortar_links as u32,
            end_element: elements as u32,
            nodes: nodes as u32,
            boundary_ghosts: boundary as u32,
            ghosts: ghosts as u32,
            given_nodes: given as u32,
            is_last: 1,
            diffusive_fluxes: diffusive_fluxes as u32,
            fractions: fractions as u32,
            listed_fluxes: listed_fluxes as u32,
            ledger: ledger as u32,
            totals: totals as u32,
            partials: partials as u32,
            course: course as u32,
            coefficients: coefficients as u32,
            normals: normals as u32,
            open_sides: open_sides as u32,
            given_states: given_states as u32,
            listed_faces: listed_faces as u32,
            boundary_links: boundary_links as u32,
            inward_links: inward_links as u32,
            send_links: send_links as u32,
            ..Part::default()
        };
        let sizes = Sizes {
            state: (nodes + ghosts + halo) * self.state_bytes(),
            register: usize::from(self.low_storage) * nodes * self.state_bytes(),
            scratch: (partials + 4 * vectors) * number,
            geometry: (course + given * self.course_numbers) * number,
            links: (mortar_links + self.mortar_nodes + 1 + self.mortar_entries + joined) * size_of::<u32>(),
        };
        (part, sizes)
    }
}
