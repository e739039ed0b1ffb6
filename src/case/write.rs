//! A case as text that reads back to the same case. `read.rs` is the inverse.

use std::path::{self, PathBuf};

use super::{Case, Expr};
use crate::settings::*;
use crate::systems::{AnySystem, BaerNunziato, CleaningSpeed, DivergenceTerm, Euler, GlmMhd, Relaxation, ShallowWater};

/// A value that a case file can hold.
trait Write {
    /// Its text, or [`NONE`] if it is to be left out.
    fn write(&self) -> String;
}

const NONE: &str = "None";

/// `(name: value, …)` of the given variables, each under its own name.
macro_rules! record {
    ($($field:ident),*) => { record(&[$((stringify!($field), $field.write())),*]) };
}

/// Implements [`Write`] for a struct. Its pattern is exhaustive, so a new field cannot be forgotten.
macro_rules! fields {
    ($type:ident { $($field:ident),* }) => {
        impl Write for $type {
            fn write(&self) -> String {
                let Self { $($field),* } = self;
                record!($($field),*)
            }
        }
    };
}

/// Implements [`Write`] for an enum, likewise. `Name { … } => text` writes a variant in a way of its own.
macro_rules! variants {
    ($type:ident: $($name:ident $(($value:ident))? $({ $($field:ident),* })? $(=> $text:expr)?),*) => {
        impl Write for $type {
            fn write(&self) -> String {
                match self {$(
                    Self::$name $(($value))? $({ $($field),* })? => {
                        format!("{}{}", stringify!($name), variants!(@data $(($value))? $({ $($field),* })? $(=> $text)?))
                    }
                )*}
            }
        }
    };
    (@data $data:tt => $text:expr) => { $text };
    (@data ($value:ident)) => { format!("({})", $value.write()) };
    (@data { $($field:ident),* }) => { record!($($field),*) };
    (@data) => { String::new() };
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
        case.as_it_is()
    }

    fn as_it_is(&self) -> String {
        let (parts, tables, start) = (unless_empty(&self.parts), unless_empty(&self.tables), &self.start);
        let Self { title, mesh, scheme, limiter, define, initial, exact, boundaries, time, output, .. } = self;
        let [scalars, sources, impose] = [&self.scalars, &self.sources, &self.impose].map(unless_empty);
        let (gravity, system) = (&self.gravity, self.equations.system());
        let diffusion = Some(&self.diffusion).filter(|diffusion| diffusion.named().iter().any(|term| term.1.is_some()));
        let equations = built_in_equations(&**system);
        let note = match equations {
            Some(_) => String::new(),
            None => format!("// Read this with `Case::parse_with` and {}.\n", format!("{system:?}").replace('\n', " ")),
        };
        let text = record!(
            title, equations, mesh, parts, scheme, limiter, tables, define, initial, start, scalars, sources, impose,
            gravity, diffusion, exact, boundaries, time, output
        );
        format!("{note}{text}\n")
    }
}

fn built_in_equations(system: &dyn AnySystem) -> Option<Bare> {
    let parameters = (system.downcast().map(GlmMhd::write))
        .or(system.downcast().map(Euler::write))
        .or(system.downcast().map(ShallowWater::write))
        .or(system.downcast().map(BaerNunziato::write))?;
    Some(Bare(format!("{}{parameters}", system.description().name)))
}

fields!(GlmMhd { gamma, mu0, cleaning_speed, divergence_term, damping });
fields!(Euler { gamma });
fields!(ShallowWater { gravity, manning, dry_depth });
fields!(BaerNunziato { gamma, p_inf, relaxation });
fields!(Relaxation { velocity, pressure });
variants!(CleaningSpeed: Scaled(share), Fixed(speed));
variants!(DivergenceTerm: Powell, Brackbill, Janhunen);

impl Write for Mesh {
    fn write(&self) -> String {
        match self {
            Self::Box { min, max, elements, warp } => {
                let warp = unless_empty(warp);
                format!("Box{}", record!(min, max, elements, warp))
            }
            Self::File(path) => format!("File({})", path.write()),
            Self::Reshaped { path, split, warp } => {
                let warp = unless_empty(warp);
                format!("File{}", record!(path, split, warp))
            }
        }
    }
}

fields!(Part { of, within });
fields!(Start { from, time });

impl Write for Table {
    fn write(&self) -> String {
        let (Self { file, column, .. }, [min, max]) = (self, [&self.min, &self.max].map(unless_empty));
        format!("Table{}", record!(file, min, max, column))
    }
}

impl Write for Scheme {
    fn write(&self) -> String {
        let Self { operator, volume_flux, surface_flux } = self;
        let (volume_flux, surface_flux) = (volume_flux.clone().map(Bare), Bare(surface_flux.clone()));
        record!(operator, volume_flux, surface_flux)
    }
}

variants!(Operator: Dgsem { degree }, SbpFd { order, nodes });
fields!(Limiter { blending, indicator, bounds, finite_volume, smoothness_gate, fallback });
variants!(Blending: Subcell, Element);
variants!(Indicator: Loehner { epsilon }, Sharp { epsilon, from, to }, Constant(alpha), Contrast { least });
variants!(Bound: LocalDensity, LocalEntropy, LocalEntropyEverywhere, Positivity(share));
variants!(FiniteVolume:
    FirstOrder,
    SecondOrder { slope, flux } => {
        let flux = flux.clone().map(Bare);
        record!(slope, flux)
    }
);
variants!(Slope: Minmod, VanLeer, MonotonizedCentral, Parabolic);
variants!(Exact: Initial, State(state));

impl Write for Boundary {
    fn write(&self) -> String {
        match self {
            Self::Wall => "Wall".into(),
            Self::HeatedWall { temperature, heat_flux } => format!("Wall{}", record!(temperature, heat_flux)),
            Self::NoSlip { velocity, temperature, heat_flux } => {
                format!("NoSlip{}", record!(velocity, temperature, heat_flux))
            }
            Self::Outflow => "Outflow".into(),
            Self::Exact => "Exact".into(),
            Self::State(state) => format!("State({})", state.write()),
            Self::Periodic(other) => format!("Periodic({})", other.write()),
        }
    }
}

variants!(Gravity: Acceleration(components), Balanced { rho, p });
fields!(Diffusion { viscosity, conductivity, resistivity });
fields!(Time { end, step, integrator });
variants!(Step: Auto, Cfl(number), Fixed(size));
variants!(Integrator: Ssprk3, Ssprk43, Lsrk54);

impl Write for Output {
    fn write(&self) -> String {
        let Self {
            snapshot_every,
            history_every,
            checkpoint_every,
            formats,
            pictures,
            plane,
            slices,
            integrals,
            fields,
            gauges,
            largest,
            arrival,
        } = self;
        let [integrals, fields, largest, arrival] = [integrals, fields, largest, arrival].map(unless_empty);
        let gauges = unless_empty(gauges);
        record!(
            snapshot_every,
            history_every,
            checkpoint_every,
            formats,
            pictures,
            plane,
            slices,
            integrals,
            fields,
            gauges,
            largest,
            arrival
        )
    }
}

variants!(Format: Png, Vtu, Gif);
fields!(Picture { field, log, range });
variants!(Plane: X(x), Y(y), Z(z));
fields!(Slice { name, from, to, points });

fn unless_empty<T>(list: &Vec<T>) -> Option<&Vec<T>> {
    (!list.is_empty()).then_some(list)
}

/// A name that stands without quotes.
struct Bare(String);

impl Write for Bare {
    fn write(&self) -> String {
        self.0.clone()
    }
}

/// The `ron` crate spells these.
macro_rules! primitives {
    ($($type:ty),*) => {$(
        impl Write for $type {
            fn write(&self) -> String {
                ron::to_string(self).expect("any such value can be written")
            }
        }
    )*};
}

primitives!(bool, usize, String);

impl Write for f64 {
    /// The fewest digits that read back the same, with an exponent where that is shorter.
    fn write(&self) -> String {
        format!("{self:?}")
    }
}

impl Write for PathBuf {
    fn write(&self) -> String {
        self.to_string_lossy().into_owned().write()
    }
}

impl Write for Expr {
    fn write(&self) -> String {
        self.to_string().write()
    }
}

impl<T: Write> Write for &T {
    fn write(&self) -> String {
        T::write(self)
    }
}

impl<T: Write> Write for Option<T> {
    fn write(&self) -> String {
        self.as_ref().map_or(NONE.into(), T::write)
    }
}

impl Write for [f64; 2] {
    fn write(&self) -> String {
        self.to_vec().write()
    }
}

impl<T: Write> Write for Vec<T> {
    fn write(&self) -> String {
        bracketed('[', self.iter().map(T::write), ']')
    }
}

/// A list of named entries is a map.
impl<T: Write> Write for Vec<(String, T)> {
    fn write(&self) -> String {
        bracketed('{', self.iter().map(|(name, value)| format!("{}: {}", name.write(), value.write())), '}')
    }
}

fn record(fields: &[(&str, String)]) -> String {
    let present = fields.iter().filter(|(_, value)| value != NONE);
    bracketed('(', present.map(|(name, value)| format!("{name}: {value}")), ')')
}

/// Items between brackets, on one line if that is short.
fn bracketed(open: char, items: impl Iterator<Item = String>, close: char) -> String {
    let items: Vec<_> = items.collect();
    let line = items.join(", ");
    if line.len() <= 80 {
        return format!("{open}{line}{close}");
    }
    let lines: String = items.iter().map(|item| format!("    {},\n", item.replace('\n', "\n    "))).collect();
    format!("{open}\n{lines}{close}")
}
