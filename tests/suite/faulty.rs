//! A small system with faults that can be switched on, to see that the checks which should find them do.

use subflux::math::{Lanes, Normal, Real, Vector};
use subflux::system::{Description, System};
use subflux::{Case, Simulation, check_system};

use crate::support::*;

/// Burgers's equation along x, for a positive q. It declares no dimensions, and a Riemann solver that it does not write.
/// Its WGSL takes names that the kernels and the prelude have too.
#[derive(Clone, Copy, Debug, Default)]
pub struct Burgers {
    /// The speed is q over this.
    pub unit: f64,
    /// By this share the WGSL's flux is off.
    pub error: f64,
    /// Whether what it tells the limiter is wrong: `bounded` is not affine, and the margins allow anything.
    pub lies: bool,
}

pub const SOUND: Burgers = Burgers { unit: 1.0, error: 0.0, lies: false };

type State<L> = Vector<L, 1>;

impl System for Burgers {
    const DESCRIPTION: Description = {
        let mut description = Description::new("Burgers", &["q"], &["q"]);
        (description.bounded, description.pressures, description.has_specific_entropy) = (&["q"], &["q"], true);
        (description.max_dimension, description.riemann_solvers) = (1, &["Hllc"]);
        description
    };
    const WGSL: &'static str = "
alias Node = real;
fn state(q: real) -> State { return State(real4(q, 0.0, 0.0, 0.0), real4()); }
const NODES = 0;
struct Face { tile: real }
fn blend(stage: State) -> real { return Face(stage[NODES].x).tile; }
fn node(u: State) -> Node { return blend(u); }
fn primitive_node(w: State) -> Node { return w[0].x; }
fn conserved(q: Node) -> State { return state(q); }
fn primitive(q: Node) -> State { return state(q); }
fn flux(q: Node, n: real3, c_h: real) -> State { return state((0.5 + 0.5 * ERROR) * (q / UNIT) * q * n.x); }
fn speeds(q: Node, n: real3) -> real2 { return real2(abs(q / UNIT * n.x), 0.0); }
fn entropy(q: Node) -> real { return q; }
fn indicator(q: Node) -> real { return q; }
fn bounded(k: u32, u: State) -> real { return select(u[0].x, u[0].x * u[0].x, LIES > 0.0); }
fn pressure(k: u32, q: Node) -> real { return q; }
fn specific_entropy(q: Node) -> real { return q; }
fn pressure_margin(k: u32, u: State, du: State, bound: real) -> real2 { return entropy_margin(u, du, bound); }
fn entropy_margin(u: State, du: State, bound: real) -> real2 { return real2(u[0].x - (1.0 - LIES) * bound, du[0].x); }
";

    type State<L: Lanes> = State<L>;
    type Terms<L: Lanes> = Vector<L, 0>;
    type Node<L: Lanes> = Real<L>;

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        vec![("unit", self.unit), ("error", self.error), ("lies", self.lies.into())]
    }

    #[inline(always)]
    fn node<L: Lanes>(&self, u: State<L>) -> Real<L> {
        u[0]
    }

    #[inline(always)]
    fn primitive_node<L: Lanes>(&self, w: State<L>) -> Real<L> {
        w[0]
    }

    #[inline(always)]
    fn conserved<L: Lanes>(&self, q: &Real<L>) -> State<L> {
        Vector([*q])
    }

    #[inline(always)]
    fn primitive<L: Lanes>(&self, q: &Real<L>) -> State<L> {
        Vector([*q])
    }

    #[inline(always)]
    fn flux<L: Lanes>(&self, q: &Real<L>, n: impl Normal<L>, _: Real<L>) -> State<L> {
        Vector([n.times(0.5 * (*q / self.unit) * *q)[0]])
    }

    #[inline(always)]
    fn speeds<L: Lanes>(&self, q: &Real<L>, n: impl Normal<L>) -> (Real<L>, Real<L>) {
        (n.times(*q / self.unit)[0].abs(), Real::new(0.0))
    }

    #[inline(always)]
    fn entropy<L: Lanes>(&self, q: &Real<L>) -> Real<L> {
        *q
    }

    #[inline(always)]
    fn indicator<L: Lanes>(&self, q: &Real<L>) -> Real<L> {
        *q
    }

    #[inline(always)]
    fn bounded<L: Lanes>(&self, _: usize, u: State<L>) -> Real<L> {
        if self.lies { u[0].squared() } else { u[0] }
    }

    #[inline(always)]
    fn pressure<L: Lanes>(&self, _: usize, q: &Real<L>) -> Real<L> {
        *q
    }

    #[inline(always)]
    fn specific_entropy<L: Lanes>(&self, q: &Real<L>) -> Real<L> {
        *q
    }

    #[inline(always)]
    fn pressure_margin<L: Lanes>(&self, _: usize, u: State<L>, du: State<L>, bound: Real<L>) -> (Real<L>, Real<L>) {
        self.entropy_margin(u, du, bound)
    }

    #[inline(always)]
    fn entropy_margin<L: Lanes>(&self, u: State<L>, du: State<L>, bound: Real<L>) -> (Real<L>, Real<L>) {
        (u[0] - (1.0 - f64::from(self.lies)) * bound, du[0])
    }
}

impl Burgers {
    /// A step from 1 to 2 units, which becomes a rarefaction and a shock.
    pub fn case(self, limiter: &str) -> Case {
        let initial = format!(r#""q": "{:e} * (1 + (abs(x - 0.4) < 0.21))""#, self.unit);
        let text = format!("(mesh: {}, limiter: ({limiter}), initial: {{{initial}}}, time: (end: 0.2))", cuboid(&[24]));
        Case::parse_with(&text, self).unwrap()
    }

    fn run(self, limiter: &str, options: &subflux::Options) -> Simulation {
        let mut simulation = Simulation::new(&self.case(limiter), options).unwrap();
        simulation.advance_to(0.05).unwrap();
        simulation
    }
}

#[test]
fn the_tally_reports_a_bound_that_is_broken_and_the_states_show_it() {
    let limiter = "bounds: [LocalDensity, LocalEntropyEverywhere, Positivity(0.999)]";
    for (lies, options) in
        [false, true].into_iter().flat_map(|lies| cpus_and_gpu().into_iter().map(move |options| (lies, options)))
    {
        let mut simulation = Burgers { lies, ..SOUND }.run(limiter, &options);
        let beyond = deviation(simulation.fields().unwrap().get("q").unwrap(), 1.5) - 0.5;
        let violations = simulation.bound_violations();
        assert_eq!(violations.len(), 3);
        for (name, violation) in violations.into_iter().chain([("the state", beyond)]) {
            let context = format!("{name} has {violation:e} on the {}", label(&options));
            assert!(if lies { violation > 1e-2 } else { violation < 2e3 * epsilon(&options) }, "{context}");
        }
    }
}

#[test]
fn a_system_without_dimensions_has_the_whole_range_of_f64() {
    let limiter = "indicator: Loehner, bounds: [LocalDensity, LocalEntropyEverywhere], smoothness_gate: 1e-3";
    let expected = SOUND.run(limiter, &cpu()).fields().unwrap();
    let doubles = gpus().into_iter().chain([cpu()]).filter(|options| epsilon(options) < 1e-10);
    for (options, unit) in
        doubles.flat_map(|options| [2_f64.powi(-300), 2_f64.powi(300)].map(|unit| (options.clone(), unit)))
    {
        let mut simulation = Burgers { unit, ..SOUND }.run(limiter, &options);
        let (fields, least) = (simulation.fields().unwrap(), simulation.diagnostics().unwrap().get("min_q").unwrap());
        let pairs = fields.get("q").unwrap().iter().zip(expected.get("q").unwrap());
        assert_within(largest(pairs.map(|(a, b)| a / unit - b)), 1e-8, format!("{unit:e} on the {}", label(&options)));
        assert_within(least / unit - 1.0, 1e-2, "the minimum");
    }
}

#[test]
fn a_flux_that_is_declared_and_not_written_is_refused() {
    let text =
        format!(r#"(mesh: {}, scheme: (surface_flux: Hllc), initial: {{"q": 1}}, time: (end: 1))"#, cuboid(&[4]));
    let case = Case::parse_with(&text, SOUND).unwrap();
    for options in [cpu(), gpu()] {
        let error = Simulation::new(&case, &options).unwrap_err().to_string();
        assert!(error.contains("Burgers declares what `riemann_solver` gives"), "{error}");
    }
}

#[test]
fn the_check_of_a_system_names_each_function_that_differs() {
    for (error, expected) in [(0.0, &["riemann_solver"][..]), (1e-3, &["flux", "riemann_solver"])] {
        let message = check_system(&Burgers { error, ..SOUND }.case(""), &gpu()).unwrap_err().to_string();
        assert_eq!(message.split('`').skip(1).step_by(2).collect::<Vec<_>>(), expected, "{message}");
    }
}
