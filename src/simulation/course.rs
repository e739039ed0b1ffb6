//! How far ahead a device is given the boundary's [`Course`](crate::scheme::Course).

use super::Simulation;

/// A course of fewer steps is not worth its samples.
const FEWEST_STEPS: f64 = 4.0;
/// Where none is found, the host takes this many steps before it tries again.
const PAUSE: u64 = 16;
/// Steps may grow by this factor along a course that the [timeline](super::timeline) allows only in parts.
const GROWTH: f64 = 1.1;

impl Simulation {
    /// Gives a device a course for up to `most` steps within the `horizon`. Says how far it reaches, and for how many steps.
    pub(super) fn set_course(&mut self, horizon: f64, most: usize) -> Option<(f64, usize)> {
        let (time, dt) = (self.clock.time, self.clock.full_dt);
        let wanted = horizon.min((most + 2) as f64 * dt);
        // Ranks agree on each step's size, and so wait for each anyway.
        let waits_for_batches = self.machine.gpu.is_some() && self.problem.world.size() == 1;
        if !waits_for_batches || self.clock.steps < self.clock.next_course || dt == 0.0 || wanted < FEWEST_STEPS * dt {
            return None;
        }
        let mut span = self.free_span(wanted, GROWTH * dt);
        while span >= FEWEST_STEPS * dt {
            // What one step could not cover may have narrow features, and is checked as densely as the stages see it.
            let is_plain = self.timeline.longest_step(time, span) >= span;
            let checks = if is_plain { 0 } else { (2.0 * span / dt) as usize };
            let (given, precision, longest) = (&self.given, self.machine.precision, self.longest_with_boundaries());
            let course = self.pool.install(|| given.course([time, span], precision, checks, longest));
            if let Some(mut course) = course.filter(|course| course.pacing.longest >= dt) {
                course.pacing.longest = course.pacing.longest.min(if is_plain { f64::MAX } else { GROWTH * dt });
                self.backend.follow(course);
                // Ending short of the span spares the wait for a declined step.
                return Some((span, if span < horizon { most.min((0.95 * span / dt) as usize) } else { most }));
            }
            span /= 2.0;
        }
        self.clock.next_course = self.clock.steps + PAUSE;
        None
    }

    /// For how long, up to `most`, the timeline shortens no step of up to `dt`, wherever that begins.
    fn free_span(&self, most: f64, dt: f64) -> f64 {
        let mut start = 0.0;
        while self.problem.method.sizes_steps() {
            let allowed = self.timeline.longest_step(self.clock.time + start, most - start);
            if allowed >= most - start {
                break;
            } else if allowed < GROWTH * dt {
                return start + allowed;
            }
            start += allowed - dt;
        }
        most
    }
}
