//! The text of a case, and the macros that declare a type together with its spelling. `docs/case-format.md` describes the format.

mod declare;
mod origin;
pub(crate) mod setting;
mod syntax;
mod value;
mod write;

pub(crate) use declare::{Bare, NameOrNumber, Plain, Record, Spelling, choice, field, read_variant, record};
pub(crate) use origin::{MAX_BYTES, Origin, too_large, with_path};
pub(crate) use syntax::DECIMAL_COMMA;
pub(crate) use value::{Read, Value};
pub(crate) use write::{NONE, Write, fields_text};
