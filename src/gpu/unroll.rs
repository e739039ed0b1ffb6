//! Unrolls the loops that a shader marks.
//!
//! Drivers give up on unrolling a long body, and an array that is then indexed at run time leaves the registers. A loop
//! written as `for (var k = A; k < B; k++) { // unrolled`, with `A` and `B` numbers or constants of the prelude, is
//! therefore written out here. With `// unrolled if short` that happens only up to [`SHORT`] turns.

/// The most turns of a short loop.
pub const SHORT: usize = 5;

/// `source` with its marked loops written out. `constant` gives the value of a name.
pub fn unroll(source: &str, constant: &dyn Fn(&str) -> Option<usize>) -> String {
    let (mut result, mut lines) = (String::new(), source.lines());
    while let Some(line) = lines.next() {
        let Some((name, turns)) = marked_loop(line, constant) else {
            result += &format!("{line}\n");
            continue;
        };
        let closing = format!("{}}}", &line[..line.len() - line.trim_start().len()]);
        let body = unroll(&lines.by_ref().take_while(|line| *line != closing).collect::<Vec<_>>().join("\n"), constant);
        turns.for_each(|turn| result += &format!("{{ const {name} = {turn}u;\n{body}}}\n"));
    }
    result
}

fn marked_loop<'a>(
    line: &'a str,
    constant: &dyn Fn(&str) -> Option<usize>,
) -> Option<(&'a str, std::ops::Range<usize>)> {
    let (header, condition) = line.trim_start().strip_prefix("for (var ")?.split_once(" // unrolled")?;
    let words: Vec<&str> = header.split([' ', ';']).filter(|word| !word.is_empty()).collect();
    let [name, "=", first, _, "<", end, ..] = words[..] else { return None };
    let value = |word: &str| word.trim_end_matches('u').parse().ok().or_else(|| constant(word));
    let turns = value(first)?..value(end)?;
    (condition.is_empty() || turns.len() <= SHORT).then_some((name, turns))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marked_loops_are_written_out() {
        let source = "for (var i = 0u; i < LONG; i++) { // unrolled if short\n  for (var k = 1u; k < N; k++) { // unrolled\n    f(k);\n  }\n}\n";
        let unrolled = unroll(source, &|name| Some(if name == "N" { 3 } else { 9 }));
        let body = "{ const k = 1u;\n    f(k);\n}\n{ const k = 2u;\n    f(k);\n}\n";
        assert_eq!(unrolled, format!("for (var i = 0u; i < LONG; i++) {{ // unrolled if short\n{body}}}\n"));
    }
}
