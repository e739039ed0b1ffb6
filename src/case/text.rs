//! A whole case from its text, and back.

use std::any::Any;
use std::cell::RefCell;
use std::path::{self, PathBuf};

use super::equations::BUILT_IN;
use super::{Case, FiniteVolume, resolution};
use crate::Result;
use crate::equations::Equations;
use crate::expr::{Definitions, Scope};
use crate::notation::setting::{NAMES, RIEMANN};
use crate::notation::{Origin, Read, Record, Value, Write};

/// Reads a case without checking it. With `system`, the text must leave out `equations`.
pub(super) fn read(origin: &Origin, system: Option<Equations>) -> Result<Case> {
    let scope = RefCell::new(Scope::new());
    let root = Value::root(origin, &scope, system.as_ref().map(|system| system as &dyn Any));
    root.require_record(Case::NAME, "equations")?;
    root.fields([], &[Case::FIELDS, Case::OTHER_FIELDS].concat())?;
    root.field("setting").map(|value| value.bare(value.variant(&NAMES, None)?)).transpose()?;

    // The definitions come first, so that any number can use the constant ones, those of `equations` too. They may use
    // the state, so for now they get the variables of any system that the name could mean.
    let scalars = root.field("scalars").map_or(Ok(Vec::new()), |map| Definitions::read(&map))?;
    let names = Vec::from_iter(BUILT_IN.iter().map(|system| system.name));
    let name = root.field("equations").and_then(|value| value.variant(&names, None).ok());
    let named = BUILT_IN.iter().filter(|own| system.is_none() && name.is_none_or(|name| name == own.name));
    let primitive = named.chain(system.as_ref().map(Equations::description)).flat_map(|own| own.primitive);
    let variables = Scope::with_variables(primitive.copied().chain(scalars.iter().map(|scalar| scalar.0.as_str())));
    scope.replace(variables.with_tables(root.field("tables").map_or(Ok(Vec::new()), |map| map.keys())?, Vec::new()));
    root.field("define").map_or(Ok(()), |map| map.define())?;

    let mut case = Case::from_fields(&root)?;
    resolution::resolve(&mut case, &root)?;
    name_riemann_solvers(&mut case);
    Ok(case)
}

/// Replaces the flux `Riemann` by the one that it means.
fn name_riemann_solvers(case: &mut Case) {
    let system = case.equations.description();
    let second_order = match &mut case.limiter.finite_volume {
        FiniteVolume::SecondOrder { flux, .. } => flux.as_mut(),
        FiniteVolume::FirstOrder => None,
    };
    let is_own = [system.riemann_solvers, system.volume_fluxes].concat().contains(&RIEMANN);
    for flux in
        second_order.into_iter().chain([&mut case.scheme.surface_flux]).filter(|flux| *flux == RIEMANN && !is_own)
    {
        *flux = system.riemann_solvers.first().copied().unwrap_or("Rusanov").into();
    }
}

impl Case {
    /// The case as the text of a file, which loads from any folder.
    pub fn to_ron(&self) -> String {
        self.to_ron_beside(&[])
    }

    /// The case as a file for a folder that has these `copies` of its [`inputs`](Self::inputs), by their places in the case.
    pub(crate) fn to_ron_beside(&self, copies: &[(String, PathBuf)]) -> String {
        let mut case = self.clone();
        case.relocate(|place, path| {
            let copy = copies.iter().find(|copy| copy.0 == place).map(|copy| copy.1.clone());
            *path = copy.or_else(|| path::absolute(&*path).ok()).unwrap_or(path.clone());
        });
        let system = self.equations.system();
        let note = match system.is_built_in() {
            true => String::new(),
            false => {
                format!("// Read this with `Case::parse_with` and {}.\n", format!("{system:?}").replace('\n', " "))
            }
        };
        format!("{note}{}\n", case.write())
    }

    /// The names of the format that brackets may follow, by which the Python package tells a value from an expression.
    #[doc(hidden)]
    pub fn variants_with_data() -> Vec<&'static str> {
        let mut names = Vec::new();
        Self::variants_in_fields(&mut names);
        names
    }
}
