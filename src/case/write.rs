//! A case as text that reads back to the same case.

use std::fmt::Debug;
use std::path::{self, Path};

use super::read::SYSTEMS;
use super::settings::*;
use super::{Case, Expr, builtin};

impl Case {
    /// The case as a file that loads from any folder.
    pub(crate) fn to_ron(&self) -> String {
        let Self { title, equations, mesh, scheme, limiter, define, initial, exact, boundaries, time, output, .. } =
            self;
        let system = equations.system();
        let is_built_in = SYSTEMS.contains(&system.description().name);
        let fields = [
            ("title", string(title)),
            ("equations", if is_built_in { plain(system) } else { NONE.into() }),
            ("mesh", mesh_text(mesh)),
            ("scheme", scheme_text(scheme)),
            ("limiter", limiter_text(limiter)),
            ("define", map(define, expression)),
            ("initial", map(initial, expression)),
            ("exact", optional(exact, exact_text)),
            ("boundaries", map(boundaries, boundary_text)),
            ("time", plain(time).trim_start_matches("Time").into()),
            ("output", output_text(output)),
        ];
        let note = match is_built_in {
            true => String::new(),
            false => {
                format!("// Read this with `Case::parse_with` and {}.\n", format!("{system:?}").replace('\n', " "))
            }
        };
        format!("{note}{}\n", record(&fields))
    }
}

const NONE: &str = "None";

/// Numbers, and types made of numbers and bare names only: their derived `Debug` is RON but for the braces.
fn plain(value: &(impl Debug + ?Sized)) -> String {
    format!("{value:?}").replace(" { ", "(").replace(" }", ")")
}

fn string(text: &str) -> String {
    ron::to_string(text).expect("any string can be written")
}

fn expression(expr: &Expr) -> String {
    string(&expr.to_string())
}

fn optional<T>(value: &Option<T>, write: impl Fn(&T) -> String) -> String {
    value.as_ref().map_or(NONE.into(), write)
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

fn record(fields: &[(&str, String)]) -> String {
    let present = fields.iter().filter(|(_, value)| value != NONE);
    bracketed('(', present.map(|(name, value)| format!("{name}: {value}")), ')')
}

fn list<T>(items: &[T], write: impl Fn(&T) -> String) -> String {
    bracketed('[', items.iter().map(write), ']')
}

fn map<T>(entries: &[(String, T)], write: impl Fn(&T) -> String) -> String {
    bracketed('{', entries.iter().map(|(name, value)| format!("{}: {}", string(name), write(value))), '}')
}

fn mesh_text(mesh: &Mesh) -> String {
    match mesh {
        Mesh::Box { min, max, elements, warp } => {
            let warp = if warp.is_empty() { NONE.into() } else { list(warp, expression) };
            let fields = [("min", plain(min)), ("max", plain(max)), ("elements", plain(elements)), ("warp", warp)];
            format!("Box{}", record(&fields))
        }
        Mesh::File(file) => {
            let absolute = path::absolute(file).ok().filter(|_| builtin::mesh_name(file).is_none());
            format!("File({})", string(&absolute.as_deref().map_or(file.to_string_lossy(), Path::to_string_lossy)))
        }
    }
}

fn scheme_text(Scheme { operator, volume_flux, surface_flux }: &Scheme) -> String {
    record(&[
        ("operator", plain(operator)),
        ("volume_flux", optional(volume_flux, String::clone)),
        ("surface_flux", surface_flux.clone()),
    ])
}

fn limiter_text(Limiter { blending, indicator, bounds, finite_volume, smoothness_gate, fallback }: &Limiter) -> String {
    let indicator = optional(indicator, |indicator| match indicator {
        Indicator::Constant(alpha) => format!("Constant({})", expression(alpha)),
        _ => plain(indicator),
    });
    let finite_volume = match finite_volume {
        FiniteVolume::FirstOrder => plain(finite_volume),
        FiniteVolume::SecondOrder { slope, flux } => {
            format!("SecondOrder{}", record(&[("slope", plain(slope)), ("flux", optional(flux, String::clone))]))
        }
    };
    record(&[
        ("blending", plain(blending)),
        ("indicator", indicator),
        ("bounds", plain(bounds)),
        ("finite_volume", finite_volume),
        ("smoothness_gate", optional(smoothness_gate, plain)),
        ("fallback", plain(fallback)),
    ])
}

fn exact_text(exact: &Exact) -> String {
    match exact {
        Exact::State(state) => format!("State({})", map(state, expression)),
        Exact::Initial => plain(exact),
    }
}

fn boundary_text(boundary: &Boundary) -> String {
    match boundary {
        Boundary::State(state) => format!("State({})", map(state, expression)),
        _ => plain(boundary),
    }
}

fn output_text(output: &Output) -> String {
    let Output { snapshot_every, history_every, checkpoint_every, formats, pictures, plane, slices } = output;
    let picture = |Picture { field, log, range }: &Picture| {
        record(&[("field", string(field)), ("log", plain(log)), ("range", optional(range, plain))])
    };
    let slice = |Slice { name, from, to, points }: &Slice| {
        record(&[("name", string(name)), ("from", plain(from)), ("to", plain(to)), ("points", plain(points))])
    };
    record(&[
        ("snapshot_every", optional(snapshot_every, plain)),
        ("history_every", optional(history_every, plain)),
        ("checkpoint_every", optional(checkpoint_every, plain)),
        ("formats", plain(formats)),
        ("pictures", optional(pictures, |pictures| list(pictures, picture))),
        ("plane", optional(plane, plain)),
        ("slices", list(slices, slice)),
    ])
}
