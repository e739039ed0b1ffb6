//! `docs/tutorial.md`, followed as a reader would.

use crate::command_support::Scratch;

const PAGE: &str = include_str!("../../docs/tutorial.md");

/// What some prose has between backticks.
fn code_spans(prose: &str) -> impl Iterator<Item = &str> {
    prose.split('`').skip(1).step_by(2)
}

/// Whether a line begins with the quoted words. A number's last digits may differ between machines.
fn begins_with(line: &str, quoted: &str) -> bool {
    let agree = |word: &str, expected: &str| match (word.parse::<f64>(), expected.parse::<f64>()) {
        (Ok(number), Ok(expected)) => (number - expected).abs() <= 1e-3 * expected.abs(),
        _ => word == expected,
    };
    let mut words = line.split_whitespace();
    quoted.split_whitespace().all(|expected| words.next().is_some_and(|word| agree(word, expected)))
}

/// Runs the commands of a `console` block. Each must print the lines that stand below it, among others.
fn follow(scratch: &Scratch, block: &str) -> usize {
    let (mut printed, mut commands) = (String::new(), 0);
    for line in block.lines() {
        if let Some(arguments) = line.strip_prefix("$ subflux ") {
            assert!(!arguments.contains(['\'', '"', '*', '[', '>', '|']), "`{line}` depends on the shell");
            let output = scratch.ok(arguments);
            printed = output.out + &output.err;
            commands += 1;
        } else {
            assert!(printed.lines().any(|found| begins_with(found, line)), "`{line}` is not in:\n{printed}");
        }
    }
    commands
}

/// The meshes are so small that the default back end is the CPU, on any machine.
#[test]
fn its_commands_print_and_write_what_it_says() {
    let scratch = Scratch::new();
    std::fs::remove_file(scratch.path("tube.ron")).unwrap();
    let (mut commands, mut files) = (0, 0);
    for part in PAGE.split("```").collect::<Vec<_>>().chunks(2) {
        for path in code_spans(part[0]).filter(|span| span.starts_with("runs/") || span.starts_with("plots/")) {
            assert!(scratch.path(path).is_file(), "no command has written {path}");
            files += 1;
        }
        let Some((language, block)) = part.get(1).and_then(|block| block.split_once('\n')) else { continue };
        if language.trim() == "console" {
            commands += follow(&scratch, block);
        } else {
            let (_, rest) = part[0].rsplit_once("Save it as").expect("a file's name stands before it");
            scratch.write(code_spans(rest).next().unwrap(), block);
        }
    }
    assert!(commands > 0 && files > 0);
}
