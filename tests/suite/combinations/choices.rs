//! The features that a case can combine, and seeded draws in which every pair of them meets.

use std::collections::BTreeSet;
use std::fmt;

use fastrand::Rng;

/// Each factor with its choices. The first of each is the plainest.
const FACTORS: [(&str, &[&str]); 14] = [
    ("system", &["Euler", "GlmMhd", "ShallowWater", "BaerNunziato"]),
    ("operator", &["Dgsem3", "Dgsem2", "Dgsem5", "SbpFd2", "SbpFd3", "SbpFd4"]),
    ("limiter", &["None", "Loehner", "Element", "Bounds", "SecondOrder", "Shocks", "General"]),
    ("mesh", &["Line", "Square", "Warped", "Cube"]),
    ("boundary", &["Periodic", "Wall", "Outflow", "Exact", "Diode", "Mirror", "NoSlip", "HeatedWall"]),
    ("gravity", &["None", "Acceleration", "Balanced"]),
    ("diffusion", &["None", "Constant", "OfTemperature"]),
    ("scalars", &["None", "Dye"]),
    ("forcing", &["None", "Pulse", "Sink", "Floor", "Isothermal"]),
    ("integrator", &["Ssprk3", "Ssprk43", "Lsrk54"]),
    ("units", &["One", "Cgs"]),
    ("precision", &["f64", "f32"]),
    ("refine", &["None", "Patch", "Moving"]),
    ("symmetry", &["None", "Axial"]),
];

/// One choice of each factor.
#[derive(Clone, Copy)]
pub struct Combination([&'static str; FACTORS.len()]);

impl Combination {
    pub fn get(&self, factor: &str) -> &'static str {
        self.0[FACTORS.iter().position(|known| known.0 == factor).unwrap()]
    }

    /// Whether the factor's choice is one of these, which spaces set apart.
    pub fn is(&self, factor: &str, choices: &str) -> bool {
        choices.split(' ').any(|choice| choice == self.get(factor))
    }

    /// Whether a case can have it, and has a steady state.
    fn is_possible(&self) -> bool {
        let is_gas = self.is("system", "Euler GlmMhd");
        let needs = [
            (
                !self.is("diffusion", "None")
                    || self.is("gravity", "Balanced")
                    || self.is("forcing", "Floor Isothermal"),
                is_gas,
            ),
            (self.is("boundary", "NoSlip HeatedWall"), !self.is("diffusion", "None")),
            (!self.is("gravity", "None"), !self.is("boundary", "Periodic") && !self.is("system", "ShallowWater")),
            (self.is("mesh", "Cube"), !self.is("system", "ShallowWater")),
            (!self.is("refine", "None") && self.is("mesh", "Cube"), self.is("operator", "Dgsem2 Dgsem3 SbpFd2")),
            (self.is("symmetry", "Axial"), self.is("mesh", "Square Warped") && !self.is("system", "ShallowWater")),
            (self.is("symmetry", "Axial") && self.is("mesh", "Warped"), !self.is("operator", "SbpFd2")),
            (self.is("integrator", "Lsrk54"), self.is("limiter", "None")),
            (self.is("limiter", "Shocks"), self.is("operator", "SbpFd3") && self.is("integrator", "Ssprk43")),
            (self.is("limiter", "General"), !self.is("operator", "Dgsem2") && self.is("integrator", "Ssprk43")),
        ];
        needs.iter().all(|&(has, is_met)| !has || is_met)
    }

    pub fn draw(random: &mut Rng) -> Self {
        let mut any = || {
            let mut own = Self(FACTORS.map(|(_, choices)| *random.choice(choices).unwrap()));
            // The setting makes these two choices, and would otherwise hardly ever be drawn.
            if own.is("limiter", "Shocks") {
                (own.0[1], own.0[9]) = ("SbpFd3", "Ssprk43");
            }
            own
        };
        std::iter::repeat_with(&mut any).find(Self::is_possible).unwrap()
    }

    fn pairs(self) -> impl Iterator<Item = [(usize, &'static str); 2]> {
        (0..FACTORS.len()).flat_map(move |a| (0..a).map(move |b| [(a, self.0[a]), (b, self.0[b])]))
    }

    /// Few combinations that between them have every possible pair of choices. Refined ones run for less time, so those without do so alone.
    pub fn covering(random: &mut Rng) -> Vec<Self> {
        let pool: Vec<Self> = (0..12000).map(|_| Self::draw(random)).collect();
        let (uniform, mut chosen) =
            (pool.iter().copied().filter(|own| own.is("refine", "None")).collect(), Vec::<Self>::new());
        for pool in [uniform, pool] {
            let mut missing: BTreeSet<_> = pool.iter().flat_map(|own| own.pairs()).collect();
            chosen.iter().flat_map(|own| own.pairs()).for_each(|pair| _ = missing.remove(&pair));
            while let Some(&pair) = missing.first() {
                let has_it = pool.iter().filter(|own| pair.iter().all(|&(factor, choice)| own.0[factor] == choice));
                let best = *has_it.max_by_key(|own| own.pairs().filter(|pair| missing.contains(pair)).count()).unwrap();
                best.pairs().for_each(|pair| _ = missing.remove(&pair));
                chosen.push(best);
            }
        }
        chosen
    }
}

impl fmt::Display for Combination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = FACTORS.iter().zip(self.0).filter(|(_, choice)| *choice != "None");
        write!(f, "{}", named.map(|((factor, _), choice)| format!("{factor}={choice}")).collect::<Vec<_>>().join(" "))
    }
}
