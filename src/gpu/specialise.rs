//! Specialises a shader's text to its prelude. The files of `shaders/` mean the same without this; it only helps drivers.
//!
//! - Drivers give up on unrolling a long body, and an array that is then indexed at run time leaves the registers. A loop
//!   written as `for (var k = A; k < B; k++) { // unrolled`, with `A` and `B` numbers or constants, is written out. With
//!   `// unrolled if short` that happens only up to [`SHORT`] turns.
//! - Drivers inline every call before they drop dead branches, which takes seconds. An `if FLAG {` or `if FLAG && … {`
//!   without an `else` is dropped if the flag is false.

use std::ops::Range;

/// The most turns of a short loop.
pub const SHORT: usize = 5;

/// `source` with its marked loops written out and its dead branches dropped. `constant` gives the value of a name; a
/// false flag is 0.
pub fn specialise(source: &str, constant: &dyn Fn(&str) -> Option<usize>) -> String {
    let (mut result, mut lines) = (String::new(), source.lines());
    while let Some(line) = lines.next() {
        let closing = format!("{}}}", &line[..line.len() - line.trim_start().len()]);
        if let Some((name, turns)) = marked_loop(line, constant) {
            let body: Vec<&str> = lines.by_ref().take_while(|line| *line != closing).collect();
            let body = specialise(&body.join("\n"), constant);
            turns.for_each(|turn| result += &format!("{{ const {name} = {turn}u;\n{body}}}\n"));
        } else if is_dead(line, constant) && lines.clone().find(|line| line.starts_with(&closing)) == Some(&closing) {
            lines.find(|line| *line == closing);
        } else {
            result += &format!("{line}\n");
        }
    }
    result
}

fn marked_loop<'a>(line: &'a str, constant: &dyn Fn(&str) -> Option<usize>) -> Option<(&'a str, Range<usize>)> {
    let (header, condition) = line.trim_start().strip_prefix("for (var ")?.split_once(" // unrolled")?;
    let words: Vec<&str> = header.split([' ', ';']).filter(|word| !word.is_empty()).collect();
    let [name, "=", first, _, "<", end, ..] = words[..] else { return None };
    let value = |word: &str| word.trim_end_matches('u').parse().ok().or_else(|| constant(word));
    let turns = value(first)?..value(end)?;
    (condition.is_empty() || turns.len() <= SHORT).then_some((name, turns))
}

/// WGSL lets no `||` follow an `&&` without brackets, so the first flag decides.
fn is_dead(line: &str, constant: &dyn Fn(&str) -> Option<usize>) -> bool {
    let words: Vec<&str> = line.split_whitespace().collect();
    matches!(words[..], ["if", flag, "{"] | ["if", flag, "&&", .., "{"] if constant(flag) == Some(0))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn specialised(lines: &[&str]) -> String {
        let constants = [("N", 3), ("LONG", 9), ("OFF", 0), ("ON", 1)];
        specialise(&lines.join("\n"), &|name| constants.iter().find(|(known, _)| *known == name).map(|found| found.1))
    }

    #[test]
    fn marked_loops_are_written_out() {
        let outer = "for (var i = 0u; i < LONG; i++) { // unrolled if short";
        let text = specialised(&[outer, "  for (var k = 1u; k < N; k++) { // unrolled", "    f(k);", "  }", "}"]);
        assert_eq!(text, format!("{outer}\n{{ const k = 1u;\n    f(k);\n}}\n{{ const k = 2u;\n    f(k);\n}}\n}}\n"));
    }

    #[test]
    fn only_branches_that_cannot_run_are_dropped() {
        assert_eq!(specialised(&["if OFF && x {", "  if y {", "  }", "}", "f();"]), "f();\n");
        for kept in [["if OFF {", "} else {", "}"], ["if ON {", "  f();", "}"], ["if OFF || x {", "  f();", "}"]] {
            assert_eq!(specialised(&kept), kept.join("\n") + "\n");
        }
    }
}
