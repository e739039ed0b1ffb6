//! Where elements are halved.

use super::Case;
use crate::Result;
use crate::expr::{Expr, Scope};
use crate::grid::Cell;
use crate::notation::record;
use crate::sbp::Sbp;
use crate::settings::{Checks, Sees};

record! {
    /// Adaptive refinement of the mesh.
    #[derive(Clone, Debug)]
    #[non_exhaustive]
    pub struct Refine {
        /// How often an element may be halved, in every direction.
        pub levels: usize,
        /// An element has at least the largest level that this gives at a node.
        pub level: Option<Expr> = None,
        /// Elements in which one of these is rough are halved, and smooth ones merged.
        pub follow: Vec<Expr> = Vec::new(),
        /// Whether the same holds for the system's own variables. `None` is true unless there is a `level` or a `follow`.
        pub follow_system: Option<bool> = None,
        /// The roughness from which an element is halved.
        pub threshold: f64 = 0.003,
        /// The steps from one change of mesh to the next. `None` is as many as the fastest wave takes through half an element.
        pub every: Option<usize> = None,
        /// Past this many nodes, the roughest elements go first. `None` is what the memory holds.
        pub most_nodes: Option<f64> = None,
    }

    fn with_defaults(levels: usize);
}

impl Refine {
    /// Up to this many levels, where the system's variables are rough.
    pub fn new(levels: usize) -> Self {
        Self::with_defaults(levels)
    }

    pub(crate) fn follows_system(&self) -> bool {
        self.follow_system.unwrap_or(self.level.is_none() && self.follow.is_empty())
    }
}

impl Case {
    /// An element has this many `nodes` per direction.
    pub(super) fn check_refine(&self, scope: &mut Scope, nodes: usize) -> Result<()> {
        let Some(refine) = &self.refine else { return Ok(()) };
        let (levels, most) = (refine.levels, Cell::MOST_LEVELS);
        self.require(
            "refine.levels",
            levels <= most,
            format_args!("at most {most} levels are possible, not {levels}"),
        )?;
        let message =
            format_args!("blocks can be refined up to {} nodes per direction, not {nodes}", Sbp::MOST_COUPLED);
        self.require("refine", nodes <= Sbp::MOST_COUPLED, message)?;
        if let Some(level) = &refine.level {
            self.expression(scope, "refine.level", level, Sees::State)?;
        }
        for (index, expr) in refine.follow.iter().enumerate() {
            let path = &format!("refine.follow.{index}");
            let constant = self.expression(scope, path, expr, Sees::State)?;
            self.require(path, constant.is_none(), "a constant is rough nowhere")?;
        }
        let asks = refine.follows_system() || refine.level.is_some() || !refine.follow.is_empty();
        self.require("refine.follow_system", asks, "nothing is left to refine by; give `level` or `follow`")?;
        let threshold = refine.threshold;
        let message = format_args!("must lie between 0 and 1, not {threshold:?}");
        self.require("refine.threshold", threshold > 0.0 && threshold < 1.0, message)?;
        self.require("refine.every", refine.every != Some(0), "must be at least one step")?;
        refine.most_nodes.map_or(Ok(()), |most| self.positive("refine.most_nodes", most))
    }
}
