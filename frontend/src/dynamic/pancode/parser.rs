//! Pancode source to terms. Open brackets and quotes wait on a list, so nesting needs no recursion.

use mplc_ir::{Diagnostic, Pos, Span};

use super::symbol::{Symbol, is_modifier};
use super::{BOX, FLAG, SLIP, tag_name};
use crate::Token;
use crate::dynamic::{Constant, Constants, DEEPEST_NESTING, Parsed, Tag};

/// A bracket that waits for its partner, or a quote that waits for its term.
struct Open {
    glyph: char,
    span: Span,
    first_term: usize,
}

struct Parser<'p> {
    text: &'p str,
    file: Pos,
    start: usize,
    offset: usize,
    constants: Constants,
    open: Vec<Open>,
    terms: Vec<(Constant, Span)>,
}

pub fn parse(text: &str, file: Pos) -> Result<Parsed, Diagnostic> {
    let mut tokens = Vec::new();
    let mut parser = Parser::new(text, file);
    while let Some(first) = parser.next_token()? {
        let term = parser.token(first)?;
        let kind =
            term.map_or(if is_quote(first) { "quote" } else { "bracket" }, |it| tag_name(it.tag));
        tokens.push(Token { kind, span: parser.span() });
    }
    if let Some(&Open { glyph, span, .. }) = parser.open.last() {
        let lack = if is_quote(glyph) { "has no term after it" } else { "is never closed" };
        return Err(Diagnostic::new(span, format!("this `{glyph}` {lack}")));
    }
    let program = parser.constants.add(Tag::CODE, parser.terms, 0);
    Ok(Parsed { constants: parser.constants, program, tokens })
}

/// Appends the span of each token, up to the first error.
pub fn token_spans(text: &str, file: Pos, spans: &mut Vec<Span>) -> Result<(), Diagnostic> {
    let mut parser = Parser::new(text, file);
    while let Some(first) = parser.next_token()? {
        parser.token(first)?;
        spans.push(parser.span());
    }
    Ok(())
}

fn is_quote(glyph: char) -> bool {
    matches!(glyph, '\'' | '`')
}

impl<'p> Parser<'p> {
    fn new(text: &'p str, file: Pos) -> Self {
        let (constants, open, terms) = Default::default();
        Self { text, file, start: 0, offset: 0, constants, open, terms }
    }

    /// Skips blanks and comments, and takes the first character of a token.
    fn next_token(&mut self) -> Result<Option<char>, Diagnostic> {
        loop {
            self.start = self.offset;
            match self.advance() {
                Some('«') => self.skip_comment()?,
                Some(c) if c.is_whitespace() => {}
                other => return Ok(other),
            }
        }
    }

    fn skip_comment(&mut self) -> Result<(), Diagnostic> {
        let unclosed = self.error("this comment is never closed");
        let mut depth = 1_usize;
        while depth > 0 {
            match self.advance().ok_or_else(|| unclosed.clone())? {
                '«' => depth += 1,
                '»' => depth -= 1,
                _ => {}
            }
        }
        Ok(())
    }

    /// Gives the term, if the token is one by itself.
    fn token(&mut self, first: char) -> Result<Option<Constant>, Diagnostic> {
        let is_sign =
            first == '-' && self.rest().starts_with(|c: char| c.is_ascii_digit() || c == '∞');
        let term = match first {
            '[' | '｢' | '「' | '\'' | '`' => return self.open(first).map(|()| None),
            ']' => return self.close(first, Tag::CODE, &['[']).map(|()| None),
            '｣' | '」' => return self.close(first, SLIP, &['｢', '「']).map(|()| None),
            '»' => return Err(self.error("this `»` closes no comment")),
            '"' => self.string()?,
            '→' => self.variable("↲")?,
            '←' => self.variable("↳")?,
            '👿' => Constant::real(f64::NAN),
            '∞' => Constant::real(f64::INFINITY),
            _ if is_sign && self.rest().starts_with('∞') => {
                self.advance();
                Constant::real(f64::NEG_INFINITY)
            }
            _ if is_sign || first.is_ascii_digit() => {
                let digits = self.rest_of_token(|c| c.is_ascii_digit());
                Constant::real(self.text[digits].parse().unwrap_or_default())
            }
            _ => {
                let symbol = self.rest_of_token(is_modifier);
                self.symbol(symbol)
            }
        };
        self.add(term, self.span());
        Ok(Some(term))
    }

    fn symbol(&mut self, range: std::ops::Range<usize>) -> Constant {
        match &self.text[range] {
            text if text.starts_with('ε') => Constant::UNSET,
            text if text.starts_with('⚐') => Constant::bare(FLAG),
            text if text.starts_with('{') => Constant::bare(Tag::LIST_START),
            text => self.name(text),
        }
    }

    fn name(&mut self, text: &str) -> Constant {
        self.constants.text_with_extra(Tag::NAME, text, Symbol::new(text).packed())
    }

    /// Adds a term, after wrapping it in the quotes that were waiting for it.
    fn add(&mut self, mut term: Constant, mut span: Span) {
        while let Some(quote) = self.open.pop_if(|open| is_quote(open.glyph)) {
            let tag = if quote.glyph == '`' { Tag::CODE } else { BOX };
            term = self.constants.add(tag, vec![(term, span)], 0);
            span.start = quote.span.start;
        }
        self.terms.push((term, span));
    }

    fn open(&mut self, glyph: char) -> Result<(), Diagnostic> {
        if self.open.len() == DEEPEST_NESTING {
            return Err(self.error(format!("brackets nest more than {DEEPEST_NESTING} deep")));
        }
        self.open.push(Open { glyph, span: self.span(), first_term: self.terms.len() });
        Ok(())
    }

    fn close(&mut self, glyph: char, tag: Tag, partners: &[char]) -> Result<(), Diagnostic> {
        let Some(open) = self.open.pop_if(|open| partners.contains(&open.glyph)) else {
            return Err(match self.open.last() {
                Some(open) => self
                    .error(format!("this `{glyph}` does not match `{}`", open.glyph))
                    .with_note(Some(open.span), "opened here"),
                None => self.error(format!("this `{glyph}` closes nothing")),
            });
        };
        let code = self.constants.add(tag, self.terms.split_off(open.first_term), 0);
        self.add(code, open.span);
        Ok(())
    }

    /// `→x` is the slip `｢'x↲｣`, and `←x` is `｢'x↳｣`.
    fn variable(&mut self, command: &str) -> Result<Constant, Diagnostic> {
        self.offset = self.text.len() - self.rest().trim_start().len();
        let first = self.offset;
        if self.advance().is_none_or(|c| c.is_ascii_digit() || "\"-∞👿«»".contains(c)) {
            return Err(self.error("expected the name of a variable, which is one character"));
        }
        let (name, span) = (self.symbol(first..self.offset), self.span());
        let quoted = self.constants.add(BOX, vec![(name, span)], 0);
        let command = self.name(command);
        Ok(self.constants.add(SLIP, vec![(quoted, span), (command, span)], 0))
    }

    fn string(&mut self) -> Result<Constant, Diagnostic> {
        let unclosed = self.error("this string is never closed");
        let mut text = String::new();
        loop {
            match self.advance().ok_or_else(|| unclosed.clone())? {
                '"' => return Ok(self.constants.text(Tag::STRING, &text)),
                '\\' => text.extend(self.advance().map(|c| if c == 'n' { '\n' } else { c })),
                c => text.push(c),
            }
        }
    }

    fn rest_of_token(&mut self, wanted: impl Fn(char) -> bool) -> std::ops::Range<usize> {
        self.offset = self.text.len() - self.rest().trim_start_matches(wanted).len();
        self.start..self.offset
    }

    fn rest(&self) -> &str {
        &self.text[self.offset..]
    }

    fn advance(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|c| self.offset += c.len_utf8())
    }

    fn span(&self) -> Span {
        Span::within(self.file, self.start..self.offset)
    }

    fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.span(), message)
    }
}
