//! Declares a type of the case format once: its fields, their defaults and their spelling.
//!
//! A field is `name: Type = default`, or without a default if a case must give it. `Type as Bare` spells a name without quotes.

use super::value::{Read, Value};
use super::write::{NONE, Write};
use crate::Result;

/// A way to spell a field of type `T`.
pub(crate) trait Spelling<T> {
    fn read(value: &Value) -> Result<T>;
    fn write(value: &T) -> String;

    /// The text of a field with this default. An empty list or map is left out, if that means the same.
    fn write_unless_empty(value: &T, default: Option<T>) -> String {
        let text = Self::write(value);
        let is_empty = ["[]", "{}", "()"].contains(&text.as_str());
        if is_empty && default.is_some_and(|default| Self::write(&default) == text) { NONE.into() } else { text }
    }
}

/// The type's own.
pub(crate) struct Plain;

impl<T: Read + Write> Spelling<T> for Plain {
    fn read(value: &Value) -> Result<T> {
        T::read(value)
    }

    fn write(value: &T) -> String {
        value.write()
    }
}

/// A name that stands without quotes. Which there are depends on the system, so the check comes later.
pub(crate) struct Bare;

impl Spelling<String> for Bare {
    fn read(value: &Value) -> Result<String> {
        value.identifier()
    }

    fn write(name: &String) -> String {
        name.clone()
    }
}

impl Spelling<Option<String>> for Bare {
    fn read(value: &Value) -> Result<Option<String>> {
        value.identifier().map(Some)
    }

    fn write(name: &Option<String>) -> String {
        name.as_deref().unwrap_or(NONE).into()
    }
}

/// A column's name in quotes, or its number, which needs none.
pub(crate) struct NameOrNumber;

impl Spelling<Option<String>> for NameOrNumber {
    fn read(value: &Value) -> Result<Option<String>> {
        String::read(value)
            .or_else(|no_text| usize::read(value).map(|number| number.to_string()).map_err(|_| no_text))
            .map(Some)
    }

    fn write(name: &Option<String>) -> String {
        name.write()
    }
}

/// A struct of [`record!`], which writes all but the provided items.
pub(crate) trait Record: Sized {
    const NAME: &str;
    const FIELDS: &[&str];
    /// Further fields, which the text may have and something else reads.
    const OTHER_FIELDS: &[&str] = &[];

    fn from_fields(value: &Value) -> Result<Self>;
    fn to_fields(&self) -> String;
    fn variants_in_fields(names: &mut Vec<&'static str>);

    fn from_value(value: &Value) -> Result<Self> {
        value.require_record(Self::NAME, Self::FIELDS[0]).and_then(|()| Self::from_fields(value))
    }

    /// Whether it is spelt like a variant, with its name and perhaps a first field without one.
    const IS_NAMED: bool = false;
}

impl<T: Record> Read for T {
    fn read(value: &Value) -> Result<Self> {
        match T::IS_NAMED {
            true => value.variant(&[T::NAME], Some(T::NAME)).and_then(|_| T::from_fields(value)),
            false => T::from_value(value),
        }
    }

    fn variants_with_data(names: &mut Vec<&'static str>) {
        names.extend(T::IS_NAMED.then_some(T::NAME));
        T::variants_in_fields(names);
    }
}

impl<T: Record> Write for T {
    fn write(&self) -> String {
        format!("{}{}", if T::IS_NAMED { T::NAME } else { "" }, self.to_fields())
    }
}

/// What the other macros do with one field.
macro_rules! field {
    (@spelling) => { $crate::notation::Plain };
    (@spelling $spelling:ty) => { $spelling };
    (@first $first:expr $(, $rest:expr)*) => { $first };
    (@second $first:ty, $second:ident) => { $second };
    (@read $field:ident: $type:ty $(as $spelling:ty)?) => { $field.required::<$type>()? };
    (@read $field:ident: $type:ty $(as $spelling:ty)? = $default:expr) => {
        $field.read(<$crate::notation::field!(@spelling $($spelling)?) as $crate::notation::Spelling<$type>>::read, || Some($default))?
    };
    (@write $field:ident: $type:ty $(as $spelling:ty)? $(= $default:expr)?) => {{
        type Own = $crate::notation::field!(@spelling $($spelling)?);
        let default = $crate::notation::field!(@first $(Some($default),)? None);
        (stringify!($field), <Own as $crate::notation::Spelling<$type>>::write_unless_empty($field, default))
    }};
}

/// Declares a struct and its spelling, `(name: value, …)`. After the struct may come, in this order:
///
/// - `private { name: Type = value, … }`, fields that no text has;
/// - `fn name(…);`, a constructor from the fields without a default;
/// - `impl { … }`, provided items of [`Record`].
macro_rules! record {
    (
        $(#[$meta:meta])*
        pub struct $name:ident {
            $($(#[$doc:meta])* $vis:vis $field:ident: $type:ty $(as $spelling:ty)? $(= $default:expr)?,)*
        }
        $(private { $($(#[$own_doc:meta])* $own_vis:vis $own:ident: $own_type:ty = $own_value:expr,)* })?
        $(fn $new:ident $arguments:tt;)?
        $(impl { $($item:item)* })?
    ) => {
        $(#[$meta])*
        pub struct $name {
            $($(#[$doc])* $vis $field: $type,)*
            $($($(#[$own_doc])* $own_vis $own: $own_type,)*)?
        }

        $crate::notation::record!(@new $name $($new $arguments)? {
            $($field: $crate::notation::field!(@first $($default,)? $field),)* $($($own: $own_value,)*)?
        });

        impl $crate::notation::Record for $name {
            const NAME: &str = stringify!($name);
            const FIELDS: &[&str] = &[$(stringify!($field)),*];

            fn from_fields(value: &$crate::notation::Value) -> $crate::Result<Self> {
                let [$($field),*] = value.fields([$(stringify!($field)),*], Self::OTHER_FIELDS)?;
                Ok(Self {
                    $($field: $crate::notation::field!(@read $field: $type $(as $spelling)? $(= $default)?),)*
                    $($($own: $own_value,)*)?
                })
            }

            fn to_fields(&self) -> String {
                let Self { $($field,)* .. } = self;
                $crate::notation::fields_text(&[
                    $($crate::notation::field!(@write $field: $type $(as $spelling)? $(= $default)?)),*
                ])
            }

            fn variants_in_fields(names: &mut Vec<&'static str>) {
                $(<$type as $crate::notation::Read>::variants_with_data(names);)*
            }

            $($($item)*)?
        }
    };
    (@new $name:ident $new:ident $arguments:tt $fields:tt) => {
        impl $name {
            fn $new $arguments -> Self { Self $fields }
        }
    };
    (@new $name:ident $fields:tt) => {};
}

/// Declares an enum and its spelling: `Name`, `Name(value)` or `Name(name: value, …)`. `impl Type { … }` spells one that is
/// declared elsewhere. After the enum may come, in this order:
///
/// - `unnamed: Name;`, the variant meant by fields without a name, as `--set scheme.operator.degree=5` creates them;
/// - `then: function;`, to map what has been read. A variant `Name as Other` takes over the reading of `Other`, so that needs it.
macro_rules! choice {
    (
        $(#[$meta:meta])*
        pub enum $name:ident {$(
            $(#[$variant_meta:meta])*
            $variant:ident $(as $alias:ident)? $(($inner:ty))?
            $({ $($(#[$doc:meta])* $field:ident: $type:ty $(as $spelling:ty)? $(= $default:expr)?,)* })?,
        )*}
        $($rest:tt)*
    ) => {
        $(#[$meta])*
        pub enum $name {$(
            $(#[$variant_meta])*
            $variant $(($inner))? $({ $($(#[$doc])* $field: $type,)* })?,
        )*}

        $crate::notation::choice! {
            impl $name {
                $($variant $(as $alias)? $(($inner))? $({ $($field: $type $(as $spelling)? $(= $default)?,)* })?,)*
            }
            $($rest)*
        }
    };
    (
        impl $name:ident {$(
            $variant:ident $(as $alias:ident)? $(($inner:ty))?
            $({ $($field:ident: $type:ty $(as $spelling:ty)? $(= $default:expr)?,)* })?
        ),* $(,)?}
        $(unnamed: $unnamed:ident;)?
        $(then: $then:expr;)?
    ) => {
        impl $crate::notation::Read for $name {
            fn read(value: &$crate::notation::Value) -> $crate::Result<Self> {
                let unnamed = $crate::notation::field!(@first $(Some(stringify!($unnamed)),)? None);
                let read = $crate::notation::read_variant(value, unnamed, &[$((
                    $crate::notation::field!(@first $(stringify!($alias),)? stringify!($variant)),
                    |value| $crate::notation::field!(@first
                        $(value.argument::<$inner>().map(Self::$variant),)?
                        $({
                            let [$($field),*] = value.fields([$(stringify!($field)),*], &[])?;
                            Ok(Self::$variant {
                                $($field: $crate::notation::field!(@read $field: $type $(as $spelling)? $(= $default)?),)*
                            })
                        },)?
                        value.bare(Self::$variant)
                    ),
                )),*]);
                read$(.map($then))?
            }

            fn variants_with_data(_names: &mut Vec<&'static str>) {$(
                let _name = $crate::notation::field!(@first $(stringify!($alias),)? stringify!($variant));
                $(_names.push(_name); <$inner as $crate::notation::Read>::variants_with_data(_names);)?
                $(_names.push(_name); $(<$type as $crate::notation::Read>::variants_with_data(_names);)*)?
            )*}
        }

        impl $crate::notation::Write for $name {
            fn write(&self) -> String {
                match self {$(
                    Self::$variant $(($crate::notation::field!(@second $inner, inner)))? $({ $($field),* })? => format!(
                        "{}{}",
                        $crate::notation::field!(@first $(stringify!($alias),)? stringify!($variant)),
                        $crate::notation::field!(@first
                            $(format!("({})", <$inner as $crate::notation::Write>::write(inner)),)?
                            $($crate::notation::fields_text(&[
                                $($crate::notation::field!(@write $field: $type $(as $spelling)? $(= $default)?)),*
                            ]),)?
                            ""
                        ),
                    ),
                )*}
            }
        }
    };
}

pub(crate) use {choice, field, record};

type Reader<T> = fn(&Value) -> Result<T>;

/// Reads a value by the last of the `variants` that has its name.
pub(crate) fn read_variant<T>(
    value: &Value,
    unnamed: Option<&'static str>,
    variants: &[(&'static str, Reader<T>)],
) -> Result<T> {
    let mut names = Vec::new();
    variants.iter().for_each(|(name, _)| names.extend((!names.contains(name)).then_some(*name)));
    let name = value.variant(&names, unnamed)?;
    variants.iter().rfind(|variant| variant.0 == name).expect("`variant` gives one of the names").1(value)
}
