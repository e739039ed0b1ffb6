//! Keeps a system's own names apart from the solver's. WGSL has no modules, so they get a prefix that no kernel uses.

/// What a system's private names begin with in the shader.
pub const PREFIX: &str = "system_";

/// A name in WGSL source that is neither a member nor an attribute.
struct Name<'a> {
    text: &'a str,
    offset: usize,
    /// Whether a declaration at the top level introduces it.
    is_declared: bool,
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
                let is_member =
                    previous == "." || declaration == "struct" && braces > 0 && after.trim_start().starts_with(':');
                // As in `var<storage, read>`.
                let is_qualifier = expects_name && ["<", ","].contains(&previous);
                if !(is_member || is_qualifier || previous == "@") {
                    names.push(Name {
                        text: token,
                        offset: offset - length,
                        is_declared: std::mem::take(&mut expects_name),
                    });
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
    names(source).into_iter().filter(|name| name.is_declared).map(|name| name.text).collect()
}

/// `source` with `prefix` before each use of the `hidden` names. A local name that shadows one gets it too, and so
/// keeps its meaning.
pub fn prefixed(source: &str, prefix: &str, hidden: &[&str]) -> String {
    with_prefix(source, prefix, |name| hidden.contains(&name.text))
}

/// `source` with its declarations of the `replaced` names put aside, so that their uses mean another source's.
pub fn superseded(source: &str, replaced: &[&str]) -> String {
    with_prefix(source, "unused_", |name| name.is_declared && replaced.contains(&name.text))
}

fn with_prefix(source: &str, prefix: &str, is_changed: impl Fn(&Name) -> bool) -> String {
    let (mut result, mut copied) = (String::new(), 0);
    for name in names(source).into_iter().filter(is_changed) {
        result.extend([&source[copied..name.offset], prefix]);
        copied = name.offset;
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
}
