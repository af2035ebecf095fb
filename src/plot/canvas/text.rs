//! The markup of labels, and numbers as a journal prints them.
//!
//! `$k$` is italic, `_{W}` a subscript and `^{4}` a superscript. A backslash takes the next
//! character as it is.

use std::fmt::Write;

/// Text from outside, made safe to use as markup.
pub(crate) fn literal(text: &str) -> String {
    let mut markup = String::new();
    for letter in text.chars() {
        if "\\$_^{}".contains(letter) {
            markup.push('\\');
        }
        markup.push(letter);
    }
    markup
}

/// A number to six significant digits.
pub(crate) fn number(value: f64) -> String {
    let scientific = format!("{value:.5e}");
    let rounded: f64 = scientific.parse().unwrap_or(value);
    let text = match scientific.split_once('e') {
        _ if rounded == 0.0 => "0".into(),
        Some((digits, exponent)) if !(1e-4..1e5).contains(&rounded.abs()) => {
            match digits.trim_end_matches('0').trim_end_matches('.') {
                "1" => format!("10^{{{exponent}}}"),
                digits => format!("{digits}×10^{{{exponent}}}"),
            }
        }
        _ => rounded.to_string(),
    };
    text.replace('-', "−")
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Style {
    italic: bool,
    /// Upwards, as a share of the font's size.
    rise: f64,
}

const SCRIPT_SIZE: f64 = 0.72;

fn letters(markup: &str) -> Vec<(char, Style)> {
    let mut styled = Vec::new();
    let mut style = Style::default();
    let mut rest = markup.chars();
    while let Some(letter) = rest.next() {
        match letter {
            '$' => style.italic = !style.italic,
            '_' => style.rise = -0.2,
            '^' => style.rise = 0.38,
            '{' => {}
            '}' => style.rise = 0.0,
            '\\' => styled.extend(rest.next().map(|letter| (letter, style))),
            _ => styled.push((letter, style)),
        }
    }
    styled
}

/// About how wide the text is at a font size.
pub(super) fn width(markup: &str, size: f64) -> f64 {
    let advance = |(letter, style): (char, Style)| {
        let share = match letter {
            ' ' | 'i' | 'l' | 'j' | '.' | ',' | ':' | '|' => 0.31,
            'f' | 't' | 'r' | '(' | ')' | '-' => 0.4,
            'm' | 'w' | 'M' | 'W' | '−' | '=' | '×' | '+' | '<' | '>' => 0.9,
            _ => 0.635,
        };
        share * if style.rise == 0.0 { size } else { SCRIPT_SIZE * size }
    };
    letters(markup).into_iter().map(advance).sum()
}

fn escaped(letters: &[(char, Style)]) -> String {
    let escape = |(letter, _): &(char, Style)| match letter {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        _ if letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}') => " ".into(),
        _ => letter.to_string(),
    };
    letters.iter().map(escape).collect()
}

/// The bare text, escaped for XML.
pub(crate) fn unstyled(markup: &str) -> String {
    escaped(&letters(markup))
}

/// The text with no markup, and with raised digits for a power.
pub(crate) fn plain(markup: &str) -> String {
    let raised = |letter| "0123456789−".chars().zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars()).find(|pair| pair.0 == letter);
    let spelled = |(letter, style): (char, Style)| {
        raised(letter).filter(|_| style.rise > 0.0).map_or(letter, |pair| pair.1)
    };
    letters(markup).into_iter().map(spelled).collect()
}

/// The text as HTML.
pub(crate) fn html(markup: &str) -> String {
    let element = |run: &[(char, Style)]| {
        let Style { italic, rise } = run[0].1;
        let tags = [("i", italic), ("sub", rise < 0.0), ("sup", rise > 0.0)];
        let tags = tags.into_iter().filter(|(_, applies)| *applies);
        tags.fold(escaped(run), |inner, (tag, _)| format!("<{tag}>{inner}</{tag}>"))
    };
    letters(markup).chunk_by(|a, b| a.1 == b.1).map(element).collect()
}

/// The contents of an SVG text element.
pub(super) fn spans(markup: &str, size: f64) -> String {
    let mut svg = String::new();
    let mut rise = 0.0;
    for run in letters(markup).chunk_by(|a, b| a.1 == b.1) {
        let style = run[0].1;
        let slant = if style.italic { "italic" } else { "normal" };
        let own_size = if style.rise == 0.0 { size } else { SCRIPT_SIZE * size };
        let drop = (rise - style.rise) * size;
        let text = escaped(run);
        let _ = write!(
            svg,
            r#"<tspan font-style="{slant}" font-size="{own_size:.1}" dy="{drop:.1}">{text}</tspan>"#
        );
        rise = style.rise;
    }
    svg
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short_and_have_a_true_minus() {
        let printed = [868.056, -0.1 - 0.2, -0.0, 1e6, 2.5e-7, 99999.99].map(number);
        assert_eq!(printed, ["868.056", "−0.3", "0", "10^{6}", "2.5×10^{−7}", "10^{5}"]);
    }

    #[test]
    fn outside_text_is_neither_markup_nor_xml() {
        assert_eq!(unstyled(&literal("a_b ^ $5 \\ <{x}> &\u{1}")), "a_b ^ $5 \\ &lt;{x}&gt; &amp; ");
    }
}
