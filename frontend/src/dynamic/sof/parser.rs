//! SOF source to terms. Open braces wait on a list, so nesting needs no recursion.

use mplc_ir::{Diagnostic, Pos, Span};

use super::tag_name;
use crate::Token;
use crate::dynamic::{Constant, Constants, DEEPEST_NESTING, Parsed, Tag};

const KEYWORDS: &str = ". : , ; ] + - * / % << >> < <= > >= = /= and or xor not cat dup pop swap \
    over rot if ifelse while dowhile switch def globaldef dexport export use function constructor \
    nativecall return return:0 assert describe describes write writeln input inputln";

pub fn parse(text: &str, file: Pos) -> Result<Parsed, Diagnostic> {
    let (mut constants, mut tokens) = (Constants::default(), Vec::new());
    let mut lexer = Lexer { text, file, start: 0, offset: 0 };
    let mut open: Vec<(Span, usize)> = Vec::new();
    let mut terms = Vec::new();
    while let Some(token) = lexer.next_token()? {
        let mut span = lexer.span();
        tokens.push(Token { kind: "bracket", span });
        let term = match token {
            "{" if open.len() == DEEPEST_NESTING => {
                return Err(lexer.error(format!("blocks nest more than {DEEPEST_NESTING} deep")));
            }
            "{" => {
                open.push((span, terms.len()));
                continue;
            }
            "}" => {
                let (start, first) =
                    open.pop().ok_or_else(|| lexer.error("this `}` closes nothing"))?;
                span = start;
                constants.add(Tag::CODE, terms.split_off(first), 0)
            }
            _ => term(token, &mut constants).map_err(|message| lexer.error(message))?,
        };
        if let Some(last) = tokens.last_mut().filter(|_| term.tag != Tag::CODE) {
            last.kind = tag_name(term.tag);
        }
        terms.push((term, span));
    }
    match open.last() {
        Some(&(span, _)) => Err(Diagnostic::new(span, "this `{` is never closed")),
        None => Ok(Parsed { program: constants.add(Tag::CODE, terms, 0), constants, tokens }),
    }
}

/// Appends the span of each token, up to the first error.
pub fn token_spans(text: &str, file: Pos, spans: &mut Vec<Span>) -> Result<(), Diagnostic> {
    let mut lexer = Lexer { text, file, start: 0, offset: 0 };
    while lexer.next_token()?.is_some() {
        spans.push(lexer.span());
    }
    Ok(())
}

fn term(token: &str, constants: &mut Constants) -> Result<Constant, String> {
    let unsigned = token.strip_prefix(['+', '-']).unwrap_or(token);
    let is_name_char = |c: char| c.is_alphanumeric() || matches!(c, '_' | '\'' | ':');
    Ok(match token {
        "true" | "True" => Constant { tag: Tag::BOOLEAN, bits: 1 },
        "false" | "False" => Constant::bare(Tag::BOOLEAN),
        "[" => Constant::bare(Tag::LIST_START),
        "|" => Constant::bare(Tag::SEPARATOR),
        _ if KEYWORDS.split(' ').any(|it| it == token) => constants.text(Tag::KEYWORD, token),
        _ if token.starts_with('"') => constants.text(Tag::STRING, &string(token)?),
        _ if unsigned.starts_with(|c: char| c.is_ascii_digit()) => number(token, unsigned)?,
        _ if token.starts_with(char::is_alphabetic) && token.chars().all(is_name_char) => {
            constants.text(Tag::NAME, token)
        }
        _ => {
            return Err(
                "this is no token of SOF; brackets and operators need spaces around them".into()
            );
        }
    })
}

fn number(token: &str, unsigned: &str) -> Result<Constant, &'static str> {
    const MALFORMED: &str = "malformed number; the forms are `42`, `0x2A`, `2.5` and `4.0e+7`";
    let all_digits =
        |text: &str, radix| !text.is_empty() && text.chars().all(|c| c.is_digit(radix));
    if let Some((whole, rest)) = unsigned.split_once('.') {
        let (decimals, exponent) = rest.split_once(['e', 'E']).unwrap_or((rest, "+0"));
        let parts = [whole, decimals, exponent.strip_prefix(['+', '-']).ok_or(MALFORMED)?];
        let real = token.parse().ok().filter(|_| parts.iter().all(|part| all_digits(part, 10)));
        return real.map(Constant::real).ok_or(MALFORMED);
    }
    let (radix, digits) = match unsigned.split_at_checked(2) {
        Some(("0x" | "0h", digits)) => (16, digits),
        Some(("0o", digits)) => (8, digits),
        Some(("0b", digits)) => (2, digits),
        Some(("0d", digits)) => (10, digits),
        Some(_) if unsigned.starts_with('0') => return Err(MALFORMED),
        _ => (10, unsigned),
    };
    if !all_digits(digits, radix) {
        return Err(MALFORMED);
    }
    let sign = if token.starts_with('-') { "-" } else { "" };
    let integer = i64::from_str_radix(&format!("{sign}{digits}"), radix);
    let integer = integer.map_err(|_| "this number does not fit in 64 bits")?;
    Ok(Constant { tag: Tag::INTEGER, bits: integer as u64 })
}

/// The characters of a token that the lexer has found to be in quotes.
fn string(token: &str) -> Result<String, &'static str> {
    const ESCAPES: &str = r#"this string has an escape other than \", \n, \t, \f and \uXXXX"#;
    let mut units = Vec::new();
    let mut chars = token[1..token.len() - 1].chars();
    while let Some(c) = chars.next() {
        if c != '\\' {
            units.extend(&*c.encode_utf16(&mut [0; 2]));
            continue;
        }
        units.push(match chars.next() {
            Some('"') => b'"'.into(),
            Some('n') => b'\n'.into(),
            Some('t') => b'\t'.into(),
            Some('f') => 0x0c,
            Some('u') => {
                let mut digit = || chars.next()?.to_digit(16);
                (0..4).try_fold(0, |unit, _| Some(unit << 4 | digit()? as u16)).ok_or(ESCAPES)?
            }
            _ => return Err(ESCAPES),
        });
    }
    Ok(String::from_utf16_lossy(&units))
}

struct Lexer<'s> {
    text: &'s str,
    file: Pos,
    start: usize,
    offset: usize,
}

impl<'s> Lexer<'s> {
    fn next_token(&mut self) -> Result<Option<&'s str>, Diagnostic> {
        loop {
            let rest = self.text[self.offset..].trim_start();
            self.start = self.text.len() - rest.len();
            self.offset = self.start + rest.chars().next().map_or(0, char::len_utf8);
            let until = |end: Option<usize>| end.unwrap_or(rest.len());
            let length = if let Some(comment) = rest.strip_prefix("#*") {
                4 + comment.find("*#").ok_or_else(|| self.error("this comment is never closed"))?
            } else if rest.starts_with('#') {
                until(rest.find('\n'))
            } else if rest.starts_with('"') {
                string_length(rest).ok_or_else(|| self.error("this string is never closed"))?
            } else {
                until(rest.find(|c: char| c.is_whitespace() || c == '#'))
            };
            self.offset = self.start + length;
            if !rest.starts_with('#') {
                return Ok((length > 0).then(|| &rest[..length]));
            }
        }
    }

    fn span(&self) -> Span {
        Span::within(self.file, self.start..self.offset)
    }

    fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.span(), message)
    }
}

fn string_length(text: &str) -> Option<usize> {
    let mut chars = text.char_indices().skip(1);
    loop {
        match chars.next()? {
            (index, '"') => return Some(index + 1),
            (_, '\\') => _ = chars.next(),
            _ => {}
        }
    }
}
