//! Reads rules, and infers the type of each term by unification. The manual has the syntax.
//!
//! ```text
//! mul-power-of-two: (mul x $c) if (eq (popcount $c) 1) => (shl x (ctz $c))
//! ```

use mplc_ir::{Diagnostic, Effect, Handle, Op, Pos, Span, Table, Type, Typing};
use smallvec::SmallVec;

use super::rule::{Head, Helper, Literal, MOST_VARIABLES, Rule, Term, TermId};

/// The most terms of a rule, counting a `let` name in full each time. It bounds every recursion.
const MOST_TERMS: usize = 200;

type Parsed<T> = Result<T, Diagnostic>;

/// The rules in `text`, which starts at `file`.
pub fn parse_rules(text: &str, file: Pos) -> Parsed<Vec<Rule>> {
    let mut parser = Parser { text, file, ..Parser::default() };
    let mut rules = Vec::new();
    parser.advance();
    while !parser.token.is_empty() {
        rules.push(parser.rule()?);
    }
    Ok(rules)
}

/// The operation at the root of a valid rule's pattern, and those that its operands must have.
pub fn outline(text: &str) -> (Op, [Option<Op>; 3]) {
    let mut parser = Parser { text, ..Parser::default() };
    let mut next = || {
        parser.advance();
        parser.token
    };
    let stem = |token: &'_ str| token.bytes().position(|byte| byte == b'.').unwrap_or(token.len());
    let operation = |token: &str| Op::from_name(&token[..stem(token)]);
    let [_name, _bracket, root] = [next(), next(), next()];
    let mut operands = [None; 3];
    for operand in &mut operands {
        *operand = match next() {
            ")" => break,
            "(" => {
                let (op, mut depth) = (operation(next()), 1);
                while depth > 0 {
                    let token = next();
                    depth += i32::from(token == "(") - i32::from(token == ")");
                }
                op
            }
            token => {
                let is_variable = token.starts_with(|c: char| c.is_ascii_lowercase())
                    && !matches!(&token[..stem(token)], "true" | "false");
                (!is_variable).then_some(Op::Const)
            }
        };
    }
    (operation(root).expect("a pattern is an operation"), operands)
}

#[derive(Default)]
struct Parser<'a> {
    text: &'a str,
    file: Pos,
    /// The current token, empty at the end, and the offset after it.
    token: &'a str,
    end: usize,
    /// The offset after the token before it.
    previous_end: usize,
    terms: Table<TermId, Term>,
    /// Variables and `let` names, each with its term and that term's size.
    names: Vec<(&'a str, TermId, usize)>,
    size: usize,
    in_pattern: bool,
    types: TypeSets<'a>,
}

/// Sets of terms that have the same type, as a union-find.
#[derive(Default)]
struct TypeSets<'a> {
    /// The parent of each set, and its type if that is fixed.
    sets: Vec<(usize, Type)>,
    names: Vec<(&'a str, usize)>,
}

impl<'a> TypeSets<'a> {
    fn fresh(&mut self, ty: Type) -> usize {
        self.sets.push((self.sets.len(), ty));
        self.sets.len() - 1
    }

    fn named(&mut self, name: &'a str) -> usize {
        if let Some(&(_, set)) = self.names.iter().find(|entry| entry.0 == name) {
            return set;
        }
        let fixed = Type::SCALARS.into_iter().find(|ty| ty.name() == name);
        let set = self.fresh(fixed.unwrap_or(Type::Void));
        self.names.push((name, set));
        set
    }

    fn find(&self, mut set: usize) -> usize {
        while self.sets[set].0 != set {
            set = self.sets[set].0;
        }
        set
    }

    fn unify(&mut self, a: usize, b: usize) -> Result<(), String> {
        let (a, b) = (self.find(a), self.find(b));
        match (self.sets[a].1, self.sets[b].1) {
            (Type::Void, _) => self.sets[a].0 = b,
            (x, y) if y == Type::Void || x == y => self.sets[b].0 = a,
            (x, y) => return Err(format!("this would have to be both {x} and {y}")),
        }
        Ok(())
    }
}

impl<'a> Parser<'a> {
    fn advance(&mut self) {
        let mut rest = self.text[self.end..].trim_ascii_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').map_or("", |(_, after)| after.trim_ascii_start());
        }
        let ends_word = |byte: u8| byte.is_ascii_whitespace() || matches!(byte, b'(' | b')' | b'#');
        let length = rest.bytes().position(ends_word).map_or(rest.len(), |length| length.max(1));
        (self.token, self.previous_end) = (&rest[..length], self.end);
        self.end = self.text.len() - rest.len() + length;
    }

    fn span(&self) -> Span {
        Span::within(self.file, self.end - self.token.len()..self.end)
    }

    fn fail<T>(&self, message: impl Into<String>) -> Parsed<T> {
        Err(Diagnostic::new(self.span(), message))
    }

    fn accept(&mut self, word: &str) -> bool {
        let found = self.token == word;
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, word: &str) -> Parsed<()> {
        if self.accept(word) { Ok(()) } else { self.fail(format!("expected `{word}`")) }
    }

    fn rule(&mut self) -> Parsed<Rule> {
        let (Some(name), span) = (self.token.strip_suffix(':'), self.span()) else {
            return self.fail("expected a rule's name and a colon");
        };
        if name.is_empty() || !name.bytes().all(is_name_byte) {
            return self.fail("a rule's name is made of letters, digits, `-` and `_`");
        }
        let start = self.end - self.token.len();
        self.names.clear();
        self.types.sets.clear();
        self.types.names.clear();
        (self.size, self.in_pattern) = (0, true);
        self.advance();
        let pattern = self.term()?;
        self.in_pattern = false;
        let variables = self.names.iter().map(|entry| entry.0.into()).collect();
        let guards = self.clauses()?;
        let only_saturates = self.accept("only");
        if only_saturates {
            self.expect("saturate")?;
        }
        let is_two_way = self.accept("<=>");
        if !is_two_way {
            self.expect("=>")?;
        }
        let result = self.term_of_type(self.terms[pattern].ty)?;
        let terms = std::mem::take(&mut self.terms);
        let rule = Rule {
            name: name.into(),
            extent: start..self.previous_end,
            variables,
            terms,
            pattern,
            guards,
            result,
            types: [Type::Void; MOST_VARIABLES],
            is_two_way,
            only_saturates,
        };
        if is_two_way && !rule.is_reversible() {
            let message = "to work both ways, a rule needs a result that is an operation, has every \
                variable of the pattern, and computes no constant";
            return Err(Diagnostic::new(span, message));
        }
        self.settle_types(rule).map_err(|message| Diagnostic::new(span, message))
    }

    /// Reads `let` and `if` clauses, and returns the guards.
    fn clauses(&mut self) -> Parsed<Vec<TermId>> {
        let mut guards = Vec::new();
        loop {
            if self.accept("let") {
                let (name, before) = (self.token, self.size);
                if !is_name(name) {
                    return self.fail("expected a name");
                }
                self.advance();
                self.expect("=")?;
                let term = self.term()?;
                self.names.push((name, term, self.size - before));
            } else if self.accept("if") {
                let (span, truth) = (self.span(), self.types.named("i1"));
                let guard = self.term_of_type(truth)?;
                if !self.terms[guard].is_known {
                    return Err(Diagnostic::new(span, "a guard can only use constants and facts"));
                }
                guards.push(guard);
            } else {
                return Ok(guards);
            }
        }
    }

    /// Numbers the rule's types. Each must be fixed, or be that of a term of the pattern.
    fn settle_types(&self, mut rule: Rule) -> Result<Rule, &'static str> {
        let mut sets: SmallVec<[usize; MOST_VARIABLES]> = SmallVec::new();
        for id in rule.terms.handles() {
            let set = self.types.find(rule.terms[id].ty);
            if !sets.contains(&set) {
                let ty = self.types.sets[set].1;
                if ty == Type::Void && id.index() > rule.pattern.index() {
                    return Err("the pattern does not settle every type; name one, as in `zext.T`");
                }
                *rule.types.get_mut(sets.len()).ok_or("the rule has too many types")? = ty;
                sets.push(set);
            }
            rule.terms[id].ty = sets.iter().take_while(|&&other| other != set).count();
        }
        if !matches!(rule.terms[rule.pattern].head, Head::Op(_)) {
            return Err("a pattern must be an operation");
        }
        if rule.type_choices().next().is_some() { Ok(rule) } else { Err("no types fit this rule") }
    }

    fn term_of_type(&mut self, ty: usize) -> Parsed<TermId> {
        let span = self.span();
        let term = self.term()?;
        self.types
            .unify(self.terms[term].ty, ty)
            .map_err(|message| Diagnostic::new(span, message))?;
        Ok(term)
    }

    fn term(&mut self) -> Parsed<TermId> {
        self.size += 1;
        if self.size > MOST_TERMS {
            return self.fail(format!("a rule can have at most {MOST_TERMS} terms"));
        }
        let applies = self.accept("(");
        let span = self.span();
        let is_number = self.token.starts_with(|c: char| c.is_ascii_digit() || c == '-');
        let (word, annotation) = match self.token.split_once('.') {
            Some((word, annotation)) if !is_number => (word, Some(annotation)),
            _ => (self.token, None),
        };
        let term = if applies { self.application(word)? } else { self.atom(word)? };
        self.advance();
        if let Some(name) = annotation {
            let is_variable = name.starts_with(|c: char| c.is_ascii_uppercase());
            if !is_variable && Type::SCALARS.iter().all(|ty| ty.name() != name) {
                let message = format!("`{name}` is not a type, nor a capital that stands for one");
                return Err(Diagnostic::new(span, message));
            }
            let named = self.types.named(name);
            self.types
                .unify(self.terms[term].ty, named)
                .map_err(|message| Diagnostic::new(span, message))?;
        }
        Ok(term)
    }

    fn atom(&mut self, word: &'a str) -> Parsed<TermId> {
        if let Some(&(_, term, size)) = self.names.iter().rfind(|entry| entry.0 == word) {
            self.size += size;
            return Ok(term);
        }
        let (head, is_known) = match literal(word) {
            Some(literal) => (Head::Literal(literal), true),
            None if !is_name(word.strip_prefix('$').unwrap_or(word)) => {
                return self.fail("expected a term");
            }
            None if !self.in_pattern => return self.fail(format!("the pattern has no `{word}`")),
            None if self.names.len() == MOST_VARIABLES => {
                return self.fail("the rule has too many variables");
            }
            None => (Head::Variable(self.names.len()), word.starts_with('$')),
        };
        let ty = if matches!(word, "true" | "false") {
            self.types.named("i1")
        } else {
            self.types.fresh(Type::Void)
        };
        let term = self.terms.push(Term { head, args: SmallVec::new(), ty, is_known });
        if let Head::Variable(_) = head {
            self.names.push((word, term, 0));
        }
        Ok(term)
    }

    /// Reads from the operation's name up to the closing bracket.
    fn application(&mut self, word: &str) -> Parsed<TermId> {
        let span = self.span();
        let op = Op::from_name(word).filter(|op| {
            matches!(op.effect(), Effect::Pure | Effect::Traps) && !op.needs_vectors()
        });
        let head = match (op, helper(word)) {
            (Some(op), _) => Head::Op(op),
            (_, Some(helper)) if !self.in_pattern => Head::Helper(helper),
            _ => return self.fail(format!("`{word}` is not an operation that can stand here")),
        };
        self.advance();
        let (operands, ty) = self.signature(head);
        let args: SmallVec<[TermId; 3]> =
            operands.into_iter().map(|ty| self.term_of_type(ty)).collect::<Parsed<_>>()?;
        if self.token != ")" {
            return self.fail(format!("expected `)`: `{word}` takes {} operands", args.len()));
        }
        let mut is_known = args.iter().all(|&arg| self.terms[arg].is_known);
        if let Head::Helper(helper) = head {
            let (fits, wanted) = match helper.reads_facts() {
                true => (matches!(self.terms[args[0]].head, Head::Variable(_)), "a variable"),
                false => (is_known, "constants"),
            };
            if !fits {
                return Err(Diagnostic::new(span, format!("`{word}` takes {wanted}")));
            }
            is_known = true;
        }
        Ok(self.terms.push(Term { head, args, ty, is_known }))
    }

    /// The types of the operands and of the result.
    fn signature(&mut self, head: Head) -> (SmallVec<[usize; 3]>, usize) {
        let own = self.types.fresh(Type::Void);
        let mut fixed = |name| self.types.named(name);
        let (operands, result): (&[usize], _) = match head {
            Head::Op(Op::Select) => (&[fixed("i1"), own, own], own),
            Head::Op(Op::PtrAdd) => (&[fixed("ptr"), fixed("i64")], fixed("ptr")),
            Head::Op(Op::PtrToInt) => (&[fixed("ptr")], fixed("i64")),
            Head::Op(Op::IntToPtr) => (&[fixed("i64")], fixed("ptr")),
            Head::Op(op) => match op.info().typing {
                Typing::IntCompare | Typing::FloatCompare => (&[own, own], fixed("i1")),
                Typing::IntBinary | Typing::BitBinary | Typing::FloatBinary => (&[own, own], own),
                Typing::Conversion => (&[own], self.types.fresh(Type::Void)),
                _ => (&[own], own),
            },
            Head::Helper(Helper::WideDivide) => (&[own, own], own),
            _ => (&[own], own),
        };
        (SmallVec::from_slice(operands), result)
    }
}

fn is_name(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_lowercase())
        && word.bytes().all(is_name_byte)
        && !matches!(word, "true" | "false" | "let" | "if")
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_')
}

fn literal(word: &str) -> Option<Literal> {
    Some(match word {
        "true" => Literal::Int(1),
        "false" => Literal::Int(0),
        "WIDTH" => Literal::Width,
        "MIN" => Literal::Least,
        "MAX" => Literal::Greatest,
        _ if word.contains('.') => Literal::Real(word.parse().ok()?),
        _ => Literal::Int(word.parse().ok()?),
    })
}

fn helper(word: &str) -> Option<Helper> {
    Helper::ALL.iter().find(|(name, _)| *name == word).map(|&(_, helper)| helper)
}
