//! The parts of a case, as plain data. `docs/case-format.md` describes each field.

mod construct;
mod table;

use std::path::PathBuf;

use crate::expr::{Definitions, Expr};
pub use table::Table;

/// Where the elements come from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Mesh {
    /// A box of equal elements in one to three dimensions.
    #[non_exhaustive]
    Box {
        /// The lower corner.
        min: Vec<f64>,
        /// The upper corner.
        max: Vec<f64>,
        /// Elements per direction.
        elements: Vec<usize>,
        /// The new x, y, z as expressions of the box's; empty for a Cartesian mesh.
        warp: Vec<Expr>,
    },
    /// Quadrilaterals or hexahedra from a Gmsh, Abaqus or HOHQMesh file.
    File(PathBuf),
    /// The same, made finer or moved. [`Mesh::reshaped`] makes one.
    #[non_exhaustive]
    Reshaped {
        /// The file.
        path: PathBuf,
        /// Into how many elements per direction each of the file's is split.
        split: usize,
        /// The new x, y, z as expressions of the file's; empty to leave them.
        warp: Vec<Expr>,
    },
}

/// Those nodes of a boundary group that form a group of their own.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Part {
    /// The group that it is taken from.
    pub of: String,
    /// An expression of the position that is true in the part.
    pub within: Expr,
}

/// The run whose last checkpoint gives the first state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Start {
    /// Its folder.
    pub from: PathBuf,
    /// The time to start at; `None` is the checkpoint's.
    pub time: Option<f64>,
}

/// The summation-by-parts operator in each element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operator {
    /// The discontinuous Galerkin spectral element method on Legendre–Gauss–Lobatto nodes.
    Dgsem {
        /// The polynomial degree, 1 to 15.
        degree: usize,
    },
    /// Finite differences on equally spaced nodes.
    SbpFd {
        /// The global order: 2, 3 or 4.
        order: usize,
        /// Nodes per direction of a block: at least 3, 9 or 13, by order.
        nodes: usize,
    },
}

/// The high-order scheme.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scheme {
    /// The operator; DGSEM of degree 3 by default.
    pub operator: Operator,
    /// The name of the symmetric two-point flux; `None` takes the system's entropy-conservative one.
    pub volume_flux: Option<String>,
    /// The name of the flux at element faces and of the first-order FV scheme; `Rusanov` by default.
    pub surface_flux: String,
}

/// How much of the finite-volume scheme is blended in, and where. The default is none.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Limiter {
    /// Whether α varies within an element.
    pub blending: Blending,
    /// What gives the starting α.
    pub indicator: Option<Indicator>,
    /// The bounds that every forward-Euler substep keeps.
    pub bounds: Vec<Bound>,
    /// The scheme that the indicator blends in.
    pub finite_volume: FiniteVolume,
    /// Local bounds are lifted at nodes whose roughness is below this.
    pub smoothness_gate: Option<f64>,
    /// Further bounds that cost nothing until a step fails; it and the next few are then taken with them.
    pub fallback: Vec<Bound>,
}

/// Whether α varies within an element.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Blending {
    /// A face takes the larger α of its two nodes.
    #[default]
    Subcell,
    /// An element takes the largest α of its nodes.
    Element,
}

/// What gives the starting α.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Indicator {
    /// Löhner's normalised second difference.
    Loehner {
        /// The filter against small ripples; the paper's is 0.2.
        epsilon: f64,
    },
    /// Löhner's quotient with a dead zone, so that α is zero away from shocks.
    Sharp {
        /// The filter against small ripples.
        epsilon: f64,
        /// The quotient up to which α is 0.
        from: f64,
        /// The quotient from which α is 1.
        to: f64,
    },
    /// Constant in time: a number, or an expression of the position, in [0, 1].
    Constant(Expr),
    /// The spread of a node and its neighbours over their size, which nears 1 at a strong shock.
    Contrast {
        /// The α where the flow is smooth.
        least: f64,
    },
}

/// A bound on each forward-Euler substep.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Bound {
    /// Density stays between the extremes of the FV solution on the stencil.
    LocalDensity,
    /// The specific entropy stays above its FV minimum on the stencil, where `LocalDensity` acts.
    LocalEntropy,
    /// The same at every node.
    LocalEntropyEverywhere,
    /// Density and pressure stay above this fraction of their FV values.
    Positivity(f64),
}

/// The subcell finite-volume scheme that the indicator blends in.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum FiniteVolume {
    /// The paper's: nodal values and the surface flux.
    #[default]
    FirstOrder,
    /// Limited slopes of the primitive variables.
    SecondOrder {
        /// The slope limiter.
        slope: Slope,
        /// The name of the flux between the reconstructed states; `None` takes the surface flux.
        flux: Option<String>,
    },
}

/// A slope limiter, from the most to the least dissipative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Slope {
    /// The smaller one-sided slope.
    Minmod,
    /// The harmonic mean of the one-sided slopes.
    #[default]
    VanLeer,
    /// The central slope, as far as it creates no new extremum.
    MonotonizedCentral,
    /// To each face, the slope that meets the parabola through the node and its neighbours, limited likewise.
    Parabolic,
}

/// The exact solution, for error norms and `Exact` boundaries.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Exact {
    /// The initial expressions at time t.
    Initial,
    /// Primitive variables as expressions.
    State(Definitions),
}

/// What lies beyond a boundary.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Boundary {
    /// The inner state with the normal components of its vectors mirrored.
    Wall,
    /// A `Wall` to which a viscous fluid clings. [`Boundary::no_slip`] makes one.
    #[non_exhaustive]
    NoSlip {
        /// The wall's velocity along itself, by component; empty for a wall at rest.
        velocity: Vec<Expr>,
        /// The wall's `p / ρ`; `None` lets no heat through.
        temperature: Option<Expr>,
        /// In place of a temperature, the heat that enters per area and time.
        heat_flux: Option<Expr>,
    },
    /// An open side: the state is taken from just inside.
    Outflow,
    /// The exact solution.
    Exact,
    /// Primitive variables and scalars as expressions, which may use the inner ones and the normal `nx`, `ny`, `nz`.
    State(Definitions),
    /// The inside of the group of this name, which is a translation of this one.
    Periodic(String),
    /// A `Wall` that lets heat through; a case file calls it `Wall` too. [`Boundary::with_temperature`] and
    /// [`Boundary::with_heat_flux`] make one.
    #[non_exhaustive]
    HeatedWall {
        /// The wall's `p / ρ`.
        temperature: Option<Expr>,
        /// In place of that, the heat that enters per area and time.
        heat_flux: Option<Expr>,
    },
}

/// What pulls on the fluid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Gravity {
    /// This acceleration, by component.
    Acceleration(Vec<Expr>),
    /// The acceleration `∇p / ρ` of an atmosphere, which the scheme keeps at rest to rounding.
    Balanced {
        /// The atmosphere's density.
        rho: Expr,
        /// The atmosphere's pressure.
        p: Expr,
    },
}

/// The diffusivities, each a number or an expression that may use the state. The default is none.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Diffusion {
    /// The dynamic viscosity μ.
    pub viscosity: Option<Expr>,
    /// The κ of the heat flux `−κ ∇(p / ρ)`.
    pub conductivity: Option<Expr>,
    /// The magnetic diffusivity η.
    pub resistivity: Option<Expr>,
}

/// How far to run, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Time {
    /// The final time.
    pub end: f64,
    /// The step size.
    pub step: Step,
    /// The Runge–Kutta scheme.
    pub integrator: Integrator,
}

/// How the step size is chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Step {
    /// The largest CFL number that is safe for the operator, limiter and integrator.
    #[default]
    Auto,
    /// This CFL number. On an unwarped box it is Trixi.jl's.
    Cfl(f64),
    /// This step.
    Fixed(f64),
}

/// The Runge–Kutta scheme.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Integrator {
    /// Shu & Osher's strong-stability-preserving scheme: third order, three stages.
    #[default]
    Ssprk3,
    /// Kraaijevanger's strong-stability-preserving scheme: third order, four stages of half a step each.
    Ssprk43,
    /// Carpenter & Kennedy's low-storage scheme: fourth order, five stages. It cannot keep bounds.
    Lsrk54,
}

/// What a run writes, and when.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// Time between snapshots; `None` leaves those at the start and the end.
    pub snapshot_every: Option<f64>,
    /// Time between history rows; `None` is a fiftieth of the run.
    pub history_every: Option<f64>,
    /// Simulated time between checkpoints; `None` writes one every ten minutes of wall time.
    pub checkpoint_every: Option<f64>,
    /// The files of a snapshot; `[Png]` by default.
    pub formats: Vec<Format>,
    /// The fields to draw; `None` takes the system's first primitive variable and `alpha`.
    pub pictures: Option<Vec<Picture>>,
    /// The plane that 3D pictures show; `None` takes the middle z.
    pub plane: Option<Plane>,
    /// Line segments to sample at each snapshot.
    pub slices: Vec<Slice>,
    /// Further columns of the history: the integrals of these expressions, which may use the state.
    pub integrals: Definitions,
    /// Further fields for pictures, slices and VTU files, likewise.
    pub fields: Definitions,
    /// Named points. The history has the primitive variables at each, as `NAME.rho` and so on.
    pub gauges: Vec<(String, Vec<f64>)>,
    /// Further fields: the largest value that each expression has had at a node, after any step.
    pub largest: Definitions,
    /// Further fields: the time at which each condition first held at a node, or else the present time.
    pub arrival: Definitions,
}

/// A kind of snapshot file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One picture per field and snapshot.
    Png,
    /// VTK unstructured grids with a ParaView time series.
    Vtu,
    /// One animation per field, of its pictures.
    Gif,
}

/// One field to draw.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Picture {
    /// A primitive variable, `alpha` or a derived field.
    pub field: String,
    /// Whether the scale is logarithmic.
    pub log: bool,
    /// The ends of the scale; `None` takes each snapshot's extremes.
    pub range: Option<[f64; 2]>,
}

/// A plane on which one coordinate is constant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Plane {
    /// At this x.
    X(f64),
    /// At this y.
    Y(f64),
    /// At this z.
    Z(f64),
}

/// A line segment, sampled at the midpoints of equal parts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Slice {
    /// The name in `slice_NAME_0000.csv`.
    pub name: String,
    /// One end.
    pub from: Vec<f64>,
    /// The other end.
    pub to: Vec<f64>,
    /// The number of samples.
    pub points: usize,
}
