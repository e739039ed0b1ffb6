//! The text that a case came from, with its overrides, and errors that point into it.

use std::fmt::{self, Display};

use super::setting;
use super::syntax::{self, MAX_ITEMS, MAX_NESTING, Node, Place, Shape};
use crate::error::{Error, Result};
use crate::expr::Fault;
use crate::text::{self, excerpt};

/// The largest case file or override, in bytes.
pub(crate) const MAX_BYTES: usize = 1 << 20;

pub(crate) struct Origin {
    /// What messages call the text: its path, or the name of a built-in case.
    label: String,
    /// The case's text, then each override, then what each `setting` stands for.
    sources: Vec<String>,
    /// The case with its overrides applied.
    pub(crate) tree: Node,
}

impl fmt::Debug for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)
    }
}

impl Origin {
    pub(crate) fn new(label: &str, text: &str, overrides: &[&str]) -> Result<Self> {
        if let Some(text) = overrides.iter().chain([&text]).find(|text| text.len() > MAX_BYTES) {
            return Err(too_large(label, text.len() as u64));
        }
        let sources =
            [&[text], overrides, &setting::TEXTS.map(|(_, text)| text)].concat().into_iter().map(text::normalize);
        let (sources, last) = (sources.collect(), overrides.len() + 1);
        let mut origin = Self { label: label.into(), sources, tree: Node::new(Place::default(), Shape::List) };
        let parse = |origin: &Self, source: usize| {
            syntax::parse(&origin.sources[source], source, 0).map_err(|fault| origin.syntax_error(source, &fault))
        };
        let tree = parse(&origin, 0)?;
        origin.tree = tree.clone();
        for source in 1..last {
            // An override that cannot be applied is reported in its turn.
            drop(apply(&mut origin.tree, &origin.sources[source], source));
            if origin.find("setting").is_some_and(|name| name.place.source == source) {
                setting::clear(&mut origin.tree);
            }
        }
        let own = std::mem::replace(&mut origin.tree, tree);
        for source in 0..last {
            if source > 0 {
                let applied = apply(&mut origin.tree, &origin.sources[source], source);
                applied.map_err(|fault| origin.syntax_error(source, &fault))?;
            }
            // A file's own fields refine its setting. An override's setting replaces what has come before.
            let Some(name) = origin.find("setting").filter(|name| name.place.source == source) else { continue };
            let setting = parse(&origin, last + setting::choose(name, &own))?;
            match (name.is_none(), source) {
                (true, 0) => continue,
                (true, _) => {
                    return Err(origin.error(name.place, "setting", "override `scheme`, `limiter` and `time` instead"));
                }
                (false, 0) => {}
                (false, _) => setting::clear(&mut origin.tree),
            }
            setting::complete(&mut origin.tree, &setting, &own);
        }
        Ok(origin)
    }

    /// The deepest node on a dotted path, and whether it is the path's end.
    fn follow(&self, mut path: &str) -> (&Node, bool) {
        let mut node = &self.tree;
        while !path.is_empty() {
            let inner = if node.is_wrapper() { &node.items[0] } else { node };
            let Some((index, rest)) = inner.step(path) else { break };
            (node, path) = (&inner.items[index], rest);
        }
        (node, path.is_empty())
    }

    pub(crate) fn find(&self, path: &str) -> Option<&Node> {
        let (node, is_end) = self.follow(path);
        is_end.then_some(node)
    }

    /// Where the value at a dotted path is given; for one that is left out, where its parent is.
    pub(crate) fn place_of(&self, path: &str) -> Place {
        let node = self.follow(path).0;
        // A value that an override replaced keeps its key in the file.
        let key = node.key.as_ref().map(|key| key.1);
        key.filter(|key| key.source == node.place.source).unwrap_or(node.place)
    }

    /// Which source gives the file name at `path`. That may stand without its field's name, as the first argument.
    pub(crate) fn source_of_path(&self, path: &str) -> usize {
        let (node, is_end) = self.follow(path);
        node.items.first().filter(|_| !is_end).unwrap_or(node).place.source
    }

    /// Whether the list at `path` has a comma between two digits.
    pub(crate) fn has_tight_comma(&self, path: &str) -> bool {
        self.find(path).is_some_and(|list| list.items.iter().any(|item| item.before_tight_comma))
    }

    /// The place of byte `offset` of a string's content; the string's own place if escapes hide it.
    pub(crate) fn place_within(&self, node: &Node, offset: usize) -> Place {
        let rest = &self.sources[node.place.source][node.place.offset..];
        let shift = match (&node.shape, &node.unquoted) {
            (Shape::Text(text), _) if rest.strip_prefix('"').is_some_and(|rest| rest.starts_with(text)) => 1 + offset,
            (_, Some(text)) if rest.starts_with(text) => offset,
            _ => 0,
        };
        Place { offset: node.place.offset + shift, ..node.place }
    }

    pub(crate) fn syntax_error(&self, source: usize, fault: &Fault) -> Error {
        self.error(Place { source, offset: fault.offset }, "", &fault.message)
    }

    /// An error about the value at the dotted `path`, with the line of `place` and a mark under it.
    pub(crate) fn error(&self, place: Place, path: &str, message: impl Display) -> Error {
        const CONTEXT: usize = 60;
        let source = &self.sources[place.source];
        let (before, after) = source.split_at_checked(place.offset).unwrap_or((source, ""));
        let line = before.matches('\n').count() + 1;
        let before = before.rsplit('\n').next().unwrap_or_default();
        let after = after.split('\n').next().unwrap_or_default();
        let column = before.chars().count() + 1;

        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let hidden = (column - 1).saturating_sub(CONTEXT);
        let before: String =
            (hidden > 0).then_some('…').into_iter().chain(before.chars().skip(hidden).map(printable)).collect();
        let after: String =
            after.chars().take(CONTEXT).map(printable).chain(after.chars().nth(CONTEXT).map(|_| '…')).collect();
        let (heading, margin) = match place.source {
            0 => (format!("{}:{line}:{column}", self.label), format!("{line:>4} | ")),
            later => match (later + setting::TEXTS.len()).checked_sub(self.sources.len()) {
                Some(text) => {
                    (format!("{}, through `setting: {}`", self.label, setting::TEXTS[text].0), "     | ".into())
                }
                None => (format!("--set {}", excerpt(source)), "     | ".into()),
            },
        };
        let indent = margin.len() + before.chars().count();
        let message = with_path(path, message);
        Error::input(format!("{heading}: {message}\n{margin}{before}{after}\n{:indent$}^", ""))
    }
}

pub(crate) fn too_large(label: &str, bytes: u64) -> Error {
    Error::input(format!("{label}: a case may have {MAX_BYTES} bytes, and this has {bytes}; is it a case at all?"))
}

pub(crate) fn with_path(path: &str, message: impl Display) -> String {
    if path.is_empty() { message.to_string() } else { format!("{}: {message}", excerpt(path)) }
}

/// Applies one `PATH=RON`, creating the fields on the path that are missing.
fn apply(tree: &mut Node, assignment: &str, source: usize) -> std::result::Result<(), Fault> {
    let refuse = |offset, message: &str| Err(Fault { offset, message: message.into() });
    let Some((path, value)) = assignment.split_once('=') else {
        return refuse(0, "an override has the form PATH=VALUE, as in time.end=0.1");
    };
    let (path_end, value_start) = (path.trim_end().len(), assignment.len() - value.trim_start().len());
    let mut path = path.trim();
    if path.split('.').any(str::is_empty) || path.split('.').count() > MAX_NESTING {
        return refuse(0, "a path is a few names joined by points, as in scheme.operator.degree");
    }

    let mut node = tree;
    while !path.is_empty() {
        let place = Place { source, offset: path_end - path.len() };
        if node.is_none() {
            (node.shape, node.place) = (Shape::Group(String::new()), place);
        } else if node.is_wrapper() {
            node = &mut node.items[0];
        }
        node.unquoted = None;
        let (index, rest) = match (node.step(path), &node.shape) {
            (Some(found), _) => found,
            (None, Shape::Group(_)) if node.items.len() < MAX_ITEMS => {
                let (name, rest) = path.split_once('.').unwrap_or((path, ""));
                node.items
                    .push(Node { key: Some((name.into(), place)), ..Node::new(place, Shape::Group("None".into())) });
                (node.items.len() - 1, rest)
            }
            (None, Shape::Group(_)) => return refuse(place.offset, &format!("more than {MAX_ITEMS} entries")),
            (None, Shape::List) => {
                let message = format!("expected an index from 0 into this list of {}", node.items.len());
                return refuse(place.offset, &message);
            }
            (None, _) => return refuse(place.offset, "the value before this has no fields"),
        };
        (node, path) = (&mut node.items[index], rest);
    }

    let invalid = |fault| Node::new(Place { source, offset: value_start }, Shape::Invalid(fault));
    let parsed = syntax::parse(assignment, source, value_start).unwrap_or_else(invalid);
    let unquoted = Some(value.trim()).filter(|value| !value.is_empty() && !value.starts_with('"')).map(String::from);
    *node = Node { key: node.key.take(), unquoted, ..parsed };
    Ok(())
}
