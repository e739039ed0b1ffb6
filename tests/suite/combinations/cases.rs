//! A combination as a case: a fluid at rest in a box, and what disturbs it.

use super::choices::Combination;
use crate::support::*;

/// What happens to the steady state.
#[derive(Clone, Copy)]
pub enum Disturbance {
    /// Unrelated between neighbouring nodes, of this size.
    Noise(f64),
    /// A wave of a tenth, and the combination's forcing.
    Wave,
}

/// The units of length, of density or depth, and of speed.
#[derive(Clone, Copy)]
pub struct Scales(pub [f64; 3]);

impl Scales {
    pub const ONE: Self = Self([1.0; 3]);
    pub const CGS: Self = Self([3.086e18, 1.67e-24, 9.1e5]);

    pub fn time(self) -> f64 {
        self.0[0] / self.0[2]
    }

    /// The unit of a primitive variable.
    pub fn of(self, name: &str) -> f64 {
        let [_, density, speed] = self.0;
        match name {
            "phi" | "dye" | "even" => 1.0,
            "psi" | "B1" | "B2" | "B3" => density.sqrt() * speed,
            _ if name.starts_with('v') => speed,
            _ if name.starts_with('p') => density * speed * speed,
            _ => density,
        }
    }

    /// That of a conserved variable's total.
    pub fn of_total(self, name: &str, dimension: usize) -> f64 {
        let [length, density, speed] = self.0;
        length.powi(dimension as i32)
            * match name {
                "phi" | "psi" | "B1" | "B2" | "B3" => self.of(name),
                _ if name.starts_with("momentum") => density * speed,
                _ if name.starts_with("energy") => density * speed * speed,
                _ => density,
            }
    }
}

impl Combination {
    pub fn scales(&self) -> Scales {
        if self.is("units", "Cgs") { Scales::CGS } else { Scales::ONE }
    }

    fn model(&self) -> Model {
        MODELS.into_iter().find(|model| model.names.name == self.get("system")).unwrap()
    }

    pub fn dimension(&self) -> usize {
        if self.is("mesh", "Line") { 1 } else { 2 + usize::from(self.is("mesh", "Cube")) }
    }

    /// The primitive variables and the scalars.
    pub fn variables(&self) -> Vec<&'static str> {
        [self.model().names.primitive, if self.is("scalars", "Dye") { &["dye", "even"] } else { &[] }].concat()
    }

    /// The case in some units. With `sign` −1 it is the mirror image along x.
    pub fn draft(&self, disturbance: Disturbance, scales: Scales, sign: f64) -> Draft {
        let [length, density, speed] = scales.0;
        let (operator, elements) = match self.get("operator") {
            "Dgsem2" => ("Dgsem(degree: 2)", 6),
            "Dgsem3" => (DGSEM, 4),
            "Dgsem5" => ("Dgsem(degree: 5)", 3),
            "SbpFd2" => ("SbpFd(order: 2, nodes: 8)", 2),
            "SbpFd3" => ("SbpFd(order: 3, nodes: 10)", 2),
            _ => (FD, 1),
        };
        let elements = &[elements, if self.dimension() == 2 { elements.min(2) } else { 1 }, 1][..self.dimension()];
        let bulge = "L * sin(2*pi*x/L) * sin(2*pi*y/L)";
        let warp = if self.is("mesh", "Warped") {
            format!(r#""x + 0.03*{bulge}", "y - 0.02*S*{bulge}""#)
        } else {
            String::new()
        };
        let [min, max] = [0.0, length].map(|side| vec![side; elements.len()]);
        let equations = match self.get("system") {
            "Euler" => EULER.equations,
            "GlmMhd" => r#"GlmMhd(gamma: "5/3")"#,
            "ShallowWater" => r#"ShallowWater(gravity: "V^2 / D")"#,
            _ => r#"BaerNunziato(gamma: [3, 1.4], p_inf: ["0.8 * D * V^2", 0])"#,
        };
        let define = format!(
            r#""L": {length:e}, "D": {density:e}, "V": {speed:e}, "S": {sign}, "X": "0.5 + S * (x/L - 0.5)", "Y": "y/L", "Z": "z/L",
            "T": "t * V/L", "air": "{}", "wave": "sin(2*pi*X + 1) * cos(2*pi*Y) * cos(2*pi*Z + 0.3)""#,
            if self.is("gravity", "None") { "1" } else { "exp(-X)" }
        );
        let draft =
            Draft::new(equations, format!("Box(min: {min:?}, max: {max:?}, elements: {elements:?}, warp: [{warp}])"))
                .with("define", define)
                .with("initial", self.state(disturbance, scales))
                .with("exact", format!("State({{{}{}}})", self.state(Disturbance::Noise(0.0), scales), self.scalars()))
                .with("boundaries", self.boundaries(sign))
                .with("physics", self.physics(disturbance))
                .with("operator", operator)
                .with("integrator", self.get("integrator"))
                .with("step", "Auto");
        match self.get("limiter") {
            "None" => draft,
            "Loehner" => draft.with("limiter", "indicator: Loehner, fallback: [Positivity(0.1)]"),
            "Element" => draft.with("limiter", "indicator: Loehner, blending: Element, bounds: [Positivity(0.1)]"),
            "Bounds" => draft.with("limiter", self.model().bounds()),
            "SecondOrder" => draft.with("limiter", "indicator: Sharp, finite_volume: SecondOrder(flux: Riemann)"),
            "General" if self.is("gravity", "Balanced") => general(&draft).with("volume_flux", "None"),
            "General" => general(&draft),
            _ => for_shocks(&draft, 10)
                .with("volume_flux", if self.is("gravity", "Balanced") { "None" } else { "Central" }),
        }
    }

    fn state(&self, disturbance: Disturbance, scales: Scales) -> String {
        let entry = |(k, name): (usize, &&str)| {
            let steady = match *name {
                "H" => "1.5",
                "b" => "0.4 + 0.2 * sin(2*pi*X) * cos(2*pi*Y)",
                "phi" => "0.4",
                "B3" if self.dimension() < 3 => "0.7",
                _ if typical(name) == 1.0 => "air",
                _ => "0",
            };
            // No field may cross a wall, and the bed stays.
            let is_free = !["b", "B1", "B2", "psi"].contains(name) && (*name != "B3" || self.dimension() < 3);
            let change = match disturbance {
                _ if !is_free => "0".into(),
                Disturbance::Noise(size) => format!("{size} * sin(1e3 * ({k}.5 + X + 2*Y + 3*Z)^2)"),
                Disturbance::Wave => format!("0.1 * air * cos({k}) * wave"),
            };
            let sign = if name.starts_with("v1") { "S * " } else { "" };
            format!(r#""{name}": "{sign}{:e} * ({steady} + {change})", "#, scales.of(name))
        };
        self.model().names.primitive.iter().enumerate().map(entry).collect()
    }

    fn scalars(&self) -> &'static str {
        if self.is("scalars", "Dye") { r#""dye": "0.5 + 0.4 * wave", "even": 0.3"# } else { "" }
    }

    fn boundaries(&self, sign: f64) -> String {
        // A state of the inner variables, less a part of each vector's normal component.
        let built = |removed: fn(String) -> String| {
            let (names, model) = (self.variables(), self.model().names);
            let entry = |(k, name): (usize, &&str)| match model
                .vectors
                .iter()
                .find(|&&first| (first..first + self.dimension()).contains(&k))
            {
                Some(&first) if self.is("boundary", "Mirror") || name.starts_with('v') => {
                    let normal = ["nx", "ny", "nz"];
                    let along: Vec<_> =
                        (0..self.dimension()).map(|c| format!("{} * {}", names[first + c], normal[c])).collect();
                    format!(r#""{name}": "{name} - {} * {}", "#, removed(along.join(" + ")), normal[k - first])
                }
                _ => format!(r#""{name}": "{name}", "#),
            };
            format!("State({{{}}})", names.iter().enumerate().map(entry).collect::<String>())
        };
        let condition = match self.get("boundary") {
            "Periodic" => return String::new(),
            "Diode" => built(|along| format!("min({along}, 0)")),
            "Mirror" => built(|along| format!("2 * ({along})")),
            "HeatedWall" => r#"Wall(temperature: "V^2")"#.into(),
            plain => plain.into(),
        };
        // An open side holds no gas up, and gets a warning.
        let floor = if sign > 0.0 { "x_min" } else { "x_max" };
        match self.is("boundary", "Outflow Diode") && !self.is("gravity", "None") {
            true => format!(r#""{floor}": Wall, "*": {condition}"#),
            false => all_sides(self.dimension(), &condition),
        }
    }

    fn physics(&self, disturbance: Disturbance) -> String {
        let gravity = match self.get("gravity") {
            "None" => "None",
            "Acceleration" => r#"Acceleration(["-S * V^2/L", 0, 0])"#,
            _ => r#"Balanced(rho: "D * air", p: "D * V^2 * air")"#,
        };
        let mut text = format!("gravity: {gravity}, scalars: {{{}}},", self.scalars());
        // A patch that moves comes back, so that all runs end on one mesh.
        text += match self.get("refine") {
            "None" => "",
            "Patch" => r#"refine: (levels: 1, level: "X < 0.1 && Y < 0.2"),"#,
            _ => r#"refine: (levels: 1, level: "abs(X - 0.7 * (T > 0.04 && T < 0.08)) < 0.1 && Y < 0.2", every: 1),"#,
        };
        let mixing =
            if self.is("scalars", "Dye") { r#"scalars: {"dye": "1e-3 * V * L", "even": "1e-3 * V * L"}"# } else { "" };
        if self.is("diffusion", "None") {
            text += &format!("diffusion: ({mixing}),");
        } else {
            let factor = if self.is("diffusion", "Constant") { "1" } else { "(p / rho / V^2)^2.5" };
            let resistivity = if self.is("system", "GlmMhd") { r#", resistivity: "2e-3 * V * L""# } else { "" };
            text += &format!(
                r#"diffusion: (viscosity: "2e-3 * D * V * L", conductivity: "5e-3 * D * V * L * {factor}"{resistivity}, {mixing}),"#
            );
        }
        let (names, is_wave) = (self.model().names, matches!(disturbance, Disturbance::Wave));
        let (mass, momentum) = (names.conserved[names.masses[0]], names.conserved[names.vectors[0]]);
        let dye = if self.is("scalars", "Dye") { &["dye"][..] } else { &[] };
        text += &format!("output: (budgets: {:?}),", [names.conserved, dye].concat());
        text + &match self.get("forcing") {
            "Pulse" if is_wave => {
                format!(r#"sources: {{"{momentum}": "S * D * V^2/L * air * 20 * exp(-((T - 0.1) / 1e-3)^2)"}},"#)
            }
            "Sink" if is_wave => format!(r#"sources: {{"{mass}": "-D * V/L * air * (T > 0.11 && T < 0.112) * 20"}},"#),
            "Floor" => r#"impose: {"p": "max(p, 1e-6 * D * V^2)"},"#.into(),
            "Isothermal" => r#"impose: {"p": "rho * V^2"},"#.into(),
            _ => String::new(),
        }
    }
}
