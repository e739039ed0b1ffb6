//! A system together with its CPU kernels.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use crate::cpu;
use crate::expr::Expr;
use crate::math::Components;
use crate::scheme::Backend;
use crate::systems::{AnySystem, BaerNunziato, Description, Euler, GlmMhd, ShallowWater, System, Water};

/// Starts the CPU back end for a problem whose system has one particular type.
type CpuBackend = fn(cpu::Setup) -> Box<dyn Backend>;

/// The equations of a case: one of the built-in systems, or any other [`System`].
#[derive(Clone)]
pub struct Equations {
    system: Arc<dyn AnySystem>,
    cpu_backend: CpuBackend,
    /// Manning's n, if it is no constant. The system's own is then 1.
    pub(crate) manning: Option<Expr>,
}

impl Equations {
    /// Wraps a system. For one of your own, this compiles the CPU kernels in the calling crate.
    pub fn new<S: System>(system: S) -> Self {
        const {
            let variables = <S::State<f64>>::LEN;
            assert!(variables == S::DESCRIPTION.primitive.len(), "the state has one component per primitive variable");
            assert!(variables >= S::DESCRIPTION.conserved.len(), "there are more conserved variables than components");
            assert!(variables <= 16 && <S::Terms<f64>>::LEN <= 4, "a system has at most 16 variables and 4 terms");
            let quantities = [S::DESCRIPTION.bounded.len(), S::DESCRIPTION.densities.len()];
            assert!(quantities[0] <= 4 && quantities[1] <= 4, "a system has at most 4 of `bounded` and `densities`");
            if let (names, Some(given)) = (S::DESCRIPTION, S::DESCRIPTION.dimensions) {
                let positives =
                    given.densities.len() == names.densities.len() && given.pressures.len() == names.pressures.len();
                let complete =
                    positives && given.state.len() == variables && given.integrals.len() == names.integrals.len();
                assert!(complete, "`dimensions` has one entry for each component, density, pressure and integral");
            }
        }
        let cpu_backend = if const { S::BUILT_IN } { built_in_backend(&system) } else { cpu::backend::<S> };
        Self { system: Arc::new(system), cpu_backend, manning: None }
    }

    /// Shallow water whose Manning's n is an expression of the position, the time and the state, in place of the `water`'s own.
    ///
    /// ```
    /// use subflux::system::{Equations, ShallowWater};
    ///
    /// let river = Equations::with_manning(ShallowWater::new(9.81), "if(abs(y) < 20, 0.03, 0.1)".parse()?);
    /// # Ok::<(), subflux::Error>(())
    /// ```
    pub fn with_manning(water: ShallowWater, manning: Expr) -> Self {
        Self { manning: Some(manning), ..Self::new(ShallowWater { manning: 1.0, ..water }) }
    }

    pub(crate) fn water(&self) -> Option<&ShallowWater> {
        self.system.downcast()
    }

    /// The system's names and counts.
    pub fn description(&self) -> &Description {
        self.system.description()
    }

    pub(crate) fn system(&self) -> &Arc<dyn AnySystem> {
        &self.system
    }

    pub(crate) fn cpu_backend(&self, setup: cpu::Setup) -> Box<dyn Backend> {
        (self.cpu_backend)(setup)
    }
}

/// It is not generic, so these kernels are compiled once, in this crate.
#[inline(never)]
fn built_in_backend(system: &dyn Any) -> CpuBackend {
    match system {
        _ if system.is::<GlmMhd>() => cpu::backend::<GlmMhd>,
        _ if system.is::<Euler>() => cpu::backend::<Euler>,
        _ if system.is::<ShallowWater>() => cpu::backend::<Water>,
        _ if system.is::<BaerNunziato>() => cpu::backend::<BaerNunziato>,
        _ => panic!("`BUILT_IN` is for this crate's own systems"),
    }
}

impl<S: System> From<S> for Equations {
    fn from(system: S) -> Self {
        Self::new(system)
    }
}

impl fmt::Debug for Equations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Equations").field(&self.system).finish()
    }
}
