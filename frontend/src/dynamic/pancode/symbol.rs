//! A symbol: one glyph, and the modifiers after it.

#[derive(Clone, Copy)]
pub struct Symbol {
    pub glyph: char,
    /// The first two numeric modifiers.
    pub numbers: [Option<usize>; 2],
    pub prime: bool,
}

const PRIME: char = '′';

fn modifier_value(c: char) -> Option<usize> {
    match c {
        '⓪' => Some(0),
        '①'..='⑳' => Some(c as usize - '①' as usize + 1),
        _ => None,
    }
}

pub fn is_modifier(c: char) -> bool {
    c == PRIME || modifier_value(c).is_some()
}

impl Symbol {
    pub fn new(text: &str) -> Self {
        let mut chars = text.chars();
        let glyph = chars.next().unwrap_or_default();
        let mut numbers = chars.clone().filter_map(modifier_value);
        Self { glyph, numbers: [numbers.next(), numbers.next()], prime: chars.any(|c| c == PRIME) }
    }

    /// The first numeric modifier, or else `default`.
    pub fn count(self, default: usize) -> usize {
        self.numbers[0].unwrap_or(default)
    }

    /// The MPL that runs this symbol in the library.
    pub fn words(self) -> String {
        let [first, second] = self.numbers.map(|number| number.map_or(-1, |it| it as i64));
        let prime = if self.prime { "TRUE" } else { "FALSE" };
        format!("{} {first} {second} {prime} command", u32::from(self.glyph))
    }

    /// The modifiers as the library's interpreter reads them.
    pub fn packed(self) -> i64 {
        let [first, second] = self.numbers.map(|number| number.map_or(u8::MAX, |it| it as u8));
        i32::from_le_bytes([first, second, self.prime.into(), self.is_outside_subset().into()])
            .into()
    }

    /// Whether Pancode gives this a meaning that mplc does not support.
    pub fn is_outside_subset(self) -> bool {
        const GLYPHS: &str = "📚🙋🙏⚑¿🧭ê🌳⅟◐◑◒◓◔◕◖◗◌◍◎◉◭◮πτe⅐⅑⅒⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞↉💬r¶\\⍪⊗⛶🐇🐢\
                              ⁰¹²³⁴⁵⁶⁷⁸⁹₀₁₂₃₄₅₆₇₈₉∈⧤🗋ℓ▷⧐◂▸◄►⍴c⊂⊃⇉⤨↘";
        GLYPHS.contains(self.glyph)
            || self.prime && "}√⌈⌊⍋".contains(self.glyph)
            || self.numbers[0].is_some() && "¨ė⌿#∷●○".contains(self.glyph)
    }
}
