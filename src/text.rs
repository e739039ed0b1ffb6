//! Text as people save and type it: encodings and near misses.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes a text file, with `\n` for every line end.
///
/// UTF-16 is recognised with or without a byte-order mark. Anything else is UTF-8, and Windows-1252 (which contains
/// Latin-1) wherever it is not valid UTF-8.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let text = match utf16_variant(bytes) {
        Some(encoding) => encoding.decode_without_bom_handling(bytes).0,
        None => utf8_or_latin1(bytes),
    };
    normalize(&text)
}

/// Drops a byte-order mark, and turns CRLF and CR into LF.
pub(crate) fn normalize(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}');
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() }
}

fn utf16_variant(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0xff, 0xfe, ..] => return Some(UTF_16LE),
        [0xfe, 0xff, ..] => return Some(UTF_16BE),
        _ => {}
    }
    // Our formats are mostly ASCII, whose high bytes are zero.
    let units = &bytes.as_chunks::<2>().0[..(bytes.len() / 2).min(512)];
    let mostly_ascii =
        |high: usize| 2 * units.iter().filter(|unit| unit[high] == 0 && unit[1 - high] != 0).count() > units.len();
    if mostly_ascii(1) { Some(UTF_16LE) } else { mostly_ascii(0).then_some(UTF_16BE) }
}

fn utf8_or_latin1(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text.into()
}

/// The known word that `word` is most likely a slip for, if any is close.
pub(crate) fn suggest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let plain = |word: &str| -> String {
        word.chars().filter(|c| !matches!(c, '_' | '-' | ' ')).take(64).flat_map(char::to_lowercase).collect()
    };
    let word = plain(word);
    let length = word.chars().count();
    let distance = |candidate: &str| {
        let candidate = plain(candidate);
        let edits = strsim::osa_distance(&word, &candidate);
        let near = edits <= (length / 3).max(1) && edits < length;
        let part = length.min(candidate.len()) >= 3 && (candidate.contains(&word) || word.contains(&candidate));
        (near || part).then_some(edits)
    };
    known.iter().filter_map(|&name| Some((distance(name)?, name))).min_by_key(|&(edits, _)| edits).map(|(_, name)| name)
}

/// The message for a `word` that is not among the `known` ones of its `kind`: a suggestion, and the list.
pub(crate) fn unknown(kind: &str, word: &str, known: &[&str]) -> String {
    const LISTED: usize = 40;
    let mut message = format!("unknown {kind} `{}`", excerpt(word));
    match suggest(word, known) {
        Some(near) if near.eq_ignore_ascii_case(word) => message += &format!("; did you mean `{near}`? Case matters."),
        Some(near) => message += &format!("; did you mean `{near}`?"),
        None => message.push('.'),
    }
    match known.len() {
        0 => message + " There are none here",
        1..=LISTED => format!("{message} The choices are {}", known.join(", ")),
        _ => format!("{message} The choices are {}, …", known[..LISTED].join(", ")),
    }
}

/// A user's text as a message can show it: on one line, without control characters, and cut if it is long.
pub(crate) fn excerpt(text: &str) -> String {
    const SHOWN: usize = 100;
    let shown = text.chars().take(SHOWN).map(|c| if c.is_control() { ' ' } else { c });
    shown.chain(text.chars().nth(SHOWN).map(|_| '…')).collect()
}

/// The shortest decimal within `resolution` of `value`, with an exponent if it is very large or small.
pub(crate) fn number(value: f64, resolution: f64) -> String {
    let rounded = (0..17).map(|digits| format!("{value:.digits$e}").parse::<f64>().unwrap_or(value));
    let shortest = [0.0].into_iter().chain(rounded).find(|near| (near - value).abs() <= resolution).unwrap_or(value);
    format!("{shortest:?}").trim_end_matches(".0").into()
}

/// A case's name for something, to stand wherever a system's own names do. Each distinct one is kept for good.
pub(crate) fn intern(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let kept = names.get(name).copied().unwrap_or_else(|| name.to_owned().leak());
    names.insert(kept);
    kept
}

/// A number to about seven digits.
pub(crate) fn brief(value: f64) -> String {
    number(value, 5e-8 * value.abs().min(f64::MAX))
}

/// A file with a few random edits, for the tests of the readers.
#[cfg(test)]
pub(crate) fn damaged(original: &[u8], rng: &mut fastrand::Rng) -> Vec<u8> {
    const WORDS: [&str; 12] =
        ["0", "-1", "1", "7", "1e308", "1e-320", "4294967295", "18446744073709551615", "$", "*", ",", "\n"];
    let mut bytes = original.to_vec();
    for _ in 0..rng.usize(1..4) {
        if bytes.is_empty() {
            break;
        }
        let at = rng.usize(..bytes.len());
        let span = at..bytes.len().min(at + rng.usize(1..40));
        let word = at..at + bytes[at..].iter().take_while(|byte| !b" ,\n".contains(byte)).count();
        match rng.u8(..5) {
            0 => bytes[at] = rng.u8(..),
            1 => bytes[at] = rng.u8(b'0'..=b'9'),
            2 => drop(bytes.drain(span)),
            3 => drop(bytes.splice(at..at, bytes[span].to_vec())),
            _ => drop(bytes.splice(word, WORDS[rng.usize(..WORDS.len())].bytes())),
        }
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "// Löhner – 5 €\n(a: 1)\n";
        for line_end in ["\n", "\r\n", "\r"] {
            let plain = text.replace('\n', line_end);
            assert_eq!(decode(&WINDOWS_1252.encode(&plain).0), text);
            for saved in [format!("\u{feff}{plain}"), plain] {
                assert_eq!(decode(saved.as_bytes()), text);
                for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
                    assert_eq!(decode(&saved.encode_utf16().flat_map(bytes).collect::<Vec<_>>()), text);
                }
            }
        }
        assert_eq!(decode(b"\xc3\xa9 and \xe9"), "é and é");
        assert_eq!(decode(b""), "");
    }

    #[test]
    fn suggestions_are_near_or_absent() {
        let known = ["rho", "B1", "p", "volume_flux", "surface_flux", "HindenlangGassner"];
        for (word, expected) in [
            ("roh", Some("rho")),
            ("b1", Some("B1")),
            ("P", Some("p")),
            ("VolumeFlux", Some("volume_flux")),
            ("flux_hindenlang_gassner", Some("HindenlangGassner")),
            ("q", None),
            ("temperature", None),
            ("", None),
        ] {
            assert_eq!(suggest(word, &known), expected, "{word}");
        }
    }
}
