//! The attributes of parameters and functions, and the flags of instructions.
//!
//! Each is kept, or known to be a promise or a request that can be left unused, or refused.

use mplc_ir::{Attribute, Attributes, Hints, Op};

use super::{Kind, Parsed, Parser, Ty};

/// What matters about one parameter, argument or result.
#[derive(Clone, Copy, Default)]
pub struct ParamAttributes<'a> {
    /// How a narrow integer is widened for the other side.
    pub extension: Option<Op>,
    /// The type of the object that is passed as a copy.
    pub by_value: Option<Ty<'a>>,
    pub align: Option<u64>,
    /// It points to where the result goes.
    pub is_result_address: bool,
    pub no_alias: bool,
}

/// What matters about a function.
#[derive(Clone, Copy, Default)]
pub struct FunctionAttributes {
    pub kept: Attributes,
    /// LLVM passes its long vectors in `ymm` or `zmm` registers.
    pub has_avx: bool,
}

/// Promises about a parameter, which nothing has to use.
const UNUSED_PARAM_ATTRIBUTES: [&str; 21] = [
    "noundef",
    "nonnull",
    "nocapture",
    "captures",
    "readonly",
    "writeonly",
    "readnone",
    "immarg",
    "returned",
    "nofree",
    "dereferenceable",
    "dereferenceable_or_null",
    "allocalign",
    "allocptr",
    "writable",
    "range",
    "dead_on_unwind",
    "dead_on_return",
    "initializes",
    "nofpclass",
    "noext",
];

const UNUSED_FUNCTION_ATTRIBUTES: &str = "nounwind uwtable nocallback nofree nosync norecurse \
    mustprogress speculatable convergent optnone optsize minsize optdebug hot nobuiltin builtin \
    allocsize allockind writeonly inaccessiblememonly inaccessiblemem_or_argmemonly nonlazybind \
    noredzone noimplicitfloat noduplicate nomerge noprofile skipprofile nocf_check jumptable \
    null_pointer_is_valid ssp sspstrong sspreq nosanitize_bounds nosanitize_coverage \
    disable_sanitizer_instrumentation optforfuzzing nocreateundeforpoison vscale_range";

/// What the flags of an instruction promise.
#[derive(Clone, Copy)]
pub struct OperationFlags {
    pub hints: Hints,
    /// The division leaves no remainder.
    pub is_exact: bool,
}

impl<'a> Parser<'a> {
    pub fn param_attributes(&mut self) -> Parsed<ParamAttributes<'a>> {
        let mut attributes = ParamAttributes::default();
        while self.next.kind == Kind::Word {
            let word = self.next;
            match word.text {
                "zeroext" => attributes.extension = Some(Op::ZExt),
                "signext" => attributes.extension = Some(Op::SExt),
                "sret" => attributes.is_result_address = true,
                "noalias" => attributes.no_alias = true,
                "align" => {
                    attributes.align = Some(self.alignment()?);
                    continue;
                }
                "byval" => {
                    self.advance();
                    self.expect("(")?;
                    attributes.by_value = Some(self.ty()?);
                    self.expect(")")?;
                    continue;
                }
                "elementtype" => {}
                other if UNUSED_PARAM_ATTRIBUTES.contains(&other) => {}
                "inreg" | "inalloca" | "preallocated" | "byref" | "nest" | "alignstack"
                | "swiftself" | "swiftasync" | "swifterror" => {
                    return self.refuse_rarity(word, &format!("the attribute `{}`", word.text));
                }
                _ => break,
            }
            self.advance();
            self.skip_arguments();
        }
        Ok(attributes)
    }

    /// Reads the flags after the name of an operation. Each only adds cases in which the result is
    /// poison, or allows a less exact result.
    pub fn operation_flags(&mut self) -> OperationFlags {
        let (mut hints, mut is_exact) = (Hints::default(), false);
        while self.next.kind == Kind::Word {
            match self.next.text {
                "nsw" => hints.no_signed_wrap = true,
                "nuw" => hints.no_unsigned_wrap = true,
                "exact" => is_exact = true,
                "inbounds" | "nusw" | "disjoint" | "nneg" | "samesign" | "fast" | "nnan"
                | "ninf" | "nsz" | "arcp" | "contract" | "afn" | "reassoc" => {}
                "inrange" => {
                    self.advance();
                    self.skip_arguments();
                    continue;
                }
                _ => break,
            }
            self.advance();
        }
        OperationFlags { hints, is_exact }
    }

    /// Reads `align N`.
    pub fn alignment(&mut self) -> Parsed<u64> {
        self.expect("align")?;
        let token = self.next;
        match self.count()? {
            align if align.is_power_of_two() && align <= 1 << 29 => Ok(align),
            _ => self.fail(token, "an alignment is a power of two, up to 2^29"),
        }
    }

    /// Moves past the calling convention. Those for calls within a module may as well be C's.
    pub fn calling_convention(&mut self) -> Parsed<()> {
        match self.next.text {
            "ccc" | "fastcc" | "coldcc" | "x86_64_sysvcc" => _ = self.advance(),
            other if self.next.kind == Kind::Word && other.ends_with("cc") => {
                return self.refuse_rarity(self.next, &format!("the calling convention `{other}`"));
            }
            _ => {}
        }
        Ok(())
    }

    /// Reads the function attributes that follow on this line.
    pub fn function_attributes(&mut self) -> Parsed<FunctionAttributes> {
        let mut all = FunctionAttributes::default();
        while !self.is_at_line_end() {
            match (self.next.kind, self.next.text) {
                (Kind::Hash, _) => {
                    let group = self.attribute_group()?;
                    group.kept.iter().for_each(|it| all.kept.insert(it));
                    all.has_avx |= group.has_avx;
                }
                (
                    _,
                    "section" | "partition" | "comdat" | "align" | "gc" | "prefix" | "prologue",
                )
                | (_, "personality") => break,
                (Kind::Word | Kind::String, _) => self.function_attribute(&mut all)?,
                _ => break,
            }
        }
        Ok(all)
    }

    fn attribute_group(&mut self) -> Parsed<FunctionAttributes> {
        let name = self.advance();
        if let Some(&group) = self.attribute_groups.get(name.name()) {
            return Ok(group);
        }
        let Some(&offset) = self.outline.attribute_groups.get(name.name()) else {
            return self.fail(name, format!("the attribute group `{}` is not defined", name.text));
        };
        let mut group = FunctionAttributes::default();
        self.at(offset, |parser| {
            parser.expect("{")?;
            while !parser.eat("}") {
                parser.function_attribute(&mut group)?;
            }
            parser.end_line()
        })?;
        self.attribute_groups.insert(name.name(), group);
        Ok(group)
    }

    fn function_attribute(&mut self, all: &mut FunctionAttributes) -> Parsed<()> {
        let (token, set) = (self.advance(), &mut all.kept);
        match (token.kind, token.text) {
            (_, "memory") => self.memory_effects(set)?,
            (_, "\"target-features\"") if self.eat("=") => {
                all.has_avx |= self.advance().name().split(',').any(|it| it.starts_with("+avx"));
            }
            // The others in quotes tune LLVM's own code generator.
            (Kind::String, _) => _ = self.eat("=").then(|| self.advance()),
            (Kind::Word, name) => match Attribute::from_name(name) {
                Some(Attribute::Weak | Attribute::Hidden | Attribute::ThreadLocal) => {
                    return self.unexpected(token, "an attribute");
                }
                Some(attribute) => set.insert(attribute),
                None if UNUSED_FUNCTION_ATTRIBUTES.split_whitespace().any(|it| it == name) => {
                    self.skip_arguments();
                }
                None => return self.refuse_rarity(token, &format!("the attribute `{name}`")),
            },
            _ => return self.unexpected(token, "an attribute"),
        }
        Ok(())
    }

    /// Reads a list such as `(read, argmem: readwrite)`.
    fn memory_effects(&mut self, set: &mut Attributes) -> Parsed<()> {
        let (mut reads, mut writes, mut beyond_arguments) = (false, false, false);
        self.expect("(")?;
        let mut is_first = true;
        while self.next_item(std::mem::take(&mut is_first), ")")? {
            let location = if self.next.kind == Kind::Label { self.advance().name() } else { "" };
            let access = self.take(Kind::Word, "a kind of access")?.text;
            reads |= access != "none";
            writes |= access != "none" && access != "read";
            beyond_arguments |= access != "none" && location != "argmem";
        }
        if !reads {
            set.insert(Attribute::ReadNone);
        } else if !writes {
            set.insert(Attribute::ReadOnly);
        }
        if reads && !beyond_arguments {
            set.insert(Attribute::ArgMemOnly);
        }
        Ok(())
    }
}
