//! The state on the host: at each node the system's components, and then `ρ c` for each passive scalar c.

use rayon::prelude::*;

use super::Problem;
use crate::expr::{BLOCK, Block, Input, Point, Program};
use crate::math::Real;

impl Problem {
    /// The number of the system's components.
    pub fn variables(&self) -> usize {
        self.names().primitive.len()
    }

    /// The number of all components.
    pub fn width(&self) -> usize {
        self.variables() + self.scalars.len()
    }

    /// The numbers that a checkpoint has of a node: the components, and then its peaks.
    pub fn record_width(&self) -> usize {
        self.width() + self.physics.peaks.len()
    }

    /// The name of each component of the primitive state.
    pub fn primitive_names(&self) -> Vec<&'static str> {
        [self.names().primitive, &self.scalars].concat()
    }

    /// The names of the conserved variables and the scalars, each with its component.
    pub fn conserved_names(&self) -> Vec<(&'static str, usize)> {
        let scalars = self.scalars.iter().copied().zip(self.variables()..);
        self.names().conserved.iter().copied().zip(0..).chain(scalars).collect()
    }

    /// What component k is multiplied by to be what the user means by it.
    pub fn unit(&self, k: usize) -> f64 {
        if k < self.variables() { self.system.unit(k) } else { 1.0 }
    }

    fn mass(&self, state: &[f64]) -> f64 {
        self.names().masses.iter().map(|&k| state[k]).sum()
    }

    /// Turns one node's primitive variables into its state.
    pub fn to_state(&self, values: &mut [f64]) {
        let (own, scalars) = values.split_at_mut(self.variables());
        self.system.to_state(own);
        scalars.iter_mut().for_each(|scalar| *scalar *= self.mass(own));
    }

    /// The inverse.
    pub fn to_primitive(&self, values: &mut [f64]) {
        let (own, scalars) = values.split_at_mut(self.variables());
        // A vacuum carries nothing.
        let mass = self.mass(own);
        scalars
            .iter_mut()
            .for_each(|scalar| *scalar = if mass == 0.0 { 0.0 } else { *scalar / mass.max(f64::MIN_POSITIVE) });
        self.system.to_primitive(own);
    }

    /// What is wrong with one node's state, if anything, such as "pressure is -0.1".
    pub fn fault(&self, state: &[f64]) -> Option<String> {
        let (own, scalars) = state.split_at(self.variables());
        let not_finite = || self.scalars.iter().zip(scalars).find(|(_, value)| !value.is_finite());
        let is_dry = self.names().has_vacuum && own[0] == 0.0 && own.iter().all(|value| value.is_finite());
        self.system
            .fault(own)
            .filter(|_| !is_dry)
            .or_else(|| not_finite().map(|(name, value)| format!("{name} is {value}")))
    }

    /// The state that `program`'s primitive variables give at a place and time.
    pub fn evaluate(&self, program: &Program, x: [f64; 3], time: f64, state: &mut [f64]) {
        program.evaluate(x, time, state);
        self.to_state(state);
    }

    /// The outputs of a program that may use the `state`, for each of this rank's nodes. One that does not needs none.
    pub fn evaluate_on(&self, program: &Program, state: &[f64], time: f64) -> Vec<f64> {
        let (nodes, width, outputs) = (self.grid.element_nodes(), self.width(), program.outputs());
        let mut results = vec![0.0; self.elements().len() * nodes * outputs];
        let width = if program.uses_state() { width } else { 0 };
        let elements = results.par_chunks_mut((nodes * outputs).max(1)).enumerate();
        let evaluate = |block: &mut Block<f64>, ((place, results), &element): ((usize, &mut [f64]), &usize)| {
            let state = &state[place * nodes * width..][..nodes * width];
            let (positions, mut primitive) = (self.grid.coordinates(element), state.to_vec());
            primitive.chunks_mut(self.width()).for_each(|values| self.to_primitive(values));
            let get = |node: usize, input: Input| {
                let (primitive, conserved) = (&primitive[node * width..], &state[node * width..]);
                Real(Point { position: positions[node], primitive, conserved, ..Point::default() }.get(input))
            };
            for (results, first) in results.chunks_mut(BLOCK * outputs).zip((0..).step_by(BLOCK)) {
                let count = results.len() / outputs;
                block.run(time, count, |input, row| (0..count).for_each(|i| row[i] = get(first + i, input)));
                results
                    .iter_mut()
                    .enumerate()
                    .for_each(|(i, result)| *result = block.output(i % outputs)[i / outputs].0);
            }
        };
        elements.zip(self.elements()).for_each_init(|| Block::new(program), evaluate);
        results
    }
}
