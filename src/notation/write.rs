//! Values as text that reads back to the same. `value.rs` is the inverse.

use std::path::PathBuf;

use crate::expr::Expr;

/// A value that a case file can hold.
pub(crate) trait Write {
    /// Its text, or [`NONE`] if it is to be left out.
    fn write(&self) -> String;
}

pub(crate) const NONE: &str = "None";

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

/// `(name: value, …)`
pub(crate) fn fields_text(fields: &[(&str, String)]) -> String {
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
