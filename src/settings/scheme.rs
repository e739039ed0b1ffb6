//! The high-order scheme.

use super::Checks;
use crate::Result;
use crate::notation::{Bare, choice, record};
use crate::sbp::Sbp;
use crate::systems::Description;

const DEGREE: usize = 3;

choice! {
    /// The summation-by-parts operator in each element.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Operator {
        /// The discontinuous Galerkin spectral element method on Legendre–Gauss–Lobatto nodes.
        Dgsem {
            /// The polynomial degree, 1 to 15.
            degree: usize = DEGREE,
        },
        /// Finite differences on equally spaced nodes.
        SbpFd {
            /// The global order: 2, 3 or 4.
            order: usize,
            /// Nodes per direction of a block: at least 3, 9 or 13, by order.
            nodes: usize = 0,
        },
    }

    unnamed: Dgsem;
}

record! {
    /// The high-order scheme.
    #[derive(Clone, Debug)]
    #[non_exhaustive]
    pub struct Scheme {
        /// The operator; DGSEM of degree 3 by default.
        pub operator: Operator = Operator::default(),
        /// The name of the symmetric two-point flux; `None` takes the system's entropy-conservative one.
        pub volume_flux: Option<String> as Bare = None,
        /// The name of the flux at element faces and of the first-order FV scheme; `Rusanov` by default.
        pub surface_flux: String as Bare = "Rusanov".into(),
        /// For finite differences, how strongly the shortest waves are damped: from 0 to 1, as in the upwind scheme of fifth order.
        pub dissipation: f64 = 0.0,
    }

    fn with_defaults();
}

impl Default for Operator {
    fn default() -> Self {
        Self::Dgsem { degree: DEGREE }
    }
}

impl Default for Scheme {
    fn default() -> Self {
        Self::with_defaults()
    }
}

impl Scheme {
    /// This operator with the default fluxes.
    pub fn new(operator: Operator) -> Self {
        Self { operator, ..Self::default() }
    }

    /// Returns the nodes per direction of an element.
    pub(crate) fn check(&self, case: &impl Checks) -> Result<usize> {
        if let Some(flux) = &self.volume_flux {
            case.known("scheme.volume_flux", "volume flux", flux, &volume_fluxes(case.system()))?;
        }
        case.known("scheme.surface_flux", "surface flux", &self.surface_flux, &surface_fluxes(case.system()))?;
        let (path, dissipation) = ("scheme.dissipation", self.dissipation);
        case.require(
            path,
            (0.0..=1.0).contains(&dissipation),
            format_args!("must be from 0 to 1, not {dissipation:?}"),
        )?;
        let message = "only finite differences take it; DGSEM is damped at its elements' faces";
        case.require(path, dissipation == 0.0 || matches!(self.operator, Operator::SbpFd { .. }), message)?;
        let (sbp, path) = match self.operator {
            Operator::Dgsem { degree } => (Sbp::dgsem(degree), "scheme.operator.degree"),
            Operator::SbpFd { order, nodes } => (Sbp::finite_difference(order, nodes), "scheme.operator"),
        };
        sbp.map(|sbp| sbp.len()).map_err(|error| case.refusal(path, &error))
    }
}

fn volume_fluxes(system: &Description) -> Vec<&str> {
    [system.volume_fluxes, &["Central"]].concat()
}

pub(super) fn surface_fluxes(system: &Description) -> Vec<&str> {
    [&["Rusanov"], system.riemann_solvers, &volume_fluxes(system)].concat()
}
