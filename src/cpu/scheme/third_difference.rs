//! α on each face of a line, from third differences. The twin of `shaders/scheme/third_difference.wgsl`.
//!
//! With T the sum of the squared third differences on a face and its two neighbours, and S that of the first differences on five faces,
//! `√(T / S)` is about `0.8 (kh)²` for a wave of any phase, and near 1 at a jump of any size.

use super::indicator::raise;
use crate::cpu::kernels::{Kernels, Line};
use crate::cpu::parts::questions;
use crate::cpu::storage::{AxisSwap, Bundle, Place, component};
use crate::math::{Components, Lanes, Real};
use crate::scheme::{Data, Sensor};
use crate::systems::System;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// The nodes' α, without a sweep.
    #[inline(always)]
    pub fn indicate_lines(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        let nodes = &mut line.nodes;
        kernel!({
            let swap = AxisSwap::new::<S>(if self.turns_lines() { bundle.direction } else { 0 });
            for (j, node) in nodes.iter_mut().enumerate() {
                *node = self.system.node(self.read(Data::State).load(bundle.node(j), swap));
            }
        });
        self.indicate_faces(bundle, line);
    }

    /// Sets α on the inner faces of lines that have been loaded, and raises each node's to that of its faces.
    #[inline(always)]
    pub(super) fn indicate_faces(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        let Sensor::ThirdDifference { epsilon, ramp: [from, to], large } = self.data.method.sensor else { return };
        kernel!({
            let (bundle, n, stored) = (*bundle, line.nodes.len(), self.write(Data::Alpha));
            self.square_differences(&bundle, line);
            let (noise, steepness) = (Real::new(epsilon * epsilon), Real::new(1.0 / (to - from)));
            let (alpha, least, from) = (&mut line.alpha[..=n], Real::new(from * from), Real::new(from));
            for (alpha, around) in alpha[1..n].iter_mut().zip(line.squares[1..].windows(5)) {
                let first = (around[0][0] + around[4][0]) + (around[1][0] + around[3][0]) + (around[2][0] + noise);
                let third = (around[1][1] + around[3][1]) + around[2][1];
                // Where the differences are so large that their errors count beside the pressure, smoothness is no help.
                let is_rough = third.gt(least * first) | (third * first).gt(large * large);
                *alpha = Real::new(0.0);
                if is_rough.any() {
                    let quotient = (third / first).sqrt();
                    let share = ((quotient - from) * steepness).max(quotient.mul_add(first * (1.0 / large), -1.0));
                    *alpha = is_rough.select(share.max(0.0).min(1.0), 0.0);
                }
            }
            for (j, faces) in alpha.windows(2).enumerate() {
                raise(stored, &bundle, j, component::ALPHA, faces[0].max(faces[1]));
            }
        })
    }

    /// Each difference is that of the indicator's quantity over its size, with whatever else the parts watch.
    #[inline(always)]
    fn square_differences(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        let (system, n) = (&self.system.clone(), line.nodes.len());
        let (nodes, subcells, squares) = (&line.nodes[..], &self.subcells[..n], &mut line.squares[2..n + 2]);
        let (q, sizes, margins) = (&mut line.values[..n], &mut line.sizes[..n], &mut line.noise[..n]);
        for j in 0..n {
            (q[j], margins[j]) = (system.indicator(&nodes[j]), questions::margin(system, &nodes[j]));
        }
        questions::watch(self, bundle, q, sizes);
        assert!(n >= 4, "validation has refused shorter lines");
        let (q, sizes, margins, is_uneven) = (&*q, &*sizes, &*margins, self.data.problem.grid.sbp.is_dgsem());
        // The square of a difference around face j.
        let square = inlined(
            #[inline(always)]
            |j: usize, (rise, difference): (Real<L>, S::State<L>)| {
                let size =
                    questions::watched_size::<S, L>(q, sizes, j - 1) + questions::watched_size::<S, L>(q, sizes, j);
                let own = (rise * (2.0 / size.max(L::SMALLEST))).squared();
                let nodes = (system.primitive(&nodes[j - 1]), system.primitive(&nodes[j]));
                questions::with_other_squares::<S, L>(own, difference, nodes, 2.0 / (margins[j - 1] + margins[j]))
            },
        );
        for j in [1, n - 1] {
            squares[j][0] = square(j, (q[j] - q[j - 1], system.primitive(&nodes[j]) - system.primitive(&nodes[j - 1])));
        }
        for j in 2..n - 1 {
            let (rise, difference) = (q[j] - q[j - 1], system.primitive(&nodes[j]) - system.primitive(&nodes[j - 1]));
            let after = system.primitive(&nodes[j + 1]);
            let (wide, span) = (q[j + 1] - q[j - 2], after - system.primitive(&nodes[j - 2]));
            let (mut own, mut third) = (rise.mul_add(-3.0, wide), difference.mul_add(Real::new(-3.0), span));
            if is_uneven {
                let [a, b, c] = subcells[j - 1].third;
                let (a, b, c) = (Real::broadcast(a), Real::broadcast(b), Real::broadcast(c));
                own = (q[j + 1] - q[j]).mul_add(c - a, rise.mul_add(b - a, wide * a));
                third.set((after - system.primitive(&nodes[j])).mul_add(c - a, difference.mul_add(b - a, span * a)));
            }
            squares[j] = [square(j, (rise, difference)), square(j, (own, third))];
        }
    }
}

/// A closure can carry an attribute only as an argument.
#[inline(always)]
fn inlined<T, R, F: Fn(usize, T) -> R>(body: F) -> F {
    body
}
