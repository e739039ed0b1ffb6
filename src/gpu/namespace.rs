//! The names of a shader. WGSL has no modules, so a system's own get a prefix that no kernel uses; and aliases are spelt
//! out, because naga cannot translate them for every API.

use std::collections::{HashMap, HashSet};

/// What a system's private names begin with in the shader.
pub const PREFIX: &str = "system_";

/// A name in WGSL source that is neither a member nor an attribute.
struct Name<'a> {
    text: &'a str,
    offset: usize,
    role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Use,
    /// A declaration at the top level introduces it: that of an alias, or another.
    Alias,
    Global,
    /// A function introduces it, as an argument or in its body.
    Local,
}

impl Name<'_> {
    fn is_declared(&self) -> bool {
        matches!(self.role, Role::Alias | Role::Global)
    }
}

/// The names of `source`, in order.
fn names(source: &str) -> Vec<Name<'_>> {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let (mut names, mut offset) = (Vec::new(), 0);
    // The token before, how deep in braces and comments this one is, and what the enclosing declaration began with.
    let (mut previous, mut braces, mut comments, mut declaration) = ("", 0_usize, 0_usize, "");
    let mut expects_name = false;
    while let Some(first) = source[offset..].chars().next() {
        let rest = &source[offset..];
        let length = match () {
            _ if rest.starts_with("/*") || comments > 0 && rest.starts_with("*/") => {
                comments = if first == '/' { comments + 1 } else { comments - 1 };
                offset += 2;
                continue;
            }
            _ if comments == 0 && rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
            _ if comments == 0 && is_word(first) => rest.find(|letter| !is_word(letter)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let (token, after) = rest.split_at(length);
        offset += length;
        if comments > 0 || first.is_whitespace() || token.starts_with("//") {
            continue;
        }
        match token {
            "{" => braces += 1,
            "}" => braces = braces.saturating_sub(1),
            "fn" | "struct" | "alias" | "const" | "override" | "var" if braces == 0 => {
                (declaration, expects_name) = (token, true)
            }
            _ if is_word(first) && !first.is_ascii_digit() => {
                let has_type = after.trim_start().starts_with(':');
                let is_member = previous == "." || declaration == "struct" && braces > 0 && has_type;
                // As in `var<storage, read>`.
                let is_qualifier = expects_name && ["<", ","].contains(&previous);
                if !(is_member || is_qualifier || previous == "@") {
                    let role = match std::mem::take(&mut expects_name) {
                        true if declaration == "alias" => Role::Alias,
                        true => Role::Global,
                        false if has_type || ["let", "var", "const"].contains(&previous) => Role::Local,
                        false => Role::Use,
                    };
                    names.push(Name { text: token, offset: offset - length, role });
                }
            }
            _ => {}
        }
        previous = token;
    }
    names
}

/// The names that `source` declares at its top level.
pub fn declared(source: &str) -> Vec<&str> {
    names(source).into_iter().filter(Name::is_declared).map(|name| name.text).collect()
}

/// `source` with `prefix` before each use of the `hidden` names. A local name that shadows one gets it too, and so
/// keeps its meaning.
pub fn prefixed(source: &str, prefix: &str, hidden: &[&str]) -> String {
    with_prefix(source, prefix, |name| hidden.contains(&name.text))
}

/// `source` with its declarations of the `replaced` names put aside, so that their uses mean another source's.
pub fn superseded(source: &str, replaced: &[&str]) -> String {
    with_prefix(source, "unused_", |name| name.is_declared() && replaced.contains(&name.text))
}

/// `source` with each use of an alias replaced by the type that it stands for.
///
/// To naga an alias is a type of its own. Two of one array then give HLSL that defines their constructor twice, and
/// two structures in Metal that cannot be assigned to each other. An alias stays if a function hides a name in it.
pub fn without_aliases(source: &str) -> String {
    let all = names(source);
    let locals: HashSet<&str> = all.iter().filter(|name| name.role == Role::Local).map(|name| name.text).collect();
    let mut types = HashMap::new();
    for alias in all.iter().filter(|name| name.role == Role::Alias) {
        let declaration = source[alias.offset..].split(';').next().unwrap_or_default();
        let is_plain = !declaration.contains("//") && names(declaration).iter().all(|name| !locals.contains(name.text));
        if let Some((_, kind)) = declaration.split_once('=').filter(|_| is_plain) {
            types.insert(alias.text, kind.trim());
        }
    }
    spelt_out(source, &types)
}

fn spelt_out(source: &str, types: &HashMap<&str, &str>) -> String {
    with_names(source, |name| {
        let kind = types.get(name.text).filter(|_| name.role == Role::Use)?;
        // An alias that leads back to itself is left for the compiler to refuse.
        let mut others = types.clone();
        others.remove(name.text);
        Some(spelt_out(kind, &others))
    })
}

fn with_prefix(source: &str, prefix: &str, is_changed: impl Fn(&Name) -> bool) -> String {
    with_names(source, |name| is_changed(name).then(|| format!("{prefix}{}", name.text)))
}

/// `source` with the names replaced for which there is a `replacement`.
fn with_names(source: &str, replacement: impl Fn(&Name) -> Option<String>) -> String {
    let (mut result, mut copied) = (String::new(), 0);
    for name in names(source) {
        if let Some(text) = replacement(&name) {
            result.extend([&source[copied..name.offset], &text]);
            copied = name.offset + name.text.len();
        }
    }
    result + &source[copied..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_names_of_the_top_level_and_their_uses_change() {
        let source = "/* fn a( /* x */ fn b( */ const ?size = 1e3f; var<private> ?x: ?S; // fn c(\r\n\
            struct ?S { x : real, @size(16) size: array<?S, ?size> }\n\
            fn\n?größe(?x: ?S) -> real { const k = 1.0; var y: ?S; return ?x.x + y . size + ?größe_2(k); }\n\
            fn ?größe_2() {}";
        let plain = source.replace('?', "");
        assert_eq!(declared(&plain), ["size", "x", "S", "größe", "größe_2"]);
        assert_eq!(prefixed(&plain, "?", &declared(&plain)), source);
    }

    #[test]
    fn aliases_are_spelt_out_unless_a_function_hides_a_name_in_them() {
        let head = "alias Pair = array<real, N>; alias real = f32; alias Loop = Loop; alias Hidden = array<real, M>;";
        let body = "struct S { Pair: Pair } fn f(s: S) -> Hidden { const M = 3; var p: Loop = Pair(s.Pair); }";
        assert_eq!(
            without_aliases(&format!("{head} {body}")),
            "alias Pair = array<f32, N>; alias real = f32; alias Loop = Loop; alias Hidden = array<f32, M>; \
             struct S { Pair: array<f32, N> } fn f(s: S) -> Hidden { const M = 3; var p: Loop = array<f32, N>(s.Pair); }"
        );
    }
}
