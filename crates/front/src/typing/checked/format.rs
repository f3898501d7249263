//! The `printf` and `scanf` families in a checked scope, where the format must be seen to match the arguments.

use cordon_libc::{Family, FormatText};

use super::*;

/// What one conversion, or one `*`, takes.
#[derive(Clone, Copy)]
enum Wanted {
    /// Of so many bytes.
    Integer(u64),
    Float(FloatKind),
    /// With characters of so many bytes.
    String(u64),
    Pointer,
}

/// Reads the conversions of a format.
struct Reader<'a> {
    text: FormatText<'a>,
    family: Family,
    types: &'a Types,
    /// Each with its position among the arguments after the format.
    wanted: Vec<(usize, Wanted)>,
}

impl Reader<'_> {
    fn want(&mut self, position: Option<usize>, wanted: Wanted) {
        self.wanted.push((position.unwrap_or(self.wanted.len()), wanted));
    }

    fn read(mut self) -> Result<Vec<(usize, Wanted)>, String> {
        loop {
            if !self.text.find_conversion() {
                return Ok(self.wanted);
            }
            if !self.text.eat(b'%') {
                self.conversion()?;
            }
        }
    }

    fn conversion(&mut self) -> Result<(), String> {
        let (position, prints) = (self.text.position(), self.family == Family::Print);
        let int = u64::from(self.types.target.int_size);
        let is_skipped = !prints && self.text.eat(b'*');
        self.text.skip_flags();
        let mut width = None;
        for is_precision in [false, true] {
            if is_precision && !self.text.eat(b'.') {
                break;
            }
            if prints && self.text.eat(b'*') {
                let position = self.text.position();
                self.want(position, Wanted::Integer(int));
            }
            width = width.or(self.text.number());
        }
        let length = self.text.take_while(|byte| b"hlLqjzt".contains(&byte));
        let target = &self.types.target;
        let character = if length == b"l" { target.wchar_size.into() } else { 1 };
        let integer = match length {
            b"hh" if !prints => 1,
            b"h" if !prints => 2,
            b"l" => target.long_size.into(),
            b"ll" | b"L" | b"q" | b"j" => 8,
            b"z" | b"t" => target.pointer_size.into(),
            _ => int,
        };
        let letter = self.text.letter().ok_or("the format ends inside a conversion")?;
        let wanted = match letter {
            b'[' if is_skipped => {
                self.text.skip_set();
                return Ok(());
            }
            _ if is_skipped => return Ok(()),
            b'm' if prints => return Ok(()),
            b'd' | b'i' | b'o' | b'u' | b'x' | b'X' | b'b' | b'B' => Wanted::Integer(integer),
            b'c' if prints => Wanted::Integer(int),
            b'c' if width.is_none_or(|width| width == 1) => Wanted::Integer(character),
            b'a' | b'A' | b'e' | b'E' | b'f' | b'F' | b'g' | b'G' => Wanted::Float(match length {
                b"L" => FloatKind::LongDouble,
                b"" if !prints => FloatKind::Float,
                _ => FloatKind::Double,
            }),
            b's' if prints => Wanted::String(character),
            b'p' if prints => Wanted::Pointer,
            _ => return Err(format!("a checked scope does not allow this '%{}'", letter.escape_ascii())),
        };
        self.want(position, wanted);
        Ok(())
    }
}

impl Typer<'_> {
    pub(super) fn check_format(&mut self, function: ExprId, arguments: &mut [ExprId], loc: Loc) {
        let fixed = self.types().signature(self.ty(function)).map_or(0, |signature| signature.parameters.len());
        let (Some(family), Some((&mut format, rest))) = (
            self.format_of(function),
            arguments.get_mut(fixed.saturating_sub(1)..).and_then(|it| it.split_first_mut()),
        ) else {
            return;
        };
        let mut formats = vec![format];
        while let Some(format) = formats.pop() {
            if let ExprKind::Conditional { then, otherwise, .. } = *self.kind(format) {
                formats.extend([then, otherwise]);
            } else if let Err(message) = self.match_format(format, family, rest) {
                return self.error(loc, message);
            }
        }
        // As a `_Ptr`, each target is held to having room for what is stored.
        for argument in rest.iter_mut().filter(|_| family == Family::Scan) {
            let single = self.module.types.with_kind(self.ty(*argument), Some(CheckedKind::Single));
            *argument = self.retype(*argument, single);
        }
    }

    fn match_format(&mut self, format: ExprId, family: Family, arguments: &[ExprId]) -> Result<(), String> {
        if self.is_invalid(format) {
            return Ok(());
        }
        let rest = self.string_contents(format).ok_or("in a checked scope, a format must be a string literal")?;
        let wanted = Reader { text: FormatText(rest), family, types: self.types(), wanted: Vec::new() }.read()?;
        let needed = wanted.iter().map(|&(position, _)| position + 1).max().unwrap_or(0);
        if needed != arguments.len() {
            return Err(format!("the format takes {needed} arguments, but is given {}", arguments.len()));
        }
        for (position, wanted) in wanted {
            let ty = self.ty(arguments[position]);
            let promoted = self.argument_promotion_of(ty);
            let types = self.types();
            let target = types.pointee(ty).filter(|&it| !types.qualifiers(it).contains(Qualifiers::CONST));
            let given = if family == Family::Print { Some(promoted) } else { target };
            if !types.is_invalid(ty) && !given.is_some_and(|given| suits(types, given, wanted)) {
                let (wanted, given) = (describe(wanted), self.spell(ty));
                let through = if family == Family::Scan { "a pointer to " } else { "" };
                return Err(format!(
                    "the format's argument {} must be {through}{wanted}, but is '{given}'",
                    position + 1
                ));
            }
        }
        Ok(())
    }
}

fn suits(types: &Types, ty: TypeId, wanted: Wanted) -> bool {
    let is_integer_of = |ty, size| types.is_integer(ty) && types.size_of(ty) == Some(size);
    match wanted {
        Wanted::Integer(size) => is_integer_of(ty, size),
        Wanted::Float(kind) => types.float_kind(ty) == Some(kind),
        Wanted::String(size) => {
            types.checked_kind(ty) == Some(CheckedKind::Terminated)
                && types.pointee(ty).is_some_and(|it| is_integer_of(it, size))
        }
        Wanted::Pointer => types.is_pointer(ty),
    }
}

fn describe(wanted: Wanted) -> String {
    match wanted {
        Wanted::Integer(size) => format!("an integer of {} bits", 8 * size),
        Wanted::Float(FloatKind::Float) => "a 'float'".into(),
        Wanted::Float(FloatKind::LongDouble) => "a 'long double'".into(),
        Wanted::Float(_) => "a 'double'".into(),
        Wanted::String(_) => "a null-terminated string".into(),
        Wanted::Pointer => "a pointer".into(),
    }
}
