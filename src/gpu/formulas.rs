//! A case's formulas as WGSL functions: see `shaders/kernels/formulas.wgsl`. They hold only operations and numbers.

use crate::expr::Input;
use crate::scheme::{Formula, Physics};

pub fn source(physics: &Physics) -> String {
    let named = [
        ("case_sources", &physics.sources, "Record()"),
        ("case_stiff", &physics.stiff, "Record()"),
        ("case_pull", &physics.pull, "Record()"),
        ("case_imposed", &physics.imposed, "point.w"),
        ("case_floors", &physics.floors, "Record()"),
        ("case_diffusivities", &physics.diffusivities, "Record()"),
        ("case_mixing", &physics.mixing, "Record()"),
        ("case_manning", &physics.manning, "Record()"),
        ("case_sink", &physics.sink, "Record()"),
    ];
    let mut source: String =
        named.iter().map(|(name, formula, rest)| function(name, formula.as_ref(), rest, "geometry")).collect();
    let mut choice = String::from("fn case_boundary(which: u32, point: Point) -> Record {\n");
    for (k, formula) in physics.boundaries.iter().enumerate() {
        source += &function(&format!("case_boundary_{k}"), Some(formula), "Record()", "scratch");
        choice += &format!("    if which == {k}u {{ return case_boundary_{k}(point); }}\n");
    }
    source += &unchecked("case_integrands", "INTEGRANDS", physics.integrands.as_ref());
    source.extend(physics.look.iter().map(|look| unchecked("case_asked", "ASKED", look.asked.as_ref())));
    source + &lookups(physics) + &tracked(physics) + &choice + "    return point.w;\n}\n"
}

/// The function that puts a formula's outputs into the record `rest`. Its stored inputs lie in a `buffer`.
fn function(name: &str, formula: Option<&Formula>, rest: &str, buffer: &str) -> String {
    let head = format!("fn {name}(point: Point) -> Record {{");
    let Some(formula) = formula else { return format!("{head} return {rest}; }}\n") };
    let (mut body, outputs) = statements(formula, buffer);
    body += &format!("    var record = {rest};\n");
    for ((output, target), complaint) in outputs.iter().zip(&formula.targets).zip(formula.first_complaint..) {
        body += &format!("    record[{target}] = {output};\n");
        body += &format!("    complain_unless(is_finite({output}), {complaint}u, point.slot);\n");
    }
    format!("{head}\n{body}    return record;\n}}\n")
}

/// A `Lookup` for each table that the formulas call.
fn lookups(physics: &Physics) -> String {
    let (mut source, mut before_end) = (String::new(), 0);
    for (index, table) in physics.lookups().into_iter().rev() {
        let ([a, b, c], knots) =
            ([0, 1, 2].map(|d| table.axes.get(d).map_or(1, |axis| axis.count)), table.axes[0].knots.len());
        let [x, y, z] = [0, 1, 2].map(|d| table.axes.get(d).map_or(0.0, |axis| axis.margin));
        before_end += knots + table.values.len();
        source += &format!(
            "const CASE_TABLE_{index} = Lookup({before_end}u, vec3({a}u, {b}u, {c}u), real3({x:?}, {y:?}, {z:?}), {knots}u, {});\n",
            table.axes[0].is_stepped
        );
    }
    source
}

/// The function that hands each tracked output to `keep_peak`.
fn tracked(physics: &Physics) -> String {
    let (mut body, outputs) =
        physics.tracked.as_ref().map(|formula| statements(formula, "geometry")).unwrap_or_default();
    for (k, (output, peak)) in outputs.iter().zip(&physics.peaks).enumerate() {
        body += &format!("    keep_peak({k}u, {}, {output}, point);\n", peak.is_arrival);
    }
    format!("fn case_tracked(point: Point) {{\n{body}}}\n")
}

/// The function that gives a formula's `count` outputs, and a spare number. They are NaN where some value nears the end of f32's range.
fn unchecked(name: &str, count: &str, formula: Option<&Formula>) -> String {
    let (mut body, outputs) = formula.map(|own| statements(own, "geometry")).unwrap_or_default();
    body += "    var spoilt = real(0.0);\n";
    for value in formula.iter().flat_map(|own| own.program.exponentials()) {
        body += &format!("    spoilt = select(spoilt, real_nan(), abs({value}) > 1e18);\n");
    }
    let (kind, outputs) =
        (format!("array<real, {count} + 1u>"), outputs.iter().map(|output| format!("{output} + spoilt, ")));
    format!("fn {name}(point: Point) -> {kind} {{\n{body}    return {kind}({}0.0);\n}}\n", outputs.collect::<String>())
}

/// A formula's statements, and the expression of each output.
fn statements(formula: &Formula, buffer: &str) -> (String, Vec<String>) {
    formula.program.wgsl(|input| match input {
        Input::Time => "point.t".into(),
        Input::Conserved(k) => format!("point.u[{k}]"),
        Input::Primitive(k) => format!("point.w[{k}]"),
        Input::Stored(k) => format!("{buffer}[point.stored + {k}u]"),
        Input::Position(_) | Input::Noise(_) | Input::Normal(_) => unreachable!("the host has taken {input:?}"),
    })
}
