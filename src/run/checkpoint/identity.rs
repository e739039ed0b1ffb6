//! What a checkpoint and a case must have in common.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::notation::Write;
use crate::run::inputs::Inputs;
use crate::run::operator_name;
use crate::{Case, Simulation};

/// Coordinates may differ by about this much of their size, as two machines round the sines of a warp differently.
const TOLERANCE: f64 = 1e-11;

/// The system and the nodes that a state belongs to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::run) struct Identity {
    system: String,
    variables: Vec<String>,
    parameters: Map<String, Value>,
    dimension: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    symmetry: Option<String>,
    operator: String,
    elements: usize,
    element_nodes: usize,
    bounding_box: [[f64; 3]; 2],
    /// See [`Grid::fingerprint`](crate::grid::Grid::fingerprint).
    fingerprint: [f64; 3],
    /// The initial expressions. They need not agree.
    pub(super) initial: Map<String, Value>,
    /// The checksum of each file that the case reads, by its place in the case. Nor need they.
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub(super) inputs: Map<String, Value>,
}

impl Identity {
    /// Collective.
    pub fn new(case: &Case, simulation: &Simulation, inputs: &Inputs) -> Self {
        let (problem, grid, names) =
            (&simulation.problem, simulation.problem.grid.roots(), case.equations.description());
        let own = match problem.grid.forest() {
            Some(_) => &Vec::from_iter((problem.world.rank()..grid.elements()).step_by(problem.world.size())),
            None => problem.elements(),
        };
        let mut fingerprint = simulation.pool.install(|| grid.fingerprint(own));
        problem.world.sum(&mut fingerprint);
        let parameters = case.equations.system().parameters();
        Self {
            system: names.name.into(),
            variables: names
                .conserved
                .iter()
                .chain(&names.primitive[names.conserved.len()..])
                .chain(&problem.scalars)
                .chain(problem.physics.peaks.iter().map(|peak| &peak.name))
                .map(|&v| v.into())
                .collect(),
            parameters: parameters.into_iter().map(|(name, value)| (name.into(), value.into())).collect(),
            dimension: grid.dimension(),
            symmetry: case.symmetry.as_ref().map(Write::write),
            operator: operator_name(case),
            elements: grid.elements(),
            element_nodes: grid.element_nodes(),
            bounding_box: grid.bounding_box(),
            fingerprint,
            inputs: inputs.checksums().map(|(place, checksum)| (place.into(), checksum.into())).collect(),
            initial: case.initial_state().into_iter().map(|(name, expr)| (name, expr.to_string().into())).collect(),
        }
    }

    /// The first thing in which `case` differs from this, a checkpoint's.
    pub(super) fn difference(&self, case: &Self) -> Option<String> {
        let contrast = |what: &str, show: &dyn Fn(&Self) -> String| {
            format!("{what} is {} in the checkpoint, but {} in the case", show(self), show(case))
        };
        let exactly =
            |what: &str, show: &dyn Fn(&Self) -> String| (show(self) != show(case)).then(|| contrast(what, show));
        // A parameter that a later version has added is not in the checkpoint, and cannot differ.
        let parameter = |name: &String| {
            let show = |own: &Self| own.parameters.get(name).map_or("absent".into(), Value::to_string);
            exactly(&format!("the system's {name}"), &show)
        };
        let slack = TOLERANCE * case.bounding_box.as_flattened().iter().fold(0.0_f64, |size, x| size.max(x.abs()));
        let apart = |a: &[f64], b: &[f64], slack: f64| a.iter().zip(b).any(|(a, b)| (a - b).abs() > slack);
        let extent = |own: &Self| {
            let [low, high] = own.bounding_box.each_ref().map(|corner| &corner[..case.dimension]);
            format!("{low:?} to {high:?}")
        };
        let nodes = case.elements as f64 * case.element_nodes as f64;
        exactly("the system", &|own| own.system.clone())
            .or_else(|| exactly("the state", &|own| own.variables.join(" ")))
            .or_else(|| self.parameters.keys().find_map(parameter))
            .or_else(|| exactly("the mesh", &|own| format!("{}D", own.dimension)))
            .or_else(|| exactly("the symmetry", &|own| own.symmetry.clone().unwrap_or("None".into())))
            .or_else(|| exactly("the operator", &|own| own.operator.clone()))
            .or_else(|| exactly("the mesh's number of elements", &|own| own.elements.to_string()))
            .or_else(|| {
                apart(self.bounding_box.as_flattened(), case.bounding_box.as_flattened(), slack)
                    .then(|| contrast("the mesh's extent", &extent))
            })
            .or_else(|| {
                apart(&self.fingerprint, &case.fingerprint, slack * nodes.sqrt()).then(|| {
                    "the mesh's nodes lie elsewhere: its shape, its division into elements or their order differs"
                        .into()
                })
            })
    }
}
