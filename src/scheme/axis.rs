//! What the kernels need to know of an axis of symmetry: see `src/cpu/parts/axis.rs`.

use super::Problem;
use crate::systems::{Arguments, Function};

/// All of that. It is empty without an axis.
#[derive(Clone, Debug, Default)]
pub(crate) struct Axis {
    /// For each node that follows one on the axis, its weight in the value there; and the sum of the weights from it on, which is the share that
    /// the face before it hands on.
    pub weights: Vec<f64>,
    pub shares: Vec<f64>,
    /// The components of a state that change their sign across the axis.
    pub odd: Vec<usize>,
    /// The symmetric factors that are like the flux of any other, and are handed on with that.
    pub even_terms: Vec<usize>,
}

impl Axis {
    pub fn new(problem: &Problem) -> Self {
        let Some(symmetry) = problem.grid.symmetry().filter(|_| problem.grid.has_axis()) else {
            return Self::default();
        };
        // Any polynomial would leave the range of the nodes, which is what local bounds forbid.
        let is_bounded = problem.method.bounds(false).is_some_and(|own| own.is_local() && own.gate.is_none());
        let (weights, system) =
            (if is_bounded { vec![1.0] } else { problem.grid.axis_weights() }, &problem.units.system);
        let factors = |sign: f64, length: f64| {
            let signed = |is_odd: bool, value: f64| if is_odd { sign * value } else { value };
            let mut state = Vec::from_iter(
                (0..problem.variables()).map(|k| signed(symmetry.odd.contains(&k), 0.5 - 0.01 * k as f64)),
            );
            system.to_state(&mut state);
            let normal = [0, 1, 2].map(|c| signed(c == symmetry.radial || symmetry.around.contains(&c), length));
            system.evaluate(
                Function { name: "symmetric", k: 0 },
                &Arguments { states: [state.clone(), state], normal, c_h: 0.0 },
            )
        };
        // They are proportional to the normal, and the same in a mirror.
        let [own, image, without] = [(1.0, 1.0), (-1.0, 1.0), (1.0, 0.0)].map(|(sign, length)| factors(sign, length));
        Self {
            shares: (0..weights.len()).map(|k| 1.0 - weights[..k].iter().sum::<f64>()).collect(),
            weights,
            odd: symmetry.odd.clone(),
            even_terms: (0..system.terms()).filter(|&k| own[k] == image[k] && without[k] == 0.0).collect(),
        }
    }
}
