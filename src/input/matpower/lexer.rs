//! MATLAB's tokens, one at a time, with the spaces that decide where a matrix's cells end.

use std::fmt;

use crate::error::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind<'a> {
    Number(f64),
    Name(&'a str),
    /// As it is written, with its quotes.
    Text(&'a str),
    Symbol(&'a str),
    LineEnd,
    FileEnd,
}

impl fmt::Display for Kind<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "`{number}`"),
            Self::Name(text) | Self::Symbol(text) => write!(f, "`{}`", text.replace(char::is_control, "?")),
            Self::Text(_) => f.write_str("a quoted text"),
            Self::LineEnd => f.write_str("the end of the line"),
            Self::FileEnd => f.write_str("the end of the file"),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind<'a>,
    pub line: usize,
    pub space_before: bool,
    pub space_after: bool,
}

#[derive(Debug, Clone)]
pub struct Lexer<'a> {
    rest: &'a str,
    pub line: usize,
    at_line_start: bool,
    /// After a value, `'` transposes; anywhere else it opens a text.
    after_value: bool,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1, at_line_start: true, after_value: false }
    }

    /// Whether a number or the end of a matrix's cell comes next, and so no operator.
    pub fn is_before_next_cell(&self) -> bool {
        matches!(self.rest.bytes().find(|byte| !matches!(byte, b' ' | b'\t')), Some(b'0'..=b'9' | b';' | b',' | b'\n'))
    }

    pub fn token(&mut self) -> Result<Token<'a>> {
        let space_before = self.skip_blanks();
        let line = self.line;
        let kind = match self.rest.as_bytes() {
            [] => Kind::FileEnd,
            [b'\n', ..] => {
                self.skip_line();
                Kind::LineEnd
            }
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => self.number()?,
            [first, ..] if first.is_ascii_alphabetic() => Kind::Name(self.take(word_length(self.rest))),
            [b'"', ..] => self.text('"')?,
            [b'\'', ..] if space_before || !self.after_value => self.text('\'')?,
            [b'.', b'*' | b'/' | b'^' | b'\'', ..] | [b'=', b'=', ..] => Kind::Symbol(self.take(2)),
            _ => Kind::Symbol(self.take(self.rest.ceil_char_boundary(1))),
        };
        self.at_line_start = kind == Kind::LineEnd;
        self.after_value = matches!(kind, Kind::Number(_) | Kind::Name(_) | Kind::Symbol(")" | "]" | "}" | "'" | ".'"));
        Ok(Token { kind, line, space_before, space_after: self.rest.starts_with(char::is_whitespace) })
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.rest = rest;
        taken
    }

    fn rest_of_line(&self) -> &'a str {
        &self.rest[..self.rest.find('\n').unwrap_or(self.rest.len())]
    }

    fn skip_line(&mut self) {
        self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest);
        self.line += 1;
    }

    /// Skips spaces, comments and continuations, and says whether there were any.
    fn skip_blanks(&mut self) -> bool {
        let before = self.rest.len();
        loop {
            self.rest = self.rest.trim_start_matches(|c: char| c.is_whitespace() && c != '\n');
            if self.rest.starts_with("...") {
                self.skip_line();
                self.at_line_start = true;
            } else if !self.rest.starts_with(['%', '#']) {
                return self.rest.len() < before;
            } else if self.at_line_start {
                self.skip_comment_lines();
            } else {
                self.take(self.rest_of_line().len());
            }
        }
    }

    /// Skips one comment line, or a whole block between lines that hold only `%{` and `%}`. Blocks nest.
    fn skip_comment_lines(&mut self) {
        let mut depth = 0_usize;
        loop {
            match self.rest_of_line().trim() {
                "%{" | "#{" => depth += 1,
                "%}" | "#}" => depth = depth.saturating_sub(1),
                _ => {}
            }
            self.skip_line();
            if depth == 0 || self.rest.is_empty() {
                return;
            }
        }
    }

    fn number(&mut self) -> Result<Kind<'a>> {
        let bytes = self.rest.as_bytes();
        let digits = |from: usize| from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        let mut end = digits(0);
        // In `1./x` and `1...` the dot belongs to what follows.
        if matches!(bytes[end..], [b'.', ..])
            && !matches!(bytes[end + 1..], [b'*' | b'/' | b'^' | b'\'', ..] | [b'.', b'.', ..])
        {
            end = digits(end + 1);
        }
        match bytes[end..] {
            [b'e' | b'E' | b'd' | b'D', b'+' | b'-', b'0'..=b'9', ..] => end = digits(end + 2),
            [b'e' | b'E' | b'd' | b'D', b'0'..=b'9', ..] => end = digits(end + 1),
            _ => {}
        }
        // Letters that cling to it, as in `3i` or `12kV`, spoil the number.
        let written = self.take(end + word_length(&self.rest[end..]));
        let number = written.parse().or_else(|_| written.replace(['d', 'D'], "e").parse());
        number.map(Kind::Number).map_err(|_| Error::input(format!("`{written}` is not a real number; correct it")))
    }

    /// A doubled quote stands for itself.
    fn text(&mut self, quote: char) -> Result<Kind<'a>> {
        let start = self.rest;
        while self.rest.starts_with(quote) {
            let inside = &self.rest[1..];
            match inside.find([quote, '\n']).filter(|&end| inside[end..].starts_with(quote)) {
                Some(end) => self.rest = &inside[end + 1..],
                None => return Err(Error::input(format!("a quoted text does not end; close it with {quote}"))),
            }
        }
        Ok(Kind::Text(&start[..start.len() - self.rest.len()]))
    }
}

fn word_length(text: &str) -> usize {
    text.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_').count()
}
