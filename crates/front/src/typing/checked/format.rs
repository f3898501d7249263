//! The `printf` and `scanf` families in a checked scope, where the format must be seen to match the arguments.

use cordon_libc::{Family, conversions};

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

/// What a format takes, each with its position among the arguments after the format.
fn wanted_by(format: &[u8], family: Family, target: &cordon_base::Target) -> Result<Vec<(usize, Wanted)>, String> {
    let (prints, int, mut all) = (family == Family::Print, u64::from(target.int_size), Vec::new());
    for conversion in conversions(format, family) {
        if conversion.letter == 0 {
            return Err("the format ends inside a conversion".into());
        }
        all.extend(conversion.stars().map(|position| (position, Wanted::Integer(int))));
        let Some(position) = conversion.argument else { continue };
        let (integer, character) = (conversion.integer_size(target), conversion.character_size(target));
        let wanted = match conversion.letter {
            _ if conversion.is_integer() => Wanted::Integer(if prints { integer.max(int) } else { integer }),
            _ if let Some(kind) = conversion.float_kind() => Wanted::Float(kind),
            b'c' if prints => Wanted::Integer(int),
            b'c' if conversion.fixed_width().is_none_or(|width| width == 1) => Wanted::Integer(character),
            b's' if prints => Wanted::String(character),
            b'p' if prints => Wanted::Pointer,
            letter => return Err(format!("a checked scope does not allow this '%{}'", letter.escape_ascii())),
        };
        all.push((position, wanted));
    }
    Ok(all)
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
        let wanted = wanted_by(rest, family, &self.types().target)?;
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
