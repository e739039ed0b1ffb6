//! The largest values and the arrival times that the nodes keep. The twin of `shaders/parts/peaks.wgsl`.

use std::ops::Range;

use crate::cpu::kernels::{Evaluator, Kernels, blocks};
use crate::cpu::storage::Pack;
use crate::math::{Lanes, Real};
use crate::scheme::{Data, Peak};
use crate::systems::System;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    pub fn track(&self, packs: Range<usize>, evaluator: &mut Evaluator<L>) {
        let (physics, time, peaks) = (&self.data.problem.physics, self.times[0], self.write(Data::Peaks));
        let Some(formula) = &physics.tracked else { return };
        for packs in blocks(packs) {
            evaluator.gather(self.system, self.read(Data::State), packs.clone(), [false, true]);
            self.run_formula(formula, time, &packs, evaluator);
            let evaluator = &*evaluator;
            kernel!(for (k, peak) in physics.peaks.iter().enumerate() {
                for (&value, pack) in evaluator.output(formula, k).iter().zip(packs.clone().map(Pack)) {
                    let reached: Real<L> =
                        if peak.is_arrival { value.abs().gt(0.0).select(-time, -Peak::BEYOND) } else { value };
                    peaks.set(pack, k, peaks.get(pack, k).max(value.is_finite().select(reached, Peak::BEYOND)));
                }
            })
        }
    }
}
