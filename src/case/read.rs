//! The fields of a case, their spellings and their defaults. `write.rs` is the inverse.

use std::cell::RefCell;

use super::origin::Origin;
use super::setting::SHOCKS;
use super::value::{Read, Value};
use super::{Case, DEFAULT_NAME, resolution, setting};
use crate::Result;
use crate::equations::Equations;
use crate::expr::{Definitions, Scope};
use crate::settings::*;
use crate::systems::{BaerNunziato, CleaningSpeed, DivergenceTerm, Euler, GlmMhd, Relaxation, ShallowWater, System};

/// Reads a case without checking it. With `system`, the text must leave out `equations`.
pub(super) fn case(origin: &Origin, system: Option<Equations>) -> Result<Case> {
    let scope = RefCell::new(Scope::new());
    let [
        equations,
        title,
        mesh,
        scheme,
        limiter,
        define,
        initial,
        scalars,
        sources,
        impose,
        gravity,
        diffusion,
        exact,
        boundaries,
        time,
        output,
        parts,
        tables,
        start,
        setting,
    ] = Value::root(origin, &scope).record([
        "equations",
        "title",
        "mesh",
        "scheme",
        "limiter",
        "define",
        "initial",
        "scalars",
        "sources",
        "impose",
        "gravity",
        "diffusion",
        "exact",
        "boundaries",
        "time",
        "output",
        "parts",
        "tables",
        "start",
        "setting",
    ])?;
    setting.value.map(|value| value.bare(value.variant(&[SHOCKS], None)?)).transpose()?;
    // The definitions come first, so that any number can use the constant ones, those of `equations` too. They may use
    // the state, so for now they get the variables of any system that the name could mean.
    let scalars: Definitions = scalars.or_default()?;
    let built_in = [GlmMhd::DESCRIPTION, Euler::DESCRIPTION, ShallowWater::DESCRIPTION, BaerNunziato::DESCRIPTION];
    let name = equations.value.as_ref().and_then(|value| value.variant(&built_in.map(|names| names.name), None).ok());
    let named = built_in.iter().filter(|names| system.is_none() && name.is_none_or(|name| name == names.name));
    let primitive = named.chain(system.as_ref().map(Equations::description)).flat_map(|names| names.primitive);
    let variables = Scope::with_variables(primitive.copied().chain(scalars.iter().map(|scalar| scalar.0.as_str())));
    scope.replace(variables.with_tables(tables.value.as_ref().map_or(Ok(Vec::new()), Value::keys)?, Vec::new()));
    let define = define.value.map_or(Ok(Vec::new()), |map| map.definitions())?;
    let mut case = Case {
        title: title.or_default()?,
        equations: match (system, &equations.value) {
            (None, _) => equations.required()?,
            (Some(system), None) => system,
            (Some(_), Some(value)) => return Err(value.error("the program gives the equations; remove this field")),
        },
        mesh: mesh.required()?,
        scheme: scheme.or_default()?,
        limiter: limiter.or_default()?,
        define,
        parts: parts.or_default()?,
        tables: tables.or_default()?,
        start: start.optional()?,
        initial: initial.required()?,
        scalars,
        sources: sources.or_default()?,
        impose: impose.or_default()?,
        gravity: gravity.optional()?,
        diffusion: diffusion.or_default()?,
        exact: exact.optional()?,
        boundaries: boundaries.or_default()?,
        time: time.required()?,
        output: output.or_default()?,
        name: DEFAULT_NAME.into(),
        file: None,
        origin: None,
    };
    resolution::resolve(&mut case, &mesh, &scheme)?;
    setting::name_riemann_solvers(&mut case);
    Ok(case)
}

/// Implements [`Read`] for an enum from one arm per variant, and lists the names once.
///
/// An arm is `Name` for a variant without data, `Name(_)` for one with one unnamed value, or `Name => expression`.
/// `unnamed` is the variant meant by fields without a name, as `--set scheme.operator.degree=5` creates them.
macro_rules! variants {
    ($type:ty, $value:ident $(, unnamed $unnamed:ident)? { $($name:ident $(($hole:tt))? $(=> $read:expr)?),+ $(,)? }) => {
        impl Read for $type {
            fn read($value: &Value) -> Result<Self> {
                match $value.variant(&[$(stringify!($name)),+], None$(.or(Some(stringify!($unnamed))))?)? {
                    $(stringify!($name) => variants!(@arm $value $name $(($hole))? $(=> $read)?),)+
                    _ => unreachable!("`variant` returns one of the names"),
                }
            }
        }
    };
    (@arm $value:ident $name:ident) => { $value.bare(Self::$name) };
    (@arm $value:ident $name:ident (_)) => { $value.argument().map(Self::$name) };
    (@arm $value:ident $name:ident => $read:expr) => { Ok($read) };
}

variants!(Equations, value {
    GlmMhd => {
        let [gamma, mu0, cleaning_speed, divergence_term, damping] =
            value.fields(["gamma", "mu0", "cleaning_speed", "divergence_term", "damping"])?;
        let default = GlmMhd::new(gamma.required()?);
        Self::new(GlmMhd {
            mu0: mu0.or(default.mu0)?,
            cleaning_speed: cleaning_speed.or(default.cleaning_speed)?,
            divergence_term: divergence_term.or(default.divergence_term)?,
            damping: damping.or(default.damping)?,
            ..default
        })
    },
    Euler => Self::new(Euler::new(value.fields(["gamma"])?[0].required()?)),
    ShallowWater => {
        let [gravity, manning, dry_depth] = value.fields(["gravity", "manning", "dry_depth"])?;
        Self::new(ShallowWater { gravity: gravity.required()?, manning: manning.or_default()?, dry_depth: dry_depth.optional()? })
    },
    BaerNunziato => {
        let [gamma, p_inf, relaxation] = value.fields(["gamma", "p_inf", "relaxation"])?;
        Self::new(BaerNunziato { gamma: gamma.required()?, p_inf: p_inf.or_default()?, relaxation: relaxation.or_default()? })
    },
});
variants!(CleaningSpeed, value { Scaled(_), Fixed(_) });
variants!(DivergenceTerm, value { Powell, Brackbill, Janhunen });

impl Read for Relaxation {
    fn read(value: &Value) -> Result<Self> {
        let [velocity, pressure] = value.record(["velocity", "pressure"])?;
        Ok(Self { velocity: velocity.or_default()?, pressure: pressure.or_default()? })
    }
}

variants!(Mesh, value, unnamed Box {
    Box => {
        let [min, max, elements, warp, nodes] = value.fields(resolution::BOX_FIELDS)?;
        let (min, max) = (min.required()?, max.required()?);
        let elements = if nodes.value.is_some() { elements.or_default()? } else { elements.required()? };
        Self::Box { min, max, elements, warp: warp.or_default()? }
    },
    File => {
        let [path, split, warp] = value.fields(["path", "split", "warp"])?;
        let (path, split, warp): (String, _, Vec<_>) = (path.required()?, split.or(1)?, warp.or_default()?);
        if split == 1 && warp.is_empty() { Self::File(path.into()) } else { Self::reshaped(path, split, warp) }
    },
});

impl Read for Part {
    fn read(value: &Value) -> Result<Self> {
        let [of, within] = value.record(["of", "within"])?;
        Ok(Self { of: of.required()?, within: within.required()? })
    }
}

variants!(Table, value, unnamed Table {
    Table => {
        let [file, min, max, column] = value.fields(["file", "min", "max", "column"])?;
        let mut table = Self::new(file.required::<String>()?);
        (table.min, table.max, table.column) = (min.or_default()?, max.or_default()?, column.optional()?);
        table
    },
});

impl Read for Start {
    fn read(value: &Value) -> Result<Self> {
        let [from, time] = value.record(["from", "time"])?;
        Ok(Self { from: from.required::<String>()?.into(), time: time.optional()? })
    }
}

/// The name of a flux. Which there are depends on the system, so the check comes later.
struct FluxName(String);

impl Read for FluxName {
    fn read(value: &Value) -> Result<Self> {
        value.identifier().map(Self)
    }
}

impl Read for Scheme {
    fn read(value: &Value) -> Result<Self> {
        let [operator, volume_flux, surface_flux] = value.record(["operator", "volume_flux", "surface_flux"])?;
        let default = Self::new(operator.or_default()?);
        Ok(Self {
            volume_flux: volume_flux.optional()?.map(|FluxName(name)| name),
            surface_flux: surface_flux.or(FluxName(default.surface_flux))?.0,
            ..default
        })
    }
}

variants!(Operator, value, unnamed Dgsem {
    Dgsem => value.fields(["degree"])?[0].optional()?.map_or_else(Self::default, |degree| Self::Dgsem { degree }),
    SbpFd => {
        let [order, nodes] = value.fields(["order", "nodes"])?;
        Self::SbpFd { order: order.required()?, nodes: nodes.or_default()? }
    },
});

impl Read for Limiter {
    fn read(value: &Value) -> Result<Self> {
        let [blending, indicator, bounds, finite_volume, smoothness_gate, fallback] =
            value.record(["blending", "indicator", "bounds", "finite_volume", "smoothness_gate", "fallback"])?;
        Ok(Self {
            blending: blending.or_default()?,
            indicator: indicator.optional()?,
            bounds: bounds.or_default()?,
            finite_volume: finite_volume.or_default()?,
            smoothness_gate: smoothness_gate.optional()?,
            fallback: fallback.or_default()?,
        })
    }
}

variants!(Blending, value { Subcell, Element });
variants!(Indicator, value, unnamed Loehner {
    Loehner => Self::Loehner { epsilon: value.fields(["epsilon"])?[0].or(0.2)? },
    Sharp => {
        let [epsilon, from, to] = value.fields(["epsilon", "from", "to"])?;
        Self::Sharp { epsilon: epsilon.or(0.01)?, from: from.or(0.05)?, to: to.or(0.8)? }
    },
    Constant(_),
    Contrast => Self::Contrast { least: value.fields(["least"])?[0].or(0.3)? },
});
variants!(Bound, value { LocalDensity, LocalEntropy, LocalEntropyEverywhere, Positivity(_) });
variants!(FiniteVolume, value, unnamed SecondOrder {
    FirstOrder,
    SecondOrder => {
        let [slope, flux] = value.fields(["slope", "flux"])?;
        Self::SecondOrder { slope: slope.or_default()?, flux: flux.optional()?.map(|FluxName(name)| name) }
    },
});
variants!(Slope, value { Minmod, VanLeer, MonotonizedCentral, Parabolic });

variants!(Exact, value { Initial, State(_) });
variants!(Boundary, value {
    Wall => {
        let [temperature, heat_flux] = value.fields(["temperature", "heat_flux"])?;
        match (temperature.optional()?, heat_flux.optional()?) {
            (None, None) => Self::Wall,
            (temperature, heat_flux) => Self::HeatedWall { temperature, heat_flux },
        }
    },
    NoSlip => {
        let [velocity, temperature, heat_flux] = value.fields(["velocity", "temperature", "heat_flux"])?;
        Self::NoSlip { velocity: velocity.or_default()?, temperature: temperature.optional()?, heat_flux: heat_flux.optional()? }
    },
    Outflow,
    Exact,
    State(_),
    Periodic(_),
});
variants!(Gravity, value {
    Acceleration(_),
    Balanced => {
        let [rho, p] = value.fields(["rho", "p"])?;
        Self::Balanced { rho: rho.required()?, p: p.required()? }
    },
});

impl Read for Diffusion {
    fn read(value: &Value) -> Result<Self> {
        let [viscosity, conductivity, resistivity] = value.record(["viscosity", "conductivity", "resistivity"])?;
        Ok(Self {
            viscosity: viscosity.optional()?,
            conductivity: conductivity.optional()?,
            resistivity: resistivity.optional()?,
        })
    }
}

impl Read for Time {
    fn read(value: &Value) -> Result<Self> {
        let [end, step, integrator] = value.record(["end", "step", "integrator"])?;
        Ok(Self { end: end.required()?, step: step.or_default()?, integrator: integrator.or_default()? })
    }
}

variants!(Step, value { Auto, Cfl(_), Fixed(_) });
variants!(Integrator, value { Ssprk3, Ssprk43, Lsrk54 });

impl Read for Output {
    fn read(value: &Value) -> Result<Self> {
        let [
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
        ] = value.record([
            "snapshot_every",
            "history_every",
            "checkpoint_every",
            "formats",
            "pictures",
            "plane",
            "slices",
            "integrals",
            "fields",
            "gauges",
            "largest",
            "arrival",
        ])?;
        Ok(Self {
            snapshot_every: snapshot_every.optional()?,
            history_every: history_every.optional()?,
            checkpoint_every: checkpoint_every.optional()?,
            formats: formats.or(Self::default().formats)?,
            pictures: pictures.optional()?,
            plane: plane.optional()?,
            slices: slices.or_default()?,
            integrals: integrals.or_default()?,
            fields: fields.or_default()?,
            gauges: gauges.or_default()?,
            largest: largest.or_default()?,
            arrival: arrival.or_default()?,
        })
    }
}

variants!(Format, value { Png, Vtu, Gif });
variants!(Plane, value { X(_), Y(_), Z(_) });

impl Read for Picture {
    fn read(value: &Value) -> Result<Self> {
        if value.is_name() {
            return value.identifier().map(Self::new);
        }
        let [field, log, range] = value.record(["field", "log", "range"])?;
        Ok(Self { field: field.required()?, log: log.or_default()?, range: range.optional()? })
    }
}

impl Read for Slice {
    fn read(value: &Value) -> Result<Self> {
        let [name, from, to, points] = value.record(["name", "from", "to", "points"])?;
        Ok(Self { name: name.required()?, from: from.required()?, to: to.required()?, points: points.or(512)? })
    }
}
