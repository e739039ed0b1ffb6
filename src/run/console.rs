//! Messages and progress on standard error. Only rank 0 speaks.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use crate::simulation::{Clock, Machine};
use crate::world::World;
use crate::{Case, Doubt, Error, Options, Result, Simulation};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Console {
    speaks: bool,
    quiet: bool,
}

impl Console {
    pub fn new(world: &World, quiet: bool) -> Self {
        Self { speaks: world.rank() == 0, quiet }
    }

    pub fn is_quiet(&self) -> bool {
        self.quiet
    }

    pub fn note(&self, message: impl Display) {
        if !self.quiet {
            self.say(message);
        }
    }

    pub fn warn(&self, message: impl Display) {
        self.say(format_args!("warning: {message}"));
    }

    pub fn error(&self, error: &Error) {
        self.say(format_args!("error: {error}"));
    }

    fn say(&self, message: impl Display) {
        if self.speaks {
            // A run goes on when nobody listens any more.
            let _ = io::stderr().write_all(format!("{message}\n").as_bytes());
        }
    }

    /// Says what runs, and on which back end.
    pub fn introduce(&self, case: &Case, simulation: &Simulation, options: &Options) {
        let (machine, nodes) = (&simulation.machine, simulation.nodes());
        let ranks = match options.world.size() {
            1 => String::new(),
            ranks => format!(" on each of {ranks} ranks"),
        };
        let reason = machine.reason.map(|reason| format!(", as {reason}")).unwrap_or_default();
        let title = if case.title.is_empty() { case.name() } else { &case.title };
        self.note(format_args!("{title}: {nodes} nodes\nBack end: {machine}{ranks}{reason}"));
        if machine.gpu.is_some() && !machine.is_hardware_gpu() && options.adapter.is_none() {
            self.warn(format_args!("{} is a software adapter, and much slower than --backend cpu", machine.adapter));
        }
    }

    /// Says what in the case cannot do what it says.
    pub fn warn_of(&self, simulation: &Simulation) {
        simulation.warnings().iter().for_each(|warning| self.warn(warning));
    }

    /// Says what to doubt about a result, even if quiet.
    pub fn doubt(&self, doubts: &[Doubt]) {
        doubts.iter().for_each(|doubt| self.say(format_args!("doubt: {}", doubt.text)));
    }

    /// Progress from the time `from` to `to`.
    pub fn progress(&self, from: f64, to: f64) -> Progress {
        let shown = self.speaks && !self.quiet;
        let target = if shown { ProgressDrawTarget::stderr() } else { ProgressDrawTarget::hidden() };
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}").expect("the template is valid");
        let bar = ProgressBar::with_draw_target(Some(Progress::LENGTH), target).with_style(style);
        let (bar, started) = (bar.with_finish(ProgressFinish::AndClear), Instant::now());
        Progress { console: *self, bar, from, to, started, next_line: Progress::LINE_GAPS[0] }
    }

    /// [`Simulation::advance_to`], with progress.
    pub fn advance_to(&self, simulation: &mut Simulation, time: f64) -> Result<()> {
        let mut progress = self.progress(simulation.time(), time);
        while !simulation.clock.has_reached(time) {
            simulation.advance(time, time)?;
            progress.show(&simulation.clock);
        }
        Ok(())
    }
}

/// A bar on a terminal, which goes when this is dropped; in a log, a line now and then.
pub(crate) struct Progress {
    console: Console,
    bar: ProgressBar,
    from: f64,
    to: f64,
    started: Instant,
    next_line: Duration,
}

impl Progress {
    const LENGTH: u64 = 10_000;
    /// The pause between a log's lines grows from the first to the second.
    const LINE_GAPS: [Duration; 2] = [Duration::from_secs(10), Duration::from_secs(300)];

    pub fn show(&mut self, clock: &Clock) {
        let (done, elapsed) = ((clock.time - self.from) / (self.to - self.from), self.started.elapsed());
        let status = || {
            let left = Duration::from_secs((elapsed.as_secs_f64() * (1.0 / done - 1.0)).min(1e10) as u64);
            format!(
                "t = {:.4e}, step {}, dt = {:.2e}, {:#} left",
                clock.time,
                clock.steps,
                clock.dt,
                HumanDuration(left)
            )
        };
        if !self.bar.is_hidden() {
            self.bar.set_position((done * Self::LENGTH as f64) as u64);
            self.bar.set_message(status());
        } else if elapsed >= self.next_line {
            self.next_line = elapsed + (elapsed / 4).clamp(Self::LINE_GAPS[0], Self::LINE_GAPS[1]);
            self.console.note(format_args!("{:3.0}%  {}", 100.0 * done, status()));
        }
    }
}

impl Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} in {} ({})", self.backend, self.precision, self.adapter)
    }
}
