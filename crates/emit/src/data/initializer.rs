//! Static initialisers. Designators appear only where something is skipped, so sparse ones stay sparse.

use cordon_base::{Host, recurse};
use cordon_ir::{ElementRange, ExprKind, Init, IntKind, Qualifiers, TypeId, TypeKind};

use crate::code::Precedence;
use crate::literal::{quoted, untyped};
use crate::printer::Printer;

impl Printer<'_> {
    pub(super) fn initializer(&mut self, init: &Init, ty: TypeId) {
        let types = &self.module.types;
        let element = types.element(ty).unwrap_or(ty);
        recurse(|| match init {
            Init::Scalar(value) => match (&self.module.exprs[*value].kind, types.kind(ty)) {
                (ExprKind::Compose(lanes), TypeKind::Vector { .. }) => {
                    self.braced(|printer| printer.converted_list(lanes));
                }
                _ => self.converted(*value, Precedence::Assignment),
            },
            Init::Units(units) => self.units(units, element),
            Init::Elements(ranges) => self.braced(|printer| printer.elements(ranges, element)),
            Init::Fields(fields) => {
                self.atomic_record_cast(ty);
                self.braced(|printer| printer.fields(fields, ty, true));
            }
        });
    }

    pub(super) fn zero_initializer(&mut self, ty: TypeId) {
        let types = &self.module.types;
        self.atomic_record_cast(ty);
        self.out.text(if types.is_aggregate(ty) || types.is_vector(ty) { "{}" } else { "0" });
    }

    /// clang takes no braces for an atomic record, only a value of the plain one.
    fn atomic_record_cast(&mut self, ty: TypeId) {
        let types = &self.module.types;
        if let (&TypeKind::Record(record), Host::Clang) = (types.kind(ty), types.target.host)
            && types.qualifiers(ty).contains(Qualifiers::ATOMIC)
        {
            let name = self.record_name(record);
            self.out.display(format_args!("({name})"));
        }
    }

    fn units(&mut self, units: &[u8], element: TypeId) {
        let types = &self.module.types;
        if let TypeKind::Int(IntKind::Char | IntKind::SignedChar | IntKind::UnsignedChar) = types.kind(element) {
            return self.out.text(&quoted(units.strip_suffix(b"\0").unwrap_or(units)));
        }
        let size = types.size_of(element).unwrap_or(1) as usize;
        self.braced(|printer| {
            for unit in units.chunks(size) {
                let append = |value: u128, &byte: &u8| value << 8 | u128::from(byte);
                let value = match types.target.big_endian {
                    true => unit.iter().fold(0, append),
                    false => unit.iter().rev().fold(0, append),
                };
                printer.out.display(format_args!("{},", untyped(value as i128, false)));
            }
        });
    }

    fn elements(&mut self, ranges: &[ElementRange], element: TypeId) {
        let mut next = 0;
        for ElementRange { first, last, value } in ranges {
            if first != last {
                self.out.display(format_args!("[{first} ... {last}]="));
            } else if *first != next {
                self.out.display(format_args!("[{first}]="));
            }
            self.initializer(value, element);
            self.out.text(",");
            next = last + 1;
        }
    }

    /// `in_step` says that a value with no designator would go to the first field.
    fn fields(&mut self, inits: &[(u32, Init)], record: TypeId, in_step: bool) {
        let fields = self.module.types.fields(record);
        let mut next = in_step.then_some(0);
        for (position, init) in inits {
            let (position, field) = (*position as usize, &fields[*position as usize]);
            match (field.name, init) {
                (None, _) if field.bits.is_some() => continue,
                _ if next == Some(position) => {}
                (Some(name), _) => self.out.display(format_args!(".{}=", self.names.user(name))),
                // An anonymous member has no designator, but its own members have.
                (None, init) => {
                    if let Init::Fields(inner) = init {
                        recurse(|| self.fields(inner, field.ty, false));
                    }
                    next = None;
                    continue;
                }
            }
            self.initializer(init, field.ty);
            self.out.text(",");
            next = in_step.then_some(position + 1);
        }
    }
}
