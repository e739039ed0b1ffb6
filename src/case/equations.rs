//! The built-in systems, as a case spells them.

use crate::Result;
use crate::equations::Equations;
use crate::expr::Expr;
use crate::notation::{NONE, Read, Value, Write, choice, fields_text, read_variant};
use crate::systems::{
    BaerNunziato, CleaningSpeed, Description, DivergenceTerm, Euler, GlmMhd, Relaxation, ShallowWater, System,
};

/// The one parameter that need not be a constant.
const MANNING: &str = "manning";

fn varying_manning(equations: &Value) -> Result<Option<Expr>> {
    let Some(manning) = equations.field(MANNING) else { return Ok(None) };
    manning.constant()?.is_none().then(|| Expr::read(&manning)).transpose()
}

/// Each system has the parameter that a case must give, then the others, and then the system with their defaults.
macro_rules! systems {
    ($($name:ident { $required:ident $(, $optional:ident)* } = $default:expr;)*) => {
        pub(super) const BUILT_IN: &[Description] = &[$($name::DESCRIPTION),*];

        impl Read for Equations {
            fn read(value: &Value) -> Result<Self> {
                if value.given.is_some() {
                    return Err(value.error("the program gives the equations; remove this field"));
                }
                read_variant(value, None, &[$((stringify!($name), |value| {
                    let [$required, $($optional),*] = value.fields([stringify!($required), $(stringify!($optional)),*], &[])?;
                    let $required = $required.required()?;
                    let (default, varying) = ($default, varying_manning(value)?);
                    $(let $optional = match varying.is_some() && stringify!($optional) == MANNING {
                        true => default.$optional,
                        false => $optional.or(default.$optional)?,
                    };)*
                    let equations = Self::new($name { $required: default.$required, $($optional),* });
                    Ok(equations.water().zip(varying).map_or(equations.clone(), |(&water, n)| Self::with_manning(water, n)))
                })),*])
            }

            fn given(parent: &Value) -> Option<Self> {
                parent.given?.downcast_ref().cloned()
            }

            fn variants_with_data(names: &mut Vec<&'static str>) {
                names.extend([$(stringify!($name)),*]);
                CleaningSpeed::variants_with_data(names);
            }
        }

        /// No text can give a system of the user's own.
        impl Write for Equations {
            fn write(&self) -> String {
                $(if let Some($name { $required, $($optional),* }) = self.system().downcast() {
                    let fields = [(stringify!($required), $required.write()), $((stringify!($optional), $optional.write())),*];
                    let varying = |name: &str| self.manning.as_ref().filter(|_| name == MANNING).map(Expr::write);
                    let fields = fields.map(|(name, text)| (name, varying(name).unwrap_or(text)));
                    return format!("{}{}", stringify!($name), fields_text(&fields));
                })*
                NONE.into()
            }
        }
    };
}

systems! {
    GlmMhd { gamma, mu0, cleaning_speed, divergence_term, damping } = GlmMhd::new(gamma);
    Euler { gamma } = Euler::new(gamma);
    ShallowWater { gravity, manning, dry_depth } = ShallowWater::new(gravity);
    BaerNunziato { gamma, p_inf, relaxation } = BaerNunziato::new(gamma, [0.0; 2]);
}

choice!(impl CleaningSpeed { Scaled(f64), Fixed(f64) });
choice!(impl DivergenceTerm { Powell, Brackbill, Janhunen });

impl Read for Relaxation {
    fn read(value: &Value) -> Result<Self> {
        value.require_record("Relaxation", "velocity")?;
        let [velocity, pressure] = value.fields(["velocity", "pressure"], &[])?;
        Ok(Self { velocity: velocity.or(false)?, pressure: pressure.or(false)? })
    }
}

impl Write for Relaxation {
    fn write(&self) -> String {
        let Self { velocity, pressure } = self;
        fields_text(&[("velocity", velocity.write()), ("pressure", pressure.write())])
    }
}
