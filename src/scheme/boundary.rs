//! Boundary conditions, and the outer states that a case gives as expressions.
//!
//! The host evaluates those in f64 for either back end. In f32 a phase such as `k (x − c t)` would lose its digits far
//! from the origin or late in time.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::course::Fitter;
use super::{Backend, Course, Edge, Inlet, Pacing, Problem};
use crate::expr::{Point, Program};
use crate::grid::BoundaryNode;
use crate::math::Real;
use crate::{Error, Precision, text};

/// What gives the outer state at a boundary.
#[derive(Clone, Debug)]
pub(crate) enum Condition {
    Wall,
    /// A wall that acts on diffusion. The program gives its velocity, temperature and heat flux, in the user's units.
    DiffusiveWall {
        program: Program,
        sticks: bool,
        isothermal: bool,
    },
    Outflow,
    /// Its row has the discharge per width.
    Inlet(Box<Inlet>),
    /// The primitive state, in the user's units.
    State(Program),
    Built(Box<Built>),
}

/// A boundary state that is built from the inner one.
#[derive(Clone, Debug)]
pub(crate) struct Built {
    /// Which of [`Physics::boundaries`](super::Physics::boundaries) gives it, and that formula's stored inputs.
    pub formula: usize,
    pub stored: Program,
    /// The whole of it, in the user's units.
    pub whole: Program,
}

impl Built {
    /// A state is built from the end node if it mirrors the normal velocity, or the wall would leak; and else from what an open
    /// side takes. To tell, that velocity is lowered by this share of the fastest wave's speed. A mirrored one rises by as much.
    pub const PROBE: f64 = 1e-3;

    /// The primitive variables that it builds from the `inner` ones at the start, in the user's units.
    pub fn outer(&self, problem: &Problem, node: &BoundaryNode, inner: &[f64]) -> Vec<f64> {
        let (position, time, normal, mut outer) = (node.position, problem.first_time, node.normal, inner.to_vec());
        self.whole.evaluate_at(&Point { position, time, normal, primitive: inner, conserved: &[] }, &mut outer);
        outer
    }

    /// Whether it gives each primitive variable as a `Wall` would, for states on either side of the initial one.
    pub fn mirrors(&self, problem: &Problem, node: &BoundaryNode) -> Vec<bool> {
        let (mut start, mut agrees) = (vec![0.0; problem.width()], vec![true; problem.width()]);
        problem.initial.evaluate(node.position, problem.first_time, &mut start);
        let size = |k: usize| if problem.is_in_vector(k) { problem.units.of_primitive(k) } else { start[k].abs() };
        for sign in [-1.0, 1.0] {
            // Unlike shares, so that no ratio of two variables stays and no vector is normal to the wall.
            let mut state =
                Vec::from_iter((0..start.len()).map(|k| start[k] + sign * 1e-2 * (2.0 + k as f64).ln() * size(k)));
            let outer = self.outer(problem, node, &state);
            for &first in problem.names().vectors {
                let normal = &node.normal[..problem.grid.dimension()];
                let along: f64 = normal.iter().zip(&state[first..]).map(|(n, value)| n * value).sum();
                normal.iter().zip(&mut state[first..]).for_each(|(n, value)| *value -= 2.0 * along * n);
            }
            (0..start.len()).for_each(|k| agrees[k] &= (outer[k] - state[k]).abs() <= 1e-9 * size(k));
        }
        agrees
    }
}

impl Condition {
    /// Where a wall's row has its temperature and its heat flux, after the velocity.
    pub const TEMPERATURE: usize = 3;
    pub const HEAT_FLUX: usize = 4;

    /// What a shader knows the conditions by. A wall that acts on diffusion adds `STICKS` and `ISOTHERMAL` to its number, as far as
    /// they hold, and a built state the number of its formula.
    pub const NUMBERS: [(&str, usize); 8] = [
        ("WALL", 0),
        ("STICKS", 1),
        ("ISOTHERMAL", 2),
        ("DIFFUSIVE_WALL", 4),
        ("OUTFLOW", 8),
        ("INLET", 9),
        ("GIVEN", 10),
        ("BUILT", 11),
    ];

    pub fn number(&self) -> usize {
        let [wall, stick, isotherm, diffusive_wall, outflow, inlet, given, built] =
            Self::NUMBERS.map(|(_, number)| number);
        match self {
            Self::Wall => wall,
            Self::DiffusiveWall { sticks, isothermal, .. } => {
                diffusive_wall + stick * usize::from(*sticks) + isotherm * usize::from(*isothermal)
            }
            Self::Outflow => outflow,
            Self::Inlet(_) => inlet,
            Self::State(_) => given,
            Self::Built(state) => built + state.formula,
        }
    }

    /// What diffusion takes at one of its nodes.
    pub fn edge(&self, problem: &Problem, node: &BoundaryNode) -> Edge {
        match self {
            Self::Wall | Self::DiffusiveWall { .. } => Edge::WALL,
            Self::Outflow => Edge { mirrored: 0, level: u16::MAX },
            Self::Built(built) if problem.method.additions.diffusion => Edge::probed(problem, built, node),
            Self::Inlet(_) | Self::State(_) | Self::Built(_) => Edge::default(),
        }
    }

    /// Whether it gives primitive variable k a value that does not depend on the inner state.
    pub fn gives(&self, k: usize) -> bool {
        match self {
            Self::State(_) => true,
            Self::Built(built) => !built.whole.part(k..k + 1).uses_state(),
            Self::Wall | Self::DiffusiveWall { .. } | Self::Outflow | Self::Inlet(_) => false,
        }
    }

    /// Whether nothing says what may enter through it.
    pub fn is_unspecified(&self) -> bool {
        matches!(self, Self::Outflow)
    }

    /// Whether it may take values from further in.
    pub fn is_open(&self) -> bool {
        matches!(self, Self::Outflow | Self::Built(_))
    }

    /// Whether it may have a temperature other than the inner one.
    pub fn has_temperature(&self) -> bool {
        match self {
            Self::Wall | Self::Outflow | Self::Inlet(_) => false,
            Self::DiffusiveWall { isothermal, .. } => *isothermal,
            Self::State(_) | Self::Built(_) => true,
        }
    }

    /// What the host evaluates for each node, if anything.
    pub fn program(&self) -> Option<&Program> {
        match self {
            Self::Wall | Self::Outflow => None,
            Self::DiffusiveWall { program, .. } | Self::State(program) => Some(program),
            Self::Inlet(inlet) => Some(&inlet.discharge),
            Self::Built(built) => Some(&built.stored),
        }
    }
}

/// The given states at one time.
struct Moment {
    time: f64,
    states: Vec<f64>,
    /// The largest `Σ_d (|v · Ja| + c) / J` among them.
    rate: f64,
}

/// An invalid given state: its boundary group, and how and where it is.
pub(crate) struct BoundaryFault {
    pub group: String,
    pub message: String,
}

impl BoundaryFault {
    /// The error of a run that has come to such a state.
    pub fn into_error(self) -> Error {
        Error::run(format!("boundaries.{}: {}", self.group, self.message))
    }
}

/// What the host evaluates for a back end's boundary nodes: states, the values of walls, and stored inputs.
pub(crate) struct GivenStates {
    problem: Arc<Problem>,
    nodes: Vec<BoundaryNode>,
    /// Those of the latest step. Its last one mostly starts the next.
    moments: Vec<Moment>,
}

impl GivenStates {
    pub fn new(problem: Arc<Problem>, backend: &dyn Backend) -> Self {
        let mut nodes = backend.boundary();
        nodes.retain(|node| problem.conditions[node.group].program().is_some());
        Self { problem, nodes, moments: Vec::new() }
    }

    /// Hands the back end the states for a step of size `dt` from `time`, and gives their largest rate on this rank.
    pub fn load(&mut self, backend: &mut dyn Backend, time: f64, dt: f64) -> Result<f64, BoundaryFault> {
        let stages = &self.problem.method.stages[..self.problem.given_stages()];
        let times: Vec<f64> = stages.iter().map(|stage| time + stage.time * dt).collect();
        self.moments.retain(|moment| times.contains(&moment.time));
        for &time in &times {
            if self.moments.iter().all(|moment| moment.time != time) {
                self.moments.push(self.evaluate(time)?);
            }
        }
        let by_stage = times.iter().flat_map(|&time| self.moments.iter().find(|moment| moment.time == time));
        let (by_stage, width): (Vec<&Moment>, _) = (by_stage.collect(), self.problem.given_width());
        let row = |node: usize| by_stage.iter().flat_map(move |moment| &moment.states[node * width..][..width]);
        backend.set_given_states((0..self.nodes.len()).flat_map(row).copied().collect());
        Ok(by_stage.iter().map(|moment| moment.rate).fold(0.0, f64::max))
    }

    /// A course from `time` on, whose series are held against the case at as many `checks`. `longest` gives the step that a rate
    /// allows. There is none if some node's row cannot be fitted.
    pub fn course(
        &self,
        [time, span]: [f64; 2],
        precision: Precision,
        checks: usize,
        longest: impl Fn(f64) -> f64,
    ) -> Option<Course> {
        let (problem, width, fitter) = (&*self.problem, self.problem.given_width(), Fitter::new(precision, checks));
        let fit = |node: &BoundaryNode| {
            let sample = |share: f64| {
                let mut row = vec![0.0; width];
                given(problem, node, time + share * span, &mut row).ok().map(|rate| (row, rate))
            };
            let (samples, rates): (Vec<_>, Vec<_>) = fitter.points.into_iter().map(sample).collect::<Option<_>>()?;
            Some((fitter.fit(&samples, &mut |share| Some(sample(share)?.0))?.numbers(), rates))
        };
        let fits: Vec<_> = self.nodes.par_iter().map(fit).collect::<Option<_>>()?;
        let rates = std::array::from_fn(|i| fits.iter().map(|fit| fit.1[i]).fold(0.0, f64::max));
        let pacing = match fitter.fit_smooth(rates) {
            Some(rates) => Pacing { span, longest: f64::MAX, rates },
            None => {
                Pacing { span, longest: longest(rates.into_iter().fold(0.0, f64::max)), rates: [0.0; Course::TERMS] }
            }
        };
        Some(Course { pacing, numbers: fits.into_iter().flat_map(|fit| fit.0).collect() })
    }

    fn evaluate(&self, time: f64) -> Result<Moment, BoundaryFault> {
        /// Fewer nodes do not pay for waking a thread.
        const CHUNK: usize = 512;
        let (problem, width) = (&*self.problem, self.problem.given_width());
        let mut states = vec![0.0; self.nodes.len() * width];
        let rate = |(row, node): (&mut [f64], &BoundaryNode)| {
            given(problem, node, time, row).map_err(|fault| {
                let (place, time) = (problem.grid.position(node.position), text::brief(time));
                let is_state = matches!(problem.conditions[node.group], Condition::State(_));
                let note = if is_state { problem.note() } else { String::new() };
                let message = format!("the boundary's {fault} at {place}, t = {time}{note}");
                BoundaryFault { group: problem.group_names[node.group].clone(), message }
            })
        };
        let rates: Vec<_> = states.par_chunks_mut(width).zip(&self.nodes).with_min_len(CHUNK).map(rate).collect();
        let rate = rates.into_iter().try_fold(0.0, |largest, rate| rate.map(|rate| rate.max(largest)))?;
        Ok(Moment { time, states, rate })
    }
}

/// Writes a node's row in the solver's units, and gives the rate of its waves; or says what is wrong with it.
fn given(problem: &Problem, node: &BoundaryNode, time: f64, row: &mut [f64]) -> Result<f64, String> {
    let (condition, units) = (&problem.conditions[node.group], &problem.units);
    let point = Point { position: node.position, time, normal: node.normal, ..Point::default() };
    let program = condition.program().expect("only such nodes have a row");
    program.evaluate_at(&point, row);
    if let Some((_, gap)) = row.iter().any(|value| value.is_nan()).then(|| program.gap(&point)).flatten() {
        return Err(format!("table fails, as {gap},"));
    }
    match condition {
        Condition::State(_) => {
            let state = &mut row[..problem.width()];
            problem.to_state(state);
            problem.fault(state).map_or(Ok(()), Err)?;
            let (caution, mut rates) = (problem.method.caution, [0.0; 3]);
            for (rate, &gradient) in rates.iter_mut().zip(&node.gradients[..problem.grid.dimension()]) {
                let [flow, wave] = problem.system.speeds_along(state, gradient);
                *rate = caution.speed(Real(flow), Real(wave)).0;
            }
            units.to_solver(state);
            return Ok(caution.total(rates));
        }
        Condition::Inlet(inlet) => {
            if !(row[0] >= 0.0 && row[0].is_finite()) {
                return Err(format!("discharge, which can only enter, is {:.3e}", row[0]));
            }
            let per_width = inlet.per_width(node.position, row[0]);
            row[0] = per_width / (units.scales.density * units.scales.speed);
            let per_length: f64 =
                node.gradients[..problem.grid.dimension()].iter().map(|&own| DVec3::from(own).length()).sum();
            return Ok(inlet.critical_speed(per_width) * per_length);
        }
        Condition::DiffusiveWall { .. } => {
            let (velocity, temperature) = (DVec3::from_slice(row), row[Condition::TEMPERATURE]);
            if !velocity.is_finite() {
                return Err("velocity is not finite".into());
            }
            if !row[Condition::HEAT_FLUX].is_finite() {
                return Err("heat flux is not finite".into());
            }
            if !(temperature > 0.0 && temperature.is_finite()) {
                return Err(format!("temperature is {temperature:.3e}"));
            }
            (velocity.reject_from_normalized(node.normal.into()) / units.scales.speed).write_to_slice(row);
            row[Condition::TEMPERATURE] /= units.scales.speed.powi(2);
            row[Condition::HEAT_FLUX] /= units.scales.density * units.scales.speed.powi(3);
        }
        _ => {}
    }
    Ok(0.0)
}
