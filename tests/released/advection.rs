//! A system of one's own: `∂q/∂t + v(x) · ∇q = 0`, on the CPU and on the GPU. `docs/systems.md` explains the contract.
//!
//! Run it with `cargo run --release --example advection`.

use subflux::math::{Components, Lanes, Normal, Real, Vec3, Vector, mean};
use subflux::system::{Description, System};
use subflux::{BackendChoice, Case, Options, Precision, Simulation};

/// A quantity carried by a steady flow, which need not be free of divergence.
#[derive(Clone, Debug)]
struct Advection;

/// `(q, v)`. The variables are both primitive and conserved, and a node needs nothing else.
type State<L> = Vector<L, 4>;

#[inline(always)]
fn on_q<L: Lanes>(value: Real<L>) -> State<L> {
    Vector([value, Real::new(0.0), Real::new(0.0), Real::new(0.0)])
}

impl System for Advection {
    const DESCRIPTION: Description = {
        // Only q is listed as conserved, so the velocity is fixed in time.
        let mut description = Description::new("Advection", &["q", "v1", "v2", "v3"], &["q"]);
        description.required = &["q"];
        description.vectors = &[1];
        description.bounded = &["q"];
        description
    };
    const WGSL: &'static str = include_str!("advection.wgsl");

    type State<L: Lanes> = State<L>;
    type Terms<L: Lanes> = Vec3<L>;
    type Node<L: Lanes> = State<L>;

    #[inline(always)]
    fn node<L: Lanes>(&self, u: State<L>) -> State<L> {
        u
    }

    #[inline(always)]
    fn primitive_node<L: Lanes>(&self, w: State<L>) -> State<L> {
        w
    }

    #[inline(always)]
    fn conserved<L: Lanes>(&self, node: &State<L>) -> State<L> {
        *node
    }

    #[inline(always)]
    fn primitive<L: Lanes>(&self, node: &State<L>) -> State<L> {
        *node
    }

    /// All transport is in the non-conservative terms.
    #[inline(always)]
    fn flux<L: Lanes>(&self, _: &State<L>, _: impl Normal<L>, _: Real<L>) -> State<L> {
        State::splat(0.0)
    }

    #[inline(always)]
    fn speeds<L: Lanes>(&self, node: &State<L>, n: impl Normal<L>) -> (Real<L>, Real<L>) {
        (n.along(node.vec3(1)).abs(), Real::new(0.0))
    }

    /// Rusanov's flux must leave the velocity alone.
    #[inline(always)]
    fn dissipated<L: Lanes>(&self, u: State<L>) -> State<L> {
        on_q(u[0])
    }

    /// `v · ∇q` is one term per component c, with the symmetric factor `{q} n_c`.
    #[inline(always)]
    fn symmetric<L: Lanes>(&self, l: &State<L>, r: &State<L>, n: impl Normal<L>) -> Vec3<L> {
        n.times(mean(l[0], r[0]))
    }

    /// The local factor of term c is `v_c`.
    #[inline(always)]
    fn local<L: Lanes>(&self, node: &State<L>, _: impl Normal<L>, g: Vec3<L>) -> State<L> {
        on_q(node.vec3(1).dot(g))
    }

    #[inline(always)]
    fn entropy<L: Lanes>(&self, node: &State<L>) -> Real<L> {
        0.5 * node[0].squared()
    }

    #[inline(always)]
    fn indicator<L: Lanes>(&self, node: &State<L>) -> Real<L> {
        node[0]
    }
}

/// A hump that spirals inwards and shrinks. `(x0, y0)` is where a particle was at t = 0.
const SPIRAL: &str = r#"(
    mesh: Box(min: [-1, -1], max: [1, 1], elements: [16, 16]),
    scheme: (operator: Dgsem(degree: 5)),
    define: {
        "x0": "exp(t/5) * (x*cos(t) + y*sin(t))",
        "y0": "exp(t/5) * (y*cos(t) - x*sin(t))",
    },
    initial: { "q": "exp(-20 * ((x0 - 0.4)^2 + y0^2))", "v1": "-y - x/5", "v2": "x - y/5" },
    exact: Initial,
    boundaries: { "x_min": Exact, "x_max": Exact, "y_min": Exact, "y_max": Exact },
    time: (end: 1),
)"#;

fn solve(case: &Case, options: &Options) -> subflux::Result<Simulation> {
    let mut simulation = Simulation::new(case, options)?;
    simulation.advance_to(case.time.end)?;
    Ok(simulation)
}

fn main() -> subflux::Result<()> {
    let case = Case::parse_with(SPIRAL, Advection)?;
    for (backend, precision) in [(BackendChoice::Cpu, Precision::F64), (BackendChoice::Gpu, Precision::F32)] {
        let errors = solve(&case, &Options::new(backend, precision))?.errors()?;
        for norms in errors.into_iter().flatten() {
            println!("{backend:?}, {precision}: the L2 error of {} is {:.2e}", norms.name, norms.l2);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use subflux::case::{Bound, Limiter};

    use super::*;

    fn on_both_back_ends(case: &Case) -> [Simulation; 2] {
        [BackendChoice::Cpu, BackendChoice::Gpu]
            .map(|backend| solve(case, &Options::new(backend, Precision::F32)).unwrap())
    }

    #[test]
    fn the_wgsl_is_the_rust_s_twin() {
        subflux::check_system(&Case::parse_with(SPIRAL, Advection).unwrap(), &Options::default()).unwrap();
    }

    #[test]
    fn the_hump_follows_the_flow() {
        for mut simulation in on_both_back_ends(&Case::parse_with(SPIRAL, Advection).unwrap()) {
            let error = simulation.errors().unwrap().unwrap()[0];
            assert!(error.l2 < 1e-5 && error.linf < 1e-3, "{error:?}");
        }
    }

    #[test]
    fn local_bounds_keep_a_step_within_its_range() {
        let case =
            Case::parse_with(SPIRAL, Advection).unwrap().with_limiter(Limiter::from_bounds(&[Bound::LocalDensity]));
        for mut simulation in on_both_back_ends(&case.with_initial("q", "1 + ((x0 - 0.4)^2 + y0^2 < 0.1)").unwrap()) {
            let fields = simulation.fields().unwrap();
            let q = fields.get("q").unwrap();
            assert!(q.iter().all(|q| (1.0 - 1e-3..2.0 + 1e-3).contains(q)));
            assert!(simulation.errors().unwrap().unwrap()[0].l2 < 0.1);
        }
    }
}
