//! A look at the state, of which the host reads a few numbers per element: see `shaders/regrid/marks.wgsl`.

use super::kernel::Kernel;
use super::partitions;
use super::solver::{Context, Region, Solver};
use crate::Result;
use crate::scheme::Problem;
use crate::scheme::regrid::{Heights, Mark, Stencil, least_size};

/// An exponential that stays below this everywhere may have left the range of f32.
const FAINTEST: f64 = 1e-30;

/// The vectors of four that the host gives, and those that an element's findings take. Both are zero without a look.
pub fn vectors(problem: &Problem) -> [usize; 2] {
    let look = problem.physics.look.as_ref();
    look.map_or([0; 2], |look| [2 + look.followed + 2 * problem.grid.sbp.len(), (1 + look.followed).max(5)])
}

impl Solver {
    /// See [`Regridder::marks`](crate::scheme::regrid::Regridder::marks).
    pub fn find_marks(&mut self, times: [f64; 2]) -> Result<Option<Vec<Mark>>> {
        let problem = self.problem.clone();
        let (look, units) = (problem.physics.look.as_ref().expect("a refined case has a look"), &problem.units);
        let (stencils, [given, each]) = (Stencil::all(&problem.grid.sbp), vectors(&problem));
        let mut inputs = vec![[0.0; 4]; given];
        inputs[0][..3]
            .copy_from_slice(&[times[0], times[0].midpoint(times[1]), times[1]].map(|time| time / units.scales.time));
        for (rows, stencil) in inputs[2 + look.followed..].chunks_mut(problem.grid.sbp.len()).zip(&stencils) {
            rows[..stencil.rows.len()].copy_from_slice(&stencil.rows);
        }

        let has_shores = problem.names().has_shores;
        let surveys_system = look.follows_system && (has_shores || !problem.system.is_built_in());
        if surveys_system || look.followed > 0 {
            let (found, mut ends) =
                (self.findings(Kernel::Survey, &inputs)?, vec![[f64::NEG_INFINITY; 2]; 1 + look.followed]);
            for element in found.chunks(each) {
                ends.iter_mut().zip(element).for_each(|(ends, own)| *ends = [0, 1].map(|end| ends[end].max(own[end])));
            }
            problem.world.max(ends.as_flattened_mut());
            let may_underflow = look.asked.iter().any(|own| !own.program.exponentials().is_empty());
            if may_underflow && ends[1..].iter().any(|[below, above]| below.max(*above) < FAINTEST) {
                return Ok(None);
            }
            for (k, ends) in ends.into_iter().enumerate().skip(usize::from(!surveys_system)) {
                inputs[1 + k][0] = if k == 0 && has_shores { (ends[0] + ends[1]).max(0.0) } else { least_size(ends) };
            }
        }

        let found = self.findings(Kernel::Mark, &inputs)?;
        let mut is_spoilt = [found.chunks(each).map(|own| own[2][2]).fold(0.0, f64::max)];
        problem.world.max(&mut is_spoilt);
        let height = |value: f64| value * units.of_state(0) + units.origin(0);
        let mark = |own: &[[f64; 4]]| {
            let ([coarser, level, ..], [top, depth, lowest, highest]) = (own[2], own[4]);
            let top = if depth > 0.0 { height(top) } else { f64::NEG_INFINITY };
            let water =
                Heights { top, depth: depth * units.of_state(0), lowest: height(-lowest), highest: height(highest) };
            let mut mark = Mark {
                roughness: std::array::from_fn(|corner| own[corner / 4][corner % 4]),
                of_parent: 0.0,
                level,
                speeds: [0, 1, 2].map(|d| own[3][d] * units.scales.speed),
                water: if has_shores { water } else { Heights::default() },
            };
            mark.judge_parent(look.threshold, stencils.iter().any(Stencil::is_coarser).then_some(|| coarser));
            mark
        };
        Ok((is_spoilt[0] == 0.0).then(|| found.chunks(each).map(mark).collect()))
    }

    /// What a kernel finds in each of this rank's elements, given its `inputs`. Collective.
    fn findings(&mut self, kernel: Kernel, inputs: &[[f64; 4]]) -> Result<Vec<[f64; 4]>> {
        let (problem, device) = (self.problem.clone(), self.recorder.device.clone());
        let (each, number, inputs) =
            (vectors(&problem)[1], device.precision.bytes(), device.encode(inputs.as_flattened()));
        for buffers in &self.buffers {
            self.recorder.upload(&inputs, &buffers.scratch, buffers.whole().partials as usize * number);
        }
        let bytes = self.run(kernel, Context::reading(self.current), Region::All).and_then(|()| {
            let ranges = self.buffers.iter().map(|buffers| {
                let first = buffers.whole().partials as usize * number + inputs.len();
                (&buffers.scratch, first..first + buffers.whole().end_element as usize * 4 * each * number)
            });
            self.recorder.read(&ranges.collect::<Vec<_>>())
        });
        let (numbers, mut found) =
            (device.decode(&problem.world.agree(bytes)?), vec![[0.0; 4]; problem.elements().len() * each]);
        let places = self.partitions.list.iter().flat_map(|partition| partitions::places(&problem, partition));
        for (place, own) in places.zip(numbers.as_chunks().0.chunks(each)) {
            found[place * each..][..each].copy_from_slice(own);
        }
        Ok(found)
    }
}
