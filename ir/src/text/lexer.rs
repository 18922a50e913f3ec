//! Splits IR text into tokens, and gives the parser a cursor over them.
//!
//! Line ends are tokens, since each declaration and instruction takes one line. Blank lines and
//! comments leave none.

use super::literal::is_name_byte;
use crate::{Diagnostic, Pos, Span};

pub type Parsed<T> = Result<T, Diagnostic>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    Number,
    Symbol,
    String,
    Punctuation,
    LineEnd,
    FileEnd,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: Pos,
}

impl Token<'_> {
    pub fn span(self) -> Span {
        Span::within(self.start, 0..self.text.len())
    }

    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.span(), message)
    }

    /// The error for finding this token in place of `wanted`.
    pub fn unexpected(self, wanted: &str) -> Diagnostic {
        let found = match self.kind {
            Kind::LineEnd => "the end of the line".into(),
            Kind::FileEnd => "the end of the file".into(),
            _ => format!("`{}`", self.text),
        };
        self.error(format!("expected {wanted}, found {found}"))
    }
}

/// The tokens of `text`, which starts at `file`. The last one is the end of the file.
pub fn tokenize(text: &str, file: Pos) -> Parsed<Vec<Token<'_>>> {
    let mut tokens: Vec<Token> = Vec::new();
    let mut at = 0;
    loop {
        let (rest, start) = (&text[at..], file.advanced(at));
        at += match rest.bytes().next() {
            Some(b' ' | b'\t' | b'\r') => 1,
            Some(b'#') => rest.find('\n').unwrap_or(rest.len()),
            next @ (Some(b'\n') | None) => {
                if tokens.last().is_some_and(|last| last.kind != Kind::LineEnd) {
                    tokens.push(Token { kind: Kind::LineEnd, text: "", start });
                }
                if next.is_none() {
                    tokens.push(Token { kind: Kind::FileEnd, text: "", start });
                    return Ok(tokens);
                }
                1
            }
            Some(_) => {
                let (kind, length) = measure(rest)
                    .map_err(|message| Diagnostic::new(Span::within(start, 0..0), message))?;
                tokens.push(Token { kind, text: &rest[..length], start });
                length
            }
        };
    }
}

/// The kind and length of the token that `text` starts with.
fn measure(text: &str) -> Result<(Kind, usize), String> {
    let bytes = text.as_bytes();
    let run = |accepts: fn(u8) -> bool| 1 + bytes[1..].iter().take_while(|&&b| accepts(b)).count();
    Ok(match bytes {
        [b'-', b'>', ..] => (Kind::Punctuation, 2),
        [b'.', b'.', b'.', ..] => (Kind::Punctuation, 3),
        [b'(' | b')' | b'[' | b']' | b'{' | b'}' | b',' | b':' | b'=' | b'!', ..] => {
            (Kind::Punctuation, 1)
        }
        [b'"', ..] => (Kind::String, string_length(bytes)?),
        [b'@', b'"', ..] => (Kind::Symbol, 1 + string_length(&bytes[1..])?),
        [b'@', ..] => (Kind::Symbol, run(is_name_byte)),
        [b'-' | b'0'..=b'9', ..] => {
            (Kind::Number, run(|byte| is_name_byte(byte) || byte == b'-' || byte == b'+'))
        }
        [first, ..] if is_name_byte(*first) => (Kind::Word, run(is_name_byte)),
        _ => return Err(format!("unexpected character {:?}", text.chars().next().unwrap_or(' '))),
    })
}

fn string_length(bytes: &[u8]) -> Result<usize, String> {
    let mut at = 1;
    loop {
        match bytes[at..] {
            [b'"', ..] => return Ok(at + 1),
            [b'\\', b'"' | b'\\', ..] => at += 2,
            [] | [b'\n', ..] => return Err("this string has no closing quote on its line".into()),
            _ => at += 1,
        }
    }
}

/// A place in a list of tokens. It never moves past the end of the file.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    pub rest: &'a [Token<'a>],
}

impl<'a> Cursor<'a> {
    pub fn peek(&self) -> Token<'a> {
        self.rest[0]
    }

    pub fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        if token.kind != Kind::FileEnd {
            self.rest = &self.rest[1..];
        }
        token
    }

    /// Moves past the next token if it is `text`.
    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.peek().text == text;
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.peek().unexpected(&format!("`{text}`"))) }
    }

    /// Takes a token of `kind`, which an error would call `wanted`.
    pub fn take(&mut self, kind: Kind, wanted: &str) -> Parsed<Token<'a>> {
        let token = self.advance();
        if token.kind == kind { Ok(token) } else { Err(token.unexpected(wanted)) }
    }

    pub fn end_line(&mut self) -> Parsed<()> {
        self.take(Kind::LineEnd, "the end of the line").map(drop)
    }

    pub fn skip_line(&mut self) {
        while !matches!(self.advance().kind, Kind::LineEnd | Kind::FileEnd) {}
    }

    /// The name that opens the rest of the line, if `mark` follows it.
    pub fn name_before(&self, mark: &str) -> Option<Token<'a>> {
        match self.rest {
            [name, next, ..] if name.kind == Kind::Word && next.text == mark => Some(*name),
            _ => None,
        }
    }

    /// Takes a decimal number that fits `T`.
    pub fn count<T: std::str::FromStr>(&mut self) -> Parsed<T> {
        let token = self.take(Kind::Number, "a number")?;
        token.text.parse().map_err(|_| token.error("this is not a whole number in range"))
    }

    /// Steps through `(a, b, c)`, whose `(` has been taken: tells whether another item follows.
    pub fn next_item(&mut self, first: bool) -> Parsed<bool> {
        if self.eat(")") {
            return Ok(false);
        }
        if first || self.eat(",") { Ok(true) } else { Err(self.peek().unexpected("`,` or `)`")) }
    }
}
