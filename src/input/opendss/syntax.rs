//! A script's lines, and the parameters on one line.

/// Each line that is no part of a block comment, with its number. Such a comment runs from a line that begins with `/*`
/// through the line that has `*/`.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut is_in_comment = false;
    (1..).zip(text.lines()).filter(move |(_, line)| {
        let is_skipped = is_in_comment || line.trim_start().starts_with("/*");
        is_in_comment = is_skipped && !line.contains("*/");
        !is_skipped
    })
}

/// OpenDSS's words may be in any case.
pub fn begins_with(text: &str, start: &str) -> bool {
    text.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start))
}

/// `name=value`, or a value alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Parameter<'a> {
    pub name: Option<&'a str>,
    /// Without its quotes or brackets.
    pub value: &'a str,
}

/// Spaces and commas part parameters, and `!` or `//` begins a comment.
pub fn parameters(mut line: &str) -> impl Iterator<Item = Parameter<'_>> {
    std::iter::from_fn(move || {
        line = line.trim_start_matches(|letter: char| letter.is_whitespace() || letter == ',');
        let first = token(&mut line)?;
        Some(match line.trim_start().strip_prefix('=') {
            Some(rest) => {
                line = rest.trim_start();
                Parameter { name: Some(first), value: token(&mut line).unwrap_or_default() }
            }
            None => Parameter { name: None, value: first },
        })
    })
}

/// Takes one word, or all that is within quotes or brackets. One that is not closed runs to the end of the line.
fn token<'a>(line: &mut &'a str) -> Option<&'a str> {
    let is_comment = |text: &str| text.starts_with('!') || text.starts_with("//");
    let opening = line.chars().next().filter(|_| !is_comment(line))?;
    let (token, rest) = match "\"'([{".find(opening) {
        Some(kind) => line[1..].split_once(&"\"')]}"[kind..=kind]).unwrap_or((&line[1..], "")),
        None if opening == '~' => line.split_at(1),
        None => {
            let ends = |&(at, letter): &(usize, char)| {
                letter.is_whitespace() || letter == ',' || letter == '=' || is_comment(&line[at..])
            };
            line.split_at(line.char_indices().find(ends).map_or(line.len(), |(at, _)| at))
        }
    };
    *line = rest;
    Some(token.trim())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_cut_as_opendss_cuts_it() {
        let line = "~kV = 4.16,kvas=[5 5]  \"a ! b\" x=(1 2 /)y= z//rest=1";
        let found: Vec<_> = parameters(line).map(|own| (own.name.unwrap_or("-"), own.value)).collect();
        assert_eq!(found, [("-", "~"), ("kV", "4.16"), ("kvas", "5 5"), ("-", "a ! b"), ("x", "1 2 /"), ("y", "z")]);
        assert_eq!(lines("a\n/* b\nc */ d\ne /* f\n/**/\ng").collect::<Vec<_>>(), [(1, "a"), (4, "e /* f"), (6, "g")]);
    }
}
